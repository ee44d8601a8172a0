"""The short lists of the first page: the projects, and the facilities that they keep on."""

from typing import NamedTuple

from dss_ordgdp.grid import Plan
from dss_ordgdp.report.facts.own_words import display_names
from dss_ordgdp.report.facts.purchases import Purchase, anchor_of, work_text

MOST_PROJECTS = 12
MOST_FACILITIES = 6


class ListedProject(NamedTuple):
    number: str  # as on the map; a range for the rest of a long list; empty with no build order
    text: str
    cost: float
    anchor: str  # of its dearest purchase in the bill


class Facility(NamedTuple):
    name: str
    chance_today: float  # of staying on in a fresh storm
    chance_with_plan: float


def listed_projects(purchases: list[Purchase]) -> list[ListedProject]:
    """In the order to build them, or else the dearest first. The last row of a long list holds all the rest."""
    groups: dict[int, list[int]] = {}
    for rank, at in enumerate(sorted(range(len(purchases)), key=lambda at: -purchases[at].cost)):
        groups.setdefault(purchases[at].project or len(purchases) + rank + 1, []).append(at)
    rows = [groups[key] for key in sorted(groups)]
    if len(rows) > MOST_PROJECTS:
        rows[MOST_PROJECTS - 1 :] = [[at for row in rows[MOST_PROJECTS - 1 :] for at in row]]
    return [_listed([purchases[at] for at in row], anchor_of(row[0])) for row in rows]


def _listed(group: list[Purchase], anchor: str) -> ListedProject:
    numbers = sorted({bought.project for bought in group if bought.project})
    span = "–".join(map(str, dict.fromkeys(numbers[:1] + numbers[-1:])))
    text = work_text(group)
    if not numbers and len(group) == 1 and group[0].edges:
        text += f" ({group[0].name})"
    return ListedProject(span, text[0].upper() + text[1:], sum(bought.cost for bought in group), anchor)


def facilities(plan: Plan) -> list[Facility]:
    """The critical loads: those that the planner named first, and then the most exposed first."""
    if plan.evaluation is None:
        return []
    shown = display_names(plan.study.network)
    ours, today = plan.evaluation.plan.critical_load_on, plan.evaluation.no_upgrades.critical_load_on
    ordered = sorted(ours, key=lambda load: (load not in shown, ours[load], today[load]))
    return [Facility(shown.get(load, load), today[load], ours[load]) for load in ordered]

"""The short lists of the first page: the projects, and the facilities that they keep on."""

from typing import NamedTuple

from dss_ordgdp.grid import Plan
from dss_ordgdp.report.facts.own_words import display_names
from dss_ordgdp.report.facts.purchases import Purchase, anchor_of
from dss_ordgdp.report.rendering.wording import number
from dss_ordgdp.support.phrases import counted, listed

MOST_PROJECTS = 12
MOST_FACILITIES = 6
_GENERATORS_NAMED = 2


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
    text = _work(group)
    if not numbers and len(group) == 1 and group[0].edges:
        text += f" ({group[0].name})"
    return ListedProject(span, text[0].upper() + text[1:], sum(bought.cost for bought in group), anchor)


def _work(group: list[Purchase]) -> str:
    """In words that need no map of the model's names."""

    def of(kind: str) -> list[Purchase]:
        return [bought for bought in group if bought.kind == kind]

    def length(kind: str) -> str:
        edges = [edge for bought in of(kind) for edge in bought.edges]
        miles = sum(edge.miles for edge in edges)
        if miles < 0.1:
            return f"{number(5280 * miles)} ft of line" if miles else counted(len(edges), "line")
        return f"{number(miles, 1 if miles >= 1 else 2)} miles of line"

    def generators(kind: str, noun: str, preposition: str) -> str:
        bought = of(kind)
        size = f"{number(sum(one.headline.quantity for one in bought))} kW"
        what = f"{size} {noun}" if len(bought) == 1 else f"{counted(len(bought), noun)} ({size})"
        names = [one.display_name or one.name for one in bought]
        return f"{what} {preposition} {listed(names, _GENERATORS_NAMED)}"

    parts = {
        "generators": generators("generators", "generator", "at"),
        "backups": generators("backups", "backup generator", "for"),
        "hardening": f"harden {length('hardening')}",
        "new_lines": f"build {length('new_lines')}",
        "switches": f"fit {counted(len(of('switches')), 'switch', 'switches')}",
    }
    return "; ".join(text for kind, text in parts.items() if of(kind))


def facilities(plan: Plan) -> list[Facility]:
    """The critical loads: those that the planner named first, and then the most exposed first."""
    if plan.evaluation is None:
        return []
    shown = display_names(plan.study.network)
    ours, today = plan.evaluation.plan.critical_load_on, plan.evaluation.no_upgrades.critical_load_on
    ordered = sorted(ours, key=lambda load: (load not in shown, ours[load], today[load]))
    return [Facility(shown.get(load, load), today[load], ours[load]) for load in ordered]

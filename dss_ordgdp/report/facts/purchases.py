"""What a plan buys, and what each thing costs."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from dss_ordgdp.grid import KINDS, Edge, Kind, Plan, Upgrade
from dss_ordgdp.grid.design import Item
from dss_ordgdp.support.phrases import counted, listed, number

from .own_words import display_names

_NAMES_IN_A_PROJECT = 2


@dataclass(frozen=True)
class Purchase:
    """An upgrade in its place."""

    kind: Kind
    name: str
    label: str  # under which projects and reasons count it
    cost: float
    items: Sequence[Item]  # the main one first
    edges: tuple[Edge, ...]
    bus: str | None  # None for whole lines, and for a switch under the paper's rules
    project: int | None  # its number in the build order, from 1; None where the plan has no such order
    display_name: str  # of the load that it sits on


class KindTotal(NamedTuple):
    kind: Kind
    amount: str  # how much is bought, in words
    cost: float


def list_purchases(plan: Plan) -> list[Purchase]:
    """By kind, and the dearest first within each."""
    problem, shown = plan.problem, display_names(plan.study.network)
    worth = plan.evaluation.worth if plan.evaluation else None
    projects = enumerate(worth.build_order if worth else (), 1)
    project_of = {label: position for position, project in projects for label in project.upgrades}

    def placed(upgrade: Upgrade) -> Purchase:
        kind, name, label = upgrade.kind, upgrade.name, upgrade.label
        edges = tuple(problem.edge[line] for line in kind.lines(upgrade))
        is_at_end = kind.sits_on == "end" and problem.has_zones
        bus = edges[0].bus_at(upgrade.variant + 1) if is_at_end else kind.bus(upgrade, problem.network)
        items = kind.items(upgrade, edges, plan.study.settings.reserve)
        display_name = shown.get(name, "") if kind.sits_on == "load" else ""
        return Purchase(
            kind, name, label, upgrade.cost, items, edges, bus, project_of.get(label), display_name
        )

    return [
        placed(upgrade)
        for kind in KINDS.values()
        for upgrade in sorted(
            kind.bought(plan.solution.design, problem.options), key=lambda u: (-u.cost, u.name)
        )
    ]


def anchor_of(position: int) -> str:
    """Of the purchase at this position, in the bill."""
    return f"buy-{position}"


def _by_kind(purchases: list[Purchase]) -> dict[Kind, list[Purchase]]:
    return {kind: own for kind in KINDS.values() if (own := [p for p in purchases if p.kind is kind])}


def totals_by_kind(purchases: list[Purchase]) -> list[KindTotal]:
    return [
        KindTotal(kind, _amount(kind, own), sum(bought.cost for bought in own))
        for kind, own in _by_kind(purchases).items()
    ]


def _amount(kind: Kind, own: list[Purchase]) -> str:
    if kind.measured_in == "kW":
        return f"{counted(len(own), kind.sits_on)}, {_kw(own)}"
    if kind.measured_in == "each":
        return counted(len(own), kind.noun, kind.plural)
    lines, miles = _length(own)
    return f"{lines}, {_miles(miles)}" if miles else lines


def work_text(purchases: list[Purchase]) -> str:
    """In words that need no map of the model's names, and with supplies first."""
    groups = sorted(_by_kind(purchases).items(), key=lambda group: group[0].measured_in != "kW")
    return "; ".join(_work(kind, own) for kind, own in groups)


def _work(kind: Kind, own: list[Purchase]) -> str:
    count = counted(len(own), kind.noun, kind.plural)
    if kind.measured_in == "kW":
        what = f"{_kw(own)} {kind.noun}" if len(own) == 1 else f"{count} ({_kw(own)})"
        names = listed([bought.display_name or bought.name for bought in own], _NAMES_IN_A_PROJECT)
        return f"{what} {'for' if kind.sits_on == 'load' else 'at'} {names}"
    if kind.measured_in == "each":
        return f"{kind.verb} {count}"
    lines, miles = _length(own)
    length = f"{number(5280 * miles)} ft" if miles < 0.1 else _miles(miles)
    return f"{kind.verb} {length} of line" if miles else f"{kind.verb} {lines}"


def _kw(own: list[Purchase]) -> str:
    return f"{number(sum(bought.items[0].quantity for bought in own))} kW"


def _length(own: list[Purchase]) -> tuple[str, float]:
    edges = [edge for bought in own for edge in bought.edges]
    return counted(len(edges), "line"), sum(edge.miles for edge in edges)


def _miles(miles: float) -> str:
    return f"{number(miles, 1 if miles >= 1 else 2)} miles"

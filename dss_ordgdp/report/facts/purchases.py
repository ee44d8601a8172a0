"""What a plan buys, and what each thing costs."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from dss_ordgdp.grid import PHASE_NAMES, Edge, PerPhase, Plan, Problem, Site, UnitSet, phase_text
from dss_ordgdp.grid.options import PLAIN_TREATMENT
from dss_ordgdp.outages.upgrades import upgrade_label
from dss_ordgdp.report.rendering.table import Column, RowLinks, Table
from dss_ordgdp.report.rendering.wording import KIND_LABELS, exact_percent, number, quantity
from dss_ordgdp.support.phrases import counted, listed

from .own_words import display_names


@dataclass(frozen=True)
class Item:
    """One row of the bill of materials."""

    description: str
    quantity: float
    unit: str
    cost: float


@dataclass(frozen=True)
class Purchase:
    kind: str  # a key of `Design.cost_by_kind`
    name: str
    place: str
    items: tuple[Item, ...]
    edges: tuple[Edge, ...] = ()
    bus: str | None = None  # of a generator, a backup or, under the field rules, a switch
    whole: Item | None = None  # of a generator in units, their sum
    project: int | None = None  # its number in the build order, from 1; None where the plan has no such order
    display_name: str = ""  # of a backup's load

    @property
    def headline(self) -> Item:
        return self.whole or self.items[0]

    @property
    def cost(self) -> float:
        return sum(item.cost for item in self.items)


@dataclass(frozen=True)
class KindTotal:
    kind: str
    label: str
    amount: str  # how much is bought, in words
    cost: float


def list_purchases(plan: Plan) -> list[Purchase]:
    """By kind, and the dearest first within each."""
    problem = plan.problem
    groups = (
        _hardening(plan, problem),
        _new_lines(plan),
        _switches(plan, problem),
        _generators(plan),
        _backups(plan),
    )
    worth = plan.evaluation.worth if plan.evaluation else None
    projects = enumerate(worth.build_order if worth else (), 1)
    project_of = {label: position for position, project in projects for label in project.upgrades}
    return [
        replace(bought, project=project_of.get(upgrade_label(*upgrade_of(plan, bought))))
        for group in groups
        for bought in sorted(group, key=lambda p: (-p.cost, p.name))
    ]


def upgrade_of(plan: Plan, bought: Purchase) -> tuple[str, str]:
    """The kind and name under which projects and reasons count it: a new line brings its switches."""
    is_of_new_line = bought.kind == "switches" and bought.name in plan.solution.design.new_lines
    return ("new_lines" if is_of_new_line else bought.kind, bought.name)


def anchor_of(position: int) -> str:
    """Of the purchase at this position, in the bill."""
    return f"buy-{position}"


def reason_anchor(position: int) -> str:
    return f"why-{position}"


def first_positions(plan: Plan, purchases: list[Purchase]) -> dict[tuple[str, str], int]:
    """For each upgrade, by kind and name, its first purchase."""
    return {upgrade_of(plan, bought): at for at, bought in reversed(list(enumerate(purchases)))}


def _between(edges: tuple[Edge, ...]) -> str:
    if len(edges) == 1:
        return f"{edges[0].from_bus} to {edges[0].to_bus}"
    starts, ends = {edge.from_bus for edge in edges}, {edge.to_bus for edge in edges}
    first, last = sorted(starts - ends), sorted(ends - starts)
    return f"{listed(first, 2)} to {listed(last, 2)}" if first and last else listed(sorted(starts | ends), 3)


def _by_length(description: str, edges: tuple[Edge, ...], cost: float) -> Item:
    miles = sum(edge.miles for edge in edges)
    return Item(description, miles, "mile", cost) if miles > 0 else Item(description, 1, "each", cost)


def _phases(edge: Edge) -> str:
    return f"phase{'s' if len(edge.phases) > 1 else ''} {phase_text(edge.phases).upper()}"


def _hardening(plan: Plan, problem: Problem) -> Iterator[Purchase]:
    for section in plan.study.options.sections:
        if treatment := plan.solution.design.treatment_of(section):
            edges = tuple(problem.edge[line] for line in section.line_costs)
            what = f"line, {_phases(edges[0])}" if len(edges) == 1 else f"section of {len(edges):,} lines"
            how = "" if treatment.name == PLAIN_TREATMENT else f": {treatment.name}"
            item = _by_length(f"Harden {what}{how}", edges, treatment.cost)
            yield Purchase("hardening", section.name, _between(edges), (item,), edges)


def _new_lines(plan: Plan) -> Iterator[Purchase]:
    for new in plan.study.options.new_lines:
        edge = new.edge
        if edge.name in plan.solution.design.new_lines:
            what = ("underground " if edge.underground else "") + ("tie" if edge.normally_open else "line")
            item = _by_length(f"Build {what}, {_phases(edge)}", (edge,), new.cost)
            yield Purchase("new_lines", edge.name, _between((edge,)), (item,), (edge,))


def _switches(plan: Plan, problem: Problem) -> Iterator[Purchase]:
    for line in plan.solution.design.switches:
        edge = problem.edge[line]
        description = f"Switch, normally {'open' if edge.normally_open else 'closed'}, {_phases(edge)}"
        item = Item(description, 1, "each", plan.study.options.switch_costs[line])
        if not problem.has_zones:
            yield Purchase("switches", line, _between((edge,)), (item,), (edge,))
            continue
        for bus in map(edge.bus_at, plan.solution.design.terminals_of(line)):
            yield Purchase("switches", line, bus, (item,), (edge,), bus)


def _generators(plan: Plan) -> Iterator[Purchase]:
    for site in plan.study.options.sites:
        if (size_kw := plan.solution.design.generator_kw.get(site.name)) is None:
            continue
        fixed = Item("Generator site, fixed cost", 1, "each", site.fixed_cost)
        if site.units:
            whole, units = _in_units("Generator", site.unit_set(size_kw), site.reserve)
            yield Purchase("generators", site.name, site.bus, (*units, fixed), bus=site.bus, whole=whole)
        else:
            yield Purchase("generators", site.name, site.bus, (_by_phase(site, size_kw), fixed), bus=site.bus)


def _backups(plan: Plan) -> Iterator[Purchase]:
    shown = display_names(plan.study.network)
    for backup in plan.study.options.backups:
        if backup.load in plan.solution.design.backups:
            bus = plan.study.network.load[backup.load].bus
            whole, units = _in_units("Backup generator", backup.units, plan.study.settings.reserve)
            fixed = Item("Transfer switch and installation", 1, "each", backup.fixed_cost)
            bought = Purchase("backups", backup.load, bus, (*units, fixed), bus=bus, whole=whole)
            yield replace(bought, display_name=shown.get(backup.load, ""))


def _by_phase(site: Site, size_kw: PerPhase) -> Item:
    split = ", ".join(f"{PHASE_NAMES[k].upper()} {number(size_kw[k], 1)}" for k in site.phases)
    return Item(f"Generator, kW by phase: {split}", sum(size_kw), "kW", site.size_cost(size_kw))


def _in_units(what: str, bought: UnitSet, reserve: float) -> tuple[Item, list[Item]]:
    """All of them as one item, and an item for each size."""
    sizes = " + ".join(f"{count} × {quantity(unit.kw)} kW" for unit, count in bought.units)
    return Item(f"{what}, {sizes}", bought.kw, "kW", bought.cost), [
        Item(
            f"{what}, {quantity(unit.kw)} kW unit: {number(unit.kw / (1 + reserve), 1)} kW to plan on, "
            f"and {exact_percent(reserve)} more in reserve",
            *(count, "each", count * unit.cost),
        )
        for unit, count in bought.units
    ]


def totals_by_kind(purchases: list[Purchase]) -> list[KindTotal]:
    groups = {kind: [bought for bought in purchases if bought.kind == kind] for kind in KIND_LABELS}
    return [
        KindTotal(kind, KIND_LABELS[kind], _amount(kind, group), sum(bought.cost for bought in group))
        for kind, group in groups.items()
        if group
    ]


def _amount(kind: str, group: list[Purchase]) -> str:
    if kind == "switches":
        return counted(len(group), "switch", "switches")
    if noun := {"generators": "site", "backups": "load"}.get(kind):
        return f"{counted(len(group), noun)}, {number(sum(p.headline.quantity for p in group))} kW"
    edges = [edge for bought in group for edge in bought.edges]
    miles = sum(edge.miles for edge in edges)
    return counted(len(edges), "line") + (f", {number(miles, 1 if miles >= 1 else 2)} miles" if miles else "")


def bill_of_materials(plan: Plan, purchases: list[Purchase]) -> Table:
    columns = (
        Column("Kind", on_page=False),
        Column("Name"),
        Column("Item"),
        Column("Buses"),
        Column("Quantity", "quantity", 3),
        Column("Unit"),
        Column("Unit cost", "money"),
        Column("Total", "money"),
    )
    rows = [
        (
            *(KIND_LABELS[bought.kind], bought.name, item.description, bought.place),
            *(item.quantity, item.unit, item.cost / item.quantity if item.quantity else 0.0, item.cost),
        )
        for bought in purchases
        for item in bought.items
    ]
    total = (None, "Total", None, None, None, None, None, plan.solution.cost)
    table = Table("Bill of materials", "Everything that the plan buys.", columns, rows, total)
    names = [bought.display_name for bought in purchases for _ in bought.items]
    return replace(table, links=list(_bill_links(plan, purchases))).with_display_names("Name", names)


def _bill_links(plan: Plan, purchases: list[Purchase]) -> Iterator[RowLinks]:
    positions = first_positions(plan, purchases)
    explained = {(reason.kind, reason.name) for reason in plan.reasons}
    for at, bought in enumerate(purchases):
        upgrade = upgrade_of(plan, bought)
        why = ("Why", reason_anchor(positions[upgrade])) if upgrade in explained else None
        yield RowLinks(anchor_of(at), bought.project, (bought.kind, bought.name), why)
        yield from [RowLinks(project=bought.project)] * (len(bought.items) - 1)


def hardened_lines(plan: Plan) -> Table:
    columns = (
        *(Column(title) for title in ("Section", "Line", "From bus", "To bus", "Phases")),
        Column("Length (miles)", "number", 3),
        Column("Cost", "money"),
        Column("Treatment"),
    )
    edge = plan.problem.edge
    rows = [
        (
            *(section.name, line, edge[line].from_bus, edge[line].to_bus),
            *(phase_text(edge[line].phases).upper(), edge[line].miles or None, cost, treatment.name),
        )
        for section in plan.study.options.sections
        if (treatment := plan.solution.design.treatment_of(section))
        for line, cost in treatment.line_costs.items()
    ]
    return Table("Hardened lines", "The lines of each hardened section.", columns, rows)

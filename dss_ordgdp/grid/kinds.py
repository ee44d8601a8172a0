"""The kinds of equipment: what each costs, where it sits, what it does and what it is called.

Designs, Own plan, the search's list of purchases, the build order, design.json and the reports loop over these.
A new kind needs a class here, a field of `Options` and of `Design`, and its prices in `workbook/`. The formulation,
the verifier, the timeline and the DSS writer each state for themselves what it does in a storm.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from dss_ordgdp.support.phrases import exact_percent, number, quantity

from .design import KINDS, Design, Item, Kind, Operation, Upgrade
from .generator_sizes import UnitSet
from .network import NO_POWER, PHASE_NAMES, Edge, phase_text
from .options import PLAIN_TREATMENT, Backup, NewLine, Options, Section, Site


class Hardening(Kind):
    key, field, json_key = "hardening", "hardened", "hardened"
    sits_on, measured_in, has_levels, added_later = "lines", "mile", True, False
    title, word, noun, verb = "Hardening", "harden", "hardened line", "harden"
    offered_as = "section or line that can be hardened"
    added, dropped = "Harden {}", "hardening of"

    def offers(self, options: Options) -> Mapping[str, Section]:
        return {section.name: section for section in options.sections}

    def bought(self, design: Design, options: Options) -> Iterator[Upgrade]:
        for section in options.sections:
            if treatment := design.treatment_of(section):
                yield Upgrade(self, section.name, section, section.offered.index(treatment))

    def part(self, upgrade: Upgrade) -> Design:
        lines, named = upgrade.offer.line_costs, upgrade.offer.treatments
        treatments = dict.fromkeys(lines, named[upgrade.variant].name) if named else {}
        return Design(frozenset(lines), treatments=treatments)

    def prices(self, offer: Section) -> Sequence[float]:
        return [treatment.cost for treatment in offer.offered]

    def lines(self, upgrade: Upgrade) -> Collection[str]:
        return upgrade.offer.line_costs

    def items(self, upgrade: Upgrade, edges: Sequence[Edge], reserve: float) -> Sequence[Item]:
        what = f"line, {_phases(edges[0])}" if len(edges) == 1 else f"section of {len(edges):,} lines"
        treatment = upgrade.offer.offered[upgrade.variant].name
        how = "" if treatment == PLAIN_TREATMENT else f": {treatment}"
        return [_by_length(f"Harden {what}{how}", edges, upgrade.cost)]

    def change(self, upgrade: Upgrade, before: Sequence[Upgrade]) -> str:
        text, named = super().change(upgrade, before), upgrade.offer.treatments
        return f"{text} by {named[upgrade.variant].name}" if text and named else text


class NewLines(Kind):
    key = field = json_key = "new_lines"
    sits_on, measured_in, added_later = "lines", "mile", False
    title, word, noun, verb = "New lines", "new line", "new line", "build"
    offered_as = "row in use on the New lines sheet"
    added, dropped = "Build {}", "new line"

    def offers(self, options: Options) -> Mapping[str, NewLine]:
        return {new.edge.name: new for new in options.new_lines}

    def used(self, operation: Operation) -> Collection[str]:
        return operation.closed

    def items(self, upgrade: Upgrade, edges: Sequence[Edge], reserve: float) -> Sequence[Item]:
        (edge,) = edges
        what = ("underground " if edge.underground else "") + ("tie" if edge.normally_open else "line")
        return [_by_length(f"Build {what}, {_phases(edge)}", edges, upgrade.cost)]


class Switches(Kind):
    key = field = json_key = "switches"
    sits_on, added_later = "end", False
    title, word, noun, plural = "Switches", "switch", "switch", "switches"
    offered_as = "line that can get a new switch"
    added, dropped = "Fit a switch to {}", "switch on"

    def offers(self, options: Options) -> Mapping[str, float]:
        return options.switch_costs

    def bought(self, design: Design, options: Options) -> Iterator[Upgrade]:
        for line in sorted(line for line in design.switches if line in options.switch_costs):
            owner = KINDS[NewLines.key] if line in design.new_lines else None
            for terminal in design.terminals_of(line):
                yield Upgrade(self, line, options.switch_costs[line], terminal - 1, comes_with=owner)

    def part(self, upgrade: Upgrade) -> Design:
        line = upgrade.name
        return Design(switches=frozenset({line}), switch_terminals={line: (upgrade.variant + 1,)})

    def prices(self, offer: float) -> Sequence[float]:
        return (offer, offer)

    def cost(self, upgrade: Upgrade) -> float:
        return upgrade.offer

    def used(self, operation: Operation) -> Collection[str]:
        return operation.opened

    def items(self, upgrade: Upgrade, edges: Sequence[Edge], reserve: float) -> Sequence[Item]:
        state = "open" if edges[0].normally_open else "closed"
        return [Item(f"Switch, normally {state}, {_phases(edges[0])}", 1, "each", upgrade.cost)]


class Generators(Kind):
    key, field, json_key = "generators", "generator_kw", "generators"
    sits_on, measured_in, burns_fuel, added_later = "site", "kW", True, False
    title, word, noun, legend = "Generators", "generator", "generator", "New generator"
    offered_as = "row in use on the Generator sites sheet"
    dropped = "generator"

    def offers(self, options: Options) -> Mapping[str, Site]:
        return {site.name: site for site in options.sites}

    def bought(self, design: Design, options: Options) -> Iterator[Upgrade]:
        return (u._replace(size_kw=design.generator_kw[u.name]) for u in super().bought(design, options))

    def part(self, upgrade: Upgrade) -> Design:
        return Design(generator_kw={upgrade.name: upgrade.size_kw})

    def prices(self, offer: Site) -> Sequence[float]:
        return (offer.fixed_cost,)

    def cost(self, upgrade: Upgrade) -> float:
        return upgrade.offer.fixed_cost + upgrade.offer.size_cost(upgrade.size_kw)

    def used(self, operation: Operation) -> Collection[str]:
        return operation.dispatch_kw

    def items(self, upgrade: Upgrade, edges: Sequence[Edge], reserve: float) -> Sequence[Item]:
        site, size_kw = upgrade.offer, upgrade.size_kw
        fixed = Item("Generator site, fixed cost", 1, "each", site.fixed_cost)
        if site.units:
            return [_in_units("Generator", site.unit_set(size_kw), site.reserve), fixed]
        split = ", ".join(f"{PHASE_NAMES[k].upper()} {number(size_kw[k], 1)}" for k in site.phases)
        return [Item(f"Generator, kW by phase: {split}", sum(size_kw), "kW", site.size_cost(size_kw)), fixed]

    def entry(self, upgrade: Upgrade) -> dict[str, Any]:
        site, by_phase = upgrade.offer, dict(zip(PHASE_NAMES, upgrade.size_kw, strict=True))
        units = {"units": _unit_entries(site.unit_set(upgrade.size_kw))} if site.units else {}
        return {"site": site.name, "bus": site.bus, "kw": by_phase, **units}

    def change(self, upgrade: Upgrade, before: Sequence[Upgrade]) -> str:
        before_kw = before[0].size_kw if before else NO_POWER
        sizes = ", ".join(
            f"from {old:,.1f} to {new:,.1f} kW on phase {phase}"
            for phase, old, new in zip(PHASE_NAMES, before_kw, upgrade.size_kw, strict=True)
            if f"{old:.1f}" != f"{new:.1f}"
        )
        return f"{'Resize' if before else 'Add'} generator {upgrade.name} {sizes}" if sizes else ""


class Backups(Kind):
    key, field, json_key = "backups", "backups", "backup_generators"
    sits_on, measured_in, burns_fuel, needs_field_rules = "load", "kW", True, True
    title, word, noun = "Backup generators", "backup", "backup generator"
    offered_as = "load that can get a backup (see Can add backup on Loads)"
    added, dropped = "Give {} a backup", "backup for"

    def offers(self, options: Options) -> Mapping[str, Backup]:
        return {backup.load: backup for backup in options.backups}

    def kw(self, upgrade: Upgrade) -> float:
        return upgrade.offer.units.kw

    def used(self, operation: Operation) -> Collection[str]:
        return operation.on_backup

    def items(self, upgrade: Upgrade, edges: Sequence[Edge], reserve: float) -> Sequence[Item]:
        fixed = Item("Transfer switch and installation", 1, "each", upgrade.offer.fixed_cost)
        return [_in_units("Backup generator", upgrade.offer.units, reserve), fixed]

    def entry(self, upgrade: Upgrade) -> dict[str, Any]:
        units = upgrade.offer.units
        return {"load": upgrade.name, "kw": units.kw, "cost": upgrade.cost, "units": _unit_entries(units)}


def _phases(edge: Edge) -> str:
    return f"phase{'s' if len(edge.phases) > 1 else ''} {phase_text(edge.phases).upper()}"


def _by_length(description: str, edges: Sequence[Edge], cost: float) -> Item:
    miles = sum(edge.miles for edge in edges)
    return Item(description, miles, "mile", cost) if miles > 0 else Item(description, 1, "each", cost)


def _in_units(what: str, bought: UnitSet, reserve: float) -> Item:
    sizes = " + ".join(f"{count} × {quantity(unit.kw)} kW" for unit, count in bought.units)
    parts = tuple(
        Item(
            f"{what}, {quantity(unit.kw)} kW unit: {number(unit.kw / (1 + reserve), 1)} kW to plan on, "
            f"and {exact_percent(reserve)} more in reserve",
            *(count, "each", count * unit.cost),
        )
        for unit, count in bought.units
    )
    return Item(f"{what}, {sizes}", bought.kw, "kW", bought.cost, parts)


def _unit_entries(units: UnitSet) -> list[dict[str, float]]:
    return [{"kw": unit.kw, "cost": unit.cost, "count": count} for unit, count in units.units]

"""What is bought, as a whole and one upgrade at a time, and how the upgraded feeder is run in each storm."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

from .network import NO_POWER, Edge, Network, PerPhase, per_phase
from .options import Options, Section, Treatment


@dataclass(frozen=True)
class Design:
    """Each field is a set of names, or a dict by name."""

    hardened: frozenset[str] = frozenset()  # lines, always whole sections
    new_lines: frozenset[str] = frozenset()
    switches: frozenset[str] = frozenset()  # lines that get a new switch, new ties included
    generator_kw: dict[str, PerPhase] = field(default_factory=dict)  # by site; the nameplate
    switch_terminals: dict[str, tuple[int, ...]] = field(default_factory=dict)  # by line; see `terminals_of`
    backups: frozenset[str] = frozenset()  # loads
    treatments: dict[str, str] = field(default_factory=dict)  # by line; its section's first if absent

    @property
    def equipment(self) -> "Design":
        """All but the hardening."""
        return replace(self, hardened=frozenset(), treatments={})

    def terminals_of(self, line: str) -> tuple[int, ...]:
        """Where a line gets new switches. The paper's rules put each on the first terminal."""
        return self.switch_terminals.get(line, (1,)) if line in self.switches else ()

    def treatment_of(self, section: Section) -> Treatment | None:
        line = next((line for line in section.line_costs if line in self.hardened), None)
        if line is None:
            return None
        return next((t for t in section.offered if t.name == self.treatments.get(line)), section.offered[0])

    def usable_kw(self, options: Options) -> dict[str, PerPhase]:
        """By site, what a plan may count on: the size less its reserve."""
        return {
            s.name: s.usable_kw(self.generator_kw[s.name])
            for s in options.sites
            if s.name in self.generator_kw
        }

    def grown(self, options: Options, output_kw: Mapping[str, PerPhase]) -> "Design":
        """With each of its generators large enough for this output."""
        sizes_kw = dict(self.generator_kw)
        for site in (site for site in options.sites if site.name in sizes_kw and site.name in output_kw):
            usable_kw = site.usable_kw(sizes_kw[site.name])
            if (needed_kw := per_phase(list(map(max, usable_kw, output_kw[site.name])))) != usable_kw:
                sizes_kw[site.name] = site.size_for(needed_kw)
        return replace(self, generator_kw=sizes_kw)

    def plus(self, *parts: "Design") -> "Design":
        """A later treatment or size replaces an earlier one, and the switches of a line add up."""
        fields = {name: dict(own) if isinstance(own, dict) else set(own) for name, own in vars(self).items()}
        ends = {line: set(self.terminals_of(line)) for line in self.switches}
        for part in parts:
            for name, own in vars(part).items():
                fields[name].update(own)
            for line in part.switches:
                ends.setdefault(line, set()).update(part.terminals_of(line))
        return _design(fields, ends)

    def without(self, *parts: "Design") -> "Design":
        gone = Design().plus(*parts)
        fields = {
            name: {key: own[key] for key in own if key not in vars(gone)[name]}
            if isinstance(own, dict)
            else own - vars(gone)[name]
            for name, own in vars(self).items()
        }
        return _design(fields, {k: {*self.terminals_of(k)} - {*gone.terminals_of(k)} for k in self.switches})

    def upgrades(self, options: Options) -> list["Upgrade"]:
        return [upgrade for kind in KINDS.values() for upgrade in kind.bought(self, options)]

    def bundles(self, options: Options) -> dict[str, list["Upgrade"]]:
        """By label, the upgrades that are ranked or left out as one."""
        bundles: dict[str, list[Upgrade]] = {}
        for upgrade in self.upgrades(options):
            bundles.setdefault(upgrade.label, []).append(upgrade)
        return bundles

    def cost_by_kind(self, options: Options) -> dict[str, float]:
        return {kind.key: sum(u.cost for u in kind.bought(self, options)) for kind in kinds_listed(options)}

    def cost(self, options: Options) -> float:
        return float(sum(self.cost_by_kind(options).values()))


def _design(fields: dict[str, Any], ends: dict[str, set[int]]) -> Design:
    """`ends` has the terminals of the new switches, by line."""
    terminals = {line: tuple(sorted(ends[line])) for line in sorted(ends) if ends[line]}
    frozen: dict[str, Any] = {k: frozenset(own) if isinstance(own, set) else own for k, own in fields.items()}
    unusual = {line: own for line, own in terminals.items() if own != (1,)}
    return replace(Design(**frozen), switches=frozenset(terminals), switch_terminals=unusual)


@dataclass(frozen=True)
class Operation:
    """One scenario's operating plan. Switches that it does not name stay as on a normal day."""

    scenario: str
    opened: frozenset[str] = frozenset()  # normally closed switches to open
    closed: frozenset[str] = frozenset()  # normally open switches to close
    shed: frozenset[str] = frozenset()  # every load that is not served, cut off or switched off
    dispatch_kw: dict[str, PerPhase] = field(default_factory=dict)  # by site or firm source; lossless
    # Flows on edges that close a parallel path, from `from_bus` to `to_bus`. All others follow from these.
    loop_flows_kw: dict[str, PerPhase] = field(default_factory=dict)
    critical_served: float = 1.0
    other_served: float = 1.0
    excused: bool = False  # it misses the criteria, and this is the best that we found
    # Under the field rules: the line and terminal of each closed device to open, on downed lines too.
    open_devices: frozenset[tuple[str, int]] = frozenset()
    on_backup: frozenset[str] = frozenset()  # loads that are served, and not by the feeder


class Upgrade(NamedTuple):
    """One thing to buy."""

    kind: "Kind"
    name: str
    offer: Any  # its entry in `Options`
    variant: int = 0  # the position of a treatment, or the end of a switch
    size_kw: PerPhase = NO_POWER  # where the plan chooses a size
    comes_with: "Kind | None" = None  # as a switch comes with the new line of its name

    @property
    def label(self) -> str:
        return (self.comes_with or self.kind).label_of(self.name)

    @property
    def cost(self) -> float:
        return self.kind.cost(self)

    @property
    def part(self) -> Design:
        """For `Design.plus` and `Design.without`."""
        return self.kind.part(self)


class Item(NamedTuple):
    """One row of the bill of materials or, if it has `parts`, the sum of several."""

    description: str
    quantity: float
    unit: str
    cost: float
    parts: tuple["Item", ...] | None = None


class Kind:
    """A kind of equipment. Each subclass in `kinds.py` is one, and says only how it differs from a plain device."""

    key: str  # in `cost_by_kind`, the reasons and the maps
    field: str  # of `Design`
    json_key: str  # of design.json
    sits_on: Literal["lines", "end", "site", "load"]
    measured_in: Literal["each", "mile", "kW"] = "each"
    burns_fuel = False
    has_levels = False  # its variants replace each other, and each is stronger than the one before
    needs_field_rules = False
    added_later = True  # files may lack it, and list it only where it is on offer

    title: str  # of its column or its rows in a table
    word: str  # as typed on Own plan, and as a project lists it
    noun: str
    plural = ""  # where it is not the noun and an s
    legend = ""  # on the map, where it is not the noun
    verb = "fit"
    offered_as: str  # what a name on Own plan must be
    added: str  # by the AC redesign, with {} for its name
    dropped: str  # before the names that the AC redesign no longer needs

    def __init_subclass__(cls) -> None:
        KINDS[cls.key] = cls()

    @property
    def is_on_lines(self) -> bool:
        return self.sits_on in ("lines", "end")

    def label_of(self, name: str) -> str:
        return f"{self.word} {name}"

    def offers(self, options: Options) -> Mapping[str, Any]:
        """By name."""
        raise NotImplementedError

    def bought(self, design: Design, options: Options) -> Iterator[Upgrade]:
        names = getattr(design, self.field)
        return (Upgrade(self, name, offer) for name, offer in self.offers(options).items() if name in names)

    def part(self, upgrade: Upgrade) -> Design:
        fields: dict[str, Any] = {self.field: frozenset({upgrade.name})}
        return Design(**fields)

    def prices(self, offer: Any) -> Sequence[float]:
        """Of each variant, before any size is paid for."""
        return (offer.cost,)

    def cost(self, upgrade: Upgrade) -> float:
        return self.prices(upgrade.offer)[upgrade.variant]

    def kw(self, upgrade: Upgrade) -> float:
        return sum(upgrade.size_kw)

    def lines(self, upgrade: Upgrade) -> Collection[str]:
        return (upgrade.name,) if self.is_on_lines else ()

    def bus(self, upgrade: Upgrade, network: Network) -> str | None:
        """None for what sits on lines."""
        if self.is_on_lines:
            return None
        return network.load[upgrade.name].bus if self.sits_on == "load" else upgrade.offer.bus

    def used(self, operation: Operation) -> Collection[str]:
        """The names that this operating plan works, whether or not they are new."""
        return ()

    def items(self, upgrade: Upgrade, edges: Sequence[Edge], reserve: float) -> Sequence[Item]:
        """Its bill, the main item first. `edges` are its lines."""
        return [Item(self.noun.capitalize(), 1, "each", upgrade.cost)]

    def entry(self, upgrade: Upgrade) -> dict[str, Any]:
        """In design.json, which lists what sits on lines by those lines instead."""
        return {self.sits_on: upgrade.name, "cost": upgrade.cost}

    def change(self, upgrade: Upgrade, before: Sequence[Upgrade]) -> str:
        """What is new in it, if anything, to a design that has `before` under its name."""
        return "" if upgrade.variant in (old.variant for old in before) else self.added.format(upgrade.name)


KINDS: dict[str, Kind] = {}  # by key, in the order of `kinds.py`


def kinds_listed(options: Options) -> list[Kind]:
    return [kind for kind in KINDS.values() if not kind.added_later or kind.offers(options)]

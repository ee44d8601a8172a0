"""What can be bought, and at what price."""

from dataclasses import dataclass, field

from .generator_sizes import GeneratorUnit, UnitSet, cheapest_set
from .network import Edge, PerPhase, Phases, per_phase

PLAIN_TREATMENT = "hardening"  # where the catalog names none


@dataclass(frozen=True)
class Treatment:
    """One way to harden a section."""

    name: str
    line_costs: dict[str, float]
    failure_ratio: float | None = None  # its failure rate over an ordinary line's; None for the study's own

    @property
    def cost(self) -> float:
        return sum(self.line_costs.values())


@dataclass(frozen=True)
class Section:
    """Lines that are hardened together or not at all. A line is in one section at most."""

    name: str
    line_costs: dict[str, float]  # under the first treatment
    # Each is dearer than the one before and fails less; where there are several, each has its ratio.
    treatments: tuple[Treatment, ...] = ()

    @property
    def cost(self) -> float:
        return sum(self.line_costs.values())

    @property
    def offered(self) -> tuple[Treatment, ...]:
        return self.treatments or (Treatment(PLAIN_TREATMENT, self.line_costs),)


@dataclass(frozen=True)
class NewLine:
    """A candidate line between two existing buses.

    A tie has `edge.normally_open` set. Building it then also buys its switch, or under the field rules one at
    each end, at `Options.switch_costs`.
    """

    edge: Edge
    cost: float
    line_code: str = ""  # an OpenDSS line code of the feeder; empty for the impedances below
    r_ohm_per_mile: float = 0.59  # positive sequence; 4/0 ACSR
    x_ohm_per_mile: float = 0.76


@dataclass(frozen=True)
class Site:
    """A place for a new generator: any size on each phase or, where it has `units`, a whole number of those."""

    name: str
    bus: str
    phases: Phases
    fixed_cost: float
    cost_per_kw: float
    max_kw: float  # on each phase
    units: tuple[GeneratorUnit, ...] = ()  # their prices take the place of `cost_per_kw`
    reserve: float = 0.0  # the share by which its size exceeds its output in a planned storm

    @property
    def largest_kw(self) -> PerPhase:
        room_kw = per_phase([self.max_kw * (phase in self.phases) for phase in range(3)])
        return self.size_for(room_kw) if self.units else room_kw

    @property
    def least_cost_per_kw(self) -> float:
        """Of usable size."""
        return (1 + self.reserve) * min(
            (unit.cost / unit.kw for unit in self.units), default=self.cost_per_kw
        )

    def unit_set(self, size_kw: PerPhase) -> UnitSet:
        """The cheapest units that have this size on every phase."""
        return cheapest_set(self.units, max(size_kw) * len(self.phases), self.max_kw * len(self.phases))

    def size_cost(self, size_kw: PerPhase) -> float:
        return self.unit_set(size_kw).cost if self.units else self.cost_per_kw * sum(size_kw)

    def size_for(self, output_kw: PerPhase) -> PerPhase:
        """The size to buy for this output, as far as the site has room."""
        size_kw = per_phase([kw * (1 + self.reserve) for kw in output_kw])
        if not self.units:
            return size_kw
        each_kw = self.unit_set(size_kw).kw / len(self.phases)
        return per_phase([each_kw * (phase in self.phases) for phase in range(3)])

    def usable_kw(self, size_kw: PerPhase) -> PerPhase:
        """What a plan may count on from a generator of this size."""
        return per_phase([kw / (1 + self.reserve) for kw in size_kw])


@dataclass(frozen=True)
class Backup:
    """A generator behind a transfer switch, which can serve one load whatever happens to the feeder."""

    load: str
    fixed_cost: float  # the transfer switch and the installation
    units: UnitSet  # enough for the load, with the reserve

    @property
    def cost(self) -> float:
        return self.fixed_cost + self.units.cost


@dataclass(frozen=True)
class Options:
    sections: tuple[Section, ...] = ()
    new_lines: tuple[NewLine, ...] = ()
    switch_costs: dict[str, float] = field(default_factory=dict)  # of one switch, by line, existing or new
    sites: tuple[Site, ...] = ()
    backups: tuple[Backup, ...] = ()

"""What can be bought, and at what price."""

from dataclasses import dataclass, field

from .network import Edge, Phases


@dataclass(frozen=True)
class Section:
    """Lines that are hardened together or not at all. A line is in one section at most."""

    name: str
    line_costs: dict[str, float]

    @property
    def cost(self) -> float:
        return sum(self.line_costs.values())


@dataclass(frozen=True)
class NewLine:
    """A candidate line between two existing buses.

    A tie has `edge.normally_open` set. Building it then also buys its switch, at `Options.switch_costs`.
    """

    edge: Edge
    cost: float
    line_code: str = ""  # an OpenDSS line code of the feeder; empty for the impedances below
    r_ohm_per_mile: float = 0.59  # positive sequence; 4/0 ACSR
    x_ohm_per_mile: float = 0.76


@dataclass(frozen=True)
class Site:
    """A place for a new generator, which is sized on each phase."""

    name: str
    bus: str
    phases: Phases
    fixed_cost: float
    cost_per_kw: float
    max_kw: float  # on each phase


@dataclass(frozen=True)
class Options:
    sections: tuple[Section, ...] = ()
    new_lines: tuple[NewLine, ...] = ()
    switch_costs: dict[str, float] = field(default_factory=dict)  # by line, existing or new
    sites: tuple[Site, ...] = ()

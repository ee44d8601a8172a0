"""How the upgraded feeder is set in one storm: all that a scenario's DSS file says."""

from dataclasses import dataclass, field

from dss_ordgdp.grid import Phases


@dataclass(frozen=True)
class Leg:
    """One winding of a generator, between a node and earth or, on an ungrounded system, between two nodes."""

    unit: str  # a site, or an existing firm source
    bus: str
    nodes: tuple[int, ...]
    phases: Phases  # which share its output equally
    forming: bool = False  # it holds the voltage, and delivers whatever that takes
    kw: float = 0.0  # set only where it is not forming
    kvar: float = 0.0

    @property
    def running(self) -> bool:
        return self.forming or bool(self.kw or self.kvar)


@dataclass(frozen=True)
class StormState:
    """Edges and loads carry the network's names; other equipment carries its OpenDSS class too."""

    damaged: tuple[str, ...] = ()
    opened: tuple[str, ...] = ()
    closed: tuple[str, ...] = ()
    open_devices: tuple[tuple[str, int], ...] = ()  # edge and terminal
    on_backup: tuple[str, ...] = ()
    earthed: tuple[tuple[str, int], ...] = ()  # a bus and node in each dead part that would float
    loads_shed: tuple[str, ...] = ()  # they have supply, and are switched off
    loads_dropped: tuple[str, ...] = ()  # they lack a phase, and must not draw on the others
    sources_off: tuple[str, ...] = ()  # cut off from the grid, or stood in for by legs
    sources_curtailed: tuple[str, ...] = ()
    legs: tuple[Leg, ...] = ()
    set_points_pu: dict[str, float] = field(default_factory=dict)  # by forming unit
    taps: dict[str, int] = field(default_factory=dict)  # regulators taken off automatic control
    capacitor_steps: dict[str, int] = field(default_factory=dict)  # capacitors likewise

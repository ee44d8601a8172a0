"""Where each substation ends and its feeders begin."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

from .network import Edge, Network

_TRANSMISSION_KV_LN = 24.0  # above 41 kV between phases, a line leads to a substation and not to customers
_SUBTRANSMISSION_KV_LN = 15.0  # above 26 kV it may do either, and the size of the transformer tells
_LEAST_SUBSTATION_KW = 1500.0  # on each phase in an emergency, which is 3 MVA on the nameplate
_BUSWORK_MILES = 50 / 5280  # from the transformer to a busbar
_YARD_MILES = 500 / 5280  # the same, where the feeders' own breakers show that it is one
_PROTECTIVE = ("recloser", "relay")
_BREAKERS = (*_PROTECTIVE, "switch")


class Substations(NamedTuple):
    buses: list[str]
    heads: dict[str, int]  # the terminal by which each line leaves one
    unprotected: dict[str, int]  # the terminals at which a breaker must be, though the network has none


class _Step(NamedTuple):
    """An edge, entered at a terminal."""

    edge: Edge
    terminal: int

    @property
    def far_bus(self) -> str:
        return self.edge.bus_at(3 - self.terminal)


_Path = tuple[_Step, ...]


def substations(network: Network, edges: Iterable[Edge], damaged: Collection[str]) -> Substations:
    """The devices of `edges` must have their terminals. `damaged` are the lines that own storms name."""
    survey = _Survey(network, edges, damaged)
    inside = {bus: path for start in survey.starts for bus, path in survey.station(start).items()}
    heads: dict[str, int] = {}
    unprotected: dict[str, int] = {}
    for bus, path in inside.items():
        for step in survey.steps[bus]:
            edge, terminal = step
            leaves = step.far_bus not in inside or survey.leaves_yard(step, ())
            if leaves:
                heads.setdefault(edge.name, terminal)
            is_first = step.far_bus in inside and inside[step.far_bus][-1:] == (step,)
            is_first = is_first and not any(e.devices or survey.is_exposed(e) for e, _ in path)
            if (leaves or is_first) and survey.is_exposed(edge) and not edge.has_device_at(terminal):
                unprotected.setdefault(edge.name, terminal)
    return Substations(list(inside), heads, unprotected)


class _Survey:
    def __init__(self, network: Network, edges: Iterable[Edge], damaged: Collection[str]) -> None:
        self._network, self._damaged = network, damaged
        self._loaded = {load.bus for load in network.loads}  # or with a transformer that leads to load
        self.starts = [source.bus for source in network.sources if source.kind == "grid"]
        self.steps: dict[str, list[_Step]] = defaultdict(list)
        for edge in (edge for edge in edges if not edge.normally_open):
            if self._is_substation_transformer(edge):
                low, high = sorted(edge.ends, key=lambda bus: network.bus[bus].kv_ln)
                self.starts.append(low)
                self._loaded.add(high)
            elif edge.secondary:
                self._loaded.update(edge.ends)
            else:
                for terminal in (1, 2):
                    self.steps[edge.bus_at(terminal)].append(_Step(edge, terminal))

    def _is_substation_transformer(self, edge: Edge) -> bool:
        if edge.kind != "transformer" or edge.secondary:
            return False
        is_large = edge.rating_kw >= _LEAST_SUBSTATION_KW
        high_kv_ln = max(self._network.bus[bus].kv_ln for bus in edge.ends)
        return high_kv_ln > (_SUBTRANSMISSION_KV_LN if is_large else _TRANSMISSION_KV_LN)

    def is_exposed(self, edge: Edge) -> bool:
        was_found_so = any(device.origin == "assumed" for device in edge.devices)
        return edge.kind == "line" and (
            edge.miles > 0 or edge.can_fail or edge.name in self._damaged or was_found_so
        )

    def leaves_yard(self, step: _Step, path: _Path) -> bool:
        """A line that can fail with no length of its own may have any."""
        edge = step.edge
        reaches_load = edge.miles > _BUSWORK_MILES and step.far_bus in self._loaded
        return self.is_exposed(edge) and (
            not edge.miles or reaches_load or _miles((*path, step)) > _YARD_MILES
        )

    def station(self, start: str) -> dict[str, _Path]:
        """The way to each of its buses: as far as the first device or span, unless a busbar lies beyond."""
        yard, exits = self._yard(start)
        to_busbars = set(self._ways_to_busbars(yard, exits)) if len(exits) > 1 else set()
        inside = {start: yard[start]}
        for bus, path in yard.items():
            if path and (path[-2].far_bus if path[1:] else start) in inside:
                edge = path[-1].edge
                if bus in to_busbars or edge.kind != "line" or not (edge.devices or self.is_exposed(edge)):
                    inside[bus] = path
        return inside

    def _yard(self, start: str) -> tuple[dict[str, _Path], list[_Path]]:
        """The way to each bus that is close enough to be in the substation, and each way on from those."""
        yard: dict[str, _Path] = {start: ()}
        exits, buses = [], [start]
        for bus in buses:
            for step in self.steps[bus]:
                if step.far_bus in yard:
                    continue
                if self.leaves_yard(step, yard[bus]):
                    exits.append((*yard[bus], step))
                else:
                    yard[step.far_bus] = (*yard[bus], step)
                    buses.append(step.far_bus)
        return yard, exits

    def _ways_to_busbars(self, yard: dict[str, _Path], exits: list[_Path]) -> Iterator[str]:
        """A busbar is where two feeders part that each have a device, or where all part that have none.

        Regulators mostly serve one feeder, so the only device behind them is taken for that feeder's breaker.
        """
        feeders = self._feeders_among(exits, yard)
        users = Counter(step.far_bus for way in feeders for step in way[:-1])
        for bus in (bus for bus, count in users.items() if count > 1):
            path = yard[bus]
            onward = [way[len(path) :] for way in feeders if way[: len(path)] == path]
            is_close = _miles(path) <= _BUSWORK_MILES
            is_busbar = _own_devices(onward, _BREAKERS if is_close else _PROTECTIVE) > 1 or (
                is_close and len(onward) == len(feeders) and all(e.kind != "regulator" for e, _ in path)
            )
            if is_busbar and len({way[0].far_bus for way in onward}) > 1:
                yield from (step.far_bus for step in path)

    def _feeders_among(self, exits: list[_Path], yard: Collection[str]) -> list[_Path]:
        """Not a lateral, which is fused or short of a phase, nor a line that leads to no load."""
        most_phases = max(len(way[-1].edge.phases) for way in exits)
        return [
            way
            for way in exits
            if self._leads_to_load(way[-1].far_bus, yard)
            and len(way[-1].edge.phases) == most_phases
            and not _own_devices([way], ("fuse",))
        ]

    def _leads_to_load(self, start: str, yard: Collection[str]) -> bool:
        seen, waiting = {start, *yard}, [start]
        while waiting and waiting[-1] not in self._loaded:
            onward = {step.far_bus for step in self.steps[waiting.pop()]} - seen
            seen |= onward
            waiting += onward
        return bool(waiting)


def _miles(path: _Path) -> float:
    return sum(step.edge.miles for step in path)


def _own_devices(ways: Iterable[_Path], kinds: Collection[str]) -> int:
    """How many lines have the last device of these kinds that a way meets before it leaves the yard."""
    last = set()
    for way in ways:
        met = [
            step.edge.name
            for step in way
            for device in step.edge.devices
            if step.edge.kind == "line" and device.kind in kinds and device.origin != "assumed"
            if step is not way[-1] or device.terminal == step.terminal
        ]
        last.update(met[-1:])
    return len(last)

"""The loads that the name of a load, a bus or a transformer stands for."""

from collections import defaultdict
from functools import cached_property

from dss_ordgdp.grid import Load, Network
from dss_ordgdp.grid.supply_tree import SupplyTree
from dss_ordgdp.settings.numbers import BadValue
from dss_ordgdp.support.phrases import counted

from .cells.names import Names


class LoadFinder:
    """A bare name is a load's if there is one. `bus.812` and `transformer.t4` say what they are."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._loads = Names("load", network.load, "load")
        self._buses = Names("bus", network.bus, "bus")
        transformers = [edge.name for edge in network.edges if edge.name.startswith("transformer.")]
        self._transformers = Names("transformer", transformers)
        self._all = [*network.load, *network.bus, *(name.partition(".")[2] for name in transformers)]

    def is_load(self, typed: str) -> bool:
        return bool(self._loads.matches(typed))

    def is_known(self, typed: str) -> bool:
        return any(names.matches(typed) for names in (self._loads, self._buses, self._transformers))

    def complaint(self, typed: str) -> str:
        return self._any.complaint(typed)

    def loads(self, typed: str) -> list[str]:
        """Raises `BadValue` unless the name has one meaning, with a load in it."""
        meanings = {f"load.{name}": [name] for name in self._loads.matches(typed)} or {
            **{f"bus.{bus}": [load.name for load in self._beyond(bus)] for bus in self._buses.matches(typed)},
            **{name: self._fed_by(name) for name in self._transformers.matches(typed)},
        }
        if not meanings:
            raise BadValue(self.complaint(typed))
        if len(set(map(frozenset, meanings.values()))) > 1:
            raise BadValue(f"'{typed}' can mean {' or '.join(meanings)}. Type the whole name, as text.")
        name, loads = meanings.popitem()
        if not loads:
            raise BadValue(f"{name} serves no load of its own. Name the load, its bus or its transformer.")
        return loads

    def remark(self, typed: str, display_name: str = "") -> str:
        """What marking a name as critical comes to, where that is not plain from the name."""
        loads = self.loads(typed)
        if not self.is_load(typed):
            kw = sum(self._network.load[name].total_kw for name in loads)
            called = f"{display_name} ({typed})" if display_name else typed
            return f"{called} marks {counted(len(loads), 'load')} as critical, with {kw:,.0f} kW."
        if any(len(self._beyond(bus)) > 1 for bus in self._buses.matches(typed)):
            return f"{typed} is taken for the load of that name. For all loads at the bus, write bus.{typed}."
        return ""

    def _fed_by(self, transformer: str) -> list[str]:
        edge = self._network.edge[transformer]
        far_ends = (bus for bus in edge.ends if self._tree.upstream.get(bus) in edge.ends)
        loads = (load for bus in far_ends for load in self._beyond(bus, along_primary=True))
        return [load.name for load in loads if not set(load.phases).isdisjoint(edge.phases)]

    def _beyond(self, start: str, along_primary: bool = False) -> list[Load]:
        """Those at a bus, and behind the service transformers on it."""
        buses = [start]
        for bus in buses:
            buses += (b for b in self._fed_from[bus] if along_primary or self._tree.feeding[b].secondary)
        return [load for bus in buses for load in self._loads_at[bus]]

    @cached_property
    def _any(self) -> Names:
        return Names("load, bus or transformer of this feeder", self._all, "load")

    @cached_property
    def _tree(self) -> SupplyTree:
        return SupplyTree(self._network)

    @cached_property
    def _fed_from(self) -> dict[str, list[str]]:
        buses = defaultdict(list)
        for bus, upstream in self._tree.upstream.items():
            buses[upstream].append(bus)
        return buses

    @cached_property
    def _loads_at(self) -> dict[str, list[Load]]:
        loads = defaultdict(list)
        for load in self._network.loads:
            loads[load.bus].append(load)
        return loads

"""A feeder as it was read: its graph, its files, and what the user should know about the reading."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import Any

from dss_ordgdp.grid import PHASE_NAMES, Load, Network, Source
from dss_ordgdp.grid.customers import with_customers
from dss_ordgdp.grid.devices import place_devices
from dss_ordgdp.grid.feeders import NO_FEEDER, feeder_of_buses
from dss_ordgdp.opendss.files.model_files import ModelFiles
from dss_ordgdp.opendss.notes import some_of

from .base_case import BaseCase
from .doubts import doubts_about


@dataclass(frozen=True)
class Feeder:
    network: Network = field(repr=False)
    files: ModelFiles
    base_case: BaseCase
    assumptions: tuple[str, ...]
    model_warnings: tuple[str, ...]  # those that no workbook can answer
    line_codes: dict[str, int]  # the number of phases, by name
    left_out: dict[str, str]  # the reason, by element
    likely_underground: tuple[str, ...]  # lines that count as overhead, but look like cables
    unreached_loads: tuple[str, ...]  # the engine supplies them, and our graph does not

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.warnings_about(self.network)

    def warnings_about(self, network: Network) -> tuple[str, ...]:
        """Those that still hold once a workbook has made `network` of this feeder."""
        return (*self.limits, *self.model_warnings, *doubts_about(network, self.likely_underground))

    @property
    def limits(self) -> tuple[str, ...]:
        """Why no plan can be made, if so."""
        if not self.unreached_loads:
            return ()
        return (
            f"OpenDSS supplies loads that dss-ordgdp cannot trace to a source ({some_of(self.unreached_loads)}). "
            "This is a limit of dss-ordgdp, not a fault of the model, and no plan is made without them. Draw "
            "what feeds them with a Vsource, lines and two-winding transformers, or disable them.",
        )

    def summary(self) -> dict[str, Any]:
        """What `inspect` shows, in types that JSON has."""
        network = self.network
        lines = [edge for edge in network.edges if edge.kind == "line"]
        kinds = Counter(edge.kind for edge in network.edges)
        placed = place_devices(network)
        devices = Counter(d.kind for edge in placed.edges for d in edge.devices if d.origin == "model")
        return {
            "format": 1,
            "name": network.name,
            "buses": self.base_case.bus_count,
            "buses_with_coordinates": sum(bus.x is not None for bus in network.buses),
            "loads": len(network.loads),
            **_totals(placed),
            "load_kw_by_phase": {
                name: round(math.fsum(load.kw[phase] for load in network.loads), 3)
                for phase, name in enumerate(PHASE_NAMES)
            },
            "connected_load_kw": round(math.fsum(load.total_kw for load in network.connected_loads()), 3),
            "lines": len(lines),
            "overhead_miles": round(math.fsum(line.miles for line in lines if not line.underground), 3),
            "underground_miles": round(math.fsum(line.miles for line in lines if line.underground), 3),
            "miles_that_can_fail": round(math.fsum(line.miles for line in lines if line.can_fail), 3),
            "lines_with_assumed_unit": sum(line.length_assumed for line in lines),
            "transformers": kinds["transformer"],
            "regulators": kinds["regulator"],
            "switches": sum(edge.has_switch for edge in network.edges),
            "devices": {kind: devices[kind] for kind in ("switch", "fuse", "recloser", "relay")},
            "open_ties": [edge.name for edge in network.edges if edge.normally_open],
            "loops": len(network.loop_closers()),
            "sources": [_described(source) for source in network.sources],
            "frequency_hz": self.base_case.frequency_hz,
            "vmin_pu": self.base_case.vmin_pu and round(self.base_case.vmin_pu, 4),
            "vmax_pu": self.base_case.vmax_pu and round(self.base_case.vmax_pu, 4),
            "files": len(self.files.originals),
            "left_out": dict(self.left_out),
            "assumptions": [*self.assumptions, *assumed_breakers(placed)],
            "warnings": list(self.warnings),
        }


def assumed_breakers(placed: Network) -> tuple[str, ...]:
    """The sentence on those that `place_devices` has added, if any."""
    heads = tuple(
        f"{edge.name} at bus {edge.bus_at(device.terminal)}"
        for edge in placed.edges
        for device in edge.devices
        if device.origin == "assumed"
    )
    sentence = f"Feeders with no device at their head are taken to have a breaker there ({some_of(heads)})."
    return (sentence,) if heads else ()


def _totals(placed: Network) -> dict[str, Any]:
    """Load and customers: in all, by feeder and by class."""
    feeder_of, loads = feeder_of_buses(placed), with_customers(placed.loads)
    estimated = {load.name for load in placed.loads if load.customers is None}

    def totals(group: list[Load]) -> dict[str, float]:
        return {
            "load_kw": round(math.fsum(load.total_kw for load in group), 3),
            "customers": sum(load.customers or 0 for load in group),
            "estimated_customers": sum(load.customers or 0 for load in group if load.name in estimated),
        }

    by_feeder, by_class = defaultdict(list), defaultdict(list)
    for load in loads:
        by_feeder[feeder_of[load.bus]].append(load)
        by_class[load.customer_class].append(load)
    return totals(loads) | {
        "on_no_feeder": totals(by_feeder.pop(NO_FEEDER, [])),
        "feeders": [{"name": name} | totals(group) for name, group in sorted(by_feeder.items())],
        "customer_classes": [{"name": name} | totals(group) for name, group in sorted(by_class.items())],
    }


def _described(source: Source) -> dict[str, Any]:
    kw = None if source.kind == "grid" else round(sum(source.capacity_kw), 3)
    return {"name": source.name, "bus": source.bus, "kind": source.kind, "kw": kw, "firm": source.firm}

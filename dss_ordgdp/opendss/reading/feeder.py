"""A feeder as it was read: its graph, its files, and what the user should know about the reading."""

import math
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from dss_ordgdp.grid import PHASE_NAMES, Network, Source
from dss_ordgdp.opendss.files.model_files import ModelFiles

from .base_case import BaseCase, count_loops


@dataclass(frozen=True)
class Feeder:
    network: Network = field(repr=False)
    files: ModelFiles
    base_case: BaseCase
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]
    line_codes: dict[str, int]  # the number of phases, by name
    left_out: dict[str, str]  # the reason, by element
    likely_underground: tuple[str, ...]  # lines that count as overhead, but look like cables

    def summary(self) -> dict[str, Any]:
        """What `inspect` shows, in types that JSON has."""
        network = self.network
        lines = [edge for edge in network.edges if edge.kind == "line"]
        kinds = Counter(edge.kind for edge in network.edges)
        return {
            "format": 1,
            "name": network.name,
            "buses": self.base_case.bus_count,
            "buses_with_coordinates": sum(bus.x is not None for bus in network.buses),
            "loads": len(network.loads),
            "load_kw": round(math.fsum(load.total_kw for load in network.loads), 3),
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
            "open_ties": [edge.name for edge in network.edges if edge.normally_open],
            "loops": count_loops(network),
            "sources": [_described(source) for source in network.sources],
            "frequency_hz": self.base_case.frequency_hz,
            "vmin_pu": self.base_case.vmin_pu and round(self.base_case.vmin_pu, 4),
            "vmax_pu": self.base_case.vmax_pu and round(self.base_case.vmax_pu, 4),
            "files": len(self.files.originals),
            "left_out": dict(self.left_out),
            "assumptions": list(self.assumptions),
            "warnings": list(self.warnings),
        }


def _described(source: Source) -> dict[str, Any]:
    kw = None if source.kind == "grid" else round(sum(source.capacity_kw), 3)
    return {"name": source.name, "bus": source.bus, "kind": source.kind, "kw": kw, "firm": source.firm}

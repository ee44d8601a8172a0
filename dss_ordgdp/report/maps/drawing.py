"""The feeder as every map draws it. Buses, edges and loads are referred to by position."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from dss_ordgdp.grid import Edge, Network

from .bus_places import lay_out

MAP_UNITS = 1_000_000  # across the map; enough to tell one pole from the next in a district
Json = dict[str, Any]


class Drawing:
    def __init__(self, network: Network, edges: Sequence[Edge]) -> None:
        self._network, self._edges, self._bus_places = network, edges, lay_out(network)
        self.bus = {name: k for k, name in enumerate(self._bus_places.miles_from_source)}
        self.edge = {edge.name: k for k, edge in enumerate(edges)}

    def data(self) -> Json:
        layout, bus = self._bus_places, self.bus
        points = np.array([layout.places[name] for name in bus], dtype=float)
        scale = MAP_UNITS / float(np.ptp(points, axis=0).max() or 1)
        points = (points - points.min(axis=0)) * scale
        return {
            "note": layout.note,
            "milesPerUnit": layout.miles_per_unit and layout.miles_per_unit / scale,
            "buses": [
                {
                    "name": name,
                    "x": round(x),
                    "y": round(y),
                    "miles": round(layout.miles_from_source[name], 3),
                }
                for name, (x, y) in zip(bus, points.tolist(), strict=True)
            ],
            "edges": [
                {"name": e.name, "from": bus[e.from_bus], "to": bus[e.to_bus], "tie": int(e.normally_open)}
                for e in self._edges
            ],
            "loads": [
                {"name": load.name, "bus": bus[load.bus], "kw": round(load.total_kw, 1)}
                | ({"critical": True} if load.critical else {})
                | ({"displayName": load.display_name} if load.display_name else {})
                for load in self._network.loads
            ],
            "sources": [
                {"name": source.name, "bus": bus[source.bus], "grid": source.kind == "grid"}
                for source in self._network.sources
                if source.firm
            ],
        }

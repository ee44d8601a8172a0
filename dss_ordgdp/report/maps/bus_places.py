"""A place on the map for every bus, in time that grows in step with the feeder."""

import math
from collections import defaultdict
from dataclasses import dataclass

import networkx as nx
import numpy as np
from scipy.sparse import diags
from scipy.sparse.linalg import spsolve

from dss_ordgdp.grid import Network
from dss_ordgdp.workbook.suggestions.distances import map_in_miles

from .geography import MILES_PER_DEGREE, Point, given_places, is_geographic

SCHEMATIC_ASPECT = 1.7
LEAST_SHARE_PLACED = 0.5  # of primary buses; with fewer, their coordinates give no useful picture
SAME_SCALE = 0.05  # east and north, for one scale bar to serve both
SPUR_STEP = 0.025  # of the map's width


@dataclass(frozen=True)
class BusPlaces:
    places: dict[str, Point]
    miles_from_source: dict[str, float]  # on a normal day, depth first, so that neighbours follow each other
    note: str
    miles_per_unit: float | None = None  # None where the places are not to scale


def lay_out(network: Network) -> BusPlaces:
    parents, miles = _spanning_forest(network)
    secondary = {
        bus for edge in network.edges if edge.secondary for bus in edge.ends if parents[bus] in edge.ends
    }
    primary = parents.keys() - secondary
    places = given_places(network)
    unplaced = len(primary - places.keys())
    if len(set(places.values())) < 2 or unplaced > (1 - LEAST_SHARE_PLACED) * len(primary):
        note = "A schematic, not to scale: the model gives too few coordinates."
        return BusPlaces(_schematic(parents, secondary), miles, note)
    if is_geographic(network):
        shrink = math.cos(math.radians(next(iter(places.values()))[1]))
        places = {name: (x * shrink, y) for name, (x, y) in places.items()}
        miles_per_unit: float | None = MILES_PER_DEGREE
    else:
        miles_per_unit = _fitted_miles_per_unit(network)
    note = f"Buses with no coordinates ({unplaced:,}) are drawn near their neighbours." if unplaced else ""
    return BusPlaces(_filled_in(network, places, secondary), miles, note, miles_per_unit)


def _fitted_miles_per_unit(network: Network) -> float | None:
    fitted = map_in_miles(network)
    if fitted and fitted.to_scale and math.isclose(*fitted.miles_per_unit, rel_tol=SAME_SCALE):
        return fitted.miles_per_unit[1]
    return None


def _spanning_forest(network: Network) -> tuple[dict[str, str | None], dict[str, float]]:
    """Each bus's parent and its miles from the root. Roots are sources where there are any."""
    graph = nx.Graph()
    graph.add_nodes_from(network.bus)
    graph.add_weighted_edges_from(
        (e.from_bus, e.to_bus, e.miles) for e in network.edges if not e.normally_open
    )
    sources = sorted(network.sources, key=lambda source: source.kind != "grid")
    parents: dict[str, str | None] = {}
    miles: dict[str, float] = {}
    for root in (*(source.bus for source in sources), *network.bus):
        if root not in parents:
            children = dict(nx.bfs_successors(graph, root))
            waiting: list[tuple[str, str | None, float]] = [(root, None, 0.0)]
            while waiting:
                bus, parents[bus], miles[bus] = waiting.pop()
                for child in reversed(children.get(bus, ())):
                    waiting.append((child, bus, miles[bus] + graph[bus][child]["weight"]))
    return parents, miles


def _schematic(parents: dict[str, str | None], secondary: set[str]) -> dict[str, Point]:
    """A tree that grows to the right, with a row for each dead end. Secondaries sit on their transformer."""
    children = defaultdict(list)
    depth: dict[str, int] = {}
    anchor: dict[str, str] = {}
    for bus, parent in parents.items():
        anchor[bus] = anchor[parent] if parent is not None and bus in secondary else bus
        if anchor[bus] == bus:
            depth[bus] = 0 if parent is None else depth[anchor[parent]] + 1
            if parent is not None:
                children[anchor[parent]].append(bus)
    row = {bus: float(position) for position, bus in enumerate(b for b in depth if not children[b])}
    for bus in reversed(depth):
        if children[bus]:
            row[bus] = (row[children[bus][0]] + row[children[bus][-1]]) / 2
    width, height = max(1, *depth.values()), max(1, *row.values())
    return {bus: (SCHEMATIC_ASPECT * depth[at] / width, -row[at] / height) for bus, at in anchor.items()}


def _filled_in(network: Network, given: dict[str, Point], secondary: set[str]) -> dict[str, Point]:
    """Buses between placed ones are spaced evenly; dead ends and detached parts fan out in short steps."""
    if given.keys() == network.bus.keys():
        return given
    graph = nx.Graph()
    graph.add_nodes_from(network.bus)
    graph.add_edges_from(edge.ends for edge in network.edges if edge.from_bus != edge.to_bus)
    points = np.array(list(given.values()))
    step = SPUR_STEP * float(np.ptp(points, axis=0).max())
    west, south = points.min(axis=0).tolist()
    places = dict(given)
    detached = (part for part in nx.connected_components(graph) if part.isdisjoint(given))
    for position, part in enumerate(detached):
        row, column = divmod(position, round(1 / SPUR_STEP))
        places[min(part)] = (west + step * column, south - step * (row + 2))
    spurs = _peel_dead_ends(graph, set(places))
    places |= _between_neighbours(graph, places)
    heading: dict[str, float] = {}
    reach: dict[str, int] = defaultdict(int)
    branches: dict[str, int] = defaultdict(int)
    for bus, parent in reversed(spurs):
        heading[bus] = heading.get(parent, 2.2) + 1.1 * branches[parent]
        branches[parent] += 1
        reach[bus] = reach[parent] + 1
        length = 0.0 if bus in secondary else step / math.sqrt(reach[bus])
        x, y = places[parent]
        places[bus] = (x + length * math.cos(heading[bus]), y + length * math.sin(heading[bus]))
    return places


def _peel_dead_ends(graph: nx.Graph, placed: set[str]) -> list[tuple[str, str]]:
    """Removes unplaced dead ends from `graph`, tips first, and returns each with the bus it hung on."""
    tips = [bus for bus, degree in graph.degree if degree == 1 and bus not in placed]
    spurs = []
    while tips:
        (parent,) = graph[bus := tips.pop()]
        graph.remove_node(bus)
        spurs.append((bus, parent))
        if graph.degree[parent] == 1 and parent not in placed:
            tips.append(parent)
    return spurs


def _between_neighbours(graph: nx.Graph, places: dict[str, Point]) -> dict[str, Point]:
    """Puts each unplaced bus at the mean of its neighbours."""
    unplaced = [bus for bus in graph if bus not in places]
    if not unplaced:
        return {}
    count = len(unplaced)
    links = nx.to_scipy_sparse_array(graph, [*unplaced, *places], dtype=float)[:count]
    laplacian = diags(links.sum(axis=1)) - links[:, :count]
    solved = spsolve(laplacian.tocsc(), links[:, count:] @ np.array(list(places.values())))
    return {bus: (x, y) for bus, (x, y) in zip(unplaced, solved.reshape(-1, 2).tolist(), strict=True)}

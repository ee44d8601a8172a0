"""Lays a grid of storm intensity over the feeder."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from dss_ordgdp.grid import Network, Options
from dss_ordgdp.support.phrases import counted, listed

from .ascii_grid import AsciiGrid, read_ascii_grid

Point = tuple[float, float]
NAMES_SHOWN = 5
FALLBACK = "the study's uniform intensity"


def read_line_intensity(
    path: Path | str, network: Network, options: Options
) -> tuple[tuple[tuple[str, float, float], ...], tuple[str, ...]]:
    """`Hazard.line_intensity` from an ESRI ASCII grid in the buses' own coordinates, and warnings."""
    path = Path(path)
    grid = read_ascii_grid(path)
    places = {bus.name: (bus.x, bus.y) for bus in network.buses if bus.x is not None and bus.y is not None}
    edges = (*network.edges, *(new.edge for new in options.new_lines))
    lines = [edge for edge in edges if edge.can_fail]
    shares = {
        line.name: _shares_by_intensity(grid, places[line.from_bus], places[line.to_bus])
        for line in lines
        if line.from_bus in places and line.to_bus in places
    }
    warnings = []
    if unplaced := [line.name for line in lines if line.name not in shares]:
        warnings.append(
            f"{path.name} cannot be read along {len(unplaced):,} of {counted(len(lines), 'line')} "
            f"({listed(unplaced, NAMES_SHOWN)}), because their buses have no coordinates. They get {FALLBACK}. "
            "Give the buses coordinates with Buscoords in the master file."
        )
    if shares and not any(shares.values()):
        warnings.append(_missed_feeder(path, grid, list(places.values())))
    elif missed := [name for name, line_shares in shares.items() if sum(line_shares.values()) < 1 - 1e-9]:
        warnings.append(
            f"{path.name} misses all or part of {len(missed):,} of {counted(len(lines), 'line')} "
            f"({listed(missed, NAMES_SHOWN)}), which lie outside it or on cells with no data. "
            f"What it misses gets {FALLBACK}."
        )
    pieces = ((name, share, intensity) for name in shares for intensity, share in shares[name].items())
    return tuple(pieces), tuple(warnings)


def _shares_by_intensity(grid: AsciiGrid, start: Point, end: Point) -> dict[float, float]:
    """The share of a straight line that lies under each intensity, cut exactly at the cells' borders."""
    cell_counts = np.array(grid.values.shape[::-1])
    first, last = (np.array([start, end]) - (grid.west, grid.south)) / (grid.cell_width, grid.cell_height)
    crossings = [np.array([0.0, 1.0])]
    for begin, finish, cell_count in zip(first, last, cell_counts, strict=True):
        low, high = np.clip(sorted((begin, finish)), 0, cell_count)
        if low < high:
            crossings.append((np.arange(np.ceil(low), np.floor(high) + 1) - begin) / (finish - begin))
    cuts = np.unique(np.concatenate(crossings))
    middles = first + np.outer((cuts[:-1] + cuts[1:]) / 2, last - first)
    inside = ((middles >= 0) & (middles <= cell_counts)).all(axis=1)
    columns, rows = np.minimum(middles[inside].astype(int), cell_counts - 1).T
    shares: dict[float, float] = defaultdict(float)
    for intensity, share in zip(grid.values[rows, columns], np.diff(cuts)[inside], strict=True):
        if not np.isnan(intensity):
            shares[float(intensity)] += float(share)
    return shares


def _missed_feeder(path: Path, grid: AsciiGrid, places: list[Point]) -> str:
    (west, south), (east, north) = np.min(places, axis=0), np.max(places, axis=0)
    return (
        f"{path.name} misses the feeder, so every line gets {FALLBACK}. The grid spans x {grid.west:.8g} to "
        f"{grid.east:.8g} and y {grid.south:.8g} to {grid.north:.8g}; the buses span x {west:.8g} to "
        f"{east:.8g} and y {south:.8g} to {north:.8g}. Export the grid in the buses' coordinate system, "
        "with data over the feeder."
    )

"""Checks the coordinate system that a workbook names against the model's coordinates."""

from collections.abc import Mapping
from statistics import median_low

from dss_ordgdp.grid import Network
from dss_ordgdp.grid.projection import Point, Projection
from dss_ordgdp.settings.numbers import BadValue
from dss_ordgdp.workbook.cells.findings import Findings
from dss_ordgdp.workbook.cells.tables import Row

_MARGIN_DEGREES = 1.0  # a utility keeps one zone for a territory that runs over its border
_MOST_STRETCH = 2.0  # a line that winds is longer than it is drawn, but not this much
_DATUMS_LIKE_GPS = ("WGS 84", "NAD83", "ETRS89", "GDA", "NZGD2000", "SIRGAS", "RGF93")


def check_coordinate_system(typed: str, network: Network, row: Row, findings: Findings) -> None:
    try:
        projection = Projection(typed)
    except BadValue as error:
        row.fault("value", str(error))
        return
    given = {bus.name: (bus.x, bus.y) for bus in network.buses if bus.x is not None and bus.y is not None}
    places = {bus: point for bus, point in given.items() if point != (0, 0)}
    if not (points := places.values()):
        findings.warn(
            "The setting Coordinate system has no effect: the model has no bus coordinates. "
            "Load them with Buscoords in the master file."
        )
        return
    x, y = median_low(x for x, _ in points), median_low(y for _, y in points)
    ((longitude, latitude),) = projection.in_degrees([(x, y)])
    if not projection.covers((longitude, latitude), _MARGIN_DEGREES):
        row.fault(
            "value",
            f"the feeder, at x {x:,.10g} and y {y:,.10g}, is outside the area of {projection.name}. "
            "Check the zone, whether the code is for feet or metres, and that x is east and y is north",
        )
        return
    findings.assume(
        f"Bus coordinates are in {projection.name}, which puts the feeder at latitude {latitude:.3f} "
        f"and longitude {longitude:.3f}."
    )
    if not 1 / _MOST_STRETCH < (stretch := _stretch(network, places, projection)) < _MOST_STRETCH:
        findings.warn(
            f"In {projection.name}, lines are {stretch:.3g} times as long as they are drawn, so the feeder may be "
            "in the wrong place. Check whether the setting Coordinate system is for feet or for metres (a metre "
            "is 3.28 feet), and the lines' unit of length."
        )
    if not projection.datum.startswith(_DATUMS_LIKE_GPS):
        findings.warn(
            f"The datum {projection.datum} is converted with no downloaded correction grid, so positions in "
            "upgrades.geojson can be 10 m or more out. Export the coordinates in a newer system to avoid that."
        )


def _stretch(network: Network, places: Mapping[str, Point], projection: Projection) -> float:
    """The usual line's length over the distance between its ends."""
    lines = [edge for edge in network.edges if edge.miles > 0 and places.keys() >= set(edge.ends)]
    if not lines:
        return 1.0
    drawn = projection.miles_between([places[e.from_bus] for e in lines], [places[e.to_bus] for e in lines])
    ratios = [line.miles / miles for line, miles in zip(lines, drawn, strict=True) if miles > 0]
    return median_low(ratios or [1.0])

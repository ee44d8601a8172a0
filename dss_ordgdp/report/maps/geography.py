"""Where on the globe the buses are, if that is known, and the upgrades as GeoJSON."""

import json
import math
from statistics import median

import numpy as np

from dss_ordgdp.grid import Network, Plan, Study
from dss_ordgdp.grid.projection import Point, Projection
from dss_ordgdp.report.facts.purchases import Purchase

GEOJSON_FORMAT = 1
DEGREE_DECIMALS = 8  # about a millimetre
MILES_PER_DEGREE = 69.1
INHABITED_LATITUDES = (-60.0, 84.0)
OPEN_SEA_DEGREES = 3.0  # around (0, 0), where drawings begin and no feeder lies
WIDEST_DEGREES = 3.0
WIDEST_UNCONFIRMED_DEGREES = 0.5  # where no line's length can confirm the scale
LENGTH_TOLERANCE = 5.0


def given_places(network: Network) -> dict[str, Point]:
    """The buses' own coordinates, without a (0, 0) far from all others, which stands for "unknown"."""
    places = {
        bus.name: (bus.x, bus.y)
        for bus in network.buses
        if bus.x is not None and bus.y is not None and math.isfinite(bus.x + bus.y)
    }
    others = {name: place for name, place in places.items() if place != (0, 0)}
    if len(others) > 2:
        points = np.array(list(others.values()))
        if np.hypot(*points.T).min() > 5 * np.ptp(points, axis=0).max():
            return others
    return places


def is_geographic(network: Network) -> bool:
    """Read as degrees, the coordinates must give a feeder-sized place and the lines' stated lengths."""
    places = given_places(network)
    if len(set(places.values())) < 2:
        return False
    points = np.array(list(places.values()))
    longitudes, latitudes = points.T
    if (
        np.abs(longitudes).max() > 180
        or not INHABITED_LATITUDES[0] <= latitudes.min() <= latitudes.max() <= INHABITED_LATITUDES[1]
        or np.abs(points).max(axis=1).min() < OPEN_SEA_DEGREES
    ):
        return False
    width_degrees = float(np.ptp(points, axis=0).max())
    drawn_over_stated = [
        drawn / edge.miles
        for edge in network.edges
        if edge.miles > 0 and not edge.length_assumed and edge.from_bus in places and edge.to_bus in places
        if (drawn := _miles_between(places[edge.from_bus], places[edge.to_bus])) > 0
    ]
    if not drawn_over_stated:
        return width_degrees <= WIDEST_UNCONFIRMED_DEGREES
    to_scale = 1 / LENGTH_TOLERANCE <= median(drawn_over_stated) <= LENGTH_TOLERANCE
    return to_scale and width_degrees <= WIDEST_DEGREES


def _miles_between(one: Point, other: Point) -> float:
    east = (one[0] - other[0]) * math.cos(math.radians(one[1]))
    return MILES_PER_DEGREE * math.hypot(east, one[1] - other[1])


def places_in_degrees(study: Study) -> dict[str, Point]:
    """Longitude and latitude by bus. Empty unless the coordinates are those, or their system is named."""
    places = given_places(study.network)
    if not study.coordinate_system or not places:
        return places if is_geographic(study.network) else {}
    converted = Projection(study.coordinate_system).in_degrees(list(places.values()))
    return {
        bus: (round(longitude, DEGREE_DECIMALS), round(latitude, DEGREE_DECIMALS))
        for bus, (longitude, latitude) in zip(places, converted, strict=True)
        if math.isfinite(longitude + latitude) and places[bus] != (0, 0)
    }


def shown_name(bought: Purchase, network: Network) -> str:
    """What sits on a load is named for that load, which the planner may have given a better name."""
    return (bought.kind.sits_on == "load" and network.load[bought.name].display_name) or bought.name


def upgrades_geojson(plan: Plan, purchases: list[Purchase], places: dict[str, Point]) -> bytes:
    features = [
        {
            "type": "Feature",
            "geometry": _geometry(bought, places),
            "properties": {
                "kind": bought.kind.key,
                "name": bought.name,
                "display_name": shown_name(bought, plan.study.network),
                "project": bought.project,
                "description": bought.items[0].description,
                "quantity": bought.items[0].quantity,
                "unit": bought.items[0].unit,
                "cost": bought.cost,
                "currency": plan.study.currency,
            },
        }
        for bought in purchases
    ]
    collection = {"type": "FeatureCollection", "format": GEOJSON_FORMAT, "features": features}
    return json.dumps(collection, indent=1).encode("ascii")


def _geometry(bought: Purchase, places: dict[str, Point]) -> dict[str, object] | None:
    """None where the buses have no coordinates: a position is never made up."""
    if bought.bus is not None:
        return {"type": "Point", "coordinates": places[bought.bus]} if bought.bus in places else None
    segments = [
        (places[edge.from_bus], places[edge.to_bus])
        for edge in bought.edges
        if edge.from_bus in places and edge.to_bus in places
    ]
    if not segments:
        return None
    if bought.kind.sits_on == "end":
        return {"type": "Point", "coordinates": np.mean(segments[0], axis=0).tolist()}
    return {"type": "MultiLineString", "coordinates": segments}

"""Bus coordinates in miles. Models do not state their unit, so the lines' own lengths tell it."""

from dataclasses import dataclass

import numpy as np

from dss_ordgdp.grid import Network

_TO_SCALE = 0.25  # typical error of the logarithm of a line's length, beyond which a map is a diagram


@dataclass(frozen=True)
class MapInMiles:
    places: dict[str, tuple[float, float]]
    to_scale: bool
    miles_per_unit: tuple[float, float]  # of x and of y


def map_in_miles(network: Network) -> MapInMiles | None:
    """None where no line has both a length and two distinct ends on the map."""
    places = {bus.name: (bus.x, bus.y) for bus in network.buses if bus.x is not None and bus.y is not None}
    lines = [
        edge
        for edge in network.edges
        if edge.miles > 0
        and edge.from_bus in places
        and places.get(edge.to_bus) not in (None, places[edge.from_bus])
        if not edge.secondary and not edge.has_switch
    ]
    if not lines:
        return None
    spans = np.array([np.subtract(places[edge.to_bus], places[edge.from_bus]) for edge in lines])
    log_miles = np.log([edge.miles for edge in lines])
    fits = []
    for stretch in _stretches(np.array(list(places.values()))):
        log_scales = log_miles - np.log(np.hypot(*(spans * stretch).T))
        middle = np.median(log_scales)
        fits.append(
            (
                float(np.mean(np.abs(log_scales - middle))),
                float(np.median(np.abs(log_scales - middle))),
                stretch * np.exp(middle),
            )
        )
    _, error, (x_miles, y_miles) = min(fits, key=lambda fit: fit[0])
    in_miles = {bus: (x * x_miles, y * y_miles) for bus, (x, y) in places.items()}
    return MapInMiles(in_miles, error <= _TO_SCALE, (float(x_miles), float(y_miles)))


def _stretches(points: np.ndarray) -> list[np.ndarray]:
    """Plane coordinates; and where they could be degrees, longitude on either axis."""
    middle = np.median(points, axis=0)
    stretches = [np.ones(2)]
    for latitude in (1, 0):
        if abs(middle[latitude]) < 85 and abs(middle[1 - latitude]) <= 180:
            stretches.append(np.where(np.arange(2) == latitude, 1.0, np.cos(np.radians(middle[latitude]))))
    return stretches

"""From a named coordinate system, such as a state plane, to longitude and latitude."""

import contextlib
import re
from collections.abc import Iterator, Sequence
from typing import Any

from dss_ordgdp.settings.numbers import MILES_IN, BadValue
from dss_ordgdp.settings.words import simplified

Point = tuple[float, float]
_GEOJSON_SYSTEM = "EPSG:4326"


class Projection:
    """Raises `BadValue` unless `typed` is the code or the exact name of a system for maps."""

    def __init__(self, typed: str) -> None:
        code = re.fullmatch(r"(?:(EPSG|ESRI)\W*)?(\d{4,6})", typed, re.IGNORECASE)
        with _offline_pyproj() as pyproj:
            self._system: Any = None
            with contextlib.suppress(pyproj.exceptions.CRSError):
                if code:
                    self._system = pyproj.CRS.from_authority((code[1] or "EPSG").upper(), code[2])
                elif not re.search(r"[=\[{]", typed):
                    self._system = pyproj.CRS.from_user_input(typed)
            names = [] if self._system is None else [self._system.name]
            with contextlib.suppress(pyproj.exceptions.CRSError):
                names += self._system.to_wkt("WKT1_ESRI").split('"')[1:2] if names else []  # as ArcGIS has it
        # PROJ answers a name with its nearest match, which can be on another continent.
        if not (names and (code or simplified(typed) in map(simplified, names))):
            raise BadValue(
                f"'{typed}' is no coordinate system that we know. Type its EPSG code, which your GIS shows "
                "in the layer's properties, such as EPSG:2274"
            )
        if not (self._system.is_projected or self._system.is_geographic):
            raise BadValue(f"{self.name} has no east and north. Type the code of the map's own system")
        with _offline_pyproj() as pyproj:
            try:
                self._to_degrees = pyproj.Transformer.from_crs(self._system, _GEOJSON_SYSTEM, always_xy=True)
            except pyproj.exceptions.ProjError:
                raise BadValue(
                    f"{self.name} cannot be turned into longitude and latitude. Type the code of one zone, "
                    "such as EPSG:32616"
                ) from None

    @property
    def name(self) -> str:
        return str(self._system.name)

    @property
    def datum(self) -> str:
        return str(self._system.geodetic_crs.name)

    def in_degrees(self, points: Sequence[Point]) -> list[Point]:
        """Longitude and latitude; infinite for a point that is off the globe."""
        with _offline_pyproj():
            longitudes, latitudes = self._to_degrees.transform([x for x, _ in points], [y for _, y in points])
        return list(zip(longitudes, latitudes, strict=True))

    def miles_between(self, starts: Sequence[Point], ends: Sequence[Point]) -> list[float]:
        """On the ground, for each pair of the system's own points; NaN where one is off the globe."""
        columns = (*zip(*self.in_degrees(starts), strict=True), *zip(*self.in_degrees(ends), strict=True))
        return [metres * MILES_IN["m"] for metres in self._system.get_geod().inv(*columns)[2]]

    def covers(self, place: Point, margin_degrees: float) -> bool:
        """Whether a longitude and latitude lie where the system is meant to be used."""
        area = self._system.area_of_use
        west, south, east, north = area.bounds if area else (-180, -90, 180, 90)
        width = east - west + 360 * (east < west)  # an area can cross the 180th meridian
        return bool(
            abs(place[0]) <= 180
            and (place[0] - west + margin_degrees) % 360 <= width + 2 * margin_degrees
            and south - margin_degrees <= place[1] <= north + margin_degrees
        )


@contextlib.contextmanager
def _offline_pyproj() -> Iterator[Any]:
    """PROJ would download datum grids where PROJ_NETWORK, or the calling program, allows it."""
    import pyproj  # slow, and most studies name no system

    was_enabled = pyproj.network.is_network_enabled()
    pyproj.network.set_network_enabled(False)
    try:
        yield pyproj
    finally:
        pyproj.network.set_network_enabled(was_enabled)

"""GeoJSON from projected coordinates, against the projections' textbook formulas."""

import json
import math

import openpyxl
import pyproj
import pytest
from scipy.integrate import quad

import dss_ordgdp
from dss_ordgdp.errors import InputError
from dss_ordgdp.grid.projection import Projection
from dss_ordgdp.opendss import read_feeder
from tests.workbook.samples import FEEDER, fresh_book, put, read

RADIUS_M, FLATTENING, US_FOOT_M = 6378137.0, 1 / 298.257222101, 1200 / 3937  # GRS 80
E = math.sqrt(FLATTENING * (2 - FLATTENING))
KNOXVILLE = [(-83.92, 35.96), (-83.9, 35.97)]
MODEL = """new circuit.gis bus1=sub basekv=12.47
new line.trunk bus1=sub bus2=end length=1.3 units=mi
new load.town bus1=end kv=12.47 kw=90
set voltagebases=[12.47]
calcvoltagebases
buscoords xy.csv
"""


def tennessee_ft(longitude, latitude):
    """Lambert's conformal cone, with the constants of Tennessee's state plane of 1983."""

    def m(degrees):
        return math.cos(math.radians(degrees)) / math.sqrt(1 - (E * math.sin(math.radians(degrees))) ** 2)

    def t(degrees):
        e_sine = E * math.sin(math.radians(degrees))
        return math.tan(math.radians(45 - degrees / 2)) * ((1 + e_sine) / (1 - e_sine)) ** (E / 2)

    south, north, origin = 35.25, 36 + 25 / 60, 34 + 20 / 60
    n = math.log(m(south) / m(north)) / math.log(t(south) / t(north))
    r, r0 = (RADIUS_M * m(south) / n * (t(degrees) / t(south)) ** n for degrees in (latitude, origin))
    turn = n * math.radians(longitude + 86)
    return (600_000 + r * math.sin(turn)) / US_FOOT_M, (r0 - r * math.cos(turn)) / US_FOOT_M


def utm_m(latitude):
    """On a zone's central meridian, the northing is the scaled arc from the equator."""
    arc, _ = quad(lambda at: (1 - (E * math.sin(at)) ** 2) ** -1.5, 0, math.radians(latitude))
    return 500_000, 0.9996 * RADIUS_M * (1 - E**2) * arc


def model(folder, project, places):
    points = (project(*place) for place in places)
    rows = (f"{bus},{x:.3f},{y:.3f}\n" for bus, (x, y) in zip(("sub", "end"), points, strict=True))
    (folder / "xy.csv").write_text("".join(rows))
    (folder / "Master.dss").write_text(MODEL)
    return folder / "Master.dss"


def metres_apart(one, other):
    """At most: a degree of longitude is taken at its length on the equator."""
    return math.radians(math.dist(one, other)) * RADIUS_M


def test_a_state_plane_feeders_geojson_lands_within_a_metre(tmp_path, executor):
    master = model(tmp_path, tennessee_ft, KNOXVILLE)
    book = fresh_book(tmp_path, read_feeder(master, executor).network)
    put(book, "Settings", "Coordinate system", Value=2274)
    put(book, "Scenarios", 2, Scenario="Ice", Damaged_lines="trunk")
    book.save(tmp_path / "study.xlsx")
    dss_ordgdp.plan(master, tmp_path / "plan", study=tmp_path / "study.xlsx", scenarios=0, ac="off", jobs=1)
    (feature,) = json.loads((tmp_path / "plan" / "upgrades.geojson").read_bytes())["features"]
    for found, known in zip(feature["geometry"]["coordinates"][0], KNOXVILLE, strict=True):
        assert metres_apart(found, known) < 1


def test_utm_lands_within_a_metre():
    (found,) = Projection("EPSG:26917").in_degrees([utm_m(35.2)])
    assert metres_apart(found, (-81, 35.2)) < 1


@pytest.fixture(scope="module")
def knoxville(tmp_path_factory, executor):
    folder = tmp_path_factory.mktemp("knoxville")
    network = read_feeder(model(folder, tennessee_ft, KNOXVILLE), executor).network
    fresh_book(folder, network)

    def study_in(system):
        book = openpyxl.load_workbook(folder / "fresh.xlsx")
        put(book, "Settings", "Coordinate system", Value=system)
        return read(book, folder, network)

    return study_in


@pytest.mark.parametrize(
    ("system", "words"),
    [
        ("EPSG:32136", "feet or metres"),
        ("EPSG:4326", "outside the area"),
        ("Tennessee", "no coordinate system that we know"),
        ("EPSG:99999", "no coordinate system that we know"),
        ("EPSG:5703", "no east and north"),
    ],
)
def test_a_wrong_system_is_refused_with_its_cell(knoxville, system, words):
    with pytest.raises(InputError, match=rf"'Settings', cell C\d+.*{words}"):
        knoxville(system)


def test_the_study_says_where_the_system_puts_the_feeder(knoxville):
    assert "latitude 35.960 and longitude -83.920" in " ".join(
        knoxville("nad83 / tennessee (ftUS)").assumptions
    )
    assert "NAD27 is converted with no" in " ".join(knoxville("EPSG:2204").warnings)


def test_a_system_with_no_coordinates_is_a_warning(tmp_path):
    book = fresh_book(tmp_path)
    put(book, "Settings", "Coordinate system", Value="epsg 2274")
    assert "no bus coordinates" in " ".join(read(book, tmp_path, FEEDER).warnings)


def test_proj_is_offline_even_where_the_caller_allows_downloads(monkeypatch):
    made, from_crs = [], pyproj.Transformer.from_crs

    def watched(*arguments, **keywords):
        made.append(pyproj.network.is_network_enabled())
        return from_crs(*arguments, **keywords)

    monkeypatch.setattr(pyproj.Transformer, "from_crs", watched)
    pyproj.network.set_network_enabled(True)
    try:
        Projection("EPSG:4326").in_degrees(KNOXVILLE)  # which needs no grid in any case
        assert (made, pyproj.network.is_network_enabled()) == ([False], True)
    finally:
        pyproj.network.set_network_enabled(None)

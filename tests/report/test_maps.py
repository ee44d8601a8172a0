import json
import math
from dataclasses import replace

import pytest

from dss_ordgdp.grid import Bus, Network
from dss_ordgdp.report import plan_files
from dss_ordgdp.report.facts.cases import GRID_SUPPLY, ISLAND_SUPPLY, NO_SUPPLY, list_cases
from dss_ordgdp.report.maps.bus_places import lay_out
from dss_ordgdp.report.maps.geography import is_geographic
from tests.report.plans import COST, moved, random_tree, small_plan, small_study

NETWORK = small_study().network


def in_tennessee(bus):
    """A hundred drawing units are about a mile."""
    return (-84 + bus.x / 5600, 36 + bus.y / 6900)


def with_network(plan, network):
    return replace(plan, study=replace(plan.study, network=network))


def test_supply_is_traced_through_ties_switches_and_islands():
    letters = {NO_SUPPLY: "-", GRID_SUPPLY: "G", ISLAND_SUPPLY: "I"}
    supply = ["".join(letters[state] for state in case.bus_supply) for case in list_cases(small_plan())]
    assert supply == ["GGGGGG", "GGGGGG", "GGIIGI", "G--I--", "GG----"]


def test_a_single_phase_generator_does_not_light_other_phases():
    plan = small_plan()
    design = replace(plan.solution.design, generator_kw={"clinic": (110, 0, 0)})
    case = list_cases(replace(plan, solution=replace(plan.solution, design=design)))[2]
    assert (case.bus_supply[2], case.bus_supply[5], case.shed_for) == (ISLAND_SUPPLY, NO_SUPPLY, {})


@pytest.mark.parametrize(
    ("place", "expected"),
    [
        (in_tennessee, True),
        (lambda bus: (0, 0) if bus.name == "e" else in_tennessee(bus), True),
        (lambda bus: in_tennessee(bus)[::-1], False),
        (lambda bus: (bus.x, bus.y), False),
        (lambda bus: (10 + bus.x / 10, 20 + bus.y / 10), False),
        (lambda bus: (10 + bus.x / 200, 20 + bus.y / 200), False),
        (lambda bus: (bus.x / 6900, bus.y / 6900), False),
        (lambda bus: (None, None), False),
    ],
)
def test_drawing_coordinates_are_not_taken_for_degrees(place, expected):
    assert is_geographic(moved(NETWORK, place)) is expected


def test_geojson_holds_each_upgrade_and_makes_up_no_position():
    assert "upgrades.geojson" not in plan_files(small_plan())
    network = moved(NETWORK, lambda bus: (None, None) if bus.name == "c" else in_tennessee(bus))
    features = json.loads(plan_files(with_network(small_plan(), network))["upgrades.geojson"])["features"]
    geometry = {feature["properties"]["kind"]: feature["geometry"] for feature in features}
    assert sum(feature["properties"]["cost"] for feature in features) == COST
    assert geometry["hardening"]["coordinates"][0] == [[-84, 36], [-84 + 1 / 56, 36]]
    assert geometry["switches"]["coordinates"] == pytest.approx([-84 + 1.5 / 56, 36 + 0.5 / 69])
    assert geometry["generators"] is None


def test_a_large_feeder_with_no_coordinates_gets_a_place_for_each_bus():
    layout = lay_out(random_tree(5000))
    assert len(set(layout.places.values())) == 5000
    assert "schematic" in layout.note


def test_missing_coordinates_are_filled_in_and_given_ones_kept():
    network = moved(NETWORK, lambda bus: (None, None) if bus.name in ("b", "e") else (bus.x, bus.y))
    layout = lay_out(replace(network, buses=(*network.buses, Bus("detached"))))
    assert (layout.places["c"], layout.places["b"]) == ((300, 0), pytest.approx((200, 0)))
    assert 0 < math.dist(layout.places["e"], layout.places["b"]) < 30
    assert len(set(layout.places.values())) == 7
    assert "(3)" in layout.note
    assert layout.miles_from_source["e"] == 3


def test_a_feeder_of_one_bus():
    assert lay_out(Network("one", (Bus("only"),), (), (), ())).places == {"only": (0, 0)}

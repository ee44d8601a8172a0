"""The ways in which a substation is drawn, and the feeders and breakers that each comes to."""

import math
from dataclasses import replace

import pytest

from dss_ordgdp.grid import Bus, Device, Edge, Load, Network, Source
from dss_ordgdp.grid.devices import feeder_heads, place_devices
from dss_ordgdp.grid.feeders import NO_FEEDER, feeder_of_buses

KV_LN = {"h": 39.8, "m": 19.9}  # by the first letter of a bus; all others are at 7.2 kV


def line(ends, feet=0, device=None, phases=(0, 1, 2)):
    """`ends` is such as `a-b`, and also the name."""
    devices = (Device(f"{device}.{ends}", device, 1),) if device else ()
    return Edge(ends, *ends.split("-"), phases, miles=feet / 5280, can_fail=feet > 0, devices=devices)


def bank(ends, rating_kw=5000):
    return Edge(ends, *ends.split("-"), (0, 1, 2), rating_kw, "transformer")


def network_of(edges):
    """The first bus is the source, and each whose name starts with `town` has a load."""
    names = dict.fromkeys(bus for edge in edges for bus in (edge.from_bus, edge.to_bus))
    return Network(
        "drawn",
        tuple(Bus(name, kv_ln=KV_LN.get(name[0], 7.2)) for name in names),
        tuple(edges),
        tuple(Load(name, name, (10.0, 0.0, 0.0)) for name in names if name.startswith("town")),
        (Source("grid", edges[0].from_bus, (math.inf,) * 3),),
    )


def feeders(bus, *towns, device="relay"):
    """Each with a breaker of no length, and then a mile of line."""
    return [e for n in towns for e in (line(f"{bus}-out{n}", 0, device), line(f"out{n}-town{n}", 5280))]


MAIN = [bank("hv-lv"), line("lv-bus", 0, "relay")]
BARE = [line("bus-town1", 5280), line("bus-town2", 5280)]
# The edges, the feeders with load, and the lines that get a breaker.
DRAWINGS = {
    "main breaker": ([*MAIN, *feeders("bus", 1, 2)], "bus-out1 bus-out2", ""),
    "plain switches": ([*MAIN, *feeders("bus", 1, 2, device="switch")], "bus-out1 bus-out2", ""),
    "only a main breaker": ([*MAIN, *BARE], "bus-town1 bus-town2", "bus-town1 bus-town2"),
    "short feeders": (
        [*MAIN, line("bus-town1", 200), line("bus-town2", 200)],
        "bus-town1 bus-town2",
        "bus-town1 bus-town2",
    ),
    "isolators round the main": (
        [
            bank("hv-lv"),
            line("lv-a", 0, "switch"),
            line("a-b", 0, "relay"),
            line("b-bus", 0, "switch"),
            *BARE,
        ],
        "bus-town1 bus-town2",
        "bus-town1 bus-town2",
    ),
    "bus duct": ([bank("hv-lv"), line("lv-bus", 30), *feeders("bus", 1, 2)], "bus-out1 bus-out2", "lv-bus"),
    "cable to the switchgear": (
        [bank("hv-lv"), line("lv-a", 0, "relay"), line("a-bus", 300), *feeders("bus", 1, 2)],
        "bus-out1 bus-out2",
        "",
    ),
    "bus section breaker": (
        [*MAIN, *feeders("bus", 1), line("bus-far", 0, "relay"), *feeders("far", 2, 3)],
        "bus-out1 far-out2 far-out3",
        "",
    ),
    "two banks in parallel": (
        [*MAIN, bank("hv-lv2"), line("lv2-bus", 0, "relay"), *feeders("bus", 1, 2)],
        "bus-out1 bus-out2",
        "",
    ),
    "breaker, then a fork at the first pole": (
        [bank("hv-lv"), line("lv-a", 0, "relay"), line("a-bus", 150), *BARE],
        "lv-a",
        "",
    ),
    "feeder regulators, breaker and fork": (
        [bank("hv-a"), replace(bank("a-lv"), kind="regulator"), MAIN[1], *BARE],
        "lv-bus",
        "",
    ),
    "bus regulators": (
        [bank("hv-a"), replace(bank("a-lv"), kind="regulator"), MAIN[1], *feeders("bus", 1, 2)],
        "bus-out1 bus-out2",
        "",
    ),
    "one of two feeders forks at its breaker": ([*MAIN, *BARE, *feeders("lv", 3)], "lv-bus lv-out3", ""),
    "laterals and a capacitor at the breaker": (
        [
            *MAIN,
            line("bus-town1", 5280),
            line("bus-town2", 900, "fuse"),
            line("bus-town3", 900, phases=(0,)),
            line("bus-capacitor", 900),
        ],
        "lv-bus",
        "",
    ),
    "transmission with its breaker": (
        [line("h0-h1", 5280, "relay"), line("h1-h2", 5280), bank("h2-lv"), *feeders("lv", 1)],
        "lv-out1",
        "",
    ),
    "transmission with none": (
        [line("h0-h1", 5280), line("h1-h2", 5280), bank("h2-lv"), *feeders("lv", 1)],
        "lv-out1",
        "h0-h1",
    ),
    "substation on a 34.5 kV line": (
        [line("m0-m1", 5280, "relay"), bank("m1-lv"), *feeders("lv", 1, 2)],
        "lv-out1 lv-out2",
        "",
    ),
    "step-down on a 34.5 kV feeder": (
        [line("m0-m1", 5280, "relay"), bank("m1-bus", 250), *BARE],
        "m0-m1",
        "",
    ),
    "two feeders in a closed loop": (
        [*MAIN, *feeders("bus", 1, 2), line("town1-town2", 5280)],
        "bus-out1 bus-out2",
        "",
    ),
}


@pytest.mark.parametrize("drawing", DRAWINGS)
@pytest.mark.parametrize("backwards", [False, True])
def test_feeders_and_assumed_breakers(drawing, backwards):
    edges, names, assumed = DRAWINGS[drawing]
    network = network_of(edges)
    if backwards:
        turned = (
            replace(
                e,
                from_bus=e.to_bus,
                to_bus=e.from_bus,
                devices=tuple(replace(device, terminal=2) for device in e.devices),
            )
            for e in reversed(edges)
        )
        network = replace(network, edges=tuple(turned))
    placed = place_devices(network)
    feeder_of = feeder_of_buses(placed)
    assert {feeder_of[load.bus] for load in placed.loads} == set(names.split())
    assert {e.name for e in placed.edges for d in e.devices if d.origin == "assumed"} == set(assumed.split())
    heads = feeder_heads(network)
    assert {heads[name] for name in names.split()} == {2 if backwards else 1}
    assert all(placed.edge[name].has_device_at(terminal) for name, terminal in heads.items())
    assert (place_devices(placed), feeder_heads(placed)) == (placed, heads)


def test_load_in_a_substation_is_on_no_feeder():
    network = network_of([line("h0-h1", 5280), bank("h1-town0"), line("town0-town1", 5280)])
    feeder_of = feeder_of_buses(place_devices(network))
    assert (feeder_of["town0"], feeder_of["town1"]) == (NO_FEEDER, "town0-town1")


def test_a_line_of_no_length_that_a_storm_names_gets_a_breaker():
    network = network_of([line("sub-a"), line("a-town", 5280)])
    assert (feeder_heads(network), feeder_heads(place_devices(network, {"sub-a"}))) == (
        {"a-town": 1},
        {"sub-a": 1},
    )

"""One tiny feeder for each way in which a circuit can be misread."""

import functools
import json
import math
from dataclasses import replace
from pathlib import Path

import pytest
from pytest import approx

from dss_ordgdp.opendss import element_of, read_feeder
from tests.opendss.plain_engine import drawn_kw, load_in_plain_engine

TRAPS = Path(__file__).parent / "traps"
KV_LN = 12.47 / math.sqrt(3)


@pytest.fixture(scope="module")
def read(executor):
    return functools.cache(lambda name: read_feeder(TRAPS / f"{name}.dss", executor))


def says(sentences, *words):
    return any(all(word in sentence for word in words) for sentence in sentences)


@pytest.mark.parametrize("name", sorted(path.stem for path in TRAPS.glob("*.dss")))
def test_graph_agrees_with_plain_opendss(read, name, tmp_path):
    feeder = read(name)
    network = feeder.network
    engine = load_in_plain_engine(feeder.files, tmp_path)
    assert json.loads(json.dumps(feeder.summary(), allow_nan=False))["buses"] == engine.Circuit.NumBuses()
    connected = network.connected_loads()
    for load in network.loads:
        expected_kw = load.total_kw if load in connected else 0
        assert sum(drawn_kw(engine, f"load.{load.name}")) == approx(expected_kw, rel=0.02, abs=0.05), (
            load.name
        )
    for bus in engine.Circuit.AllBusNames():
        engine.Circuit.SetActiveBus(bus)
        assert network.bus[bus].kv_ln == approx(engine.Bus.kVBase()), bus
    for edge in network.edges:
        assert engine.Circuit.SetActiveElement(element_of(edge)) >= 0
        assert all(set(edge.phases) <= set(network.bus[bus].phases) for bus in edge.ends)


@pytest.mark.parametrize(
    "name",
    ["banks", "neutrals", "open_delta_regulators", "open_wye_open_delta", "series_elements", "split_phase"],
)
@pytest.mark.parametrize("opening", ["Disable Line.trunk", "Open Line.trunk 2"])
def test_a_feeder_reads_the_same_when_it_is_dead(read, executor, tmp_path, name, opening):
    (tmp_path / "dead.dss").write_text(f'Redirect "{TRAPS / name}.dss"\n{opening}', encoding="utf-8")
    live, feeder = read(name).network, read_feeder(tmp_path / "dead.dss", executor)
    dead = feeder.network
    assert dead.loads == live.loads
    assert not dead.connected_loads()
    assert {e.name: e.phases for e in dead.edges} == {e.name: e.phases for e in live.edges}
    for bus in (bus for bus in live.buses if bus.phases):
        assert dead.bus[bus.name] == replace(bus, kv_ln=approx(bus.kv_ln, rel=0.01))
    engine = load_in_plain_engine(feeder.files, tmp_path / "plan", *feeder.files.close_commands["trunk"])
    assert -engine.Circuit.TotalPower()[0] == approx(sum(load.total_kw for load in live.loads), rel=0.05)


def test_a_model_that_disabled_lines_make_singular_is_repaired(public_data, executor, tmp_path):
    master = public_data / "feeders" / "ieee" / "37Bus" / "ieee37.dss"
    repaired = 0
    for number in range(2, 12):
        (tmp_path / "cut.dss").write_text(f'Redirect "{master}"\nDisable Line.L{number}\nSolve')
        feeder = read_feeder(tmp_path / "cut.dss", executor)
        repaired += says(feeder.assumptions, "opened at both ends")
        assert feeder.summary()["open_ties"] == [f"l{number}"]
        assert all(map(math.isfinite, load_in_plain_engine(feeder.files, tmp_path).Circuit.AllBusVMag()))
    assert repaired


def test_a_fuse_that_blows_with_no_damage_is_named(read):
    feeder = read("blown_fuse")
    assert says(feeder.warnings, "trip", "fuse.small")
    assert feeder.network.edge["lateral"].normally_open


def test_split_phase_secondary_belongs_to_its_primary_phase(read):
    network = read("split_phase").network
    assert network.load["lights"].kw == (0, 0, 2)
    assert network.load["range"].kw == (0, 0, 6)
    pole, drop = network.edge["transformer.pole"], network.edge["drop"]
    assert (pole.phases, pole.rating_kw, pole.balance_limit, pole.secondary) == ((2,), 70, 1, True)
    assert (drop.phases, drop.secondary, drop.can_fail) == ((2,), True, False)
    assert drop.rating_kw == approx(200 * 0.24, rel=0.01)
    assert (network.bus["house"].phases, network.bus["house"].nodes) == ((2,), ())
    assert network.edge["trunk"].can_fail


def test_phase_to_phase_transformer_needs_both_phases(read):
    network = read("split_phase").network
    assert network.load["farm"].kw == (5, 5, 0)
    across = network.edge["transformer.across"]
    assert (across.phases, across.rating_kw) == ((0, 1), 35)


def test_load_connections(read):
    loads = read("load_connections").network.load
    assert {name: load.kw for name, load in loads.items()} == {
        "across": (0, 50, 50),
        "wye_across": (30, 0, 30),
        "delta_to_ground": (0, 30, 0),
        "delta": approx((30, 30, 30)),
        "two": (25, 25, 0),
        "by_kva": approx((80, 0, 0)),
        "allocated": approx((0, 0, 45)),
    }
    assert loads["across"].kvar == (0, 20, 20)


def test_open_wye_open_delta_feeds_three_phases_from_two(read):
    feeder = read("open_wye_open_delta")
    network = feeder.network
    assert network.load["pump"].kw == approx((0, 15, 15))
    assert [network.edge[name].phases for name in ("transformer.lighting", "transformer.power", "drop")] == [
        (1,),
        (2,),
        (1, 2),
    ]
    assert network.bus["pump"].nodes == ()
    assert says(feeder.assumptions, "open-delta", "transformer.power")


def test_open_delta_regulators_and_their_jumper_carry_three_phases(read):
    feeder = read("open_delta_regulators")
    edge, bus = feeder.network.edge, feeder.network.bus
    assert [edge[name].phases for name in ("transformer.ab", "common", "transformer.cb")] == [
        (0,),
        (1,),
        (2,),
    ]
    assert edge["transformer.ab"].kind == "regulator"
    assert edge["transformer.ab"].rating_kw == approx(1000 / math.sqrt(3))
    assert (edge["common"].can_fail, edge["common"].miles) == (False, 0)
    assert (edge["transformer.step"].rating_kw, edge["transformer.step"].balance_limit) == (600, 0.15)
    assert (bus["e"].nodes, bus["e"].grounded, bus["a"].grounded) == ((1, 2, 3), False, True)
    assert feeder.summary()["loops"] == 0


def test_banks_and_three_windings(read):
    feeder = read("banks")
    edge, bus = feeder.network.edge, feeder.network.bus
    assert [edge[f"transformer.r{phase}"].kind for phase in "abc"] == ["regulator"] * 3
    assert [edge[f"transformer.u{phase}"].phases for phase in "abc"] == [(0,), (1,), (2,)]
    assert (bus["d"].nodes, bus["d"].grounded, bus["d"].kv_ln) == ((1, 2, 3), False, approx(2.4, rel=0.01))
    second, third = edge["transformer.three"], edge["transformer.three#3"]
    assert (second.to_bus, second.rating_kw) == ("m", approx(400))
    assert (third.to_bus, third.rating_kw) == ("t", approx(400 / 3))
    assert feeder.network.load["low"].kw == (0, 20, 0)
    assert feeder.summary()["loops"] == 0


def test_series_elements_are_edges_and_the_rest_is_named(read):
    feeder = read("series_elements")
    edge = feeder.network.edge
    assert set(edge) == {"trunk", "reactor.limiter", "capacitor.series", "autotrans.auto"}
    assert (edge["reactor.limiter"].kind, edge["reactor.limiter"].rating_kw) == ("other", math.inf)
    assert edge["capacitor.series"].rating_kw == approx(250 * KV_LN)
    assert set(feeder.left_out) == {"isource.injection", "transformer.spare"}
    assert says(feeder.warnings, "left out", "isource.injection")


def test_neutrals_are_not_phases(read):
    feeder = read("neutrals")
    network = feeder.network
    assert network.edge["four"].phases == (0, 1, 2)
    assert network.load["m"].kw == (0, 20, 0)
    assert "line.neutral" in feeder.left_out
    assert [network.bus[name].grounded for name in "mfg"] == [True, False, True]


def test_phases_follow_the_conductors_not_the_text(read):
    network = read("neutrals").network
    assert network.edge["coded"].phases == (0, 1, 2)
    assert network.bus["c"].nodes == (2, 3, 1)
    assert network.load["c"].kw == (0, 0, 10)


@pytest.mark.parametrize("name", ["near", "far", "disabled", "controlled", "locked", "recloser"])
def test_each_form_of_open_switch_is_a_tie_that_can_be_closed(read, name, tmp_path):
    feeder = read("open_switches")
    edge = feeder.network.edge[name]
    assert (edge.has_switch, edge.normally_open, edge.phases) == (True, True, (0, 1, 2))
    assert feeder.network.bus[name].kv_ln == approx(KV_LN)
    engine = load_in_plain_engine(feeder.files, tmp_path, *feeder.files.close_commands[name])
    assert sum(drawn_kw(engine, f"load.{name}")) == approx(10, rel=0.01)


def test_stub_to_a_dummy_bus_and_unfed_loads_are_named(read):
    feeder = read("open_switches")
    assert not feeder.network.edge["stub"].normally_open
    assert says(feeder.warnings, "dummy bus", "stub")
    assert says(feeder.warnings, "not connected", "(6: near, far, disabled, controlled, locked and 1 more)")
    assert (feeder.summary()["load_kw"], feeder.summary()["connected_load_kw"]) == (90, 30)


def test_odd_ties(read):
    feeder = read("odd_ties")
    network = feeder.network
    assert "different phases" in feeder.left_out["line.crossed"]
    assert network.edge["wide"].phases == network.bus["q"].phases == (1,)
    assert network.edge["idle"].normally_open
    assert says(feeder.warnings, "restores nothing", "(idle)")
    assert network.bus["future"].kv_ln == approx(KV_LN)
    assert feeder.summary()["buses"] == len(network.buses) - 1
    assert (network.edge["one_open"].phases, network.edge["one_open"].normally_open) == ((0, 2), False)
    assert says(feeder.warnings, "not connected", "wrong_phase")


def test_phases_and_bases_reach_dead_sections(read):
    network = read("dead_section").network
    assert network.load["dead"].kw == (0, 5, 0)
    assert network.load["island"].kw == (0, 0, 3)
    assert network.edge["island"].phases == (0, 1, 2)
    assert [network.bus[name].kv_ln for name in "qxjy"] == approx([KV_LN, 0.12, KV_LN, 0.12], rel=0.01)


def test_sources_and_loops(read):
    feeder = read("sources")
    assert {s.name: (s.kind, s.firm, s.capacity_kw) for s in feeder.network.sources} == {
        "vsource.source": ("grid", True, (math.inf,) * 3),
        "vsource.second": ("grid", True, (math.inf,) * 3),
        "generator.diesel": ("generator", False, approx((100, 100, 100))),
        "pvsystem.roof": ("pv", False, (0, 50, 0)),
        "storage.battery": ("storage", False, approx((30, 30, 30))),
    }
    assert feeder.summary()["loops"] == 2  # the ring and the path between the sources, but not the twin
    assert says(feeder.warnings, "2 closed loops")


def test_lengths(read):
    feeder = read("lengths")
    edge = feeder.network.edge
    for name in ("metric", "unitless", "from_code", "from_geometry", "unit_forgotten", "switched"):
        assert (edge[name].miles, edge[name].can_fail) == (approx(1), True), name
        assert edge[name].length_assumed == (name == "unitless")
    assert (edge["switch"].miles, edge["switch"].can_fail, edge["switch"].has_switch) == (0, False, True)
    assert edge["switched"].has_switch
    assert says(feeder.assumptions, "kft", "(unitless)")


def test_a_line_like_another_has_its_unit_construction_and_switch(read):
    edge = read("like").network.edge
    miles = {"like_coded": 3, "like_metric": 1, "like_a_copy": 2, "own_unit": 0.5, "copied_code": 4}
    assert {name: edge[name].miles for name in miles} == approx(miles)
    assert {name for name in edge if edge[name].underground} == {"cable", "like_cable", "copied_code"}
    assert {name for name in edge if edge[name].has_switch} == {"switch", "like_switch"}
    assert not any(line.length_assumed for line in edge.values())


def test_a_unit_that_the_engine_ignores_is_pointed_out(read):
    feeder = read("like")
    assert feeder.network.edge["spelt_out"].miles == approx(1)
    assert says(feeder.warnings, "OpenDSS ignores", "(spelt_out)")


def test_ratings_and_line_codes(read):
    feeder = read("lengths")
    assert feeder.network.edge["trunk"].rating_kw == approx(300 * KV_LN)
    assert feeder.network.edge["unrated"].rating_kw == math.inf
    assert says(feeder.assumptions, "no limit", "unrated")
    assert says(feeder.assumptions, "600 A", "unitless")
    assert feeder.line_codes == {"three": 3, "one": 1, "bare": 3}


def test_underground_only_where_the_model_says_so(read):
    feeder = read("underground")
    buried = {edge.name for edge in feeder.network.edges if edge.underground}
    assert buried == {"by_type", "by_code", "by_geometry", "by_cable"}
    assert {edge.name for edge in feeder.network.edges if edge.can_fail} == {"trunk", "unsaid"}
    assert feeder.likely_underground == ("unsaid",)
    assert says(feeder.warnings, "cable", "unsaid")


def test_multipliers_and_odd_loads(read):
    feeder = read("multipliers")
    growth = 1.025**3
    assert {load.name: load.total_kw for load in feeder.network.loads} == approx(
        {
            "variable": 150 * growth,
            "fixed": 300 * growth,
            "exempt": 300 * growth,
            "growing": 150 * 1.1 * 1.2 * 1.2,
            "zero": 0,
        }
    )
    negative = feeder.network.sources[-1]
    assert (negative.name, negative.firm) == ("load.negative", False)
    assert says(feeder.warnings, "Negative", "load.negative")
    assert says(feeder.warnings, "0 kW", "zero")
    assert says(feeder.assumptions, "LoadMult of 0.5")
    assert "load.off" in feeder.left_out


def test_missing_and_wrong_voltage_bases_are_mended(read):
    assert says(read("banks").assumptions, "no voltage bases", "12.47, 4.16, 2.4 kV")
    feeder = read("wrong_bases")
    assert feeder.network.bus["shop"].kv_ln == approx(0.48 / math.sqrt(3))
    assert feeder.network.bus["late"].kv_ln == approx(KV_LN)
    assert says(feeder.assumptions, "voltage base", "shop", "late")
    assert read("split_phase").files.setup == ()


def test_low_voltage_feeder_is_not_a_secondary(read):
    network = read("low_voltage_50_hz").network
    assert network.edge["street"].can_fail
    assert not any(edge.secondary for edge in network.edges)


def test_50_hz_does_not_outlive_its_model(executor):
    names = ("low_voltage_50_hz", "trunk")
    feeders = [read_feeder(TRAPS / f"{name}.dss", executor) for name in names]
    assert [feeder.summary()["frequency_hz"] for feeder in feeders] == [50, 60]

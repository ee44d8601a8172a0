import contextlib
import copy
import math
import random

import pytest

import dss_ordgdp
from dss_ordgdp.algorithms import solve
from dss_ordgdp.errors import InputError, NoDesignError
from dss_ordgdp.pipeline.inputs import first_problem
from dss_ordgdp.rdt import read_rdt
from dss_ordgdp.verifier import verify
from tests.rdt_samples import sample, written


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le"])
def test_per_unit_becomes_kw(tmp_path, encoding):
    study = read_rdt(written(tmp_path, encoding=encoding))
    assert study.network.load["hospital"].kw == (20, 20, 20)
    assert study.network.sources[0].capacity_kw == (math.inf,) * 3
    assert [(edge.rating_kw, edge.balance_limit) for edge in study.network.edges] == [(1000, 0.15), (1000, 1)]
    assert solve(first_problem(study)).cost == 40


def test_can_harden_false_beats_a_price_and_the_chance_constraint_is_the_risk(tmp_path):
    document = sample()
    document["lines"][1]["can_harden"] = False
    assert solve(first_problem(read_rdt(written(tmp_path, document)))).cost == pytest.approx(50.09)
    document["chance_constraint"] = 0.5
    assert solve(first_problem(read_rdt(written(tmp_path, document)))).cost == 0


@pytest.mark.parametrize(("unit", "scale"), [("PU", 1), ("mw", 100), ("kW", 100_000)])
def test_the_same_feeder_in_another_unit_gives_the_same_plan(tmp_path, unit, scale):
    document = sample()
    del document["lines"][1]["harden_cost"]
    for line in document["lines"]:
        line["capacity"] *= scale
    document["loads"][0]["max_real_phase"] = [0.0002 * scale] * 3
    document["generators"][1] |= {"max_microgrid": scale, "microgrid_cost": 150 / scale}
    study = read_rdt(written(tmp_path, document), unit)
    assert study.network.load["hospital"].kw == (20, 20, 20)
    assert [edge.rating_kw for edge in study.network.edges] == [1000, 1000]
    assert solve(first_problem(study)).cost == pytest.approx(50.09)
    assert study.warnings == ()


def test_an_assumed_unit_is_stated_with_the_load_that_it_comes_to(tmp_path):
    (warning,) = read_rdt(written(tmp_path)).warnings
    assert "per unit of 100 MVA, its load is 60 kW" in warning
    with pytest.raises(InputError, match="--rdt-unit GW"):
        read_rdt(written(tmp_path), "GW")


def test_a_cost_of_1e30_is_not_on_offer(tmp_path):
    document = sample()
    trunk = document["lines"][1]
    document["lines"].append(trunk | {"id": "spare", "is_new": True, "construction_cost": 1e30})
    document["scenarios"][0]["disable_lines"] = ["spare"]
    trunk |= {"harden_cost": 1e30, "switch_cost": 1e30, "construction_cost": 1e30}
    del document["generators"][1]["microgrid_fixed_cost"]
    study = read_rdt(written(tmp_path, document), "pu")
    assert not (study.options.sections or study.options.new_lines or study.options.switch_costs)
    assert solve(first_problem(study)).cost == pytest.approx(150 * 0.0006)
    assert "not on offer: spare" in study.warnings[0]


@pytest.mark.parametrize("key", ["microgrid_cost", "max_microgrid"])
def test_a_generator_with_no_price_or_no_size_is_not_on_offer(tmp_path, key):
    document = sample()
    del document["generators"][1][key]
    study = read_rdt(written(tmp_path, document), "pu")
    assert study.options.sites == ()
    assert "not on offer: diesel" in study.warnings[0]


@pytest.mark.parametrize(
    ("key", "cost", "words"),
    [
        ("disabled_lines", 40, ""),
        ("hardened_disabled_lines", 0, "RDT itself counts it as damaged: trunk in scenario 2"),
        ("misspelt_lines", 0, "No damage is assumed in 1 scenario"),
    ],
)
def test_damage_is_read_or_its_absence_is_explained(tmp_path, key, cost, words):
    document = sample()
    document["scenarios"][1] = {"id": "2", key: ["trunk"]}
    study = read_rdt(written(tmp_path, document), "pu")
    assert solve(first_problem(study)).cost == cost
    assert words in " ".join(study.warnings)


def test_every_fault_is_named_with_its_place(tmp_path):
    document = sample()
    document["lines"][1]["node2_id"] = "nowhere"
    document["scenarios"][1]["disable_lines"] = ["trunc"]
    document["buses"].append({"id": "town"})
    with pytest.raises(InputError) as raised:
        read_rdt(written(tmp_path, document))
    for words in (
        'lines[1].node2_id: there is no bus "nowhere"',
        'scenarios[1]: there is no line "trunc"',
        "used 2",
    ):
        assert words in str(raised.value)


def test_broken_json_is_named_by_line(tmp_path):
    (tmp_path / "case.json").write_text('{\n"buses": [,]}', encoding="utf-8")
    with pytest.raises(InputError, match="line 2, column 11"):
        read_rdt(tmp_path / "case.json")


def _places(node):
    children = node.items() if isinstance(node, dict) else enumerate(node) if isinstance(node, list) else ()
    for key, child in children:
        yield node, key
        yield from _places(child)


@pytest.mark.parametrize("seed", range(4))
def test_a_mangled_file_gives_a_plan_or_a_message(tmp_path, seed):
    rng, solved = random.Random(seed), 0
    junk = [
        None,
        "",
        "town",
        "1,5",
        -1,
        0,
        1,
        1e-12,
        1e9,
        1e308,
        math.nan,
        math.inf,
        True,
        False,
        [],
        {},
        [[]],
        10**400,
    ]
    for _ in range(100):
        document = sample()
        for _ in range(rng.choice([1, 1, 2])):
            node, key = rng.choice(list(_places(document)))
            if rng.random() < 0.25:
                del node[key]
            else:
                node[key] = copy.deepcopy(rng.choice(junk))
        with contextlib.suppress(InputError, NoDesignError):
            case = first_problem(read_rdt(written(tmp_path, document)))
            verify(case, solve(case))
            solved += 1
    assert 0 < solved < 100


def test_the_unit_is_a_keyword_and_the_assumed_one_is_a_warning(tmp_path):
    path = written(tmp_path)
    assumed, named = (dss_ordgdp.plan(path, tmp_path / str(unit), rdt_unit=unit) for unit in (None, "MW"))
    assert any("--rdt-unit" in warning for warning in assumed.warnings)
    assert not any("--rdt-unit" in warning for warning in named.warnings)

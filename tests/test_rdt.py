import contextlib
import copy
import math
import random

import pytest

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

import math

import numpy as np
import pytest

from dss_ordgdp.grid.arrays import NetworkArrays
from dss_ordgdp.operation.shed_reasons import limits_that_shed
from tests.small_problems import line, load


@pytest.mark.parametrize(
    ("limits", "supply_kw", "expected"),
    [
        ({"balance_limit": 0.15}, math.inf, "the phase balance of sa"),
        ({"rating_kw": 20}, math.inf, "the rating of sa"),
        ({}, 20, "the size of unit"),
        ({}, math.inf, None),
    ],
)
def test_the_limit_that_sheds_a_load_is_named(limits, supply_kw, expected):
    loads = [load("a"), load("a", (15, 0, 0), name="house")]
    network, served = NetworkArrays({"s": 0, "a": 1}, [line("sa", **limits)], loads), np.array([True, False])
    found = limits_that_shed(network, np.ones(1, bool), served, ~served, {"unit": ("s", (supply_kw,) * 3)})
    assert {limit: network.loads_named(off) for limit, off in found.items()} == (
        {expected: ("house",)} if expected else {}
    )

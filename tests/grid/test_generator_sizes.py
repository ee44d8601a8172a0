import itertools
import random

import pytest

from dss_ordgdp.grid import GeneratorUnit
from dss_ordgdp.grid.generator_sizes import cheapest_set, essential_units


@pytest.mark.parametrize("seed", range(20))
def test_the_cheapest_set_is_that_of_all_counts_with_or_without_idle_units(seed):
    rng = random.Random(seed)
    catalog = tuple(
        GeneratorUnit(kw, kw * rng.choice([8, 10, 10, 13]))
        for kw in sorted(rng.sample([25, 50, 75, 100, 160], 4))
    )
    wanted_kw, most_kw = rng.uniform(10, 200), rng.choice([310, 1000])
    sums = [
        [
            sum(n * getattr(unit, part) for n, unit in zip(counts, catalog, strict=True))
            for part in ("kw", "cost")
        ]
        for counts in itertools.product(range(9), repeat=4)
    ]
    least = min(cost for kw, cost in sums if wanted_kw <= kw <= most_kw)
    for units in (catalog, essential_units(catalog)):
        found = cheapest_set(units, wanted_kw, most_kw)
        assert found.cost == least == sum(unit.cost * count for unit, count in found.units)
        assert wanted_kw <= found.kw <= most_kw

"""What pricing and the operating plans do only on large models, forced on small ones."""

import itertools

import pytest

from dss_ordgdp.algorithms import solve
from dss_ordgdp.formulation.layout import layout_for
from dss_ordgdp.grid import Design
from dss_ordgdp.operation import operate, operating_plans, pricing
from dss_ordgdp.operation.state import to_operation
from dss_ordgdp.verifier import operation_faults, verify
from tests.small_problems import line, load, problem, site

SIZES_KW = (97, 89, 83, 71, 61, 53, 43, 37, 29, 13, 7)


@pytest.mark.parametrize("rating_kw", [6, 96, 186.5, 269, 300, 582])
def test_bundling_loads_first_changes_no_verdict(rating_kw, monkeypatch):
    """The line must be filled to within half a kW, which bundles often cannot do where single loads can."""
    monkeypatch.setattr(pricing, "_BUNDLED_FROM_LOADS", 0)
    loads = [load("a", (kw, 0, 0), critical=False, name=f"of_{kw}") for kw in SIZES_KW]
    case = problem([line("sa", rating_kw=rating_kw)], loads, other_share=(rating_kw - 0.4) / sum(SIZES_KW))
    layout, (scenario,) = layout_for(case, Design()), case.scenarios
    choice, damage = layout.nothing(), layout.damage(scenario)
    sums = {sum(some) for count in range(12) for some in itertools.combinations(SIZES_KW, count)}
    state = pricing.Pricer(layout).exact(choice, damage).state
    assert (state is not None) == (rating_kw in sums)
    if state:
        assert not operation_faults(
            case, Design(), scenario, to_operation(layout, choice.bought, damage, state)
        )


def test_plans_that_are_not_polished_meet_the_same_storms(monkeypatch):
    loads = [load("a", (kw,) * 3, critical=False, name=f"of_{kw}") for kw in SIZES_KW[:6]]
    case = problem([line("sa", rating_kw=300)], loads, [["sa"], []], sites=[site("a")])
    attempts, attempt = [], pricing.Pricer.attempt
    monkeypatch.setattr(pricing.Pricer, "attempt", lambda *given: attempts.append(given) or attempt(*given))
    solution = solve(case)
    attempts.clear()
    polished, tried = operate(case, solution.design), len(attempts)
    monkeypatch.setattr(operating_plans, "_POLISHED_UP_TO", 0)
    rough = operate(case, solution.design)
    assert len(attempts) == tried > 0
    assert [plan.excused for plan in rough] == [plan.excused for plan in polished] == [False, False]
    verify(case, solve(case))

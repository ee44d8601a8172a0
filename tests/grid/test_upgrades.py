"""A design as single upgrades, which can be added and dropped."""

from types import SimpleNamespace

import numpy as np
import pytest

from dss_ordgdp.ac.redesign.changes import describe_changes
from dss_ordgdp.formulation.layout import Choice, Layout
from dss_ordgdp.grid import KINDS, Design, Upgrade
from dss_ordgdp.grid.reduction import reduce_graph
from dss_ordgdp.storage.plan_folder import load_plan
from dss_ordgdp.verifier import design_faults
from tests.field_problems import field_problem
from tests.random_problems import random_problem
from tests.storage.test_release_2 import STORED


@pytest.mark.parametrize("make", [random_problem, field_problem])
@pytest.mark.parametrize("seed", range(20))
def test_each_upgrade_leaves_and_comes_back_at_its_own_cost(make, seed):
    problem = make(seed)
    layout, options = Layout(problem, reduce_graph(problem)), problem.options
    bought = layout.on_offer & (np.random.default_rng(seed).random(len(layout.price)) < 0.7)
    design = layout.design(Choice(bought, layout.largest_sizes_kw(bought)))
    upgrades, cost = design.upgrades(options), layout.cost(layout.choice(design))
    assert design.cost(options) == pytest.approx(cost)
    assert Design().plus(*(upgrade.part for upgrade in upgrades)) == design
    assert design.without(*(upgrade.part for upgrade in upgrades)) == Design()
    for upgrade in upgrades:
        rest = design.without(upgrade.part)
        assert rest.cost(options) == pytest.approx(cost - upgrade.cost)
        assert rest.plus(upgrade.part) == design


def test_a_tie_is_one_bundle_with_its_switches_and_a_treatment_replaces_another():
    plan = load_plan(STORED / "plan")
    design, options = plan.solution.design, plan.study.options
    assert {label: len(bundle) for label, bundle in design.bundles(options).items()} == {
        "harden park": 1,
        "new line causeway": 3,
        "switch exit": 1,
        "switch shore": 2,
        "generator depot diesel": 1,
        "backup radio": 1,
    }
    hardening = KINDS["hardening"]
    stronger = Upgrade(hardening, "park", hardening.offers(options)["park"], variant=1)
    assert design.plus(stronger.part).treatments == {"park1": "steel poles", "park2": "steel poles"}


@pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
def test_the_verifier_refuses_each_kind_where_it_is_not_on_offer(kind):
    """A design's cost passes over such a name, so nothing else would notice it."""
    is_by_name = isinstance(getattr(Design(), kind.field), dict)
    design = Design(**{kind.field: {"nowhere": (1, 1, 1)} if is_by_name else frozenset({"nowhere"})})
    assert "nowhere" in " ".join(design_faults(field_problem(0), design))


def test_the_changes_of_a_redesign_name_each_upgrade_once():
    plan = load_plan(STORED / "plan")
    design, options = plan.solution.design, plan.study.options
    bundles = design.bundles(options)

    def changes(before, after):
        outcomes = [SimpleNamespace(operation=o, sizes_kw={}) for o in plan.solution.operations]
        return describe_changes(plan.problem, before, SimpleNamespace(design=after, outcomes=outcomes), {})

    labels = ("harden park", "new line causeway", "switch shore", "backup radio")
    less = design.without(*(upgrade.part for label in labels for upgrade in bundles[label]))
    added = ["Harden park by tree work", "Build causeway", "Fit a switch to shore", "Give radio a backup"]
    assert [change.partition(",")[0] for change in changes(less, design)] == added
    dropped = ["hardening of park", "new line causeway", "switch on shore", "backup for radio"]
    assert list(changes(design, less)) == [f"No longer needed: {what}." for what in dropped]
    bare_line = design.without(*(switch.part for switch in bundles["new line causeway"][1:]))
    assert changes(design, bare_line) == ("No longer needed: switch on causeway.",)

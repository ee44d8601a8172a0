"""What operating plans do only where there are many feeders, each shown without a solver."""

from dataclasses import replace
from itertools import pairwise

from dss_ordgdp.formulation.layout import layout_for
from dss_ordgdp.grid import Design, Device
from dss_ordgdp.grid.reduction import reduce_graph
from dss_ordgdp.operation.constructive import construct
from tests.small_problems import line, load, problem

FEEDERS = "abcdefghijklmno"


def constructed(case):
    layout = layout_for(case, Design())
    choice, damage = layout.nothing(), layout.damage(case.scenarios[0])
    return layout, construct(layout, choice, damage, layout.standing(choice.bought, damage))


def tie(ends):
    return line(ends, has_switch=True, normally_open=True)


def test_a_dark_stretch_of_feeders_is_fed_from_both_its_ends():
    ties = [tie(one + other) for one, other in pairwise(FEEDERS)]
    heads = [line("s" + name) for name in FEEDERS]
    case = problem([*heads, *ties], map(load, FEEDERS), [["sb", "sc", "sd", "se"]], normal_day=True)
    layout, state = constructed(case)
    assert layout.edges_named(state.closed & layout.normally_open) == ["ab", "bc", "de", "ef"]


def test_an_overload_is_shed_on_the_feeder_that_can_spare_it():
    def homes(bus, count, kw):
        return [replace(load(bus, (kw,) * 3, False, f"{bus}{k}"), feeder=bus) for k in range(count)]

    edges = [line("sa", rating_kw=100.0), line("sb"), tie("ab")]
    loads = homes("a", 4, 25.0) + homes("b", 10, 6.0)  # the smallest loads go first, as a rule
    case = problem(edges, loads, [["sb"]], normal_day=True, shares_by="feeder", other_share=0.5)
    assert constructed(case)[1].met


def test_a_fused_lateral_is_one_line_unless_a_switch_could_split_it():
    fuse = (Device("fuse.f", "fuse", 1),)
    edges = [
        line("sa", devices=fuse, can_fail=True),
        *(line(ends, can_fail=True) for ends in ("ab", "bc", "bd")),
    ]
    case = problem(edges, map(load, "abcd"), normal_day=True, rules="field")
    assert reduce_graph(case).merged_into == dict.fromkeys(("sa", "ab", "bc", "bd"), "sa")
    split = replace(case, options=replace(case.options, switch_costs={"ab": 1.0}))
    assert reduce_graph(split).merged_into == {"sa": "sa"} | dict.fromkeys(("ab", "bc", "bd"), "ab")

from dataclasses import replace

import pytest

from dss_ordgdp.grid import Design, NewLine, Operation, Section, Solution
from dss_ordgdp.verifier import VerificationError, lossless_flows, verify
from tests.small_problems import line, load, problem, site

# The grid feeds a and b. The storm takes out bc, so a generator carries c. The tie sb stays open.
PROBLEM = problem(
    [
        line("st", kind="transformer", balance_limit=0.15),
        line("ta", rating_kw=25),
        line("ab"),
        line("bc"),
        line("cd"),
    ],
    [load("a"), load("b", critical=False), load("c"), load("d", (3, 0, 0), critical=False)],
    [["ab", "bc"]],
    {"ab": 20},
    {"tb": 7},
    [NewLine(line("tb", normally_open=True), 5)],
    [site("c", max_kw=20), site("b")],
    normal_day=True,
)
DESIGN = Design(
    frozenset({"ab"}), frozenset({"tb"}), frozenset({"tb"}), {"gen_c": (10, 10, 10), "gen_b": (30, 0, 0)}
)
OPERATION = Operation(
    "1",
    shed=frozenset({"at_d"}),
    dispatch_kw={"grid": (20, 20, 20), "gen_c": (10, 10, 10)},
    other_served=30 / 33,
)
SOLUTION = Solution(DESIGN, (OPERATION,), 20 + 5 + 7 + 130 + 130, 100)


def operated(**changes):
    return replace(SOLUTION, operations=(replace(OPERATION, **changes),))


def dispatched(**outputs):
    return operated(dispatch_kw=OPERATION.dispatch_kw | outputs)


def designed(**changes):
    design = replace(DESIGN, **changes)
    return replace(
        SOLUTION, design=design, cost=design.cost(PROBLEM.options) if "ab" not in design.switches else 0
    )


def test_a_sound_plan_passes():
    verify(PROBLEM, SOLUTION)
    flows_kw = lossless_flows(PROBLEM, DESIGN, PROBLEM.scenarios[0], OPERATION)
    assert flows_kw == {"st": (20, 20, 20), "ta": (20, 20, 20), "ab": (10, 10, 10), "cd": (0, 0, 0)}


@pytest.mark.parametrize(
    ("broken", "fault"),
    [
        (dispatched(grid=(20, 20, 19)), "supply and load differ"),
        (dispatched(grid=(20, 20, float("nan"))), "supply and load differ"),
        (dispatched(grid=(30, 30, 30), gen_c=(0, 0, 0)), "supply and load differ"),
        (designed(hardened=frozenset()), "supply and load differ"),
        (designed(generator_kw={"gen_c": (10, 10, 9)}), "gen_c cannot supply 10 kW on phase c"),
        (designed(generator_kw={"gen_c": (10, 10, 21)}), "gen_c cannot have 21 kW"),
        (dispatched(grid=(5, 20, 20), gen_b=(15, 0, 0)), "ab flow in opposite directions"),
        (dispatched(grid=(12, 20, 20), gen_b=(8, 0, 0)), "st are out of balance"),
        (operated(closed=frozenset({"tb"}), loop_flows_kw={"tb": (0, 0, 0)}), "tb closes a loop"),
        (operated(closed=frozenset({"tb"}), loop_flows_kw={"tb": (-6, -6, -6)}), "ta is over its rating"),
        (operated(opened=frozenset({"cd"})), "cd is opened, and has no switch"),
        (
            operated(shed=frozenset({"at_c", "at_d"}), dispatch_kw={"grid": (20, 20, 20)}),
            "kW of critical load",
        ),
        (
            operated(shed=frozenset({"at_b", "at_d"}), dispatch_kw={"grid": (10,) * 3, "gen_c": (10,) * 3}),
            "kW of other",
        ),
        (operated(other_served=1.0), "stated share"),
        (operated(excused=True), "the risk allows 0"),
        (replace(operated(excused=True), unfixable=("1",)), "the risk allows 0"),
        (designed(switches=frozenset()), "tie tb has no switch"),
        (designed(switches=frozenset({"tb", "ab"})), "ab cannot get a switch"),
        (designed(hardened=frozenset({"ab", "bc"})), "bc cannot be hardened"),
        (designed(new_lines=frozenset({"tb", "xy"})), "xy is no candidate"),
        (replace(SOLUTION, cost=291), "cost 292, not 291"),
        (replace(SOLUTION, lower_bound=300), "above the cost"),
        (replace(SOLUTION, operations=()), "do not match the scenarios"),
    ],
)
def test_each_way_of_breaking_a_plan_is_caught(broken, fault):
    with pytest.raises(VerificationError, match=fault):
        verify(PROBLEM, broken)


def test_half_a_section_is_refused():
    options = replace(PROBLEM.options, sections=(Section("run", {"ab": 20, "bc": 0}),))
    with pytest.raises(VerificationError, match="partly hardened"):
        verify(replace(PROBLEM, options=options), SOLUTION)

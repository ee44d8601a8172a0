"""Times whole plans of one study under either rules: `python -m benchmarks.whole_plans -h`."""

import argparse
import itertools
import tempfile
import time
from pathlib import Path
from typing import Any

from dss_ordgdp.pipeline.flags import checked_flags, with_flags
from dss_ordgdp.pipeline.inputs import read_inputs
from dss_ordgdp.pipeline.planning import make_plan
from dss_ordgdp.storage.checkpoint import Checkpoint
from dss_ordgdp.storage.folder import write_files
from dss_ordgdp.storage.plan_folder import folder_files
from dss_ordgdp.support.progress import SILENT
from dss_ordgdp.workers import LocalProcesses

from .large_feeder import StepClock
from .measuring import measured, print_header, print_row

COLUMNS = (
    *("rules", "shares by", "before AC", "bound", "gap", "cost", "switches", "AC passes"),
    *("fresh met", "by switching", "fresh AC", "search (s)", "AC (s)", "all (s)", "MB"),
)


def run_plan(master: Path, study: Path, out: Path, given: dict[str, Any]) -> list[str]:
    started, flags = time.monotonic(), checked_flags(given)
    with LocalProcesses(None) as executor:
        inputs, clock = (
            with_flags(read_inputs(master, study, None, executor, SILENT, flags), flags),
            StepClock(),
        )
        planned = make_plan(inputs, "highs", executor, clock, Checkpoint())
    clock.step("Writing")
    write_files(out, folder_files(planned.plan, planned.feeder_tree))
    plan, solution = planned.plan, planned.plan.solution
    assert plan.enforcement and plan.validation and plan.evaluation and solution.lower_bound is not None
    before, fresh = plan.enforcement.paper_cost, plan.evaluation
    cases = [case for case in plan.validation.scenarios if not case.excused]
    return [
        f"{before:,.0f}",
        f"{solution.lower_bound:,.0f}",
        f"{1 - solution.lower_bound / before if before else 0:.2%}",
        f"{solution.cost:,.0f}",
        str(sum(len(solution.design.terminals_of(line)) for line in solution.design.switches)),
        f"{sum(case.verdict == 'pass' for case in cases)} of {len(cases)}",
        f"{fresh.plan.met_share:.1%}",
        *(f"{sample.share:.1%}" if sample else "" for sample in (fresh.switching_alone, fresh.ac)),
        *(f"{s:.0f}" for s in (clock.seconds["search"], clock.seconds["ac"], time.monotonic() - started)),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("master", type=Path)
    parser.add_argument("study", type=Path)
    parser.add_argument("--rules", nargs="+", default=["paper", "field"])
    parser.add_argument("--shares-by", nargs="+", default=["model"])
    parser.add_argument("--set", nargs="*", default=[], metavar="NAME=VALUE", help="other settings")
    parser.add_argument("--keep", type=Path, help="a folder for the plans")
    options = parser.parse_args()
    flags = {"gap": 0.01, "ac": "enforce"} | dict(setting.split("=") for setting in options.set)
    print_header(COLUMNS)
    with tempfile.TemporaryDirectory() as scratch:
        for rules, shares_by in itertools.product(options.rules, options.shares_by):
            out = (options.keep or Path(scratch)) / f"{rules}-{shares_by}"
            given = flags | {"rules": rules, "shares_by": shares_by}
            cells, peak_mb = measured(run_plan, options.master, options.study, out, given)
            print_row([rules, shares_by, *cells, f"{peak_mb:.0f}"])


if __name__ == "__main__":
    main()

"""Times whole plans on one feeder, such as the IEEE 8500-node one: `python -m benchmarks.large_feeder -h`.

The study marks 3 % of the loads as critical, at random, and offers a generator site at each of ten three-phase
buses of the primary: the nearest ones upstream of the largest critical loads.
"""

import argparse
import random
import tempfile
import time
from collections import defaultdict
from pathlib import Path
from typing import Any

import dss_ordgdp
from dss_ordgdp.grid import Network
from dss_ordgdp.grid.supply_tree import SupplyTree
from dss_ordgdp.opendss import read_feeder
from dss_ordgdp.pipeline.flags import with_flags
from dss_ordgdp.pipeline.inputs import read_inputs
from dss_ordgdp.pipeline.planning import make_plan
from dss_ordgdp.storage.checkpoint import Checkpoint
from dss_ordgdp.storage.folder import write_files
from dss_ordgdp.storage.plan_folder import folder_files
from dss_ordgdp.support.progress import SILENT, Progress
from dss_ordgdp.workbook.sheets import SITES
from dss_ordgdp.workbook.writing.books import fresh_content, save, study_book, with_critical_loads
from dss_ordgdp.workers import LocalProcesses

from .measuring import measured, print_header, print_row

CRITICAL_SHARE_OF_LOADS = 0.03
SITE_COUNT = 10
SITE_KW = 3000
FRESH_STORMS, FRESH_SEED = 2000, 1
EVALUATED = ("100 storms", "confidence")
RUNS: dict[str, dict[str, Any]] = {
    "100 storms": {"ac": "check"},
    "100 storms, one job": {"ac": "check", "jobs": 1},
    "1,000 storms": {"ac": "check", "scenarios": 1000},
    "confidence": {"ac": "off", "confidence": 0.95},
    "ratio 0.1, check": {"ac": "check", "hardened_ratio": 0.1, "skip_unfixable": True},
    "ratio 0.1, enforce": {"ac": "enforce", "hardened_ratio": 0.1, "skip_unfixable": True},
}


class StepClock(Progress):
    """Adds up the seconds of the search and of the AC check, going by the pipeline's own step names."""

    def __init__(self) -> None:
        self.seconds: dict[str, float] = defaultdict(float)
        self._stage, self._since = "other", time.monotonic()

    def step(self, text: str) -> None:
        now = time.monotonic()
        self.seconds[self._stage] += now - self._since
        stages = {
            "Planning for": "search",
            "Checking each": "ac",
            "Finding what": "other",
            "Writing": "other",
        }
        self._stage = next((stage for start, stage in stages.items() if text.startswith(start)), self._stage)
        self._since = now


def write_study(master: Path, path: Path) -> None:
    with LocalProcesses(1) as executor:
        network = read_feeder(master, executor).network
    count = max(SITE_COUNT, round(CRITICAL_SHARE_OF_LOADS * len(network.loads)))
    network, _ = with_critical_loads(network, random.Random(0).sample(sorted(network.load), count))
    sites = [
        {"name": f"gen_{bus}", "bus": bus, "max_kw": SITE_KW, "use": True} for bus in _site_buses(network)
    ]
    save(study_book(network, fresh_content(network) | {SITES: sites}, "A benchmark study."), path)


def _site_buses(network: Network) -> list[str]:
    tree, buses = SupplyTree(network), {}
    for load in sorted((load for load in network.loads if load.critical), key=lambda load: -load.total_kw):
        upstream = (network.bus[name] for name in tree.towards_source(load.bus))
        buses[next(bus.name for bus in upstream if len(bus.nodes) == 3)] = None
    return list(buses)[:SITE_COUNT]


def run_plan(master: Path, study: Path, out: Path, flags: dict[str, Any]) -> list[str]:
    clock = StepClock()
    with LocalProcesses(flags.pop("jobs", None)) as executor:
        inputs = with_flags(read_inputs(master, study, None, executor, SILENT), {"gap": 0.01} | flags)
        planned = make_plan(inputs, "highs", executor, clock, Checkpoint())
    write_files(out, folder_files(planned.plan, planned.feeder_tree))
    clock.step("Writing")
    plan, seconds = planned.plan, clock.seconds
    cases = [case for case in plan.validation.scenarios if not case.excused] if plan.validation else []
    return [
        f"{len(plan.scenarios):,}",
        f"{plan.solution.cost:,.0f}",
        f"{plan.solution.gap:.2%}",
        f"{sum(case.verdict == 'pass' for case in cases)} of {len(cases)}" if cases else "",
        *(f"{value:.1f}" for value in (seconds["search"], seconds["ac"], sum(seconds.values()))),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("master", type=Path)
    parser.add_argument("--runs", nargs="*", default=list(RUNS), choices=list(RUNS))
    parser.add_argument("--keep", type=Path, help="a folder for the study and the plans")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        write_study(options.master, folder / "study.xlsx")
        columns = ["run", "storms", "cost", "gap", "AC passes", "search (s)", "AC (s)", "all (s)", "MB"]
        print_header([*columns, "fresh storms met"])
        for name in options.runs:
            cells, peak_mb = measured(
                run_plan, options.master, folder / "study.xlsx", folder / name, dict(RUNS[name])
            )
            met = ""
            if name in EVALUATED:
                met = f"{dss_ordgdp.evaluate(folder / name, scenarios=FRESH_STORMS, seed=FRESH_SEED).met_share:.1%}"
            print_row([name, *cells, f"{peak_mb:.0f}", met])


if __name__ == "__main__":
    main()

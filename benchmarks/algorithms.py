"""Times the algorithms on RDT files or on our rural and urban studies: `python -m benchmarks.algorithms -h`."""

import argparse
import json
import statistics
from dataclasses import replace
from pathlib import Path

from dss_ordgdp.algorithms import Search, solve
from dss_ordgdp.errors import NoDesignError
from dss_ordgdp.grid import Solution
from dss_ordgdp.pipeline.flags import checked_flags, with_flags
from dss_ordgdp.pipeline.inputs import first_problem, read_inputs
from dss_ordgdp.rdt import KW_PER_UNIT
from dss_ordgdp.support.bundled_files import bundled
from dss_ordgdp.support.progress import SILENT
from dss_ordgdp.verifier import verify
from dss_ordgdp.workers import LocalProcesses

from .measuring import measured, print_header, print_row


def run_case(source: Path, algorithm: str, time_limit: float, options: argparse.Namespace) -> Solution | None:
    workbook = source.with_name("study.xlsx") if source.suffix != ".json" else None
    with LocalProcesses(options.jobs) as executor:
        flags = checked_flags(dict(setting.split("=") for setting in options.set))
        inputs = with_flags(read_inputs(source, workbook, None, executor, SILENT, flags), flags)
        problem = first_problem(inputs.study)
        problem = replace(problem, criteria=replace(problem.criteria, risk=options.risk, skip_unfixable=True))
        if options.microgrid_cost is not None:
            sites = tuple(
                replace(s, cost_per_kw=options.microgrid_cost / KW_PER_UNIT) for s in problem.options.sites
            )
            problem = replace(problem, options=replace(problem.options, sites=sites))
        try:
            solution = solve(problem, Search(algorithm, options.gap, time_limit, executor=executor))  # type: ignore[arg-type]
        except NoDesignError:
            return None
    verify(problem, solution)
    return replace(solution, operations=())


def against_reference(solution: Solution, reference: dict | None, gap: float) -> str:
    if reference is None:
        return ""
    known_cost = reference["cost"] or float("inf")
    rounding = 0.005  # the reference has two decimals
    agrees = (
        sorted(solution.unfixable) == sorted(reference["unfixable"])
        and reference["lower_bound"] - rounding <= solution.cost
        and (solution.lower_bound or 0) <= known_cost + rounding
        and (solution.status != "optimal" or solution.cost <= known_cost * (1 + gap))
    )
    return "agrees" if agrees else "DISAGREES"


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "inputs", nargs="*", type=Path, help="RDT files, folders of them, or masters beside a study.xlsx"
    )
    parser.add_argument("--baselines", nargs="*", default=[], help="algorithms to run after auto")
    parser.add_argument(
        "--stop-at", type=float, default=25, help="a baseline's time limit, in multiples of auto's time"
    )
    parser.add_argument(
        "--reference", type=Path, help="JSON with lower_bound, cost and unfixable for each case"
    )
    parser.add_argument(
        "--microgrid-cost", type=float, help="replaces the RDT files' price of generator size"
    )
    parser.add_argument("--set", nargs="*", default=[], metavar="NAME=VALUE", help="such as seed or rules")
    parser.add_argument("--risk", type=float, default=0.0)
    parser.add_argument("--gap", type=float, default=0.001)
    parser.add_argument("--time-limit", type=float, default=600.0)
    parser.add_argument("--jobs", type=int)
    return parser.parse_args()


def main() -> None:
    options = _arguments()
    files = [
        file for path in options.inputs for file in (sorted(path.glob("*.json")) if path.is_dir() else [path])
    ]
    cases = {file.stem: file for file in files} or {
        n: bundled("feeders", n, "Master.dss") for n in ("rural", "urban")
    }
    references = json.loads(options.reference.read_bytes()) if options.reference else {}
    print_header(
        ["case", "algorithm", "status", "cost", "bound", "gap", "seconds", "× auto", "MB", "reference"]
    )
    auto_seconds = []
    for name, source in cases.items():
        for algorithm in ("auto", *options.baselines):
            limit = options.time_limit if algorithm == "auto" else options.stop_at * auto_seconds[-1]
            solution, peak_mb = measured(run_case, source, algorithm, limit, options)
            seconds = solution.seconds if solution else limit
            if algorithm == "auto":
                auto_seconds.append(seconds)
            speed = [f"{seconds:.1f}", f"{seconds / auto_seconds[-1]:.1f}", f"{peak_mb:.0f}"]
            if solution is None:
                print_row([name, algorithm, "no design", "", "", "", *speed, ""])
                continue
            status = "unfinished" if solution.status == "time_limit" else solution.status
            proof = (
                ["", ""] if solution.gap is None else [f"{solution.lower_bound:,.2f}", f"{solution.gap:.3%}"]
            )
            verdict = against_reference(solution, references.get(name), options.gap)
            print_row([name, algorithm, status, f"{solution.cost:,.2f}", *proof, *speed, verdict])
    print(f"\nauto: median {statistics.median(auto_seconds):.1f} s, longest {max(auto_seconds):.1f} s")


if __name__ == "__main__":
    main()

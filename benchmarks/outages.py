"""Times what a finished plan is worth, step by step: `python -m benchmarks.outages PLAN_FOLDER`.

`python -m benchmarks.large_feeder` makes such a folder for the IEEE 8500-node feeder.
"""

import argparse
import time
from pathlib import Path

from dss_ordgdp.outages import appraise, planned_outages
from dss_ordgdp.pipeline.fresh_storms import Sample
from dss_ordgdp.storage.plan_folder import load_plan
from dss_ordgdp.support.progress import Progress
from dss_ordgdp.workers import open_executor

from .measuring import print_header, print_row


class StepTimes(Progress):
    def __init__(self) -> None:
        self.started = self._since = time.monotonic()
        self._text = "Preparing"

    def step(self, text: str) -> None:
        now = time.monotonic()
        print_row([self._text, f"{now - self._since:.1f}"])
        self._text, self._since = text, now


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--storms", type=int, default=Sample.count)
    parser.add_argument("--jobs", type=int, default=2)
    arguments = parser.parse_args()
    plan = load_plan(arguments.folder)
    study, design = plan.study, plan.solution.design
    print_header(["step", "seconds"])
    with open_executor(arguments.jobs, None) as executor:
        times = StepTimes()
        appraise(study, design, arguments.storms, Sample.stream, study.settings.seed, executor, times)
        planned_outages(plan, executor, times)
        times.step("")
        print_row(["in all", f"{time.monotonic() - times.started:.1f}"])


if __name__ == "__main__":
    main()

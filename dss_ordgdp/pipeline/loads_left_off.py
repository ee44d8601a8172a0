"""A share under 100 % lets the cheapest plan give up on a small critical load. A planner must be told."""

from collections import Counter

from dss_ordgdp.grid import Plan
from dss_ordgdp.support.phrases import counted, listed, percent

_OFTEN = 0.1  # of the storms that are met
_LOADS_NAMED = 5


def left_off_warnings(plan: Plan) -> tuple[str, ...]:
    critical = {load.name for load in plan.study.network.loads if load.critical and load.phases}
    met = [operation for operation in plan.solution.operations if not operation.excused]
    times = Counter(load for operation in met for load in sorted(operation.shed & critical))
    often = [f"load {name} in {count:,}" for name, count in times.most_common() if count >= _OFTEN * len(met)]
    if not often:
        return ()
    return (
        f"A Critical share of {percent(plan.study.settings.critical_share)} lets critical loads go without power. "
        f"The plan meets {counted(len(met), 'planned storm')}, but leaves off {listed(often, _LOADS_NAMED)}. "
        "To keep all of them on, set it to 1.",
    )

"""How designs do in storms that they were not planned for."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from dss_ordgdp.ac.context import open_context
from dss_ordgdp.ac.redesign.as_built import as_built, count_passes
from dss_ordgdp.ac.tasks import Tasks
from dss_ordgdp.grid import Design, Evaluation, Plan, Problem, Reliability, SampleShare, Study
from dss_ordgdp.grid.devices import place_devices
from dss_ordgdp.hazards import StormModel
from dss_ordgdp.opendss import ModelFiles
from dss_ordgdp.opendss.simulation.baseline import Baseline
from dss_ordgdp.operation import Operator, Outcome
from dss_ordgdp.outages import appraise
from dss_ordgdp.support.phrases import counted
from dss_ordgdp.support.progress import Progress
from dss_ordgdp.workers import Executor

_Z_95 = 1.959964
_PERCENTILES = {"min": 0, "p5": 5, "p25": 25, "p50": 50, "p75": 75, "p95": 95}
_FAR_UNDER = 0.05
_USUAL_AC_STORMS = 100


@dataclass(frozen=True)
class Sample:
    """Which fresh storms: the first `count` of a random stream that no planning draws from."""

    seed: int
    count: int = 1000
    stream: str = "evaluate"


def wilson_interval(successes: int, trials: int) -> tuple[float, float]:
    """The 95 % interval of a share. Unlike the normal approximation, it holds near 0 and 1."""
    centre = successes + _Z_95**2 / 2
    reach = _Z_95 * math.sqrt(successes * (trials - successes) / trials + _Z_95**2 / 4)
    low, high = ((centre + sign * reach) / (trials + _Z_95**2) for sign in (-1, 1))
    return (low if successes else 0.0, high if successes < trials else 1.0)


def evaluate_design(
    study: Study,
    design: Design,
    sample: Sample,
    solver: str,
    executor: Executor,
    progress: Progress,
    files: ModelFiles | None = None,
    baseline: Baseline | None = None,
) -> Evaluation:
    """`design`, the feeder as it is, and the planner's own design if there is one, on the same storms.

    With `files`, some of the storms that the design meets get an AC check too, as do some backfeeds and islands.
    """
    storms = StormModel(study).draw(sample.count, sample.stream, sample.seed)
    problem = Problem(study.network, study.options, (), study.settings.criteria)

    def outcomes(candidate: Design, label: str, rules: Problem = problem) -> list[Outcome]:
        progress.step(f"Trying {label} in {counted(sample.count, 'fresh storm')}")
        return Operator(rules, candidate, solver).outcomes(storms, executor, progress)

    ours, own = outcomes(design, "the plan"), study.own_design
    as_it_is = ours if design == Design() else outcomes(Design(), "today's feeder")
    switched = ours
    if not problem.has_zones:
        zoned = replace(problem, network=place_devices(study.network), by_switching=True)
        switched = outcomes(design, "the plan by switching alone", zoned)
    ac, any_shares = None, None
    met = tuple(storm for storm, outcome in zip(storms, ours, strict=True) if outcome.met)[
        : ac_storm_count(study)
    ]
    if files and checks_ac(study):
        context = open_context(built := as_built(study), files, executor, baseline)
        tasks = Tasks(context, executor, progress, None)
        no_shares = replace(built.settings, critical_share=0.0, other_share=0.0)
        any_shares = Tasks(
            replace(context, study=replace(built, settings=no_shares)), executor, progress, None
        )
        if met:
            progress.step(f"Checking {counted(len(met), 'fresh storm')} with AC power flow")
            ac = _share(count_passes(study, design, met, tasks, solver, executor), len(met))
    return Evaluation(
        sample.seed,
        _summary(study, design, ours),
        _summary(study, Design(), as_it_is),
        _summary(study, own, outcomes(own, "your own design")) if own else None,
        _share(sum(outcome.met for outcome in switched), len(storms)),
        ac,
        appraise(study, design, sample.count, sample.stream, sample.seed, executor, progress, any_shares),
    )


def checks_ac(study: Study) -> bool:
    """Whether any figure from fresh storms rests on AC power flow."""
    return study.settings.ac != "off" if study.settings.ac_storms is None else study.settings.ac_storms > 0


def ac_storm_count(study: Study) -> int:
    settings = study.settings
    if settings.ac_storms is not None:
        return settings.ac_storms
    return _USUAL_AC_STORMS if settings.rules == "field" and settings.ac != "off" else 0


def _share(count: int, storms: int) -> SampleShare:
    return SampleShare(storms, count / storms, wilson_interval(count, storms))


def _summary(study: Study, design: Design, outcomes: Sequence[Outcome]) -> Reliability:
    count, met = len(outcomes), sum(outcome.met for outcome in outcomes)
    times_off = Counter(load for outcome in outcomes for load in outcome.critical_off)
    return Reliability(
        count,
        met / count,
        wilson_interval(met, count),
        _spread([outcome.critical_served for outcome in outcomes]),
        _spread([outcome.other_served for outcome in outcomes]),
        {
            load.name: 1 - times_off[load.name] / count
            for load in study.network.loads
            if load.critical and load.phases
        },
        design.cost(study.options),
    )


def _spread(shares: list[float]) -> dict[str, float]:
    levels = np.percentile(shares, list(_PERCENTILES.values()), method="lower").tolist()
    return {"mean": float(np.mean(shares))} | dict(zip(_PERCENTILES, levels, strict=True))


def overfit_warnings(plan: Plan) -> tuple[str, ...]:
    if plan.evaluation is None or not plan.study.settings.scenarios:
        return ()
    fresh, confidence = plan.evaluation.plan, plan.study.settings.confidence
    if confidence:
        if fresh.interval[0] >= confidence:
            return ()
        return (
            f"The confidence of {confidence:.1%} was not reached: the plan meets {fresh.met_share:.1%} of fresh "
            f"storms, and may meet as few as {fresh.interval[0]:.1%}. Raise --time-limit, and add --resume.",
        )
    planned = float(np.mean([not operation.excused for operation in plan.solution.operations]))
    if fresh.met_share >= planned - _FAR_UNDER:
        return ()
    return (
        f"The plan meets {planned:.0%} of the {counted(len(plan.scenarios), 'storm')} it was made for, but only "
        f"{fresh.met_share:.0%} of fresh ones. Plan for more storms, or ask for a level with --confidence.",
    )

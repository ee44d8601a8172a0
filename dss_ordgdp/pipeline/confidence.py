"""Adding the storms that a plan fails, until it meets enough fresh ones."""

import math
from dataclasses import dataclass, replace
from itertools import count

from dss_ordgdp.algorithms import Memory, unfixable
from dss_ordgdp.errors import NoDesignError
from dss_ordgdp.grid import Design, Problem, Scenario, Solution, Study
from dss_ordgdp.hazards import StormModel
from dss_ordgdp.operation import Operator
from dss_ordgdp.support.codec import fingerprint

from .fresh_storms import Sample, wilson_interval
from .optimiser import Optimiser

_SAMPLE_SIZES = (2_000, 100_000)
_MOST_ROUNDS = 80
_LEAST_SECONDS = 1.0


@dataclass(frozen=True)
class _Verdicts:
    failed: tuple[int, ...]  # positions in the sample
    hopeless: tuple[int, ...]  # those of them that no purchase can fix


def design_with_confidence(
    study: Study, problem: Problem, optimiser: Optimiser, memory: Memory
) -> tuple[Problem, Solution, Sample]:
    """The grown problem, its solution, and a sample that had no part in making it.

    A design must pass on two samples in a row, so that one lucky draw does not end the search.
    """
    confidence, model = study.settings.confidence, StormModel(study)
    assert confidence
    size = _sample_size(confidence)
    allowed = _allowed_failures(confidence, size)
    solution, passes, hopeless = optimiser.design(problem, memory), 0, []
    for number in count(1):
        sample = Sample(study.settings.seed, size, f"confidence/{number}")
        if number > _MOST_ROUNDS:
            break
        if optimiser.seconds_left < _LEAST_SECONDS:
            optimiser.stop_for_time()
            break
        optimiser.progress.step(f"Confidence, round {number}: trying {size:,} fresh storms")
        storms = model.draw(size, sample.stream)
        verdicts = _judge(problem, solution.design, storms, sample, optimiser)
        passes = passes + 1 if len(verdicts.failed) <= allowed else 0
        if passes == 2:
            break
        hopeless.append(len(verdicts.hopeless))
        fixable = [storms[position] for position in verdicts.failed if position not in verdicts.hopeless]
        _refuse_if_out_of_reach(confidence, hopeless, size, stuck=not passes and not fixable and number > 5)
        if passes or not fixable:
            continue
        room = max(1.0, 0.85 * (allowed - sum(hopeless) / len(hopeless)))
        grown = _with_storms(problem, fixable[: _storms_to_add(problem, solution.design, len(fixable), room)])
        optimiser.progress.step(
            f"Confidence, round {number}: {1 - len(verdicts.failed) / size:.1%} met; "
            f"planning for {len(grown.scenarios):,} storms"
        )
        if grown.excusable > problem.excusable:
            memory.lower_bound = 0.0
        memory.design = None
        if (grown_solution := optimiser.improve(grown, memory)) is None:
            break
        problem, solution = grown, grown_solution
    return problem, solution, sample


def _sample_size(confidence: float) -> int:
    """Enough storms for the interval to reach about a fifth of the way from the target to certainty."""
    return min(_SAMPLE_SIZES[1], max(_SAMPLE_SIZES[0], 100 * math.ceil(confidence / (1 - confidence))))


def _allowed_failures(confidence: float, size: int) -> int:
    allowed = -1
    while wilson_interval(size - allowed - 1, size)[0] >= confidence:
        allowed += 1
    if allowed < 0:
        raise NoDesignError(
            f"--confidence {confidence:g} cannot be shown with {size:,} storms. Ask for 0.9999 or less."
        )
    return allowed


def _judge(
    problem: Problem, design: Design, storms: tuple[Scenario, ...], sample: Sample, optimiser: Optimiser
) -> _Verdicts:
    def compute() -> _Verdicts:
        operator = Operator(replace(problem, scenarios=()), design, optimiser.solver)
        outcomes = operator.outcomes(storms, optimiser.executor, optimiser.progress)
        failed = tuple(position for position, outcome in enumerate(outcomes) if not outcome.met)
        beyond = unfixable(replace(problem, scenarios=tuple(storms[p] for p in failed)), optimiser.search)
        return _Verdicts(failed, tuple(position for position in failed if storms[position].id in beyond))

    return optimiser.checkpoint.once(f"verdicts/{fingerprint(design, sample)}", _Verdicts, compute)


def _refuse_if_out_of_reach(confidence: float, hopeless: list[int], size: int, stuck: bool) -> None:
    trials = size * len(hopeless)
    fixable = trials - sum(hopeless)
    at_best = wilson_interval(fixable, trials)[1]
    if stuck or wilson_interval(round(at_best * size), size)[0] < confidence:
        reachable = math.floor(100 * wilson_interval(round(size * fixable / trials), size)[0]) / 100
        raise NoDesignError(
            f"--confidence {confidence:g} is out of reach: {1 - fixable / trials:.1%} of {trials:,} fresh storms "
            f"fail even with every upgrade bought. Ask for {reachable:g} or less, or offer more: generator sites "
            "at the critical loads, ties, or underground lines."
        )


def _storms_to_add(problem: Problem, design: Design, failures: int, room: float) -> int:
    """Enough to come part of the way, since every storm beyond the target costs money.

    A design fails about as many kinds of storm as it has purchases, and each added storm cures one kind.
    """
    sections = sum(not design.hardened.isdisjoint(section.line_costs) for section in problem.options.sections)
    purchases = sections + len(design.new_lines) + len(design.switches) + len(design.generator_kw)
    return max(1, math.ceil(0.6 * max(3.0, purchases) * math.log(max(1.0, failures / room))))


def _with_storms(problem: Problem, storms: list[Scenario]) -> Problem:
    taken = {scenario.id for scenario in problem.scenarios}
    names = (name for number in count(1) if (name := f"c{number}") not in taken)
    return replace(
        problem, scenarios=problem.scenarios + tuple(replace(storm, id=next(names)) for storm in storms)
    )

"""Running a finished design through scenarios, planned or fresh."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..formulation.layout import Choice, Damage, Layout
from ..formulation.solver import HIGHS
from ..grid import Design, Operation, Problem, Scenario
from ..grid.reduction import reduce_graph
from ..progress import SILENT, Progress
from ..workers import Executor, InProcess
from .batch import spread
from .constructive import construct, supply_shortfall_kw
from .pricing import Pricer
from .state import State, to_operation

_CACHED_OUTCOMES = 50_000


def best_state(pricer: Pricer, choice: Choice, damage: Damage) -> State:
    """A plan that meets the criteria if any does, and otherwise the constructive method's best effort."""
    layout = pricer.layout
    standing = layout.standing(choice.bought, damage)
    state = construct(layout, choice, damage, standing)
    if state.met or supply_shortfall_kw(layout, choice, standing):
        return state
    return pricer.exact(choice, damage).state or state


def finished_state(pricer: Pricer, task: tuple[Choice, Damage, State | None, bool]) -> State:
    """The plan to hand to the operator. With `polish`, one that may shed load needlessly is solved again."""
    choice, damage, state, polish = task
    state = state or best_state(pricer, choice, damage)
    if polish and state.met and state.rough and (price := pricer.attempt(choice, damage)) and price.state:
        return max(state, price.state, key=lambda candidate: pricer.layout.served_kw(candidate.served))
    return state


def operate(
    problem: Problem, design: Design, executor: Executor | None = None, solver: str = HIGHS
) -> tuple[Operation, ...]:
    """An operating plan for each scenario, marked as excused where the design cannot meet the criteria."""
    layout = Layout(problem, reduce_graph(problem, design.switches))
    choice, damages = layout.choice(design), [layout.damage(scenario) for scenario in problem.scenarios]
    tasks = [(choice, damage, None, True) for damage in damages]
    states = spread(
        finished_state, Pricer(layout, solver), tasks.__getitem__, len(tasks), executor or InProcess()
    )
    return tuple(to_operation(layout, choice.bought, *pair) for pair in zip(damages, states, strict=True))


@dataclass(frozen=True)
class Outcome:
    met: bool  # exact
    critical_served: float
    other_served: float
    critical_off: tuple[str, ...]


class Operator:
    """Judges one design in many storms. Storms that leave the same live network are judged once."""

    def __init__(self, problem: Problem, design: Design, solver: str = HIGHS) -> None:
        layout = Layout(replace(problem, scenarios=()), reduce_graph(problem, design.switches))
        self.pricer, self.choice = Pricer(layout, solver), layout.choice(design)
        self._unit_nodes = layout.unit_node[layout.firm_kw + self.choice.size_kw > 0]
        # Damage in the dark is of no account, unless it might break a loop that has no switch.
        stuck = ~layout.switchable(self.choice.bought) & ~layout.closed_today[layout.pair]
        self._matters_in_the_dark = stuck.any()
        self._known: dict[bytes, Outcome] = {}

    def outcomes(
        self, scenarios: Sequence[Scenario], executor: Executor, progress: Progress = SILENT
    ) -> list[Outcome]:
        return spread(Operator.outcome, self, scenarios.__getitem__, len(scenarios), executor, progress)

    def outcome(self, scenario: Scenario) -> Outcome:
        layout = self.pricer.layout
        damage = layout.damage(scenario)
        standing = layout.standing(self.choice.bought, damage)
        if not self._matters_in_the_dark:
            label = layout.node_labels(standing)
            live = np.zeros(layout.node_count, bool)
            live[label[self._unit_nodes]] = True
            standing &= live[label].reshape(-1, 3)[layout.tail].any(axis=1)
        key = np.packbits(standing).tobytes()
        if key not in self._known:
            if len(self._known) >= _CACHED_OUTCOMES:
                self._known.clear()
            state = best_state(self.pricer, self.choice, damage)
            critical_kw, other_kw = layout.served_kw(state.served)
            self._known[key] = Outcome(
                state.met,
                critical_kw / layout.critical_kw if layout.critical_kw else 1.0,
                other_kw / layout.other_kw if layout.other_kw else 1.0,
                tuple(layout.load_names[load] for load in np.flatnonzero(layout.critical & ~state.served)),
            )
        return self._known[key]

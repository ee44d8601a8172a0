"""Operating plans for a finished design."""

from ..formulation.layout import Choice, Damage, Layout
from ..formulation.solver import HIGHS
from ..grid import Design, Operation, Problem
from ..grid.reduction import reduce_graph
from ..workers import Executor, InProcess
from .batch import spread
from .constructive import construct, supply_shortfall_kw
from .pricing import Pricer
from .state import State, to_operation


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

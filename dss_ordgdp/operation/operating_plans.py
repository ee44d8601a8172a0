"""Operating plans for a finished design."""

from dss_ordgdp.formulation.layout import Choice, Damage, layout_for
from dss_ordgdp.formulation.solver import HIGHS
from dss_ordgdp.grid import Design, Operation, Problem
from dss_ordgdp.workers import Executor, InProcess
from dss_ordgdp.workers.spreading import spread

from .constructive import must_spare_ties
from .pricing import Pricer
from .state import State, to_operation

_POLISHED_UP_TO = 4_000  # edges; a district's MIP takes minutes for each storm, to serve a little more


def finished_state(pricer: Pricer, task: tuple[Choice, Damage, State | None, bool]) -> State:
    """The plan to hand to the operator. With `polish`, one that may shed load needlessly is solved again."""
    choice, damage, state, polish = task
    state = state or pricer.best_state(choice, damage)
    polish &= len(pricer.layout.edges) <= _POLISHED_UP_TO and not must_spare_ties(pricer.layout, damage)
    if polish and state.met and state.rough and (price := pricer.attempt(choice, damage)) and price.state:
        return max(state, price.state, key=lambda candidate: pricer.layout.served_kw(candidate.served))
    return state


def operate(
    problem: Problem, design: Design, executor: Executor | None = None, solver: str = HIGHS
) -> tuple[Operation, ...]:
    """An operating plan for each scenario, marked as excused where the design cannot meet the criteria."""
    layout = layout_for(problem, design)
    choice, damages = layout.choice(design), [layout.damage(scenario) for scenario in problem.scenarios]
    tasks = [(choice, damage, None, True) for damage in damages]
    states = spread(
        finished_state, Pricer(layout, solver), tasks.__getitem__, len(tasks), executor or InProcess()
    )
    return tuple(to_operation(layout, choice.bought, *pair) for pair in zip(damages, states, strict=True))

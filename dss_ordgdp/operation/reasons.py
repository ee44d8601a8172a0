"""Why each upgrade is bought: what fails when it alone is left out."""

import numpy as np

from dss_ordgdp.formulation.layout import Choice, Damage, Layout, layout_for
from dss_ordgdp.formulation.solver import HIGHS
from dss_ordgdp.grid import KINDS, Operation, Problem, Reason, Solution
from dss_ordgdp.grid.arrays import NONE
from dss_ordgdp.support.progress import SILENT, Progress
from dss_ordgdp.workers import Executor
from dss_ordgdp.workers.spreading import spread

from .pricing import Pricer


def reasons(
    problem: Problem, solution: Solution, executor: Executor, solver: str = HIGHS, progress: Progress = SILENT
) -> tuple[Reason, ...]:
    """The dearest upgrade first. A tie and its switch are one upgrade."""
    layout = layout_for(problem, solution.design)
    choice, damages = layout.choice(solution.design), [layout.damage(s) for s in problem.scenarios]
    bought = sorted({_first_step(layout, purchase) for purchase in np.flatnonzero(choice.bought).tolist()})
    cases = [
        (purchase, position)
        for position, (damage, operation) in enumerate(zip(damages, solution.operations, strict=True))
        for purchase in sorted(_relied_on(layout, choice, damage, operation))
    ]
    tasks = [(purchase, damages[position]) for purchase, position in cases]
    results = spread(
        _without, (Pricer(layout, solver), choice), tasks.__getitem__, len(tasks), executor, progress
    )
    failing: dict[int, list[str]] = {purchase: [] for purchase in bought}
    lost_kw = {purchase: [np.zeros(2)] for purchase in bought}  # critical and other
    for (purchase, position), (met, served_kw) in zip(cases, results, strict=True):
        operation = solution.operations[position]
        planned_kw = (
            operation.critical_served * layout.critical_kw,
            operation.other_served * layout.other_kw,
        )
        lost_kw[purchase].append(np.maximum(0.0, np.subtract(planned_kw, served_kw)))
        if not met and not operation.excused:
            failing[purchase].append(operation.scenario)
    mean_kw = {purchase: np.sum(lost, axis=0) / max(1, len(damages)) for purchase, lost in lost_kw.items()}
    most_kw = {purchase: np.max(lost, axis=0) for purchase, lost in lost_kw.items()}
    found = [
        Reason(
            layout.purchases[purchase].kind,
            layout.purchases[purchase].name,
            layout.cost(choice) - layout.cost(_drop(layout, choice, purchase)),
            tuple(failing[purchase]),
            mean_critical_kw=float(mean_kw[purchase][0]),
            max_critical_kw=float(most_kw[purchase][0]),
            mean_other_kw=float(mean_kw[purchase][1]),
            max_other_kw=float(most_kw[purchase][1]),
        )
        for purchase in bought
    ]
    return tuple(sorted(found, key=lambda reason: -reason.cost))


def _relied_on(layout: Layout, choice: Choice, damage: Damage, operation: Operation) -> set[int]:
    """The purchases without which this operating plan would not stand as it is."""
    standing = layout.standing(choice.bought, damage)
    used = {
        purchase
        for edge, purchases in layout.gates(damage).items()
        if standing[edge] and (not layout.normally_open[edge] or layout.edges[edge].name in operation.closed)
        for purchase in purchases
    }
    opened = operation.open_devices if layout.has_zones else ((name, 1) for name in operation.opened)
    used.update(int(layout.switch[layout.edge_index[name], terminal - 1]) for name, terminal in opened)
    for kind in (kind for kind in KINDS.values() if not kind.is_on_lines):
        used.update(layout.first[kind.key].get(name, NONE) for name in kind.used(operation))
    return {_first_step(layout, purchase) for purchase in used if purchase >= 0 and choice.bought[purchase]}


def _first_step(layout: Layout, purchase: int) -> int:
    """The steps of a section's treatment are one upgrade, and so are the switches of one line."""
    return purchase - layout.purchases[purchase].variant


def _drop(layout: Layout, choice: Choice, purchase: int) -> Choice:
    bought, past = choice.bought.copy(), purchase + 1
    while past < len(bought) and layout.purchases[past].variant:
        past += 1
    bought[purchase:past] = False
    return Choice(bought, choice.size_kw * (layout.site != purchase)[:, None])


def _without(shared: tuple[Pricer, Choice], task: tuple[int, Damage]) -> tuple[bool, tuple[float, float]]:
    pricer, choice = shared
    state = pricer.best_state(_drop(pricer.layout, choice, task[0]), task[1])
    return state.met, pricer.layout.served_kw(state.served)

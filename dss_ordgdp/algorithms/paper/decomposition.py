"""Steps that the paper's algorithms share. They use contracted scenario blocks, and none of `auto`'s cuts."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from dss_ordgdp.algorithms.run import Run
from dss_ordgdp.algorithms.sizing import Sizer
from dss_ordgdp.formulation.contraction import Detail
from dss_ordgdp.formulation.cut_pool import Point
from dss_ordgdp.formulation.layout import Choice, Damage
from dss_ordgdp.formulation.master import Master
from dss_ordgdp.formulation.solver import OutOfTimeError
from dss_ordgdp.operation.pricing import Price

SUB_SOLVE_NODES = 100
_OVERTIME_S = 3.0
_KEPT_FOR_REPAIR = 0.2  # of the limit

MasterSolver = Callable[[Master], Point | None]


def ending_in_repair(algorithm: Callable[[Run], None]) -> Callable[[Run], None]:
    """If it runs out of time, its last design gets what each scenario still needs."""

    def run_it(run: Run) -> None:
        meter, share = run.meter, 1 - _KEPT_FOR_REPAIR
        try:
            with meter.limited_to(share * meter.time_limit, share * meter.work_limit):
                algorithm(run)
        except OutOfTimeError:
            Sizer(run).repair(run.latest, ())
            raise

    return run_it


def solve_exactly(run: Run, master: Master) -> Point | None:
    """The master's optimum, whose bound is the run's. Out of time, its best point is still tried."""
    answer = master.solve(run.limits(run.gap))
    run.raise_bound(answer.bound)
    if answer.status == "stopped":
        if answer.points:
            with run.meter.limited_to(run.meter.time_limit + _OVERTIME_S, run.meter.work_limit):
                run.offer(master.rounded(answer.points[0]))
        raise OutOfTimeError
    return answer.points[0] if answer.points else None


def decompose(run: Run, master: Master, solve_master: MasterSolver) -> None:
    """Algorithm 1: solve, price the design in every scenario, add the worst one's block, and repeat."""
    if not master.details:
        master.add_block(run.damages[0], Detail())
    while not run.finished and (point := solve_master(master)):
        choice = master.rounded(point)
        failing = run.offer(choice)
        if len(failing) <= run.excusable:
            return
        outside = [damage for damage in run.damages if damage.id in failing.keys() - master.details.keys()]
        if outside:
            # A miss that took a MIP to prove has no measure, and is small: enough supply is connected.
            worst = max(outside, key=lambda damage: np.nan_to_num(failing[damage.id].shortfall_kw, posinf=0))
            _add_detail(run, master, choice, worst, failing[worst.id].detail)
        elif mend_blocks(run, master, point, failing):
            return


def mend_blocks(run: Run, master: Master, point: Point, failing: dict[str, Price]) -> bool:
    """Deals with scenarios that fail although they have a block. True if the design could be saved.

    Either the block lacks a detail that matters, or the design rests on the solver's tolerance.
    """
    choice = master.rounded(point)
    unexpected = [damage for damage in run.damages if damage.id in failing and damage.id not in point.excused]
    proofs = [
        run.pricer.exact(choice, damage, meter=run.meter).detail
        if failing[damage.id].detail == Detail()
        else failing[damage.id].detail
        for damage in unexpected
    ]
    if sum(_add_detail(run, master, choice, *pair) for pair in zip(unexpected, proofs, strict=True)):
        return False
    for damage in unexpected:
        price = run.pricer.exact(choice, damage, "size", run.meter)
        if price.extra_kw is None:
            if not master.add_block(damage, price.detail):
                master.exclude(choice, damage.id)
            return False
        choice = replace(choice, size_kw=choice.size_kw + price.extra_kw)
    return len(run.offer(choice)) <= run.excusable


def _add_detail(run: Run, master: Master, choice: Choice, damage: Damage, proof: Detail) -> bool:
    least = proof if proof == Detail() else run.pricer.least_detail(choice, damage, proof, run.meter)
    return master.add_block(damage, least) or master.add_block(damage, proof)


def with_any_switches(run: Run, choice: Choice) -> Choice:
    switches = [purchase.kind == "switches" for purchase in run.layout.purchases]
    return replace(choice, bought=choice.bought | switches)

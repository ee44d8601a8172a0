"""The first step of every algorithm: buy everything, and see which scenarios fail even so."""

import numpy as np

from dss_ordgdp.formulation.contraction import Detail
from dss_ordgdp.formulation.layout import Choice, Damage, Layout
from dss_ordgdp.formulation.loops import edges_on_loops
from dss_ordgdp.formulation.master import Master
from dss_ordgdp.formulation.solver import Limits, Meter, OutOfTimeError
from dss_ordgdp.operation.constructive import supply_shortfall_kw
from dss_ordgdp.operation.pricing import Pricer

from .run import Incumbent, Run


def everything(layout: Layout, floor: Choice) -> Choice:
    bought = layout.on_offer | floor.bought
    return Choice(bought, np.maximum(layout.largest_sizes_kw(bought), floor.size_kw))


def screen(run: Run) -> Incumbent:
    """Moves the scenarios that no purchase can fix to `run.unfixable`. Returns how buying everything does."""
    layout, choice = run.layout, everything(run.layout, run.floor)
    prices = run.price(choice, run.damages)
    run.unfixable = [
        damage
        for damage in run.damages
        if not prices[damage.id].state
        and not (
            _may_be_hurt(layout, choice, damage)
            and additions_for(run, damage, run.floor, prices[damage.id].detail, gap=1.0)
        )
    ]
    unfixable = {damage.id for damage in run.unfixable}
    run.damages = [damage for damage in run.damages if damage.id not in unfixable]
    return Incumbent(choice, layout.cost(choice), {name: p.state for name, p in prices.items() if p.state})


def _may_be_hurt(layout: Layout, choice: Choice, damage: Damage) -> bool:
    """Whether buying less could meet a storm that buying everything fails.

    That takes a bought or hardened edge that no switch can open. If it would fail without darkening its zone, it ties
    load or a fault to that zone. Otherwise it must be on a loop or set off a restriction, and it takes no supply away.
    """
    switchable = layout.switchable(choice.bought)
    fixed = [edge for edge in layout.gates(damage) if not switchable[edge]]
    if layout.has_zones and not layout.darkens_zone[fixed].all():
        return True
    on_loops = layout.remembered(edges_on_loops, np.ones(len(layout.edges), bool))
    may_block = bool(fixed and damage.restrictions) or bool(on_loops[fixed].any())
    return may_block and not supply_shortfall_kw(layout, choice, layout.standing(choice.bought, damage))


def additions_for(run: Run, damage: Damage, floor: Choice, detail: Detail, gap: float) -> Choice | None:
    return cheapest_additions(run.pricer, damage, floor, detail, gap, run.meter)


def cheapest_additions(
    pricer: Pricer, damage: Damage, floor: Choice, detail: Detail, gap: float, meter: Meter
) -> Choice | None:
    """`floor` with what one scenario needs on top, or None if nothing helps. Sizes may still be a little short."""
    layout = pricer.layout
    master = Master(layout, [damage], floor, solver=pricer.solver)
    master.add_block(damage, detail)
    while True:
        answer = master.solve(Limits(meter, gap))
        if answer.status == "infeasible":
            return None
        if not answer.points:
            raise OutOfTimeError
        choice = master.rounded(answer.points[0])
        largest = Choice(choice.bought, np.maximum(layout.largest_sizes_kw(choice.bought), choice.size_kw))
        price = pricer.quick(largest, damage)
        if not (price and price.state):
            price = pricer.exact(largest, damage, meter=meter)
        if price.state:
            return choice
        if not master.add_block(damage, price.detail):
            master.exclude(choice, damage.id)

"""The first step of every algorithm: buy everything, and see which scenarios fail even so."""

import numpy as np

from ..formulation.contraction import Detail
from ..formulation.layout import NONE, Choice, Damage, Layout, Mask
from .pricing import OutOfTimeError
from .search import Incumbent, Run


def everything(layout: Layout, floor: Choice) -> Choice:
    bought = np.array([purchase.kind != "switches" for purchase in layout.purchases], bool) | floor.bought
    bought[layout.switch[layout.switch != NONE]] = True
    return Choice(bought, np.maximum(layout.largest_sizes_kw(bought), floor.size_kw))


def screen(run: Run) -> Incumbent:
    """Moves the scenarios that no purchase can fix to `run.unfixable`. Returns how buying everything does."""
    layout, choice = run.layout, everything(run.layout, run.floor)
    prices = run.price(choice, run.damages)
    fixed = ~layout.switchable(choice.bought)
    run.unfixable = [
        damage
        for damage in run.damages
        if not prices[damage.id].state
        and not (
            _may_be_hurt(layout, damage, fixed) and _can_be_met_alone(run, damage, prices[damage.id].detail)
        )
    ]
    unfixable = {damage.id for damage in run.unfixable}
    run.damages = [damage for damage in run.damages if damage.id not in unfixable]
    return Incumbent(choice, layout.cost(choice), {name: p.state for name, p in prices.items() if p.state})


def _may_be_hurt(layout: Layout, damage: Damage, fixed: Mask) -> bool:
    """More is never worse, unless a bought line that no switch can open closes a loop or sets off a restriction."""
    stuck = [edge for edge in layout.gates(damage) if fixed[edge]]
    return bool(stuck) and (bool(damage.restrictions) or not layout.closed_today[layout.pair[stuck]].all())


def _can_be_met_alone(run: Run, damage: Damage, detail: Detail) -> bool:
    master = run.master([damage])
    while master.add_block(damage, detail):
        answer = master.solve(run.limits(gap=1.0))
        if answer.status == "infeasible":
            return False
        if not answer.points:
            raise OutOfTimeError
        bought = master.rounded(answer.points[0]).bought
        price = run.price(Choice(bought, run.layout.largest_sizes_kw(bought)), [damage])[damage.id]
        if price.state:
            return True
        detail = price.detail
    return False

"""The first stage: what is bought (the paper's Fig. 3)."""

from typing import Any, Protocol

import numpy as np
import pyomo.environ as pyo

from dss_ordgdp.grid.arrays import NONE

from .layout import Choice, Layout

Expression = Any  # a Pyomo expression or a plain number


class Purchases(Protocol):
    """What a scenario's block needs to know of the first stage."""

    def bought(self, purchase: int) -> Expression: ...

    def size_kw(self, unit: int, phase: int) -> Expression: ...


class FixedPurchases:
    """A finished design, to be priced."""

    def __init__(self, choice: Choice) -> None:
        self.choice = choice

    def bought(self, purchase: int) -> Expression:
        return int(self.choice.bought[purchase])

    def size_kw(self, unit: int, phase: int) -> Expression:
        return float(self.choice.size_kw[unit, phase])


class FreeSizes(FixedPurchases):
    """A design whose generators may still grow."""

    def __init__(self, model: pyo.ConcreteModel, layout: Layout, choice: Choice) -> None:
        super().__init__(choice)
        room_kw = layout.largest_sizes_kw(choice.bought) - choice.size_kw
        sized = [(unit, phase) for unit, phase in np.argwhere(room_kw > 0).tolist()]
        model.extra_kw = pyo.Var(sized, bounds=lambda _, unit, k: (0, room_kw[unit, k]))
        self.extra_kw = dict(model.extra_kw.items())
        self.extra_cost = sum(float(layout.cost_per_kw[unit]) * self.extra_kw[unit, k] for unit, k in sized)

    def size_kw(self, unit: int, phase: int) -> Expression:
        return super().size_kw(unit, phase) + self.extra_kw.get((unit, phase), 0)


class Investment:
    """The variables x, τ, t, u (all in `buy`) and z (`size_kw`), with their cost."""

    def __init__(self, model: pyo.ConcreteModel, layout: Layout, floor: Choice) -> None:
        self.model, self.layout = model, layout
        self.max_size_kw = np.maximum(layout.max_size_kw, floor.size_kw)
        self.sized = [(unit, phase) for unit, phase in np.argwhere(self.max_size_kw > 0).tolist()]
        model.buy = pyo.Var(range(len(layout.purchases)), domain=pyo.Binary)
        model.size_kw = pyo.Var(self.sized, domain=pyo.NonNegativeReals)
        self.buy_vars, self.size_vars = list(model.buy.values()), list(model.size_kw.values())
        self.bound(floor)
        self._define_site_constraints()
        self._define_new_switch_constraints()

    def bought(self, purchase: int) -> Expression:
        return self.buy_vars[purchase]

    def size_kw(self, unit: int, phase: int) -> Expression:
        return self.model.size_kw[unit, phase] if self.max_size_kw[unit, phase] > 0 else 0.0

    def cost(self) -> Expression:
        """Eq. 18:  Σ c·x + Σ κ·τ + Σ ψ·t + Σ α·u + Σ ζ·z"""
        fixed = sum(price * buy for price, buy in zip(self.layout.price.tolist(), self.buy_vars, strict=True))
        return fixed + sum(
            float(self.layout.cost_per_kw[u]) * self.model.size_kw[u, k] for u, k in self.sized
        )

    def bound(self, floor: Choice, ceiling: Choice | None = None) -> None:
        """Keeps every first-stage variable between two designs."""
        ceiling = ceiling or Choice(np.ones_like(floor.bought), self.max_size_kw)
        for buy, lowest, highest in zip(
            self.buy_vars, floor.bought.tolist(), ceiling.bought.tolist(), strict=True
        ):
            buy.bounds = (int(lowest), int(highest))
        for size, index in zip(self.size_vars, self.sized, strict=True):
            size.bounds = (float(floor.size_kw[index]), float(ceiling.size_kw[index]))

    def _define_site_constraints(self) -> None:
        """z ≤ M·u: a generator needs its site."""
        self.model.needs_site = pyo.ConstraintList()
        for unit, phase in self.sized:
            most_kw = float(self.max_size_kw[unit, phase])
            self.model.needs_site.add(
                self.size_kw(unit, phase) <= most_kw * self.bought(self.layout.site[unit])
            )

    def _define_new_switch_constraints(self) -> None:
        """τ ≤ x: a switch needs its line."""
        self.model.needs_line = pyo.ConstraintList()
        for edge in self.layout.new_edges:
            if (switch := self.layout.switch[edge]) != NONE:
                self.model.needs_line.add(self.bought(switch) <= self.bought(self.layout.build[edge]))

"""The first stage: what is bought (the paper's Fig. 3)."""

from typing import Any, Protocol

import numpy as np
import pyomo.environ as pyo

from dss_ordgdp.grid.arrays import NONE
from dss_ordgdp.grid.generator_sizes import essential_units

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
        # A catalog generator is one machine, and grows alike on all its phases.
        shared = {index: (index[0], NONE) if index[0] in layout.catalog_sites else index for index in sized}
        most_kw = {key: room_kw[index] for index, key in shared.items()}
        model.extra_kw = pyo.Var(list(most_kw), bounds=lambda _, unit, k: (0, most_kw[unit, k]))
        self.extra_kw = {index: model.extra_kw[key] for index, key in shared.items()}
        self.extra_cost = sum(float(layout.cost_per_kw[unit]) * self.extra_kw[unit, k] for unit, k in sized)

    def size_kw(self, unit: int, phase: int) -> Expression:
        return super().size_kw(unit, phase) + self.extra_kw.get((unit, phase), 0)


class Investment:
    """The variables x, τ, t, u (all in `buy`) and z (`size_kw`), with their cost."""

    def __init__(self, model: pyo.ConcreteModel, layout: Layout, floor: Choice) -> None:
        self.model, self.layout = model, layout
        self.max_size_kw = np.maximum(layout.max_size_kw, floor.size_kw)
        self.sized = [(unit, phase) for unit, phase in np.argwhere(self.max_size_kw > 0).tolist()]
        model.buy = pyo.Var(pyo.Any, domain=pyo.Binary, dense=False)
        model.size_kw = pyo.Var(self.sized, domain=pyo.NonNegativeReals)
        self._catalogs = {unit: essential_units(site.units) for unit, site in layout.catalog_sites.items()}
        self.buy_vars: dict[int, Expression] = {}
        self.size_vars = list(model.size_kw.values())
        self.bound(floor)
        for purchase, offer in enumerate(layout.purchases):
            # With zones there are two places for a switch on every line, and most are never asked about.
            if offer.kind != "switches" or not layout.has_zones:
                self.bought(purchase)
        self._define_site_constraints()
        self._define_unit_constraints()
        self._define_precedence_constraints()

    def bought(self, purchase: int) -> Expression:
        if purchase not in self.buy_vars:
            self.buy_vars[purchase] = self.model.buy[purchase]
            self._bound_purchase(purchase)
        return self.buy_vars[purchase]

    def size_kw(self, unit: int, phase: int) -> Expression:
        return self.model.size_kw[unit, phase] if self.max_size_kw[unit, phase] > 0 else 0.0

    def cost(self) -> Expression:
        """Eq. 18:  Σ c·x + Σ κ·τ + Σ ψ·t + Σ α·u + Σ ζ·z,  where whole units have prices in place of ζ"""
        layout, prices = self.layout, self.layout.price.tolist()
        for purchase in np.flatnonzero(self.floor.bought).tolist():
            self.bought(purchase)
        fixed = sum(prices[purchase] * buy for purchase, buy in self.buy_vars.items())
        by_kw = (index for index in self.sized if index[0] not in layout.catalog_sites)
        units = sum(self._catalogs[u][kind].cost * count for (u, kind), count in self.model.units.items())
        return fixed + units + sum(float(layout.cost_per_kw[u]) * self.model.size_kw[u, k] for u, k in by_kw)

    def bound(self, floor: Choice, ceiling: Choice | None = None) -> None:
        """Keeps every first-stage variable between two designs."""
        self.floor, self.ceiling = floor, ceiling or Choice(np.ones_like(floor.bought), self.max_size_kw)
        for purchase in self.buy_vars:
            self._bound_purchase(purchase)
        for size, index in zip(self.size_vars, self.sized, strict=True):
            size.bounds = (float(floor.size_kw[index]), float(self.ceiling.size_kw[index]))

    def split_below(self, price: float) -> None:
        """Lets the purchases that cost less than this be made in part, and with them a generator's units."""
        for purchase, buy in self.buy_vars.items():
            buy.domain = pyo.UnitInterval if self.layout.price[purchase] < price else pyo.Binary
        for count in self.model.units.values():
            count.domain = pyo.Reals if price > 0 else pyo.Integers

    def _bound_purchase(self, purchase: int) -> None:
        self.buy_vars[purchase].bounds = (
            int(self.floor.bought[purchase]),
            int(self.ceiling.bought[purchase]),
        )

    def _define_site_constraints(self) -> None:
        """z ≤ M·u: a generator needs its site."""
        self.model.needs_site = pyo.ConstraintList()
        for unit, phase in self.sized:
            most_kw = float(self.max_size_kw[unit, phase])
            self.model.needs_site.add(
                self.size_kw(unit, phase) <= most_kw * self.bought(self.layout.site[unit])
            )

    def _define_unit_constraints(self) -> None:
        """(1 + reserve)·z ≤ Σ n·kW / phases ≤ the site's limit: a catalog generator is a whole number of units."""
        model, sites = self.model, self.layout.catalog_sites
        most = {
            (unit, kind): int(site.max_kw * len(site.phases) * (1 + 1e-9) // offer.kw)
            for unit, site in sites.items()
            for kind, offer in enumerate(self._catalogs[unit])
        }
        model.units = pyo.Var(
            list(most), domain=pyo.Integers, bounds=lambda _, unit, kind: (0, most[unit, kind])
        )
        model.whole_units = pyo.ConstraintList()
        for unit, site in sites.items():
            each_kw = sum(
                offer.kw * model.units[unit, kind] for kind, offer in enumerate(self._catalogs[unit])
            ) / len(site.phases)
            model.whole_units.add(each_kw <= site.max_kw * (1 + 1e-9))
            for phase in site.phases:
                model.whole_units.add((1 + site.reserve) * self.size_kw(unit, phase) <= each_kw)

    def _define_precedence_constraints(self) -> None:
        """τ ≤ x: a switch needs its line, and a treatment's step the one before."""
        self.model.precedence = pyo.ConstraintList()
        for purchase, needed in self.layout.requires.items():
            self.model.precedence.add(self.bought(purchase) <= self.bought(needed))

"""The verdict on one design in each of many storms, exact and with as few MIPs as can be."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dss_ordgdp.formulation.layout import Damage, layout_for
from dss_ordgdp.formulation.loops import edges_on_loops, excess_pairs
from dss_ordgdp.formulation.solver import HIGHS
from dss_ordgdp.grid import Design, Problem, Scenario
from dss_ordgdp.grid.arrays import Mask
from dss_ordgdp.support.progress import SILENT, Progress
from dss_ordgdp.workers import Executor
from dss_ordgdp.workers.spreading import spread

from .constructive import supply_shortfall_kw
from .pricing import Pricer
from .state import State

_CACHED_OUTCOMES = 50_000
_LEARNING_STORMS = 1_000
_LEARNING_EFFORT = 5_000  # MIPs × edges


@dataclass(frozen=True)
class Outcome:
    met: bool  # exact
    critical_served: float
    other_served: float
    critical_off: tuple[str, ...]


class Operator:
    """Storms that leave the same live network are judged once, and a MIP's answer serves for like storms.

    Answers are collected from the first storms only, so that the rest give the same results on any worker.
    """

    def __init__(self, problem: Problem, design: Design, solver: str = HIGHS) -> None:
        """Of a problem `by_switching` only verdicts are wanted, so a storm that plainly fails serves nothing."""
        self._only_verdicts = problem.by_switching
        layout = layout_for(problem, design)
        self.layout, self.pricer, self.choice = layout, Pricer(layout, solver), layout.choice(design)
        self._switchable = layout.switchable(self.choice.bought)
        undamaged = layout.standing(self.choice.bought, Damage("", (), {}))
        parts_a_zone = layout.has_zones & ~layout.darkens_zone
        # Losing one of these may help.
        self._harmful = (edges_on_loops(layout, undamaged) | parts_a_zone) & ~self._switchable
        self._has_fixed_loop = bool(excess_pairs(layout, undamaged & ~self._switchable))
        self._known: dict[bytes, Outcome] = {}
        self._learnt: dict[bytes, Outcome] = {}  # by live network, from the first storms
        self._plans: list[State] = []
        self._failures: list[Mask] = []
        self._learning = False

    def outcomes(
        self, scenarios: Sequence[Scenario], executor: Executor, progress: Progress = SILENT
    ) -> list[Outcome]:
        first: list[Outcome] = []
        self._learning = True
        for scenario in scenarios[:_LEARNING_STORMS]:
            effort = (len(self._plans) + len(self._failures) + len(first) // 50) * len(self.layout.edges)
            if effort > _LEARNING_EFFORT:
                break
            first.append(self.outcome(scenario))
        self._learning = False
        rest = scenarios[len(first) :]
        return first + spread(Operator.outcome, self, rest.__getitem__, len(rest), executor, progress)

    def outcome(self, scenario: Scenario) -> Outcome:
        layout = self.layout
        damage = layout.damage(scenario)
        standing = layout.standing(self.choice.bought, damage)
        if (key := np.packbits(standing).tobytes()) in self._known:
            return self._known[key]
        if self._only_verdicts and supply_shortfall_kw(layout, self.choice, standing):
            return Outcome(False, 0.0, 0.0, ())
        live, live_key = self._what_matters(standing)
        if len(self._known) >= _CACHED_OUTCOMES:
            self._known.clear()
        if not (outcome := self._learnt.get(live_key) or self._known.get(live_key)):
            state = self._state(live)
            critical_off = layout.loads_named(layout.critical & ~state.served)
            outcome = Outcome(state.met, *layout.served_shares(state.served), critical_off)
        if self._learning:
            self._learnt[live_key] = outcome
        elif not layout.has_zones:
            # With zones, what is served may depend on which of the like storms was judged.
            self._known[live_key] = outcome
        self._known[key] = outcome
        return outcome

    def _what_matters(self, standing: Mask) -> tuple[Mask, bytes]:
        """The standing edges that are joined to some supply, and a key that storms with the same verdict share.

        They are joined on any phase, since a loop may pass through a dead one.
        """
        layout = self.layout
        usable, capacity_kw = layout.usable(self.choice, standing)
        label, running = layout.bus_labels(usable), capacity_kw.any(axis=1)
        supplied = label[[*layout.unit_node[running, 0] // 3, *layout.grid_buses]]
        live = usable if self._has_fixed_loop else usable & np.isin(label[layout.tail], supplied)
        return standing if layout.has_zones else live, np.packbits(live).tobytes() + running.tobytes()

    def _state(self, standing: Mask) -> State:
        damage = Damage("", tuple(np.flatnonzero(~standing).tolist()), {})
        return self.pricer.best_state(self.choice, damage, lambda: self._decide(damage, standing))

    def _decide(self, damage: Damage, standing: Mask) -> State | None:
        if any(self._is_no_better(standing, failed) for failed in self._failures):
            return None
        if plan := next((plan for plan in self._plans if self._holds(plan, standing)), None):
            return plan
        plan = self.pricer.exact(self.choice, damage).state
        if self._learning and plan and not self.layout.has_zones:
            self._plans = sorted(
                [*self._plans, plan], key=lambda p: self.layout.served_kw(p.served), reverse=True
            )
        elif self._learning and not plan:
            self._failures.append(standing)
        return plan

    def _is_no_better(self, standing: Mask, other: Mask) -> bool:
        return not (standing & ~other).any() and not (other & ~standing & self._harmful).any()

    def _holds(self, plan: State, standing: Mask) -> bool:
        """Whether another storm's flows can run here: their edges stand, and every other switch may be opened."""
        assert plan.carrying is not None
        if (plan.carrying & ~standing).any():
            return False
        return not excess_pairs(self.layout, plan.carrying | (standing & ~self._switchable))

"""The design problem, as the optimiser and the verifier see it, and its answer."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from dss_ordgdp.settings import Criteria

from .design import Design, Operation
from .network import Edge, Network
from .options import Options
from .scenario import Scenario


@dataclass(frozen=True)
class Problem:
    network: Network
    options: Options
    scenarios: tuple[Scenario, ...]
    criteria: Criteria = Criteria()
    # Judges a design of the paper's rules by the field's zones, with no free shedding.
    by_switching: bool = False

    @property
    def has_zones(self) -> bool:
        """Whether a downed line darkens its zone, and a load on a live bus must be served."""
        return self.by_switching or self.criteria.rules == "field"

    @cached_property
    def edge(self) -> dict[str, Edge]:
        """Existing and candidate edges, by name."""
        return self.network.edge | {new.edge.name: new.edge for new in self.options.new_lines}

    @property
    def excusable(self) -> int:
        """⌊ε·|S|⌋, safe from products such as 0.29 × 100 = 28.999…"""
        return math.floor(self.criteria.risk * len(self.scenarios) + 1e-9)

    def standing(self, design: Design, scenario: Scenario) -> list[Edge]:
        """The edges that exist under `design` and survive `scenario`, whatever their switches do."""
        out = scenario.lines_out(design)
        built = [new.edge for new in self.options.new_lines if new.edge.name in design.new_lines]
        return [edge for edge in (*self.network.edges, *built) if edge.name not in out]


@dataclass(frozen=True)
class Solution:
    design: Design
    operations: tuple[Operation, ...]  # one for each scenario, in the problem's order
    cost: float
    lower_bound: float | None  # proven; None where the algorithm has none
    unfixable: tuple[str, ...] = ()  # scenarios that no purchase can fix; they are excused outside ε
    # `time_limit`: the clock stopped or hurried the search. Only a search with a limit on work ends at `work_limit`.
    status: Literal["optimal", "heuristic", "time_limit", "work_limit", "interrupted"] = "optimal"
    seconds: float = 0.0
    buys_everything: bool = False  # the search was stopped with no other design in hand
    work: float = 0.0  # of the search: about a second for each unit, and the same on every machine

    @property
    def gap(self) -> float | None:
        if self.lower_bound is None:
            return None
        return max(0.0, 1 - self.lower_bound / self.cost) if self.cost > 0 else 0.0

"""What is bought, and how the upgraded feeder is run in each storm."""

from dataclasses import dataclass, field

from .network import PerPhase
from .options import Options


@dataclass(frozen=True)
class Design:
    hardened: frozenset[str] = frozenset()  # lines, always whole sections
    new_lines: frozenset[str] = frozenset()
    switches: frozenset[str] = frozenset()  # lines that get a new switch, new ties included
    generator_kw: dict[str, PerPhase] = field(default_factory=dict)  # by site

    def cost_by_kind(self, options: Options) -> dict[str, float]:
        sites = [site for site in options.sites if site.name in self.generator_kw]
        return {
            "hardening": sum(s.cost for s in options.sections if not self.hardened.isdisjoint(s.line_costs)),
            "new_lines": sum(new.cost for new in options.new_lines if new.edge.name in self.new_lines),
            "switches": sum(options.switch_costs[line] for line in sorted(self.switches)),
            "generators": sum(s.fixed_cost + s.cost_per_kw * sum(self.generator_kw[s.name]) for s in sites),
        }

    def cost(self, options: Options) -> float:
        return float(sum(self.cost_by_kind(options).values()))


@dataclass(frozen=True)
class Operation:
    """One scenario's operating plan. Switches that it does not name stay as on a normal day."""

    scenario: str
    opened: frozenset[str] = frozenset()  # normally closed switches to open
    closed: frozenset[str] = frozenset()  # normally open switches to close
    shed: frozenset[str] = frozenset()  # every load that is not served, cut off or switched off
    dispatch_kw: dict[str, PerPhase] = field(default_factory=dict)  # by site or firm source; lossless
    # Flows on edges that close a parallel path, from `from_bus` to `to_bus`. All others follow from these.
    loop_flows_kw: dict[str, PerPhase] = field(default_factory=dict)
    critical_served: float = 1.0
    other_served: float = 1.0
    excused: bool = False  # it misses the criteria, and this is the best that we found

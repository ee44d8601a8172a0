"""What is bought, and how the upgraded feeder is run in each storm."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from .network import PerPhase, per_phase
from .options import Options, Section, Treatment


@dataclass(frozen=True)
class Design:
    hardened: frozenset[str] = frozenset()  # lines, always whole sections
    new_lines: frozenset[str] = frozenset()
    switches: frozenset[str] = frozenset()  # lines that get a new switch, new ties included
    generator_kw: dict[str, PerPhase] = field(default_factory=dict)  # by site; the nameplate
    switch_terminals: dict[str, tuple[int, ...]] = field(default_factory=dict)  # by line; see `terminals_of`
    backups: frozenset[str] = frozenset()  # loads
    treatments: dict[str, str] = field(
        default_factory=dict
    )  # by hardened line; its section's first if absent

    def terminals_of(self, line: str) -> tuple[int, ...]:
        """Where a line gets new switches. The paper's rules put each on the first terminal."""
        return self.switch_terminals.get(line, (1,)) if line in self.switches else ()

    def treatment_of(self, section: Section) -> Treatment | None:
        line = next((line for line in section.line_costs if line in self.hardened), None)
        if line is None:
            return None
        return next((t for t in section.offered if t.name == self.treatments.get(line)), section.offered[0])

    def usable_kw(self, options: Options) -> dict[str, PerPhase]:
        """By site, what a plan may count on: the size less its reserve."""
        return {
            s.name: s.usable_kw(self.generator_kw[s.name])
            for s in options.sites
            if s.name in self.generator_kw
        }

    def grown(self, options: Options, output_kw: Mapping[str, PerPhase]) -> "Design":
        """With each of its generators large enough for this output."""
        sizes_kw = dict(self.generator_kw)
        for site in (site for site in options.sites if site.name in sizes_kw and site.name in output_kw):
            usable_kw = site.usable_kw(sizes_kw[site.name])
            if (needed_kw := per_phase(list(map(max, usable_kw, output_kw[site.name])))) != usable_kw:
                sizes_kw[site.name] = site.size_for(needed_kw)
        return replace(self, generator_kw=sizes_kw)

    def cost_by_kind(self, options: Options) -> dict[str, float]:
        sites = [site for site in options.sites if site.name in self.generator_kw]
        return {
            "hardening": sum(t.cost for s in options.sections if (t := self.treatment_of(s))),
            "new_lines": sum(new.cost for new in options.new_lines if new.edge.name in self.new_lines),
            "switches": sum(
                options.switch_costs[line] * len(self.terminals_of(line)) for line in sorted(self.switches)
            ),
            "generators": sum(s.fixed_cost + s.size_cost(self.generator_kw[s.name]) for s in sites),
        } | (
            {"backups": sum(b.cost for b in options.backups if b.load in self.backups)}
            if options.backups
            else {}
        )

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
    # Under the field rules: the line and terminal of each closed device to open, on downed lines too.
    open_devices: frozenset[tuple[str, int]] = frozenset()
    on_backup: frozenset[str] = frozenset()  # loads that are served, and not by the feeder

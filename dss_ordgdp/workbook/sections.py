"""Groups short segments into the sections that a utility would harden as one job."""

from collections import defaultdict
from dataclasses import dataclass, field

from dss_ordgdp.grid import Edge, Network
from dss_ordgdp.grid.supply_tree import SupplyTree

_SECTION_MILES = 1.0
_FEWEST_SECTIONS = 20  # or a small feeder would be hardened all or nothing
_LONG = 0.25  # of the longest section: a line this long stands alone
_MAIN_BRANCH = 0.25  # of the longest section: a branch with this much line beyond it is more than a spur


@dataclass
class _Run:
    lines: list[str] = field(default_factory=list)
    miles: float = 0.0

    @property
    def name(self) -> str:
        return self.lines[0] if len(self.lines) == 1 else f"{self.lines[0]} to {self.lines[-1]}"


def default_sections(network: Network, longest_miles: float | None = None) -> dict[str, str]:
    """The section of each line that can fail.

    A section is a connected run of short segments of like phases and construction. It ends at a switch, at
    a transformer, where the feeder forks into main branches, and before it grows past `longest_miles`.
    """
    if longest_miles is None:
        exposed_miles = sum(edge.miles for edge in network.edges if edge.can_fail)
        longest_miles = min(_SECTION_MILES, exposed_miles / _FEWEST_SECTIONS)
    tree = SupplyTree(network)
    miles_beyond = tree.totals_beyond({bus: edge.miles for bus, edge in tree.feeding.items()})
    main_branches: dict[tuple[str, tuple[int, ...]], int] = defaultdict(int)
    for bus, edge in tree.feeding.items():
        main_branches[tree.upstream[bus], edge.phases] += miles_beyond[bus] >= _MAIN_BRANCH * longest_miles

    runs: dict[str, _Run] = {}
    for bus, edge in tree.feeding.items():
        if not edge.can_fail:
            continue
        start = tree.upstream[bus]
        before = tree.feeding.get(start)
        forks = main_branches[start, edge.phases] > 1 and miles_beyond[bus] >= _MAIN_BRANCH * longest_miles
        run = runs.get(before.name) if before and _continues(before, edge, longest_miles) else None
        if run is None or forks or run.miles + edge.miles > longest_miles:
            run = _Run()
        run.lines.append(edge.name)
        run.miles += edge.miles
        runs[edge.name] = run
    return {e.name: runs[e.name].name if e.name in runs else e.name for e in network.edges if e.can_fail}


def _continues(before: Edge, edge: Edge, longest_miles: float) -> bool:
    return (
        (before.kind, before.phases, before.underground) == (edge.kind, edge.phases, edge.underground)
        and max(before.miles, edge.miles) < _LONG * longest_miles
        and not edge.has_switch
    )

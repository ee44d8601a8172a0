"""Short ways to write a problem by hand."""

import math

from dss_ordgdp.grid import Bus, Edge, Load, Network, Options, Problem, Scenario, Section, Site, Source
from dss_ordgdp.settings import Criteria

ABC = (0, 1, 2)


def line(ends, phases=ABC, name=None, **fields):
    """`line("sa")` runs from bus s to bus a."""
    return Edge(name or ends, ends[0], ends[1], phases, **fields)


def load(bus, kw=(10.0, 10.0, 10.0), critical=True, name=None):
    return Load(name or f"at_{bus}", bus, kw, critical=critical)


def site(bus, fixed_cost=100.0, cost_per_kw=1.0, max_kw=1000.0, phases=ABC):
    return Site(f"gen_{bus}", bus, phases, fixed_cost, cost_per_kw, max_kw)


def problem(
    edges,
    loads,
    storms=((),),
    harden=None,
    switches=None,
    new=(),
    sites=(),
    sources=(),
    normal_day=False,
    **criteria,
):
    """The grid is at bus s. A storm is a `Scenario`, or the names of the lines that it damages."""
    ends = {bus for edge in (*edges, *(candidate.edge for candidate in new)) for bus in edge.ends}
    supply = (Source("grid", "s", (math.inf,) * 3), *sources)
    network = Network("small", tuple(map(Bus, sorted(ends))), tuple(edges), tuple(loads), supply, normal_day)
    sections = tuple(Section(name, {name: cost}) for name, cost in (harden or {}).items())
    scenarios = tuple(
        s if isinstance(s, Scenario) else Scenario(str(n), tuple(s)) for n, s in enumerate(storms, 1)
    )
    return Problem(
        network, Options(sections, tuple(new), switches or {}, tuple(sites)), scenarios, Criteria(**criteria)
    )

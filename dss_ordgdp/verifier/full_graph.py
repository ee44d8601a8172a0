"""The flows that an operating plan implies on the full network, for the verifier."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

from dss_ordgdp.grid import Design, Operation, Problem, Scenario


class FullGraph:
    """Every existing and candidate edge, and every load, as arrays. A node is `3 × bus + phase`."""

    _latest: "FullGraph | None" = None

    @classmethod
    def of(cls, problem: Problem) -> "FullGraph":
        """The last one made, if it fits: callers go through many scenarios of one network."""
        latest = cls._latest
        if latest is None or latest.network is not problem.network or latest.options is not problem.options:
            latest = cls._latest = cls(problem)
        return latest

    def __init__(self, problem: Problem) -> None:
        self.network, self.options = network, options = problem.network, problem.options
        self.edges = edges = list(problem.edge.values())
        self.position = {edge.name: position for position, edge in enumerate(edges)}
        self.buses = [bus.name for bus in network.buses]
        bus = {name: position for position, name in enumerate(self.buses)}
        self.unit_bus = {source.name: bus[source.bus] for source in network.sources}
        self.unit_bus |= {site.name: bus[site.bus] for site in options.sites}
        self.ends = np.array([(bus[edge.from_bus], bus[edge.to_bus]) for edge in edges], np.intp).reshape(
            -1, 2
        )
        self.carries = np.array(
            [[k in e.phases and e.from_bus != e.to_bus for k in range(3)] for e in edges], bool
        ).reshape(-1, 3)
        self.closed_today = np.array([e.name in network.edge and not e.normally_open for e in edges], bool)
        pair = np.sort(self.ends) @ [len(bus), 1]
        self.beside_today = np.isin(pair, pair[self.closed_today])  # joins buses that are joined today
        self.rating_kw = np.array([edge.rating_kw for edge in edges], float)
        self.balance_limit = np.array([edge.balance_limit for edge in edges], float)
        self.imbalance_kw = np.array([edge.imbalance_kw for edge in edges], float)
        self.may_oppose = np.array([edge.phases_may_oppose for edge in edges], bool)
        self.load_bus = np.array([bus[load.bus] for load in network.loads], np.intp)
        self.load_kw = np.array([load.kw for load in network.loads], float).reshape(-1, 3)
        self.critical = np.array([load.critical for load in network.loads], bool)
        self.load_position = {load.name: position for position, load in enumerate(network.loads)}
        feeders = np.array([load.feeder for load in network.loads], str)
        self.feeder_loads = {
            name: np.flatnonzero(feeders == name) for name in np.unique(feeders).tolist() if name
        }

    def islands(self, edges: np.ndarray) -> np.ndarray:
        """A label for each bus, equal where `edges` join them on any phase."""
        count, (tails, heads) = len(self.buses), self.ends[edges].T
        links = coo_array((np.ones(len(tails)), (tails, heads)), shape=(count, count))
        return connected_components(links, directed=False)[1]

    def in_service(self, design: Design, scenario: Scenario, operation: Operation) -> np.ndarray:
        closed = self.closed_today.copy()
        for name in (*design.new_lines, *operation.closed):
            if name in self.position and (name in design.new_lines or name in self.network.edge):
                edge = self.edges[self.position[name]]
                closed[self.position[name]] = not edge.normally_open or name in operation.closed
        closed[
            [self.position[n] for n in (*operation.opened, *scenario.lines_out(design)) if n in self.position]
        ] = False
        return closed

    def served(self, operation: Operation) -> np.ndarray:
        return self._all_but(operation.shed)

    def fed(self, operation: Operation) -> np.ndarray:
        """The loads that draw from the feeder."""
        return self._all_but(operation.shed | operation.on_backup)

    def _all_but(self, loads: frozenset[str]) -> np.ndarray:
        marked = np.ones(len(self.load_bus), bool)
        marked[[self.load_position[name] for name in loads if name in self.load_position]] = False
        return marked

    def flows_kw(self, closed: np.ndarray, operation: Operation) -> tuple[np.ndarray, np.ndarray]:
        """Flow by edge and phase, and what is then left over by bus and phase, which should be nothing."""
        flow_kw, surplus_kw = np.zeros(self.carries.shape), np.zeros((len(self.buses), 3))
        served, free = self.fed(operation), closed.copy()
        np.subtract.at(surplus_kw, self.load_bus[served], self.load_kw[served])
        for name, kw in operation.dispatch_kw.items():
            if name in self.unit_bus:
                surplus_kw[self.unit_bus[name]] += kw
        for name, kw in operation.loop_flows_kw.items():
            if name in self.position and closed[edge := self.position[name]]:
                free[edge], flow_kw[edge] = False, self.carries[edge] * kw
                surplus_kw[self.ends[edge, 0]] -= flow_kw[edge]
                surplus_kw[self.ends[edge, 1]] += flow_kw[edge]
        edges, phases = np.nonzero(self.carries & free[:, None])
        tails, heads = 3 * self.ends[edges, 0] + phases, 3 * self.ends[edges, 1] + phases
        flow_kw[edges, phases] = _tree_flows_kw(tails, heads, surplus_kw.ravel())
        np.subtract.at(surplus_kw.ravel(), tails, flow_kw[edges, phases])
        np.add.at(surplus_kw.ravel(), heads, flow_kw[edges, phases])
        return flow_kw, surplus_kw


def _tree_flows_kw(tails: np.ndarray, heads: np.ndarray, surplus_kw: np.ndarray) -> np.ndarray:
    """On a spanning forest, each link carries towards the root whatever the nodes beyond it have left over."""
    top = len(surplus_kw)
    links = coo_array((np.ones(len(tails)), (tails, heads)), shape=(top, top))
    roots = tails[np.unique(connected_components(links, directed=False)[1][tails], return_index=True)[1]]
    rows, columns = np.concatenate([tails, roots]), np.concatenate([heads, np.full(len(roots), top)])
    rooted = coo_array((np.ones(len(rows)), (rows, columns)), shape=(top + 1, top + 1)).tocsr()
    order, parent = breadth_first_order(rooted, top, directed=False)
    beyond_kw, parents = [*surplus_kw.tolist(), 0.0], parent.tolist()
    for node in order[:0:-1].tolist():
        beyond_kw[parents[node]] += beyond_kw[node]
    child = np.where(parent[tails] == heads, tails, np.where(parent[heads] == tails, heads, top))
    carriers = np.unique(child, return_index=True)[1]  # of parallel links, the first
    carriers = carriers[child[carriers] != top]
    flow_kw = np.zeros(len(tails))
    flow_kw[carriers] = np.array(beyond_kw)[child[carriers]] * np.where(child == tails, 1, -1)[carriers]
    return flow_kw

"""A study's feeder as the timeline needs it: the optimiser's layout of it, and what each load counts for."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dss_ordgdp.formulation.layout import Layout, layout_for
from dss_ordgdp.grid import Design, Edge, Network, Options, Problem, Study
from dss_ordgdp.grid.arrays import Floats, Mask
from dss_ordgdp.grid.customers import RESIDENTIAL, cost_curve, with_customers
from dss_ordgdp.grid.devices import feeder_heads, place_devices
from dss_ordgdp.operation.shedding import FIRST_WEIGHT

_CRITICAL_FIRST = 1e6  # all critical load weighs this many times all customers


class Controls(NamedTuple):
    """What can act on the feeder: protection by itself, or the operator."""

    problem: Problem  # with no shares to meet
    layout: Layout
    can_fail: Mask  # by edge of the layout


class FeederModel:
    def __init__(self, study: Study, *designs: Design) -> None:
        """It serves `designs`, and any part of them."""
        self.study = study
        self.named_lines = frozenset(line for storm in study.own_scenarios for line in storm.damaged)
        # A plan of the first release has no placed devices.
        network = replace(place_devices(study.network, self.named_lines), has_normal_day=True)
        options = replace(study.options, sections=())  # hardening only changes the breaks
        switched = Design(switches=frozenset(line for design in designs for line in design.switches))
        criteria = replace(study.settings.criteria, critical_share=0.0, other_share=0.0)
        self.problem = Problem(network, options, study.own_scenarios, criteria)
        self.operator = self._controls(self.problem, switched)
        self.protection = self._controls(self._protection_alone(), Design())
        self._weigh_loads(network)

    def _controls(self, problem: Problem, design: Design) -> Controls:
        layout = layout_for(problem, design)
        can_fail = np.zeros(len(layout.edges), bool)
        can_fail[[edge for line, edge in layout.edge_index.items() if self.can_fail(line)]] = True
        return Controls(problem, layout, can_fail)

    def can_fail(self, line: str) -> bool:
        return line in self.named_lines or self.problem.edge[line].can_fail

    def _protection_alone(self) -> Problem:
        """With no tie and no generator, and only the devices that open by themselves."""
        network, has_zones = self.problem.network, self.problem.has_zones
        heads = feeder_heads(network)

        def protected(edge: Edge) -> Edge:
            if not edge.devices:
                return edge
            devices = tuple(device for device in edge.devices if device.kind != "switch")
            if edge.name in heads:  # whatever it is drawn as, it is the breaker
                devices += (min(edge.devices, key=lambda device: device.terminal != heads[edge.name]),)
            return replace(edge, devices=devices, has_switch=bool(devices))

        network = replace(
            network,
            edges=tuple(protected(edge) for edge in network.edges if not edge.normally_open),
            loads=network.loads if has_zones else tuple(replace(ld, can_shed=True) for ld in network.loads),
            sources=tuple(source for source in network.sources if source.kind == "grid"),
        )
        closed = tuple(new for new in self.problem.options.new_lines if not new.edge.normally_open)
        options = Options(new_lines=closed, backups=self.problem.options.backups)
        return replace(self.problem, network=network, options=options, by_switching=True)

    def _weigh_loads(self, network: Network) -> None:
        """Critical load first, then customers. A critical load with an outage cost is so many homes."""
        self.loads = with_customers(network.loads)
        fed = {load.name for load in self.protection.problem.network.connected_loads() if load.phases}
        self.is_fed: Mask = np.array([load.name in fed for load in self.loads], bool)  # on a normal day
        self.total_kw: Floats = self.operator.layout.load_total_kw
        self.customers: Floats = np.array([load.customers for load in self.loads], float) * self.is_fed
        self.critical: Mask = self.operator.layout.critical & self.is_fed
        as_homes = np.array([ld.outage_cost_per_hour for ld in self.loads], float) / _home_cost_per_hour(
            self.study
        )
        self.first: Mask = self.critical & np.isnan(as_homes)
        homes = np.where(self.critical & ~self.first, as_homes, self.customers)
        per_kw = _CRITICAL_FIRST / FIRST_WEIGHT * max(1.0, homes.sum()) / (self.total_kw @ self.first or 1.0)
        self.worth: Floats = np.where(self.first, per_kw * self.total_kw, homes)


def _home_cost_per_hour(study: Study) -> float:
    """Over an outage of one repair. Where no class is called residential, homes are the class that loses least."""
    hours = max(1.0, study.settings.repair_hours)
    classes = {row.customer_class for row in study.interruption_costs}
    costs = {name: float(np.interp(hours, *cost_curve(study.interruption_costs, name))) for name in classes}
    return (costs.get(RESIDENTIAL) or min(filter(None, costs.values()), default=hours)) / hours

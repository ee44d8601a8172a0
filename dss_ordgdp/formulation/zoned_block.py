"""The second stage under the field rules: the paper's, with zones that are live or dark as a whole."""

from functools import cached_property

import numpy as np

from dss_ordgdp.grid.arrays import NONE

from .investment import Expression
from .operation_block import OperationBlock


class ZonedBlock(OperationBlock):
    @cached_property
    def live(self) -> list[Expression]:
        """ℓ, by zone. A substation's is live, unless the scenario is excused."""
        zone = self.graph.zone
        live = [self._variable(0, 1, integer=True) for _ in range(zone.max(initial=-1) + 1)]
        for bus in self.layout.grid_buses:
            self._require(live[zone[bus]] >= 1 - self.excused)
        return live

    def _live_at(self, bus: int) -> Expression:
        return self.live[self.graph.zone[bus]]

    def _define_service_constraints(self) -> dict[int, Expression]:
        self._define_isolation_constraints()
        self._define_border_constraints()
        return super()._define_service_constraints()

    def _define_isolation_constraints(self) -> None:
        """ℓ ≤ hardened + switch, at each end of a downed line that has no device."""
        layout = self.layout
        for edge, end in np.argwhere(self.graph.downed[:, None] & ~layout.has_device).tolist():
            switch = (
                self.purchases.bought(layout.switch[edge, end]) if layout.switch[edge, end] != NONE else 0
            )
            saving = [self.purchases.bought(purchase) for purchase in self.graph.gates.get(edge, ())]
            for hardened in saving or [0]:
                self._require(self._live_at(layout.ends[edge, end]) <= hardened + switch)

    def _define_border_constraints(self) -> None:
        """|ℓ − ℓ′| ≤ switch: a live zone ends only at a device. On a spur, ℓ′ ≤ ℓ and ℓ′ ≤ standing."""
        layout = self.layout
        for edge in np.flatnonzero(self.graph.borders).tolist():
            one, other = (self._live_at(bus) for bus in layout.ends[edge])
            differences = [one - other, other - one]
            if self.graph.is_spur[edge]:
                near, far = (one, other) if layout.load_end[edge] else (other, one)
                differences = [near - far]
                self._require(far <= near)
                for purchase in self.graph.gates.get(edge, ()):
                    self._require(far <= self.purchases.bought(purchase))
            if not layout.has_switch[edge]:
                gone = 0 if layout.darkens_zone[edge] else 1 - self._standing(edge)
                for difference in differences:
                    self._require(difference <= self._new_switches(edge) + gone)

    def _define_capacity_constraints(self) -> dict[tuple[int, int], Expression]:
        """Eq. 1, and no flow into or out of a dark zone."""
        flow_kw = super()._define_capacity_constraints()
        for (edge, phase), flow in flow_kw.items():
            if self.graph.borders[edge] and not self.graph.is_spur[edge]:
                for bus in self.layout.ends[edge]:
                    self._carry_only_if(self._live_at(bus), edge, phase, flow)
        return flow_kw

    def _define_load_variables(self) -> list[Expression]:
        """y = ℓ, unless the load can be shed or has a backup, and then y ≤ ℓ. A load on its backup counts too."""
        fed, self.counted = [], []
        for group in self.groups:
            live = self._live_at(self.layout.load_bus[group.loads[0]])
            backup = self.layout.backup[group.loads[0]]
            on = counted = live
            if backup != NONE or not group.follows_zone:
                on = counted = self._variable(0, group.count, group.integer)
                self._require(on <= group.count * live)
            if backup != NONE:
                counted = self._variable(0, 1)
                self._require(counted <= on + self.purchases.bought(backup))
                if group.follows_zone:
                    self._require(on >= live - self.purchases.bought(backup))
            if group.indispensable:
                self._require(counted >= 1 - self.excused)
            fed.append(on)
            self.counted.append(counted)
        return fed

    def _define_generation_constraints(self) -> dict[tuple[int, int], Expression]:
        """Eq. 7, and no generator runs in a dark zone."""
        output_kw, layout = super()._define_generation_constraints(), self.layout
        for (unit, phase), output in output_kw.items():
            most_kw = min(layout.firm_kw[unit, phase] + layout.max_size_kw[unit, phase], layout.total_kw)
            self._require(output <= float(most_kw) * self._live_at(layout.unit_node[unit, phase] // 3))
        return output_kw

"""The undamaged feeder as the engine solved it."""

from dataclasses import dataclass

from dss_ordgdp.grid import Network

from .circuit import Circuit

ENERGISED_PU = 0.5  # dead nodes float, up to about a third of their base beside live phases


@dataclass(frozen=True)
class BaseCase:
    bus_count: int  # as the engine counts them
    frequency_hz: float
    vmin_pu: float | None  # over energised phase nodes, to ground
    vmax_pu: float | None


def base_case(circuit: Circuit, network: Network, bus_count: int) -> BaseCase:
    levels = [
        abs(volts) / 1000 / network.bus[name].kv_ln
        for name, bus in circuit.buses.items()
        if network.bus[name].kv_ln
        for volts in bus.volts.values()
    ]
    live = [level for level in levels if level > ENERGISED_PU]
    return BaseCase(bus_count, circuit.frequency_hz, min(live, default=None), max(live, default=None))

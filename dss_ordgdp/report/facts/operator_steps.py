"""What the operator does in one storm: a switching order under the field rules, and else an outline."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from dss_ordgdp.grid import Plan
from dss_ordgdp.grid.devices import device_text, devices_on, tie_text
from dss_ordgdp.support.phrases import in_reading_order, listed, number

from .cases import Case
from .own_words import display_names


@dataclass(frozen=True)
class Step:
    action: str
    detail: str


class OperatorSteps:
    """Opening comes before closing, so that no step closes a loop or feeds a fault."""

    def __init__(self, plan: Plan) -> None:
        self._problem, self._design = plan.problem, plan.solution.design
        network, sites = plan.study.network, plan.study.options.sites
        self._unit_bus = {source.name: source.bus for source in network.sources}
        self._unit_bus |= {site.name: site.bus for site in sites}
        self._shown = display_names(network)

    def steps(self, case: Case, names_shown: int | None = None) -> list[Step]:
        return list(self._order(case) if self._problem.has_zones else self._outline(case, names_shown))

    def _order(self, case: Case) -> Iterator[Step]:
        operation, edges = case.operation, self._problem.edge
        yield from self._each_device("Open", operation.open_devices)
        for limit, loads in case.shed_for.items():
            yield from (Step("Switch off", f"{self._load_text(load)}, for {limit}") for load in loads)
        for load in case.backed_up_on_live_buses:
            yield Step("Take off the feeder", f"{self._load_text(load)}, at its transfer switch")
        yield from self._each_device(
            "Close",
            {(tie, d.terminal) for tie in operation.closed for d in devices_on(edges[tie], self._design)},
        )
        duties, settings = _simulated(case)
        for unit in sorted(case.running_units, key=lambda unit: unit not in case.forming_units):
            duty = duties[unit] or _duty(case, unit)
            yield Step("Start generator", f"{unit} at bus {self._unit_bus[unit]}, {duty}")
        for load in in_reading_order(operation.on_backup):
            yield Step("Start backup", f"for {self._load_text(load)}, and transfer the load to it")
        yield from (Step("Adjust", action.removesuffix(".")) for action in settings)

    def _outline(self, case: Case, names_shown: int | None) -> Iterator[Step]:
        operation = case.operation
        openings = {
            "Isolate damaged lines": case.lines_out,
            "Open switches": in_reading_order(operation.opened),
        }
        yield from (Step(action, listed(names, names_shown)) for action, names in openings.items() if names)
        for limit, loads in case.shed_for.items():
            names = [self._shown.get(k, k) for k in sorted(loads, key=lambda load: load not in self._shown)]
            yield Step("Switch off loads", f"{listed(names, names_shown)}, for {limit}")
        if operation.closed:
            ties = [
                tie_text(self._problem.edge[tie], self._design) for tie in in_reading_order(operation.closed)
            ]
            yield Step("Close switches", listed(ties, names_shown))
        duties, settings = _simulated(case)
        yield from (
            Step("Run generator", _unit_text(case, unit, duties[unit])) for unit in case.running_units
        )
        yield from (Step("As simulated", action) for action in settings)

    def _each_device(self, action: str, ends: Iterable[tuple[str, int]]) -> Iterator[Step]:
        ends = set(ends)
        for line in in_reading_order({line for line, _ in ends}):
            for terminal in (end for end in (1, 2) if (line, end) in ends):
                yield Step(action, device_text(self._problem.edge[line], terminal, self._design))

    def _load_text(self, load: str) -> str:
        return f"load {self._shown.get(load, load)} at bus {self._problem.network.load[load].bus}"


def _simulated(case: Case) -> tuple[dict[str, str], list[str]]:
    """The AC check's duty for each running generator, and those of its actions that no other step states."""
    actions = [action for action in (case.ac.actions if case.ac else ()) if not action.startswith("Shed ")]
    duties = {}
    for unit in sorted(case.running_units, key=len, reverse=True):  # one name may start with another
        own = [action for action in actions if action.startswith(f"Run {unit} ")]
        actions = [action for action in actions if action not in own]
        duties[unit] = "; ".join(action.removeprefix(f"Run {unit} ").removesuffix(".") for action in own)
    return duties, actions


def _duty(case: Case, unit: str) -> str:
    if unit in case.forming_units:
        return "grid-forming"
    return f"at {number(sum(case.operation.dispatch_kw.get(unit, ())), 1)} kW, before losses"


def _unit_text(case: Case, name: str, duty: str) -> str:
    for unit in case.ac.units if case.ac else ():
        if unit.name == name:
            if duty and not unit.grid_forming:
                return f"{name} {duty}"
            role = ", " + (duty or "holding the island's voltage") if unit.grid_forming else ""
            return f"{name} at {number(sum(unit.kw), 1)} kW and {number(sum(unit.kvar), 1)} kvar{role}"
    return f"{name} at {number(sum(case.operation.dispatch_kw[name]), 1)} kW, before losses"

"""What the page's scripts draw: the feeder once, and each case packed small.

Buses, edges and loads are referred to by position. A case is unpacked only when it is picked, so the page
opens as fast with thousands of storms as with ten.
"""

import base64
import json
import math
import zlib
from dataclasses import asdict

import numpy as np

from dss_ordgdp.grid import KINDS, CaseResult, Plan
from dss_ordgdp.report.facts.cases import VERDICT_LABELS, Case, upgraded_edges
from dss_ordgdp.report.facts.operator_steps import OperatorSteps
from dss_ordgdp.report.facts.purchases import Purchase
from dss_ordgdp.report.tables.ac import unit_phases
from dss_ordgdp.support.phrases import counted, money, number, percent

from .drawing import Drawing, Json
from .geography import shown_name

PACKED_BYTES_ALLOWED = 14_000_000
NAMES_SHOWN = 30
VIOLATIONS_SHOWN = 8


def map_data(plan: Plan, purchases: list[Purchase], cases: list[Case]) -> Json:
    feeder = _Feeder(plan)
    packed = _pack_within_allowance(feeder, cases)
    return {
        **feeder.drawing.data(),
        "purchases": [feeder.purchase(bought) for bought in purchases],
        "kindsAtBuses": [
            (k.key, k.legend or k.noun.capitalize(), k.word) for k in KINDS.values() if not k.is_on_lines
        ],
        "cases": [_headline(case) | {"packed": packed.get(k)} for k, case in enumerate(cases)],
        "casesLeftOut": len(cases) - len(packed),
        "firstCase": max(packed, key=lambda k: _interest(cases[k]), default=0),
        "limits": asdict(plan.study.ac_limits),
    }


def _interest(case: Case) -> tuple[bool, bool, bool, int]:
    met = case.outcome == "Met"
    return (met and case.fails_ac, met, case.islands > 0, len(case.lines_out))


def _pack_within_allowance(feeder: "_Feeder", cases: list[Case]) -> dict[int, str]:
    """The normal day and the storms that need attention are the last to be left out."""

    def priority(k: int) -> tuple[bool, bool, bool, int]:
        return (k > 0, not cases[k].fails_ac, cases[k].outcome == "Met", -len(cases[k].lines_out))

    packed, size = {}, 0
    for k in sorted(range(len(cases)), key=priority):
        text = json.dumps(feeder.detail(cases[k]), separators=(",", ":"), allow_nan=False)
        entry = base64.b64encode(zlib.compress(text.encode("ascii"), level=4)).decode("ascii")
        size += len(entry)
        if size > PACKED_BYTES_ALLOWED:
            break
        packed[k] = entry
    return packed


def _headline(case: Case) -> Json:
    notes = [f"{counted(len(case.lines_out), 'line')} out"] if case.outcome else []
    notes += [counted(case.islands, "island")] if case.islands else []
    notes += [f"{len(case.operation.on_backup):,} on backup"] if case.operation.on_backup else []
    notes += [case.outcome.lower()] if case.outcome not in ("", "Met") else []
    notes += ["fails AC"] if case.fails_ac else []
    ac = case.ac
    is_charted = ac is not None and not ac.excused and ac.vmin_pu is not None
    return {
        "label": case.label,
        "notes": ", ".join(notes),
        "failsAc": case.fails_ac,
        "voltageRange": [ac.vmin_pu, ac.vmax_pu] if ac and is_charted else None,
    }


class _Feeder:
    def __init__(self, plan: Plan) -> None:
        self._plan, self._network = plan, plan.study.network
        self._edges, self._switching = upgraded_edges(plan), OperatorSteps(plan)
        self.drawing = Drawing(self._network, self._edges)
        self._bus, self._edge = self.drawing.bus, self.drawing.edge
        self._load = {load.name: k for k, load in enumerate(self._network.loads)}
        self._has_critical = any(load.critical for load in self._network.loads)
        self._bus_order = np.argsort([self._bus[bus.name] for bus in self._network.buses])

    def purchase(self, bought: Purchase) -> Json:
        cost = money(bought.cost, self._plan.study.currency)
        return {
            "kind": bought.kind.key,
            "name": bought.name,
            "project": bought.project,
            "text": f"{shown_name(bought, self._network)}: {bought.items[0].description}; {cost}",
            "edges": [self._edge[edge.name] for edge in bought.edges if edge.name in self._edge],
            "bus": None if bought.bus is None else self._bus[bought.bus],
        }

    def detail(self, case: Case) -> Json:
        operation = case.operation
        lines = {"out": case.lines_out, "saved": case.lines_saved}
        switches = {"opened": operation.opened, "closed": operation.closed}
        return {
            **{
                key: sorted(self._edge[name] for name in names if name in self._edge)
                for key, names in (lines | switches).items()
            },
            "supply": _digits(case.bus_supply[self._bus_order]),
            "shed": _digits(np.array([name in operation.shed for name in self._load], dtype=np.uint8)),
            "onBackup": sorted(self._load[name] for name in operation.on_backup),
            "openDevices": [
                (self._edge[line], self._bus[self._edges[self._edge[line]].bus_at(terminal)])
                for line, terminal in sorted(operation.open_devices)
            ],
            "running": case.running_units,
            "facts": self._facts(case),
            "steps": [asdict(step) for step in self._switching.steps(case, NAMES_SHOWN)],
            **(self._ac_detail(case.ac) if case.ac else {"units": [], "findings": []}),
        }

    def _facts(self, case: Case) -> list[tuple[str, str]]:
        facts = []
        if case.outcome:
            facts.append(("Criteria", case.outcome))
            if self._has_critical:
                facts.append(("Critical load served", percent(case.operation.critical_served)))
            facts.append(("Other load served", percent(case.operation.other_served)))
        if ac := case.ac:
            facts.append(("AC check", VERDICT_LABELS[ac.verdict]))
            if ac.served_kw is not None:
                facts.append(("Load drawn at AC voltages", f"{number(ac.served_kw)} kW"))
            if ac.other_kw is not None and self._has_critical:
                facts.append(("Of that, other load", f"{number(ac.other_kw)} kW"))
            if ac.vmin_pu is not None and ac.vmax_pu is not None:
                facts.append(("Voltage at loads", f"{ac.vmin_pu:.3f} to {ac.vmax_pu:.3f} pu"))
            if ac.inherited:
                facts.append(("Inherited violations listed", number(len(ac.inherited))))
            if ac.file:
                facts.append(("OpenDSS file", ac.file))
        return facts

    def _ac_detail(self, ac: CaseResult) -> Json:
        findings = [violation.text for violation in ac.violations[:VIOLATIONS_SHOWN]]
        if milder := len(ac.violations) + ac.unlisted - len(findings):
            findings.append(f"And {counted(milder, 'milder violation')}.")
        detail: Json = {
            "findings": [*findings, *ac.advice],
            "violatedBuses": sorted({self._bus[v.bus] for v in ac.violations if v.bus in self._bus}),
            "units": [
                {"name": unit.name, "phases": list(unit_phases(unit))}
                for unit in ac.units
                if math.isfinite(sum(unit.kw) + sum(unit.kvar))
            ],
        }
        if ac.bus_low and ac.bus_high:
            low, high = (self._thousandths(voltages) for voltages in (ac.bus_low, ac.bus_high))
            # Neighbours differ little, so differences pack far smaller than the voltages themselves.
            detail |= {"lowSteps": np.diff(low, prepend=0).tolist(), "highOverLow": (high - low).tolist()}
        return detail

    def _thousandths(self, voltages: bytes) -> np.ndarray:
        return (np.frombuffer(voltages, dtype="<u2").astype(int)[self._bus_order] + 5) // 10


def _digits(values: np.ndarray) -> str:
    return (values + ord("0")).astype(np.uint8).tobytes().decode("ascii")

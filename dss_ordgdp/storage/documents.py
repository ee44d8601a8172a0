"""The JSON files that scripts read. Their keys are a promise: add to them, and never rename or remove."""

from dataclasses import asdict
from typing import Any

from dss_ordgdp.grid import (
    KINDS,
    PHASE_NAMES,
    CaseResult,
    Design,
    Evaluation,
    Operation,
    PerPhase,
    Plan,
    Problem,
    Reliability,
    Scenario,
    Sweep,
    Validation,
    Violation,
    Worth,
)
from dss_ordgdp.grid.devices import assumed_switches, device_text
from dss_ordgdp.report import OperatorSteps, list_cases

FORMAT = 1
Document = dict[str, Any]


def _picked(record: object, keys: str) -> Document:
    """Naming them keeps a new field from becoming a promise by accident."""
    return {key: getattr(record, key) for key in keys.split()}


def _by_phase(values: PerPhase) -> dict[str, float]:
    return dict(zip(PHASE_NAMES, values, strict=True))


def design_document(plan: Plan) -> Document:
    solution, study, problem = plan.solution, plan.study, plan.problem
    return {
        "format": FORMAT,
        **_picked(solution, "cost lower_bound gap status"),
        "rules": study.settings.rules,
        "currency": study.currency,
        "cost_by_kind": solution.design.cost_by_kind(study.options),
        **_purchases(problem, solution.design),
        "assumed_switches": _assumed_switches(problem),
        "critical_loads": sorted(load.name for load in study.network.loads if load.critical),
        "sheddable_loads": sorted(load.name for load in study.network.loads if load.can_shed),
        "reasons": [asdict(reason) for reason in plan.reasons],
        "unfixable": solution.unfixable,
        "warnings": plan.warnings,
        "assumptions": study.assumptions,
        "inherited_limits": study.inherited_limits,
        "settings": asdict(study.settings),
        "seed": study.settings.seed,
        "search_seconds": round(solution.seconds, 3),
        "versions": plan.versions,
        "input_hashes": plan.input_hashes,
        "scenarios": [
            _scenario(problem, solution.design, scenario, operation, scenario.id in solution.unfixable)
            | {"switching_order": order}
            | outage
            for scenario, operation, order, outage in zip(
                plan.scenarios, solution.operations, _orders(plan), _storm_outages(plan), strict=True
            )
        ],
    }


def _storm_outages(plan: Plan) -> list[Document]:
    unknown = {"customer_hours": None, "hours_to_restore": None}
    return [asdict(outage) for outage in plan.outages] or [unknown] * len(plan.scenarios)


def _assumed_switches(problem: Problem) -> list[str]:
    """The breaker assumed at a feeder's head plays no part under the paper's rules."""
    return [
        line
        for line in assumed_switches(problem.network)
        if problem.has_zones or any(device.origin == "workbook" for device in problem.edge[line].devices)
    ]


def _orders(plan: Plan) -> list[list[Document] | None]:
    if not plan.problem.has_zones:
        return [None] * len(plan.scenarios)
    switching = OperatorSteps(plan)
    return [[asdict(step) for step in switching.steps(case)] for case in list_cases(plan)[1:]]


def _purchases(problem: Problem, design: Design) -> Document:
    return {
        kind.json_key: sorted(getattr(design, kind.field))
        if kind.is_on_lines
        else list(map(kind.entry, kind.bought(design, problem.options)))
        for kind in KINDS.values()
    } | {
        "treatments": {
            line: treatment.name
            for section in problem.options.sections
            if (treatment := design.treatment_of(section))
            for line in section.line_costs
        },
        "switch_terminals": {line: design.terminals_of(line) for line in sorted(design.switches)},
    }


def _scenario(
    problem: Problem, design: Design, scenario: Scenario, operation: Operation, unfixable: bool
) -> Document:
    still_open = {
        edge.name for edge in problem.standing(design, scenario) if edge.normally_open
    } - operation.closed
    failed_treatments = (scenario.lines_out(design) & design.hardened) - set(scenario.damaged_if_hardened)
    return {
        "id": scenario.id,
        "excused": operation.excused,
        "unfixable": unfixable,
        "critical_served": operation.critical_served,
        "other_served": operation.other_served,
        "damaged": scenario.damaged,
        "damaged_if_hardened": [*scenario.damaged_if_hardened, *sorted(failed_treatments)],
        "open_switches": sorted(operation.opened | still_open),
        "closed_ties": sorted(operation.closed),
        "open_devices": [
            {
                "line": line,
                "terminal": terminal,
                "bus": problem.edge[line].bus_at(terminal),
                "text": device_text(problem.edge[line], terminal, design),
            }
            for line, terminal in sorted(operation.open_devices)
        ],
        "shed_loads": sorted(operation.shed),
        "on_backup": sorted(operation.on_backup),
        "dispatch": {name: _by_phase(kw) for name, kw in operation.dispatch_kw.items()},
        "loop_flows": {name: _by_phase(kw) for name, kw in operation.loop_flows_kw.items()},
    }


def validation_document(plan: Plan, validation: Validation) -> Document:
    enforcement = plan.enforcement
    return {
        "format": FORMAT,
        "passed": validation.passed,
        "confirmed_from_files": validation.confirmed,
        "limits": asdict(plan.study.ac_limits),
        "enforcement": enforcement and _picked(enforcement, "paper_cost paper_passes rounds changes"),
        "normal_day": _case(validation.normal_day),
        "scenarios": [_case(case) for case in validation.scenarios],
    }


def _case(case: CaseResult) -> Document:
    return {
        **_picked(case, "id verdict excused file served_kw critical_kw other_kw vmin_pu vmax_pu"),
        "violations": [_violation(violation) for violation in case.violations],
        "inherited": [_violation(violation) for violation in case.inherited],
        "generators": [
            _picked(unit, "name grid_forming")
            | {key: _by_phase(kw) for key, kw in _picked(unit, "kw kvar rating_kw rating_kvar").items()}
            for unit in case.units
        ],
        "actions": case.actions,
        "advice": case.advice,
    }


def _violation(violation: Violation) -> Document:
    return _picked(violation, "kind element bus value limit unit text")


def evaluation_document(evaluation: Evaluation) -> Document:
    document: Document = {
        "format": FORMAT,
        "seed": evaluation.seed,
        **_reliability(evaluation.plan),
        "no_upgrades": _reliability(evaluation.no_upgrades),
        "own_design": evaluation.own_design and _reliability(evaluation.own_design),
    }
    if switched := evaluation.switching_alone:
        document["switching_alone"] = {"met_share": switched.share, "interval": switched.interval}
    if ac := evaluation.ac:
        document["ac"] = {"scenarios": ac.scenarios, "pass_share": ac.share, "interval": ac.interval}
    if worth := evaluation.worth:
        document |= _worth(worth)
        document["no_upgrades"] |= asdict(worth.no_upgrades)
        if worth.own_design and worth.own_benefit:
            document["own_design"] |= asdict(worth.own_design) | {"benefit": asdict(worth.own_benefit)}
    return document


def _worth(worth: Worth) -> Document:
    return {
        **asdict(worth.plan),
        "benefit": asdict(worth.benefit)
        | {"illustrative": worth.illustrative, "sensitivity": [asdict(case) for case in worth.sensitivity]},
        "build_order": [asdict(project) for project in worth.build_order],
        "outage_basis": _picked(worth, "storms build_order_storms crews customers assumptions"),
        "ac_backfeeds": (sample := worth.ac_sample)
        and {
            "storms": sample.storms,
            "checked": len(sample.checks),
            "limited": sample.limited,
            "benefit_removed_per_storm": sample.benefit_removed,
        },
    }


def _reliability(reliability: Reliability) -> Document:
    return _picked(
        reliability, "scenarios met_share interval cost critical_served other_served critical_load_on"
    )


def sweep_document(sweep: Sweep, folders: list[str | None]) -> Document:
    return {
        "format": FORMAT,
        "varied": sweep.varied,
        "points": [
            _picked(point, "values status cost lower_bound cost_by_kind seconds excused")
            | _picked(point, "met_share interval ac_passed message customer_hours")
            | {"folder": folder, "benefit": point.benefit and asdict(point.benefit)}
            for point, folder in zip(sweep.points, folders, strict=True)
        ],
    }

"""The JSON files that scripts read. Their keys are a promise: add to them, and never rename or remove."""

from dataclasses import asdict
from typing import Any

from dss_ordgdp.grid import (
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
    Site,
    Sweep,
    UnitSet,
    Validation,
    Violation,
    Worth,
)
from dss_ordgdp.grid.devices import assumed_switches, device_text
from dss_ordgdp.report import Switching, list_cases

FORMAT = 1
Document = dict[str, Any]


def _by_phase(values: PerPhase) -> dict[str, float]:
    return dict(zip(PHASE_NAMES, values, strict=True))


def design_document(plan: Plan) -> Document:
    solution, study, problem = plan.solution, plan.study, plan.problem
    return {
        "format": FORMAT,
        "cost": solution.cost,
        "lower_bound": solution.lower_bound,
        "gap": solution.gap,
        "status": solution.status,
        "rules": study.settings.rules,
        "currency": study.currency,
        "cost_by_kind": solution.design.cost_by_kind(study.options),
        **_purchases(problem, solution.design),
        "assumed_switches": _assumed_switches(problem),
        "critical_loads": sorted(load.name for load in study.network.loads if load.critical),
        "sheddable_loads": sorted(load.name for load in study.network.loads if load.can_shed),
        "reasons": [
            {
                "kind": reason.kind,
                "name": reason.name,
                "cost": reason.cost,
                "failing_scenarios": reason.failing_scenarios,
                "mean_critical_kw": reason.mean_critical_kw,
                "max_critical_kw": reason.max_critical_kw,
                "mean_other_kw": reason.mean_other_kw,
                "max_other_kw": reason.max_other_kw,
            }
            for reason in plan.reasons
        ],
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
    switching = Switching(plan)
    return [[asdict(step) for step in switching.steps(case)] for case in list_cases(plan)[1:]]


def _purchases(problem: Problem, design: Design) -> Document:
    return {
        "hardened": sorted(design.hardened),
        "new_lines": sorted(design.new_lines),
        "switches": sorted(design.switches),
        "generators": [
            _generator(site, design.generator_kw[site.name])
            for site in problem.options.sites
            if site.name in design.generator_kw
        ],
        "backup_generators": [
            {"load": backup.load, "kw": backup.units.kw, "cost": backup.cost, "units": _units(backup.units)}
            for backup in problem.options.backups
            if backup.load in design.backups
        ],
        "treatments": {
            line: treatment.name
            for section in problem.options.sections
            if (treatment := design.treatment_of(section))
            for line in section.line_costs
        },
        "switch_terminals": {line: design.terminals_of(line) for line in sorted(design.switches)},
    }


def _generator(site: Site, size_kw: PerPhase) -> Document:
    units = {"units": _units(site.unit_set(size_kw))} if site.units else {}
    return {"site": site.name, "bus": site.bus, "kw": _by_phase(size_kw), **units}


def _units(units: UnitSet) -> list[Document]:
    return [{"kw": unit.kw, "cost": unit.cost, "count": count} for unit, count in units.units]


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
        "enforcement": enforcement
        and {
            "paper_cost": enforcement.paper_cost,
            "paper_passes": enforcement.paper_passes,
            "rounds": enforcement.rounds,
            "changes": enforcement.changes,
        },
        "normal_day": _case(validation.normal_day),
        "scenarios": [_case(case) for case in validation.scenarios],
    }


def _case(case: CaseResult) -> Document:
    return {
        "id": case.id,
        "verdict": case.verdict,
        "excused": case.excused,
        "file": case.file,
        "served_kw": case.served_kw,
        "critical_kw": case.critical_kw,
        "other_kw": case.other_kw,
        "vmin_pu": case.vmin_pu,
        "vmax_pu": case.vmax_pu,
        "violations": [_violation(violation) for violation in case.violations],
        "inherited": [_violation(violation) for violation in case.inherited],
        "generators": [
            {
                "name": unit.name,
                "grid_forming": unit.grid_forming,
                "kw": _by_phase(unit.kw),
                "kvar": _by_phase(unit.kvar),
                "rating_kw": _by_phase(unit.rating_kw),
                "rating_kvar": _by_phase(unit.rating_kvar),
            }
            for unit in case.units
        ],
        "actions": case.actions,
        "advice": case.advice,
    }


def _violation(violation: Violation) -> Document:
    keys = ("kind", "element", "bus", "value", "limit", "unit", "text")
    return {key: getattr(violation, key) for key in keys}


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
        "outage_basis": {
            key: getattr(worth, key)
            for key in ("storms", "build_order_storms", "crews", "customers", "assumptions")
        },
    }


def _reliability(reliability: Reliability) -> Document:
    keys = (
        "scenarios",
        "met_share",
        "interval",
        "cost",
        "critical_served",
        "other_served",
        "critical_load_on",
    )
    return {key: getattr(reliability, key) for key in keys}


def sweep_document(sweep: Sweep, folders: list[str | None]) -> Document:
    keys = ["values", "status", "cost", "lower_bound", "cost_by_kind", "seconds", "excused"]
    keys += ["met_share", "interval", "ac_passed", "message", "customer_hours"]
    return {
        "format": FORMAT,
        "varied": sweep.varied,
        "points": [
            {key: getattr(point, key) for key in keys}
            | {"folder": folder, "benefit": point.benefit and asdict(point.benefit)}
            for point, folder in zip(sweep.points, folders, strict=True)
        ],
    }

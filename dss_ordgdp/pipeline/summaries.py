"""From what the pipeline knows to the small results of the public API."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from dss_ordgdp.grid import (
    KINDS,
    NORMAL_DAY,
    CaseResult,
    Design,
    Evaluation,
    Options,
    Plan,
    Study,
    Sweep,
    Validation,
)
from dss_ordgdp.results import EvaluationResult, PlanResult, SweepResult, SweepRow, ValidationResult
from dss_ordgdp.support.phrases import counted


def plan_result(folder: Path, plan: Plan, warnings: Sequence[str]) -> PlanResult:
    solution, design, rules = plan.solution, plan.solution.design, plan.study.settings.rules
    return PlanResult(
        folder=folder,
        cost=solution.cost,
        lower_bound=solution.lower_bound,
        status=solution.status,
        currency=plan.study.currency,
        hardened=tuple(sorted(design.hardened)),
        new_lines=tuple(sorted(design.new_lines)),
        switches=tuple(sorted(design.switches)),
        generator_kw=dict(design.generator_kw),
        scenarios=len(plan.scenarios),
        excused=tuple(operation.scenario for operation in solution.operations if operation.excused),
        validation=validation_result(plan.validation) if plan.validation else None,
        evaluation=evaluation_result(plan.evaluation, plan.study) if plan.evaluation else None,
        warnings=(*plan.warnings, *warnings),
        rules=rules,
        switch_terminals={line: design.terminals_of(line) for line in sorted(design.switches)},
        backup_kw={b.load: b.units.kw for b in plan.study.options.backups if b.load in design.backups},
        treatments=dict(design.treatments),
        bought=tuple(_tallies(design, plan.study.options)),
    )


def _tallies(design: Design, options: Options) -> Iterator[str]:
    for kind in KINDS.values():
        upgrades = list(kind.bought(design, options))
        text = counted(sum(len(kind.lines(u)) or 1 for u in upgrades), kind.noun, kind.plural)
        if upgrades and kind.measured_in == "kW":
            yield f"{text} ({sum(map(kind.kw, upgrades)):,.0f} kW)"
        elif upgrades or not kind.added_later:
            yield text


def validation_result(validation: Validation, warnings: Sequence[str] = ()) -> ValidationResult:
    cases = (validation.normal_day, *validation.scenarios)
    return ValidationResult(
        passed=validation.passed,
        verdicts={case.id: case.verdict for case in cases},
        failures=tuple(_failure(case) for case in cases if case.verdict != "pass" and not case.excused),
        warnings=tuple(warnings),
    )


def _failure(case: CaseResult) -> str:
    name = "Normal day" if case.id == NORMAL_DAY else f"Storm {case.id}"
    return f"{name}: " + (case.advice[0] if case.advice else case.violations[0].text)


def evaluation_result(evaluation: Evaluation, study: Study, warnings: Sequence[str] = ()) -> EvaluationResult:
    switched, ac, worth = evaluation.switching_alone, evaluation.ac, evaluation.worth
    return EvaluationResult(
        scenarios=evaluation.plan.scenarios,
        met_share=evaluation.plan.met_share,
        interval=evaluation.plan.interval,
        no_upgrades_met_share=evaluation.no_upgrades.met_share,
        own_design_met_share=evaluation.own_design.met_share if evaluation.own_design else None,
        warnings=tuple(warnings),
        rules=study.settings.rules,
        switching_alone_met_share=switched.share if switched else None,
        switching_alone_interval=switched.interval if switched else None,
        ac_scenarios=ac.scenarios if ac else 0,
        ac_pass_share=ac.share if ac else None,
        ac_interval=ac.interval if ac else None,
        currency=study.currency,
        customer_hours=worth.plan.customer_hours["mean"] if worth else None,
        no_upgrades_customer_hours=worth.no_upgrades.customer_hours["mean"] if worth else None,
        benefit_per_storm=worth.benefit.per_storm if worth else None,
        benefit_cost_ratio=worth.benefit.ratio if worth else None,
        break_even_storms_a_year=worth.benefit.break_even_storms_a_year if worth else None,
        illustrative=worth.illustrative if worth else (),
    )


def sweep_result(folder: Path, sweep: Sweep, warnings: Sequence[str]) -> SweepResult:
    rows = tuple(
        SweepRow(
            values=point.values,
            status=point.status,
            cost=point.cost,
            lower_bound=point.lower_bound,
            seconds=point.seconds,
            met_share=point.met_share,
            ac_passed=point.ac_passed,
            message=point.message,
            customer_hours=point.customer_hours,
            benefit_cost_ratio=point.benefit.ratio if point.benefit else None,
        )
        for point in sweep.points
    )
    return SweepResult(folder=folder, currency=sweep.study.currency, rows=rows, warnings=tuple(warnings))

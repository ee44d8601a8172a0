"""The files that present one plan."""

from dss_ordgdp.grid import Plan

from .facts.cases import Case, list_cases
from .facts.own_words import plan_in_own_words
from .facts.purchases import Purchase, list_purchases, totals_by_kind
from .first_page import key_assumptions, short_lists, summary
from .maps.geography import places_in_degrees, upgrades_geojson
from .maps.map_data import map_data
from .rendering.excel import new_workbook, workbook_bytes
from .rendering.page import render_page
from .rendering.table import Table
from .tables import ac, assumptions, reliability, storms
from .tables.purchases import bill_of_materials, hardened_lines, reasons
from .tables.worth import chart_data, worth_of, worth_tables

SHEETS_KEPT_WHEN_EMPTY = {"bill", "steps", "violations"}


def plan_files(plan: Plan) -> dict[str, bytes]:
    """report.html and report.xlsx, and upgrades.geojson where the buses can be placed on the globe."""
    plan = plan_in_own_words(plan)
    purchases, cases = list_purchases(plan), list_cases(plan)
    tables = _tables(plan, purchases, cases)
    sheets = [table for key, table in tables.items() if table.rows or key in SHEETS_KEPT_WHEN_EMPTY]
    files = {
        "report.html": _page(plan, purchases, cases, tables),
        "report.xlsx": workbook_bytes(new_workbook(sheets, plan.study.currency)),
    }
    if places := places_in_degrees(plan.study):
        files["upgrades.geojson"] = upgrades_geojson(plan, purchases, places)
    return files


def _tables(plan: Plan, purchases: list[Purchase], cases: list[Case]) -> dict[str, Table]:
    """In the order of the workbook's sheets."""
    study = plan.study
    tables = {
        "summary": summary.summary_table(plan),
        "bill": bill_of_materials(plan, purchases),
        "hardened_lines": hardened_lines(plan),
        "reasons": reasons(plan, purchases),
    }
    if plan.evaluation:
        tables["fresh_storms"] = reliability.fresh_storms(plan.evaluation)
        tables["load_served"] = reliability.load_served(plan.evaluation, study.network)
    tables["critical_loads"] = reliability.critical_loads(plan.evaluation, study.network)
    if worth := worth_of(plan):
        tables |= worth_tables(plan, worth)
    tables["storms"] = storms.planned_storms(cases, study.network)
    tables["steps"] = storms.switching_steps(plan, cases)
    if plan.validation:
        tables |= {
            "ac_results": ac.ac_results(cases),
            "violations": ac.violations(cases),
            "advice": ac.advice(cases),
            "inherited": ac.inherited_violations(cases),
            "generator_peaks": ac.generator_peaks(cases),
            "generator_output": ac.generator_output(cases),
            "ac_limits": assumptions.ac_limits(study),
        }
    return tables | {
        "assumptions": assumptions.assumptions(study, of_worth=worth.assumptions if worth else ()),
        "settings": assumptions.settings(study),
        "provenance": assumptions.provenance(plan),
    }


def _page(plan: Plan, purchases: list[Purchase], cases: list[Case], tables: dict[str, Table]) -> bytes:
    kinds, worth = totals_by_kind(purchases), worth_of(plan)
    return render_page(
        "plan.html",
        plan=plan,
        feeder_name=plan.study.network.name,
        cover=plan.study.cover,
        currency=plan.study.currency,
        criteria=summary.criteria_text(plan.study),
        findings=summary.findings(plan),
        worth_findings=summary.worth_findings(plan),
        notices=summary.notices(plan),
        enforcement=summary.enforcement_text(plan),
        kinds=kinds,
        kept_circuit=summary.kept_circuit_text(plan),
        key_assumptions=key_assumptions.of_plan(plan),
        projects=short_lists.listed_projects(purchases),
        facilities=short_lists.facilities(plan),
        most_facilities=short_lists.MOST_FACILITIES,
        tables=tables,
        data=map_data(plan, purchases, cases) | {"worth": worth and chart_data(plan, worth)},
    )

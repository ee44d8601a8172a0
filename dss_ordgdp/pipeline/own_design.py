"""The planner's own design, to be compared with a finished plan."""

from dataclasses import replace
from pathlib import Path

from dss_ordgdp.errors import InputError
from dss_ordgdp.grid import Plan, Study
from dss_ordgdp.storage.plan_folder import read_design
from dss_ordgdp.verifier import design_faults
from dss_ordgdp.workbook import read_study


def with_own_design(plan: Plan, design_file: Path | None, workbook: Path | None) -> Study:
    """The plan's study with the design from either file. Prices and storms stay the plan's, for a fair match."""
    study = plan.study
    if design_file and workbook:
        raise InputError("--design and --study each give your own design. Use one of them.")
    if design_file:
        return replace(study, own_design=read_design(design_file, plan.problem))
    if workbook is None:
        return study
    line_codes = {new.line_code: len(new.edge.phases) for new in study.options.new_lines if new.line_code}
    flags = {"rules": study.settings.rules, "reserve": study.settings.reserve}
    design = read_study(study.network, workbook, None, line_codes, flags=flags).own_design
    if design is None:
        raise InputError(
            f"{workbook.name}: its sheet for your own plan is empty, and no other is read. "
            "List your upgrades there, or run `plan` with it."
        )
    if faults := [f"{workbook.name}: {fault}." for fault in design_faults(plan.problem, design)]:
        raise InputError(
            *faults, "The plan was made with other options. Run `plan` with this workbook to compare."
        )
    return replace(study, own_design=design)

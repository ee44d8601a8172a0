"""Flags, checked and laid over the workbook's settings."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from dss_ordgdp.errors import InputError
from dss_ordgdp.grid import Study
from dss_ordgdp.settings import FLAGS, GROUPS, Hazard, StudySettings, check_setting, flag
from dss_ordgdp.settings.declared import ICE, OUTAGES, STORMS, WIND, WORTH
from dss_ordgdp.settings.lookup import idle_warnings
from dss_ordgdp.settings.numbers import BadValue, Number
from dss_ordgdp.support.phrases import listed
from dss_ordgdp.workbook.cells.book import read_tables
from dss_ordgdp.workbook.cells.findings import Findings
from dss_ordgdp.workbook.settings_sheet import read_settings
from dss_ordgdp.workbook.sheets import OWN_PLAN, SETTINGS

from .inputs import Inputs

_STORM_SETTINGS = ("scenarios", "damage_rate", "hardened_ratio", "confidence")


class RunFlags(dict[str, object]):
    """The flags of a whole run, as against the values of one point of a sweep."""


def checked_flags(flags: Mapping[str, object]) -> RunFlags:
    """Holds flags to the types of `Settings` and the ranges of the workbook. A confidence of 0 turns it off."""
    checked, faults = RunFlags(), []
    for name, typed in flags.items():
        kind = FLAGS[name].kind
        try:
            value = kind.parse_flag(typed) if isinstance(kind, Number) and isinstance(typed, str) else typed
            value = TypeAdapter(FLAGS[name].type).validate_python(value)
        except BadValue as error:
            fault: str | None = f"{error}."
        except ValidationError as error:
            fault = f"{error.errors()[0]['msg']}."
        else:
            checked[name] = None if name == "confidence" and value == 0 else value
            fault = check_setting(name, checked[name])
        if fault:
            faults.append(f"{flag(name)} {typed}: {fault}")
    if faults:
        raise InputError(*faults)
    return checked


def with_flags(inputs: Inputs, flags: Mapping[str, object]) -> Inputs:
    """A flag beats the workbook. Raises `InputError` where settings cannot be used together."""
    before = inputs.study
    settings = replace(before.settings, **flags)  # type: ignore[arg-type]
    if "budget" in flags and "confidence" not in flags:
        settings = replace(settings, confidence=None)
    if flags.get("confidence") and "budget" not in flags:
        settings = replace(settings, budget=None)
    study = replace(before, settings=settings)
    _check_together(study)
    idle = _idle(study, flags)
    unused = {name: idle[FLAGS[name].path] for name in flags if FLAGS[name].path in idle}
    as_before = {name: getattr(before.settings, name) for name in _STORM_SETTINGS if name in unused}
    study = replace(study, settings=replace(settings, **as_before))
    if not isinstance(flags, RunFlags):
        return replace(inputs, study=study, warnings=(*inputs.warnings, *unused.values()))
    outdated = _idle(before, ()).values()  # a flag can give a setting of the workbook its effect
    displaced = [
        f"The setting {FLAGS[name].title} has no effect: {flag(other)} takes its place."
        for name, other in (("confidence", "budget"), ("budget", "confidence"))
        if name not in flags and getattr(before.settings, name) != getattr(settings, name)
    ]
    kept = (warning for warning in inputs.warnings if warning not in outdated)
    return replace(inputs, study=study, warnings=(*idle.values(), *displaced, *kept))


def refuse_idle_variation(inputs: Inputs, values: Mapping[str, object]) -> None:
    """A sweep over storms that do not change would draw a flat curve, and pass for a finding."""
    study = inputs.study
    idle = _idle(study, values)
    faults = [
        idle[FLAGS[name].path] for name in values if name in _STORM_SETTINGS and FLAGS[name].path in idle
    ]
    ratios = [section.offered[0].failure_ratio for section in study.options.sections]
    if "hardened_ratio" in values and ratios and None not in ratios and not faults:
        faults.append("--hardened-ratio has no effect: every treatment has its own Failure ratio.")
    if faults:
        raise InputError(*(f"--vary: {fault} Vary another setting." for fault in faults))


def only_own_plan_read(study: Study, workbook: Path) -> str:
    """For `evaluate --study`, where `study` is the finished plan's."""
    tables = read_tables(workbook, [SETTINGS, OWN_PLAN], Findings())
    typed = read_settings(tables[SETTINGS])[0] if SETTINGS in tables else None
    used = StudySettings(study.settings, study.hazard or Hazard(), economics=study.economics)
    weighed = (
        s for group in (STORMS, WIND, ICE, OUTAGES, WORTH) for s in GROUPS[group] if s.name != "scenarios"
    )
    others = [s.title for s in weighed if typed and s.value_in(typed) != s.value_in(used)]
    return (
        f"Only the sheet Own plan of {workbook.name} was read{f', and not its {listed(others)}' if others else ''}. "
        "Storms, loads and prices are those of the finished plan. To try a design under this workbook's, run "
        f"`dss-ordgdp plan FEEDER --study {workbook.name}` with that design on Own plan."
    )


def _idle(study: Study, flags: Collection[str]) -> dict[str, str]:
    if study.hazard:
        return idle_warnings(StudySettings(study.settings, study.hazard, study.ac_limits), flags)
    return idle_warnings(StudySettings(study.settings), flags) | {
        FLAGS[name].path: f"{flag(name)} has no effect: the RDT file brings its own scenarios."
        for name in _STORM_SETTINGS
        if name in flags
    }


def _check_together(study: Study) -> None:
    settings, faults = study.settings, []
    if study.hazard is None and settings.ac != "off":
        faults.append(f"--ac {settings.ac}: an RDT file holds no OpenDSS model. Leave the flag out.")
    if study.hazard is None and settings.rules != "paper":
        faults.append("--rules field: an RDT file has no devices or unit sizes. Leave the flag out.")
    if settings.rules == "field" and settings.algorithm not in ("auto", "extensive", "sbd"):
        faults.append(
            f"--algorithm {settings.algorithm} knows only the paper's rules. Use auto, or --rules paper."
        )
    if study.hazard is None and settings.shares_by != "model":
        faults.append(
            "--shares-by feeder: an RDT file has no normal day, and so no feeders. Leave the flag out."
        )
    if study.hazard is None and settings.confidence:
        faults.append(
            "--confidence: an RDT file holds no storm model to draw more storms from. Leave it out."
        )
    if settings.budget is not None and settings.confidence:
        faults.append("A budget and a confidence are both set, and each decides the cost. Keep one of them.")
    if not settings.scenarios and not study.own_scenarios:
        faults.append(
            "There are no storms to plan for. Set --scenarios to 1 or more, or fill in the Scenarios sheet."
        )
    if faults:
        raise InputError(*faults)

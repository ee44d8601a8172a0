"""Flags, checked and laid over the workbook's settings."""

from collections.abc import Mapping
from dataclasses import replace

from pydantic import TypeAdapter, ValidationError

from dss_ordgdp.errors import InputError
from dss_ordgdp.settings import FLAGS, check_setting, flag

from .inputs import Inputs

_STORM_SETTINGS = ("scenarios", "damage_rate", "hardened_ratio", "confidence")


def checked_flags(flags: Mapping[str, object]) -> dict[str, object]:
    """Holds flags to the types of `Settings` and the ranges of the workbook. A confidence of 0 turns it off."""
    checked, faults = {}, []
    for name, value in flags.items():
        try:
            value = TypeAdapter(FLAGS[name].type).validate_python(value)
        except ValidationError as error:
            fault: str | None = f"{error.errors()[0]['msg']}."
        else:
            checked[name] = None if name == "confidence" and value == 0 else value
            fault = check_setting(name, checked[name])
        if fault:
            faults.append(f"{flag(name)} {value}: {fault}")
    if faults:
        raise InputError(*faults)
    return checked


def with_flags(inputs: Inputs, flags: Mapping[str, object]) -> Inputs:
    """A flag beats the workbook. Raises `InputError` where settings cannot be used together."""
    study = inputs.study
    settings = replace(study.settings, **flags)  # type: ignore[arg-type]
    if "budget" in flags and "confidence" not in flags:
        settings = replace(settings, confidence=None)
    if flags.get("confidence") and "budget" not in flags:
        settings = replace(settings, budget=None)
    faults, unused, why = [], [], ""
    if study.hazard is None:
        if settings.ac != "off":
            faults.append(f"--ac {settings.ac}: an RDT file holds no OpenDSS model. Leave the flag out.")
        if settings.confidence:
            faults.append(
                "--confidence: an RDT file holds no storm model to draw more storms from. Leave it out."
            )
        unused, why = (
            [name for name in _STORM_SETTINGS if name in flags],
            "the RDT file brings its own scenarios",
        )
    elif study.hazard.kind != "per_mile":
        unused = [name for name in ("damage_rate", "hardened_ratio") if name in flags]
        why = f"the workbook's hazard is {study.hazard.kind}, which goes by pole fragility"
    if settings.budget is not None and settings.confidence:
        faults.append("A budget and a confidence are both set, and each decides the cost. Keep one of them.")
    if not settings.scenarios and not study.own_scenarios:
        faults.append(
            "There are no storms to plan for. Set --scenarios to 1 or more, or fill in the Scenarios sheet."
        )
    if faults:
        raise InputError(*faults)
    settings = replace(settings, **{name: getattr(study.settings, name) for name in unused})
    warnings = tuple(f"{flag(name)} has no effect: {why}." for name in unused)
    return replace(inputs, study=replace(study, settings=settings), warnings=inputs.warnings + warnings)

"""A storm model in plain words."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dss_ordgdp.grid import Edge, Section
from dss_ordgdp.settings import Hazard
from dss_ordgdp.support.phrases import counted

from .failure_rates import FailureRates, PerMileRates, PoleRates, rate_per_mile

UNITS = {"per_mile": "times the usual failure rate", "wind": "mph", "ice": "inches of radial ice"}
NORMAL_95TH_PERCENTILE = 1.645


def describe_storms(
    hazard: Hazard,
    rates: FailureRates,
    lines: Sequence[Edge],
    sections: Sequence[Section],
    mean_failures: float,
) -> tuple[str, ...]:
    sentences = _per_mile_model(rates) if isinstance(rates, PerMileRates) else _pole_model(hazard, rates)
    if treatments := _treatments(hazard, sections):
        if hazard.kind == "per_mile" and all(s.offered[0].failure_ratio is not None for s in sections):
            sentences.pop()  # on a hardened line, which would mislead
        sentences.append(treatments)
    sentences.append(_storm_strength(hazard))
    if hazard.grid_name:
        sentences.append(_grid(hazard, rates.usual_intensity))
    if exposures := [line.exposure for line in lines if line.exposure != 1]:
        sentences.append(
            f"Exposure factors from {min(exposures):g} to {max(exposures):g} multiply the failure rate of "
            f"{len(exposures):,} of the lines."
        )
    sentences.append(
        f"Storms can damage {counted(len(lines), 'existing or candidate line')}, "
        f"{sum(line.miles for line in lines):,.1f} miles in all. With none of them hardened, a storm of "
        f"median strength takes out {mean_failures:,.1f} on average."
    )
    return tuple(sentences)


def _percent(chance: float) -> str:
    return f"{100 * chance:.3g}%"


def _per_mile_model(rates: PerMileRates) -> list[str]:
    hardened_chance = rates.damage_rate * rates.hardened_ratio
    return [
        f"In a storm, one mile of overhead line fails with a chance of {_percent(rates.damage_rate)}, and a "
        f"line of m miles with a chance of 1 − (1 − {rates.damage_rate:g})^m.",
        f"One mile of hardened line fails with a chance of {_percent(hardened_chance)}."
        if hardened_chance
        else "A hardened line never fails in a drawn storm.",
    ]


def _pole_model(hazard: Hazard, rates: PoleRates) -> list[str]:
    pole, unit = rates.fragility, UNITS[hazard.kind]
    ordinary, hardened = (
        _percent(-math.expm1(-rate_per_mile(rates, np.array([pole.intensity]), is_hardened)[0]))
        for is_hardened in (False, True)
    )
    sentences = [
        f"Storms bring {hazard.kind}, and a line fails when any of its poles does, with one pole every "
        f"{pole.span_ft:g} ft. Pole strength is lognormal, with a median of {pole.median:g} {unit} and a "
        f"spread of {pole.spread:g}, or {pole.hardened_median:g} and {pole.hardened_spread:g} once hardened.",
        f"At the median storm's {pole.intensity:g} {unit}, one mile of line fails with a chance of "
        f"{ordinary}, or {hardened} once hardened.",
    ]
    built_in = getattr(Hazard(), hazard.kind)
    if replace(pole, intensity=built_in.intensity, span_ft=built_in.span_ft) == built_in:
        sentences.append("These pole strengths are illustrative defaults, not figures for this utility.")
    return sentences


def _treatments(hazard: Hazard, sections: Sequence[Section]) -> str:
    ratios: dict[str, set[float | None]] = {}
    for treatment in (treatment for section in sections for treatment in section.treatments):
        ratios.setdefault(treatment.name, set()).add(treatment.failure_ratio)
    own = {
        name: sorted(r for r in found if r is not None) for name, found in ratios.items() if found != {None}
    }
    if not own:
        return f"Hardening means {' or '.join(ratios)}." if ratios else ""
    scaled, unused = (
        ("chance that a mile fails", "Hardened ratio")
        if hazard.kind == "per_mile"
        else ("failure rate", "The strength of hardened poles")
    )
    each = (f"{name} by {r[0]:g}" + f" to {r[-1]:g}" * (len(r) > 1) for name, r in own.items())
    return (
        f"Treatments with their own failure ratio multiply the {scaled}: {', '.join(each)}. "
        f"{unused} has no effect on them."
    )


def _storm_strength(hazard: Hazard) -> str:
    if hazard.storm_spread == 0:
        return "All storms are equally strong, and lines fail independently of each other."
    scaled = "failure rate" if hazard.kind == "per_mile" else "intensity"
    return (
        f"Storms vary in strength (lognormal, spread {hazard.storm_spread:g}), so failures come together: "
        f"one storm in 20 has at least {math.exp(NORMAL_95TH_PERCENTILE * hazard.storm_spread):.2f} times "
        f"the median storm's {scaled}."
    )


def _grid(hazard: Hazard, usual_intensity: float) -> str:
    usual = f"{usual_intensity:g} {UNITS[hazard.kind]}"
    if not hazard.line_intensity:
        return f"The grid {hazard.grid_name} covers no line, so the median storm is {usual} everywhere."
    names, _, intensities = zip(*hazard.line_intensity, strict=True)
    return (
        f"The grid {hazard.grid_name} gives the median storm along {len(set(names)):,} of the lines, taken "
        f"as straight between their buses: from {min(intensities):g} to {max(intensities):g} "
        f"{UNITS[hazard.kind]}. Anywhere else it is {usual}."
    )

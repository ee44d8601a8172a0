"""The settings as keywords, for type checkers. `python -m tools` writes this file from `declared.py`."""

from typing import Literal, TypedDict


class SettingKeywords(TypedDict, total=False):
    critical_share: float | None
    other_share: float | None
    risk: float | None
    skip_unfixable: bool | None
    rules: Literal["paper", "field"] | None
    shares_by: Literal["model", "feeder"] | None
    confidence: float | None
    budget: float | None
    reserve: float | None
    scenarios: int | None
    seed: int | None
    damage_rate: float | None
    hardened_ratio: float | None
    peak_loads: bool | None
    normamps_factor: float | None
    lateral_fuses: Literal["warn", "model", "assume"] | None
    algorithm: Literal["auto", "extensive", "sbd", "greedy", "vns", "sbvnds"] | None
    gap: float | None
    time_limit: float | None
    ac: Literal["enforce", "check", "off"] | None
    ac_storms: int | None
    crews: int | None
    repair_hours: float | None
    switching_hours: float | None
    storms_a_year: float | None

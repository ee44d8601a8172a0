"""The keyword arguments of `plan`, `sweep` and `demo`. Each is a flag of the command line too."""

import os
from typing import Literal, TypedDict

FilePath = str | os.PathLike[str]


class PlanOptions(TypedDict, total=False):
    """One that is left out, or None, takes the workbook's value or else the default."""

    study: FilePath | None
    catalog: FilePath | None
    scenarios: int | None
    seed: int | None
    damage_rate: float | None
    hardened_ratio: float | None
    critical_share: float | None
    other_share: float | None
    risk: float | None
    skip_unfixable: bool | None
    confidence: float | None
    budget: float | None
    algorithm: Literal["auto", "extensive", "sbd", "greedy", "vns", "sbvnds"] | None
    gap: float | None
    time_limit: float | None
    ac: Literal["enforce", "check", "off"] | None
    solver: str | None
    jobs: int | None
    scheduler: str | None
    resume: bool | None
    progress: bool | None

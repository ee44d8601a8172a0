"""The keyword arguments of `plan`, `sweep` and `demo`. Each is a flag of the command line too."""

import os

from .settings.keywords import SettingKeywords

FilePath = str | os.PathLike[str]


class PlanOptions(SettingKeywords, total=False):
    """One that is left out, or None, takes the workbook's value or else the default."""

    study: FilePath | None
    catalog: FilePath | None
    rdt_unit: str | None
    solver: str | None
    jobs: int | None
    scheduler: str | None
    resume: bool | None
    progress: bool | None

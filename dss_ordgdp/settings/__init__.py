"""Every setting, declared once, and values as people type them. It imports nothing heavy, for `--help`."""

from .declaration import Setting
from .declared import AcLimits, Cover, Criteria, Economics, Fragility, Hazard, Settings, StudySettings
from .lookup import ALL_SETTINGS, FLAGS, GROUPS, check_setting, flag

__all__ = [
    "ALL_SETTINGS",
    "FLAGS",
    "GROUPS",
    "AcLimits",
    "Cover",
    "Criteria",
    "Economics",
    "Fragility",
    "Hazard",
    "Setting",
    "Settings",
    "StudySettings",
    "check_setting",
    "flag",
]

"""The declared settings, by group and by name."""

from .declaration import Setting, settings_in
from .declared import GROUP_ORDER, StudySettings
from .numbers import BadValue

ALL_SETTINGS = tuple(
    sorted(settings_in(StudySettings()), key=lambda setting: GROUP_ORDER.index(setting.group))
)
GROUPS = {group: [setting for setting in ALL_SETTINGS if setting.group == group] for group in GROUP_ORDER}
BY_PATH = {setting.path: setting for setting in ALL_SETTINGS}
FLAGS: dict[str, Setting] = {s.name: s for s in ALL_SETTINGS if s.path.startswith("settings.")}


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def check_setting(name: str, value: object) -> str | None:
    """What is wrong with `value` for a field of `Settings`, such as `damage_rate`; None if nothing is."""
    try:
        if value is not None:
            FLAGS[name.replace("-", "_")].kind.parse(value)
    except BadValue as error:
        return f"{error}."
    return None

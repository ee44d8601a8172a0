"""The declared settings: by group, by name, and those that others leave with no effect."""

from collections.abc import Collection, Iterator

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


def idle_warnings(values: StudySettings, flags: Collection[str] = ()) -> dict[str, str]:
    """By its path, a sentence for each setting that has no effect, yet is among `flags` or not at its default."""
    warnings = {}
    for start, why in _idle_paths(values):
        for setting in (s for s in ALL_SETTINGS if s.path.startswith(start)):
            if setting.path.removeprefix("settings.") in flags:
                warnings[setting.path] = f"{flag(setting.name)} has no effect: {why}."
            elif setting.value_in(values) != setting.default:
                warnings[setting.path] = f"The setting {setting.title} has no effect: {why}."
    return warnings


def _idle_paths(values: StudySettings) -> Iterator[tuple[str, str]]:
    """How the paths of settings with no effect begin, and why they have none."""
    settings, hazard = values.settings, values.hazard.kind
    for kind, start in (
        ("wind", "hazard.wind."),
        ("ice", "hazard.ice."),
        ("per_mile", "settings.damage_rate"),
        ("per_mile", "settings.hardened_ratio"),
    ):
        if hazard != kind:
            yield start, f"the workbook's Hazard is {hazard}, and it counts only under {kind}"
    if settings.budget is not None:
        for start in ("settings.risk", "settings.skip_unfixable"):
            yield start, "the budget decides how many storms are met"
    if settings.rules == "paper":
        yield "settings.reserve", "only the field rules keep a reserve"
    if settings.ac == "off":
        sizes_backups = "ac_limits.generator_power_factor" if settings.rules == "field" else ""
        for path in (
            s.path for s in ALL_SETTINGS if s.path.startswith("ac_limits.") and s.path != sizes_backups
        ):
            yield path, "the AC check is off"

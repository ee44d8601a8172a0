"""The Settings sheet, written and read."""

from dataclasses import replace
from typing import Any

from dss_ordgdp.settings import ALL_SETTINGS, GROUPS, Setting, StudySettings
from dss_ordgdp.settings.declaration import unit_of
from dss_ordgdp.settings.declared import NEVER_ABOVE
from dss_ordgdp.settings.lookup import BY_PATH
from dss_ordgdp.settings.words import did_you_mean, simplified

from .cells.tables import FirstUse, Record, Row, Table

_BY_NAME = {simplified(setting.title): setting for setting in ALL_SETTINGS}
_CAN_BE_OFF = ("settings.budget", "settings.confidence", "economics.yearly_budget")
_OFF = ("off", "no", "none", "nolimit", "unlimited", "na")


def setting_records(values: StudySettings) -> list[Record]:
    return [
        {
            "group": group,
            "name": s.title,
            "value": s.value_in(values),
            "unit": unit_of(s.kind),
            "help": s.help,
        }
        for group, settings in GROUPS.items()
        for s in settings
    ]


def setting_named(title: str) -> Setting | None:
    return _BY_NAME.get(simplified(title))


def read_settings(table: Table) -> tuple[StudySettings, dict[str, Row]]:
    """The settings, and by its path the row of each that was typed."""
    values, rows, first_use = StudySettings(), {}, FirstUse()
    for row in table.rows:
        name = row.get("name")
        setting = setting_named(name or "")
        if name and setting is None and "value" in row.cells:  # with no value it is a heading or a remark
            hint = did_you_mean(name, [s.title for s in ALL_SETTINGS]) or " Correct it, or delete the row"
            row.fault("name", f"there is no setting '{name}'.{hint}")
        if setting is None or not first_use.claim(setting.title, row, "name"):
            continue
        if setting.path in _CAN_BE_OFF and simplified(str(row.cells.get("value"))) in _OFF:
            continue
        value = row.parse("value", setting.kind, row.get("unit", ""))
        if value is not None:
            values, rows[setting.path] = _with(values, setting.path.split("."), value), row
    for low, high in ((BY_PATH[low], BY_PATH[high]) for low, high in NEVER_ABOVE):
        if low.value_in(values) > high.value_in(values):
            row = rows.get(low.path) or rows[high.path]
            row.fault("value", f"{low.title} is above {high.title} ({high.value_in(values):g}). Change one")
    return values, rows


def _with(record: Any, path: list[str], value: object) -> Any:
    name, *rest = path
    return replace(record, **{name: _with(getattr(record, name), rest, value) if rest else value})

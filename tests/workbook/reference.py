"""The reference tables of docs/workbook.md. `python -m tests.workbook.reference` rewrites them."""

from pathlib import Path

from dss_ordgdp.workbook.settings import GROUPS, StudySettings
from dss_ordgdp.workbook.sheets import NOTES, SETTINGS, STUDY_SHEETS, unit_of

PAGE = Path(__file__).resolve().parents[2] / "docs" / "workbook.md"
MARK = "<!-- The rest of this page is written by `python -m tests.workbook.reference`. -->\n"


def table(*rows):
    header, *body = (f"| {' | '.join(row)} |" for row in rows)
    return "\n".join([header, "|---" * len(rows[0]) + "|", *body])


def default_of(setting):
    value = setting.value_in(StudySettings())
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return f"{value:g} {unit_of(setting.kind).replace('0 to 1', '')}".strip()
    return f"`{value}`" if value else ""


def parts():
    yield f"## {SETTINGS.title}\n\n{SETTINGS.purpose} A flag of the same name beats the workbook."
    for group, settings in GROUPS.items():
        rows = ((s.title, default_of(s), s.kind.describe(), s.help) for s in settings)
        yield f"### {group}\n\n" + table(("setting", "default", "takes", "meaning"), *rows)
    yield "## Sheets\n\nEach row needs the columns in **bold**. Those in *italics* are not read."
    for sheet in STUDY_SHEETS:
        if sheet not in (NOTES, SETTINGS):
            rows = (
                (f"*{c.header}*", "", c.help)
                if c.kind is None
                else (f"**{c.header}**" if c.required else c.header, c.kind.describe(), c.help)
                for c in sheet.columns
            )
            yield f"### {sheet.title}\n\n{sheet.purpose}\n\n" + table(("column", "takes", "meaning"), *rows)


def current_page():
    prose, _ = PAGE.read_text(encoding="utf-8").split(MARK)
    return prose + MARK + "\n" + "\n\n".join(parts()).replace("$", r"\$") + "\n"


if __name__ == "__main__":
    PAGE.write_text(current_page(), encoding="utf-8", newline="\n")

"""The manual's tables of sheets, settings and flags."""

from collections.abc import Iterator
from pathlib import Path

from dss_ordgdp.settings import FLAGS, GROUPS, Setting, flag
from dss_ordgdp.settings.words import YES_NO
from dss_ordgdp.workbook.sheets import NOTES, SETTINGS, STUDY_SHEETS

DOCS = Path(__file__).resolve().parents[1] / "docs"
PAGE, COMMANDS_PAGE = DOCS / "workbook.md", DOCS / "commands.md"
MARK = "<!-- The rest of this page is written by `python -m tools`. -->\n"
FLAGS_MARK = "<!-- This table is written by `python -m tools`. -->\n"


def table(*rows: tuple[str, ...]) -> str:
    header, *body = (f"| {' | '.join(row)} |" for row in rows)
    return "\n".join([header, "|---" * len(rows[0]) + "|", *body])


def default_of(setting: Setting) -> str:
    return (
        f"`{setting.default}`"
        if setting.default and isinstance(setting.default, str)
        else setting.default_text
    )


def parts() -> Iterator[str]:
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


def current_page() -> str:
    prose, _ = PAGE.read_text(encoding="utf-8").split(MARK)
    return prose + MARK + "\n" + "\n\n".join(parts()).replace("$", r"\$") + "\n"


def current_commands_page() -> str:
    before, rest = COMMANDS_PAGE.read_text(encoding="utf-8").split(FLAGS_MARK)
    rows = (
        (
            f"`{flag(name)}`",
            default_of(s)
            or (s.help.partition(" Blank: ")[2][:-1] if name in ("crews", "ac_storms") else "off"),
            "" if s.kind is YES_NO else s.kind.describe(),
            s.help.partition(" Blank:")[0],
        )
        for name, s in FLAGS.items()
    )
    after = rest.lstrip().partition("\n\n")[2]
    return f"{before}{FLAGS_MARK}\n{table(('flag', 'default', 'takes', 'meaning'), *rows)}\n\n{after}"

"""Which of a workbook's sheets are ours: by their titles, or else by their headers."""

from collections.abc import Collection, Mapping

from dss_ordgdp.settings.words import MISSPELT, did_you_mean, simplified
from dss_ordgdp.workbook.sheets import NOTES, STUDY_SHEETS, Sheet

from .findings import Findings, some
from .grids import Grid
from .headers import likeness

_BY_TITLE = {simplified(title): sheet for sheet in STUDY_SHEETS for title in (sheet.title, *sheet.aliases)}


def find_titles(
    file: str, grids: Mapping[str, Grid], wanted: Collection[Sheet], findings: Findings
) -> dict[Sheet, str]:
    """The title that each of the `wanted` sheets has in `file`. Other sheets are named as not read."""
    titles: dict[Sheet, str] = {}
    for title in grids:
        sheet = _BY_TITLE.get(simplified(title))
        if sheet and sheet in wanted and titles.setdefault(sheet, title) != title:
            findings.fault(
                f"{file}, sheet '{title}'", f"sheet '{titles[sheet]}' has the same name. Rename or delete one"
            )
    others = {t: _most_like(grid) for t, grid in grids.items() if grid and simplified(t) not in _BY_TITLE}
    for sheet in (sheet for sheet in wanted if sheet not in titles):
        fitting = [title for title, like in others.items() if like is sheet]
        if len(fitting) == 1:
            titles[sheet] = fitting[0]
            del others[fitting[0]]
            if sheet is not NOTES:
                findings.warn(
                    f"Sheet '{fitting[0]}' of {file} is read as {sheet.title}, whose headers it has."
                )
    missing = [sheet.title for sheet in wanted if sheet not in (NOTES, *titles) and not sheet.added_later]
    for title, like in others.items():
        meant = [ours for ours in missing if simplified(ours) in simplified(title)]
        if like and like in wanted and like is not NOTES:
            findings.warn(
                f"Sheet '{title}' of {file} has the headers of {like.title}, and is not read. "
                f"Only one such sheet is: put its rows on the one named '{titles.get(like, like.title)}'."
            )
        elif hint := did_you_mean(title, missing, MISSPELT):
            findings.fault(f"{file}, sheet '{title}'", f"no sheet has this name.{hint} Rename it")
        elif meant:
            findings.warn(f"Sheet '{title}' of {file} is not read. If it stands for {meant[0]}, name it so.")
    if unread := [title for title, grid in grids.items() if grid and title not in titles.values()]:
        findings.assume(f"These sheets of {file} were not read: {some(unread)}.")
    return titles


def _most_like(grid: Grid) -> Sheet | None:
    scores = {sheet: score for sheet in STUDY_SHEETS if (score := likeness(sheet, grid))}
    return max(scores, key=scores.__getitem__, default=None)

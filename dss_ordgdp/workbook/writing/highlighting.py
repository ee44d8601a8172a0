"""Colours the rows of critical loads, also those that the planner marks later."""

from typing import Any

from openpyxl.formatting.rule import FormulaRule
from openpyxl.styles import PatternFill
from openpyxl.utils import get_column_letter

from dss_ordgdp.settings.words import YES_NO

_FILL = PatternFill("solid", start_color="FFF2A8", end_color="FFF2A8")
_LAST_ROW = 1_048_576
_YES = "|".join(["", "yes", *(word for word, meaning in YES_NO.synonyms.items() if meaning == "yes"), ""])


def highlights_critical_rows(conditional_formats: Any) -> bool:
    return any(_YES in str(rule.formula) for area in conditional_formats for rule in area.rules)


def highlight_critical_rows(page: Any, header_row: int, critical_column: int, last_column: int) -> None:
    cell = f"${get_column_letter(critical_column)}{header_row + 1}"
    formula = f'OR({cell}=TRUE,ISNUMBER(FIND("|"&LOWER(TRIM({cell}))&"|","{_YES}")))'
    area = f"A{header_row + 1}:{get_column_letter(last_column)}{_LAST_ROW}"
    page.conditional_formatting.add(area, FormulaRule(formula=[formula], fill=_FILL))

"""A plan or a sweep as files for people: HTML, Excel, GeoJSON and CSV."""

from .facts.cases import list_cases
from .facts.operator_steps import OperatorSteps
from .first_page.summary import point_warnings
from .plan_report import plan_files
from .sweep_report import sweep_files

__all__ = ["OperatorSteps", "list_cases", "plan_files", "point_warnings", "sweep_files"]

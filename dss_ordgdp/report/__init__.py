"""A plan or a sweep as files for people: HTML, Excel, GeoJSON and CSV."""

from .cases import list_cases
from .plan_report import plan_files
from .summary import point_warnings
from .sweep_report import sweep_files
from .switching import Switching

__all__ = ["Switching", "list_cases", "plan_files", "point_warnings", "sweep_files"]

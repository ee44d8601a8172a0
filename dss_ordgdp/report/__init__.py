"""A plan or a sweep as files for people: HTML, Excel, GeoJSON and CSV."""

from .cases import list_cases
from .plan_report import plan_files
from .sweep_report import sweep_files
from .switching import Switching

__all__ = ["Switching", "list_cases", "plan_files", "sweep_files"]

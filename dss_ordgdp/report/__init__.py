"""A plan or a sweep as files for people: HTML, Excel, GeoJSON and CSV."""

from .plan_report import plan_files
from .sweep_report import sweep_files

__all__ = ["plan_files", "sweep_files"]

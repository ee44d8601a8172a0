"""How a workbook's rows differ from a model that may have been exported again since they were written."""

from .changes import Drift, Stale
from .following import follow_model, report_drift

__all__ = ["Drift", "Stale", "follow_model", "report_drift"]

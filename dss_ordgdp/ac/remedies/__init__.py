"""The repair of one storm in a worker: what the operator can do, and what the optimiser should learn."""

from .repair_case import Repair
from .storm_repair import Outcome, repair

__all__ = ["Outcome", "Repair", "repair"]

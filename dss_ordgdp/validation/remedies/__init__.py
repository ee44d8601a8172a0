"""The repair of one storm in a worker: what the operator can do, and what the optimiser should learn."""

from .repairing import Outcome, Repair, repair
from .situation import grown

__all__ = ["Outcome", "Repair", "grown", "repair"]

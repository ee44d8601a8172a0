"""The repair of one storm in a worker: what the operator can do, and what the optimiser should learn."""

from .storm_repair import Outcome, Repair, repair

__all__ = ["Outcome", "Repair", "repair"]

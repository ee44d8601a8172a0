"""What one design can do in one storm. The search, the evaluation and the AC repair all ask here."""

from .operating_plans import operate
from .outcomes import Operator, Outcome
from .reasons import reasons

__all__ = ["Operator", "Outcome", "operate", "reasons"]

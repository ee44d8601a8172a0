"""The optimiser. It knows nothing of OpenDSS or Excel."""

from .judging import Operator, Outcome
from .operating import operate
from .reasons import reasons
from .search import Memory, Search
from .solve import solve, unfixable

__all__ = ["Memory", "Operator", "Outcome", "Search", "operate", "reasons", "solve", "unfixable"]

"""The search for the cheapest design. It knows nothing of OpenDSS or Excel."""

from .run import Memory, Search
from .solve import solve, unfixable

__all__ = ["Memory", "Search", "solve", "unfixable"]

"""From a storm model to damage scenarios."""

from .line_intensity import read_line_intensity
from .storms import StormModel

__all__ = ["StormModel", "read_line_intensity"]

"""The only code that touches the OpenDSS engine, which is imported when a worker first needs it."""

from .edges import element_of
from .feeder import Feeder
from .model_files import ModelFiles
from .reading import read_feeder

__all__ = ["Feeder", "ModelFiles", "element_of", "read_feeder"]

"""The only code that touches the OpenDSS engine, which is imported when a worker first needs it."""

from .files.model_files import ModelFiles
from .reading.edges import element_of
from .reading.feeder import Feeder
from .reading.reader import read_feeder

__all__ = ["Feeder", "ModelFiles", "element_of", "read_feeder"]

"""The only code that touches the OpenDSS engine, which is imported when a worker first needs it."""

from .files.model_files import ModelFiles
from .reading.edges import element_of
from .reading.feeder import Feeder
from .reading.model_edits import NO_EDITS, ModelEdits
from .reading.reader import read_feeder

__all__ = ["NO_EDITS", "Feeder", "ModelEdits", "ModelFiles", "element_of", "read_feeder"]

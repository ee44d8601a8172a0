"""A full disk or an unusable temporary folder, as an error that the user can act on."""

import contextlib
import errno
import tempfile
from collections.abc import Iterator
from pathlib import Path

from dss_ordgdp.errors import InputError

_NO_SPACE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_WAY_OUT = "Free some space, or set TMP (Windows) or TMPDIR to a folder that you may write to."


@contextlib.contextmanager
def disk_errors_explained() -> Iterator[None]:
    """For the temporary files of the engine, openpyxl and Pyomo. Output files report their own failures."""
    try:
        yield
    except OSError as error:
        try:
            folder = tempfile.gettempdir()
        except OSError:
            raise InputError(f"No temporary folder can be written. {_WAY_OUT}") from None
        if error.errno not in _NO_SPACE and not Path(str(error.filename)).is_relative_to(folder):
            raise
        raise InputError(
            f"{error.filename or folder}: temporary files cannot be written ({error.strerror}). {_WAY_OUT}"
        ) from None

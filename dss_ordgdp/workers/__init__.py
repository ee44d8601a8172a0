"""One way to run tasks: in this process, in local child processes, or on a Dask cluster."""

from .disk_errors import disk_errors_explained
from .executor import Executor, InProcess, TaskFailed
from .local import LocalProcesses, open_executor

__all__ = ["Executor", "InProcess", "LocalProcesses", "TaskFailed", "disk_errors_explained", "open_executor"]

"""One way to run tasks: in this process, in local child processes, or on a Dask cluster."""

from .executor import Executor, InProcess, TaskFailed
from .local import LocalProcesses, open_executor

__all__ = ["Executor", "InProcess", "LocalProcesses", "TaskFailed", "open_executor"]

"""The OpenDSS engine, set up so that a model can do no harm.

Call this only inside an executor task: the engine can crash or hang, and a process has just one circuit.
"""

import contextlib
import functools
import re
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Self

Engine = Any  # opendssdirect's `dss` object

# There is no `Set Mode` here. The files that we compile never leave snapshot mode, and setting it again would
# reset every control, closing switches that the model has opened.
ITERATION_LIMITS = "MaxIterations=100 MaxControlIter=100"
SNAPSHOT_COMMANDS = (f"Set {ITERATION_LIMITS}",)
UNKNOWN_PROPERTY = 110
CONTROLS_DID_NOT_SETTLE = 485
DEFAULT_FREQUENCY_HZ = 60
PHASE_NODES = (1, 2, 3)  # all others are neutrals
OCCUPANT: dict[object, Any] = {}  # what stands for the engine's circuit, until another takes its place


class EngineError(Exception):
    """OpenDSS refused a command. `file` is the innermost script that it was reading, if any."""

    def __init__(self, number: int, text: str, file: str = "", line: int = 0) -> None:
        super().__init__(number, text, file, line)
        self.number, self.text, self.file, self.line = number, text, file, line

    def __str__(self) -> str:
        return f"{self.file}, line {self.line}: {self.text}" if self.file else self.text


@functools.cache
def _started() -> Engine:
    from opendssdirect import dss

    dss.Basic.AllowEditor(False)
    dss.Basic.AllowDOScmd(False)
    dss.Basic.AllowForms(False)
    return dss


def empty_engine() -> Engine:
    """This process's engine, with no circuit. It is used again because discarded ones keep their memory."""
    engine = _started()
    OCCUPANT.clear()
    engine.Basic.ClearAll()
    engine.Text.Command(f"Set DefaultBaseFrequency={DEFAULT_FREQUENCY_HZ}")  # this outlives a Clear
    return engine


def run(commands: Iterable[str]) -> None:
    """Runs commands on the present circuit, and raises `EngineError` at the first that fails."""
    engine = _started()
    for command in commands:
        try:
            engine.Text.Command(command)
        except engine.DSSException as error:
            raise _engine_error(*error.args) from None


def _engine_error(number: int, message: str) -> EngineError:
    text = " ".join(message.partition('[file: "')[0].split())
    place = re.search(r'\[file: "(.*)", line: (\d+)\]', message)
    return EngineError(number, text, place[1], int(place[2])) if place else EngineError(number, text)


class Scratch:
    """A temporary folder of DSS files, named by relative posix paths.

    It is removed at the end of a `with` block, or else when the object is dropped.
    """

    def __init__(self, files: Mapping[str, bytes]) -> None:
        self._temporary = tempfile.TemporaryDirectory(prefix="dss-", ignore_cleanup_errors=True)
        self.folder = Path(self._temporary.name).resolve()
        self.write(files)

    def write(self, files: Mapping[str, bytes]) -> None:
        for name, content in files.items():
            path = (self.folder / name).resolve()
            if not path.is_relative_to(self.folder):
                raise ValueError(f"{name} lies outside the scratch folder")
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)

    def compile(self, name: str) -> Engine:
        """The engine, holding only what this file defines. Raises `EngineError`."""
        engine = empty_engine()
        try:
            # The engine moves into the file's folder, which Windows could then not remove.
            with contextlib.chdir(self.folder):
                run([f'Compile "{self.folder / name}"'])
        except EngineError as error:
            if error.file and Path(error.file).is_relative_to(self.folder):
                inside = Path(error.file).relative_to(self.folder).as_posix()
                raise EngineError(error.number, error.text, inside, error.line) from None
            raise
        return engine

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._temporary.cleanup()

"""Finished work, written down as it is finished, so that a killed run can carry on."""

import contextlib
import json
from collections.abc import Callable, Iterator, MutableMapping
from pathlib import Path
from typing import TypeVar

from dss_ordgdp.errors import InputError
from dss_ordgdp.support.codec import decode, encode

from .folder import Kind
from .manifest import RECORD

CHECKPOINT = f"{RECORD}/checkpoint.jsonl"
_FORMAT = 1

Value = TypeVar("Value")


class Checkpoint(MutableMapping[str, str]):
    """Texts by key. The file only grows, a line at a time, so a kill can spoil no more than its last line.

    With no folder, nothing is written.
    """

    def __init__(
        self,
        folder: Path | None = None,
        inputs: dict[str, str] | None = None,
        resume: bool = False,
        kind: Kind = "plan",
    ) -> None:
        self._entries: dict[str, str] = {}
        self._path = folder / CHECKPOINT if folder else None
        self._inputs, self._kind = inputs or {}, kind
        self.resumed = self._path is not None and self._path.is_file() and self._load(self._path, resume)
        self._begun = self.resumed

    def _load(self, path: Path, resume: bool) -> bool:
        header, *lines = path.read_bytes().split(b"\n")
        try:
            stored = json.loads(header)
            inputs, version = dict(stored["inputs"]), stored["format"]
        except (ValueError, KeyError, TypeError):
            return False
        if (kind := stored.get("kind", self._kind)) != self._kind:
            raise InputError(
                f"--out {path.parents[1]}: it holds an unfinished {kind}, which --resume can finish. "
                f"Choose another folder, or give that up by deleting {path}."
            )
        if not resume:
            return False
        ours = self._inputs
        changed = sorted(name for name in inputs.keys() | ours.keys() if inputs.get(name) != ours.get(name))
        if changed or version != _FORMAT:
            raise InputError(
                f"--resume: the checkpoint in {path.parents[1]} was made from other inputs. Changed since: "
                f"{', '.join(changed) or 'its format'}. Restore them, or leave out --resume to start afresh."
            )
        for line in lines:
            with contextlib.suppress(ValueError):
                key, text = json.loads(line)
                self._entries[key] = text
        return True

    def __setitem__(self, key: str, text: str) -> None:
        self._entries[key] = text
        if self._path is None:
            return
        with contextlib.suppress(OSError):  # a checkpoint that cannot be written must not cost the run
            if not self._begun:
                self._path.parent.mkdir(parents=True, exist_ok=True)
                header = {"format": _FORMAT, "kind": self._kind, "inputs": self._inputs}
                self._path.write_bytes(json.dumps(header).encode())
                self._begun = True
            with self._path.open("ab") as file:
                file.write(b"\n" + json.dumps([key, text]).encode())

    def __getitem__(self, key: str) -> str:
        return self._entries[key]

    def __delitem__(self, key: str) -> None:
        raise TypeError("a checkpoint only grows")

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def recall(self, key: str, kind: type[Value]) -> Value | None:
        return decode(kind, self[key]) if key in self else None

    def store(self, key: str, kind: type[Value], value: Value) -> None:
        self[key] = encode(kind, value)

    def once(self, key: str, kind: type[Value], compute: Callable[[], Value]) -> Value:
        """The stored value, or else a computed one, which is then stored."""
        value = self.recall(key, kind)
        if value is None:
            self.store(key, kind, value := compute())
        return value

    def discard(self) -> None:
        if self._path is not None:
            with contextlib.suppress(OSError):
                self._path.unlink()

"""Our dataclasses as JSON and back."""

import dataclasses
import hashlib
import json
from typing import Any, TypeVar

from pydantic import ConfigDict, TypeAdapter

Value = TypeVar("Value")
_CONFIG = ConfigDict(ser_json_bytes="base64", val_json_bytes="base64", ser_json_inf_nan="strings")


_ADAPTERS: dict[object, TypeAdapter[Any]] = {}


def _adapter(kind: Any) -> TypeAdapter[Any]:
    if kind not in _ADAPTERS:  # for a list of one, as a bare dataclass takes no settings
        _ADAPTERS[kind] = TypeAdapter(list[kind], config=_CONFIG)
    return _ADAPTERS[kind]


def encode(kind: type[Value], value: Value) -> str:
    return _adapter(kind).dump_json([value], warnings=False).decode()[1:-1]


def decode(kind: type[Value], text: str) -> Value:
    """Raises `ValueError` if the text does not fit."""
    return _adapter(kind).validate_json(f"[{text}]")[0]


def fingerprint(*values: object) -> str:
    """A hash that is the same in every process."""

    def plain(value: Any) -> Any:
        if dataclasses.is_dataclass(value):
            return [getattr(value, field.name) for field in dataclasses.fields(value)]
        return sorted(value)

    return hashlib.sha256(json.dumps(values, default=plain, sort_keys=True).encode()).hexdigest()


def json_bytes(document: object) -> bytes:
    """For scripts and people. Plain ASCII, so that it reads the same in any locale."""
    return (json.dumps(document, indent=1, allow_nan=False) + "\n").encode()

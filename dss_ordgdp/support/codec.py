"""Our dataclasses as JSON and back."""

import dataclasses
import hashlib
import json
from collections.abc import Hashable
from functools import cache
from typing import Any, TypeVar, cast

from pydantic import ConfigDict, TypeAdapter
from pydantic_core import SchemaSerializer, core_schema

Value = TypeVar("Value")
_CONFIG = ConfigDict(ser_json_bytes="base64", val_json_bytes="base64", ser_json_inf_nan="strings")


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    """For a list of one, as a bare dataclass takes no settings."""
    return TypeAdapter(list[kind], config=_CONFIG)


@cache
def _serializer(kind: Any) -> SchemaSerializer:
    return SchemaSerializer(_with_sorted_sets(_adapter(kind).core_schema), _CONFIG)  # type: ignore[arg-type]


def _with_sorted_sets(schema: Any) -> Any:
    """A set's own order changes with the hash seed."""
    if isinstance(schema, list):
        return list(map(_with_sorted_sets, schema))
    if not isinstance(schema, dict):
        return schema
    if schema.get("type") in ("set", "frozenset"):
        return schema | {"serialization": core_schema.plain_serializer_function_ser_schema(sorted)}
    return {key: _with_sorted_sets(value) for key, value in schema.items()}


def encode(kind: type[Value], value: Value) -> str:
    return _serializer(cast(Hashable, kind)).to_json([value], warnings=False).decode()[1:-1]


def decode(kind: type[Value], text: str) -> Value:
    """Raises `ValueError` if the text does not fit."""
    return _adapter(cast(Hashable, kind)).validate_json(f"[{text}]")[0]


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

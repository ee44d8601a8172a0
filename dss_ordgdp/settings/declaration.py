"""How a field of a dataclass becomes a setting."""

from collections.abc import Iterator
from dataclasses import dataclass, field, fields, replace
from functools import reduce
from typing import Any, Literal, TypeVar, get_args, get_origin

from .numbers import Number
from .words import TEXT, YES_NO, Choice, Text

Kind = Number | Text | Choice
Value = TypeVar("Value")


def unit_of(kind: Kind | None) -> str:
    return kind.unit if isinstance(kind, Number) else ""


@dataclass(frozen=True)
class Setting:
    path: str  # from `StudySettings` to its field, such as `hazard.wind.median`
    type: Any
    default: Any
    group: str  # its place on the Settings sheet and in the manual
    title: str  # of its row there
    kind: Kind  # its unit and range, or its choices
    help: str
    label: str  # in reports
    can_vary: bool  # in a sweep

    @property
    def name(self) -> str:
        return self.path.rpartition(".")[2]

    @property
    def is_share(self) -> bool:
        return unit_of(self.kind) == "0 to 1"

    @property
    def is_money(self) -> bool:
        return isinstance(self.kind, Number) and self.kind.money

    @property
    def default_text(self) -> str:
        if isinstance(self.default, bool):
            return "yes" if self.default else "no"
        if isinstance(self.default, int | float):
            return f"{self.default:g} {'' if self.is_share else unit_of(self.kind)}".strip()
        return self.default or ""

    def value_in(self, values: object) -> Any:
        return reduce(getattr, self.path.split("."), values)


def setting(
    default: Value,
    group: str,
    help: str,
    kind: Kind | None = None,
    *,
    title: str = "",
    label: str = "",
    can_vary: bool = False,
) -> Value:
    """A dataclass field that users can set.

    Only a number needs a `kind`; any other follows from the field's type. The title defaults to the field's
    name, and the label to the title.
    """
    declared = Setting("", None, default, group, title, kind or TEXT, help, label, can_vary)
    return field(default=default, metadata={"setting": declared, "has_kind": kind is not None})


def family(default: Value, group: str, kind: Number, subject: str) -> Value:
    """A field whose own fields are settings, under its name. It gives them a unit, and their help a `{subject}`."""
    return field(default=default, metadata={"family": (group, kind, subject)})


def settings_in(values: Any, prefix: str = "") -> Iterator[Setting]:
    """Those of a dataclass and of the dataclasses in it, with its values as their defaults."""
    for member in fields(values):
        path, value = prefix + member.name, getattr(values, member.name)
        if declared := member.metadata.get("setting"):
            title = declared.title or member.name.replace("_", " ").capitalize()
            kind = declared.kind if member.metadata["has_kind"] else _kind_of(member.type)
            yield replace(
                declared,
                path=path,
                type=member.type,
                default=value,
                title=title,
                kind=kind,
                label=declared.label or title,
            )
        elif "family" in member.metadata:
            yield from (_adopted(own, *member.metadata["family"]) for own in settings_in(value, f"{path}."))
        elif hasattr(value, "__dataclass_fields__"):
            yield from settings_in(value, f"{path}.")


def _kind_of(annotation: Any) -> Kind:
    if get_origin(annotation) is Literal:
        return Choice(get_args(annotation))
    return YES_NO if annotation is bool else TEXT


def _adopted(own: Setting, group: str, kind: Number, subject: str) -> Setting:
    title = f"{group} {own.title.lower()}"
    kind = own.kind if isinstance(own.kind, Number) else kind
    return replace(
        own, group=group, title=title, label=title, kind=kind, help=own.help.format(subject=subject)
    )

"""The files that a model reaches, and the changes that make each of them safe."""

from dataclasses import dataclass, field
from pathlib import Path

from .restatements import SWITCH_CONTROLS

# The engine forgets a line's unit of length when an impedance follows it, as in `units=ft r1=…`. And `like=`
# copies a length and an impedance, but not their unit, the construction or that a line is a switch. Nor does
# it tell a rating from its default, or keep a switch control's state for each conductor.
REMEMBERED_PROPERTIES = {
    **dict.fromkeys(
        ("line", "linecode", "linegeometry"), ("units", "like", "linetype", "switch", "normamps", "emergamps")
    ),
    **dict.fromkeys(SWITCH_CONTROLS, ("state", "action", "normal")),
}
# Those properties as the scripts give them, by full name. `worked` has the element's Open and Close commands.
Remembered = dict[str, dict[str, str]]


@dataclass(eq=False)
class UserFile:
    """One use of a file: a script that is redirected to twice has two of these."""

    path: Path
    content: bytes
    lines: list[str] | None = None  # None for data that is passed on untouched
    recoded: bool = False  # `lines` differ from `content` read as plain UTF-8
    edits: dict[int, "Edit"] = field(default_factory=dict)  # by position in `lines`


@dataclass(frozen=True)
class Reference:
    """A place in a line where a file is named."""

    target: UserFile
    written: str


@dataclass(frozen=True)
class Edit:
    """A line written again. Unless `required`, it is used only if a file that it names has moved."""

    pieces: tuple[str | Reference, ...]
    required: bool = True

    @property
    def references(self) -> list[Reference]:
        return [piece for piece in self.pieces if isinstance(piece, Reference)]


@dataclass
class Collection:
    master: UserFile
    files: list[UserFile]  # each comes after all that it names
    coordinate_files: list[Path]
    unread_points: list[str]  # the first word of each row in those files that gives no coordinates
    remembered: Remembered
    script_lines: int

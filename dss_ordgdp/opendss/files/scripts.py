"""Follows a model's scripts in the order that the engine would, to collect its files and make them safe."""

import difflib
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from dss_ordgdp.errors import InputError
from dss_ordgdp.opendss.notes import Notes

from . import script_rules as rules
from . import size_limits
from .collected import REMEMBERED_PROPERTIES, Collection, Edit, Reference, Remembered, UserFile
from .file_loader import FileLoader, LineFault
from .points import as_the_engine_reads, read_points
from .restatements import is_user_written_model, meaningful, restated
from .syntax import Argument, Vocabulary, arguments, command_word, commands_in, quoted
from .user_files import absolute

MAX_FAULTS = 20
Labelled = Iterable[tuple[str, Argument]]


def collect(master: Path, vocabulary: Vocabulary, notes: Notes, solve_options: str = "") -> Collection:
    """Each `Solve` gets `solve_options`. Raises `InputError` with every missing file and unknown command."""
    return _Walk(vocabulary, notes, solve_options).collect(absolute(master))


class _Walk:
    """Holds what the engine would hold as it reads: a working folder, variables and an active element."""

    def __init__(self, vocabulary: Vocabulary, notes: Notes, solve_options: str) -> None:
        self.vocabulary = vocabulary
        self.solve_options = [(argument.name, argument) for argument in arguments(solve_options)]
        self.notes = notes
        self.loader = FileLoader(notes)
        self.faults: list[str] = []
        self.files: list[UserFile] = []
        self.coordinate_files: list[Path] = []
        self.unread_points: list[str] = []
        self.open_scripts: list[Path] = []
        self.folder = Path()
        self.variables: dict[str, str] = {}
        self.active_class = self.active_name = ""
        self.is_active_certain = False
        self.defined: set[tuple[str, str]] = set()
        self.duplicates_allowed = False
        self.remembered: Remembered = {}

    def collect(self, master: Path) -> Collection:
        file = self._script(master)
        if self.faults:
            raise InputError(*self.faults)
        return Collection(
            file,
            self.files,
            self.coordinate_files,
            self.unread_points,
            self.remembered,
            self.loader.script_lines,
        )

    def _script(self, path: Path) -> UserFile:
        file = self.loader.script(path)
        self.open_scripts.append(path)
        self.folder = path.parent
        for position, line in commands_in(file.lines or []):
            try:
                if edit := self._line(line):
                    file.edits[position] = edit
            except LineFault as fault:
                self.faults.append(f"{path}, line {position + 1}: {fault}")
                if len(self.faults) == MAX_FAULTS:
                    raise InputError(*self.faults, "Reading stopped here; there may be more.") from None
        self.open_scripts.pop()
        self.files.append(file)
        return file

    def _line(self, line: str) -> Edit | None:
        given = [self._expanded(argument) for argument in arguments(line)]
        if not given or not given[0].value:
            return None
        first, rest = given[0], given[1:]
        if first.name:
            return self._assignment(first, rest)
        command = self.vocabulary.commands.find(first.value)
        if command in rules.DEFINING_COMMANDS and rest:
            return self._definition(command, rest[0], rest[1:])
        if command in rules.CONTINUING_COMMANDS:
            return self._continuation(rest)
        if command not in ("redirect", "compile"):
            self.is_active_certain = command == "select" and bool(rest) and "." in rest[0].value
        if command in ("set", "solve"):
            return self._options(command, rest, line)
        if command in ("redirect", "compile") and rest:
            return self._redirect(command, rest)
        if command in rules.COORDINATE_COMMANDS and rest:
            return self._coordinates(first.value, rest)
        if command:
            return self._other_command(command, rest, line)
        if first.value.lower().startswith(rules.FOREIGN_COMMANDS):
            return self._skip(first.value, line)
        close = difflib.get_close_matches(first.value.lower(), self.vocabulary.commands.words, n=1)
        hint = (
            f'Did you mean "{close[0]}"?' if close else 'Start a comment with "!", a continued line with "~".'
        )
        raise LineFault(f'"{first.value[:40]}" is not an OpenDSS command. {hint}')

    def _expanded(self, argument: Argument) -> Argument:
        if not argument.value.startswith("@"):
            return argument
        name = re.split(r"[.^]", argument.value)[0]
        if name.lower() not in self.variables:
            return argument
        value = self.variables[name.lower()] + argument.value[len(name) :]
        return Argument(argument.name, value, quoted(value))

    def _other_command(self, command: str, given: list[Argument], line: str) -> Edit | None:
        if command == "var":
            self.variables |= {argument.name.lower(): argument.value for argument in given}
        elif command in rules.SELECTING_COMMANDS and given:
            self._activate(given[0].value)
            if command in ("open", "close"):
                earlier = self.remembered.get(f"{self.active_class}.{self.active_name}", {}).get("worked", "")
                where = " ".join(argument.value for argument in given[1:])
                self._remember("worked", f"{earlier}{command} {self._active()} {where}\n")
        elif command in ("clear", "clearall"):
            self.defined.clear()
            self.remembered.clear()
        elif command == "estimate":  # AllocateLoads and an export
            return Edit(("AllocateLoads",))
        elif command == "rephase":
            raise LineFault("Rephase writes a script as it runs. Redirect to that script instead.")
        elif command == "cd":
            self._change_folder(given[0].value if given else "")
            return self._skip(command, line)
        elif command not in rules.PLAIN_COMMANDS:
            return self._skip(command, line)
        return None

    def _skip(self, what: str, line: str) -> Edit:
        self._note_skipped(what)
        return Edit((f"! skipped: {line}",))

    def _note_skipped(self, what: str) -> None:
        self.notes.assumptions.add(
            "The feeder is read as one snapshot, and commands and settings that only report, write files, "
            "run programs or step through time are skipped {}.",
            what,
        )

    def _change_folder(self, written: str) -> None:
        self.folder = self.loader.locate_folder(written, self.folder) or self.folder

    def _redirect(self, command: str, given: list[Argument]) -> Edit:
        spellings = _path_spellings(given)
        path, written = self.loader.locate([*spellings, *(f"{s}.dss" for s in spellings)], self.folder)
        if any(path.samefile(other) for other in self.open_scripts):
            chain = " -> ".join(script.name for script in (*self.open_scripts, path))
            raise LineFault(f"these files redirect to each other without end: {chain}. Remove this line.")
        if len(self.open_scripts) >= size_limits.MAX_NESTING:
            raise LineFault(
                f"files are nested over {size_limits.MAX_NESTING} deep. Redirect from the master."
            )
        folder = self.folder
        # Compile leaves the engine in the file's folder. As a Redirect, every path is relative to its script.
        reference = Reference(self._script(path), written.replace("\\", "/"))
        self.folder = folder if command == "redirect" else path.parent
        return Edit(("Redirect ", reference), required=command == "compile" or written != given[0].value)

    def _coordinates(self, command: str, given: list[Argument]) -> Edit:
        try:
            path, written = self.loader.locate(_path_spellings(given), self.folder)
        except LineFault:
            self.notes.warnings.add(
                "Coordinate files that the model names were not found {}.", given[0].value
            )
            return Edit((f"! skipped, not found: {command} {given[0].written}",))
        self.coordinate_files.append(path)
        self.files.append(file := self.loader.text(path))
        lines = file.lines or []
        for position, point in read_points(lines).items():
            if point.figures is None:
                self.unread_points.append(point.bus)
            if point != as_the_engine_reads(lines[position]):
                file.edits[position] = Edit((point.as_line(),))
        return Edit((f"{command} ", Reference(file, written)), required=written != given[0].value)

    def _options(self, command: str, given: list[Argument], line: str) -> Edit | None:
        kept = []
        for option, argument in self.vocabulary.options.label(given):
            if argument.name and not option and not argument.name.lower().startswith(rules.FOREIGN_OPTIONS):
                raise LineFault(f'"{argument.name}" is not an OpenDSS option. Correct or remove it.')
            if option == "datapath":
                self._change_folder(argument.value)
            if (command, argument.value.lower()) == ("solve", "all"):
                continue
            if not rules.keeps_option(option, argument.value):
                self._note_skipped(
                    f"{option}={argument.value}" if option == "mode" else option or argument.name
                )
                continue
            kept.append((option, argument))
            if option in ("element", "object"):
                self._activate(argument.value)
            elif option in ("type", "class"):
                self._activate(f"{argument.value}.")
            elif option == "allowduplicates":
                self.duplicates_allowed = rules.is_yes(argument.value)
        if command == "set" and not kept:
            return Edit((f"! skipped: {line}",))
        added = self.solve_options if command == "solve" else []
        return self._rewritten(command.title(), kept + added, required=len(kept) < len(given) or bool(added))

    def _activate(self, element: str) -> None:
        element_class, dot, name = element.lower().partition(".")
        if not dot:
            self.active_name = element_class
        elif element_class == "circuit":
            self.active_class, self.active_name = "vsource", "source"
        else:
            self.active_class, self.active_name = element_class, name

    def _definition(self, command: str, element: Argument, given: list[Argument]) -> Edit | None:
        self._activate(element.value)
        self.is_active_certain = True
        repeated = command == "new" and self._is_repeated(element.value)
        has_class = "." in element.value
        start = (
            f"{'Edit' if repeated else command.title()} {element.written if has_class else self._active()}"
        )
        return self._properties(start, given, required=repeated or not has_class)

    def _active(self) -> str:
        return command_word(f"{self.active_class}.{self.active_name}")

    def _continuation(self, given: list[Argument]) -> Edit | None:
        """Names the element where other commands came between, so that we vet what the engine will change."""
        if self.is_active_certain:
            return self._properties("~", given)
        self.is_active_certain = True
        return self._properties(f"Edit {self._active()}", given, required=True)

    def _is_repeated(self, element: str) -> bool:
        """OpenDSS on Windows asks, then treats a second `New` as an edit. This engine would stop."""
        if element.lower().startswith("circuit."):
            self.defined.clear()
        key = (self.active_class, self.active_name)
        properties = self.vocabulary.properties.get(self.active_class)
        if key not in self.defined or not (properties and "enabled" in properties.words):
            self.defined.add(key)
            return False
        if self.duplicates_allowed:
            raise LineFault(f"a second element is named {element}. A plan names each one, so rename it.")
        self.notes.warnings.add(
            "Elements that are defined twice count once, the second definition changing the first {}.",
            ".".join(key),
        )
        return True

    def _assignment(self, first: Argument, rest: list[Argument]) -> Edit | None:
        """`Line.L1.Length=2`, or just `Length=2` for the active element."""
        element, _, name = first.name.rpartition(".")
        if element:
            self._activate(element)
        self.is_active_certain = True
        # The engine puts this value between double quotes and reads the line again.
        is_plain = "." in element and '"' not in first.value
        return self._properties(f"Edit {self._active()}", [first._replace(name=name), *rest], not is_plain)

    def _properties(self, start: str, given: list[Argument], required: bool = False) -> Edit | None:
        properties = self.vocabulary.properties.get(self.active_class)
        if properties is None:
            raise LineFault(
                f'"{self.active_class}" is not a class of element that this OpenDSS engine knows. Correct it.'
                if self.active_class
                else "this line continues an element, but none comes before it. Start it with New or Edit."
            )
        kept = list(self._harmless(properties.label(given)))
        return self._rewritten(start, kept, required or [argument for _, argument in kept] != given)

    def _harmless(self, labelled: Labelled) -> Iterator[tuple[str, Argument]]:
        for name, argument in labelled:
            if rules.writes_file(self.active_class, name, argument.value):
                self._note_skipped(f"{self.active_class} {name}")
                continue
            is_library = rules.loads_library(name, argument.value)
            if is_library or is_user_written_model(self.active_class, name, argument.value):
                self.notes.warnings.add(
                    "User-written model libraries are never loaded, so their elements behave as the "
                    "built-in ones do {}.",
                    f"{self.active_class}.{self.active_name}",
                )
            if (meant := meaningful(self.active_class, name, argument)) is not argument:
                self.notes.warnings.add(
                    "Values that mean nothing to OpenDSS are read as EPRI's build reads them {}. Correct them.",
                    f"{name}={argument.written} of {self.active_class}.{self.active_name} as {meant.written}",
                )
            if name in REMEMBERED_PROPERTIES.get(self.active_class, ()):
                self._remember("state" if name == "action" else name, meant.value.lower())
            if not is_library:
                yield restated(self.active_class, name, meant)

    def _remember(self, name: str, value: str) -> None:
        written = self.remembered.setdefault(f"{self.active_class}.{self.active_name}", {})
        if name == "like" and self.active_class != "line":
            written |= self.remembered.get(f"{self.active_class}.{value}", {})
        written[name] = value

    def _rewritten(self, start: str, kept: list[tuple[str, Argument]], required: bool) -> Edit | None:
        """The line with only the `kept` arguments, or nothing if it can stay and names no file."""
        values = [self._value(name, argument) for name, argument in kept]
        if not required and not any(isinstance(piece, Reference) for value in values for piece in value):
            return None
        pieces: list[str | Reference] = [start]
        for (name, argument), value in zip(kept, values, strict=True):
            label = argument.name or name  # named, since a dropped argument would shift positional ones
            pieces += [f" {label}=" if label else " ", *value]
        return Edit(tuple(pieces), required)

    def _value(self, name: str, argument: Argument) -> list[str | Reference]:
        if name in rules.FILE_PROPERTIES and argument.value:
            return [self._data(argument.value)]
        inner = [self._expanded(word) for word in arguments(argument.value)] if "=" in argument.value else []
        if inner and rules.names_array_file(inner[0]):
            options = "".join(f" {word.name}={word.written}" for word in inner[1:] if word.name)
            return [f"[{inner[0].name}=", self._data(inner[0].value), f"{options}]"]
        return [argument.written or '""']

    def _data(self, written: str) -> Reference:
        path, _ = self.loader.locate([written], self.folder)
        self.files.append(self.loader.data(path))
        return Reference(self.files[-1], written)


def _path_spellings(given: list[Argument]) -> list[str]:
    """The first word, after all the words together in case they are one unquoted path with spaces."""
    together = [" ".join(word.written for word in given)] if len(given) > 1 else []
    return [*together, given[0].value]

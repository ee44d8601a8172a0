"""Loads a plan's feeder folder again. Anyone may have edited it, so it is as untrusted as any model."""

import re
from pathlib import Path

from dss_ordgdp.errors import InputError
from dss_ordgdp.opendss.files import size_limits
from dss_ordgdp.opendss.files.model_files import ModelFiles
from dss_ordgdp.opendss.files.portable_tree import PortableTree
from dss_ordgdp.opendss.files.scripts import collect
from dss_ordgdp.opendss.files.user_files import decode, split_lines
from dss_ordgdp.opendss.notes import Notes
from dss_ordgdp.opendss.reading.extraction import read_vocabulary
from dss_ordgdp.workers import Executor, TaskFailed

from .dss_writer import UNCHANGED, UPGRADES

# The commands that we write ourselves, none of which can name a file. A file of nothing else needs no walk
# through the whole model behind it, which would take as long as solving it.
_WORD = r"[\w.#+-]+"
_PROPERTY = (
    "angle|basefreq|basekv|bus[12]|[rxc]matrix|emergamps|enabled|frequency|kv|kvar|kw|length|linecode|model|"
    "normal|normamps|phases|pu|[rx][01]?|state|states|status|switchedobj|switchedterm|tap|units|vmaxpu|vminpu|wdg"
)
_CLASS = "capacitor|generator|line|load|reactor|swtcontrol|transformer|vsource"
_OUR_COMMAND = re.compile(
    rf"|!.*|Solve|MakeBusList|SetkVBase bus={_WORD} kVLN={_WORD}|(Open|Close|Disable) {_WORD}( \d+)*"
    rf"|(New|Edit) ({_CLASS})\.{_WORD}( ({_PROPERTY})=({_WORD}|\[[\d .|e+-]*\]))+"
)


class PlanFiles:
    """Names are relative to the feeder folder. Raises `InputError` for a file that is missing or wrong."""

    def __init__(self, folder: Path, executor: Executor) -> None:
        self._folder = folder
        (vocabulary,) = executor.map(read_vocabulary, None, [None], size_limits.reading_timeout_s(0))
        if isinstance(vocabulary, TaskFailed):
            raise InputError(
                f"The OpenDSS engine did not start: {vocabulary.reason}. Reinstall opendssdirect.py."
            )
        self._vocabulary = vocabulary
        self.unchanged = self.cleaned(UNCHANGED)
        self._upgrades = self._if_ours(UPGRADES, ())

    def overlay(self, name: str) -> dict[str, bytes] | None:
        """The files to lay over `unchanged` for one case, if they hold only commands like our own."""
        up = "../" * name.count("/")
        content = self._if_ours(name, (f"Redirect {up}{UNCHANGED}", f"Redirect {up}{UPGRADES}"))
        return (
            None if content is None or self._upgrades is None else {UPGRADES: self._upgrades, name: content}
        )

    def cleaned(self, name: str) -> ModelFiles:
        """One file with all that it names, made safe as a user's model is."""
        self._read(name)
        return PortableTree(collect(self._folder / name, self._vocabulary, Notes())).files()

    def _if_ours(self, name: str, redirects: tuple[str, ...]) -> bytes | None:
        lines = split_lines(decode(self._read(name))[0])
        is_ours = all(line in redirects or _OUR_COMMAND.fullmatch(line) for line in lines)
        return "\n".join(lines).encode() if is_ours else None

    def _read(self, name: str) -> bytes:
        try:
            return (self._folder / name).read_bytes()
        except OSError as error:
            raise InputError(
                f"{self._folder / name}: cannot be read ({error.strerror}). Restore it, or run plan again."
            ) from None

"""A user's model, held in memory so that it can travel to workers and into the plan folder."""

import hashlib
from dataclasses import dataclass, field

ORIGINAL = "original"
CLEANED = "cleaned"


@dataclass(frozen=True)
class ModelFiles:
    """To load the model from the top of `tree()`: Redirect to `entry`, then run `setup`.

    All names are relative posix paths.
    """

    originals: dict[str, bytes] = field(repr=False)  # byte for byte, laid out as the user has them
    cleaned: dict[str, bytes] = field(repr=False)  # stand-ins for those that are not safe or portable
    entry: str
    setup: tuple[str, ...] = ()  # the study's edits, and the bases and coordinates that the model lacks
    # For each normally open edge, the commands that put it in service, however the model opened it.
    close_commands: dict[str, tuple[str, ...]] = field(default_factory=dict, repr=False)
    # For each edge with an open conductor that a switch control could close, the commands that open it again.
    open_commands: dict[str, tuple[str, ...]] = field(default_factory=dict, repr=False)

    @property
    def hashes(self) -> dict[str, str]:
        """SHA-256 of each of the user's files."""
        return {name: hashlib.sha256(content).hexdigest() for name, content in self.originals.items()}

    def tree(self) -> dict[str, bytes]:
        return {f"{ORIGINAL}/{name}": content for name, content in self.originals.items()} | {
            f"{CLEANED}/{name}": content for name, content in self.cleaned.items()
        }

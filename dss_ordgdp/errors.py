"""The failures that a user can act on. Anything else that is raised is a bug of ours."""


class OrdgdpError(Exception):
    """Base of the errors whose message names a cause, its place and the way out."""


class InputError(OrdgdpError):
    """Bad input or usage. Holds every fault that was found, so that one pass can mend them all."""

    def __init__(self, *faults: str) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        return "\n".join(self.faults)


class NoDesignError(OrdgdpError):
    """No design meets the criteria, or none was found in time."""


class UndecidedError(NoDesignError):
    """No design was found, and it was not proven that there is none."""


class TimeLimitError(UndecidedError):
    """The time limit came before any design."""

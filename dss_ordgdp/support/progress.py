"""How long steps tell the user where they are."""


class Progress:
    """Says nothing. The command line passes a subclass that draws on standard error."""

    def step(self, text: str) -> None:
        """A new step begins."""

    def count(self, done: int, total: int) -> None:
        """The current step has finished `done` of its `total` tasks."""

    def search(self, best_cost: float | None, lower_bound: float | None) -> None:
        """The optimiser's best verified cost or its bound has moved."""

    def warn(self, text: str) -> None:
        """Something that the user should read now."""


SILENT = Progress()

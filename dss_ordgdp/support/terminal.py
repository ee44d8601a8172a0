"""Progress on standard error: one live line in a terminal, and plain lines in a log."""

import contextlib
import threading
import time
from collections.abc import Iterator

from rich import progress as bars
from rich.console import Console

from .progress import SILENT, Progress

_LOG_EVERY_S = 8.0


def search_text(best_cost: float | None, lower_bound: float | None) -> str:
    parts = ["no design yet" if best_cost is None else f"best {best_cost:,.2f}"]
    if lower_bound is not None:
        parts.append(f"bound {lower_bound:,.2f}")
        if best_cost:
            parts.append(f"gap {max(0.0, 1 - lower_bound / best_cost):.2%}")
    return ", ".join(parts)


class _LogProgress(Progress):
    def __init__(self, console: Console) -> None:
        self.console, self.said_at = console, time.monotonic()
        self.unsaid = self.latest = ""

    @contextlib.contextmanager
    def never_silent(self) -> Iterator[Progress]:
        """Speaks up during one long task too, such as a solve or the reading of a large model."""
        finished, started = threading.Event(), time.monotonic()

        def watch() -> None:
            while not finished.wait(_LOG_EVERY_S / 20):
                self._update(f"{self.latest or 'still working'}, after {time.monotonic() - started:,.0f} s")

        threading.Thread(target=watch, daemon=True).start()
        try:
            yield self
        finally:
            finished.set()

    def _say(self, text: str) -> None:
        self.console.print(text, markup=False, highlight=False, soft_wrap=True, emoji=False)
        self.said_at, self.unsaid = time.monotonic(), ""

    def _update(self, text: str) -> None:
        if time.monotonic() - self.said_at > _LOG_EVERY_S:
            self._say(f"  {text}")

    def step(self, text: str) -> None:
        if self.unsaid:
            self._say(f"  {self.unsaid}")
        self.latest = ""
        self._say(text)

    def count(self, done: int, total: int) -> None:
        self.latest = f"{done:,} of {total:,}"
        self._update(self.latest)

    def search(self, best_cost: float | None, lower_bound: float | None) -> None:
        self.unsaid = self.latest = search_text(best_cost, lower_bound)
        self._update(self.unsaid)

    def warn(self, text: str) -> None:
        self._say(text)


class _LiveProgress(_LogProgress):
    def __init__(self, bar: bars.Progress) -> None:
        super().__init__(bar.console)
        self.bar, self.task = bar, bar.add_task("Working", total=None, detail="")

    def step(self, text: str) -> None:
        self.bar.remove_task(self.task)
        self.task = self.bar.add_task(text, total=None, detail="")

    def count(self, done: int, total: int) -> None:
        self.bar.update(self.task, completed=done, total=total + 1e-9, detail=f"{done:,} of {total:,}")

    def search(self, best_cost: float | None, lower_bound: float | None) -> None:
        self.bar.update(self.task, detail=search_text(best_cost, lower_bound))


@contextlib.contextmanager
def shown_progress(shown: bool) -> Iterator[Progress]:
    console = Console(stderr=True)
    if not shown:
        yield SILENT
        return
    if not console.is_terminal:
        with _LogProgress(console).never_silent() as progress:
            yield progress
        return
    columns = (
        bars.TimeElapsedColumn(),
        bars.BarColumn(bar_width=12),
        bars.TextColumn("{task.description}", markup=False),
        bars.TextColumn("{task.fields[detail]}", markup=False, style="cyan"),
    )
    with bars.Progress(
        *columns, console=console, transient=True, redirect_stdout=False, redirect_stderr=False
    ) as bar:
        yield _LiveProgress(bar)

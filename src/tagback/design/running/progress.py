"""Progress on standard error: a bar on a terminal, a changing line in a notebook, a line now and then in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias

from rich import progress
from rich.console import Console

SECONDS_BETWEEN_LINES = 10

Listener: TypeAlias = Callable[[int, int], object]


class Progress:
    """A listener hears of the replicates instead: how many are done, and how many are planned so far."""

    def __init__(self, wanted: bool | Listener) -> None:
        self._shown, self._listener = wanted is True, wanted if callable(wanted) else None
        self._done = self._planned = 0
        self._last_line = time.monotonic()

    def say(self, message: str) -> None:
        if self._shown:
            self.warn(message)

    def warn(self, message: str) -> None:
        """Said whether or not progress is shown."""
        print(message, file=sys.stderr, flush=True)

    @contextmanager
    def stage(self, doing: str, total: int, done: int = 0) -> Iterator[Callable[[int], None]]:
        """Gives the function to call with each further amount that is done."""
        with self._display(doing, total) as show:

            def advance(amount: int) -> None:
                nonlocal done
                show(done := done + amount)

            advance(0)
            yield advance

    @contextmanager
    def replicates(self, total: int, done: int) -> Iterator[Callable[[int], None]]:
        with self.stage("Simulating", total, done) as advance:

            def tell(amount: int) -> None:
                advance(amount)
                self._done += amount
                if self._listener:
                    self._listener(self._done, self._planned)

            self._planned, self._done = self._planned + total, self._done + done
            tell(0)
            yield tell

    @contextmanager
    def _display(self, doing: str, total: int) -> Iterator[Callable[[int], None]]:
        def line(done: int) -> str:
            return f"{doing}: {done:,} of {total:,} ({done / total:.0%})"

        def log(done: int) -> None:
            if time.monotonic() > self._last_line + SECONDS_BETWEEN_LINES:
                self._last_line = time.monotonic()
                self.say(line(done))

        if not self._shown:
            yield lambda done: None
        elif (console := Console(stderr=True, highlight=False)).is_jupyter:  # where a bar would need ipywidgets
            yield lambda done: print(f"\r{line(done)}", end="", file=sys.stderr, flush=True)
            print(file=sys.stderr)
        elif console.is_terminal:
            columns: list[Any] = [progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeRemainingColumn()]
            with progress.Progress(doing, *columns, console=console, transient=True, refresh_per_second=2) as bar:
                task = bar.add_task(doing, total=total)
                yield lambda done: bar.update(task, completed=done)
        else:
            yield log

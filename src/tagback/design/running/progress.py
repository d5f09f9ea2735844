"""Progress on standard error: a bar on a terminal, a changing line in a notebook, a line now and then in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias

from rich import progress
from rich.console import Console

SECONDS_BETWEEN_LINES = 10  # in a log

Listener: TypeAlias = Callable[[int, int], object]


class Progress:
    """The progress of a run, which is displayed if `wanted` is true.

    `wanted` may instead be the user's function, which is called with the replicates done and planned so far.
    """

    def __init__(self, wanted: bool | Listener) -> None:
        self._is_displayed = wanted is True
        self._listener = wanted if callable(wanted) else None
        self._replicates_done = 0
        self._replicates_planned = 0
        self._last_logged_at = time.monotonic()

    def inform(self, message: str) -> None:
        """Prints a message if progress is displayed."""
        if self._is_displayed:
            self.warn(message)

    def warn(self, message: str) -> None:
        """Prints a message whether or not progress is displayed."""
        print(message, file=sys.stderr, flush=True)

    @contextmanager
    def stage(self, title: str, total: int, done: int = 0) -> Iterator[Callable[[int], None]]:
        """One stage of a run. Yields the function to call with each further amount that is done."""
        with self._display(title, total) as show:

            def advance(amount: int) -> None:
                nonlocal done
                done += amount
                show(done)

            advance(0)
            yield advance

    @contextmanager
    def simulation_stage(self, total: int, done: int) -> Iterator[Callable[[int], None]]:
        """A stage that counts replicates, and so is also reported to the listener."""
        with self.stage("Simulating", total, done) as advance_display:

            def advance(replicates: int) -> None:
                advance_display(replicates)
                self._replicates_done += replicates
                if self._listener:
                    self._listener(self._replicates_done, self._replicates_planned)

            self._replicates_planned += total
            self._replicates_done += done
            advance(0)
            yield advance

    @contextmanager
    def _display(self, title: str, total: int) -> Iterator[Callable[[int], None]]:
        """Yields the function that shows how much is done in all, in the way that suits standard error."""
        if not self._is_displayed:
            yield lambda done: None
            return

        def line(done: int) -> str:
            return f"{title}: {done:,} of {total:,} ({done / total:.0%})"

        console = Console(stderr=True, highlight=False)
        if console.is_jupyter:  # where a bar would need ipywidgets
            yield lambda done: print(f"\r{line(done)}", end="", file=sys.stderr, flush=True)
            print(file=sys.stderr)
        elif console.is_terminal:
            columns: list[Any] = [progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeRemainingColumn()]
            with progress.Progress(title, *columns, console=console, transient=True, refresh_per_second=2) as bar:
                task = bar.add_task(title, total=total)
                yield lambda done: bar.update(task, completed=done)
        else:
            yield lambda done: self._log_now_and_then(line(done))

    def _log_now_and_then(self, line: str) -> None:
        if time.monotonic() > self._last_logged_at + SECONDS_BETWEEN_LINES:
            self._last_logged_at = time.monotonic()
            self.inform(line)

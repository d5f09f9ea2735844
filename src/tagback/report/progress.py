"""A line on standard error now and then, so that long work is seen to go on. Short work says nothing."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from tagback.report.text import spelled, visible

SECONDS_BETWEEN_LINES = 5.0
SECONDS_BETWEEN_LOOKS = 0.5


class Ticker:
    """Call it with the task that is going on. It prints that task if a line is due."""

    def __init__(self, *, shown: bool) -> None:
        self.shown = shown
        self.began = self.last_line = time.monotonic()
        self._task = ""
        self._lock = threading.Lock()

    def __call__(self, task: str) -> None:
        self._task = task
        self._print_if_due()

    @contextmanager
    def running(self, task: str) -> Iterator["Ticker"]:
        """Within it, lines appear even while one long step goes on.

        They come from a second thread, so only a command uses this. The console of R, for one, does not allow it.
        """
        finished = threading.Event()

        def watch() -> None:
            while not finished.wait(SECONDS_BETWEEN_LOOKS):
                self._print_if_due()

        self._task = task
        thread = threading.Thread(target=watch, daemon=True)
        thread.start()
        try:
            yield self
        finally:
            finished.set()
            thread.join()

    def _print_if_due(self) -> None:
        with self._lock:
            now = time.monotonic()
            if self.shown and now >= self.last_line + SECONDS_BETWEEN_LINES:
                self.last_line = now
                print(f"{visible(spelled(self._task))} ({now - self.began:.0f} s so far)", file=sys.stderr, flush=True)

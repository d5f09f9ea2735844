"""A line on standard error now and then, so that long work is seen to go on. Short work says nothing."""

import sys
import time

from tagback.report.text import spelled, visible

SECONDS_BETWEEN_LINES = 5.0


class Ticker:
    def __init__(self, *, shown: bool) -> None:
        self.shown = shown
        self.began = self.last_line = time.monotonic()

    def __call__(self, doing: str) -> None:
        if not self.shown:
            return
        now = time.monotonic()
        if now >= self.last_line + SECONDS_BETWEEN_LINES:
            self.last_line = now
            print(f"{visible(spelled(doing))} ({now - self.began:.0f} s so far)", file=sys.stderr, flush=True)

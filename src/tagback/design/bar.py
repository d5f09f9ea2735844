"""Progress on standard error: a bar on a terminal, and a line now and then in a log."""

import time
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TaskID, TimeRemainingColumn

SECONDS_BETWEEN_LINES = 10


class Bar(Progress):
    def __init__(self, *, shown: bool) -> None:
        columns: list[Any] = ["{task.description}", BarColumn(), MofNCompleteColumn(), TimeRemainingColumn()]
        console = Console(stderr=True, highlight=False)
        self._live = console.is_terminal or console.is_jupyter
        self._shown, self._last_line = shown, time.monotonic()
        super().__init__(
            *columns, console=console, transient=True, disable=not (shown and self._live), refresh_per_second=2
        )

    def say(self, message: str) -> None:
        if self._shown:
            self.console.print(message)

    def advance(self, task_id: TaskID, advance: float = 1) -> None:
        super().advance(task_id, advance)
        task = next(task for task in self.tasks if task.id == task_id)
        if not self._live and time.monotonic() > self._last_line + SECONDS_BETWEEN_LINES:
            self._last_line = time.monotonic()
            self.say(f"{task.description}: {task.completed:,.0f} of {task.total:,.0f} ({task.percentage:.0f}%)")

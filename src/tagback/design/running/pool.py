"""Where the work runs: here in this process, unless a pool has workers."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any, TypeVar

from tagback.design import tasks
from tagback.design.stopping import stop_if_asked

T = TypeVar("T")
AHEAD = 4  # tasks under way for each worker
GLANCE = 0.2  # seconds between looks at the workers, and for Ctrl-C


class Pool:
    def map(self, task: Callable[..., T], arguments: Iterable[tuple[Any, ...]]) -> Iterator[T]:
        """Results come in order, so that their sum is always the same."""
        return (tasks.perform(task, *given) for given in arguments)

    def close(self) -> None:
        """Ends whatever is still under way."""


@dataclass
class Job:
    call: tuple[Any, ...]  # a task and its arguments
    future: Any


class Workers(Pool, ABC):
    def map(self, task: Callable[..., T], arguments: Iterable[tuple[Any, ...]]) -> Iterator[T]:
        calls, waiting = ((task, *given) for given in arguments), deque[Job]()
        while True:
            stop_if_asked()
            room = max(AHEAD * max(self.size(), 1) - len(waiting), 0)
            waiting.extend(Job(call, self.submit(call)) for call in islice(calls, room))
            if not waiting:
                return
            if self.has_result(waiting):
                yield self.result(waiting.popleft())

    @abstractmethod
    def size(self) -> int:
        """How many tasks can run at once, as of now."""

    @abstractmethod
    def submit(self, call: tuple[Any, ...]) -> Any:
        """Gives a future."""

    @abstractmethod
    def has_result(self, waiting: deque[Job]) -> bool:
        """Waits a moment for the first job. Jobs that were lost are submitted again."""

    def result(self, job: Job) -> Any:
        return job.future.result()

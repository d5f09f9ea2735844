"""Pools, which run tasks: in this process, or by workers."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any, TypeVar

from tagback.design import tasks
from tagback.design.stopping import stop_if_asked

T = TypeVar("T")
JOBS_PER_WORKER = 4  # submitted at a time: enough to keep it busy, and so few that memory does not grow with the run
POLL_SECONDS = 0.2  # between looks at the workers, and for Ctrl-C


class Pool:
    """The simplest pool, which runs every task in this process."""

    def map(self, task: Callable[..., T], arguments: Iterable[tuple[Any, ...]]) -> Iterator[T]:
        """The task's result for each tuple of arguments. They come in order, so that their sum is always the same."""
        return (tasks.perform(task, *given) for given in arguments)

    def close(self) -> None:
        """Ends whatever is still under way."""


@dataclass
class Job:
    """A call that has been submitted to the workers. It is kept so that it can be submitted again."""

    call: tuple[Any, ...]  # a task and its arguments
    future: Any


class WorkerPool(Pool, ABC):
    """A pool that sends its tasks to other processes, a few at a time."""

    def map(self, task: Callable[..., T], arguments: Iterable[tuple[Any, ...]]) -> Iterator[T]:
        calls = ((task, *given) for given in arguments)
        pending: deque[Job] = deque()
        while True:
            stop_if_asked()
            capacity = JOBS_PER_WORKER * max(self.size(), 1)
            for call in islice(calls, max(capacity - len(pending), 0)):
                pending.append(Job(call, self.submit(call)))
            if not pending:
                return
            if self.first_is_done(pending):
                yield self.result(pending.popleft())

    @abstractmethod
    def size(self) -> int:
        """How many tasks can run at once, at present."""

    @abstractmethod
    def submit(self, call: tuple[Any, ...]) -> Any:
        """Sends a call to the workers, and returns its future."""

    @abstractmethod
    def first_is_done(self, pending: deque[Job]) -> bool:
        """Whether the first job is done, after a short wait for it. Jobs that were lost are submitted again."""

    def result(self, job: Job) -> Any:
        return job.future.result()

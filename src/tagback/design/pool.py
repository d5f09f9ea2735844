"""Where the work runs: in this process, in local ones, or on a Dask cluster."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from tagback.design import tasks
from tagback.design.processes import Processes
from tagback.errors import InputError
from tagback.version import __version__

T = TypeVar("T")
AHEAD = 4  # tasks under way for each worker
PATIENCE = 10  # seconds to wait for a scheduler, and then for its first worker


@dataclass(frozen=True)
class Pool:
    submit: Callable[..., Any] | None = None  # takes a topic, a function and its arguments, and gives a future
    size: Callable[[], int] = lambda: 1

    def map(self, task: Callable[..., T], arguments: Iterable[tuple[Any, ...]]) -> Iterator[T]:
        """A task's first argument is a plan. Results come in order, so that their sum is always the same."""
        if self.submit is None:
            yield from (tasks.perform(task, *given) for given in arguments)
            return
        waiting: deque[Any] = deque()
        for given in arguments:
            waiting.append(self.submit(given[0].fingerprint, tasks.perform, task, *given))
            while len(waiting) >= AHEAD * self.size():
                yield _result(waiting.popleft())
        while waiting:
            yield _result(waiting.popleft())


def _result(future: Any) -> Any:
    """On Windows, Ctrl-C cannot break into an endless wait."""
    while True:
        try:
            return future.result(timeout=0.5)
        except TimeoutError:
            if future.done():
                return future.result()


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def local_pool(workers: int) -> Iterator[Pool]:
    processes = Processes(workers) if workers > 1 else None
    try:
        yield Pool(processes.submit, lambda: workers) if processes else Pool()
    finally:
        tasks.forget()
        if processes:
            processes.close()


@contextmanager
def dask_pool(address: str) -> Iterator[Pool]:
    """The scheduler gives the tasks of a lost worker to another."""
    with _connect(address) as client:
        try:
            client.wait_for_workers(1, timeout=PATIENCE)
        except TimeoutError as error:
            raise InputError(f"scheduler: {address} has no workers. Start one with `dask worker {address}`.") from error
        _check_versions(client)
        threads = sum(client.nthreads().values())
        yield Pool(lambda _, task, *given: client.submit(partial(task, *given), pure=False), lambda: threads)


def _connect(address: str) -> Any:
    try:
        import distributed
    except ImportError as error:
        raise InputError('scheduler: needs Dask. Install it with: pip install "tagback[dask]"') from error
    client: Any = distributed.Client
    try:
        return client(address, timeout=PATIENCE, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"scheduler: cannot reach a Dask scheduler at {address} ({error}).") from error


def _check_versions(client: Any) -> None:
    def version() -> str:  # sent by value, so that it runs where tagback is missing
        try:
            return str(__import__("tagback").__version__)
        except ImportError:
            return "no"

    for worker, found in client.run(version).items():
        if found != __version__:
            raise InputError(
                f"scheduler: the worker at {worker} has {found} tagback. Install tagback {__version__} there."
            )

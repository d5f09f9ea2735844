"""The workers of a Dask cluster, which may come and go. The scheduler gives a lost worker's tasks to another."""

import logging
import pickle
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from tagback.design import tasks
from tagback.design.running.pool import GLANCE, Job, Workers
from tagback.errors import InputError
from tagback.version import __version__

PATIENCE = 10  # seconds to wait for a scheduler, and then for its first worker
LONGEST_WAIT = 600  # for workers to come back


class Cluster(Workers):
    def __init__(self, address: str, warn: Callable[[str], None]) -> None:
        self.address, self._warn = address, warn
        self._client = _connect(address)
        self._threads, self._counted, self._idle_since = 0, -GLANCE + time.monotonic(), 0.0
        # The client would print its own traceback for a lost scheduler.
        self._log = logging.getLogger("distributed.client")
        self._log.addFilter(_never)
        try:
            self._client.wait_for_workers(1, timeout=PATIENCE)
        except TimeoutError as error:
            self.close()
            raise InputError(f"scheduler: {address} has no workers. Start one with `dask worker {address}`.") from error

    def size(self) -> int:
        if (now := time.monotonic()) >= self._counted + GLANCE:
            with self._contact():
                threads = sum(self._client.nthreads().values())
            if not threads and not self._idle_since:
                self._warn(f"The cluster has no workers left. Waiting up to {LONGEST_WAIT // 60} minutes for one.")
            self._threads, self._counted, self._idle_since = threads, now, 0 if threads else self._idle_since or now
            if not threads and now > self._idle_since + LONGEST_WAIT:
                raise ConnectionError(f"No worker has come back to {self.address}.")
        return self._threads

    def submit(self, call: tuple[Any, ...]) -> Any:
        def perform(version: str, message: bytes) -> tuple[str, Any]:
            """Sent by value, so that it runs where tagback is missing or another version."""
            try:
                found = __import__("tagback").__version__
            except ImportError:
                found = "no"
            if found != version:
                return found, __import__("distributed").get_worker().address
            function, *arguments = pickle.loads(message)
            return found, function(*arguments)

        with self._contact():
            return self._client.submit(perform, __version__, pickle.dumps((tasks.perform, *call)), pure=False)

    def has_result(self, waiting: deque[Job]) -> bool:
        from distributed import wait

        with self._contact():
            try:
                wait([waiting[0].future], GLANCE)  # type: ignore[no-untyped-call]
            except TimeoutError:
                return False
        return True

    def result(self, job: Job) -> Any:
        from distributed import KilledWorker

        try:
            if job.future.status == "error":
                raise job.future.exception()
            with self._contact():
                found, outcome = job.future.result()
        except KilledWorker as error:
            raise ChildProcessError("Several workers of the cluster stopped on one task. Is memory short?") from error
        if found != __version__:
            raise InputError(
                f"scheduler: the worker at {outcome} has {found} tagback. Install tagback {__version__} there."
            )
        return outcome

    def close(self) -> None:
        with suppress(OSError):
            self._client.close(timeout=PATIENCE)
        self._log.removeFilter(_never)

    @contextmanager
    def _contact(self) -> Iterator[None]:
        """A lost scheduler shows as many kinds of error."""
        from concurrent.futures import CancelledError

        lost = ConnectionError(f"The connection to the scheduler at {self.address} was lost.")
        if self._client.status != "running":
            raise lost
        try:
            with self._client.as_current():
                yield
        except Exception as error:
            if isinstance(error, OSError | CancelledError) or self._client.status != "running":
                raise lost from error
            raise


def _never(record: logging.LogRecord) -> bool:
    return False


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

"""Running tasks on a Dask cluster."""

import logging
import pickle
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from math import inf
from typing import Any

from tagback.design import tasks
from tagback.design.running.pool import POLL_SECONDS, Job, WorkerPool
from tagback.errors import InputError
from tagback.version import __version__

SECONDS_TO_CONNECT = 10  # the longest wait for a scheduler, and then for its first worker
SECONDS_WITHOUT_WORKERS = 600  # the longest wait for one to come back


class ClusterPool(WorkerPool):
    """The workers of a Dask cluster, which may come and go. The scheduler gives a lost worker's tasks to another."""

    def __init__(self, address: str, warn: Callable[[str], None]) -> None:
        self.address, self._warn = address, warn
        self._client = _connect(address)
        self._threads = 0
        self._counted_at = -inf
        self._without_workers_since: float | None = None
        # The client would print its own traceback for a lost scheduler.
        self._log = logging.getLogger("distributed.client")
        self._log.addFilter(_drop_every_record)
        try:
            self._client.wait_for_workers(1, timeout=SECONDS_TO_CONNECT)
        except TimeoutError as error:
            self.close()
            raise InputError(f"scheduler: {address} has no workers. Start one with `dask worker {address}`.") from error

    def size(self) -> int:
        now = time.monotonic()
        if now >= self._counted_at + POLL_SECONDS:
            with self._talking_to_scheduler():
                self._threads = sum(self._client.nthreads().values())
            self._counted_at = now
            if self._threads:
                self._without_workers_since = None
            else:
                self._note_no_workers(now)
        return self._threads

    def submit(self, call: tuple[Any, ...]) -> Any:
        def perform(needed_version: str, pickled_call: bytes) -> tuple[str, Any]:
            """The worker's version of tagback and the call's result; or for a wrong version, the worker's address.

            Dask sends a nested function whole, so this runs even where tagback is missing or of another version.
            """
            try:
                version = __import__("tagback").__version__
            except ImportError:
                version = "no"  # as in the message "has no tagback"
            if version != needed_version:
                return version, __import__("distributed").get_worker().address
            function, *arguments = pickle.loads(pickled_call)
            return version, function(*arguments)

        with self._talking_to_scheduler():
            return self._client.submit(perform, __version__, pickle.dumps((tasks.perform, *call)), pure=False)

    def first_is_done(self, pending: deque[Job]) -> bool:
        from distributed import wait

        with self._talking_to_scheduler():
            try:
                wait([pending[0].future], POLL_SECONDS)  # type: ignore[no-untyped-call]
            except TimeoutError:
                return False
        return True

    def result(self, job: Job) -> Any:
        from distributed import KilledWorker

        try:
            if job.future.status == "error":  # the task's own error, which must not pass for a lost connection
                raise job.future.exception()
            with self._talking_to_scheduler():
                version, reply = job.future.result()
        except KilledWorker as error:
            raise ChildProcessError("Several workers of the cluster stopped on one task. Is memory short?") from error
        if version != __version__:
            raise InputError(
                f"scheduler: the worker at {reply} has {version} tagback. Install tagback {__version__} there."
            )
        return reply

    def close(self) -> None:
        with suppress(OSError):
            self._client.close(timeout=SECONDS_TO_CONNECT)
        self._log.removeFilter(_drop_every_record)

    def _note_no_workers(self, now: float) -> None:
        """Warns when the last worker has gone, and ends the run if none has come back in time."""
        if self._without_workers_since is None:
            self._without_workers_since = now
            minutes = SECONDS_WITHOUT_WORKERS // 60
            self._warn(f"The cluster has no workers left. Waiting up to {minutes} minutes for one.")
        elif now > self._without_workers_since + SECONDS_WITHOUT_WORKERS:
            raise ConnectionError(f"No worker has come back to {self.address}.")

    @contextmanager
    def _talking_to_scheduler(self) -> Iterator[None]:
        """Turns the many kinds of error by which a lost scheduler shows into one ConnectionError."""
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


def _drop_every_record(record: logging.LogRecord) -> bool:
    return False


def _connect(address: str) -> Any:
    """A Dask client of the scheduler at this address."""
    try:
        import distributed
    except ImportError as error:
        raise InputError('scheduler: needs Dask. Install it with: pip install "tagback[dask]"') from error
    client_class: Any = distributed.Client  # whose constructor has no types
    try:
        return client_class(address, timeout=SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"scheduler: cannot reach a Dask scheduler at {address} ({error}).") from error

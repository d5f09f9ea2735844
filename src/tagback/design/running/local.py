"""Worker processes on this machine. Those of the library loky need no `__main__` guard, and run from a notebook."""

import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from typing import Any

from loky import BrokenProcessPool, ProcessPoolExecutor
from loky.backend import resource_tracker

from tagback.design import tasks
from tagback.design.running.pool import POLL_SECONDS, Job, WorkerPool

MOST_ATTEMPTS = 4  # at one task
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")


class LocalPool(WorkerPool):
    """A fixed number of worker processes. If one is lost, all are started anew and given the unfinished tasks."""

    def __init__(self, workers: int) -> None:
        self.workers = workers
        self._failed_attempts = 0  # at the first of the pending jobs
        self._executor = self._new_executor()

    def size(self) -> int:
        return self.workers

    def submit(self, call: tuple[Any, ...]) -> Any:
        try:
            with _ctrl_c_blocked():
                return self._executor.submit(tasks.perform, *call)
        except BrokenProcessPool as error:
            failed: Future[Any] = Future()  # which is submitted again with the other lost jobs
            failed.set_exception(error)
            return failed

    def first_is_done(self, pending: deque[Job]) -> bool:
        first = pending[0].future
        if not wait([first], POLL_SECONDS).done:
            return False
        if isinstance(first.exception(), BrokenProcessPool):
            self._restart(pending)
            return False
        self._failed_attempts = 0
        return True

    def close(self) -> None:
        self._executor.shutdown(kill_workers=True)

    def _restart(self, pending: deque[Job]) -> None:
        """Replaces the workers after one was lost, and submits the unfinished jobs again."""
        self._failed_attempts += 1
        if self._failed_attempts == MOST_ATTEMPTS:
            raise ChildProcessError(
                f"A worker stopped {MOST_ATTEMPTS} times on one task. Is memory short? Try fewer workers."
            )
        self.close()
        self._executor = self._new_executor()
        for job in pending:
            if not job.future.done() or job.future.exception():
                job.future = self.submit(job.call)

    def _new_executor(self) -> Any:
        return ProcessPoolExecutor(self.workers, initializer=_set_up_worker, initargs=(os.getpid(),), env=ONE_THREAD)


@contextmanager
def _ctrl_c_blocked() -> Iterator[None]:
    """Holds back Ctrl-C, which a terminal sends to the workers too.

    A worker that starts meanwhile inherits the block, and so leaves Ctrl-C to its parent.
    """
    if sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # first, because starting it lifts the block
    earlier_mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, earlier_mask)


def _set_up_worker(parent_pid: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with_parent, args=[parent_pid], daemon=True).start()


def _exit_with_parent(parent_pid: int) -> None:
    """Ends this worker once its parent has ended. Otherwise it would outlive a parent that is killed."""
    if sys.platform == "win32":
        import _winapi

        _winapi.WaitForSingleObject(_winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent_pid), _winapi.INFINITE)
    else:
        while os.getppid() == parent_pid:
            time.sleep(POLL_SECONDS)
    os._exit(0)

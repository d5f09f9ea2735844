"""Worker processes on this machine. Those of loky need no `__main__` guard, and run from a notebook."""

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
from tagback.design.running.pool import GLANCE, Job, Workers

MOST_ATTEMPTS = 4
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")


class LocalWorkers(Workers):
    """If one is lost, all are started anew and given the unfinished tasks."""

    def __init__(self, count: int) -> None:
        self.count, self._losses = count, 0
        self._executor = self._start()

    def size(self) -> int:
        return self.count

    def submit(self, call: tuple[Any, ...]) -> Any:
        try:
            with _ctrl_c_blocked():
                return self._executor.submit(tasks.perform, *call)
        except BrokenProcessPool as error:
            lost: Future[Any] = Future()
            lost.set_exception(error)
            return lost

    def has_result(self, waiting: deque[Job]) -> bool:
        if not wait([first := waiting[0].future], GLANCE).done:
            return False
        if not isinstance(first.exception(), BrokenProcessPool):
            self._losses = 0
            return True
        self._losses += 1
        if self._losses == MOST_ATTEMPTS:
            raise ChildProcessError(
                f"A worker stopped {MOST_ATTEMPTS} times on one task. Is memory short? Try fewer workers."
            )
        self.close()
        self._executor = self._start()
        for job in waiting:
            if not job.future.done() or job.future.exception():
                job.future = self.submit(job.call)
        return False

    def close(self) -> None:
        self._executor.shutdown(kill_workers=True)

    def _start(self) -> Any:
        return ProcessPoolExecutor(self.count, initializer=_serve, initargs=(os.getpid(),), env=ONE_THREAD)


@contextmanager
def _ctrl_c_blocked() -> Iterator[None]:
    """A terminal sends it to the workers too. One that starts now inherits the block, and leaves it to its parent."""
    if sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # which would lift the block
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _serve(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with, args=[parent], daemon=True).start()


def _end_with(parent: int) -> None:
    """Otherwise a worker would outlive a parent that is killed."""
    if sys.platform == "win32":
        import _winapi

        _winapi.WaitForSingleObject(_winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent), _winapi.INFINITE)
    else:
        while os.getppid() == parent:
            time.sleep(GLANCE)
    os._exit(0)

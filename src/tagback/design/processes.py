"""Worker processes on this machine.

They are plain subprocesses that speak through pipes. Those of `multiprocessing` would import the user's script again,
which breaks in a notebook or without a `__main__` guard, and would outlive a parent that is killed.
"""

import os
import pickle
import subprocess
import sys
import threading
import time
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any, NamedTuple, TypeVar

T = TypeVar("T")
MOST_ATTEMPTS = 4
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")


class Job(NamedTuple):
    topic: str
    message: bytes
    future: Future[Any]


class Processes:
    """Each thread owns one process. If that is lost, the thread starts another and gives it the same task."""

    def __init__(self, count: int) -> None:
        self._threads, self._lock, self._closed = ThreadPoolExecutor(count), threading.Lock(), False
        self._processes: dict[int, subprocess.Popen[bytes]] = {}
        self._jobs: list[Job] = []
        self._prepared: defaultdict[str, set[int]] = defaultdict(set)

    def submit(self, topic: str, task: Callable[..., T], /, *arguments: Any) -> Future[T]:
        """A worker is quicker at a topic that it has met before."""
        job = Job(topic, pickle.dumps((task, arguments)), Future())
        with self._lock:
            self._jobs.append(job)
        self._threads.submit(self._do_one)
        return job.future

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for process in self._processes.values():
                process.kill()
        self._threads.shutdown(cancel_futures=True)
        for process in self._processes.values():
            _release(process)

    def _do_one(self) -> None:
        me = threading.get_ident()
        with self._lock:
            job = min(
                self._jobs, key=lambda it: -1 if me in self._prepared[it.topic] else len(self._prepared[it.topic])
            )
            self._jobs.remove(job)
            self._prepared[job.topic].add(me)
        try:
            job.future.set_result(self._call(job.message))
        except Exception as error:
            job.future.set_exception(error)

    def _call(self, message: bytes) -> Any:
        for _ in range(MOST_ATTEMPTS):
            process = self._own_process()
            assert process.stdin and process.stdout
            try:
                process.stdin.write(message)
                process.stdin.flush()
                worked, outcome = pickle.load(process.stdout)
            except (OSError, EOFError, pickle.UnpicklingError):
                _release(process)
                continue
            if not worked:
                raise outcome
            return outcome
        raise ChildProcessError(
            f"A worker stopped {MOST_ATTEMPTS} times on one task. Is memory short? Try fewer workers."
        )

    def _own_process(self) -> subprocess.Popen[bytes]:
        with self._lock:
            if self._closed:
                raise ChildProcessError("The run has ended.")
            process = self._processes.get(threading.get_ident())
            if process is None or process.returncode is not None:
                process = self._processes[threading.get_ident()] = _start()
            return process


def _start() -> subprocess.Popen[bytes]:
    """Out of reach of Ctrl-C, which is the parent's to handle."""
    return subprocess.Popen(
        [sys.executable, "-P", "-c", f"from {__name__} import serve; serve({os.getpid()})"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env={**os.environ, **ONE_THREAD, "PYTHONPATH": os.pathsep.join(map(str, sys.path))},
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )


def _release(process: subprocess.Popen[bytes]) -> None:
    process.kill()
    process.wait()
    for pipe in filter(None, (process.stdin, process.stdout)):
        with suppress(OSError):
            pipe.close()


def serve(parent: int) -> None:
    """A worker's life: it ends when its pipes do."""
    replies = os.fdopen(os.dup(1), "wb")
    sys.stdout = sys.stderr
    if os.name == "posix":  # there it need not even finish its task
        threading.Thread(target=_end_with, args=[parent], daemon=True).start()
    with suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            task, arguments = pickle.load(sys.stdin.buffer)
            try:
                reply = True, task(*arguments)
            except Exception as error:
                reply = False, error
            replies.write(pickle.dumps(reply))
            replies.flush()
    os._exit(0)


def _end_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.2)
    os._exit(0)

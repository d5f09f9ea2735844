"""Running a job, in the background if need be, so that its failure becomes a message on the page."""

import asyncio
import io
import threading
import traceback
import zipfile
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from tagback.failure import explain

T = TypeVar("T")


@dataclass(frozen=True)
class Failure:
    """What to tell the user of a job that raised an exception."""

    message: str


def attempt(job: Callable[[], T]) -> T | Failure:
    """The job's result, or its failure. An exception would end the session, and lose the user's answers."""
    try:
        return job()
    except Exception as error:
        if message := explain(error):
            return Failure(message)
        traceback.print_exc()
        return Failure(f"This is a fault of tagback ({type(error).__name__}). Its terminal window has the details.")


async def in_background(job: Callable[[], T]) -> T | Failure:
    """Attempt the job in a thread that does not hold up Ctrl-C, as those of asyncio would."""
    future = Future[T | Failure]()
    future.set_running_or_notify_cancel()
    threading.Thread(target=lambda: future.set_result(attempt(job)), daemon=True).start()
    return await asyncio.wrap_future(future)


@dataclass(frozen=True)
class JobOutput:
    """The report of a finished job, and its whole folder as a zip archive."""

    report: bytes
    archive: bytes

    @classmethod
    def from_folder(cls, folder: Path) -> "JobOutput":
        output = io.BytesIO()
        with zipfile.ZipFile(output, "w", zipfile.ZIP_DEFLATED) as archive:
            for path in sorted(filter(Path.is_file, folder.rglob("*"))):
                archive.write(path, path.relative_to(folder))
        return cls((folder / "results" / "report.html").read_bytes(), output.getvalue())

"""Failures that are no fault of the program. Each is told in one line."""

import errno
import re

from tagback.errors import InputError
from tagback.files import reason

NO_MEMORY = "there is not enough memory. Close other programs, or use fewer records, a smaller model or fewer workers."
# What the system says when it has no room to load a library or to start a thread.
NO_ROOM = re.compile(
    r"failed to map segment|cannot allocate memory|cannot map zero-fill|paging file is too small|bad_alloc"
    r"|can't start new thread|out of memory",
    re.IGNORECASE,
)


def explain(error: BaseException) -> str | None:
    """None for a fault of the program, whose traceback is needed to mend it."""
    if isinstance(error, InputError):
        return str(error)
    if _is_lack_of_memory(error):
        return NO_MEMORY
    if isinstance(error, OSError):
        place = f"{error.filename}: cannot be used" if error.filename else "reading or writing failed"
        return f"{place} ({reason(error)})."
    return None


def _is_lack_of_memory(error: BaseException | None) -> bool:
    """Libraries wrap it in errors of their own."""
    if error is None:
        return False
    if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
        return True
    said = isinstance(error, ImportError | OSError | RuntimeError) and NO_ROOM.search(str(error))
    return bool(said) or _is_lack_of_memory(error.__cause__ or error.__context__)

"""One-line messages for failures that are not bugs: bad input, lack of memory, and files that cannot be used."""

import errno
import re

from tagback.errors import InputError
from tagback.files import reason

NO_MEMORY = "there is not enough memory. Close other programs, or use fewer records, a smaller model or fewer workers."
# What the operating system says when it has no memory to load a library or to start a thread.
SYSTEM_MEMORY_MESSAGE = re.compile(
    r"failed to map segment|cannot allocate memory|cannot map zero-fill|paging file is too small|bad_alloc"
    r"|can't start new thread|out of memory",
    re.IGNORECASE,
)


def explain(error: BaseException) -> str | None:
    """The message to show for an error, or None for a bug, whose traceback is needed to mend it."""
    if isinstance(error, InputError):
        return str(error)
    if _is_lack_of_memory(error):
        return NO_MEMORY
    if isinstance(error, OSError):
        problem = f"{error.filename}: cannot be used" if error.filename else "reading or writing failed"
        return f"{problem} ({reason(error)})."
    return None


def _is_lack_of_memory(error: BaseException | None) -> bool:
    """Whether the error, or one that led to it, is a lack of memory. Libraries wrap that in errors of their own."""
    if error is None:
        return False
    if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
        return True
    if isinstance(error, ImportError | OSError | RuntimeError) and SYSTEM_MEMORY_MESSAGE.search(str(error)):
        return True
    return _is_lack_of_memory(error.__cause__ or error.__context__)

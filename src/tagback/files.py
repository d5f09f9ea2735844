"""Writing files so that a failure leaves nothing half written."""

import errno
import os
import time
import uuid
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TypeVar

from tagback.errors import InputError

T = TypeVar("T")
# Seconds to wait before each further try. On Windows a virus scanner or an indexer holds a new file for a moment.
PAUSES = (0.02, 0.1, 0.3, 0.6, 1.0)


def usable(path: Path) -> Path:
    """A path that the system can look into, whether or not it exists. Even `exists` fails on any other."""
    try:
        (path / "any").stat()
    except (FileNotFoundError, NotADirectoryError):
        pass
    except OSError as error:
        raise InputError(f"{path}: cannot be used ({reason(error)}).") from error
    except ValueError as error:
        raise InputError(f"{str(path)!r}: a file's name cannot hold such characters.") from error
    return path


def reason(error: OSError) -> str:
    return error.strerror or str(error) or type(error).__name__


def as_folder(folder: object) -> Path:
    """A folder to write into; it need not exist yet."""
    if not isinstance(folder, str | os.PathLike):
        raise InputError(f"Expected a folder's path, not {type(folder).__name__}.")
    path = usable(Path(folder))
    for part in (path, *path.parents):
        if part.is_file():
            raise InputError(f"{part}: is a file, not a folder.")
    return path


def write_files(folder: str | os.PathLike[str], contents: Mapping[str, str | bytes]) -> list[Path]:
    """Write every file under a temporary name, and only then put them in place. A failure undoes every step."""
    target = folder = as_folder(folder)
    drafts: dict[Path, Path] = {}
    set_aside: list[Path] = []
    try:
        with ExitStack() as undo:
            for missing in reversed([part for part in (folder, *folder.parents) if not part.exists()]):
                if not missing.exists():  # new/.. does by now
                    missing.mkdir(exist_ok=True)
                    undo.callback(_attempt, missing.rmdir)
            for name, content in contents.items():
                target = folder / name
                if target.exists():
                    _patiently(target.open, "ab").close()  # fails before any is replaced, if a spreadsheet holds it
                draft = drafts[target] = _temporary(target)
                undo.callback(_attempt, draft.unlink)
                _write_to_disk(
                    draft, content.encode(errors="backslashreplace") if isinstance(content, str) else content
                )
            for target, draft in drafts.items():
                if len(drafts) > 1 and target.exists():  # a lone file is replaced in one step
                    set_aside.append(_patiently(target.replace, _temporary(target)))
                    undo.callback(_attempt, set_aside[-1].replace, target)
                _patiently(draft.replace, target)
                undo.callback(_attempt, target.unlink)
            undo.pop_all()
    except OSError as error:
        hint = " Is it read-only, or open in another program?" if isinstance(error, PermissionError) else ""
        raise InputError(f"{target}: cannot be written ({reason(error)}).{hint}") from error
    for earlier in set_aside:
        _attempt(earlier.unlink)
    return list(drafts)


def _write_to_disk(path: Path, content: bytes) -> None:
    """Otherwise a power cut could leave the new name on an empty file."""
    path.write_bytes(content)
    with _patiently(path.open, "ab") as file:
        try:
            os.fsync(file.fileno())
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # some network drives cannot
                raise


def _patiently(step: Callable[..., T], *arguments: object) -> T:
    for pause in PAUSES:
        with suppress(PermissionError):
            return step(*arguments)
        time.sleep(pause)
    return step(*arguments)


def _temporary(target: Path) -> Path:
    return target.with_name(f".{uuid.uuid4().hex[:8]}.part")


def _attempt(step: Callable[..., object], *arguments: Path) -> None:
    """Clearing up must not hide the failure that made it necessary."""
    with suppress(OSError):
        _patiently(step, *arguments)

"""Checking paths, and writing files so that a failure leaves nothing half written."""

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
RETRY_PAUSES = (0.02, 0.1, 0.3, 0.6, 1.0)


def checked_path(path: Path) -> Path:
    """The path, once it is known that the system can look there. It need not exist.

    Even `Path.exists` fails on a name that is too long, or within a folder that may not be read.
    """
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
    """The operating system's words for an error, such as "No space left on device"."""
    return error.strerror or str(error) or type(error).__name__


def as_folder(folder: object) -> Path:
    """The checked path of a folder to write into. It need not exist yet."""
    if not isinstance(folder, str | os.PathLike):
        raise InputError(f"Expected a folder's path, not {type(folder).__name__}.")
    path = checked_path(Path(folder))
    for part in (path, *path.parents):
        if part.is_file():
            raise InputError(f"{part}: is a file, not a folder.")
    return path


def write_files(folder: str | os.PathLike[str], contents: Mapping[str, str | bytes]) -> list[Path]:
    """Write all the files or none, and give their paths.

    Each is written under a temporary name, and only then are they put in place. A failure undoes every step.
    """
    folder = as_folder(folder)
    target = folder  # what is being written, for the error message
    drafts: dict[Path, Path] = {}
    backups: list[Path] = []
    try:
        with ExitStack() as undo:
            _make_folder(folder, undo)
            for name, content in contents.items():
                target = folder / name
                drafts[target] = _write_draft(target, content, undo)
            for target, draft in drafts.items():
                if len(drafts) > 1 and target.exists():  # a lone file is replaced in one step, so needs no backup
                    backup = _with_retries(target.replace, _temporary_path(target))
                    backups.append(backup)
                    undo.callback(_ignoring_errors, backup.replace, target)
                _with_retries(draft.replace, target)
                undo.callback(_ignoring_errors, target.unlink)
            undo.pop_all()  # all went well, so nothing is undone
    except OSError as error:
        hint = " Is it read-only, or open in another program?" if isinstance(error, PermissionError) else ""
        raise InputError(f"{target}: cannot be written ({reason(error)}).{hint}") from error
    for backup in backups:
        _ignoring_errors(backup.unlink)
    return list(drafts)


def _make_folder(folder: Path, undo: ExitStack) -> None:
    """Make the folder and its missing parents, and tell `undo` how to remove each."""
    missing = [part for part in (folder, *folder.parents) if not part.exists()]
    for part in reversed(missing):
        if not part.exists():  # "new/.." exists as soon as "new" does
            part.mkdir(exist_ok=True)
            undo.callback(_ignoring_errors, part.rmdir)


def _write_draft(target: Path, content: str | bytes, undo: ExitStack) -> Path:
    """Write the content beside the target under a temporary name, and give that path."""
    if target.exists():
        # If a spreadsheet holds the file open, this fails before any file is replaced.
        _with_retries(target.open, "ab").close()
    draft = _temporary_path(target)
    undo.callback(_ignoring_errors, draft.unlink)
    draft.write_bytes(content.encode(errors="backslashreplace") if isinstance(content, str) else content)
    _flush_to_disk(draft)
    return draft


def _flush_to_disk(path: Path) -> None:
    """Wait until the file is on the disk, since a power cut could otherwise leave the new name on an empty file."""
    with _with_retries(path.open, "ab") as file:
        try:
            os.fsync(file.fileno())
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # some network drives cannot flush
                raise


def _temporary_path(target: Path) -> Path:
    return target.with_name(f".{uuid.uuid4().hex[:8]}.part")


def _with_retries(operation: Callable[..., T], *arguments: object) -> T:
    """The result of a file operation, which is tried again for as long as permission is denied and pauses remain."""
    for pause in RETRY_PAUSES:
        with suppress(PermissionError):
            return operation(*arguments)
        time.sleep(pause)
    return operation(*arguments)


def _ignoring_errors(operation: Callable[..., object], *arguments: Path) -> None:
    """Run a step of clearing up. Its failure must not hide the failure that made it necessary."""
    with suppress(OSError):
        _with_retries(operation, *arguments)

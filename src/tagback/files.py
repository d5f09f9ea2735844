"""Writing files so that a failure leaves nothing half written."""

import os
import uuid
from collections.abc import Mapping
from pathlib import Path

from tagback.errors import InputError


def as_folder(folder: object) -> Path:
    """A folder to write into; it need not exist yet."""
    if not isinstance(folder, str | os.PathLike):
        raise InputError(f"Expected a folder's path, not {type(folder).__name__}.")
    if Path(folder).is_file():
        raise InputError(f"{folder}: is a file, not a folder.")
    return Path(folder)


def write_files(folder: str | os.PathLike[str], contents: Mapping[str, str | bytes]) -> list[Path]:
    """Write every file under a temporary name first, and only then put them in place."""
    drafts: dict[Path, Path] = {}
    target = as_folder(folder)
    try:
        target.mkdir(parents=True, exist_ok=True)
        for name, content in contents.items():
            target = Path(folder, name)
            if target.exists():
                target.open("ab").close()  # fails now, before any is replaced, if a spreadsheet holds the file
            drafts[target] = target.with_name(f".{target.name}.{uuid.uuid4().hex[:8]}.part")
            drafts[target].write_bytes(content.encode() if isinstance(content, str) else content)
        for target, draft in drafts.items():
            draft.replace(target)
    except OSError as error:
        hint = " Is it open in another program?" if isinstance(error, PermissionError) else ""
        raise InputError(f"{target}: cannot be written ({error.strerror}).{hint}") from error
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)
    return list(drafts)

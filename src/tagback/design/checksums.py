"""The header of a simulated study file, which proves which files are still as `simulate` wrote them."""

import hashlib
import re
from collections.abc import Mapping
from pathlib import Path

from tagback.errors import InputError
from tagback.tables.source import read_bytes

STUDY = "study.toml"
MARK = (
    b"# Simulated by tagback. These are not real data.\n"
    b"# A later simulation replaces these files only while they match their checksums.\n"
)
LINE = re.compile(rb"^# checksum (\w+\.(?:csv|toml)) ([0-9a-f]{16})\n", re.MULTILINE)


def with_checksums(files: Mapping[str, bytes]) -> dict[str, bytes]:
    """The same files, with the header on the study file."""
    marked = {**files, STUDY: MARK + files[STUDY]}
    lines = b"".join(b"# checksum %s %s\n" % (name.encode(), _checksum(it)) for name, it in marked.items())
    return {**files, STUDY: MARK + lines + files[STUDY]}


def stale_files(folder: Path, files: Mapping[str, bytes]) -> list[str]:
    """The files of an earlier simulation that these do not replace. Refuses if anything else would be lost."""
    study = read_bytes(folder / STUDY) if (folder / STUDY).is_file() else b""
    earlier = {name.decode(): checksum for name, checksum in LINE.findall(study)}
    for name in {**files, **earlier}:
        if (folder / name).is_file():
            content = read_bytes(folder / name)
            checksum = _checksum(LINE.sub(b"", content) if name == STUDY else content)
            if checksum != earlier.get(name) and content != files.get(name):
                cause = "has changed since it was simulated" if name in earlier else "exists already"
                raise InputError(f"{folder / name}: {cause} and may hold real data. Choose another folder.")
    return [name for name in earlier if name not in files]


def _checksum(content: bytes) -> bytes:
    return hashlib.sha256(content).hexdigest()[:16].encode()

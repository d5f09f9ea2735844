"""The header of a simulated study file, which proves which files are still as `simulate` wrote them."""

import hashlib
import re
from collections.abc import Mapping
from pathlib import Path

from tagback.errors import InputError
from tagback.tables.source import read_bytes

STUDY = "study.toml"
NOTICE = (
    b"# Simulated by tagback. These are not real data.\n"
    b"# A later simulation replaces these files only while they match their checksums.\n"
)
CHECKSUM_LINE = re.compile(rb"^# checksum (\w+\.(?:csv|toml)) ([0-9a-f]{16})\n", re.MULTILINE)


def with_checksums(files: Mapping[str, bytes]) -> dict[str, bytes]:
    """The files, with a notice and the checksum of each at the top of the study file.

    The study file's own checksum covers everything in it but the lines of checksums.
    """
    covered = {**files, STUDY: NOTICE + files[STUDY]}
    lines = [b"# checksum %s %s\n" % (name.encode(), _checksum(content)) for name, content in covered.items()]
    return {**files, STUDY: NOTICE + b"".join(lines) + files[STUDY]}


def stale_files(folder: Path, files: Mapping[str, bytes]) -> list[str]:
    """The files of an earlier simulation that these do not replace. Refuses if anything else would be lost."""
    study = read_bytes(folder / STUDY) if (folder / STUDY).is_file() else b""
    earlier_checksums = {name.decode(): checksum for name, checksum in CHECKSUM_LINE.findall(study)}
    for name in dict.fromkeys([*files, *earlier_checksums]):
        path = folder / name
        if not path.is_file():
            continue
        content = read_bytes(path)
        covered = CHECKSUM_LINE.sub(b"", content) if name == STUDY else content
        if _checksum(covered) != earlier_checksums.get(name) and content != files.get(name):
            cause = "has changed since it was simulated" if name in earlier_checksums else "exists already"
            raise InputError(f"{path}: {cause} and may hold real data. Choose another folder.")
    return [name for name in earlier_checksums if name not in files]


def _checksum(content: bytes) -> bytes:
    return hashlib.sha256(content).hexdigest()[:16].encode()

"""The zip archive that holds the parts of a workbook."""

import io
import posixpath
from collections.abc import Iterable
from typing import IO
from xml.etree import ElementTree
from zipfile import ZipFile

from tagback.errors import InputError
from tagback.tables.limits import MOST_UNPACKED_BYTES


class Archive:
    """A zip archive whose files, called parts, are found in any letter case and with either kind of slash."""

    def __init__(self, content: bytes, name: str) -> None:
        self._name = name
        self._zip = ZipFile(io.BytesIO(content))
        self._parts = {_part_key(part.filename): part for part in self._zip.infolist()}

    def has(self, part: str) -> bool:
        return _part_key(part) in self._parts

    def checked_size(self, parts: Iterable[str]) -> int:
        """The unpacked bytes of those of the parts that exist. A size beyond the limit is refused."""
        size = sum(self._parts[_part_key(part)].file_size for part in parts if self.has(part))
        if size > MOST_UNPACKED_BYTES:
            raise InputError(
                f"{self._name}: unpacks to more than {MOST_UNPACKED_BYTES / 1e6:,.0f} MB, which is the limit. "
                "Save the table as CSV."
            )
        return size

    def open(self, part: str) -> IO[bytes]:
        self.checked_size([part])
        return self._zip.open(self._parts[_part_key(part)])

    def read(self, part: str) -> bytes:
        with self.open(part) as stream:
            return stream.read()

    def relationships(self, part: str) -> dict[str, str]:
        """The parts to which one part of an Excel workbook refers, by their ids. The part "" is the whole archive."""
        folder, name = posixpath.split(part)
        parts = {}
        for relationship in ElementTree.fromstring(self.read(posixpath.join(folder, "_rels", f"{name}.rels"))):
            target = relationship.get("Target", "")
            if not self.has(target):  # so it is relative to the part's folder
                target = posixpath.normpath(posixpath.join(folder, target))
            parts[relationship.get("Id", "")] = target
        return parts

    def main_part(self, usual: str) -> str:
        """The part that lists the sheets. A few programs do not give it the `usual` name."""
        if self.has(usual):
            return usual
        return next((part for part in self.relationships("").values() if "workbook" in part), usual)


def _part_key(part: str) -> str:
    return part.replace("\\", "/").lstrip("/").lower()

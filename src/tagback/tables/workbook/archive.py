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
    def __init__(self, content: bytes, name: str) -> None:
        self._name, self._zip = name, ZipFile(io.BytesIO(content))
        self._parts = {_key(part.filename): part for part in self._zip.infolist()}

    def has(self, part: str) -> bool:
        return _key(part) in self._parts

    def size(self, parts: Iterable[str]) -> int:
        """Unpacked, of those parts that exist. It is refused beyond the limit."""
        size = sum(self._parts[_key(part)].file_size for part in parts if self.has(part))
        if size > MOST_UNPACKED_BYTES:
            raise InputError(
                f"{self._name}: unpacks to more than {MOST_UNPACKED_BYTES / 1e6:,.0f} MB, which is the limit. "
                "Save the table as CSV."
            )
        return size

    def open(self, part: str) -> IO[bytes]:
        self.size([part])
        return self._zip.open(self._parts[_key(part)])

    def read(self, part: str) -> bytes:
        with self.open(part) as stream:
            return stream.read()

    def links(self, part: str) -> dict[str, str]:
        """The parts to which one part of an Excel workbook refers, by their ids. "" stands for the whole."""
        folder, name = posixpath.split(part)
        links = ElementTree.fromstring(self.read(posixpath.join(folder, "_rels", f"{name}.rels")))
        targets = {link.get("Id", ""): link.get("Target", "") for link in links}
        return {
            link: target if self.has(target) else posixpath.normpath(posixpath.join(folder, target))
            for link, target in targets.items()
        }

    def main_part(self, usual: str) -> str:
        """The list of sheets, which a few programs give another name."""
        return usual if self.has(usual) else next((it for it in self.links("").values() if "workbook" in it), usual)


def _key(part: str) -> str:
    return part.replace("\\", "/").lstrip("/").lower()

"""One fit, made from the very folder that the user then downloads."""

from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory

import tagback
from tagback.app.fit.reading import Columns
from tagback.app.fit.uploads import DATA
from tagback.app.work import Done


def with_data(files: Mapping[str, str], columns: Columns) -> dict[str, bytes]:
    """The files that the answers make, and the uploads that they name."""
    uploads = columns.uploads
    names = {f"{DATA}/{uploads.tables[part.table].file}" for part in columns.selection.parts.values()}
    return {name: text.encode() for name, text in files.items()} | {
        name: (uploads.folder / name).read_bytes() for name in names
    }


def fit_folder(files: Mapping[str, bytes]) -> Done:
    with TemporaryDirectory(prefix="tagback-") as scratch:
        folder = Path(scratch)
        (folder / DATA).mkdir()
        for name, content in files.items():
            (folder / name).write_bytes(content)
        tagback.fit(folder / "study.toml").save(folder / "results")
        return Done.of(folder)

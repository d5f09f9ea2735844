"""One fit, made from the very folder that the user then downloads."""

from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory

import tagback
from tagback.app.fit.reading import SelectedColumns
from tagback.app.fit.uploads import DATA
from tagback.app.work import JobOutput


def with_data(files: Mapping[str, str], columns: SelectedColumns) -> dict[str, bytes]:
    """The files that the answers make, and the uploads that they name."""
    uploads = columns.uploads
    names = {f"{DATA}/{uploads.tables[part.table].file}" for part in columns.selection.parts.values()}
    written = {name: text.encode() for name, text in files.items()}
    uploaded = {name: (uploads.folder / name).read_bytes() for name in names}
    return written | uploaded


def fit_folder(files: Mapping[str, bytes]) -> JobOutput:
    with TemporaryDirectory(prefix="tagback-") as scratch:
        folder = Path(scratch)
        (folder / DATA).mkdir()
        for name, content in files.items():
            (folder / name).write_bytes(content)
        tagback.fit(folder / "study.toml").save(folder / "results")
        return JobOutput.from_folder(folder)

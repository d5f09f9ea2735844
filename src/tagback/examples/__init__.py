"""The examples: a folder each, whose README.md starts with one line on what it shows."""

import os
from pathlib import Path

import pandas as pd

from tagback.errors import InputError, refuse_unknown
from tagback.files import write_files
from tagback.tables.arguments import as_path

FOLDERS = {path.parent.name: path.parent for path in sorted(Path(__file__).parent.glob("*/README.md"))}
ALIASES = {"kootenay": "kootenay-simulated"}  # names from earlier releases, which must keep working


def list_examples() -> pd.DataFrame:
    """Each example's name, and what it shows."""
    about = [(folder / "README.md").read_text(encoding="utf-8").splitlines()[0] for folder in FOLDERS.values()]
    return pd.DataFrame({"name": list(FOLDERS), "about": about})


def copy_example(name: str, folder: str | os.PathLike[str]) -> Path:
    """Copy an example's files into a folder, and give that folder. No file that differs is overwritten."""
    if isinstance(name, str):
        name = ALIASES.get(name, name)
    refuse_unknown([name], FOLDERS, "example", "example")
    folder = as_path(folder, "folder")
    contents = {path.name: path.read_bytes() for path in sorted(FOLDERS[name].iterdir()) if path.is_file()}
    for file_name, content in contents.items():
        target = folder / file_name
        if target.exists() and (not target.is_file() or target.read_bytes() != content):
            raise InputError(f"{target}: exists already and would be overwritten. Choose another folder.")
    write_files(folder, contents)
    return folder

"""Set up a virtual environment in .venv and run one job in it. Needs only Python and pip, on any system.

python run.py example    fit the lake trout example, into trout/results
python run.py app        open the app in a browser; further arguments go to it
python run.py test       run the tests; further arguments go to pytest
python run.py lint       run ruff and the type checker
python run.py manual     open the manual in a browser, as a site that can be searched
python run.py docs       build that site into site/, and check its links
python run.py wheels     check that Windows and Macs need no compiler
python run.py setup      only install what test, lint and docs need
"""

from __future__ import annotations

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
PYTHON = ROOT / ".venv" / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
INSTALLED = ROOT / ".venv" / "installed.txt"
# The extras that each job needs, and its commands.
JOBS = {
    "example": ("", ["tagback example lake-trout trout", "tagback fit trout/study.toml --out trout/results"]),
    "app": ("app", ["tagback app"]),
    "test": ("test", ["pytest -n 2 --dist worksteal"]),
    "lint": ("test lint", ["ruff check", "ruff format --check", "mypy"]),
    "manual": ("docs", ["zensical serve --open"]),
    "docs": ("docs", ["zensical build --clean --strict"]),
    "wheels": ("wheels", ["tools.check_wheels"]),
    "setup": ("test lint docs", []),
}


def call(*arguments: str) -> None:
    if status := subprocess.call([str(PYTHON), "-m", *arguments], cwd=ROOT):
        sys.exit(status)


def install(extras: list[str]) -> None:
    """Only if they are not there yet, so that a second run is quick and needs no network."""
    if not PYTHON.exists():
        venv.create(ROOT / ".venv", with_pip=True, clear=True)
    state = hashlib.sha256(os.fsencode(ROOT) + (ROOT / "pyproject.toml").read_bytes()).hexdigest()
    known = INSTALLED.read_text().split() if INSTALLED.exists() else []
    if not {state, *extras} <= set(known):
        print("Installing into .venv, which takes a minute or two.", flush=True)
        package = f".[{','.join(extras)}]" if extras else "."
        call("pip", "install", "--quiet", "--disable-pip-version-check", "--no-compile", "--editable", package)
        INSTALLED.write_text(" ".join([*(known if state in known else [state]), *extras]))


def main(job: str = "", *more: str) -> None:
    if job not in JOBS or (more and job not in ("test", "app")):
        sys.exit(__doc__)
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"tagback needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    extras, commands = JOBS[job]
    install(extras.split())
    for command in commands:
        call(*command.split(), *more)


if __name__ == "__main__":
    try:
        main(*sys.argv[1:])
    except KeyboardInterrupt:
        sys.exit(130)

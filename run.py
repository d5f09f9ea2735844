"""Set up a virtual environment in .venv and run one job in it. Needs only Python and pip, on any system.

python run.py example    fit the lake trout example, into trout/results
python run.py test       run the tests; further arguments go to pytest
python run.py lint       run ruff and the type checker
"""

import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
PYTHON = ROOT / ".venv" / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
JOBS = {
    "example": (".", ["tagback example lake-trout trout", "tagback fit trout/study.toml --out trout/results"]),
    "test": (".[test]", ["pytest -n 2 --dist worksteal"]),
    "lint": (".[test,lint]", ["ruff check", "ruff format --check", "mypy"]),
}


def call(*arguments: str) -> None:
    if status := subprocess.call([str(PYTHON), "-m", *arguments], cwd=ROOT):
        sys.exit(status)


def main(job: str = "", *more: str) -> None:
    if job not in JOBS or (more and job != "test"):
        sys.exit(__doc__)
    if not PYTHON.exists():
        venv.create(ROOT / ".venv", with_pip=True)
    package, commands = JOBS[job]
    call("pip", "install", "--quiet", "--disable-pip-version-check", "--editable", package)
    for command in commands:
        call(*command.split(), *more)


if __name__ == "__main__":
    main(*sys.argv[1:])

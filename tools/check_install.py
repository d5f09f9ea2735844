"""Check that a wheel and a git URL of the last commit each install, fit an example and serve the app.

python tools/check_install.py
"""

import os
import re
import subprocess
import sys
import venv
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.request import ProxyHandler, build_opener

URL = f"git+{Path(__file__).resolve().parents[1].as_uri()}"


def check(source: str, folder: Path) -> None:
    venv.create(folder, with_pip=True)
    python, tagback = (folder / ("Scripts" if os.name == "nt" else "bin") / name for name in ("python", "tagback"))
    # In two steps, since older versions of pip take no extras with the URL of a local repository.
    for wanted in (source, "tagback[app]"):
        options = ["--quiet", "--no-compile", "--only-binary", ":all:"]
        subprocess.run([python, "-m", "pip", "install", *options, wanted], check=True)
    for command in ("example kootenay-simulated lake", "fit lake/study.toml --out results"):
        subprocess.run([tagback, *command.split()], cwd=folder, check=True, stdout=subprocess.DEVNULL)
    assert "Fishing mortality is" in (folder / "results/report.html").read_text(encoding="utf-8")
    with subprocess.Popen([tagback, "app", "--no-browser"], cwd=folder, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = re.search(r"http\S+", server.stdout.readline())[0]
            for path, words in {"": b"Drop in a workbook", "app.js": b"Shiny", "app.css": b".steps"}.items():
                assert words in build_opener(ProxyHandler({})).open(address + path, timeout=60).read()
        finally:
            server.terminate()


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        subprocess.run([sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "-w", scratch, URL], check=True)
        (wheel,) = Path(scratch).glob("*.whl")
        for name, source in {"wheel": wheel.as_uri(), "git": URL}.items():
            check(source, Path(scratch, name))
            print(f"{name}: installs, fits and serves the app", flush=True)

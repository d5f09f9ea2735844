"""Check that installing tagback with its app needs no compiler on Windows or on either kind of Mac.

    python run.py wheels

pip takes the newest release of each package, and compiles it if it has no wheel. So it is not enough that some set of
wheels resolves: it must be the very set that resolves when sources are allowed too.
"""

import subprocess
import sys
from itertools import product
from pathlib import Path

PROJECT = Path(__file__).parents[1] / "pyproject.toml"
PLATFORMS = {
    "Windows": "x86_64-pc-windows-msvc",
    "Intel Mac": "x86_64-apple-darwin",
    "Apple silicon Mac": "aarch64-apple-darwin",
}
PYTHONS = ("3.11", "3.12", "3.13")


def resolve(platform: str, python: str, *options: str) -> set[str]:
    command = [sys.executable, "-m", "uv", "pip", "compile", PROJECT, "--extra", "app", "--quiet", "--no-header"]
    command += ["--no-annotate", "--python-platform", platform, "--python-version", python, *options]
    return set(subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout.split())


def fault(platform: str, python: str) -> str:
    try:
        wheels = resolve(platform, python, "--only-binary", ":all:")
        compiled = resolve(platform, python) - wheels
    except subprocess.CalledProcessError:
        return "does not resolve"
    return f"pip may compile among {', '.join(sorted(compiled))}" if compiled else ""


def main() -> None:
    faults = []
    for (name, platform), python in product(PLATFORMS.items(), PYTHONS):
        faults.append(fault(platform, python))
        print(f"{name}, Python {python}: {faults[-1] or 'wheels for everything'}", flush=True)
    sys.exit(any(faults))


if __name__ == "__main__":
    main()

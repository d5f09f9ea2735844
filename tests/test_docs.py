"""The manual's commands and code run, page by page, in an empty folder.

A block after `<!-- file: NAME -->` is written to that file, and one after `<!-- not run: reason -->` is passed over.
One after `<!-- shows: NAME -->` must be that file, and the quotation after `<!-- prints -->` must be among the output.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import tagback

ROOT = Path(__file__).parents[1]
PATHS = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
PAGES = {path.relative_to(ROOT).as_posix(): path.read_text(encoding="utf-8") for path in PATHS}
BLOCK = re.compile(r"(?:<!-- (file|shows|not run): ([^\n]*?) -->\s*)?^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
QUOTATION = re.compile(r"<!-- prints -->\n((?:> .*\n)+)")


def run_commands(run, text):
    """Gives all that they print."""
    commands = [line.strip() for line in text.replace("\\\n", " ").splitlines() if line.strip().startswith("tagback ")]
    output = ""
    for command in commands:
        outcome = run(*shlex.split(command, comments=True)[1:])
        assert outcome.status == 0, f"{command}\n{outcome.err}"
        output += outcome.out
    return output


def run_r(script):
    if not shutil.which("Rscript") or subprocess.run(["Rscript", "-e", "library(reticulate)"]).returncode:
        pytest.skip("there is no R with reticulate on PATH")
    Path("page.R").write_text(script, encoding="utf-8")
    environment = os.environ | {"RETICULATE_PYTHON": sys.executable}
    return subprocess.run(["Rscript", "page.R"], env=environment, check=True, stdout=subprocess.PIPE, text=True).stdout


@pytest.mark.parametrize("page", [name for name, text in PAGES.items() if BLOCK.search(text)])
def test_a_pages_blocks_run(page, run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # The plots are made, but turning them into pixels takes most of the time, and the tests of the reports do it.
    monkeypatch.setattr("tagback.report.figures.FigureCanvasAgg.print_png", lambda *_, **__: None)
    names, output, script = {}, "", ""
    for mark, name, language, text in BLOCK.findall(PAGES[page]):
        if mark == "file":
            Path(name).parent.mkdir(exist_ok=True)
            Path(name).write_text(text, encoding="utf-8")
        elif mark == "shows":
            assert text == Path(name).read_text(encoding="utf-8")
        elif not mark and language == "console":
            output += run_commands(run, text)
        elif not mark and language == "python":
            exec(compile(text, page, "exec"), names)
        elif not mark and language == "toml":
            tomllib.loads(text)
        elif not mark and language == "r":
            script += text
    output += run_r(script) if script else ""
    for quotation in QUOTATION.findall(PAGES[page]):
        assert " ".join(re.sub("(?m)^>", "", quotation).split()) in " ".join(output.split())


@pytest.mark.parametrize(
    "name",
    ["lake-trout", "two-fishery", "tag-records", "kootenay-simulated", "three-areas", "slot-limit", "tag-seeding"],
)
def test_an_examples_commands_run(name, run, tmp_path, monkeypatch):
    monkeypatch.chdir(tagback.copy_example(name, tmp_path))
    run_commands(run, Path("README.md").read_text(encoding="utf-8"))
    assert any(path.is_dir() for path in tmp_path.iterdir())


def test_links_lead_somewhere():
    for page, text in PAGES.items():
        for target in re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", text):
            assert ((ROOT / page).parent / target).exists(), f"{page}: {target}"


def test_the_readme_and_the_site_list_every_page_and_the_manual_every_public_name():
    pages = set(PAGES) - {"README.md"}
    assert [page for page in pages - {"docs/index.md"} if f"({page})" not in PAGES["README.md"]] == []
    assert {f"docs/{it}" for it in re.findall(r'"([^"]+\.md)"', (ROOT / "zensical.toml").read_text())} == pages
    assert [name for name in tagback.__all__ if f"`{name}" not in PAGES["docs/reference/python.md"]] == []

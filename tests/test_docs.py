"""The manual's commands and code run, page by page, in an empty folder.

A block after `<!-- file: NAME -->` is written to that file, and one after `<!-- not run: reason -->` is passed over.
"""

import re
import shlex
import tomllib
from pathlib import Path

import pytest

import tagback

ROOT = Path(__file__).parents[1]
PATHS = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
PAGES = {path.relative_to(ROOT).as_posix(): path.read_text(encoding="utf-8") for path in PATHS}
BLOCK = re.compile(r"(?:<!-- (file|not run): ([^\n]*?) -->\s*)?^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def run_commands(run, text):
    commands = [line.strip() for line in text.replace("\\\n", " ").splitlines() if line.strip().startswith("tagback ")]
    for command in commands:
        outcome = run(*shlex.split(command, comments=True)[1:])
        assert outcome.status == 0, f"{command}\n{outcome.err}"


@pytest.mark.parametrize("page", [name for name, text in PAGES.items() if BLOCK.search(text)])
def test_a_pages_blocks_run(page, run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for mark, name, language, text in BLOCK.findall(PAGES[page]):
        if mark == "file":
            Path(name).parent.mkdir(exist_ok=True)
            Path(name).write_text(text, encoding="utf-8")
        elif not mark and language == "console":
            run_commands(run, text)
        elif not mark and language == "python":
            exec(compile(text, page, "exec"), names)
        elif not mark and language == "toml":
            tomllib.loads(text)


@pytest.mark.parametrize(
    "name", ["lake-trout", "two-fishery", "tag-records", "kootenay", "three-areas", "slot-limit", "tag-seeding"]
)
def test_an_examples_commands_run(name, run, tmp_path, monkeypatch):
    monkeypatch.chdir(tagback.copy_example(name, tmp_path))
    run_commands(run, Path("README.md").read_text(encoding="utf-8"))
    assert any(path.is_dir() for path in tmp_path.iterdir())


def test_links_lead_somewhere():
    for page, text in PAGES.items():
        for target in re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", text):
            assert ((ROOT / page).parent / target).exists(), f"{page}: {target}"


def test_the_readme_lists_every_page_and_the_manual_every_public_name():
    assert [page for page in PAGES if page != "README.md" and f"({page})" not in PAGES["README.md"]] == []
    assert [name for name in tagback.__all__ if f"`{name}" not in PAGES["docs/reference/python.md"]] == []

"""Imports point only up the table of folders in the page on architecture."""

import ast
import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
LAYERS = re.findall(r"^\| `(\w+)` \|", (ROOT / "docs/architecture.md").read_text(encoding="utf-8"), re.MULTILINE)


def test_every_folder_is_listed():
    folders = {path.parent.name for path in (ROOT / "src/tagback").glob("*/__init__.py")}
    assert folders - {"examples"} == set(LAYERS)


def test_no_folder_imports_a_later_one():
    for position, layer in enumerate(LAYERS):
        for path in (ROOT / "src/tagback" / layer).rglob("*.py"):
            nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
            modules = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
            imported = {module.split(".")[1] for module in modules if module.startswith("tagback.")}
            assert not imported & set(LAYERS[position + 1 :]), path

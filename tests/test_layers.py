"""Imports point only up the table of folders in the page on architecture."""

import ast
import re
from graphlib import TopologicalSorter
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


def test_no_files_import_each_other_in_a_circle():
    """Imports for types alone count too, and so do those within functions."""
    paths = (ROOT / "src/tagback").rglob("*.py")
    files = {".".join(it.relative_to(ROOT / "src").with_suffix("").parts).removesuffix(".__init__"): it for it in paths}

    def imported(path):
        nodes = [it for it in ast.walk(ast.parse(path.read_text(encoding="utf-8"))) if isinstance(it, ast.ImportFrom)]
        named = ((it.module, f"{it.module}.{name.name}") for it in nodes for name in it.names)
        return {inner if inner in files else module for module, inner in named} & set(files)

    assert set(TopologicalSorter({name: imported(path) for name, path in files.items()}).static_order()) == set(files)

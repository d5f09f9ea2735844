"""Each text is a fishery, a group, a group's column, a model's name and the title, all at once."""

import csv
import warnings

import pytest
from markupsafe import escape
from matplotlib.text import Text
from report import studies

from tagback.report.figures import new_figure, plain, png_bytes
from tagback.report.text import visible

TEXTS = ["<b>x</b>", "=1+1", "[red]", "$a_{", "延縄", "a\x1b[31mb"]
ALL = "=1+1<b>[red]$a_{$延縄\x1b[2J"  # drawing is slow, so one result tries them together


@pytest.mark.parametrize("text", TEXTS)
def test_in_the_terminal_and_a_notebook(text):
    result = studies.named(text)
    summary, fragment = result.summary(), result._repr_html_()
    fewest = 4 if "\x1b" in text else 8  # a table's reader drops control codes; the title and the model keep them
    assert summary.count(visible(text)) >= fewest
    assert fragment.count(escape(visible(text))) >= fewest
    assert "\x1b" not in summary + fragment
    assert "<b>" not in fragment


@pytest.mark.parametrize("text", [*TEXTS, "$a_{$", "_hidden", "a\\$b"])
def test_in_a_legend(text):
    figure = new_figure(2, 1)
    figure.legend(figure.add_subplot().plot([0], label=plain(text)), [plain(text)])
    with warnings.catch_warnings(action="error"):
        png_bytes(figure)
    assert figure.axes[0].get_legend_handles_labels()[1] == [plain(text)]


def test_in_the_files(tmp_path, caplog):
    with warnings.catch_warnings(action="error"):
        paths = studies.named(ALL).save(tmp_path)
    assert not caplog.records  # Matplotlib logs its troubles with fonts
    for path in (path for path in paths if path.suffix == ".csv"):
        with path.open(encoding="utf-8-sig", newline="") as file:
            cells = [cell for row in csv.reader(file) for cell in row]
        assert not any(cell.startswith("=") for cell in cells)
        assert f"'{ALL}" in cells or path.stem not in ("estimates", "fitted", "models")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert f"<h1>{escape(visible(ALL))}</h1>" in page
    assert "<b>" not in page
    assert "\x1b" not in page


def test_in_a_plot():
    drawn = {it.get_text() for it in studies.named(ALL).plot("estimates", "F").findobj(Text)}
    assert any(it.startswith(r"=1+1<b>[red]\$a_{\$") for it in drawn)
    assert plain("\x1b[2J") == r"\x1b[2J"

"""The two renderers, on documents made by hand."""

import pandas as pd
import pytest

from tagback.report.document import (
    NOTEBOOK,
    PAGE,
    TERMINAL,
    BulletList,
    CaptionedTable,
    Document,
    FindingList,
    Foldable,
    Heading,
    Paragraph,
    Phrase,
    Plot,
    Preformatted,
    Section,
)
from tagback.report.figures import new_figure
from tagback.report.page import notebook_html, render_page
from tagback.report.terminal import as_text, terminal_view

RENDERERS = {
    TERMINAL: lambda document: as_text(terminal_view(document)),
    NOTEBOOK: notebook_html,
    PAGE: lambda document: render_page(document).html,
}


@pytest.mark.parametrize("medium", RENDERERS)
def test_each_medium_shows_the_shared_parts_and_only_its_own(medium):
    parts = [Paragraph(f"part for {other.name}", only=other) for other in RENDERERS]
    phrases = [Phrase(f" phrase for {other.name}", only=other) for other in RENDERERS]
    shown = RENDERERS[medium](Document([Section(parts), Heading(["shared", *phrases])]))
    assert f"part for {medium.name}" in shown
    assert f"shared phrase for {medium.name}" in shown
    assert shown.count("part for") == shown.count("phrase for") == 1


def test_a_terminal_neither_builds_the_parts_of_the_page_nor_draws():
    def costly():
        yield pytest.fail("built")

    parts = [Section(costly(), only=PAGE), Plot(lambda: pytest.fail("drawn"), "a plot"), Paragraph("words")]
    assert RENDERERS[TERMINAL](Document(parts)) == "words"


@pytest.mark.parametrize(("medium", "written"), [(TERMINAL, r"<i>[red]\x1b"), (PAGE, r"&lt;i&gt;[red]\x1b")])
def test_every_part_keeps_a_users_words_as_text(medium, written):
    text = "<i>[red]\x1b"
    findings = pd.DataFrame({"model": [text], "severity": "warning", "message": text, "next_step": text})
    parts = [
        Heading(text),
        Paragraph(Phrase(text, "strong")),
        BulletList([text]),
        Preformatted([text]),
        Foldable(text, [CaptionedTable(pd.DataFrame({text: [text]}), text)]),
        FindingList(findings, name_models=True),
    ]
    assert RENDERERS[medium](Document(parts)).count(written) == 11


def test_only_a_plot_that_names_a_file_is_saved_beside_its_page():
    def draw():
        return new_figure(1, 1)

    page = render_page(Document([Plot(draw, "saved", file="a.png"), Plot(draw, "not saved")]))
    assert list(page.pictures) == ["a.png"]
    assert page.html.count("<img") == 2

"""The layout of a side experiment, for a terminal and a page."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import pandas as pd

from tagback.report.blocks import abridged
from tagback.report.document import (
    PAGE,
    TERMINAL,
    BulletList,
    CaptionedTable,
    Document,
    DocumentPart,
    Foldable,
    Heading,
    Paragraph,
    Phrase,
    Plot,
    Section,
)
from tagback.report.layouts.common import say_if_abridged
from tagback.report.side import answer, estimated
from tagback.report.text import shown
from tagback.results.side import SideTables

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LONGEST_SHOWN = 20  # a longer table of details is only named on a terminal, and folded on a page
MOST_ROWS = 500
HEADINGS = {"p_value": "p", "se": "SE", "aic": "AIC", "nll": "nll", "df": "df", "q": "Q", "w": "W", "a": "A", "b": "B"}


def side_document(result: SideTables, draw: Callable[[], "Figure"]) -> Document:
    """`draw` makes the plot of the estimates. On a terminal the notes are left to standard error."""
    title, _, model = result.title.partition(": ")
    parts = [
        Section(_opening(result, title, model, draw), only=PAGE),
        Section(_table(result.table, result.title, f"{result.name}.csv")),
    ]
    if result.notes:
        parts.append(Section([Heading("Notes", anchor="notes"), BulletList(result.notes)], only=PAGE))
    if result.details:
        parts.append(Section(_details(result)))
    return Document(parts, page_title=title)


def _opening(result: SideTables, title: str, model: str, draw: Callable[[], "Figure"]) -> Iterator[DocumentPart]:
    if model:
        yield Paragraph(f"In this model, {model}.", "muted")
    statuses = result.table.get("status", pd.Series())
    if doubtful := int((~statuses.isin(["ok", "fixed"])).sum()):
        which = "this estimate" if len(result.table) == 1 else f"{doubtful} of these estimates"
        words = (Phrase(f"Use {which} with care.", "strong"), " The ", Phrase("notes", link="notes"), " say why.")
        yield Section([Paragraph(words)], "box warning")
    yield Paragraph(answer(result), "answer")
    if estimated(result.table):
        yield Plot(draw, title, file=f"{result.name}.png")


def _details(result: SideTables) -> Iterator[DocumentPart]:
    yield Heading("Details", only=PAGE)
    only_named = []
    for name, frame in result.details.items():
        is_short = len(frame) <= LONGEST_SHOWN
        media = PAGE | TERMINAL
        if not is_short or name == "members":
            media = PAGE
            only_named.append(f"{name} ({len(frame)} rows)")
        title = Phrase(name.replace("_", " ").capitalize(), only=PAGE)
        yield Foldable(title, _table(frame, f"Details: {name}", f"{result.name}_{name}.csv"), is_short, only=media)
    if only_named:
        yield Paragraph(f"Further details: {', '.join(only_named)}", only=TERMINAL)


def _table(frame: pd.DataFrame, terminal_caption: str, file: str) -> Iterator[DocumentPart]:
    """A terminal has the columns as the file names them, and the page has them in words."""
    frame = frame.drop(columns=["method", "note"], errors="ignore")  # the title and the notes say these
    for name in frame.columns.intersection(["nll_separate", "aic_separate", "nll_common", "aic_common"]):
        frame[name] = frame[name].map("{:.2f}".format)  # models differ in these decimals
    yield CaptionedTable(frame, terminal_caption, only=TERMINAL)
    yield Section(_table_in_words(frame, file), only=PAGE)


def _table_in_words(frame: pd.DataFrame, file: str) -> Iterator[DocumentPart]:
    def heading(name: object) -> str:
        return HEADINGS.get(str(name)) or " ".join(HEADINGS.get(word, word) for word in str(name).split("_"))

    if "status" in frame:
        frame = frame.replace({"status": {"_": " "}}, regex=True)
    yield CaptionedTable(abridged(shown(frame), MOST_ROWS).rename(columns=heading))
    yield from say_if_abridged(len(frame), MOST_ROWS, file)

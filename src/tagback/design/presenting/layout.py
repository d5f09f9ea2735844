"""The layout of a design's result, for a terminal and a page."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import pandas as pd
import tomli_w

from tagback.design.presenting.answers import AnswersInWords
from tagback.design.presenting.assumptions import assumptions
from tagback.design.presenting.digest import DesignDigest
from tagback.design.presenting.words import in_words
from tagback.design.results.tables import DesignTables
from tagback.report.document import (
    PAGE,
    TERMINAL,
    BlankLine,
    CaptionedTable,
    Document,
    DocumentPart,
    FindingList,
    Foldable,
    Heading,
    Paragraph,
    Plot,
    Preformatted,
    Section,
)
from tagback.report.layouts.common import notes
from tagback.report.text import spelled

MOST_PAGE_ROWS, MOST_PAGE_COLUMNS = 200, 40
MOST_TERMINAL_ROWS, MOST_TERMINAL_COLUMNS = 40, 24  # besides the columns that name the scenario
MOST_DESIGN_LINES = 1000


def design_document(result: DesignTables) -> Document:
    digest = DesignDigest(result)
    parts = [
        Section(_opening(digest)),
        Section(_answers_of_the_search(digest) if digest.is_search else _precision(digest)),
        Section(_histograms(digest), only=PAGE),
        Section(_costs(digest)),
        Section(_assumptions(result), only=PAGE),
        Section(_other_values(digest), only=PAGE),
        Section(_scenarios(digest), only=PAGE),
    ]
    return Document(parts, result.title, page_title=result.title or "Design of a tagging programme")


def _opening(digest: DesignDigest) -> Iterator[DocumentPart]:
    if digest.is_search:
        for i, sentence in enumerate(AnswersInWords(digest.result).sentences()):
            yield Section([Paragraph(sentence, "answer" if i == 0 else "further-answer"), BlankLine()], "box")
    yield Paragraph(digest.method, "muted")
    yield BlankLine()
    findings = digest.result.findings
    yield FindingList(findings, only=TERMINAL)
    yield FindingList(findings[findings.severity != "note"], only=PAGE)  # the notes stand with the assumptions


def _answers_of_the_search(digest: DesignDigest) -> Iterator[DocumentPart]:
    result = digest.result
    answers = AnswersInWords(result)
    if len(result.allocation):
        plot = Section(_search_plot(result, "allocation", "The number of fish to tag in each class"))
        yield from _headed_table(digest, "Fish to tag", answers.allocation(), "allocation.csv", above=plot)
    yield from _headed_table(digest, "The programmes", answers.programmes(), "scenarios.csv")
    yield from _headed_table(digest, "CVs of the targets", answers.precision(), "precision.csv")
    if len(result.robustness):
        heading = "If the true values are off"
        table = answers.robustness()
        without_symbols = table.map(lambda cell: spelled(cell) if isinstance(cell, str) else cell)
        yield from _terminal_table(digest, heading, without_symbols, "robustness.csv")
        explanation = Paragraph(
            "The first answer is carried out as planned, but one assumption is wrong. The last column compares it with "
            "the allocation that would have been best for that truth, for the same money and with the same trips. "
            "These figures are from expected information."
        )
        yield Section([Heading(heading), explanation, CaptionedTable(table)], only=PAGE)
    if len(result.frontier):
        yield Section(_frontier(result), only=PAGE)


def _frontier(result: DesignTables) -> Iterator[DocumentPart]:
    yield Heading("Precision against cost")
    description = "The worst CV as a multiple of its target against cost, and how each sum is best spent"
    yield from _search_plot(result, "frontier", description)
    yield Foldable("As a table", _page_table(in_words(result.frontier), "frontier.csv"))


def _search_plot(result: DesignTables, name: str, description: str) -> Iterator[DocumentPart]:
    from tagback.design.presenting import search_plots  # Matplotlib takes a second to load

    draw = search_plots.frontier if name == "frontier" else search_plots.allocation
    yield Plot(partial(draw, result), description, file=f"{name}.png")


def _precision(digest: DesignDigest) -> Iterator[DocumentPart]:
    """One table for a single scenario. For several, one for each quantity's CV, and for its bias if that matters."""
    if not digest.labels:
        yield from _headed_table(digest, "Precision", digest.in_full(), "precision.csv")
        return
    for statistic in digest.statistics:
        yield Heading("Precision" if statistic == "cv" else "Bias", only=PAGE)
        for name in digest.names():
            heading, table = digest.across(name, statistic)
            yield from _terminal_table(digest, heading, table, "precision.csv")
            yield Section(_plot_and_table(digest.result, name, statistic, heading, table), only=PAGE)


def _plot_and_table(
    result: DesignTables, name: str, statistic: str, heading: str, table: pd.DataFrame
) -> Iterator[DocumentPart]:
    from tagback.design.presenting.plots import trade_off

    yield Heading(heading, level=3)
    draw = partial(trade_off, result, name, statistic, {})
    yield Plot(draw, f"{heading} in each scenario", file=f"{statistic}_{name}.png")
    yield Foldable("As a table", _page_table(table, "precision.csv"))


def _histograms(digest: DesignDigest) -> Iterator[DocumentPart]:
    from tagback.design.presenting.histograms import histograms

    result = digest.result
    targeted = list(result.precision.dropna(subset="target_cv").parameter) if digest.is_search else []
    names = list(dict.fromkeys([*targeted, *digest.names()]))
    if len(result.replicates) and names:
        yield Heading("The replicates' estimates")
        for name in names:
            draw = partial(histograms, result, name, {})
            yield Plot(draw, f"Histograms of the estimates of {name}", file=f"histogram_{name}.png")


def _costs(digest: DesignDigest) -> Iterator[DocumentPart]:
    """Those of a search are among its answers."""
    if not digest.is_search and "cost" in digest.result.scenarios:
        yield from _headed_table(digest, "Costs", digest.costs(), "scenarios.csv")


def _assumptions(result: DesignTables) -> Iterator[DocumentPart]:
    yield Heading("What was assumed")
    tables = assumptions(result.settings["design"])
    yield Section([CaptionedTable(table, heading) for heading, table in tables.items()], "assumptions")
    yield from notes(result.findings[result.findings.severity == "note"])


def _other_values(digest: DesignDigest) -> Iterator[DocumentPart]:
    """The CVs that the page has not shown above."""
    names = digest.names(derived=True)
    if digest.is_search:
        names = digest.names() + names
    if names:
        yield Heading("All values" if digest.is_search else "Derived values")
    for name in names:
        heading, table = digest.across(name, "cv")
        yield Foldable(heading, _page_table(table, "precision.csv"))


def _scenarios(digest: DesignDigest) -> Iterator[DocumentPart]:
    yield Heading("Scenarios")
    if not digest.is_instant:
        yield Paragraph(
            "The last four columns are the proportions of replicates whose fit failed, had any value at a bound, had "
            "any value that was not identifiable, or drew a negative catch.",
            "muted",
        )
    yield from _page_table(digest.scenarios(), "scenarios.csv")
    lines = tomli_w.dumps(_without_blanks(digest.result.settings["design"])).splitlines()
    design_file: list[DocumentPart] = [Preformatted(lines[:MOST_DESIGN_LINES])]
    if len(lines) > MOST_DESIGN_LINES:
        design_file.append(Paragraph("Abridged: design.json has all of it.", "muted"))
    yield Foldable("The design file", design_file)


def _without_blanks(given: Any) -> Any:
    """The settings less those that are None, which TOML cannot write."""
    if isinstance(given, dict):
        return {key: _without_blanks(item) for key, item in given.items() if item is not None}
    if isinstance(given, list):
        return [_without_blanks(item) for item in given]
    return given


def _headed_table(
    digest: DesignDigest, heading: str, table: pd.DataFrame, file: str, *, above: DocumentPart | None = None
) -> Iterator[DocumentPart]:
    """A table, cut to what each medium has room for. On the page, `above` stands between it and its heading."""
    yield from _terminal_table(digest, heading, table, file)
    opening = [Heading(heading), above] if above else [Heading(heading)]
    yield Section([*opening, *_page_table(table, file)], only=PAGE)


def _terminal_table(digest: DesignDigest, heading: str, table: pd.DataFrame, file: str) -> Iterator[DocumentPart]:
    cut = table.iloc[:MOST_TERMINAL_ROWS, : len(digest.keys) + MOST_TERMINAL_COLUMNS]
    if cut.shape != table.shape:
        heading += f" (abridged; see {file})"
    if len(cut):
        yield CaptionedTable(cut, heading, only=TERMINAL)


def _page_table(table: pd.DataFrame, file: str) -> Iterator[DocumentPart]:
    cut = table.iloc[:MOST_PAGE_ROWS, :MOST_PAGE_COLUMNS]
    yield CaptionedTable(cut)
    if cut.shape != table.shape:
        yield Paragraph(f"Abridged: {file} has all of it.", "muted")

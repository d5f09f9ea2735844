"""The layout of a fit: the verdict and findings, and then a summary or, on a page, the full report."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

from tagback.report.blocks import Block, abridged
from tagback.report.digest import FitDigest, ranking, titled
from tagback.report.document import (
    NOTEBOOK,
    PAGE,
    TERMINAL,
    BlankLine,
    BulletList,
    CaptionedTable,
    Document,
    DocumentPart,
    FindingList,
    Foldable,
    Heading,
    Paragraph,
    Phrase,
    Plot,
    Section,
)
from tagback.report.layouts import fit_report
from tagback.report.layouts.common import say_if_abridged, warn_if_unconverged
from tagback.results.fit import FitTables

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SUMMARY = TERMINAL | NOTEBOOK
MOST_ROWS, MOST_DERIVED_ROWS, MOST_TESTS = 30, 15, 15  # on a terminal
ABRIDGED_ROWS = 10  # what is left of a table that has more
MOST_NOTEBOOK_ROWS = 40


def fit_document(result: FitTables) -> Document:
    best = FitDigest(result, result.best)
    parts = [
        Section(_opening(best), "opening"),
        Section(_findings(best)),
        Section(_summary_of_models(best), only=SUMMARY),
        Section(_summary_of_estimates(best), only=SUMMARY),
        Section(fit_report.chapters(best), only=PAGE),
    ]
    return Document(parts, result.title, page_title=result.title or "Tag-return analysis")


def _opening(best: FitDigest) -> Iterator[DocumentPart]:
    yield Section(_verdict_and_answer(best), "lead")
    if best.key:
        caption = f"Estimates, with their {best.level} intervals."
        yield Plot(partial(_draw_key_estimates, best), "Plot of the key estimates", caption, only=PAGE)
    yield BlankLine()


def _verdict_and_answer(best: FitDigest) -> Iterator[DocumentPart]:
    verdict = [
        Paragraph([Phrase("Verdict: ", only=TERMINAL), best.headline], "headline", best.tone),
        Paragraph(best.standing),
        Paragraph(best.checks, "muted", only=SUMMARY),
    ]
    if len(best.faults):
        words = (Phrase("Read what was found", link="findings"), " before you quote a number.")
        verdict.append(Paragraph(words, only=PAGE))
    yield Paragraph(best.answer, "answer", only=TERMINAL)
    yield Section(verdict, f"box verdict {best.tone}")
    if best.failures:
        yield Section([Paragraph(best.failures, "strong", "problem")], "box problem")
    yield Paragraph(best.answer, "answer", only=NOTEBOOK | PAGE)
    yield Section(fit_report.signposts(best), only=PAGE)


def _draw_key_estimates(best: FitDigest) -> "Figure":
    from tagback.report.plots.key import key_figure  # Matplotlib takes a second to load

    return key_figure(best.key, converged=best.statistics.converged)


def _findings(best: FitDigest) -> Iterator[DocumentPart]:
    """The page keeps each note for the chapter that it is about."""
    yield FindingList(best.findings, fold_if_many=True, only=SUMMARY)
    if len(best.faults):
        yield Heading("What the checks found", anchor="findings", only=PAGE)
        yield FindingList(best.faults, fold_if_many=True, only=PAGE)


def _summary_of_models(best: FitDigest) -> Iterator[DocumentPart]:
    result = best.result
    if best.others:
        yield Paragraph(best.others, "muted")
        yield BlankLine()
    yield Foldable("Assumptions", [BulletList(best.assumptions, "assumed")], only=NOTEBOOK)
    caption = "Models, best first" if best.rivals else "Fit"
    yield CaptionedTable(ranking(result), caption, only=TERMINAL)
    yield CaptionedTable(ranking(result, full=True), caption, only=NOTEBOOK)
    if len(result.likelihood_ratios):
        caption = "Likelihood-ratio tests"
        if len(result.likelihood_ratios) > MOST_TESTS:
            caption += " (abridged; see likelihood_ratios.csv)"
        yield CaptionedTable(abridged(titled(result.likelihood_ratios), MOST_TESTS), caption, only=TERMINAL)


def _summary_of_estimates(best: FitDigest) -> Iterator[DocumentPart]:
    subject = f"Estimates of {best.name}" if best.rivals else "Estimates"
    heading = f"{subject}, with {best.intervals}"
    if best.statistics.converged:
        yield Paragraph(heading, "strong")
    else:
        yield Paragraph([heading, Phrase(" (NOT CONVERGED: do not use)", only=TERMINAL)], "strong", "problem")
    yield from warn_if_unconverged(best)
    if best.assumptions:
        yield Paragraph(" ".join(["Assumed:", *best.assumptions]), only=TERMINAL)
    yield BlankLine()

    # The first quantity is never left out, since it may be all that the study estimates.
    too_long = [block.name for block in best.estimated[1:] if not block.form and len(block.values) > MOST_DERIVED_ROWS]
    for block in best.estimated:
        title = (f"{block.heading} ", Phrase(f"[{block.form or 'derived'}]", "muted"))
        tables = [Section(_terminal_table(block), only=TERMINAL), Section(_notebook_table(block), only=NOTEBOOK)]
        yield Foldable(title, tables, is_open=bool(block.form), only=NOTEBOOK if block.name in too_long else SUMMARY)
    yield Paragraph(best.unestimated, "muted")
    if too_long:
        yield Paragraph(f"Left out for length, and in estimates.csv: {', '.join(too_long)}.", only=TERMINAL)
    if len(best.result.averaged):
        words = "The other models' estimates are in estimates.csv, and their average in averaged.csv."
        yield Paragraph(words, only=TERMINAL)


def _terminal_table(block: Block) -> Iterator[DocumentPart]:
    if len(block.values) > MOST_ROWS:
        yield Paragraph(f"Abridged: {ABRIDGED_ROWS} of {len(block.values):,} rows; estimates.csv has them all.")
        yield CaptionedTable(block.table(ABRIDGED_ROWS))
    else:
        yield CaptionedTable(block.table(MOST_ROWS))


def _notebook_table(block: Block) -> Iterator[DocumentPart]:
    yield CaptionedTable(block.table(MOST_NOTEBOOK_ROWS))
    yield from say_if_abridged(len(block.values), MOST_NOTEBOOK_ROWS, "the table of estimates")

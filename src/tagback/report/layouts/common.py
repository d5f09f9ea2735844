"""Parts that several layouts use."""

from collections.abc import Iterator

import pandas as pd

from tagback.report.digest import FitDigest
from tagback.report.document import NOTEBOOK, PAGE, DocumentPart, Paragraph, Phrase, Section


def notes(findings: pd.DataFrame) -> Iterator[DocumentPart]:
    """Findings as quiet paragraphs, without their severity."""
    for finding in findings.itertuples():
        words: list[str | Phrase] = [str(finding.message)]
        if finding.next_step:
            words += [" ", Phrase(str(finding.next_step), "emphasis")]
        yield Paragraph(words, "note")


def say_if_abridged(rows: int, most_rows: int, file: str) -> Iterator[DocumentPart]:
    if rows > most_rows:
        yield Paragraph(f"Abridged: {file} has all {rows:,} rows.", "muted")


def warn_if_unconverged(model: FitDigest) -> Iterator[DocumentPart]:
    if not model.statistics.converged:
        words = (Phrase("NOT CONVERGED.", "strong"), " These numbers show only where the search stopped.")
        yield Section([Paragraph(words)], "box problem", only=NOTEBOOK | PAGE)

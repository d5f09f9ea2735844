"""A design's result on a terminal."""

from collections.abc import Iterator

from rich.console import Group, RenderableType

from tagback.design.presenting.answers import Answers
from tagback.design.presenting.digest import Digest
from tagback.design.results.tables import DesignTables
from tagback.report.terminal import findings_view, prose, table_view, title_view
from tagback.report.text import spelled

MOST_ROWS, MOST_COLUMNS = 40, 24


def design_view(result: DesignTables) -> RenderableType:
    digest = Digest(result)
    sentences = Answers(result).sentences() if digest.is_search else []
    answers = [part for sentence in sentences for part in (*prose(sentence, "bold"), "")]
    findings = findings_view(result.findings, named=False)
    return Group(*title_view(result.title), *answers, *prose(digest.method), "", *findings, *_tables(digest))


def _tables(digest: Digest) -> Iterator[RenderableType]:
    if digest.is_search:
        answers = Answers(digest.result)
        tables = [
            ("Fish to tag", answers.allocation(), "allocation"),
            ("The programmes", answers.programmes(), "scenarios"),
            ("CVs of the targets", answers.precision(), "precision"),
        ]
        if len(digest.result.robustness):
            table = answers.robustness().map(lambda it: spelled(it) if isinstance(it, str) else it)
            tables.append(("If the true values are off", table, "robustness"))
    elif not digest.labels:
        tables = [("Precision", digest.in_full(), "precision")]
    else:
        tables = [(*digest.across(name, it), "precision") for it in digest.statistics for name in digest.names()]
    if not digest.is_search and "cost" in digest.result.scenarios:
        tables.append(("Costs", digest.costs(), "scenarios"))
    for heading, table, file in tables:
        if len(part := table.iloc[:MOST_ROWS, : len(digest.keys) + MOST_COLUMNS]):
            yield table_view(part, heading + f" (abridged; see {file}.csv)" * (part.shape != table.shape))

"""Results as text. Users' words go in as plain Text, so that none is taken for markup."""

from __future__ import annotations

import io
from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd
from rich.cells import cell_len
from rich.console import Console, ConsoleOptions, Group, RenderableType
from rich.constrain import Constrain
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from tagback.report import checks, digest
from tagback.report.blocks import abridged
from tagback.report.text import is_numeric, shown, spelled, visible
from tagback.results.check import CheckTables
from tagback.results.fit import FitTables

WIDTH = 80
GAP = 2
WRAP_AT = 24  # words wider than this may take several lines, to keep a table in one piece
MOST_ROWS, MOST_DERIVED_ROWS, MOST_FINDINGS = 30, 15, 12
STYLES = {"problem": "bold red", "warning": "bold yellow", "note": "bold", "good": "bold green"}


def as_text(view: RenderableType, width: int = WIDTH) -> str:
    output = io.StringIO()
    console = Console(file=output, width=width, color_system=None, force_jupyter=False, legacy_windows=False)
    console.print(view, markup=False, emoji=False, highlight=False)
    return "\n".join(line.rstrip() for line in output.getvalue().splitlines())


def table_view(frame: pd.DataFrame, title: str = "") -> RenderableType:
    """Any table, without its empty columns, and then a blank line."""
    return Group(*prose(title, "bold"), _Table(shown(frame)), Text())


def result_view(result: FitTables) -> RenderableType:
    best = digest.Digest(result, result.best)
    return Group(*title_view(result.title), *_verdict(best), *_models(result), *_estimates(best))


def check_view(check: CheckTables) -> RenderableType:
    return Group(
        *title_view(check.title),
        *prose(checks.check_headline(check), "bold"),
        Text(),
        *findings_view(checks.merged(check.findings), named=len(check.models) > 1),
        table_view(check.data, "Data"),
        *(table_view(table, title) for title, table in checks.estimable(check).items()),
    )


def alerts(result: FitTables, *, brief: bool) -> list[str]:
    """For standard error. Below the summary, whose top may have scrolled away, the headline is enough."""
    best = digest.Digest(result, result.best)
    faults = best.findings[best.findings.severity != "note"]
    lines = [] if brief else [f"{str(it.severity).capitalize()}: {it.message!s}" for it in faults.itertuples()]
    headline = f"Verdict: {best.headline}" * (best.tone != "good")
    return [visible(line) for line in (*lines, headline, best.failures) if line]


def title_view(title: str) -> list[RenderableType]:
    return [*prose(title, "bold"), Text()] if title else []


def prose(words: str, style: str = "") -> list[RenderableType]:
    return [Constrain(Text(visible(words), style, overflow="fold"), WIDTH)] if words else []


def _verdict(best: digest.Digest) -> Iterator[RenderableType]:
    yield from prose(best.answer, "bold")
    yield from prose(f"Verdict: {best.headline}", STYLES[best.tone])
    yield from prose(best.standing)
    yield from prose(best.checks)
    yield from prose(best.failures, STYLES["problem"])
    yield Text()
    yield from findings_view(best.findings, named=False)
    if best.others:
        yield Group(*prose(best.others), Text())


def findings_view(findings: pd.DataFrame, *, named: bool) -> Iterator[RenderableType]:
    for it in findings.head(MOST_FINDINGS).itertuples():
        label = str(it.severity).capitalize() + (f" ({it.model!s})" if named and it.model else "")
        words = Text.assemble((visible(label), STYLES[str(it.severity)]), ": ", spelled(visible(it.message)))
        step = [Padding(Text(f"Next: {spelled(visible(it.next_step))}"), (0, 0, 0, 2), expand=False)]
        yield Constrain(Group(words, *step * bool(it.next_step), Text()), WIDTH)
    if len(findings) > MOST_FINDINGS:
        yield Group(*prose(f"Abridged: the table of findings has {len(findings) - MOST_FINDINGS} more."), Text())


def _models(result: FitTables) -> Iterator[RenderableType]:
    yield table_view(digest.ranking(result), "Models, best first" if len(result.models) > 1 else "Fit")
    if len(tests := result.likelihood_ratios):
        cut = " (abridged; see likelihood_ratios.csv)" * (len(tests) > MOST_DERIVED_ROWS)
        yield table_view(abridged(digest.titled(tests), MOST_DERIVED_ROWS), f"Likelihood-ratio tests{cut}")


def _estimates(best: digest.Digest) -> Iterator[RenderableType]:
    of = f" of {best.name}" * (len(best.result.models) > 1)
    failed = "" if best.statistics.converged else " (NOT CONVERGED: do not use)"
    yield from prose(f"Estimates{of}, with {best.intervals}{failed}", STYLES["problem" if failed else "note"])
    yield from prose(" ".join(["Assumed:", *best.assumptions]) * bool(best.assumptions))
    yield Text()
    blocks = best.estimated
    left_out = [it.name for it in blocks if not it.form and len(it.values) > MOST_DERIVED_ROWS]
    for block in blocks:
        if block.name not in left_out:
            long = len(block.values) > MOST_ROWS
            yield from prose(f"{block.heading} [{block.form or 'derived'}]", "bold")
            yield from prose(f"Abridged: 10 of {len(block.values):,} rows; estimates.csv has them all." * long)
            yield table_view(block.table(10 if long else MOST_ROWS))
    yield from prose(best.unestimated)
    if left_out:
        yield from prose(f"Left out for length, and in estimates.csv: {', '.join(left_out)}.")
    if len(best.result.averaged):
        yield from prose("The other models' estimates are in estimates.csv, and their average in averaged.csv.")


@dataclass(frozen=True)
class _Table:
    """A number is never cut or wrapped. Columns that do not fit go below, as in R, with the first ones repeated."""

    cells: pd.DataFrame

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> Iterator[RenderableType]:
        columns = [[visible(name), *column] for name, column in self.cells.items()]
        numeric = [is_numeric(column) for _, column in self.cells.items()]
        widths = [max(map(cell_len, column)) for column in columns]
        needs = [GAP + (width if it else min(width, WRAP_AT)) for width, it in zip(widths, numeric, strict=True)]
        for i, part in enumerate(_parts(needs, self._naming_columns(), options.max_width)):
            table = Table(box=None, padding=(0, 0, 0, GAP), header_style="underline")
            for k in part:
                justify = "right" if numeric[k] else "left"
                table.add_column(Text(columns[k][0]), justify=justify, no_wrap=numeric[k], overflow="fold")  # type: ignore[arg-type]
            for row in zip(*(columns[k][1:] for k in part), strict=True):
                table.add_row(*map(Text, row))
            yield Group(Text(), table) if i else table

    def _naming_columns(self) -> int:
        """How many columns it takes to tell the rows apart."""
        return next((k for k in range(1, self.cells.shape[1]) if not self.cells.iloc[:, :k].duplicated().any()), 1)


def _parts(needs: list[int], repeated: int, room: int) -> Iterator[list[int]]:
    while repeated and sum(needs[:repeated]) > room * 2 / 3:
        repeated -= 1
    part: list[int] = []
    for k, need in enumerate(needs):
        if len(part) > repeated and sum(needs[i] for i in part) + need > room:
            yield part
            part = list(range(repeated))
        part.append(k)
    yield part

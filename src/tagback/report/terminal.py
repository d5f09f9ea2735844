"""Renders a document as text. Users' words go in as plain Text, so that none is taken for markup."""

import io
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

import pandas as pd
from rich.cells import cell_len
from rich.console import Console, ConsoleOptions, Group, RenderableType
from rich.constrain import Constrain
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from tagback.report.document import (
    TERMINAL,
    BlankLine,
    BulletList,
    CaptionedTable,
    Document,
    DocumentPart,
    FindingList,
    Foldable,
    Heading,
    Navigation,
    Paragraph,
    Plot,
    Preformatted,
    Section,
    Words,
    parts_for,
    phrases_for,
)
from tagback.report.text import is_numeric, shown, spelled, visible

WIDTH = 80
GAP = 2  # between columns
WRAP_AT = 24  # words wider than this may take several lines, to keep a table in one piece
MOST_FINDINGS = 12
TONES = {"problem": "bold red", "warning": "bold yellow", "note": "bold", "good": "bold green"}
BOLD_STYLES = ("headline", "answer", "further-answer", "strong")


def terminal_view(document: Document) -> RenderableType:
    """The document as Rich prints it."""
    title = [Heading(document.title), BlankLine()] if document.title else []
    return Group(*_render([*title, *document.parts]))


def table_view(frame: pd.DataFrame, title: str = "") -> RenderableType:
    """Any table, without its empty columns, and then a blank line."""
    return Group(*_prose(title, "bold"), _SplitTable(shown(frame)), Text())


def as_text(view: RenderableType, width: int = WIDTH) -> str:
    output = io.StringIO()
    console = Console(file=output, width=width, color_system=None, force_jupyter=False, legacy_windows=False)
    console.print(view, markup=False, emoji=False, highlight=False)
    return "\n".join(line.rstrip() for line in output.getvalue().splitlines())


def _render(parts: Iterable[DocumentPart]) -> Iterator[RenderableType]:
    for part in parts_for(TERMINAL, parts):
        match part:
            case Heading():
                yield from _prose(part.words, "bold")
            case Paragraph():
                weight = "bold" if part.style in BOLD_STYLES else ""
                yield from _prose(part.words, TONES.get(part.tone, weight))
            case BulletList(lines) | Preformatted(lines):
                for line in lines:
                    yield from _prose(line)
            case CaptionedTable():
                yield table_view(part.frame, part.caption)
            case FindingList():
                yield from _findings(part)
            case BlankLine():
                yield Text()
            case Section():
                yield from _render(part.parts)
            case Foldable():
                yield from _render([Heading(part.title), *part.parts])
            case Plot() | Navigation():
                pass
            case _:
                raise TypeError(f"a terminal cannot show a {type(part).__name__}")


def _prose(words: Words, style: str = "") -> Iterator[RenderableType]:
    text = "".join(phrase.text for phrase in phrases_for(TERMINAL, words))
    if text:
        yield Constrain(Text(visible(text), style, overflow="fold"), WIDTH)


def _findings(part: FindingList) -> Iterator[RenderableType]:
    for finding in part.findings.head(MOST_FINDINGS).itertuples():
        severity = str(finding.severity)
        label = severity.capitalize()
        if part.name_models and finding.model:
            label += f" ({finding.model!s})"
        lines: list[RenderableType] = [
            Text.assemble((visible(label), TONES[severity]), ": ", spelled(visible(finding.message)))
        ]
        if finding.next_step:
            lines.append(Padding.indent(Text(f"Next: {spelled(visible(finding.next_step))}"), 2))
        yield Constrain(Group(*lines, Text()), WIDTH)
    if len(part.findings) > MOST_FINDINGS:
        yield from _prose(f"Abridged: the table of findings has {len(part.findings) - MOST_FINDINGS} more.")
        yield Text()


@dataclass(frozen=True)
class _SplitTable:
    """A table whose columns go below if they do not fit, as in R, with the first ones repeated. No number is cut."""

    cells: pd.DataFrame

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> Iterator[RenderableType]:
        columns = [[visible(name), *column] for name, column in self.cells.items()]
        numeric = [is_numeric(column) for _, column in self.cells.items()]
        widths = []
        for column, is_number in zip(columns, numeric, strict=True):
            widest = max(map(cell_len, column))
            widths.append(GAP + (widest if is_number else min(widest, WRAP_AT)))
        for i, positions in enumerate(_columns_that_fit(widths, self._naming_columns(), options.max_width)):
            table = Table(box=None, padding=(0, 0, 0, GAP), header_style="underline")
            for k in positions:
                justify: Literal["left", "right"] = "right" if numeric[k] else "left"
                table.add_column(Text(columns[k][0]), justify=justify, no_wrap=numeric[k], overflow="fold")
            for row in zip(*(columns[k][1:] for k in positions), strict=True):
                table.add_row(*map(Text, row))
            if i > 0:
                yield Text()
            yield table

    def _naming_columns(self) -> int:
        """How many columns it takes to tell the rows apart."""
        return next((k for k in range(1, self.cells.shape[1]) if not self.cells.iloc[:, :k].duplicated().any()), 1)


def _columns_that_fit(widths: list[int], repeated: int, room: int) -> Iterator[list[int]]:
    """The positions of the columns in each piece of a table. Those repeated take at most two thirds of the room."""
    while repeated and sum(widths[:repeated]) > room * 2 / 3:
        repeated -= 1
    positions: list[int] = []
    for k, width in enumerate(widths):
        if len(positions) > repeated and sum(widths[i] for i in positions) + width > room:
            yield positions
            positions = list(range(repeated))
        positions.append(k)
    yield positions

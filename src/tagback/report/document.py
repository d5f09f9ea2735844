"""A result as a sequence of headings, paragraphs, tables, findings and plots, ready for a terminal or for HTML.

All text in a document is plain. Each renderer escapes it, so a user's words are never taken for markup.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import Flag, auto
from typing import TYPE_CHECKING, Literal, TypeAlias

import pandas as pd

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Medium(Flag):
    """Where a document is read. A page is an HTML file of its own, and a notebook shows a fragment of HTML."""

    TERMINAL = auto()
    NOTEBOOK = auto()
    PAGE = auto()


TERMINAL, NOTEBOOK, PAGE = Medium.TERMINAL, Medium.NOTEBOOK, Medium.PAGE
EVERYWHERE = TERMINAL | NOTEBOOK | PAGE


@dataclass(frozen=True)
class Document:
    """A result laid out for reading. It can be rendered only once, since its parts may come from generators."""

    parts: Iterable[DocumentPart]
    title: str = ""  # on a terminal and in a notebook, which can do without one
    page_title: str = ""


@dataclass(frozen=True, kw_only=True)
class DocumentPart:
    only: Medium = EVERYWHERE


@dataclass(frozen=True)
class Phrase:
    """Words that stand out within a line, in HTML. A terminal shows them like the rest."""

    text: str
    style: Literal["", "strong", "emphasis", "muted", "code", "name"] = ""
    link: str = ""  # the anchor of a heading
    only: Medium = EVERYWHERE


Words: TypeAlias = str | Phrase | Sequence[str | Phrase]


@dataclass(frozen=True)
class Heading(DocumentPart):
    words: Words
    level: int = 2  # the title is level 1
    anchor: str = ""


@dataclass(frozen=True)
class Paragraph(DocumentPart):
    """A paragraph, which is left out if it has no words."""

    words: Words
    style: Literal["", "headline", "answer", "strong", "muted", "note", "further-answer"] = ""
    tone: str = ""  # "good" or a severity, which colours it on a terminal


@dataclass(frozen=True)
class BulletList(DocumentPart):
    items: Sequence[Words]
    style: str = ""  # a class in the style sheets


@dataclass(frozen=True)
class Preformatted(DocumentPart):
    lines: Sequence[str]


@dataclass(frozen=True)
class CaptionedTable(DocumentPart):
    """Its cells are shown as `text.shown` writes them, and its empty columns are left out."""

    frame: pd.DataFrame
    caption: str = ""


@dataclass(frozen=True)
class FindingList(DocumentPart):
    """Rows of a table of findings, each with its severity and its next step."""

    findings: pd.DataFrame
    name_models: bool = False
    fold_if_many: bool = False  # in HTML; a terminal always abridges a long list


@dataclass(frozen=True)
class Plot(DocumentPart):
    """A figure, which is drawn only if it is shown. A terminal shows none."""

    draw: Callable[[], Figure]
    description: str  # for readers who cannot see it
    caption: str = ""
    file: str = ""  # its name, if it is also saved beside the page


@dataclass(frozen=True)
class Navigation(DocumentPart):
    """A row of links to the headings of a page."""

    anchors: Mapping[str, str]  # by the words of the link


@dataclass(frozen=True)
class BlankLine(DocumentPart):
    """Space on a terminal. In HTML the style sheets do the spacing."""


@dataclass(frozen=True)
class Section(DocumentPart):
    """Parts that belong together. Give costly ones as a generator, which runs only where the section is shown."""

    parts: Iterable[DocumentPart]
    style: str = ""  # classes in the style sheets, such as "beside" or "box warning"


@dataclass(frozen=True)
class Foldable(DocumentPart):
    """Parts under a title that opens and closes them. On a terminal they are always open."""

    title: Words
    parts: Iterable[DocumentPart]
    is_open: bool = False


def parts_for(medium: Medium, parts: Iterable[DocumentPart]) -> Iterator[DocumentPart]:
    return (part for part in parts if medium in part.only)


def phrases_for(medium: Medium, words: Words) -> list[Phrase]:
    pieces = [words] if isinstance(words, str | Phrase) else words
    phrases = [Phrase(piece) if isinstance(piece, str) else piece for piece in pieces]
    return [phrase for phrase in phrases if phrase.text and medium in phrase.only]

"""Renders a document as HTML: a self-contained page, or a fragment for a notebook.

`Markup.format` escapes whatever is put into it, unless that is itself Markup.
"""

import base64
from collections.abc import Iterable, Iterator
from importlib.resources import files
from typing import NamedTuple

import pandas as pd
from markupsafe import Markup, escape

from tagback.report.document import (
    NOTEBOOK,
    PAGE,
    BlankLine,
    BulletList,
    CaptionedTable,
    Document,
    DocumentPart,
    FindingList,
    Foldable,
    Heading,
    Medium,
    Navigation,
    Paragraph,
    Phrase,
    Plot,
    Preformatted,
    Section,
    Words,
    parts_for,
    phrases_for,
)
from tagback.report.text import is_numeric, shown, visible
from tagback.version import __version__

LONG_CELL = 30  # letters, beyond which a cell may break inside a word in print
MANY_FINDINGS, UNFOLDED_FINDINGS = 8, 5
PIXELS_PER_INCH = 100
PHRASE_TAGS = {  # for each style, the tag and its class
    "strong": ("strong", ""),
    "emphasis": ("em", ""),
    "muted": ("span", "muted"),
    "code": ("code", ""),
    "name": ("code", "name"),
}
PAGE_HTML = Markup("""\
<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<link rel="icon" href="data:,">
<title>{title}</title>
<style>
{style}</style>
</head>
<body>
<main class="tagback">
<h1>{title}</h1>
{body}
<footer>Made by tagback {version}.</footer>
</main>
</body>
</html>""")
# The other two classes keep a notebook from typesetting names with dollar signs as mathematics.
NOTEBOOK_HTML = Markup('<div class="tagback tex2jax_ignore mathjax_ignore">\n<style>{style}</style>\n{body}\n</div>')


class RenderedPage(NamedTuple):
    html: str
    pictures: dict[str, bytes]  # by file name, those of its plots that are also saved beside it


def render_page(document: Document) -> RenderedPage:
    renderer = _HtmlRenderer(PAGE)
    html = PAGE_HTML.format(
        title=visible(document.page_title),
        style=_style_sheet("page.css") + _style_sheet("parts.css"),
        body=renderer.render(document.parts),
        version=__version__,
    )
    return RenderedPage(str(html), renderer.pictures)


def notebook_html(document: Document) -> str:
    body = _HtmlRenderer(NOTEBOOK).render([Paragraph(document.title, "headline"), *document.parts])
    return str(NOTEBOOK_HTML.format(style=_style_sheet("parts.css"), body=body))


def table_html(frame: pd.DataFrame, caption: str = "") -> Markup:
    """A table without its empty columns. If it is too wide it scrolls, and the page does not."""
    cells = shown(frame)
    classes = [_class_attribute(column) for _, column in cells.items()]

    def row(tag: str, texts: tuple[str, ...]) -> Markup:
        parts = (f"<{tag}{attribute}>{escape(text)}</{tag}>" for attribute, text in zip(classes, texts, strict=True))
        return Markup(f"<tr>{''.join(parts)}</tr>\n")

    return Markup('<div class="scroll"><table>{}<thead>{}</thead><tbody>{}</tbody></table></div>').format(
        _element("caption", visible(caption)) if caption else "",
        row("th", tuple(map(_breakable, cells.columns))),
        Markup().join(row("td", texts) for texts in cells.itertuples(index=False, name=None)),
    )


class _HtmlRenderer:
    def __init__(self, medium: Medium) -> None:
        self.medium = medium
        self.pictures: dict[str, bytes] = {}

    def render(self, parts: Iterable[DocumentPart]) -> Markup:
        rendered = (self._part(part) for part in parts_for(self.medium, parts))
        return Markup("\n").join(html for html in rendered if html)

    def _part(self, part: DocumentPart) -> Markup:
        match part:
            case Heading():
                return _element(f"h{part.level}", self._words(part.words), anchor=part.anchor)
            case Paragraph():
                words = self._words(part.words)
                return _element("p", words, part.style) if words else Markup()
            case BulletList():
                items = (_element("li", self._words(item)) for item in part.items)
                return _element("ul", Markup("\n").join(items), part.style)
            case Preformatted():
                return _element("pre", "\n".join(map(visible, part.lines)))
            case CaptionedTable():
                return table_html(part.frame, part.caption)
            case FindingList():
                return self.render(_finding_boxes(part))
            case Plot():
                return self._plot(part)
            case Navigation():
                links = (self._words(Phrase(text, link=anchor)) for text, anchor in part.anchors.items())
                return _element("nav", Markup(" ").join(links))
            case BlankLine():
                return Markup()
            case Section():
                content = self.render(part.parts)
                return _element("div", content, part.style) if part.style else content
            case Foldable():
                return Markup("<details{}><summary>{}</summary>\n{}\n</details>").format(
                    " open" if part.is_open else "", self._words(part.title), self.render(part.parts)
                )
            case _:
                raise TypeError(f"HTML cannot show a {type(part).__name__}")

    def _words(self, words: Words) -> Markup:
        return Markup().join(map(_phrase, phrases_for(self.medium, words)))

    def _plot(self, plot: Plot) -> Markup:
        from tagback.report.figures import png_bytes  # Matplotlib takes a second to load

        figure = plot.draw()
        width, height = (round(PIXELS_PER_INCH * inches) for inches in figure.get_size_inches())
        picture = png_bytes(figure)
        if plot.file:
            self.pictures[plot.file] = picture
        return Markup('<figure><img alt="{}" width="{}" height="{}" src="data:image/png;base64,{}">{}</figure>').format(
            visible(plot.description),
            width,
            height,
            base64.b64encode(picture).decode(),
            _element("figcaption", visible(plot.caption)) if plot.caption else "",
        )


def _finding_boxes(part: FindingList) -> Iterator[DocumentPart]:
    """A coloured box for each finding. A fold that would hide a problem starts open."""
    if part.fold_if_many and len(part.findings) > MANY_FINDINGS:
        rest = part.findings.iloc[UNFOLDED_FINDINGS:]
        yield FindingList(part.findings.head(UNFOLDED_FINDINGS), part.name_models)
        yield Foldable(
            f"The other {len(rest)} findings",
            [FindingList(rest, part.name_models)],
            is_open=rest.severity.iloc[0] == "problem",
        )
        return
    for finding in part.findings.itertuples():
        label = str(finding.severity).capitalize()
        if part.name_models and finding.model:
            label += f" ({finding.model!s})"
        lines = [Paragraph([Phrase(f"{label}.", "strong"), f" {finding.message!s}"])]
        if finding.next_step:
            lines.append(Paragraph([Phrase("Next:", "emphasis"), f" {finding.next_step!s}"]))
        yield Section(lines, f"box {finding.severity!s}")


def _phrase(phrase: Phrase) -> Markup:
    html = escape(visible(phrase.text))
    if phrase.style:
        tag, classes = PHRASE_TAGS[phrase.style]
        html = _element(tag, html, classes)
    return Markup('<a href="#{}">{}</a>').format(phrase.link, html) if phrase.link else html


def _element(tag: str, content: str, classes: str = "", anchor: str = "") -> Markup:
    given = {"class": classes, "id": anchor}
    attributes = Markup().join(Markup(' {}="{}"').format(name, value) for name, value in given.items() if value)
    return Markup("<{tag}{attributes}>{content}</{tag}>").format(tag=tag, attributes=attributes, content=content)


def _breakable(heading: object) -> Markup:
    """A name such as expected_returns may take two lines, where the table would otherwise be too wide."""
    return Markup("_<wbr>").join(visible(heading).split("_"))


def _class_attribute(column: pd.Series) -> str:
    if is_numeric(column):
        return ' class="n"'
    return ' class="long"' if max(map(len, column)) > LONG_CELL else ""


def _style_sheet(name: str) -> Markup:
    return Markup(files("tagback.report").joinpath("styles", name).read_text(encoding="utf-8"))

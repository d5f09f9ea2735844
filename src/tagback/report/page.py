"""Self-contained HTML pages. Everything that goes into a template is escaped, unless it is Markup.

A template extends "base.html", fills its block `content`, and is given `title`. It can use the filters `table` (for a
DataFrame), `figure` (for a Figure) and `number`. Figures inside <div class="figures"> flow into columns.
"""

from __future__ import annotations

import base64
from functools import cache
from typing import TYPE_CHECKING

import pandas as pd
from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from tagback.report.text import is_numeric, number, shown, visible
from tagback.version import __version__

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LONG = 30  # letters in a cell, beyond which it may break inside a word in print


def render(package: str, template: str, /, **context: object) -> str:
    """Fill a template from the folder `templates` of a package, such as "tagback.design.presenting"."""
    return _environment(package).get_template(template).render(context)


def table_html(frame: pd.DataFrame, caption: str = "") -> Markup:
    """Without its empty columns. If it is too wide it scrolls, and the page does not."""
    cells = shown(frame)
    kinds = [_class_of(column) for _, column in cells.items()]

    def row(tag: str, texts: tuple[str, ...]) -> Markup:
        parts = (f"<{tag}{kind}>{escape(text)}</{tag}>" for kind, text in zip(kinds, texts, strict=True))
        return Markup(f"<tr>{''.join(parts)}</tr>\n")

    return Markup('<div class="scroll"><table>{}<thead>{}</thead><tbody>{}</tbody></table></div>').format(
        Markup("<caption>%s</caption>") % visible(caption) if caption else "",
        row("th", tuple(map(_breakable, cells.columns))),
        Markup().join(row("td", texts) for texts in cells.itertuples(index=False, name=None)),
    )


def figure_html(figure: Figure, description: str, caption: str = "") -> Markup:
    """The description stands in for the picture, for readers who cannot see it."""
    from tagback.report.figures import png_bytes

    width, height = (round(100 * inches) for inches in figure.get_size_inches())
    return Markup('<figure><img alt="{}" width="{}" height="{}" src="data:image/png;base64,{}">{}</figure>').format(
        visible(description),
        width,
        height,
        base64.b64encode(png_bytes(figure)).decode(),
        Markup("<figcaption>%s</figcaption>") % visible(caption) if caption else "",
    )


def _breakable(heading: object) -> Markup:
    """A name such as expected_returns may take two lines, where the table would otherwise be too wide."""
    return Markup("_<wbr>").join(visible(heading).split("_"))


def _class_of(column: pd.Series) -> str:
    return ' class="n"' if is_numeric(column) else ' class="long"' if max(map(len, column)) > LONG else ""


@cache
def _environment(package: str) -> Environment:
    environment = Environment(
        loader=ChoiceLoader([PackageLoader(package), PackageLoader("tagback.report")]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: visible(value) if type(value) is str else value,
    )
    environment.filters.update(table=table_html, figure=figure_html, number=number)
    environment.globals["version"] = __version__
    return environment

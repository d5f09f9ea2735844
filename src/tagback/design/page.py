"""The design's page, and its plots as files. Each plot is drawn once for both."""

from __future__ import annotations

import base64
from typing import TYPE_CHECKING

import tomli_w

from tagback.design import plots
from tagback.design.views import Digest
from tagback.report.figures import DPI, png_bytes
from tagback.report.page import render

if TYPE_CHECKING:
    from tagback.design.result import DesignResult

MOST_ROWS, MOST_COLUMNS = 200, 40


def page_and_plots(result: DesignResult) -> dict[str, str | bytes]:
    digest = Digest(result)
    statistics = ["cv", *["bias"] * digest.shows_bias] if digest.labels and not digest.is_search else []
    figures = {f"{it}_{name}": plots.trade_off(result, name, it, {}) for it in statistics for name in digest.names()}
    figures |= {"frontier": plots.frontier(result)} if digest.is_search else {}
    pictures = {name: png_bytes(figure) for name, figure in figures.items()}
    page = render(
        "tagback.design",
        "design.html",
        title=result.title or "Design of a tagging programme",
        result=result,
        digest=digest,
        statistics=statistics,
        pictures={
            name: (base64.b64encode(pictures[name]).decode(), *(round(it * 100 / DPI) for it in figure.bbox.size))
            for name, figure in figures.items()
        },
        design=tomli_w.dumps(_without_blanks(result.settings["design"])).splitlines(),
        most_rows=MOST_ROWS,
        most_columns=MOST_COLUMNS,
    )
    return {"report.html": page} | {f"{name}.png": picture for name, picture in pictures.items()}


def _without_blanks(given: object) -> dict[str, object]:
    """TOML has no blank."""

    def kept(item: object) -> object:
        return (
            _without_blanks(item) if isinstance(item, dict) else [*map(kept, item)] if isinstance(item, list) else item
        )

    assert isinstance(given, dict)
    return {key: kept(item) for key, item in given.items() if item is not None}

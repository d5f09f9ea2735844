"""The design's page, and its plots as files. Each plot is drawn once for both."""

import base64

import tomli_w

from tagback.design.presenting import plots, search_plots
from tagback.design.presenting.answers import Answers
from tagback.design.presenting.assumptions import assumptions
from tagback.design.presenting.digest import Digest
from tagback.design.presenting.histograms import histograms
from tagback.design.presenting.words import in_words
from tagback.design.results.tables import DesignTables
from tagback.report.figures import DPI, png_bytes
from tagback.report.page import render

MOST_ROWS, MOST_COLUMNS = 200, 40


def page_and_plots(result: DesignTables) -> dict[str, str | bytes]:
    digest = Digest(result)
    statistics = digest.statistics if digest.labels and not digest.is_search else []
    figures = {f"{it}_{name}": plots.trade_off(result, name, it, {}) for it in statistics for name in digest.names()}
    figures |= {"frontier": search_plots.frontier(result)} if len(result.frontier) else {}
    figures |= {"allocation": search_plots.allocation(result)} if len(result.allocation) else {}
    targeted = list(result.precision.dropna(subset="target_cv").parameter) if digest.is_search else []
    shown = list(dict.fromkeys([*targeted, *digest.names()])) if len(result.replicates) else []
    figures |= {f"histogram_{name}": histograms(result, name, {}) for name in shown}
    pictures = {name: png_bytes(figure) for name, figure in figures.items()}
    page = render(
        "tagback.design.presenting",
        "design.html",
        title=result.title or "Design of a tagging programme",
        result=result,
        digest=digest,
        statistics=statistics,
        answers=Answers(result) if digest.is_search else None,
        assumptions=assumptions(result.settings["design"]),
        histograms=shown,
        in_words=in_words,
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

"""The report of a fit, and results as a notebook shows them."""

from __future__ import annotations

import json
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from markupsafe import Markup

from tagback.report import checks, digest
from tagback.report.blocks import Block, abridged, as_labels, in_words, split
from tagback.report.digest import Digest
from tagback.report.key import key_estimates
from tagback.report.page import figure_html, render
from tagback.report.text import decimals
from tagback.results.check import CheckTables
from tagback.results.fit import FitTables

if TYPE_CHECKING:
    from tagback.report.plots.panel import Panel

# These keep the report of a huge study small and quick. It says where it is abridged.
MOST_ROWS, MOST_DERIVED_ROWS, MOST_RIVAL_ROWS, MOST_NOTEBOOK_ROWS = 2000, 400, 4000, 40
MOST_PANELS, MOST_DERIVED_PANELS = 6, 1
MOST_SETTING_LETTERS = 400
FEWEST_TO_PLOT = 3
WORST = 5


def report_html(result: FitTables) -> str:
    best = Digest(result, result.best)
    return render(
        "tagback.report",
        "fit.html",
        **_summary(best),
        title=result.title or "Tag-return analysis",
        key=key_estimates(best.estimated, best.level),
        figures=_Figures(best),
        averaged=split(result.averaged, {}),
        rival_rows=MOST_RIVAL_ROWS // len(result.models),
        most_rows=MOST_ROWS,
        derived_rows=MOST_DERIVED_ROWS,
        tests=digest.titled(result.likelihood_ratios),
        goodness=digest.titled(best.own(result.goodness).drop(columns="model")),
        worst={name: _worst_cells(name, cells) for name, cells in best.cells.items()},
        pairs=_strongest_pairs(best.correlation),
        settings={name: _settings(it) for name, it in result.settings["models"].items()},
        options=_options(result),
        long_table=_long_table,
        derived_panels=MOST_DERIVED_PANELS,
        fewest=FEWEST_TO_PLOT,
    )


def notebook_html(result: FitTables) -> str:
    return render(
        "tagback.report", "notebook_fit.html", **_summary(Digest(result, result.best)), rows=MOST_NOTEBOOK_ROWS
    )


def check_html(check: CheckTables) -> str:
    return render(
        "tagback.report",
        "notebook_check.html",
        check=check,
        headline=checks.check_headline(check),
        findings=checks.merged(check.findings),
        estimable=checks.estimable(check),
    )


def _summary(best: Digest) -> dict[str, object]:
    return {"result": best.result, "best": best, "ranking": digest.ranking(best.result, full=True)}


@dataclass
class _Figures:
    """Draws what the template asks for, and no more."""

    best: Digest
    _panels: dict[str, dict[str, list[Panel]]] = field(default_factory=dict)

    def __call__(self, kind: str, name: str, most: int = MOST_PANELS) -> Markup:
        from tagback.report import plots
        from tagback.report.plots.panel import arrange

        if kind not in self._panels:
            self._panels[kind] = plots.panels(self.best, kind)
        panels = self._panels[kind][name]
        images = [figure_html(arrange([it]), f"Plot of {kind}. {it.title}") for it in panels[:most]]
        note = Markup('<p class="muted">Abridged: {} of {} plots. In Python, plot("{}", "{}") draws them all.</p>')
        return Markup().join([*images, note.format(most, len(panels), kind, name) * (len(panels) > most)])


def _long_table(blocks: list[Block], most: int) -> pd.DataFrame:
    """Every quantity in one table. If that is too long, each gets an equal share of the rows."""
    share = most if sum(len(it.values) for it in blocks) <= most else max(most // len(blocks), 4)
    parts = [
        abridged(
            it.cells.assign(quantity=it.name, **{"for": in_words(it.labels).where(lambda words: words != "")}), share
        )
        for it in blocks
    ]
    return pd.concat(parts).reindex(columns=["quantity", "for", *blocks[0].cells.columns])


def _worst_cells(name: str, cells: pd.DataFrame) -> pd.DataFrame:
    """A stray tag where almost none was expected counts for less than its residual."""
    weight = (cells.expected / (cells.expected + 1)).abs() ** 0.5 if name == "returns" else 1
    worst = cells.loc[(cells.residual.abs() * weight).sort_values(ascending=False, kind="stable").index[:WORST]]
    index = in_words(as_labels(worst.loc[:, :"observed"].iloc[:, :-1], "all")).rename("cell").where(lambda it: it != "")
    residuals = worst.residual.map(lambda it: decimals(it, 2))
    return pd.concat([index, worst[["observed", "expected"]], residuals], axis=1)


def _strongest_pairs(correlation: pd.DataFrame) -> pd.DataFrame:
    """Between different parameters: the values of one are often alike by design."""
    codes, matrix = pd.factorize(correlation.index.get_level_values(0))[0], correlation.to_numpy()
    i, j = np.nonzero(codes[:, None] < codes)
    names = correlation.index.get_level_values(1)
    strongest = np.argsort(-np.abs(matrix[i, j]), kind="stable")[:WORST]
    rows = [(names[i[k]], names[j[k]], decimals(matrix[i[k], j[k]], 2)) for k in strongest]
    return pd.DataFrame(rows, columns=["one", "other", "correlation"])


def _settings(model: dict[str, dict[str, object]]) -> pd.DataFrame:
    def text(value: object) -> str:
        whole = json.dumps(value, ensure_ascii=False)
        return whole if len(whole) <= MOST_SETTING_LETTERS else f"{whole[:MOST_SETTING_LETTERS]}... (see result.json)"

    given = {"type": model["type"], **model["given"]}
    return pd.DataFrame({"setting": list(given), "as given": [text(value) for value in given.values()]})


def _options(result: FitTables) -> str:
    options = dict(result.settings["options"])
    if not options["bootstrap"]:
        del options["bootstrap"], options["seed"]
    return ", ".join(f"{name} = {json.dumps(value)}" for name, value in options.items())

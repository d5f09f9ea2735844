"""The report of a fit, and results as a notebook shows them."""

from __future__ import annotations

import json
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from markupsafe import Markup

from tagback.report import checks, digest, recoveries
from tagback.report.assumptions import is_left_to_its_table
from tagback.report.blocks import Block, abridged, as_labels, in_words, split
from tagback.report.digest import Digest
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
MOST_OPEN_ROWS, MOST_OPEN_DERIVED_ROWS = 30, 15
WORST = 5
# A note stands in the part of the report that it is about. Any other is about the fit.
PART_OF_NOTE = {
    **dict.fromkeys(("data", "records", "set_aside", "pooling"), "data"),
    **dict.fromkeys(
        ("sensitivity", "power", "release_time", "mixing", "min_days", "growth", "plus_group"), "assumptions"
    ),
    **dict.fromkeys((*checks.OF_SINGLE_VALUES, "not_identifiable", "interval", "formula"), "estimates"),
}


def report_html(result: FitTables) -> str:
    best = Digest(result, result.best)
    return render(
        "tagback.report",
        "fit.html",
        **_summary(best),
        title=result.title or "Tag-return analysis",
        notes=_notes(best.findings),
        counts=_counts(result._recoveries),
        **_estimates(best),
        figures=_Figures(best),
        averaged=split(result.averaged, {}),
        rival_rows=MOST_RIVAL_ROWS // len(result.models),
        most_rows=MOST_ROWS,
        tests=digest.titled(result.likelihood_ratios),
        goodness=_goodness(best.own(result.goodness)),
        worst={name: _worst_cells(name, cells) for name, cells in best.cells.items()},
        pairs=_strongest_pairs(best.correlation),
        settings={name: _settings(it) for name, it in result.settings["models"].items()},
        options=_options(result),
        long_table=_long_table,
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


def _notes(findings: pd.DataFrame) -> dict[str, pd.DataFrame]:
    notes = findings[findings.severity == "note"]
    parts = notes.check.map(PART_OF_NOTE).fillna("fit")
    return {part: notes[parts == part] for part in ("fit", *PART_OF_NOTE.values())}


def _counts(counted: pd.DataFrame) -> dict[str, object]:
    if counted.empty:
        return {}
    return {
        "overall": recoveries.overall(counted),
        "matrix": recoveries.recovery_matrix(counted),
        "caption": recoveries.caption(counted),
        "rates": recoveries.return_rates(counted),
    }


class _Section(NamedTuple):
    """A quantity with enough values for a heading of its own."""

    block: Block
    panels: int
    rows: int
    folded: bool


def _estimates(best: Digest) -> dict[str, object]:
    """Quantities with few values share one table. What the opening picture has whole is not drawn again."""
    drawn = [it.block.name for it in best.key if it.is_whole]
    few, sections = [], []
    for block in [*best.estimated, *(it for it in best.blocks if it.fixed and it.form and is_left_to_its_table(it))]:
        count = len(block.values)
        incidental = "release" in block.index and count > MOST_DERIVED_ROWS
        worth_a_plot = count >= FEWEST_TO_PLOT and block.values.estimate.count() > (1 if block.form else 3)
        plotted = worth_a_plot and not (block.fixed or incidental or block.name in drawn)
        if not plotted and count <= MOST_OPEN_DERIVED_ROWS:
            few.append(block)
            continue
        rows = MOST_ROWS if block.form and not incidental else MOST_DERIVED_ROWS
        panels = plotted * (MOST_PANELS if block.form or count <= rows else MOST_DERIVED_PANELS)
        folded = count > (MOST_OPEN_ROWS if block.form else MOST_OPEN_DERIVED_ROWS)
        sections.append(_Section(block, panels, rows, folded))
    sections += [_Section(it, MOST_PANELS, 0, False) for it in best.blocks if it.is_only_drawn]
    return {"few": _long_table(few, MOST_ROWS, described=True) if few else None, "sections": sections}


def _goodness(table: pd.DataFrame) -> pd.DataFrame:
    """With one kind of data, the row for all of them would say the same again."""
    return digest.titled(table.drop(columns="model").iloc[: 1 if len(table) == 2 else None])


@dataclass
class _Figures:
    """Draws what the template asks for, and no more."""

    best: Digest
    _panels: dict[str, dict[str, list[Panel]]] = field(default_factory=dict)

    def __call__(self, kind: str, name: str = "", most: int = MOST_PANELS) -> Markup:
        from tagback.report import plots
        from tagback.report.plots.key import key_figure
        from tagback.report.plots.panel import arrange

        if kind == "key":
            figure = key_figure(self.best.key, converged=self.best.statistics.converged)
            return figure_html(
                figure, "Plot of the key estimates", f"Estimates, with their {self.best.level} intervals."
            )
        if kind not in self._panels:
            self._panels[kind] = plots.panels(self.best, kind)
        panels = self._panels[kind][name]
        images = [figure_html(arrange([it]), f"Plot of {kind}. {it.title}") for it in panels[:most]]
        note = Markup('<p class="muted">Abridged: {} of {} plots. In Python, plot("{}", "{}") draws them all.</p>')
        return Markup().join([*images, note.format(most, len(panels), kind, name) * (len(panels) > most)])


def _long_table(blocks: list[Block], most: int, *, described: bool = False) -> pd.DataFrame:
    """Every quantity in one table. If that is too long, each gets an equal share of the rows."""
    blocks = [it for it in blocks if not it.is_only_drawn]
    share = most if sum(len(it.values) for it in blocks) <= most else max(most // len(blocks), 4)

    def part(block: Block) -> pd.DataFrame:
        places = in_words(block.labels).where(lambda words: words != "")
        rows = abridged(block.cells.assign(**{"for": places}), share)
        below: list[Any] = [None] * (len(rows) - 1)
        rows = rows.assign(quantity=[block.heading if described else block.name, *below])
        return rows.assign(formula=[block.form or "derived", *below]) if described else rows

    return pd.concat(map(part, blocks)).reindex(columns=["quantity", "for", *blocks[0].cells.columns, "formula"])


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

"""The chapters of a fit's report, which only its page has."""

import json
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tagback.report import recoveries
from tagback.report.assumptions import is_left_to_its_table
from tagback.report.blocks import Block, abridged, as_labels, in_words, split
from tagback.report.checks import OF_SINGLE_VALUES
from tagback.report.digest import FitDigest, ranking, titled
from tagback.report.document import (
    BulletList,
    CaptionedTable,
    DocumentPart,
    FindingList,
    Foldable,
    Heading,
    Navigation,
    Paragraph,
    Phrase,
    Plot,
    Section,
)
from tagback.report.layouts.common import notes, say_if_abridged, warn_if_unconverged
from tagback.report.text import decimals

if TYPE_CHECKING:
    from tagback.report.plots.panel import Panel

# These keep the report of a huge study small and quick. It says where it is abridged.
MOST_ROWS, MOST_DERIVED_ROWS, MOST_RIVAL_ROWS = 2000, 400, 4000
MOST_PANELS, MOST_DERIVED_PANELS, MOST_FITTED_PANELS = 6, 1, 10
MANY_CELLS, MOST_PANELS_OF_MANY_CELLS = 20_000, 2  # for the residuals of a study with periods
MOST_SETTING_LETTERS = 400
# A longer table starts folded.
MOST_OPEN_ROWS, MOST_OPEN_DERIVED_ROWS, MOST_OPEN_CONTESTED_ROWS = 30, 15, 120
FEWEST_TO_PLOT = 3
WORST = 5  # how many of the worst cells, and of the strongest correlations, are listed
DECISIVE_WEIGHT = 0.9  # a best model with a smaller Akaike weight is contested
# A note stands in the chapter that it is about. Any other is about the fit. Those on reading are folded, with the data.
CHAPTER_OF_NOTE = {
    "set_aside": "data",
    **dict.fromkeys(("data", "records", "pooling"), "reading"),
    **dict.fromkeys(
        ("sensitivity", "power", "release_time", "mixing", "min_days", "growth", "plus_group"), "assumptions"
    ),
    **dict.fromkeys((*OF_SINGLE_VALUES, "not_identifiable", "interval", "formula"), "estimates"),
}


def signposts(best: FitDigest) -> Iterator[DocumentPart]:
    """The links from the first screen to the chapters."""
    if _is_contested(best):
        link = Phrase("averaged estimates", link="averaged")
        yield Paragraph(["Other models have support too. The ", link, " allow for that doubt; these do not."])
    names = ["Data", "Assumptions", "Estimates", "Fit", "Models", "Record"]
    if not best.rivals:
        names.remove("Models")
    yield Navigation({name: name.lower() for name in names})


def chapters(best: FitDigest) -> Iterator[DocumentPart]:
    yield from _data(best)
    yield from _assumptions(best)
    yield from _estimates(best)
    yield from _fit_to_the_data(best)
    yield from _correlations(best)
    if best.rivals:
        yield from _candidate_models(best)
    yield from _record(best)


def _data(best: FitDigest) -> Iterator[DocumentPart]:
    yield Heading("The data", anchor="data")
    counts = best.result._recoveries
    if counts.empty:
        yield Paragraph("This result was saved without its recovery matrix. Fit the study again to see it.")
    else:
        yield Paragraph(
            f"{recoveries.overall(counts)} These are raw rates, which allow for neither unreported tags nor the time "
            "at liberty."
        )
        yield Section([CaptionedTable(recoveries.recovery_matrix(counts), recoveries.caption(counts))], "matrix")
        rates = recoveries.return_rates(counts)
        yield Section([CaptionedTable(table, f"By {table.columns[0]}") for table in rates], "beside")
    yield from _notes_on("data", best)
    if reading_notes := _notes_on("reading", best):
        yield Foldable("Notes on how the data were read and counted", reading_notes)


def _assumptions(best: FitDigest) -> Iterator[DocumentPart]:
    yield Heading("Assumptions", anchor="assumptions")
    yield BulletList(best.assumptions, "assumed")
    yield from _notes_on("assumptions", best)


def _estimates(best: FitDigest) -> Iterator[DocumentPart]:
    """Quantities with few values share one table, and each of the others has a heading of its own."""
    yield Heading(["Estimates of ", Phrase(best.model, "name")] if best.rivals else "Estimates", anchor="estimates")
    yield from warn_if_unconverged(best)
    long_and_fixed = [block for block in best.blocks if block.fixed and block.form and is_left_to_its_table(block)]
    few, others = [], []
    for block in [*best.estimated, *long_and_fixed]:
        if _is_plotted(block, best) or len(block.values) > MOST_OPEN_DERIVED_ROWS:
            others.append(block)
        else:
            few.append(block)
    if few:
        yield Section([CaptionedTable(_long_table(few, MOST_ROWS, described=True))], "few")

    remarks = [f"Lower and upper are the ends of {best.intervals}."]
    if "M" in best.parameters:
        remarks.append("F and M are instantaneous rates, per year.")
    if best.unestimated:
        remarks.append(best.unestimated)
    yield Paragraph(" ".join(remarks), "muted")
    yield from _notes_on("estimates", best)

    panels = _panels(best, "estimates")
    for block in others:
        own_panels = panels[block.name] if _is_plotted(block, best) else []
        yield Section(_quantity(block, own_panels), "quantity")
    for block in best.blocks:
        if block.is_only_drawn:
            plots = _plots(panels[block.name], "estimates", block.name)
            yield Section([_quantity_heading(block), Section(plots, "beside")], "quantity")


def _is_plotted(block: Block, best: FitDigest) -> bool:
    """What the opening picture has whole is not drawn again."""
    in_the_opening = any(key.is_whole and key.block.name == block.name for key in best.key)
    if block.fixed or in_the_opening or _is_incidental(block):
        return False
    fewest_estimates = 2 if block.form else 4
    return len(block.values) >= FEWEST_TO_PLOT and block.values.estimate.count() >= fewest_estimates


def _is_incidental(block: Block) -> bool:
    """Whether it has a value for each of a great many releases, which few readers will want."""
    return "release" in block.index and len(block.values) > MOST_DERIVED_ROWS


def _quantity(block: Block, panels: list["Panel"]) -> Iterator[DocumentPart]:
    """Its plots, with its table beside them or, if that is long, folded below."""
    rows = len(block.values)
    most_rows = MOST_ROWS if block.form and not _is_incidental(block) else MOST_DERIVED_ROWS
    most_panels = MOST_PANELS if block.form or rows <= most_rows else MOST_DERIVED_PANELS
    plots = _plots(panels, "estimates", block.name, most_panels)
    table = CaptionedTable(block.table(most_rows))
    yield _quantity_heading(block)
    if rows <= (MOST_OPEN_ROWS if block.form else MOST_OPEN_DERIVED_ROWS):
        yield Section([*plots, table], "beside")
    else:
        yield Section(plots, "figures")
        yield Foldable(f"Table of the {rows:,} values", [table, *say_if_abridged(rows, most_rows, "estimates.csv")])


def _quantity_heading(block: Block) -> Heading:
    return Heading([f"{block.heading} ", Phrase(block.form or "derived", "muted")], level=3)


def _fit_to_the_data(best: FitDigest) -> Iterator[DocumentPart]:
    yield Heading("Fit to the data", anchor="fit")
    yield from warn_if_unconverged(best)
    yield Paragraph(best.checks)
    yield from _notes_on("fit", best)
    goodness = best.own(best.result.goodness).drop(columns="model")
    if len(goodness) == 2:  # with one kind of data, the row for all of them would say the same again
        goodness = goodness.head(1)
    yield CaptionedTable(titled(goodness))
    yield Paragraph(
        "A small p means that the data stray further from the model than chance explains. Where the model is right, "
        "c-hat (Pearson / df) is near 1.",
        "muted",
    )
    fitted, residuals = _panels(best, "fitted"), _panels(best, "residuals")
    for name, cells in best.cells.items():
        yield Heading(f"The {name} data", level=3)
        if len(cells) >= FEWEST_TO_PLOT:
            most = MOST_PANELS_OF_MANY_CELLS if best.periods and len(cells) > MANY_CELLS else MOST_PANELS
            yield Section(_plots(fitted[name], "fitted", name, MOST_FITTED_PANELS), "figures")
            yield Section(_plots(residuals[name], "residuals", name, most), "figures")
            if name == "returns":
                yield Paragraph(
                    "Red cells had more returns than expected, and blue cells fewer. One colour along the first "
                    "diagonal suggests that new tags had not mixed; along a row, an odd release; down a column, an odd "
                    "year. A single tag where almost none was expected gives a large residual, and means little.",
                    "muted",
                )
        yield CaptionedTable(_worst_cells(name, cells), "The cells that fit worst" if len(cells) > WORST else "")
        if name == "returns" and len(cells) > WORST:
            yield Paragraph(
                "Ranked by the size of the Pearson residual times the square root of expected / (expected + 1), so a "
                "cell that expects almost no tags may have a larger residual in fitted.csv and not be listed.",
                "muted",
            )


def _worst_cells(name: str, cells: pd.DataFrame) -> pd.DataFrame:
    """A stray tag where almost none was expected counts for less than its residual."""
    weight = (cells.expected / (cells.expected + 1)).abs() ** 0.5 if name == "returns" else 1
    worst = cells.loc[(cells.residual.abs() * weight).sort_values(ascending=False, kind="stable").index[:WORST]]
    labels = in_words(as_labels(worst.loc[:, :"observed"].iloc[:, :-1], "all")).rename("cell")
    residuals = worst.residual.map(lambda residual: decimals(residual, 2))
    return pd.concat([labels.where(labels != ""), worst[["observed", "expected"]], residuals], axis=1)


def _correlations(best: FitDigest) -> Iterator[DocumentPart]:
    yield Heading("Correlations", level=3, anchor="correlations")
    if len(best.correlation) < 2:
        yield Paragraph("Fewer than two parameters have a standard error.")
        return
    parts = _plots(_panels(best, "correlation")["correlation"], "correlation", "correlation")
    pairs = _strongest_pairs(best.correlation)
    if len(pairs):
        parts.append(CaptionedTable(pairs, "Strongest between different parameters"))
    yield Section(parts, "beside")
    yield Paragraph("Near 1 or -1, the data barely tell two values apart.", "muted")


def _strongest_pairs(correlation: pd.DataFrame) -> pd.DataFrame:
    """The strongest correlations between different parameters. The values of one are often alike by design."""
    matrix = correlation.to_numpy()
    parameter = pd.factorize(correlation.index.get_level_values(0))[0]
    i, j = np.nonzero(parameter[:, None] < parameter)
    names = correlation.index.get_level_values(1)
    strongest = np.argsort(-np.abs(matrix[i, j]), kind="stable")[:WORST]
    rows = [(names[i[k]], names[j[k]], decimals(matrix[i[k], j[k]], 2)) for k in strongest]
    return pd.DataFrame(rows, columns=["one", "other", "correlation"])


def _candidate_models(best: FitDigest) -> Iterator[DocumentPart]:
    result = best.result
    yield Heading("Candidate models", anchor="models")
    yield CaptionedTable(ranking(result, full=True))
    yield Paragraph(
        "Best first. Delta is the distance from the best model, and weight its share of the support. The best of "
        "several models can still fit badly: see fit p.",
        "muted",
    )
    if len(result.likelihood_ratios):
        yield CaptionedTable(titled(result.likelihood_ratios), "Likelihood-ratio tests")
        yield Paragraph("A small p favours the general model over the simple one nested in it.", "muted")
    if rows := len(result.averaged):
        yield Heading("Averaged over the models", level=3, anchor="averaged")
        yield Paragraph("By their weights. The standard errors include the differences between the models.", "muted")
        table = CaptionedTable(_long_table(split(result.averaged, {}), MOST_ROWS))
        yield Foldable(
            f"Table of the {rows:,} values",
            [table, *say_if_abridged(rows, MOST_ROWS, "averaged.csv")],
            is_open=rows <= (MOST_OPEN_CONTESTED_ROWS if _is_contested(best) else MOST_OPEN_ROWS),
        )
    for rival in best.rivals:
        yield Heading(Phrase(rival.model, "name"), level=3)
        yield from warn_if_unconverged(rival)
        yield Paragraph(rival.headline, "muted")
        yield Foldable("Its findings, assumptions and estimates", _rival(rival, best))


def _is_contested(best: FitDigest) -> bool:
    return len(best.result.averaged) > 0 and best.statistics.weight < DECISIVE_WEIGHT


def _rival(rival: FitDigest, best: FitDigest) -> Iterator[DocumentPart]:
    yield Paragraph(rival.checks)
    yield FindingList(rival.own(rival.findings))
    yield CaptionedTable(rival.formulas)
    remark = f"{rival.intervals}."
    if differences := [sentence for sentence in rival.assumptions if sentence not in best.assumptions]:
        remark += f" Unlike the best model, it assumes: {' '.join(differences)}"
    yield Paragraph(remark, "muted")
    most_rows = MOST_RIVAL_ROWS // len(rival.result.models)
    yield CaptionedTable(_long_table(rival.blocks, most_rows))
    yield from say_if_abridged(len(rival.own(rival.result.estimates)), most_rows, "estimates.csv")


def _record(best: FitDigest) -> Iterator[DocumentPart]:
    result = best.result
    yield Heading("Record of the analysis", anchor="record")
    if not best.rivals:
        yield CaptionedTable(ranking(result, full=True).filter(["parameters", "nll", "AIC", "AICc"]))
    yield CaptionedTable(result.data, "Tables")
    settings = [
        CaptionedTable(_settings(model), name if best.rivals else "Model")
        for name, model in result.settings["models"].items()
    ]
    yield Section(settings, "beside settings")

    options = dict(result.settings["options"])
    if not options["bootstrap"]:
        del options["bootstrap"], options["seed"]
    given = ", ".join(f"{name} = {json.dumps(value)}" for name, value in options.items())
    yield Paragraph([Phrase("Options:", "strong"), f" {given}."])
    yield Paragraph([Phrase("Inputs,", "strong"), " with their SHA-256:"])
    inputs = [(f"{key} ({file['name']}) ", Phrase(file["sha256"], "code")) for key, file in result.inputs.items()]
    yield BulletList(inputs, "inputs")
    versions = ", ".join(f"{name} {version}" for name, version in result.versions.items())
    yield Paragraph([Phrase("Fitted with:", "strong"), f" {versions}."])


def _settings(model: dict[str, dict[str, object]]) -> pd.DataFrame:
    def text(value: object) -> str:
        whole = json.dumps(value, ensure_ascii=False)
        return whole if len(whole) <= MOST_SETTING_LETTERS else f"{whole[:MOST_SETTING_LETTERS]}... (see result.json)"

    given = {"type": model["type"], **model["given"]}
    return pd.DataFrame({"setting": list(given), "as given": [text(value) for value in given.values()]})


def _notes_on(chapter: str, best: FitDigest) -> list[DocumentPart]:
    all_notes = best.findings[best.findings.severity == "note"]
    return list(notes(all_notes[all_notes.check.map(CHAPTER_OF_NOTE).fillna("fit") == chapter]))


def _long_table(blocks: list[Block], most: int, *, described: bool = False) -> pd.DataFrame:
    """Every quantity in one table. If that is too long, each gets an equal share of the rows."""
    blocks = [block for block in blocks if not block.is_only_drawn]
    share = most if sum(len(block.values) for block in blocks) <= most else max(most // len(blocks), 4)

    def rows_of(block: Block) -> pd.DataFrame:
        labels = in_words(block.labels)
        rows = abridged(block.cells.assign(**{"for": labels.where(labels != "")}), share)
        blanks: list[Any] = [None] * (len(rows) - 1)
        if described:
            return rows.assign(quantity=[block.heading, *blanks], formula=[block.form or "derived", *blanks])
        return rows.assign(quantity=[block.name, *blanks])

    return pd.concat(map(rows_of, blocks)).reindex(columns=["quantity", "for", *blocks[0].cells.columns, "formula"])


def _panels(best: FitDigest, kind: str) -> dict[str, list["Panel"]]:
    from tagback.report.plots import panels  # Matplotlib takes a second to load

    return panels(best, kind)


def _plots(panels: list["Panel"], kind: str, name: str, most: int = MOST_PANELS) -> list[DocumentPart]:
    """A figure for each of the first panels, and how to draw the rest."""
    from tagback.report.plots.panel import arrange

    parts: list[DocumentPart] = [
        Plot(partial(arrange, [panel]), f"Plot of {kind}. {panel.title}") for panel in panels[:most]
    ]
    if len(panels) > most:
        words = f'Abridged: {most} of {len(panels)} plots. In Python, plot("{kind}", "{name}") draws them all.'
        parts.append(Paragraph(words, "muted"))
    return parts

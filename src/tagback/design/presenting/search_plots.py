"""The answers of a search: precision against cost, and the fish in each class."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from tagback.design.presenting.plots import NUMBERS
from tagback.design.presenting.words import ANSWERS, heading
from tagback.design.results.tables import DesignTables
from tagback.report.figures import COLOURS, GREY, MARKERS, new_figure, plain
from tagback.study.index import describe

MOST_CLASSES = 40
STYLE = {"cheapest": 1, "closest": 1, "for_budget": 2, "even_split": 3}  # so that an answer looks alike in both plots


def allocation(result: DesignTables) -> Figure:
    """The main answer, beside the even split of the same money."""
    table = result.allocation
    names = [name for name in ANSWERS if name in set(table.scenario)]
    names = [names[0], *(name for name in names if name == "even_split")]
    classes = table[table.scenario == names[0]].loc[:, :"released"].iloc[:MOST_CLASSES, 1:-1]
    figure = new_figure(6.5, 1.2 + 0.3 * len(classes))
    axes = figure.add_subplot()
    height = 0.8 / len(names)
    for i, name in enumerate(names):
        fish = table.released[table.scenario == name].iloc[:MOST_CLASSES]
        rows = np.arange(len(fish)) + (i - (len(names) - 1) / 2) * height
        bars = axes.barh(rows, fish, height, color=COLOURS[STYLE[name]], alpha=0.5 if i else 1, label=ANSWERS[name])
        axes.bar_label(bars, [f"{count:,}" for count in fish], padding=2, fontsize=7.5, color=GREY if i else "black")
    labels = [plain(describe(cell), 40) for cell in classes.astype(object).to_dict("records")]
    axes.set_yticks(range(len(classes)), labels)
    axes.set_ylim(len(classes) - 0.5, -0.5)
    axes.margins(x=0.1)
    is_cut = len(table) > MOST_CLASSES * table.scenario.nunique()
    axes.set_xlabel(f"fish to tag, in the first {MOST_CLASSES} classes" if is_cut else "fish to tag", fontsize=9)
    axes.xaxis.set_major_formatter(NUMBERS)
    figure.legend(loc="outside upper right", ncols=2, frameon=False, fontsize=8.5)
    return figure


def frontier(result: DesignTables) -> Figure:
    """Above, how near the targets each sum can come; below, how it is best spent."""
    table, answers = result.frontier, result.scenarios
    levers = list(table.columns[:-2])  # the settings that the search chose
    figure = new_figure(6.5, 3.4 + 1.3 * len(levers))
    top, *others = figure.subplots(
        1 + len(levers), sharex=True, height_ratios=[2.5] + [1] * len(levers), squeeze=False
    )[:, 0]
    top.plot(table.cost, table.instant_cv_ratio, color=COLOURS[0], label="the best for each cost (instant mode)")
    top.axhline(1, color=GREY, linestyle=":", label="the targets")
    if budget := result.settings["budget"]:
        top.axvline(budget, color=GREY, linestyle="--", linewidth=1, label="the budget")
    for axes, lever in zip(others, levers, strict=True):
        axes.plot(table.cost, table[lever], color=COLOURS[0], marker=".", linestyle="none")
    how = "instant" if result.settings["replicates"] is None else "simulated"
    for _, answer in answers.iterrows():
        i = STYLE[answer.scenario]
        label = f"{ANSWERS[answer.scenario]} ({how})"
        for axes, column in zip([top, *others], ["cv_ratio", *levers], strict=True):
            axes.plot(answer.cost, answer[column], MARKERS[i], color=COLOURS[i], markersize=8, label=label)
            axes.set_ylabel(plain(heading(column)), fontsize=9, wrap=True)
    ratios = [1, *answers.cv_ratio[np.isfinite(answers.cv_ratio)], *table.instant_cv_ratio.tail(1)]
    top.set_ylim(0, min(2.5 * max(ratios), 1.1 * max([*ratios, *table.instant_cv_ratio])))
    for axes in others:
        axes.set_ylim(bottom=0)
    top.legend(fontsize=8.5, frameon=False)
    others[-1].set_xlabel("cost", fontsize=9)
    others[-1].xaxis.set_major_locator(MaxNLocator(5))
    others[-1].xaxis.set_major_formatter(NUMBERS)
    return figure

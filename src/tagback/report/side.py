"""A side experiment on a terminal, and as a page."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd
from rich.console import Group, RenderableType

from tagback.report.blocks import abridged, as_labels, in_words
from tagback.report.page import render
from tagback.report.terminal import table_view
from tagback.report.text import number, probability, shown
from tagback.results.side import SideTables

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LONGEST_SHOWN, MOST_ROWS = 20, 500  # a longer table of details is only named on a terminal, and folded on a page
SUBJECTS = {
    "estimate": "the reporting rate",
    "retention": "the retention of tags",
    "shedding": "the yearly rate of tag loss",
}
TESTS = {
    "mixing": "the fisheries catch different numbers of tags per fish",
    "dependence": "the two tags of a fish tend to be lost together",
}
HEADINGS = {"p_value": "p", "se": "SE", "aic": "AIC", "nll": "nll", "df": "df", "q": "Q", "w": "W", "a": "A", "b": "B"}


def side_view(result: SideTables) -> RenderableType:
    short = {key: frame for key, frame in result.details.items() if len(frame) <= LONGEST_SHOWN and key != "members"}
    more = [f"{key} ({len(frame)} rows)" for key, frame in result.details.items() if key not in short]
    views = [table_view(_plain(frame), f"Details: {key}") for key, frame in short.items()]
    return Group(
        table_view(_plain(result.table), result.title), *views, *[f"Further details: {', '.join(more)}"] * bool(more)
    )


def side_html(result: SideTables, figure: Figure | None) -> str:
    return render(
        "tagback.report",
        "side.html",
        title=result.title.partition(": ")[0],
        model=result.title.partition(": ")[2],
        result=result,
        answer=answer(result),
        doubtful=int(result.table.get("status", pd.Series()).isin(["ok", "fixed"]).eq(False).sum()),
        figure=figure,
        titled=_titled,
        longest=LONGEST_SHOWN,
        most_rows=MOST_ROWS,
    )


def answer(result: SideTables) -> str:
    table = result.table
    if result.name in TESTS and "p_value" in table:
        p = float(table.p_value.iloc[0])
        evidence = "There is evidence" if p < 0.05 else "There is no clear evidence"
        return f"{evidence} that {TESTS[result.name]} (p {'= ' * (p >= 0.001)}{probability(p)})."
    words = "; ".join(_clause(table, name) for name in estimated(table))
    return words and f"{words[0].upper()}{words[1:]}."


def estimated(table: pd.DataFrame) -> list[str]:
    """The columns of estimates, of which a test has none."""
    return [name for name in SUBJECTS if len(table) and {name, *ends_of(name)} <= set(table.columns)]


def places_of(table: pd.DataFrame) -> pd.Series:
    """What each row of estimates is for, in words."""
    first = min(list(table.columns).index(name) for name in estimated(table))
    return in_words(as_labels(table.iloc[:, :first], "all"))


def ends_of(name: str) -> list[str]:
    return [end if name == "estimate" else f"{name}_{end}" for end in ("lower", "upper")]


def _clause(table: pd.DataFrame, name: str) -> str:
    places, values = places_of(table), table[[name, *ends_of(name)]].to_numpy(float)

    def value(row: int, interval: str = "") -> str:
        estimate, lower, upper = (number(it, 3) for it in values[row])
        return f"{estimate} ({interval}{lower} to {upper})" + f" for {places.iloc[row]}" * bool(places.iloc[row])

    low, high = int(values[:, 0].argmin()), int(values[:, 0].argmax())
    if len(table) == 1:
        return f"{SUBJECTS[name]} is {value(0, '95% interval ')}"
    return f"{SUBJECTS[name]} ranges from {value(low, '95% interval ')} to {value(high)}"


def _plain(frame: pd.DataFrame) -> pd.DataFrame:
    """The title names the method, and the notes follow in full. Models differ in the decimals of their AIC."""
    frame = frame.drop(columns=["method", "note"], errors="ignore")
    for name in frame.columns.intersection(["nll_separate", "aic_separate", "nll_common", "aic_common"]):
        frame[name] = frame[name].map("{:.2f}".format)
    return frame


def _titled(frame: pd.DataFrame) -> pd.DataFrame:
    def heading(name: object) -> str:
        return HEADINGS.get(str(name)) or " ".join(HEADINGS.get(word, word) for word in str(name).split("_"))

    frame = frame.replace({"status": {"_": " "}}, regex=True) if "status" in frame else frame
    return abridged(shown(_plain(frame)), MOST_ROWS).rename(columns=heading)

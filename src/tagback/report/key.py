"""The few estimates that a committee reads first."""

from typing import NamedTuple

import pandas as pd

from tagback.report.blocks import Block, in_words

KEY_QUANTITIES = ("abundance", "F_yearly", "F", "M", "S", "f", "exploitation", "reporting", "staying")
MOST_ROWS = 5


class Card(NamedTuple):
    heading: str
    scope: str  # which of the values these are, if not all
    table: pd.DataFrame


def key_estimates(blocks: list[Block], level: str) -> list[Card]:
    by_name = {block.name: block for block in blocks if not block.fixed}
    return [_card(by_name[name], level) for name in KEY_QUANTITIES if name in by_name]


def _card(block: Block, level: str) -> Card:
    """All its values, or else the latest year's, or else their range."""
    index, scope = _narrowed(block)
    rows = index.index
    values, cells, labels = block.values.loc[rows], block.cells.loc[rows], block.labels.loc[rows]
    if values.estimate.isna().all():
        return Card(block.heading, "Not identifiable.", pd.DataFrame())
    places = in_words(labels[index.columns])
    if len(rows) > MOST_ROWS:
        ends = list(dict.fromkeys([values.estimate.idxmin(), values.estimate.idxmax()]))
        scope, cells = f"{scope} The lowest and highest of {values.estimate.count():,} values.", cells.loc[ends]
    table = {
        "": [places[row] or None for row in cells.index],
        "estimate": cells.estimate.fillna("not identifiable").tolist(),
        f"{level} interval": [it.lower and f"{it.lower!s} to {it.upper!s}" for it in cells.itertuples()],
        "note": [None if note == "not identifiable" else note for note in cells.note],
    }
    return Card(block.heading, scope.strip(), pd.DataFrame(table, dtype=object))


def _narrowed(block: Block) -> tuple[pd.DataFrame, str]:
    """The index of the rows to show, less the columns that the words on their scope account for."""
    index, scope = block.index, ""
    if not block.form and "fishery" in index and index.fishery.isna().any():
        index, scope = index[index.fishery.isna()].drop(columns="fishery"), "All fisheries together."
    for time in ("year", "cohort"):
        if len(index) > MOST_ROWS and time in index:
            estimated = block.values.status[index.index].isin(["ok", "at_bound"])
            if len(times := index[time][estimated].dropna()):
                latest = index[index[time].isin([times.max()])].drop(columns=time)
                return latest, f"{scope} Latest {time} estimated: {block.labels[time][latest.index[0]]}."
    return index, scope

"""A fishery keeps its colour in all the plots of a result."""

from collections.abc import Sequence

import pandas as pd

from tagback.report.figures import COLOURS, MARKERS


def looks(series: Sequence[pd.DataFrame], fisheries: Sequence[str]) -> list[tuple[str, str]]:
    """A colour and a marker for each series, from its rows. Beside single fisheries, their total is black."""
    own = [_place(rows, fisheries) for rows in series]
    if len(fisheries) >= len(COLOURS) or (len(own) > 1 and len(set(own)) == 1) or own == [-1]:
        return list(zip(COLOURS, MARKERS, strict=True))[: len(series)]
    markers = own if len(set(own)) == len(own) else range(len(MARKERS))
    return [(COLOURS[colour], MARKERS[marker]) for colour, marker in zip(own, markers, strict=False)]


def _place(rows: pd.DataFrame, fisheries: Sequence[str]) -> int:
    names = rows.fishery.unique() if "fishery" in rows else []
    return fisheries.index(names[0]) if len(names) == 1 and pd.notna(names[0]) and names[0] in fisheries else -1

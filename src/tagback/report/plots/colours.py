"""A fishery keeps its colour in all the plots of a result."""

from collections.abc import Sequence

import pandas as pd

from tagback.report.figures import COLOURS, MARKERS

NO_SINGLE_FISHERY = -1  # which picks the last colour, black


def looks(series: Sequence[pd.DataFrame], fisheries: Sequence[str]) -> list[tuple[str, str]]:
    """A colour and a marker for each series, from its rows. Beside single fisheries, their total is black."""
    own = [_fishery_number(rows, fisheries) for rows in series]
    all_alike = len(own) > 1 and len(set(own)) == 1
    if len(fisheries) >= len(COLOURS) or all_alike or own == [NO_SINGLE_FISHERY]:
        return list(zip(COLOURS, MARKERS, strict=True))[: len(series)]
    markers = own if len(set(own)) == len(own) else range(len(MARKERS))
    return [(COLOURS[colour], MARKERS[marker]) for colour, marker in zip(own, markers, strict=False)]


def _fishery_number(rows: pd.DataFrame, fisheries: Sequence[str]) -> int:
    names = rows.fishery.unique() if "fishery" in rows else []
    if len(names) == 1 and pd.notna(names[0]) and names[0] in fisheries:
        return fisheries.index(names[0])
    return NO_SINGLE_FISHERY

"""The data as a biologist knows them: the recovery matrix, and the proportions of tags that came back."""

import pandas as pd

from tagback.report.blocks import as_labels, as_numbers
from tagback.report.text import number

COUNTS = ["release_year", "released", "year", "returned"]
MOST_ROWS, MOST_YEARS, MOST_LABELS = 24, 16, 30
LAST_YEAR_SINCE_RELEASE = 12  # in a long study, its column also holds all later years


def recovery_matrix(recoveries: pd.DataFrame) -> pd.DataFrame:
    """A row for each release, or for each year's if that is too many. A long study counts years from the release."""
    groups = _groups(recoveries)
    keys = ["release_year", *(groups if len(_releases(recoveries)) <= MOST_ROWS else [])]
    columns = recoveries.year.astype(str)
    if recoveries.year.nunique() > MOST_YEARS:
        since = (recoveries.year - recoveries.release_year).clip(upper=LAST_YEAR_SINCE_RELEASE)
        columns = since.map(lambda years: f"+{years} on" if years == LAST_YEAR_SINCE_RELEASE else f"+{years}")
    cells = recoveries.returned.groupby([*(recoveries[key] for key in keys), columns.rename("_column")]).sum()
    matrix = cells.unstack().reindex(columns=columns[recoveries.sort_values("year").index].unique())
    totals = _totals(recoveries, keys)
    counts = matrix.loc[totals.index].map(lambda fish: "" if pd.isna(fish) else _count(fish))
    counts = counts.iloc[:, :0] if counts.shape[1] == 1 else counts  # a lone year is its own total
    shown: list[pd.Series | pd.DataFrame] = [
        totals.released.map(_count),
        counts,
        totals.returned.map(_count).rename("returned"),
    ]
    return _labelled(pd.concat([*shown, _percent(totals.returned, totals).rename("rate")], axis=1))


def caption(recoveries: pd.DataFrame) -> str:
    years = recoveries.year.nunique()
    by = "years since the release" if years > MOST_YEARS else "year of recapture"
    return f"Tags returned, by {by}" if years > 1 else "Tags returned"


def return_rates(recoveries: pd.DataFrame) -> list[pd.DataFrame]:
    """A table for each column that tells releases apart, unless the matrix has those very rows."""
    tables = []
    for column in _groups(recoveries):
        totals = _totals(recoveries, [column])
        same_as_matrix = len(totals) == len(_releases(recoveries)) and len(totals) <= MOST_ROWS
        if len(totals) <= MOST_LABELS and not same_as_matrix:
            table = totals[["released", "returned"]].map(_count).assign(rate=_percent(totals.returned, totals))
            if not totals["first"].equals(totals.returned):
                table["in the year of release"] = _percent(totals["first"], totals)
            tables.append(_labelled(table))
    return tables


def overall(recoveries: pd.DataFrame) -> str:
    released, returned = _releases(recoveries).released.sum(), recoveries.returned.sum()
    return f"Of {_count(released)} tagged fish, {_count(returned)} were reported ({returned / released:.1%})."


def _groups(recoveries: pd.DataFrame) -> list[str]:
    return [column for column in recoveries.columns if column not in COUNTS and recoveries[column].nunique() > 1]


def _releases(recoveries: pd.DataFrame) -> pd.DataFrame:
    return recoveries[recoveries.year == recoveries.release_year]


def _totals(recoveries: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    own = _releases(recoveries).groupby(keys)[["released", "returned"]].sum().rename(columns={"returned": "first"})
    totals = own.assign(returned=recoveries.groupby(keys).returned.sum())
    return totals.sort_index(key=lambda level: pd.Index(as_numbers(level.to_series())))


def _percent(returned: pd.Series, totals: pd.DataFrame) -> pd.Series:
    return (returned / totals.released).map("{:.1%}".format)


def _count(fish: float) -> str:
    return number(fish) if fish == round(fish) else f"{fish:,.1f}"


def _labelled(table: pd.DataFrame) -> pd.DataFrame:
    labels = as_labels(table.index.to_frame(index=False), "").rename(columns=lambda name: name.replace("_", " "))
    return pd.concat([labels, table.reset_index(drop=True)], axis=1)

"""A finding, and how it names values."""

from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple

import pandas as pd

from tagback.errors import listing
from tagback.model.places import describe

MOST_TO_LIST = 20


class Finding(NamedTuple):
    check: str  # a fixed word for programs
    severity: Literal["problem", "warning", "note"]  # a problem means that the estimates should not be used as they are
    message: str
    next_step: str = ""


def findings_table(findings: Iterable[tuple[str, Finding]]) -> pd.DataFrame:
    """From pairs of a model's name (empty for the study as a whole) and a finding."""
    rows = [(model or None, *finding) for model, finding in findings]
    return pd.DataFrame(rows, columns=["model", *Finding._fields], dtype=object)


def in_a_series(words: Sequence[str], last: str = "and") -> str:
    """Such as 'F, M and S'."""
    return f" {last} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def name_values(rows: pd.DataFrame, most: int = 4, among: pd.DataFrame | None = None) -> str:
    """Such as 'S (year 3, 4), M', from rows that hold a parameter and its index, and are some of those `among`."""
    names = []
    for name, group in rows.groupby("parameter", sort=False):
        index = group.drop(columns="parameter").dropna(axis=1, how="all")
        if index.notna().all(axis=None) and index.nunique().prod() == len(index) > 1:  # every combination
            cells = "; ".join(f"{column} {_span(index[column])}" for column in index.columns)
        elif among is not None and len(index) > MOST_TO_LIST:
            cells = _in_outline(among.loc[among.parameter == name, index.columns], index.index)
        else:
            shown = [describe(cell) or "elsewhere" for cell in index.head(most).to_dict("records")]
            shown = shown if len(index.columns) else []
            cells = "; ".join(shown) + (f"; and {len(index) - most} more" if shown and len(index) > most else "")
        names.append(f"{name} ({cells})" if cells else str(name))
    return ", ".join(names)


def _in_outline(every: pd.DataFrame, chosen: pd.Index) -> str:
    """How many are chosen, and the years, fisheries and so on whose values all are."""
    inside = pd.Series(every.index.isin(chosen), every.index)
    if inside.mean() > 0.9:
        return f"{'all' if inside.all() else f'{len(chosen):,} of'} {len(every):,} values"
    wholes = {column: inside.groupby(every[column]).all() for column in every.columns}
    named = [f"{column} {_span(whole.index[whole].to_series())}" for column, whole in wholes.items() if whole.any()]
    return f"{len(chosen):,} of {len(every):,} values" + f", with all those of {' and of '.join(named)}" * bool(named)


def _span(column: pd.Series) -> str:
    labels = sorted(column.unique().tolist())
    if pd.api.types.is_integer_dtype(column) and labels[-1] - labels[0] == len(labels) - 1 > 2:
        return f"{labels[0]} to {labels[-1]}"
    if any("," in str(label) for label in labels):  # such as the names of releases
        return listing((f'"{label}"' for label in labels), 2)
    return listing(str(label).lower() if isinstance(label, bool) else label for label in labels)

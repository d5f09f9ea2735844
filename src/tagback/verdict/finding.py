"""A finding, and how it names values."""

from collections.abc import Iterable, Sequence
from itertools import compress
from math import prod
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from tagback.errors import listing
from tagback.model.places import describe

MOST_TO_LIST = 20
# Several tests are tried in every fit. Together they must seldom condemn a true model.
DECISIVE = 0.0005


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


def rounded(value: float) -> str:
    return f"{float(f'{value:.3g}'):,.0f}" if value >= 100 else f"{value:.3g}" if value > 1e-4 else "0"


def name_values(rows: pd.DataFrame, most: int = 4, among: pd.DataFrame | None = None) -> str:
    """Such as 'S (year 3, 4), M', from rows that hold a parameter and its index, and are some of those `among`."""
    columns = {column: labels.tolist() for column, labels in rows.items() if column != "parameter"}
    names, parameters, blank = [], rows.parameter.to_numpy(str), rows[list(columns)].isna().to_numpy(bool)
    for name in dict.fromkeys(parameters.tolist()):
        own = np.flatnonzero(parameters == name)
        used = np.ravel(~blank[own].all(axis=0))
        index = {column: [labels[row] for row in own] for column, labels in compress(columns.items(), used)}
        if not blank[own][:, used].any() and prod(len(set(it)) for it in index.values()) == len(own) > 1:
            cells = "; ".join(f"{column} {_span(labels)}" for column, labels in index.items())  # every combination
        elif among is not None and len(own) > MOST_TO_LIST:
            cells = _in_outline(among.loc[among.parameter == name, list(index)], rows.index[own])
        else:
            listed = zip(*(labels[:most] for labels in index.values()), strict=True)
            shown = [describe(dict(zip(index, cell, strict=True))) or "elsewhere" for cell in listed]
            cells = "; ".join(shown) + (f"; and {len(own) - most} more" if shown and len(own) > most else "")
        names.append(f"{name} ({cells})" if cells else str(name))
    return ", ".join(names)


def _in_outline(every: pd.DataFrame, chosen: pd.Index) -> str:
    """How many are chosen, and the years, fisheries and so on whose values all are."""
    inside = pd.Series(every.index.isin(chosen), every.index)
    if inside.mean() > 0.9:
        return f"{'all' if inside.all() else f'{len(chosen):,} of'} {len(every):,} values"
    wholes = {column: inside.groupby(every[column]).all() for column in every.columns}
    named = [f"{column} {_span(whole.index[whole].tolist())}" for column, whole in wholes.items() if whole.any()]
    return f"{len(chosen):,} of {len(every):,} values" + f", with all those of {' and of '.join(named)}" * bool(named)


def _span(column: list[Any]) -> str:
    labels = sorted(set(column))
    if all(type(label) is int for label in labels) and labels[-1] - labels[0] == len(labels) - 1 > 2:
        return f"{labels[0]} to {labels[-1]}"
    if any("," in str(label) for label in labels):  # such as the names of releases
        return listing((f'"{label}"' for label in labels), 2)
    return listing(str(label).lower() if isinstance(label, bool) else label for label in labels)

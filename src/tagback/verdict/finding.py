"""A finding of the verdict, and the wording of the values and numbers in it."""

from collections.abc import Iterable, Sequence
from math import prod
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from tagback.errors import listing
from tagback.study.index import describe

MOST_TO_LIST = 20  # values of one parameter; more are summarised
NEARLY_ALL = 0.9  # of a parameter's values; a summary then only counts them
# The p-value below which a failed test is a problem and not a warning. It is small because every fit faces several
# tests, and together they must seldom condemn a true model.
DECISIVE_P_VALUE = 0.0005


class Finding(NamedTuple):
    """One item of the verdict: what a check found, how serious that is, and what to do about it."""

    check: str  # a fixed word for programs
    severity: Literal["problem", "warning", "note"]  # a problem means that the estimates should not be used as they are
    message: str
    next_step: str = ""


def findings_table(findings: Iterable[tuple[str, Finding]]) -> pd.DataFrame:
    """A row for each pair of a model's name (empty for the study as a whole) and a finding."""
    rows = [(model or None, *finding) for model, finding in findings]
    return pd.DataFrame(rows, columns=["model", *Finding._fields], dtype=object)


def in_a_series(words: Sequence[str], last: str = "and") -> str:
    """The words as a list in a sentence, such as 'F, M and S'."""
    return f" {last} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def rounded(value: float) -> str:
    """An estimate to three significant digits, without an exponent."""
    if value >= 100:
        return f"{float(f'{value:.3g}'):,.0f}"
    return f"{value:.3g}" if value > 1e-4 else "0"


def name_values(rows: pd.DataFrame, most: int = 4, among: pd.DataFrame | None = None) -> str:
    """Words for some estimates, such as 'S (year 3, 4), M'.

    Each row has a `parameter` and its index: the year, age and so on. At `most` so many values of a parameter are
    listed. Given all the rows that these are `among`, a long list is summarised instead.
    """
    columns = {column: labels.tolist() for column, labels in rows.items() if column != "parameter"}
    parameters = rows.parameter.to_numpy(str)
    is_blank = rows[list(columns)].isna().to_numpy(bool)
    names = []
    for name in dict.fromkeys(parameters.tolist()):
        positions = np.flatnonzero(parameters == name)
        is_used = np.ravel(~is_blank[positions].all(axis=0))
        used_columns = [column for column, used in zip(columns, is_used, strict=True) if used]
        index = {column: [columns[column][row] for row in positions] for column in used_columns}
        combinations = prod(len(set(labels)) for labels in index.values())
        is_full_grid = combinations == len(positions) and not is_blank[positions][:, is_used].any()
        if is_full_grid and len(positions) > 1:
            where = "; ".join(f"{column} {_name_labels(labels)}" for column, labels in index.items())
        elif among is not None and len(positions) > MOST_TO_LIST:
            where = _summary(among.loc[among.parameter == name, used_columns], rows.index[positions])
        else:
            first_cells = zip(*(labels[:most] for labels in index.values()), strict=True)
            shown = [describe(dict(zip(index, cell, strict=True))) or "elsewhere" for cell in first_cells]
            if shown and len(positions) > most:
                shown.append(f"and {len(positions) - most} more")
            where = "; ".join(shown)
        names.append(f"{name} ({where})" if where else str(name))
    return ", ".join(names)


def _summary(all_rows: pd.DataFrame, chosen: pd.Index) -> str:
    """How many of a parameter's values are chosen, and the years, fisheries and so on that are chosen in full."""
    is_chosen = pd.Series(all_rows.index.isin(chosen), all_rows.index)
    if is_chosen.all():
        return f"all {len(all_rows):,} values"
    count = f"{len(chosen):,} of {len(all_rows):,} values"
    if is_chosen.mean() > NEARLY_ALL:
        return count
    in_full = []
    for column in all_rows.columns:
        all_chosen = is_chosen.groupby(all_rows[column]).all()
        if all_chosen.any():
            in_full.append(f"{column} {_name_labels(all_chosen.index[all_chosen].tolist())}")
    return f"{count}, with all those of {' and of '.join(in_full)}" if in_full else count


def _name_labels(column: list[Any]) -> str:
    """The distinct labels of a column: as a range if they are four or more consecutive numbers, and else as a list."""
    labels = sorted(set(column))
    are_consecutive = all(type(label) is int for label in labels) and labels[-1] - labels[0] == len(labels) - 1
    if are_consecutive and len(labels) >= 4:
        return f"{labels[0]} to {labels[-1]}"
    if any("," in str(label) for label in labels):  # such as the names of releases
        return listing((f'"{label}"' for label in labels), 2)
    return listing(str(label).lower() if isinstance(label, bool) else label for label in labels)

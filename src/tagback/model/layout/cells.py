"""The cells in which returns are counted. They depend on the tables alone, so all the models of a study share them."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from tagback.arrays import Ints
from tagback.model.layout.cohort_steps import CohortSteps
from tagback.model.size import refuse_too_many_cells
from tagback.study.data import Data
from tagback.study.index import describe, first_true
from tagback.study.pooling import release_names
from tagback.study.unknown_fates import UNKNOWN


class Fleet(NamedTuple):
    """A fishery in one area, and what it does with the fish. The names are empty where a study gives none."""

    fishery: str
    area: str
    fate: str = "kept"  # or released


class ReturnKind(NamedTuple):
    """A kind of return that the table tells apart. A label of None stands for the sum over that column."""

    fishery: str | None
    area: str | None
    fate: str | None
    observed: bool | None

    def labels(self) -> dict[str, str | bool]:
        return {name: value for name, value in self._asdict().items() if value is not None}

    def includes(self, fleet: Fleet, observed: bool) -> bool:
        """Whether it counts the tags that this fleet returns, through observers or not."""
        labels = self._replace(fate=None) if self.is_of_unknown_fate else self
        return all(own in (None, theirs) for own, theirs in zip(labels, (*fleet, observed), strict=True))

    @property
    def is_of_unknown_fate(self) -> bool:
        """Whether the fate was not recorded. Such fish are also among those of the known fates."""
        return self.fate == UNKNOWN


class ReturnCells:
    """The cells run through all the `steps` of the releases for the first kind of return, then for the next.

    A *release* is all the rows of the releases' table that the returns do not tell apart.
    """

    def __init__(self, data: Data) -> None:
        self.data = data
        span, releases, returns = data.span, data.releases.frame, data.returns.frame
        self.kinds, kind_of_return = _kinds(data)
        self.kinds_in_table = {self.kinds[index] for index in kind_of_return} or set(self.kinds)

        self.used = np.flatnonzero(releases.released.to_numpy() > 0)  # the rows that have fish
        used_rows = releases.iloc[self.used].drop(columns=["released", "_dates", "_release"])
        self.rows = _with_release_columns(used_rows, data)
        numbers, first_rows, self.release_of_row = np.unique(
            releases["_release"].to_numpy()[self.used], return_index=True, return_inverse=True
        )
        self.released = np.bincount(self.release_of_row, releases.released.to_numpy()[self.used]).astype(float)
        self.last_steps = span.last_steps(releases, releases["_release"].to_numpy())[self.used]
        self.steps_followed = self.last_steps - span.calendar.first_step(self.rows) + 1
        refuse_too_many_cells(data, self.steps_followed, self.steps_followed, len(self.kinds))
        self.steps = self._follow_releases(first_rows)

        counted = np.flatnonzero(returns.returned.to_numpy() > 0)
        release = np.searchsorted(numbers, returns["_release"].to_numpy(np.int64)[counted])
        step = self.steps.row(release, span.counting.first_step(returns)[counted])
        cell = kind_of_return[counted] * len(self.steps) + step
        self.returned = np.zeros(len(self.kinds) * len(self.steps))
        self.returned[cell] = returns.returned.to_numpy()[counted]
        self.table_row_of_cell = dict(zip(cell.tolist(), counted.tolist(), strict=True))

    @property
    def releases(self) -> pd.DataFrame:
        """The columns that describe each release."""
        changing = [*release_names(self.data.span.calendar), "cohort"]
        return self.steps.starts.drop(columns=changing, errors="ignore")

    @property
    def names(self) -> list[str]:
        """The releases' names, such as '2001, age 2'."""
        keys = self.releases[self.data.release_keys].rename(columns=lambda name: name.removeprefix("release_"))
        return [describe(cell).removeprefix("year ") for cell in keys.astype(object).to_dict("records")]

    def counted_step(self, step: Ints) -> Ints:
        """The step in which returns are counted, which may be a year although the model goes by period."""
        span = self.data.span
        return step // (span.calendar.per_year // span.counting.per_year)

    def _follow_releases(self, first_rows: Ints) -> CohortSteps:
        """A release has the columns in which its rows agree, and starts with its earliest row."""
        span, rows = self.data.span, self.rows

        def rows_agree_in(name: str) -> bool:
            column = rows[name].to_numpy()
            return bool((column == column[first_rows][self.release_of_row]).all())

        candidates = [*release_names(span.calendar).values(), "age", "cohort", *self.data.groups]
        shared = [name for name in candidates if name in rows and rows_agree_in(name)]
        starts = rows[[name for name in rows.columns if name in (*span.counting.columns, *shared)]].iloc[first_rows]
        last_steps = self.counted_step(self.last_steps[first_rows])
        return CohortSteps.follow(span.counting, starts, last_steps, plus_age=span.plus_age)


def _with_release_columns(rows: pd.DataFrame, data: Data) -> pd.DataFrame:
    """With release_year and the like, which stay as they are while year and age go on; and with the cohort."""
    rows = rows.assign(**{new: rows[old] for old, new in release_names(data.span.calendar).items() if old in rows})
    if "age" in rows:
        rows = rows.assign(cohort=rows.year - rows.age)
    return rows.reset_index(drop=True)


def _kinds(data: Data) -> tuple[list[ReturnKind], Ints]:
    """The kinds of return, and the kind of each row of the table."""
    frame = data.returns.frame
    frame = frame[[name for name in ReturnKind._fields if name in frame and (name != "area" or data.areas.named)]]
    columns = [
        frame[name].astype(object).where(frame[name].notna(), None).tolist() if name in frame else [None] * len(frame)
        for name in ReturnKind._fields
    ]
    rows = [ReturnKind(*cells) for cells in zip(*columns, strict=True)]
    listed = set(rows)

    def told_apart(name: str, fishery: str | None) -> bool:
        """Each fishery's returns either all have this label, or are summed over it."""
        labels = {getattr(row, name) for row in listed if row.fishery == fishery}
        if None in labels and len(labels) > 1:
            position = first_true([row.fishery == fishery and getattr(row, name) is not None for row in rows]) or 0
            raise data.returns.error(position, f"{name} is given here but empty in other rows of the same fishery.")
        return name in frame and None not in labels

    fates: list[str | None] = [*data.fates] if "fate" in frame else [None]
    if any(row.is_of_unknown_fate for row in listed):
        fates.append(UNKNOWN)
    kinds = [
        ReturnKind(fishery, area, fate, observed)
        for fishery in (data.fisheries if "fishery" in frame else [None])
        for area in (data.areas.of_fishery(fishery) if told_apart("area", fishery) else [None])
        for fate in fates
        for observed in ([False, True] if told_apart("observed", fishery) else [None])
    ]
    index = {kind: position for position, kind in enumerate(kinds)}
    return kinds, np.array([index[row] for row in rows], np.int64)

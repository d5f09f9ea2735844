"""Groups of fish, each followed from step to step."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from scipy import sparse

from tagback.arrays import Floats, Ints, Mask, Sparse
from tagback.study.calendar import Calendar


@dataclass(frozen=True)
class Lives:
    calendar: Calendar
    starts: pd.DataFrame  # a row for each group
    steps: pd.DataFrame  # a row for each group in each of its steps
    group: Ints  # for each of those rows
    elapsed: Ints
    step: Ints
    since: Floats  # the share of the year that has passed when the fish enter the step, or are released in it

    @classmethod
    def follow(
        cls,
        calendar: Calendar,
        starts: pd.DataFrame,
        last_steps: Ints,
        *,
        plus_age: int | None = None,
        release_times: Floats | None = None,
    ) -> Self:
        first_steps = calendar.first_step(starts)
        lengths = last_steps - first_steps + 1
        group, elapsed = np.repeat(np.arange(len(starts)), lengths), count_up(lengths)
        step = first_steps[group] + elapsed
        steps = starts.iloc[group].reset_index(drop=True).assign(**calendar.labels(step))
        if "age" in starts:  # ages rise at the start of each year
            steps["age"] = ((starts.age - starts.year).to_numpy()[group] + steps.year).clip(upper=plus_age)
            starts = starts.assign(age=starts.age.clip(upper=plus_age))
        since = calendar.edges[step % calendar.per_year]
        if release_times is not None:
            since[elapsed == 0] = release_times
        return cls(calendar, starts.reset_index(drop=True), steps, group, elapsed, step, since)

    @classmethod
    def whole_years(cls, calendar: Calendar, count: int) -> Self:
        """So many groups, each followed through one year."""
        starts = pd.DataFrame({"year": np.zeros(count, np.int64)})
        return cls.follow(calendar, starts, calendar.last_step(starts))

    def __len__(self) -> int:
        return len(self.group)

    @property
    def until(self) -> Floats:
        """The share of the year that has passed when each step ends."""
        return self.calendar.edges[self.step % self.calendar.per_year + 1]

    @property
    def goes_on(self) -> Mask:
        """The rows that are not their group's last."""
        return np.append(self.elapsed[1:] > 0, False)

    def row(self, group: Ints, step: Ints) -> Ints:
        firsts = np.flatnonzero(self.elapsed == 0)[group]
        return np.asarray(firsts + step - self.step[firsts])

    @cached_property
    def earlier(self) -> Sparse:
        """For each row, marks its group's earlier steps."""
        return self._marks(self.elapsed, 1)

    @cached_property
    def year_ending(self) -> Sparse:
        """For each row that ends a year, marks its group's steps in that year."""
        return self._marks(np.minimum(self.elapsed + 1, self.calendar.per_year) * (self.until == 1), 0)

    def _marks(self, counts: Ints, skipped: int) -> Sparse:
        rows = np.repeat(np.arange(len(self)), counts)
        entries = np.ones(len(rows)), (rows, rows - skipped - count_up(counts))
        return sparse.csr_array(entries, shape=(len(self), len(self)))


def count_up(lengths: Ints) -> Ints:
    """0, 1, … up to each length in turn."""
    return np.asarray(np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths, lengths))

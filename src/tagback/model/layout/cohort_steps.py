"""Cohorts of fish, each followed through time steps. A cohort is any group that starts together, tagged or not."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from tagback.arrays import Floats, Ints, Mask, Sparse, count_up, preceding
from tagback.study.calendar import INSTANT, Calendar


@dataclass(frozen=True)
class CohortSteps:
    """A row is one step of one group; or a part of that step, where the rates change within it."""

    calendar: Calendar
    starts: pd.DataFrame  # a row for each group
    labels: pd.DataFrame  # each row's year, age and so on
    group: Ints
    elapsed: Ints  # steps since the group's start
    step: Ints
    since: Floats  # the share of the year that has passed when the row begins
    until: Floats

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
        """Each group from its start to its last step.

        A release time below 0 lies in an earlier year, and `elapsed` is 0 until the start's own step has passed.
        """
        own_steps = first_steps = calendar.first_step(starts)
        if release_times is not None:
            first_steps = np.minimum(own_steps, calendar.step_at(starts.year.to_numpy(float) + release_times))
        lengths = last_steps - first_steps + 1
        group = np.repeat(np.arange(len(starts)), lengths)
        position = count_up(lengths)
        step = first_steps[group] + position
        labels = starts.iloc[group].reset_index(drop=True).assign(**calendar.labels(step))
        if "age" in starts:  # ages rise at the start of each year
            labels["age"] = ((starts.age - starts.year).to_numpy()[group] + labels.year).clip(upper=plus_age)
            starts = starts.assign(age=starts.age.clip(upper=plus_age))
        period = step % calendar.per_year
        since, until = calendar.edges[period], calendar.edges[period + 1]
        if release_times is not None:
            since[position == 0] = release_times + (starts.year.to_numpy(np.int64) - first_steps // calendar.per_year)
        elapsed = np.maximum(step - own_steps[group], 0)
        return cls(calendar, starts.reset_index(drop=True), labels, group, elapsed, step, since, until)

    @classmethod
    def whole_years(cls, calendar: Calendar, count: int) -> Self:
        """So many groups, each followed through one year."""
        starts = pd.DataFrame({"year": np.zeros(count, np.int64)})
        return cls.follow(calendar, starts, calendar.last_step(starts))

    def cut(self, times: Iterable[Floats]) -> Self:
        """With each row cut in two wherever one of these times lies inside it. Each has a time for every row."""
        rows, beginnings = [np.arange(len(self))], [self.since]
        for time in times:
            share = time - self.year
            inside = np.flatnonzero((share > self.since + INSTANT) & (share < self.until - INSTANT))
            rows.append(inside)
            beginnings.append(share[inside])
        row, since = np.concatenate(rows), np.concatenate(beginnings)
        if len(row) == len(self):
            return self
        order = np.lexsort([since, row])
        row, since = row[order], since[order]
        distinct = (np.diff(row, prepend=-1) > 0) | (np.diff(since, prepend=-1) > INSTANT)
        row, since = row[distinct], since[distinct]
        is_last_part = np.diff(row, append=len(self)) > 0
        return self._take(row, since, np.where(is_last_part, self.until[row], np.roll(since, -1)))

    def ending(self, ends: Floats) -> Self:
        """With each group followed no further than its own time."""
        until = np.clip(ends[self.group] - self.year, self.since, self.until)
        kept = np.flatnonzero((until > self.since + INSTANT) | self.is_first)
        return self._take(kept, self.since[kept], np.where(until > self.until - INSTANT, self.until, until)[kept])

    def after(self, times: Floats) -> tuple[Self, Ints]:
        """With each group followed only from its own time, at which it must be cut; and the rows that are kept."""
        kept = np.flatnonzero((self.year + self.until > times[self.group] + INSTANT) | ~self.goes_on)
        return self._take(kept, self.since[kept], self.until[kept]), kept

    def __len__(self) -> int:
        return len(self.group)

    @cached_property
    def year(self) -> Ints:
        return self.step // self.calendar.per_year

    @cached_property
    def is_first(self) -> Mask:
        return np.diff(self.group, prepend=-1) > 0

    @property
    def goes_on(self) -> Mask:
        """The rows that are not their group's last."""
        return np.append(~self.is_first[1:], False)

    @property
    def begins_its_step(self) -> Mask:
        return np.asarray(self.since < self.calendar.edges[self.step % self.calendar.per_year] + INSTANT)

    @property
    def ends_its_step(self) -> Mask:
        return np.asarray(self.until > self.calendar.edges[self.step % self.calendar.per_year + 1] - INSTANT)

    @cached_property
    def began(self) -> Floats:
        """For each row, when its group was first followed: a year, plus the share of it that had passed."""
        return np.asarray((self.year + self.since)[self.is_first][self.group])

    @property
    def middle(self) -> Floats:
        return np.asarray(self.year + (self.since + self.until) / 2)

    def row(self, group: Ints, step: Ints) -> Ints:
        """The row of each of these groups in its step. The steps must not have been cut."""
        firsts = np.flatnonzero(self.is_first)[group]
        return np.asarray(firsts + step - self.step[firsts])

    @cached_property
    def position(self) -> Ints:
        """How many rows of its group come before each row."""
        return count_up(np.bincount(self.group))

    @cached_property
    def year_ending(self) -> Sparse:
        """A matrix whose row i, if it ends a year, marks its group's rows in that year."""
        begins_a_year = self.is_first | (np.diff(self.year, prepend=0) > 0)
        rows_so_far = count_up(np.bincount(np.cumsum(begins_a_year))) + 1
        return preceding(np.where(self.until > 1 - INSTANT, rows_so_far, 0), and_itself=True)

    def _take(self, rows: Ints, since: Floats, until: Floats) -> Self:
        labels = self.labels.take(rows).reset_index(drop=True)
        group, elapsed, step = self.group[rows], self.elapsed[rows], self.step[rows]
        return replace(self, labels=labels, group=group, elapsed=elapsed, step=step, since=since, until=until)

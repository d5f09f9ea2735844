"""Who is followed through which steps, and in which cell each step's returns are counted."""

from copy import copy

import numpy as np
import pandas as pd

from tagback.arrays import Floats, Ints, Mask
from tagback.calculus import Expr
from tagback.model import lengths
from tagback.model.cells import Cells, refuse_too_many
from tagback.model.cohorts import Cohorts
from tagback.model.dates import breaks_in, few_dates
from tagback.model.lives import Lives
from tagback.model.where import stack
from tagback.study.calendar import DAY, snapped
from tagback.study.data import Data
from tagback.study.growth import LENGTH
from tagback.study.settings import Settings


class Layout:
    """Each date of each row of the releases is a group of `tagged` fish. The DataFrames are tables of places."""

    def __init__(self, data: Data, settings: Settings) -> None:
        self.data, self._settings = data, settings
        self.cells = cells = Cells(data)
        # With min_days, a release time is when the fish enter the study. Brownie's form cannot look further back.
        self.years_before_entry = data.span.min_days * DAY if settings.type == "rates" else 0.0
        self._growing = lengths.Growing.of(data.growth, settings) if data.growth else None
        row, share, times = self._groups()
        steps = cells.last_steps - data.span.calendar.first_step(cells.rows) + 1
        refuse_too_many(data, steps[row], len(cells.kinds))
        self.tagged = tagged = self.lives_of(row, times, cells.last_steps[row])
        refuse_too_many(data, np.bincount(tagged.group), len(cells.kinds))

        release, released = cells.release_of_row[row], data.releases.frame.released.to_numpy()[cells.used]
        self.share_of_release: Floats = share * released[row] / cells.released[release]
        self.release_of_group, self.row_of_step = release, cells.used[row][tagged.group]
        self.years_at_liberty: Floats = tagged.middle - tagged.began
        self.before_entry: Mask = self.years_at_liberty < self.years_before_entry
        step = np.maximum(tagged.step, tagged.calendar.first_step(tagged.starts)[tagged.group])
        self.cell_of_step = cells.lives.row(release[tagged.group], cells.counted_step(step))

        names = np.array(cells.names, object)
        self.releases = self._where_released(self._with_words(cells.lives.starts, release=names))
        self.tagging = self._where_released(self._with_words(tagged.starts, release=names[release]))
        self.counted_steps = self._with_words(
            cells.lives.steps, elapsed=cells.lives.elapsed, release=names[cells.lives.group]
        )
        days = settings.mixing.days[self.row_of_step]
        new = np.where(days > 0, self.years_at_liberty < days * DAY, tagged.elapsed == 0)
        self.tagged_steps = self._with_words(
            self._labels(), new=new, elapsed=tagged.elapsed, release=names[release][tagged.group]
        ).assign(_step=np.arange(len(tagged)))

        self.cohorts = Cohorts(data, data.catch.frame, cells.rows, self._as_they_grow) if data.catch else None
        untagged = [self.cohorts.lives.steps.assign(new=False, _of="untagged")] if self.cohorts else []
        if data.growth:
            self.tagging[LENGTH] = lengths.at_times(data.growth, tagged, tagged.began)[tagged.is_first]
            self.tagged_steps[LENGTH] = lengths.at_times(data.growth, tagged, tagged.middle)
            if self.cohorts:
                untagged[0][LENGTH] = lengths.at_times(data.growth, self.cohorts.lives, self.cohorts.lives.middle)
        self.steps = stack([self.tagged_steps, *untagged])
        self._take(settings)

    def under(self, settings: Settings) -> "Layout":
        """For another model of the same data. If that is timed alike, the two share their tables."""
        if self._timing(settings) != self._timing(self._settings):
            return Layout(self.data, settings)
        other = copy(self)
        other.cells = copy(self.cells)
        other._take(settings)
        return other

    def lives_of(self, rows: Ints, times: Floats, last_steps: Ints) -> Lives:
        """Of fish from these of the cells' rows, with these release times. A step is cut where their rates change."""
        cells, span = self.cells, self.data.span
        starts = cells.rows.iloc[rows]
        lives = Lives.follow(
            span.calendar, starts, last_steps, plus_age=span.plus_age, release_times=times - self.years_before_entry
        )
        if span.last_time or span.max_days:
            lives = lives.ending(np.minimum(span.end, starts.year.to_numpy(float) + times + span.longest))
        mixing = self._settings.mixing.days[cells.used[rows]][lives.group] * DAY
        for_all = [self.years_before_entry, *(days * DAY for days in self._settings.days_told_apart)]
        changes = [lives.began + mixing, *(lives.began + delay for delay in for_all)]
        return self._as_they_grow(lives.cut(changes))

    def stages_passed(self, lives: Lives, release_rows: Ints) -> Ints:
        """For each row, how many of these its fish are past: their entry, their days of mixing, and each size limit."""
        at_liberty, mixing = lives.middle - lives.began, self._settings.mixing.days[release_rows] * DAY
        passed = (at_liberty > self.years_before_entry).astype(np.int64) + (at_liberty > mixing)
        if growing := self._growing:
            passed += np.searchsorted(growing.limits, lengths.at_times(growing.growth, lives, lives.middle), "right")
        return np.asarray(passed)

    @property
    def cells_in_mixing(self) -> Mask:
        """For each step of each release, whether any of its fish have yet to mix."""
        return np.bincount(self.cell_of_step, self.in_mixing & ~self.before_entry, len(self.cells.lives)) > 0

    @property
    def just_mixed(self) -> Mask:
        """The first step, or what is left of it, in which each group of tagged fish is taken as mixed."""
        tagged, mixed = self.tagged, ~self.in_mixing & ~self.before_entry
        first_steps = np.full(len(tagged.starts), np.inf)
        np.minimum.at(first_steps, tagged.group[mixed], tagged.step[mixed])
        return np.asarray(mixed & (tagged.step == first_steps[tagged.group]))

    def pooled(self, probability: Expr) -> Expr:
        """From each group's steps to its release's cells."""
        share = self.share_of_release[self.tagged.group] * ~self.before_entry
        return (probability * share).sum_by(self.cell_of_step, len(self.cells.lives))

    def _timing(self, settings: Settings) -> tuple[object, ...]:
        """All that the lives depend on."""
        growing = lengths.Growing.of(self.data.growth, settings) if self.data.growth else None
        days = settings.mixing.days.tolist(), settings.days_told_apart
        as_fish_grow = (growing.limits, growing.smoothly) if growing else None
        return settings.seasons, settings.tagged_before_the_pulse, days, as_fish_grow

    def _take(self, settings: Settings) -> None:
        self.in_mixing = settings.mixing.covers(self.row_of_step, self.tagged.elapsed, self.years_at_liberty)
        self.shown = None
        if self.data.growth:
            every = np.concatenate([self.steps[LENGTH], self.tagging[LENGTH]])
            self.shown = lengths.Shown.among(every, settings.parameters.values())

    def _groups(self) -> tuple[Ints, Floats, Floats]:
        """Each group's row of the cells' releases, its share of that row's fish, and its release time."""
        span, settings, used = self.data.span, self._settings, self.cells.used
        seasons = np.array([season.start for season in settings.seasons])
        edges = np.concatenate([seasons, span.calendar.edges[:-1], [span.last_time or 0]])
        days, breaks = settings.mixing.days[used], {}
        for mixing in np.unique(days):
            delays = np.append(
                np.append(settings.days_told_apart, mixing) * DAY - self.years_before_entry, span.longest
            )
            breaks[mixing] = np.union1d(seasons, breaks_in(edges, delays[(delays > 0) & (delays < np.inf)]))
        groups = []
        for dates, mixing in zip(self.data.releases.frame["_dates"].iloc[used], days, strict=True):
            if len(seasons) > 1:
                dates = dates._replace(time=snapped(dates.time, seasons[seasons < 1]))
            groups.append(few_dates(dates, breaks[mixing]))
        row = np.repeat(np.arange(len(groups)), [len(share) for share, _ in groups])
        share, times = np.concatenate(groups, axis=1)
        return row, share, np.zeros(len(times)) if settings.tagged_before_the_pulse else times

    def _as_they_grow(self, lives: Lives) -> Lives:
        return self._growing.cut(lives, self._settings.seasons) if self._growing else lives

    def _labels(self) -> pd.DataFrame:
        """Fish that have yet to enter take their rates of entry, in a step or at an age in which none is counted."""
        tagged, steps = self.tagged, self.tagged.steps
        if not self.before_entry.any():
            return steps
        when = [name for name in (*tagged.calendar.columns, "age") if name in steps]
        times = pd.MultiIndex.from_frame(steps[when])
        uncounted = ~times.isin(times[~self.before_entry])
        at_entry = tagged.starts[when].take(tagged.group).reset_index(drop=True)
        return steps.assign(**{name: steps[name].mask(uncounted, at_entry[name]) for name in when})

    def _where_released(self, places: pd.DataFrame) -> pd.DataFrame:
        return places.assign(area=places.release_area) if self.data.areas.named and "release_area" in places else places

    def _with_words(self, places: pd.DataFrame, **words: np.ndarray) -> pd.DataFrame:
        """Formulas can use these words too, unless the user has a column of that name."""
        own = [*self.data.groups, *(self.data.covariates.frame.columns if self.data.covariates else [])]
        return places.assign(
            _of="tagged", **{word: it for word, it in words.items() if word == "new" or word not in own}
        )

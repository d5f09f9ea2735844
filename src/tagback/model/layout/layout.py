"""Who is followed through which steps, and in which cell each step's returns are counted."""

from copy import copy

import numpy as np
import pandas as pd

from tagback.arrays import Floats, Ints, Mask
from tagback.autodiff import Expr
from tagback.model.layout import lengths
from tagback.model.layout.cells import ReturnCells
from tagback.model.layout.cohort_steps import CohortSteps
from tagback.model.layout.release_dates import breaks_in, few_dates
from tagback.model.layout.untagged import UntaggedCohorts
from tagback.model.parameters.design_rows import stack
from tagback.model.size import refuse_too_many_cells
from tagback.study.calendar import DAY, snapped
from tagback.study.data import Data
from tagback.study.growth import LENGTH
from tagback.study.settings import Settings


class Layout:
    """Each date of each row of the releases is a group of `tagged` fish, and the catch has its `cohorts`.

    The DataFrames are design rows, at which the equations ask for parameters: one for each of the `releases`, for each
    group at its `tagging`, for each of the `counted_steps` of the cells, and for each of the `tagged_steps`. `steps`
    has the last of these, and then those of the untagged cohorts.
    """

    def __init__(self, data: Data, settings: Settings) -> None:
        self.data, self._settings = data, settings
        self.cells = cells = ReturnCells(data)
        # With min_days, a release time is when the fish enter the study. Brownie's form cannot look further back.
        self.years_before_entry = data.span.min_days * DAY if settings.type == "rates" else 0.0
        self._growth_cuts = lengths.GrowthCuts.of(data.growth, settings) if data.growth else None

        row, share_of_row, times = self._groups()
        steps_followed = cells.steps_followed[row]
        refuse_too_many_cells(data, steps_followed, steps_followed, len(cells.kinds))
        self.tagged = tagged = self.follow(row, times, cells.last_steps[row])
        refuse_too_many_cells(data, steps_followed, np.bincount(tagged.group), len(cells.kinds))

        # For each group
        self.release_of_group = release = cells.release_of_row[row]
        fish_in_row = data.releases.frame.released.to_numpy()[cells.used]
        self.share_of_release: Floats = share_of_row * fish_in_row[row] / cells.released[release]
        # For each of their steps
        self.row_of_step = cells.used[row][tagged.group]  # in the table of releases
        self.years_at_liberty: Floats = tagged.middle - tagged.began
        self.before_entry: Mask = self.years_at_liberty < self.years_before_entry
        step = np.maximum(tagged.step, tagged.calendar.first_step(tagged.starts)[tagged.group])
        self.cell_of_step = cells.steps.row(release[tagged.group], cells.counted_step(step))

        names = np.array(cells.names, object)
        self.releases = self._in_release_area(self._with_columns(cells.steps.starts, release=names))
        self.tagging = self._in_release_area(self._with_columns(tagged.starts, release=names[release]))
        self.counted_steps = self._with_columns(
            cells.steps.labels, elapsed=cells.steps.elapsed, release=names[cells.steps.group]
        )
        days_of_mixing = settings.mixing.days[self.row_of_step]
        new = np.where(days_of_mixing > 0, self.years_at_liberty < days_of_mixing * DAY, tagged.elapsed == 0)
        self.tagged_steps = self._with_columns(
            self._labels_of_tagged(), new=new, elapsed=tagged.elapsed, release=names[release][tagged.group]
        ).assign(_step=np.arange(len(tagged)))
        if data.growth:
            self.tagging[LENGTH] = lengths.at_times(data.growth, tagged, tagged.began)[tagged.is_first]
            self.tagged_steps[LENGTH] = lengths.at_times(data.growth, tagged, tagged.middle)

        self.cohorts = UntaggedCohorts(data, data.catch.frame, cells.rows, self._cut_by_growth) if data.catch else None
        untagged_steps = [self._rows_of_untagged(self.cohorts.steps)] if self.cohorts else []
        self.steps = stack([self.tagged_steps, *untagged_steps])
        self._apply(settings)

    def under(self, settings: Settings) -> "Layout":
        """The layout of another model of the same data. If that is timed alike, the two share their tables."""
        if self._timing(settings) != self._timing(self._settings):
            return Layout(self.data, settings)
        other = copy(self)
        other._apply(settings)
        return other

    def with_returns(self, returned: Floats) -> "Layout":
        """With other counts in the cells, such as those that a design expects."""
        other = copy(self)
        other.cells = copy(self.cells)
        other.cells.returned = returned
        return other

    def follow(self, rows: Ints, times: Floats, last_steps: Ints) -> CohortSteps:
        """The steps of fish from these of the cells' rows, with these release times, cut where their rates change."""
        cells, span = self.cells, self.data.span
        starts = cells.rows.iloc[rows]
        steps = CohortSteps.follow(
            span.calendar, starts, last_steps, plus_age=span.plus_age, release_times=times - self.years_before_entry
        )
        if span.last_time or span.max_days:
            steps = steps.ending(np.minimum(span.end, starts.year.to_numpy(float) + times + span.longest))
        years_of_mixing = self._settings.mixing.days[cells.used[rows]][steps.group] * DAY
        common_delays = [self.years_before_entry, *(days * DAY for days in self._settings.days_told_apart)]
        changes = [steps.began + years_of_mixing, *(steps.began + delay for delay in common_delays)]
        return self._cut_by_growth(steps.cut(changes))

    def stages_passed(self, steps: CohortSteps, release_rows: Ints) -> Ints:
        """For each row, how many of these its fish are past: their entry, their days of mixing, and each size limit."""
        at_liberty = steps.middle - steps.began
        years_of_mixing = self._settings.mixing.days[release_rows] * DAY
        passed = (at_liberty > self.years_before_entry).astype(np.int64) + (at_liberty > years_of_mixing)
        if cuts := self._growth_cuts:
            passed += np.searchsorted(cuts.size_limits, lengths.at_times(cuts.growth, steps, steps.middle), "right")
        return np.asarray(passed)

    @property
    def cells_in_mixing(self) -> Mask:
        """For each step of each release, whether any of its fish have yet to mix."""
        return np.bincount(self.cell_of_step, self.in_mixing & ~self.before_entry, len(self.cells.steps)) > 0

    @property
    def just_mixed(self) -> Mask:
        """The first step, or what is left of it, in which each group of tagged fish is taken as mixed."""
        tagged = self.tagged
        mixed = ~self.in_mixing & ~self.before_entry
        first_steps = np.full(len(tagged.starts), np.inf)
        np.minimum.at(first_steps, tagged.group[mixed], tagged.step[mixed])
        return np.asarray(mixed & (tagged.step == first_steps[tagged.group]))

    def pooled(self, probability: Expr) -> Expr:
        """From a probability in each step of each group to that in each step of each release."""
        share = self.share_of_release[self.tagged.group] * ~self.before_entry
        return (probability * share).sum_by(self.cell_of_step, len(self.cells.steps))

    def _timing(self, settings: Settings) -> tuple[object, ...]:
        """All the settings that the steps depend on."""
        cuts = lengths.GrowthCuts.of(self.data.growth, settings) if self.data.growth else None
        days = settings.mixing.days.tolist(), settings.days_told_apart
        as_fish_grow = (cuts.size_limits, cuts.smooth) if cuts else None
        return settings.seasons, settings.tagged_before_the_pulse, days, as_fish_grow

    def _apply(self, settings: Settings) -> None:
        """Set what may differ between two models that are timed alike."""
        self.in_mixing = settings.mixing.covers(self.row_of_step, self.tagged.elapsed, self.years_at_liberty)
        self.length_grid = None
        if self.data.growth:
            every_length = np.concatenate([self.steps[LENGTH], self.tagging[LENGTH]])
            self.length_grid = lengths.LengthGrid.among(every_length, settings.parameters.values())

    def _groups(self) -> tuple[Ints, Floats, Floats]:
        """Each group's row of the cells' releases, its share of that row's fish, and its release time."""
        span, settings, used = self.data.span, self._settings, self.cells.used
        season_starts = np.array([season.start for season in settings.seasons])
        edges = np.concatenate([season_starts, span.calendar.edges[:-1], [span.last_time or 0]])
        days_of_mixing = settings.mixing.days[used]
        breaks = {}
        for days in np.unique(days_of_mixing):
            delays = np.append(np.append(settings.days_told_apart, days) * DAY - self.years_before_entry, span.longest)
            breaks[days] = np.union1d(season_starts, breaks_in(edges, delays[(delays > 0) & (delays < np.inf)]))
        groups = []
        for dates, days in zip(self.data.releases.frame["_dates"].iloc[used], days_of_mixing, strict=True):
            if len(season_starts) > 1:
                dates = dates._replace(time=snapped(dates.time, season_starts[season_starts < 1]))
            groups.append(few_dates(dates, breaks[days]))
        row = np.repeat(np.arange(len(groups)), [len(share) for share, _ in groups])
        share, times = np.concatenate(groups, axis=1)
        return row, share, np.zeros(len(times)) if settings.tagged_before_the_pulse else times

    def _cut_by_growth(self, steps: CohortSteps) -> CohortSteps:
        return self._growth_cuts.cut(steps, self._settings.seasons) if self._growth_cuts else steps

    def _labels_of_tagged(self) -> pd.DataFrame:
        """Before entry, a step or an age in which no fish is counted has no rates. It is labelled as that of entry."""
        tagged, labels = self.tagged, self.tagged.labels
        if not self.before_entry.any():
            return labels
        when = [name for name in (*tagged.calendar.columns, "age") if name in labels]
        times = pd.MultiIndex.from_frame(labels[when])
        uncounted = ~times.isin(times[~self.before_entry])
        at_entry = tagged.starts[when].take(tagged.group).reset_index(drop=True)
        return labels.assign(**{name: labels[name].mask(uncounted, at_entry[name]) for name in when})

    def _rows_of_untagged(self, steps: CohortSteps) -> pd.DataFrame:
        rows = steps.labels.assign(new=False, _of="untagged")
        if self.data.growth:
            rows[LENGTH] = lengths.at_times(self.data.growth, steps, steps.middle)
        return rows

    def _in_release_area(self, rows: pd.DataFrame) -> pd.DataFrame:
        return rows.assign(area=rows.release_area) if self.data.areas.named and "release_area" in rows else rows

    def _with_columns(self, rows: pd.DataFrame, **columns: np.ndarray) -> pd.DataFrame:
        """Rows of tagged fish, with further columns for formulas. A user's column of the same name goes first."""
        users_own = [*self.data.groups, *(self.data.covariates.frame.columns if self.data.covariates else [])]
        added = {name: column for name, column in columns.items() if name == "new" or name not in users_own}
        return rows.assign(_of="tagged", **added)

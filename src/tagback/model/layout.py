"""Who is followed through which steps, and in which cell each step's returns are counted."""

from copy import copy

import numpy as np
import pandas as pd

from tagback.arrays import Floats, Mask
from tagback.calculus import Expr
from tagback.model import lengths
from tagback.model.cells import Cells, refuse_too_many
from tagback.model.cohorts import Cohorts
from tagback.model.dates import few_dates
from tagback.model.lives import Lives
from tagback.model.where import stack
from tagback.study.data import Data
from tagback.study.growth import LENGTH
from tagback.study.settings import Settings


class Layout:
    """Each date of each row of the releases is a group of `tagged` fish. The DataFrames are tables of places."""

    def __init__(self, data: Data, settings: Settings) -> None:
        self.data, span = data, data.span
        self.cells = cells = Cells(data)
        frame = data.releases.frame.iloc[cells.used]
        dates = [few_dates(it, settings.seasons) for it in frame["_dates"]]
        row = np.repeat(np.arange(len(dates)), [len(share) for share, _ in dates])
        share, times = np.concatenate(dates, axis=1)
        starts, last_steps = cells.rows.iloc[row], cells.last_steps[row]
        refuse_too_many(data, last_steps - span.calendar.first_step(starts) + 1, len(cells.kinds))
        times = times * (not settings.tagged_before_the_pulse)
        self.tagged = tagged = Lives.follow(
            span.calendar, starts, last_steps, plus_age=span.plus_age, release_times=times
        )

        release = cells.release_of_row[row]
        self._share: Floats = (share * frame.released.to_numpy()[row] / cells.released[release])[tagged.group]
        self.cell_of_step = cells.lives.row(release[tagged.group], cells.counted_step(tagged.step))
        self._row_of_step = cells.used[row][tagged.group]

        names = np.array(cells.names, object)
        self.releases = self._where_released(self._with_words(cells.lives.starts, release=names))
        self.tagging = self._where_released(self._with_words(tagged.starts, release=names[release]))
        self.counted_steps = self._with_words(
            cells.lives.steps, elapsed=cells.lives.elapsed, release=names[cells.lives.group]
        )
        self.tagged_steps = self._with_words(
            tagged.steps, new=tagged.elapsed == 0, elapsed=tagged.elapsed, release=names[release][tagged.group]
        ).assign(_row=self._row_of_step, _elapsed=tagged.elapsed)

        self.cohorts = Cohorts(data, data.catch.frame, cells.rows) if data.catch else None
        untagged = [self.cohorts.lives.steps.assign(new=False, _of="untagged")] if self.cohorts else []
        if data.growth:
            self.tagging[LENGTH] = lengths.at_the_start(data.growth, tagged)
            self.tagged_steps[LENGTH] = lengths.in_each_step(data.growth, tagged)
            if self.cohorts:
                untagged[0][LENGTH] = lengths.in_each_step(data.growth, self.cohorts.lives)
        self.steps = stack([self.tagged_steps, *untagged])
        self._timing = settings.seasons, settings.tagged_before_the_pulse
        self._take(settings)

    def under(self, settings: Settings) -> "Layout":
        """For another model of the same data. If that is timed alike, the two share their tables."""
        if (settings.seasons, settings.tagged_before_the_pulse) != self._timing:
            return Layout(self.data, settings)
        other = copy(self)
        other.cells = copy(self.cells)
        other._take(settings)
        return other

    def _take(self, settings: Settings) -> None:
        self.in_mixing: Mask = self.tagged.elapsed < settings.mixing[self._row_of_step]
        self.shown = None
        if self.data.growth:
            every = np.concatenate([self.steps[LENGTH], self.tagging[LENGTH]])
            self.shown = lengths.Shown.among(every, settings.parameters.values())

    @property
    def cells_in_mixing(self) -> Mask:
        """For each step of each release, whether any of its fish have yet to mix."""
        return np.bincount(self.cell_of_step, self.in_mixing) > 0

    def pooled(self, probability: Expr) -> Expr:
        """From each group's steps to its release's cells."""
        return (probability * self._share).sum_by(self.cell_of_step, len(self.cells.lives))

    def _where_released(self, places: pd.DataFrame) -> pd.DataFrame:
        return places.assign(area=places.release_area) if self.data.areas.named and "release_area" in places else places

    def _with_words(self, places: pd.DataFrame, **words: np.ndarray) -> pd.DataFrame:
        """Formulas can use these words too, unless the user has a column of that name."""
        own = [*self.data.groups, *(self.data.covariates.frame.columns if self.data.covariates else [])]
        return places.assign(
            _of="tagged", **{word: it for word, it in words.items() if word == "new" or word not in own}
        )

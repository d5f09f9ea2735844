"""How much of each kind of data a programme collects, as the terms of a recorded model must be told it."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from tagback.arrays import Floats
from tagback.design.file.programme import Programme
from tagback.model.model import Model
from tagback.model.terms.catch import NormalCatch
from tagback.model.terms.outside import BetaEstimates, Planted


class Sizes:
    """Each part of a `row` of the programme's releases is a `share` of it, and belongs to one `release` of a model."""

    def __init__(self, programme: Programme, tables: Mapping[str, pd.DataFrame], true: Model) -> None:
        self._terms, self._counts = len(true.terms), programme.releases.counts
        self.tables = {
            name: it.assign(cohort=it.year - it.age) if {"year", "age"} <= set(it.columns) else it
            for name, it in tables.items()
        }
        # A row is split if its dates lie in several periods, and rows that differ only in their dates are pooled.
        cells, parts = true.layout.cells, true.data.releases.frame.iloc[true.layout.cells.used]
        self.row, self.release = np.unique(parts.index, return_inverse=True)[1], cells.release_of_row
        self.share: Floats = parts.released.to_numpy() / self._counts[self._counts > 0][self.row]
        self.is_pooled = len(parts) > len(cells.released)

    def keeps_pools(self, programme: Programme) -> bool:
        return not self.is_pooled or np.array_equal(programme.releases.counts, self._counts)

    def of_releases(self, fish: Floats) -> Floats:
        """From the rows that have fish to the models' releases."""
        return np.bincount(self.release, self.share * fish[self.row]).astype(float)

    def of_rows(self, per_fish: Floats) -> Floats:
        """From something for each fish of a release to the same for each row that has fish."""
        return np.bincount(self.row, self.share * per_fish[self.release]).astype(float)

    def give(self, programme: Programme, models: Iterable[Model]) -> None:
        counts, tables, values = programme.releases.counts, self.tables, programme.values
        released = self.of_releases(counts[counts > 0])
        cv = programme.catch_cv(tables["catch"]) if "catch" in tables else counts[:0]
        planted = values["planted"].find(tables["planted"]).round() if "planted" in tables else counts[:0]
        se = values["reporting_se"].find(tables["reporting"]) if "reporting" in tables else counts[:0]
        for model in models:
            model.returns.N = released
            for term in model.terms[: self._terms]:
                if isinstance(term, NormalCatch):
                    term.cv = cv
                elif isinstance(term, Planted):
                    term.trials = planted
                elif isinstance(term, BetaEstimates):
                    term.se = se

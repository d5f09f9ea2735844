"""A programme's sample sizes and errors, as the inputs of a recorded model."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from tagback.arrays import Floats
from tagback.autodiff import Inputs
from tagback.design.file.programme import Programme
from tagback.model.layout.cells import ReturnCells
from tagback.model.likelihood.catch import CATCH_CV
from tagback.model.likelihood.component import trials_of
from tagback.model.likelihood.conditioned import TOTALS
from tagback.model.likelihood.side_experiments import REPORTING_SE
from tagback.model.likelihood.tag_returns import RELEASED

PLANTED = trials_of("planted")
SIZE_INPUTS = (RELEASED, TOTALS, CATCH_CV, PLANTED, REPORTING_SE)


class SampleSizes:
    """Turns a programme's sample sizes into a model's inputs.

    A row of the programme's releases is split if its dates lie in several periods, and rows that differ only in
    their dates are pooled. So each part is a `share` of one `row`, and belongs to one `release` of a model.
    """

    def __init__(self, programme: Programme, tables: Mapping[str, pd.DataFrame], cells: ReturnCells) -> None:
        self._counts = counts = programme.releases.counts
        self.tables = {
            name: table.assign(cohort=table.year - table.age) if {"year", "age"} <= set(table.columns) else table
            for name, table in tables.items()
        }
        parts = cells.data.releases.frame.iloc[cells.used]
        self.row = np.unique(parts.index, return_inverse=True)[1]
        self.release = cells.release_of_row
        self.share: Floats = parts.released.to_numpy() / counts[counts > 0][self.row]
        self._is_pooled = len(parts) > len(cells.released)

    def keeps_pools(self, programme: Programme) -> bool:
        """Whether each pooled release has the same make-up in another programme."""
        return not self._is_pooled or np.array_equal(programme.releases.counts, self._counts)

    def per_row(self, per_fish: Floats) -> Floats:
        """Values per fish of each of the model's releases, averaged for each of the programme's rows that has fish."""
        return np.bincount(self.row, self.share * per_fish[self.release]).astype(float)

    def inputs(self, programme: Programme) -> Inputs:
        counts, tables = programme.releases.counts, self.tables
        inputs = {RELEASED: np.bincount(self.release, self.share * counts[counts > 0][self.row]).astype(float)}
        if "catch" in tables:
            inputs[CATCH_CV] = programme.catch_cv(tables["catch"])
        if "planted" in tables:
            inputs[PLANTED] = programme.values["planted"].find(tables["planted"]).round()
        if "reporting" in tables:
            inputs[REPORTING_SE] = programme.values["reporting_se"].find(tables["reporting"])
        return inputs

"""All that is known of one scenario in the end."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tagback.arrays import Floats
from tagback.design.evaluation.preview import Preview
from tagback.design.evaluation.tally import STATISTICS, Tally
from tagback.design.file.plan import Plan


@dataclass(frozen=True)
class Outcome:
    plan: Plan
    preview: Preview
    tally: Tally | None  # none in the instant mode
    kept: Floats | None = None  # as in a batch, for all the replicates

    @cached_property
    def statistics(self) -> dict[str, Floats]:
        """Each row's truth, statistics and instant CV."""
        truth, mean, sd = self.preview.truth, self.preview.mean, self.preview.sd
        with np.errstate(all="ignore"):
            cv = sd / np.abs(mean)
            bias = np.where(np.abs(mean - truth) < 1e-9 * np.abs(truth), 0, mean - truth)
        found: dict[str, Any] = {"mean": mean, "sd": sd, "cv": cv, "bias": bias, "rmse": np.hypot(sd, bias)}
        if self.tally:
            found = self.tally.statistics(self.preview.aim.centre, truth)
        columns = {name: np.zeros(len(truth)) + found.get(name, np.nan) for name in STATISTICS}
        return {"truth": truth, **columns, "instant_cv": cv}

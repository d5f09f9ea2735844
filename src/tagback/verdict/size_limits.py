"""What variation in growth could do to rates that change at a size limit."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from tagback.inference.alternative import changes_with
from tagback.inference.estimator import ROUNDS_OF_A_SEARCH
from tagback.inference.fitted import Fit
from tagback.model.lengths import block_starts
from tagback.study.data import Data
from tagback.study.growth import Growth
from tagback.verdict.finding import Finding
from tagback.verdict.remedy import moves

CV = 0.25  # of the rate of growth among fish
WORTH_SAYING, MISLEADS = (0.01, 0.05), (0.15, 2)  # as a share of an estimate, and in its standard errors
MOST_WORK = 2  # for a refit that no fault has called for


def about_size_limits(fit: Fit) -> Iterator[Finding]:
    data, rates = fit.model.data, [it.setting for name, it in fit.model.parameters.items() if name.startswith("F")]
    if not fit.converged or not data.growth or len(block_starts(rates)) < 2:
        return
    message = (
        "All the fish of a length are taken to cross a size limit on the same day. Real ones grow at different rates, "
        "which makes the rates on either side look too alike."
    )
    affordable = ROUNDS_OF_A_SEARCH * fit.estimator.step_cost < MOST_WORK
    changes = changes_with(fit, {}, _with_varied_growth(data, data.growth)) if affordable else None
    step = "Trust the lower rate least. Leaving out fish that were tagged just below a limit lessens the error."
    if changes is None or changes.lost:
        yield Finding("growth", "note", message, step)
        return
    effect = moves(changes, WORTH_SAYING) or "no key estimate moves by 1%"
    message += f" If growth varies among fish with a CV of {CV:.0%}, {effect}."
    yield Finding("growth", "note" if changes.beyond(*MISLEADS).empty else "warning", message, step)


def _with_varied_growth(data: Data, growth: Growth) -> Data:
    """Half of each release grows faster by the CV, and half slower. The returns do not tell the halves apart."""
    paces = {"": 1, "slow": 1 - CV, "fast": 1 + CV}  # untagged fish have no label
    curves = {(*key, label): it.faster(pace) for key, it in growth.curves.items() for label, pace in paces.items()}
    rows = data.releases.frame.take(np.arange(len(data.releases.frame)).repeat(2))
    halves = rows.assign(released=rows.released / 2, _pace=pd.array(["slow", "fast"] * (len(rows) // 2)))
    growth = replace(growth, keys=[*growth.keys, "_pace"], curves=curves)
    return replace(data, releases=data.releases.with_frame(halves), growth=growth)

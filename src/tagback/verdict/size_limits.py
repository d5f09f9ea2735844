"""A finding on how variation in growth could bias the rates of fishing on either side of a size limit."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from tagback.inference.diagnostics.alternative import changes_with
from tagback.inference.fit import Fit
from tagback.inference.fitting.estimator import ROUNDS_OF_A_SEARCH
from tagback.model.layout.lengths import block_starts
from tagback.study.data import Data
from tagback.study.growth import Growth
from tagback.verdict.finding import Finding
from tagback.verdict.remedy import describe_changes

GROWTH_CV = 0.25  # of the rate of growth among fish
# How far an estimate must move: both by this share of itself, and by this many standard errors.
CHANGE_TO_MENTION = (0.01, 0.05)
CHANGE_TO_WARN_OF = (0.15, 2)
MOST_WORK = 2  # the compute budget of the refit, which is small because no test has found a fault


def about_size_limits(fit: Fit) -> Iterator[Finding]:
    data = fit.model.data
    fishing_settings = [parameter.setting for name, parameter in fit.model.parameters.items() if name.startswith("F")]
    if not fit.converged or not data.growth or len(block_starts(fishing_settings)) < 2:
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
    effect = describe_changes(changes, CHANGE_TO_MENTION) or "no key estimate moves by 1%"
    message += f" If growth varies among fish with a CV of {GROWTH_CV:.0%}, {effect}."
    yield Finding("growth", "note" if changes.beyond(*CHANGE_TO_WARN_OF).empty else "warning", message, step)


def _with_varied_growth(data: Data, growth: Growth) -> Data:
    """The data with half of each release growing faster by the CV, and half slower. Their returns stay pooled."""
    paces = {"": 1, "slow": 1 - GROWTH_CV, "fast": 1 + GROWTH_CV}  # untagged fish have no label
    curves = {
        (*key, label): curve.faster(pace) for key, curve in growth.curves.items() for label, pace in paces.items()
    }
    releases = data.releases.frame
    doubled = releases.take(np.arange(len(releases)).repeat(2))
    halves = doubled.assign(released=doubled.released / 2, _pace=pd.array(["slow", "fast"] * len(releases)))
    growth = replace(growth, keys=[*growth.keys, "_pace"], curves=curves)
    return replace(data, releases=data.releases.with_frame(halves), growth=growth)

"""The parametric bootstrap: data sets drawn from the fit, and fitted together."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from tagback.arrays import Floats
from tagback.inference.diagnostics.goodness import pearson_tests
from tagback.inference.fitting.estimator import Estimator
from tagback.inference.fitting.replicates import are_small_replicates, fit_replicates
from tagback.model.model import OBSERVED, Model
from tagback.model.parameters.links import from_links, to_links

CELLS_DRAWN_AT_ONCE, MOST_DRAWN_AT_ONCE = 4_000_000, 2000  # the random stream depends on these
SMALL_PROBLEMS_AT_A_TIME = 500
WORK_AT_A_TIME, ROUNDS_OF_A_REFIT = 1.0, 8


@dataclass(frozen=True)
class Bootstrap:
    values: Floats  # a column for each replicate that converged; NaN where a value was not identifiable
    pearson: Floats  # each one's statistic of fit
    failed: int

    def p_value(self, pearson: float) -> float:
        return float((1 + (self.pearson >= pearson).sum()) / (1 + len(self.pearson)))

    def limits(self, level: float) -> tuple[Floats, Floats]:
        """Percentile intervals, for the values that at least nine replicates in ten could estimate.

        Where replicates pile up at an end, it is less far out than the level asks: this gives how far, too.
        """
        known = np.isfinite(self.values).sum(axis=1) >= max(0.9 * (self.values.shape[1] + self.failed), 1)
        ends = np.full((2, len(self.values)), np.nan)
        if known.any():
            ends[:, known] = np.nanquantile(self.values[known], [(1 - level) / 2, (1 + level) / 2], axis=1)
        share_at_end = (self.values == ends[:, :, None]).sum(axis=2) / max(self.values.shape[1], 1)
        return ends, np.clip(special.ndtri(share_at_end) / special.ndtri((1 - level) / 2), 0, 1)


def bootstrap(estimator: Estimator, x: Floats, replicates: int, seed: int) -> Bootstrap:
    model = estimator.model
    if not model.takes_any_data:
        model = Model(model.data, model.settings, layout=model.layout, changeable=[OBSERVED])
        estimator = Estimator(model, budget=estimator.budget)
    tests = pearson_tests(model, model.mean_and_dispersion(x)[0])
    values, pearson = [], []
    done = 0
    for true, data in _data_sets(estimator, x, replicates, seed):
        estimator.budget.begin(f"Bootstrap: {done:,} of {replicates:,} data sets fitted")
        fits = fit_replicates(estimator, data, true)
        found = fits.estimates.value
        if model.random_effects:
            found = _around_the_estimates(model, x, true, found)
        values.append(found[:, fits.converged])
        mean, dispersion = model.mean_and_dispersion(fits.x)
        for i in np.flatnonzero(fits.converged):
            pearson.append(sum(test.pearson(data[:, i], mean[:, i], dispersion[:, i]) for test in tests))
        done += data.shape[1]
    return Bootstrap(np.hstack(values), np.array(pearson), replicates - len(pearson))


def _data_sets(estimator: Estimator, x: Floats, count: int, seed: int) -> Iterator[tuple[Floats, Floats]]:
    """The true unknowns and the data of some replicates at a time: few enough to be fitted within seconds."""
    model, generator = estimator.model, np.random.default_rng(seed)
    drawn_at_once = int(np.clip(CELLS_DRAWN_AT_ONCE // len(model.observed), 1, MOST_DRAWN_AT_ONCE))
    for done in range(0, count, drawn_at_once):
        size = min(drawn_at_once, count - done)
        true = model.random_effects.draw(x, generator, size) if model.random_effects else x
        data = model.draw(true, generator, size)
        if are_small_replicates(model, size):
            at_a_time = SMALL_PROBLEMS_AT_A_TIME
        else:
            at_a_time = max(int(WORK_AT_A_TIME / (ROUNDS_OF_A_REFIT * estimator.step_cost)), 1)
        for columns in np.array_split(np.arange(size), np.ceil(size / at_a_time)):
            yield true.take(columns, axis=1) if model.random_effects else x, data.take(columns, axis=1)


@np.errstate(all="ignore")
def _around_the_estimates(model: Model, x: Floats, true: Floats, found: Floats) -> Floats:
    """Each replicate has new random effects, so only its errors carry over to the values that depend on them."""
    reported = model.reported
    links = reported.links[:, None]
    error = to_links(links, found) - to_links(links, reported.values(true))
    around = from_links(links, to_links(links, reported.values(x)[:, None]) - error)
    return np.where(reported.depends_on(model.random_effects.is_effect)[:, None], around, found)

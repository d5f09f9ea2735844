"""The parametric bootstrap: data sets drawn from the fit, and fitted together."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from tagback.arrays import Floats
from tagback.inference.diagnostics.goodness import pearson_tests
from tagback.inference.fitting.estimator import Estimator
from tagback.inference.fitting.replicates import fit_replicates
from tagback.model.model import Model
from tagback.model.parameters.links import from_links, to_links

CELLS_IN_A_BATCH, LARGEST_BATCH = 4_000_000, 2000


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
    model, generator = estimator.model, np.random.default_rng(seed)
    tests = pearson_tests(model, model.mean_and_dispersion(x)[0])
    batch = int(np.clip(CELLS_IN_A_BATCH // len(model.observed), 1, LARGEST_BATCH))
    values, pearson = [], []
    for done in range(0, replicates, batch):
        estimator.budget.task = f"Bootstrap: {done:,} of {replicates:,} data sets fitted"
        count = min(batch, replicates - done)
        true = model.random_effects.draw(x, generator, count) if model.random_effects else x
        data = model.draw(true, generator, count)
        fits = fit_replicates(estimator, data, true)
        found = fits.estimates.value
        if model.random_effects:
            found = _around_the_estimates(model, x, true, found)
        values.append(found[:, fits.converged])
        mean, dispersion = model.mean_and_dispersion(fits.x)
        for i in np.flatnonzero(fits.converged):
            pearson.append(sum(test.pearson(data[:, i], mean[:, i], dispersion[:, i]) for test in tests))
    return Bootstrap(np.hstack(values), np.array(pearson), replicates - len(pearson))


@np.errstate(all="ignore")
def _around_the_estimates(model: Model, x: Floats, true: Floats, found: Floats) -> Floats:
    """Each replicate has new random effects, so only its errors carry over to the values that depend on them."""
    reported = model.reported
    links = reported.links[:, None]
    error = to_links(links, found) - to_links(links, reported.values(true))
    around = from_links(links, to_links(links, reported.values(x)[:, None]) - error)
    return np.where(reported.depends_on(model.random_effects.is_effect)[:, None], around, found)

"""The parametric bootstrap: data sets drawn from the fit, and fitted together."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from tagback.arrays import Floats
from tagback.inference.estimator import Estimator
from tagback.inference.goodness import Pooling
from tagback.inference.replicates import fit_replicates
from tagback.inference.wald import off_links, on_links
from tagback.model.model import Model


@dataclass(frozen=True)
class Bootstrap:
    values: Floats  # a column for each replicate that converged; NaN where a value was not identifiable
    pearson: Floats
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
        piled = (self.values == ends[:, :, None]).sum(axis=2) / max(self.values.shape[1], 1)
        return ends, np.clip(special.ndtri(piled) / special.ndtri((1 - level) / 2), 0, 1)


def bootstrap(estimator: Estimator, x: Floats, replicates: int, seed: int) -> Bootstrap:
    model, generator = estimator.model, np.random.default_rng(seed)
    pooling = Pooling.of(model, model.mean_and_spread(x)[0])
    batch = int(np.clip(4e6 // len(model.observed), 1, 2000))
    values, pearson = [], []
    for done in range(0, replicates, batch):
        estimator.work.doing = f"Bootstrap: {done:,} of {replicates:,} data sets fitted"
        count = min(batch, replicates - done)
        true = model.effects.drawn(x, generator, count) if model.effects else x
        data = model.draw(true, generator, count)
        fits = fit_replicates(estimator, data, true)
        found = _around_the_estimates(model, x, true, fits.estimates.value) if model.effects else fits.estimates.value
        values.append(found[:, fits.converged])
        moments = model.moments.run(fits.x).values
        pearson += [
            pooling.pearson(data[:, i], *moments[:, i].reshape(2, -1)).sum() for i in np.flatnonzero(fits.converged)
        ]
    return Bootstrap(np.hstack(values), np.array(pearson), replicates - len(pearson))


@np.errstate(all="ignore")
def _around_the_estimates(model: Model, x: Floats, true: Floats, found: Floats) -> Floats:
    """Each replicate has new random effects, so only its errors carry over to the values that depend on them."""
    report = model.report
    links, moved = report.for_each_row(lambda rows: rows.link)[:, None], report.depends_on(model.effects.unknowns)
    error = on_links(links, found) - on_links(links, report.run(true).values)
    return np.where(moved[:, None], off_links(links, on_links(links, report.values(x)[:, None]) - error), found)

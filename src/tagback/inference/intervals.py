"""The table of estimates, with the intervals that were asked for."""

import numpy as np
import pandas as pd

from tagback.inference.bootstrap import Bootstrap
from tagback.inference.fitted import Fit
from tagback.inference.options import Options
from tagback.inference.profile import Profiler
from tagback.inference.status import Status
from tagback.inference.wald import critical_values, wald_intervals

# A value at a bound has no SE, so it gets a profile interval unasked, where that takes only a moment.
MOST_UNASKED_PROFILES, MOST_UNKNOWNS_UNASKED = 24, 120


def estimates_table(fit: Fit, options: Options, c_hat: float, resampled: Bootstrap | None) -> pd.DataFrame:
    """`c_hat` multiplies the variances. The column `interval` names each interval's method."""
    se, ok, at_bound = fit.se * np.sqrt(c_hat), fit.status == Status.ok, fit.status == Status.at_bound
    lower, upper = (end[:, 0] for end in wald_intervals(fit.model, fit.value[:, None], se[:, None], options.level))
    method = np.full(len(se), "wald", object)
    profiled = (ok | at_bound) if options.intervals == "profile" else at_bound
    if fit.corrected:
        profiled = profiled & (fit.model.report.rows.parameter != fit.model.scatter.name).to_numpy()
    quick = profiled.sum() <= MOST_UNASKED_PROFILES and fit.model.size <= MOST_UNKNOWNS_UNASKED
    if fit.converged and profiled.any() and (quick or options.intervals == "profile"):
        reach = critical_values(fit.model, fit.value[:, None], se[:, None], options.level)[0]
        rows, rise = np.flatnonzero(profiled), c_hat * reach**2 / 2
        ends = Profiler(fit.estimator, fit.x, rows, fit.held).limits(se[rows], rise)
        found = ~np.isnan(ends).any(axis=0)
        lower[rows[found]], upper[rows[found]], method[rows[found]] = ends[0][found], ends[1][found], "profile"
    if resampled and options.intervals == "bootstrap":
        ends = resampled.intervals(options.level)
        found = ok & np.isfinite(ends[0])
        lower[found], upper[found], method[found] = ends[0][found], ends[1][found], "bootstrap"
    method[np.isnan(lower)] = None
    status = [Status(code).name for code in fit.status]
    columns = {"estimate": fit.value, "se": se, "lower": lower, "upper": upper, "status": status}
    return fit.model.report.rows.assign(**columns, interval=method, derived=fit.model.report.is_derived)

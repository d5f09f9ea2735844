"""Each value's interval, by the method that was asked for or that the value needs."""

from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from tagback import thresholds
from tagback.arrays import Floats, Ints, Mask
from tagback.inference.fit import LEAST_GAIN, Fit
from tagback.inference.fitting.status import Status
from tagback.inference.intervals.bootstrap import Bootstrap
from tagback.inference.intervals.profile import Profiler
from tagback.inference.intervals.wald import critical_values, wald_limits
from tagback.inference.intervals.wald_validity import can_be_profiled, rests_on_no_events, wald_is_doubtful
from tagback.inference.intervals.widening import beside_a_small_sd, with_gamma_catches, with_larger_sds
from tagback.inference.options import FitOptions
from tagback.study.quantities import OF_MOVEMENT

MOST_RESTARTS = 3
SHARE_FOR_PROFILES = 0.65  # of the optional work
FEWEST_STEPS, AMPLE_STEPS = 20, 60  # for the two limits of one value
MOST_VALUES_AT_A_TIME = 2000


@dataclass(frozen=True)
class Intervals:
    """The intervals of a fit's reported values. `ends` and `reached` have a row for each side."""

    fit: Fit
    c_hat: float  # multiplies the variances
    ends: Floats
    reached: Floats  # how far out each end is, as a share of the critical normal deviate: below 1 if a bound cuts it
    method: NDArray[Any]  # None where there is no interval
    doubtful: Mask  # where Wald's method is not to be trusted

    @classmethod
    def wald(cls, fit: Fit, level: float, c_hat: float) -> "Intervals":
        half_width = _critical(fit, level, c_hat) * fit.se
        ends, reached = wald_limits(fit.model, fit.value[:, None], half_width[:, None])
        method = np.where(np.isnan(ends[0, :, 0]), np.array(None), "wald")
        return cls(fit, c_hat, ends[..., 0], reached[..., 0], method, wald_is_doubtful(fit, half_width))

    @property
    def se(self) -> Floats:
        return np.asarray(self.fit.se * np.sqrt(self.c_hat))

    def put(self, method: str | NDArray[Any], rows: Ints, ends: Floats, reached: Floats) -> None:
        """Take another method's intervals for these rows, where it has both ends."""
        found = ~np.isnan(ends).any(axis=0)
        self.ends[:, rows[found]] = ends[:, found]
        self.reached[:, rows[found]] = reached[:, found]
        self.method[rows[found]] = np.broadcast_to(method, len(rows))[found].astype(object)

    def widen(self, rows: Mask, ends: Floats | None) -> None:
        """Widen these rows' intervals to hold those ends, which replace an SD's. With no ends, they are in doubt."""
        if ends is None:
            self.doubtful[rows] = True
            return
        rows = rows & ~np.isnan(ends).any(axis=0)
        union = np.fmin(self.ends[0], ends[0]), np.fmax(self.ends[1], ends[1])
        self.ends[:, rows] = np.where(self.fit.model.reported.is_sd, ends, union)[:, rows]
        profiled = np.isin(self.method[rows], ["profile", "widened_profile"])
        self.method[rows] = np.where(profiled, "widened_profile", "widened_wald").astype(object)

    def use_bootstrap(self, resampled: Bootstrap, level: float) -> None:
        rows = np.flatnonzero(self.fit.status == Status.ok)
        ends, reached = resampled.limits(level)
        self.put("bootstrap", rows, ends[:, rows], reached[:, rows])

    def table(self) -> pd.DataFrame:
        fit, reported = self.fit, self.fit.model.reported
        table = reported.rows.assign(
            estimate=fit.value,
            se=self.se,
            lower=self.ends[0],
            upper=self.ends[1],
            status=[Status(code).name for code in fit.status],
            interval=self.method,
            derived=reported.is_derived,
        )
        of_movement = table.parameter.isin(OF_MOVEMENT)
        if of_movement.any():
            table["movement_timing"] = np.where(of_movement, fit.model.settings.movement_timing, np.array(None))
        return table


def intervals_of(fits: Sequence[Fit], options: FitOptions, c_hat: float = 1) -> list[Intervals]:
    """For fits of one model, each to its own data set. A fit whose profile finds a higher peak is moved there."""
    found: dict[int, Intervals] = {}
    to_do = dict(enumerate(fits))
    for _ in range(MOST_RESTARTS + 1):
        batch = [Intervals.wald(fit, options.level, c_hat) for fit in to_do.values()]
        found.update(zip(to_do, batch, strict=True))
        better_starts = _improve(batch, options, rationed=len(fits) == 1)
        restarted = {
            position: fit.restarted(start)
            for (position, fit), start in zip(to_do.items(), better_starts, strict=True)
            if start is not None
        }
        to_do = {position: fit for position, fit in restarted.items() if fit is not to_do[position]}
        if not to_do:
            break
    found |= {position: Intervals.wald(fit, options.level, c_hat) for position, fit in to_do.items()}
    return list(found.values())


def _improve(batch: Sequence[Intervals], options: FitOptions, *, rationed: bool) -> list[Floats | None]:
    """Replace or widen Wald's intervals where they need it. Returns each fit's better start, if one was met."""
    # The refit with larger SDs serves all the values at once, so it comes first in the budget.
    wider = [_with_larger_sds(intervals, options, rationed=rationed) for intervals in batch]
    better_starts = _profile(batch, options)
    for intervals, (rows, ends) in zip(batch, wider, strict=True):
        intervals.widen(rows, ends)
        if options.intervals == "auto":
            intervals.widen(~intervals.fit.model.reported.is_sd, with_gamma_catches(intervals.fit, intervals.ends))
    return better_starts


def _with_larger_sds(intervals: Intervals, options: FitOptions, *, rationed: bool) -> tuple[Mask, Floats | None]:
    """The rows that an SD near 0 leaves too narrow, and the ends that mend them, if those could be found."""
    fit = intervals.fit
    critical = _critical(fit, options.level, intervals.c_hat)
    rows = beside_a_small_sd(fit, critical)
    if not rows.any() or options.intervals != "auto":
        return rows, None
    with fit.estimator.budget.rationed() if rationed else nullcontext():
        ends = with_larger_sds(fit, critical)
    if ends is not None:
        intervals.doubtful[fit.model.reported.is_sd & ~np.isnan(ends[1])] = False
    return rows, ends


def _profile(batch: Sequence[Intervals], options: FitOptions) -> list[Floats | None]:
    """Put in profile intervals, as far as the budget allows. Returns each fit's better start, if one was met."""
    fits = [intervals.fit for intervals in batch]
    estimator, budget = fits[0].estimator, fits[0].estimator.budget
    # A job is one row of one fit.
    wanted = [_by_urgency(intervals.fit, _needs_a_profile(intervals, options)) for intervals in batch]
    row = np.concatenate(wanted)
    column = np.repeat(np.arange(len(fits)), [len(rows) for rows in wanted])
    is_optional = options.intervals != "profile" and len(fits) == 1
    with budget.rationed(SHARE_FOR_PROFILES) if is_optional else nullcontext():
        steps_left = (budget.left - estimator.cost_of_building) / estimator.step_cost
        count = int(np.clip(steps_left / FEWEST_STEPS, 0, len(row)))
        if not count:
            return [None] * len(fits)
        budget.spend(estimator.cost_of_building)
        x, data = np.column_stack([fit.x for fit in fits]), np.column_stack([fit.observed for fit in fits])
        profiler = Profiler(estimator, x, data, row[:count], fits[0].held)
        rises, methods = zip(*(_cut_offs(intervals, options) for intervals in batch), strict=True)
        se = np.array([intervals.se for intervals in batch])[column, row]
        rise, method = np.array(rises)[column, row], np.array(methods)[column, row]
        for jobs in _portions(fits[0], count):
            ends, share = profiler.limits(row[jobs], column[jobs], se[jobs], rise[jobs])
            for position in np.unique(column[jobs]):
                own = column[jobs] == position
                batch[position].put(method[jobs][own], row[jobs][own], ends[:, own], np.sqrt(share[:, own]))
    return [x if fall > 10 * LEAST_GAIN else None for x, fall in zip(profiler.lowest.T, profiler.fall, strict=True)]


def _needs_a_profile(intervals: Intervals, options: FitOptions) -> Mask:
    fit = intervals.fit
    if options.intervals == "profile":
        return can_be_profiled(fit)
    if options.intervals == "auto":
        return intervals.doubtful
    # A value at a bound has no SE, so it needs a profile under any method.
    return np.asarray(can_be_profiled(fit) & (fit.status == Status.at_bound) & ~fit.model.reported.is_curve_height)


def _cut_offs(intervals: Intervals, options: FitOptions) -> tuple[Floats, NDArray[Any]]:
    """For each row, the rise of the nll at which its profile interval ends, and the name of that method.

    Where no event was seen, the rise is the number of events to be expected. χ² would stop it at 1.92, yet none are
    seen 15% of the time then. So by default it goes on to −log(1 − level), which at 95% is the rule of three.
    """
    fit, level = intervals.fit, options.level
    widened = rests_on_no_events(fit) if options.intervals == "auto" else np.zeros(len(fit.value), bool)
    widening = np.where(widened, -2 * np.log1p(-level) / special.chdtri(1, 1 - level), 1)
    rise = widening * _critical(fit, level, intervals.c_hat) ** 2 / 2
    return rise, np.where(widened, "widened_profile", "profile")


def _by_urgency(fit: Fit, wanted: Mask) -> Ints:
    """Parameters before derived values; and first those with few values, such as M, on which all the others lean."""
    reported, rows = fit.model.reported, np.flatnonzero(wanted)
    values_of_its_name = reported.for_each_row(len)
    return rows[np.lexsort([fit.status[rows] == Status.ok, values_of_its_name[rows], reported.is_derived[rows]])]


def _portions(fit: Fit, count: int) -> Iterator[slice]:
    """The jobs, in portions small enough to be finished within the budget."""
    budget, step_cost = fit.estimator.budget, fit.estimator.step_cost
    # Optional work is not worth loading the batch back end for. Each value has two limits.
    most = MOST_VALUES_AT_A_TIME if budget.left == np.inf else (thresholds.FEWEST_DATA_SETS_FOR_BATCH_BACKEND - 1) // 2
    start = 0
    while start < count and budget.left >= FEWEST_STEPS * step_cost:
        end = min(start + int(np.clip(budget.left / (AMPLE_STEPS * step_cost), 1, most)), count)
        budget.begin(f"Profiling {fit.name}: values {start + 1} to {end} of {count}")
        yield slice(start, end)
        start = end


def _critical(fit: Fit, level: float, c_hat: float) -> float:
    """Half an interval, in the fit's own SEs."""
    return float(critical_values(fit.model, fit.value[:, None], fit.se[:, None], level)[0] * np.sqrt(c_hat))

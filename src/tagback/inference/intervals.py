"""Each value's interval, by the method that was asked for or that the value needs."""

from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from tagback.arrays import Floats, Ints, Mask
from tagback.inference.bootstrap import Bootstrap
from tagback.inference.doubt import can_be_profiled, doubtful, rests_on_no_events
from tagback.inference.fitted import BETTER, Fit
from tagback.inference.options import Options
from tagback.inference.profile import Profiler
from tagback.inference.status import Status
from tagback.inference.wald import critical_values, wald_limits
from tagback.inference.widening import beside_a_small_sd, with_gamma_catches, with_larger_sds
from tagback.solve.curvature import FEWEST_FOR_KERNELS
from tagback.study.quantities import OF_MOVEMENT

MOST_RESTARTS = 3
SHARE_FOR_PROFILES = 0.65  # of the unasked work
FEWEST_STEPS, AMPLE_STEPS = 20, 60  # for the two limits of one value


@dataclass(frozen=True)
class Intervals:
    """Of a fit's reported rows. `ends` and `reached` have a row for the lower ends and one for the upper."""

    fit: Fit
    c_hat: float  # multiplies the variances
    ends: Floats
    reached: Floats  # how far out each end is, as a share of the critical normal deviate: below 1 if a bound cuts it
    method: NDArray[Any]  # None where there is no interval
    doubtful: Mask  # where Wald's method is not to be trusted

    @classmethod
    def wald(cls, fit: Fit, level: float, c_hat: float) -> "Intervals":
        half_width = _reach(fit, level, c_hat) * fit.se
        ends, reached = (it[..., 0] for it in wald_limits(fit.model, fit.value[:, None], half_width[:, None]))
        method = np.where(np.isnan(ends[0]), np.array(None), "wald")
        return cls(fit, c_hat, ends, reached, method, doubtful(fit, half_width))

    @property
    def se(self) -> Floats:
        return np.asarray(self.fit.se * np.sqrt(self.c_hat))

    def put(self, method: str | NDArray[Any], rows: Ints, ends: Floats, reached: Floats) -> None:
        """Another method's intervals, where it has both ends."""
        found = ~np.isnan(ends).any(axis=0)
        rows, method = rows[found], np.broadcast_to(method, len(rows))[found].astype(object)
        self.ends[:, rows], self.reached[:, rows], self.method[rows] = ends[:, found], reached[:, found], method

    def widen(self, rows: Mask, ends: Floats | None) -> None:
        """So that they hold these too, which for an SD take their place. Without them, the intervals are in doubt."""
        if ends is None:
            self.doubtful[rows] = True
            return
        rows, is_sd = rows & ~np.isnan(ends).any(axis=0), self.fit.model.report.is_sd
        both = np.fmin(self.ends[0], ends[0]), np.fmax(self.ends[1], ends[1])
        self.ends[:, rows] = np.where(is_sd, ends, both)[:, rows]
        profiled = np.isin(self.method[rows], ["profile", "widened_profile"])
        self.method[rows] = np.where(profiled, "widened_profile", "widened_wald").astype(object)

    def use_bootstrap(self, resampled: Bootstrap, level: float) -> None:
        rows = np.flatnonzero(self.fit.status == Status.ok)
        self.put("bootstrap", rows, *(part[:, rows] for part in resampled.limits(level)))

    def table(self) -> pd.DataFrame:
        fit, report = self.fit, self.fit.model.report
        columns = {"estimate": fit.value, "se": self.se, "lower": self.ends[0], "upper": self.ends[1]}
        status = [Status(code).name for code in fit.status]
        table = report.rows.assign(**columns, status=status, interval=self.method, derived=report.is_derived)
        if (moves := table.parameter.isin(OF_MOVEMENT)).any():
            table["movement_timing"] = np.where(moves, fit.model.settings.movement_timing, np.array(None))
        return table


def intervals_of(fits: Sequence[Fit], options: Options, c_hat: float = 1) -> list[Intervals]:
    """For fits of one model, each to its own data set. A fit whose profile finds a higher peak is moved there."""
    found, todo = dict[int, Intervals](), dict(enumerate(fits))
    for _ in range(MOST_RESTARTS + 1):
        found |= {position: Intervals.wald(fit, options.level, c_hat) for position, fit in todo.items()}
        wider = {position: _wider(found[position], options, alone=len(fits) == 1) for position in todo}
        starts = dict(zip(todo, _profile([found[position] for position in todo], options), strict=True))
        for position, (rows, ends) in wider.items():
            (it := found[position]).widen(rows, ends)
            if options.intervals == "auto":
                it.widen(~it.fit.model.report.is_sd, with_gamma_catches(it.fit, it.ends))
        moved = {position: todo[position].restarted(x) for position, x in starts.items() if x is not None}
        if not (todo := {position: fit for position, fit in moved.items() if fit is not todo[position]}):
            break
    found |= {position: Intervals.wald(fit, options.level, c_hat) for position, fit in todo.items()}
    return list(found.values())


def _wider(intervals: Intervals, options: Options, *, alone: bool) -> tuple[Mask, Floats | None]:
    """This has the first call on the work, since one refit serves all the values."""
    fit, reach = intervals.fit, _reach(intervals.fit, options.level, intervals.c_hat)
    if not (rows := beside_a_small_sd(fit, reach)).any() or options.intervals != "auto":
        return rows, None
    with fit.estimator.work.rationed() if alone else nullcontext():
        ends = with_larger_sds(fit, reach)
    if ends is not None:
        intervals.doubtful[fit.model.report.is_sd & ~np.isnan(ends[1])] = False
    return rows, ends


def _profile(batch: Sequence[Intervals], options: Options) -> list[Floats | None]:
    """Put in profile intervals, as far as the work allows. Gives each fit's better start, if one was met."""
    fits, asked = [it.fit for it in batch], options.intervals == "profile"
    estimator, work = fits[0].estimator, fits[0].estimator.work
    wanted = [_by_urgency(it.fit, _wanted(it, options)) for it in batch]
    row, fit = np.concatenate(wanted), np.repeat(np.arange(len(fits)), [len(it) for it in wanted])
    with nullcontext() if asked or len(fits) > 1 else work.rationed(SHARE_FOR_PROFILES):
        steps_left = (work.left - estimator.cost_of_building) / estimator.step_cost
        if (count := int(np.clip(steps_left / FEWEST_STEPS, 0, len(row)))) == 0:
            return [None] * len(fits)
        work.spend(estimator.cost_of_building)
        x, data = (np.column_stack([getattr(it, name) for it in fits]) for name in ("x", "observed"))
        profiler = Profiler(estimator, x, data, row[:count], fits[0].held)
        se = np.column_stack([it.se for it in batch])[row, fit]
        rise, method = (
            np.column_stack(it)[row, fit] for it in zip(*(_cut_offs(it, options) for it in batch), strict=True)
        )
        for jobs in _portions(fits[0], count):
            ends, share = profiler.limits(row[jobs], fit[jobs], se[jobs], rise[jobs])
            for column in np.unique(fit[jobs]):
                own = fit[jobs] == column
                batch[column].put(method[jobs][own], row[jobs][own], ends[:, own], np.sqrt(share[:, own]))
    return [x if fall > 10 * BETTER else None for x, fall in zip(profiler.lowest.T, profiler.fall, strict=True)]


def _wanted(intervals: Intervals, options: Options) -> Mask:
    """A value at a bound has no SE, so under any method it needs a profile."""
    possible = can_be_profiled(intervals.fit)
    at_bound = (intervals.fit.status == Status.at_bound) & ~intervals.fit.model.report.is_drawn
    choices = {"profile": possible, "auto": intervals.doubtful}
    return choices.get(options.intervals, possible & at_bound)


def _cut_offs(intervals: Intervals, options: Options) -> tuple[Floats, NDArray[Any]]:
    """For each row, the rise of the nll at which its profile interval ends, and the name of that method.

    Where no event was seen, the rise is the number of events to be expected. χ² would stop it at 1.92, yet none are
    seen 15% of the time then. So by default it goes on to −log(1 − level), which at 95% is the rule of three.
    """
    fit, level = intervals.fit, options.level
    widened = rests_on_no_events(fit) if options.intervals == "auto" else np.zeros(len(fit.value), bool)
    widening = np.where(widened, -2 * np.log1p(-level) / special.chdtri(1, 1 - level), 1)
    return widening * _reach(fit, level, intervals.c_hat) ** 2 / 2, np.where(widened, "widened_profile", "profile")


def _by_urgency(fit: Fit, wanted: Mask) -> Ints:
    """Parameters before derived values; and first those with few values, such as M, on which all the others lean."""
    report, rows = fit.model.report, np.flatnonzero(wanted)
    values = report.for_each_row(lambda it: len(it.values))
    return rows[np.lexsort([fit.status[rows] == Status.ok, values[rows], report.is_derived[rows]])]


def _portions(fit: Fit, count: int) -> Iterator[slice]:
    """Each is small enough to be finished with the work that is left. Unasked ones do without the compiled kernels."""
    work, done = fit.estimator.work, 0
    while done < count and work.left >= FEWEST_STEPS * fit.estimator.step_cost:
        most = 2000 if work.left == np.inf else (FEWEST_FOR_KERNELS - 1) // 2
        size = int(np.clip(work.left / (AMPLE_STEPS * fit.estimator.step_cost), 1, most))
        work.doing = f"Profiling {fit.name}: values {done + 1} to {min(done + size, count)} of {count}"
        yield slice(done, done := min(done + size, count))


def _reach(fit: Fit, level: float, c_hat: float) -> float:
    """Half an interval, in the fit's own SEs."""
    return float(critical_values(fit.model, fit.value[:, None], fit.se[:, None], level)[0] * np.sqrt(c_hat))

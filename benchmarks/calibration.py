"""Do the default intervals cover, and does the verdict spare true models and know its power? All data are simulated.

Run: python benchmarks/calibration.py [REPLICATES [WORD ...]], where words pick the designs whose names hold them.
"""

import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support import bluefin
from support.studies import NOTHING, build, table, yearly

from tagback.inference.budget import ComputeBudget
from tagback.inference.fit import fit_each
from tagback.inference.fitting.estimator import Estimator
from tagback.inference.intervals.intervals import Intervals, intervals_of
from tagback.inference.options import FitOptions
from tagback.model.model import Model
from tagback.verdict.assumptions import about_assumptions
from tagback.verdict.misfit import about_misfit

AUTO = FitOptions.checked("auto", 0.95, False, None, None)
BATCH, FOR_WIDTHS, FOR_ALARMS, ALONE, FOR_POWER = 500, 200, 1000, 10, 200
CHECKS = ("lack_of_fit", "overdispersion", "non_mixing", "odd_release", "odd_year", "odd_survival")
RATES = {"F": 0.3, "M": 0.2, "reporting": 0.5}


@dataclass(frozen=True)
class Design:
    true: Model
    model: Model
    truth: dict[int, float]  # of the main parameters, by their rows
    x: np.ndarray = field(default_factory=NOTHING.copy)  # the truth's unknowns, if it is the fitted model itself

    @property
    def estimator(self) -> Estimator:
        return Estimator(self.model, self.true.mean_and_dispersion(self.x)[0])

    def unknowns(self, count: int) -> np.ndarray:
        """With new random effects for each replicate."""
        return self.true.random_effects.draw(self.x, np.random.default_rng(2), count)

    def truths(self, count: int) -> np.ndarray:
        if not self.true.random_effects:
            return np.array(list(self.truth.values()))
        return self.true.reported.values(self.unknowns(count))[list(self.truth)].T


def design(truth: dict, model: dict, tables: dict) -> Design:
    """Every parameter that is estimated is a main one, except the dispersion."""
    fitted = build(model, **tables)
    rows = fitted.reported.rows[~fitted.reported.is_derived & ~fitted.reported.is_constant].query(
        "parameter not in ('dispersion', 'size')"
    )
    return Design(build(truth, **tables), fitted, {row: truth[name] for row, name in rows.parameter.items()})


def table_3(**settings: float) -> Design:
    """Of Eveson et al. (2004), with the values that their paper reports on."""
    it = bluefin.Bluefin(**settings)
    truth = {it.row("abundance"): bluefin.ABUNDANCE, it.row("M", age=1): bluefin.M[0]}
    for F in bluefin.by_fishery(bluefin.F_TOTAL)[2:8]:
        truth[it.row("F", age=F["age"], fishery=F["fishery"])] = F["value"]
    return Design(it.truth, it.model, truth)


def with_catch(cv: float, drawn: str, fitted: str) -> Design:
    tables = yearly(3, last=5)
    tables["releases"]["age"] = tables["releases"].year
    tables["catch"] = pd.DataFrame({"year": range(1, 6), "age": range(1, 6), "cv": cv, "catch": 1})
    truth = {"F": 0.15, "M": 0.2, "reporting": 1, "abundance": 1e5, "catch_error": drawn}
    return design(truth, {"F": "age", "reporting": 1, "catch_error": fitted}, tables)


def with_areas(released: int, truth: dict, model: dict) -> Design:
    """Fish move between each two of three areas."""
    areas = ["a", "b", "c"]
    releases = table("year area released", *((year, area, released) for year in range(1, 5) for area in areas))
    returns = table("release_year release_area year area returned", (1, "a", 6, "a", 0))
    tables = {"areas": areas, "releases": releases, "returns": returns}
    return design(RATES | truth, {"F": "area", "reporting": 0.5} | model, tables)


def with_lengths(released: int) -> Design:
    releases = table("year length released", *product(range(1, 5), range(250, 600, 50), [released]))
    returns = table("release_year release_length year returned", (1, 250, 6, 0))
    tables = {"releases": releases, "returns": returns, "growth": {"linf": 650, "k": 0.2}}
    curve = {"F": {"formula": "logistic(length, 400, 480)", "fixed": 0.3}}
    model = build({"F": "logistic(length)", "reporting": 0.5}, **tables)
    truth = {"F": 0.3, "M": 0.2, "F_length_50": 400, "F_length_95": 480}
    rows = {row: truth[name] for row, name in model.reported.rows.parameter.items() if name in truth}
    return Design(build(RATES | curve, **tables), model, rows)


def with_a_walk(released: int, sd: float) -> Design:
    model = build({"F": "walk(year)", "reporting": 0.5}, **yearly(12, released))
    x = sd * model.random_effects.is_sd
    for name in ("F", "M"):
        x[model.parameters[name].coefficients.unknowns] = RATES[name]
    return Design(model, model, dict.fromkeys(model.reported.rows.query("parameter in ('F', 'M')").index, np.nan), x)


def designs() -> dict[str, Callable[[], Design]]:
    known, spread = {"reporting": 0.5}, {"reporting": 0.5, "dispersion": "constant"}
    planted = yearly(5, 500) | {"planted": table("planted returned", (50, 0))}
    observed = yearly(1, 500) | {"returns": table("release_year year observed returned", (1, 1, True, 0))}
    watched = {"M": 0.2, "coverage": 0.05}
    at_the_end, counts = {"movement_timing": "end"}, {"movement_timing": "start", "likelihood": "negative_binomial"}
    simple = {
        "1,000 tags a year": (RATES, known, yearly(5)),
        "100 tags a year": (RATES, known, yearly(5, 100)),
        "100 tags a year, F 0.05": (RATES | {"F": 0.05}, known, yearly(5, 100)),
        "M 0.02": (RATES | {"M": 0.02}, known, yearly(5, 300)),
        "M 0": (RATES | {"M": 0}, known, yearly(5, 300)),
        "reporting 0.95, 50 planted tags": (RATES | {"reporting": 0.95}, {"reporting": "constant"}, planted),
        "reporting 0.9, 5% observed": (
            RATES | watched | {"reporting": 0.9},
            watched | {"reporting": "constant"},
            observed,
        ),
        "reporting 0.5, 5% observed": (RATES | watched | {"F": 0.1}, watched | {"reporting": "constant"}, observed),
        "dispersion 2, 200 tags a year": (RATES | {"dispersion": 2}, spread, yearly(6, 200)),
        "dispersion 4, 1,000 tags a year": (RATES | {"dispersion": 4}, spread, yearly(6)),
        "Brownie, S 0.9, 200 tags a year": (
            {"type": "brownie", "S": 0.9, "f": 0.05},
            {"type": "brownie"},
            yearly(5, 200),
        ),
    }
    return {name: partial(design, *parts) for name, parts in simple.items()} | {
        "lognormal catch, CV 0.5, as gamma": partial(with_catch, 0.5, "lognormal", "gamma"),
        "gamma catch, CV 0.5, as gamma": partial(with_catch, 0.5, "gamma", "gamma"),
        "lognormal catch, CV 0.15, as normal": partial(with_catch, 0.15, "lognormal", "normal"),
        "lognormal catch, CV 0.3, as normal": partial(with_catch, 0.3, "lognormal", "normal"),
        "3 areas, 500 tags each, continuous": partial(with_areas, 500, {"movement": 0.15}, {}),
        "3 areas, 100 tags each, at the end": partial(with_areas, 100, at_the_end | {"movement": 0.05}, at_the_end),
        "3 areas, 500 tags each, size 3": partial(with_areas, 500, counts | {"movement": 0.1, "size": 3}, counts),
        "logistic, 700 tags a year": partial(with_lengths, 100),
        "logistic, 175 tags a year": partial(with_lengths, 25),
        "walk with SD 0.2, 1,000 tags a year": partial(with_a_walk, 1000, 0.2),
        "walk with SD 0.1, 300 tags a year": partial(with_a_walk, 300, 0.1),
        "Table 3": table_3,
        "Table 3, dispersion 3": partial(table_3, dispersion=3),
    }


def fitted(it: Design, count: int) -> Iterator[Intervals]:
    """By the code that `fit` runs, in batches."""
    estimator, generator = it.estimator, np.random.default_rng(1)
    if it.true.random_effects:  # one by one, since the ration of unasked work then decides which values are profiled
        for data in it.true.draw(it.unknowns(count), generator, count).T:
            estimator.budget = ComputeBudget()
            yield from intervals_of(fit_each("", estimator, data[:, None]), AUTO)
        return
    for done in range(0, count, BATCH):
        data = it.true.draw(NOTHING, generator, min(BATCH, count - done))
        yield from intervals_of(fit_each("", estimator, data), AUTO)


def coverage(it: Design, found: list[Intervals]) -> pd.DataFrame:
    """A failed fit, or a value without an interval, is a miss. A value at a bound counts like any other."""
    rows, truth = list(it.truth), it.truths(len(found))
    some = [one.fit for one in found[: FOR_WIDTHS // (10 if it.true.random_effects else 1)]]
    methods = {
        "default": found,
        "wald": [Intervals.wald(one.fit, 0.95, 1) for one in found],
        "profile": intervals_of(some, replace(AUTO, intervals="profile")),
    }
    ends = {name: np.array([one.ends[:, rows] for one in each]).swapaxes(0, 1) for name, each in methods.items()}
    converged = np.array([one.fit.converged for one in found])[:, None]
    covered = {
        name: 100 * ((ends[name][0] <= truth) & (truth <= ends[name][1]) & converged).mean(axis=0)
        for name in ("default", "wald")
    }
    widths = {name: np.nanmedian(np.ptp(ends[name][:, : len(some)], axis=0), axis=0) for name in ("default", "profile")}
    values = pd.DataFrame(
        {
            "parameter": it.model.reported.rows.parameter[rows].to_numpy(),
            "covered": covered["default"],
            "wald covered": covered["wald"],
            "profiled, %": 100
            * np.mean([np.isin(one.method[rows], ["profile", "widened_profile"]) for one in found], axis=0),
            "width": widths["default"],
            "profile width": widths["profile"],
        }
    ).groupby("parameter", sort=False)
    return values.mean().assign(worst=values.covered.min()).iloc[:, [0, -1, 1, 2, 3, 4]]


def alone(it: Design, found: list[Intervals]) -> float:
    """`fit` takes one data set at a time, and rations its work. This is the most by which that moves a limit."""
    estimator, rows, gaps = it.estimator, list(it.truth), []
    for batched in found[:ALONE]:
        estimator.budget = ComputeBudget()
        (one,) = intervals_of(fit_each("", estimator, batched.fit.observed[:, None]), AUTO)
        with np.errstate(invalid="ignore"):
            gaps.append(np.nan_to_num(np.abs(one.ends - batched.ends) / np.ptp(batched.ends, axis=0))[:, rows].max())
    return 100 * max(gaps)


def alarms(found: list[Intervals]) -> dict[str, float]:
    each = [list(about_misfit(it.fit, inflated=False)) if it.fit.converged else None for it in found]
    condemned = [findings is None or any(it.severity == "problem" for it in findings) for findings in each]
    raised = {check: [any(it.check == check for it in findings or []) for findings in each] for check in CHECKS}
    return {name: 100 * np.mean(flags) for name, flags in ({"do not use": condemned} | raised).items()}


def power(truth: dict, words: str) -> dict[str, float]:
    """A fault at 200 tags a year: how often it passes the checks, and how often the verdict then owns that it might."""
    said = []
    for it in fitted(design(RATES | truth, {"reporting": 0.5}, yearly(5, 200)), FOR_POWER):
        if not any(finding.check in CHECKS for finding in about_misfit(it.fit, inflated=False)):
            it.fit.estimator.budget = ComputeBudget()
            said.append(any(words in finding.message for finding in about_assumptions(it)))
    return {"passed, %": 100 * len(said) / FOR_POWER, "of those, not ruled out, %": 100 * np.mean(said)}


def main(count: str = "2000", *words: str) -> None:
    verdicts = {}
    for name, make in designs().items():
        if not words or any(word in name for word in words):
            it = make()
            found = list(fitted(it, int(count) // (2 if it.true.random_effects else 1)))
            verdicts[name] = alarms(found[:FOR_ALARMS])
            print(f"\n{name} (fitted alone, limits move by up to {alone(it, found):.1f}% of the width)")
            print(coverage(it, found).to_string(float_format="{:.4g}".format), flush=True)
    print("\nFalse alarms, %", pd.DataFrame(verdicts).T.round(2).to_string(), sep="\n")
    if not words or "power" in words:
        faults = {
            "dispersion 2": power({"dispersion": 2}, "times as much"),
            "first-year F 40% low": power({"mixing": 1, "F_new": 0.18}, "% lower than the rest"),
        }
        print("\nPower", pd.DataFrame(faults).T.round(1).to_string(), sep="\n")


if __name__ == "__main__":
    with threadpool_limits(1):
        main(*sys.argv[1:])

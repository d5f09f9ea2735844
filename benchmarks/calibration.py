"""Do intervals cover, and do tests raise false alarms, as often as they should? All data are simulated.

Run: python benchmarks/calibration.py
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.bluefin import ABUNDANCE, F_TOTAL, Bluefin, by_fishery
from support.studies import NOTHING, build, yearly

from tagback.inference.diagnosis import Diagnosis
from tagback.inference.estimator import Estimator
from tagback.inference.replicates import fit_replicates
from tagback.inference.wald import wald_intervals


def coverage(design: Bluefin, count: int = 10_000) -> dict[str, float]:
    """From the default starting values. A failed fit, or a value without an interval, counts as a miss."""
    fits = fit_replicates(design.estimator, design.draw(count, seed=1))
    lower, upper = wald_intervals(design.model, fits.estimates.value, fits.estimates.se)
    truths = {"abundance": (design.row("abundance"), ABUNDANCE), "M, age 1": (design.row("M", age=1), 0.4)}
    for it in by_fishery(F_TOTAL)[2:8]:
        row = design.row("F", age=it["age"], fishery=it["fishery"])
        truths[f"F, age {it['age']}, {it['fishery']}"] = row, it["value"]
    dispersion = fits.estimates.value[(design.model.report.rows.parameter == "dispersion").to_numpy()]
    return {
        "converged, %": 100 * fits.converged.mean(),
        "mean dispersion": np.nanmean(dispersion) if len(dispersion) else 1,
        **{name: 100 * np.mean((lower[row] <= truth) & (truth <= upper[row])) for name, (row, truth) in truths.items()},
    }


def false_alarms(estimator: Estimator, data: np.ndarray) -> dict[str, float]:
    found = [Diagnosis.of(estimator, *pair) for pair in zip(fit_replicates(estimator, data).x.T, data.T, strict=True)]
    alarms = {
        "lack_of_fit": [it.lacks_fit for it in found],
        "overdispersion": [bool(it.overdispersion) for it in found],
    }
    for check, family in (("non_mixing", "diagonal"), ("odd_release", "release"), ("odd_year", "year")):
        alarms[check] = [any(pattern.family == family for pattern in it.patterns) for it in found]
    return {check: 100 * np.mean(raised) for check, raised in alarms.items()}


def main() -> None:
    designs = {
        "3, corrected": Bluefin(dispersion=3),
        "3, ml": Bluefin(dispersion=3, dispersion_method="ml"),
        "1, multinomial": Bluefin(),
    }
    print(pd.DataFrame({name: coverage(design) for name, design in designs.items()}).round(2))
    bluefin = designs["1, multinomial"]
    alarms = {"Table 3": false_alarms(bluefin.estimator, bluefin.draw(2000, seed=1))}
    for released in (150, 2000):
        truth = build({"F": 0.3, "M": 0.2, "reporting": 0.5}, **yearly(7, released))
        data = truth.draw(NOTHING, np.random.default_rng(1), 2000)
        estimator = Estimator(build({"reporting": 0.5}, **yearly(7, released)), data.mean(axis=1))
        alarms[f"7 releases of {released}"] = false_alarms(estimator, data)
    print(pd.DataFrame(alarms).round(1))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()

"""Table 3 of Eveson, Polacheck and Laslett (2004): one cohort, two fisheries, 29 parameters."""

import numpy as np
import pandas as pd

from tagback.inference.fitting.estimator import Estimator
from tagback.model.model import Model
from tagback.study.data import read_data
from tagback.study.settings import parse_settings

AGES = [1, 2, 3, 4, 5]
RELEASED = [2718, 5807, 1223]
M = [0.4, 0.35, 0.3, 0.25, 0.2]
F_TOTAL = [0.001, 0.053, 0.340, 0.183, 0.103]
SURFACE_SHARE = [0.882, 0.825, 0.828, 0.407, 0.120]
ABUNDANCE = 2e6


def by_fishery(totals):
    return [
        {"age": age, "fishery": fishery, "value": total * part}
        for age, total, share in zip(AGES, totals, SURFACE_SHARE, strict=False)
        for fishery, part in (("surface", share), ("longline", 1 - share))
    ]


class Bluefin:
    """The truth, and the paper's model ready to fit data sets drawn from it."""

    def __init__(self, coverage=0.1, dispersion=1, **settings):
        parts = [("surface", False, 0.2), ("longline", True, 0.75 * 0.05 ** np.sqrt(coverage))]
        tables = {
            "releases": pd.DataFrame({"year": AGES[:3], "age": AGES[:3], "released": RELEASED}),
            "returns": pd.DataFrame(
                [(1, 5, fishery, observed, 0) for fishery, observed, _ in parts],
                columns=["release_year", "year", "fishery", "observed", "returned"],
            ),
            "catch": pd.DataFrame(
                [(age, age, *part, 1) for age in AGES for part in parts],
                columns=["year", "age", "fishery", "observed", "cv", "catch"],
            ),
            "reporting": pd.DataFrame({"year": AGES, "fishery": "surface", "estimate": 0.65, "se": 0.1}),
        }
        data = read_data(tables, "data")
        known = {"mixing": 1, "coverage": {"fixed": [{"fishery": "longline", "value": coverage}]}}
        truth = {
            "F": {"fixed": by_fishery(F_TOTAL)},
            "F_new": {"fixed": by_fishery([0.05] * 3)},
            "M": {"fixed": [{"age": age, "value": value} for age, value in zip(AGES, M, strict=True)]},
            "reporting": {"fixed": [{"fishery": "surface", "value": 0.65}, {"fishery": "longline", "value": 0.1}]},
            "abundance": ABUNDANCE,
            "dispersion": dispersion,
        }
        bounds = [{"age": 1, "lower": 0.01, "upper": 1}, {"age": 5, "lower": 0.01, "upper": 0.4}]
        fitted = {
            "F": "age * fishery",
            "F_new": "age * fishery",
            "M": {"formula": "linear(age)", "bounds": bounds},
            "reporting": "year * fishery",
            **({"dispersion": "constant"} if dispersion > 1 else {}),
        }
        self.truth = Model(data, parse_settings(known | truth, data, "truth"))
        self.model = Model(data, parse_settings(known | fitted | settings, data, "model"))
        self.estimator = Estimator(self.model, self.truth.mean_and_dispersion(np.empty(0))[0])

    def draw(self, count, seed):
        return self.truth.draw(np.empty(0), np.random.default_rng(seed), count)

    def row(self, parameter, **index):
        rows = self.model.reported.rows
        wanted = (rows.parameter == parameter) & np.all([rows[k].isin([v]) for k, v in index.items()], axis=0)
        (position,) = np.flatnonzero(wanted)
        return position

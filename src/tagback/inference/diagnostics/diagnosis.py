"""All the tests of one fit against one data set."""

from dataclasses import dataclass

import pandas as pd
from scipy import special

from tagback.arrays import Floats
from tagback.inference.diagnostics.goodness import FEWEST_DF, goodness_of_fit
from tagback.inference.diagnostics.linearised import Linearised
from tagback.inference.diagnostics.score_tests import Pattern, find_patterns
from tagback.inference.fitting.estimator import Estimator

SIGNIFICANCE = 0.05


@dataclass(frozen=True)
class Diagnosis:
    linear: Linearised
    goodness: pd.DataFrame  # indexed by kind of data, and "all"
    patterns: list[Pattern]
    lacks_fit: bool
    overdispersion: float | None  # the returns' ĉ beyond any pattern, if it is more than chance

    @classmethod
    def of(cls, estimator: Estimator, x: Floats, observed: Floats) -> "Diagnosis":
        model = estimator.model
        linear = Linearised.at(estimator, x)
        goodness = goodness_of_fit(model, observed, linear)
        pearson, df = goodness.pearson["returns"], goodness.df["returns"]
        patterns, pearson, df = find_patterns(model, observed, linear, pearson, df)
        lacks_fit = goodness.p_value["all"] < SIGNIFICANCE
        is_overdispersed = df >= FEWEST_DF and special.chdtrc(df, pearson) < SIGNIFICANCE
        return cls(linear, goodness, patterns, lacks_fit, pearson / df if is_overdispersed else None)

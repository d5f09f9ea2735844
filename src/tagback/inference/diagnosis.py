"""All the tests of one fit against one data set."""

from dataclasses import dataclass

import pandas as pd
from scipy import special

from tagback.arrays import Floats
from tagback.inference.estimator import Estimator
from tagback.inference.goodness import FEWEST_DF, Pooling, goodness_of_fit
from tagback.inference.linear import Linearised
from tagback.inference.patterns import Pattern, find_patterns

FALSE_ALARMS = 0.05


@dataclass(frozen=True)
class Diagnosis:
    linear: Linearised
    goodness: pd.DataFrame  # indexed by kind of data, and "all"
    patterns: list[Pattern]
    lacks_fit: bool
    overdispersion: float | None  # the returns' scatter beyond any pattern, if it is more than chance

    @classmethod
    def of(cls, estimator: Estimator, x: Floats, observed: Floats) -> "Diagnosis":
        model, linear = estimator.model, Linearised.at(estimator, x)
        goodness = goodness_of_fit(model, observed, linear, Pooling.of(model, linear.mean))
        patterns, pearson, df = find_patterns(
            model, observed, linear, goodness.pearson["returns"], goodness.df["returns"]
        )
        scattered = df >= FEWEST_DF and special.chdtrc(df, pearson) < FALSE_ALARMS
        return cls(
            linear, goodness, patterns, goodness.p_value["all"] < FALSE_ALARMS, pearson / df if scattered else None
        )

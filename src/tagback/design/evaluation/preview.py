"""What is known of a scenario before any replicate is drawn."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from tagback.arrays import Floats, Mask
from tagback.design.evaluation.bill import Bill, bill_of
from tagback.design.evaluation.expected_information import doubts, expected_information
from tagback.design.evaluation.pseudo_true import pseudo_true_values
from tagback.design.evaluation.scenario_cache import scenario_of
from tagback.design.file.costs import Costs
from tagback.design.file.plan import Plan
from tagback.inference.intervals.wald_validity import normal_catch_cv

MOST_CORRELATED = 300


class ReplicateSetup(NamedTuple):
    """Where each replicate's fit starts, and the values about which the estimates are summed."""

    start: Floats
    centre: Floats
    paired: Mask  # the rows that have correlations


@dataclass(frozen=True)
class Preview:
    """Plain data, which a worker can send. The vectors have an element for each row of `index`."""

    index: pd.DataFrame
    truth: Floats
    derived: Mask
    mean: Floats
    sd: Floats
    doubt: list[str | None]
    correlation: Floats
    aim: ReplicateSetup
    idle: dict[str, str]
    releases: pd.DataFrame  # whose column `released` is not to be used
    counts: Floats  # the fish in each of its rows
    bill: Bill
    returns: float  # expected
    model_is_right: bool
    dispersion_added: bool
    normal_catch_cv: float
    varies: list[str]  # the true values that have random effects
    cells: int
    has_effects: bool  # in the fitted model


def preview(plan: Plan, costs: Costs, will_simulate: bool = False) -> Preview:
    scenario = scenario_of(plan)
    model, rows = scenario.model, scenario.estimated
    pseudo_true = pseudo_true_values(scenario)
    derived = model.reported.is_derived[rows]
    count = len(derived)
    # Correlations are kept among all the values, or else among the parameters, if those are not too many.
    paired = (~derived | (count <= MOST_CORRELATED)) & ((~derived).sum() <= MOST_CORRELATED)
    if model.random_effects and will_simulate:
        mean = sd = np.full(count, np.nan)
        doubt: list[str | None] = ["needs_simulation"] * count
        correlation_root = sd[paired, None]
    else:
        information = expected_information(scenario, pseudo_true)
        mean, sd = information.value, information.sd
        doubt = doubts(scenario, information)
        correlation_root = information.root[paired] / sd[paired, None]
    centre = np.nan_to_num(model.reported.values(pseudo_true.x)[rows], posinf=0, neginf=0)
    return Preview(
        index=scenario.index,
        truth=scenario.true_values[rows],
        derived=derived,
        mean=mean,
        sd=sd,
        doubt=doubt,
        correlation=(correlation_root @ correlation_root.T).astype(np.float32),
        aim=ReplicateSetup(pseudo_true.x, centre, paired),
        idle=scenario.idle,
        releases=scenario.programme.releases.rows,
        counts=scenario.programme.releases.counts,
        bill=bill_of(scenario, costs),
        returns=float(scenario.expected[scenario.kinds == "returns"].sum()),
        model_is_right=pseudo_true.is_exact,
        dispersion_added="dispersion" in model.settings.given and "dispersion" not in plan.model,
        normal_catch_cv=normal_catch_cv(model),
        varies=list(scenario.truth.variations),
        cells=len(scenario.expected),
        has_effects=bool(model.random_effects),
    )

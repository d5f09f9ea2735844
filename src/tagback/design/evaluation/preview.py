"""What is known of a scenario before any replicate is drawn."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from tagback.arrays import Floats, Mask
from tagback.design.evaluation.bill import Bill, bill_of
from tagback.design.evaluation.instant import doubts, information
from tagback.design.evaluation.limit import limiting_estimate
from tagback.design.evaluation.shelf import ready
from tagback.design.file.costs import Costs
from tagback.design.file.plan import Plan
from tagback.inference.doubt import normal_catch_cv

MOST_CORRELATED = 300


class Aim(NamedTuple):
    """Where each fit starts, and the values about which the estimates are summed."""

    start: Floats
    centre: Floats
    paired: Mask  # the rows that have correlations


@dataclass(frozen=True)
class Preview:
    """The vectors have an element for each row of `index`."""

    index: pd.DataFrame
    truth: Floats
    derived: Mask
    mean: Floats
    sd: Floats
    doubt: list[str | None]
    correlation: Floats
    aim: Aim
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
    with ready(plan) as scenario:
        model, rows, limit = scenario.model, scenario.estimated, limiting_estimate(scenario)
        own = ~model.report.is_derived[rows]
        paired = (own | (len(own) <= MOST_CORRELATED)) & (own.sum() <= MOST_CORRELATED)
        doubt: list[str | None] = ["needs_simulation"] * len(own)
        mean = sd = np.full(len(own), np.nan)
        unit = sd[paired, None]
        if not (model.effects and will_simulate):
            known = information(scenario, limit)
            mean, sd, doubt, unit = (
                known.value,
                known.sd,
                doubts(scenario, known),
                known.root[paired] / known.sd[paired, None],
            )
        return Preview(
            index=scenario.index,
            truth=scenario.truth[rows],
            derived=~own,
            mean=mean,
            sd=sd,
            doubt=doubt,
            correlation=(unit @ unit.T).astype(np.float32),
            aim=Aim(limit.x, np.nan_to_num(model.report.values(limit.x)[rows], posinf=0, neginf=0), paired),
            idle=scenario.idle,
            releases=scenario.programme.releases.rows,
            counts=scenario.programme.releases.counts,
            bill=bill_of(scenario, costs),
            returns=float(scenario.expected[scenario.kinds == "returns"].sum()),
            model_is_right=limit.is_exact,
            dispersion_added="dispersion" in model.settings.given and "dispersion" not in plan.model,
            normal_catch_cv=normal_catch_cv(model),
            varies=list(scenario.values.effects),
            cells=len(scenario.expected),
            has_effects=bool(model.effects),
        )

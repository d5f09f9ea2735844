"""Which terms a study has."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from tagback.calculus import Expr
from tagback.errors import InputError
from tagback.model.brownie import BrownieModel
from tagback.model.parameter import Parameter
from tagback.model.rates import RatesModel
from tagback.model.terms.catch import GammaCatch, LognormalCatch, MatchedCatch, NormalCatch
from tagback.model.terms.conditioned import Conditioned
from tagback.model.terms.counts import Counts
from tagback.model.terms.multinomial import Multinomial
from tagback.model.terms.outside import BetaEstimates, NormalEstimates, Planted, shedding_estimates
from tagback.model.terms.term import Term
from tagback.study.consistency import densities, why_no_beta
from tagback.tables import Table

LIKELIHOODS: dict[str, type[Multinomial | Counts | Conditioned]] = {
    "multinomial": Multinomial,
    "poisson": Counts,
    "negative_binomial": Counts,
    "recapture_conditioned": Conditioned,
}


def further_terms(form: RatesModel | BrownieModel, parameters: Mapping[str, Parameter]) -> Iterator[Term]:
    data, settings = form.layout.data, form.settings
    if data.catch and (cohorts := form.layout.cohorts) and isinstance(form, RatesModel):
        catch = {"normal": NormalCatch, "lognormal": LognormalCatch, "gamma": GammaCatch}[settings.catch_error]
        yield (MatchedCatch if settings.abundance_from == "each_catch" else catch)(
            data.catch, form.expected_catch(cohorts)
        )
    if data.planted:
        yield Planted(data.planted, parameters["reporting"].at_rows_of("planted"))
    # Pollock's split takes a reporting rate and its SE as they stand, which a normal term does and a beta does not.
    beta = settings.type == "rates"
    if table := data.reporting:
        yield from _reporting_estimates(
            table, data.reporting_cells, parameters["reporting"].at_rows_of("reporting"), beta=beta
        )
    if table := data.shedding:
        means = {
            name: parameters[name].at_rows_of("shedding") for name in ("retention", "shedding") if name in table.frame
        }
        yield shedding_estimates(table, data.shedding_groups, means)
    for parameter in parameters.values():
        if parameter.setting.outside:
            yield _stated_estimate(parameter, *parameter.setting.outside, beta=beta and parameter.name == "reporting")


def _reporting_estimates(table: Table, cells: pd.DataFrame, mean: Expr, *, beta: bool) -> Iterator[Term]:
    cells, estimate, se = cells.assign(data="reporting"), table.frame.estimate.to_numpy(), table.frame.se.to_numpy()
    density = densities(table)
    if (rows := (density == "beta") & beta).any():
        where = [table.where(row) for row in np.flatnonzero(rows).tolist()]
        yield BetaEstimates(cells[rows], estimate[rows], se[rows], mean[rows], where)
    if (rows := ~rows & (density != "fixed")).any():
        yield NormalEstimates(cells[rows], estimate[rows], np.diag(se[rows] ** 2), mean[rows])


def _stated_estimate(parameter: Parameter, estimate: float, se: float, *, beta: bool) -> Term:
    where, values = parameter.setting.where, parameter.rows.values
    mean, cells = values[~values.is_constant], pd.DataFrame({"data": [parameter.name]})
    if len(mean) != 1:
        raise InputError(f"{where}: one estimate cannot stand for {len(mean)} values. Give them in a table in [data].")
    if not beta:
        return NormalEstimates(cells, np.array([estimate]), np.array([[se**2]]), mean)
    if cause := why_no_beta(estimate, se):
        raise InputError(f"{where}: {cause}")
    return BetaEstimates(cells, np.array([estimate]), np.array([se]), mean, [where])

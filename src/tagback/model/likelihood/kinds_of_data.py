"""The kinds of data: which components of the likelihood each of a study's tables gives."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd

from tagback.autodiff import concatenate
from tagback.errors import InputError
from tagback.model.equations.brownie import BrownieEquations
from tagback.model.equations.rates import RatesEquations
from tagback.model.likelihood.catch import GammaCatch, LognormalCatch, MatchedCatch, NormalCatch
from tagback.model.likelihood.component import Component
from tagback.model.likelihood.conditioned import ConditionedReturns
from tagback.model.likelihood.counts import IndependentReturns
from tagback.model.likelihood.early_returns import early_returns
from tagback.model.likelihood.multinomial import MultinomialReturns
from tagback.model.likelihood.side_experiments import REPORTING_SE, BetaEstimates, NormalEstimates, PlantedTags
from tagback.model.likelihood.tag_returns import TagReturns
from tagback.model.parameters.design_rows import rows_of_table
from tagback.model.parameters.parameter import Parameter
from tagback.study.consistency import densities, why_no_beta
from tagback.study.data import Data
from tagback.tables import Table

Equations: TypeAlias = RatesEquations | BrownieEquations

LIKELIHOODS: dict[str, type[TagReturns]] = {
    "multinomial": MultinomialReturns,
    "poisson": IndependentReturns,
    "negative_binomial": IndependentReturns,
    "recapture_conditioned": ConditionedReturns,
}
CATCH_ERRORS = {"normal": NormalCatch, "lognormal": LognormalCatch, "gamma": GammaCatch}


@dataclass(frozen=True)
class KindOfData:
    """How one table enters the likelihood."""

    components: Callable[[Table, Equations], Iterable[Component]]
    # For each parameter of the equations that the table measures, the design rows at which `at_rows_of` will give it.
    measures: Callable[[Table, Data], Mapping[str, pd.DataFrame]] = lambda table, data: {}


def components_of(equations: Equations) -> Iterator[Component]:
    tables = equations.layout.data.tables
    for name, kind in KINDS_OF_DATA.items():
        if name in tables:
            yield from kind.components(tables[name], equations)
    for parameter in equations.parameters.values():
        if parameter.setting.external_estimate:
            yield _external_estimate(parameter, *parameter.setting.external_estimate, equations)


def measured_at(data: Data) -> dict[str, list[pd.DataFrame]]:
    """For each parameter, the design rows of the tables that measure it."""
    rows = defaultdict(list)
    for name, kind in KINDS_OF_DATA.items():
        if name in data.tables:
            for parameter, its_rows in kind.measures(data.tables[name], data).items():
                rows[parameter].append(its_rows)
    return rows


def _returns(table: Table, equations: Equations) -> Iterator[Component]:
    likelihood = LIKELIHOODS[equations.settings.likelihood]
    returns = likelihood(equations.layout, equations.return_probabilities(), equations.parameters)
    yield returns
    yield from early_returns(returns)


def _catch(table: Table, equations: Equations) -> Iterator[Component]:
    settings, cohorts = equations.settings, equations.layout.cohorts
    assert cohorts and isinstance(equations, RatesEquations)  # a Brownie model refuses the table
    error = MatchedCatch if settings.abundance_from == "each_catch" else CATCH_ERRORS[settings.catch_error]
    yield error(table, equations.expected_catch(cohorts))


def _planted(table: Table, equations: Equations) -> Iterator[Component]:
    yield PlantedTags(table, equations.parameters["reporting"].at_rows_of("planted"))


def _measured_by_planted(table: Table, data: Data) -> dict[str, pd.DataFrame]:
    return {"reporting": rows_of_table(table.frame.drop(columns=["planted", "returned"]), data, "planted")}


def _reporting(table: Table, equations: Equations) -> Iterator[Component]:
    cells = equations.layout.data.reporting_cells.assign(data="reporting")
    estimate, se = table.frame.estimate.to_numpy(), table.frame.se.to_numpy()
    mean = equations.parameters["reporting"].at_rows_of("reporting")
    density = densities(table)
    beta = (density == "beta") & _takes_reporting_as_beta(equations)
    normal = ~beta & (density != "fixed")
    if beta.any():
        where = [table.where(row) for row in np.flatnonzero(beta).tolist()]
        yield BetaEstimates(cells[beta], estimate[beta], se[beta], mean[beta], where, REPORTING_SE)
    if normal.any():
        yield NormalEstimates(cells[normal], estimate[normal], np.diag(se[normal] ** 2), mean[normal])


def _measured_by_reporting(table: Table, data: Data) -> dict[str, pd.DataFrame]:
    return {"reporting": rows_of_table(data.reporting_cells, data, "reporting")}


def _shedding(table: Table, equations: Equations) -> Iterator[Component]:
    """Retention and shedding from double tagging. The two estimates of one row may be correlated."""
    frame, data = table.frame, equations.layout.data
    names = list(_measured_by_shedding(table, data))
    cells = pd.concat([frame[data.shedding_groups].assign(data=name) for name in names])
    estimate = np.concatenate([frame[name].to_numpy() for name in names])
    se = np.concatenate([frame[f"{name}_se"].to_numpy() for name in names])
    correlation = np.eye(len(se))
    if "correlation" in frame:
        correlation += np.kron([[0, 1], [1, 0]], np.diag(frame.correlation))
    mean = concatenate([equations.parameters[name].at_rows_of("shedding") for name in names])
    yield NormalEstimates(cells, estimate, correlation * np.outer(se, se), mean)


def _measured_by_shedding(table: Table, data: Data) -> dict[str, pd.DataFrame]:
    rows = table.frame[data.shedding_groups].assign(_of="shedding")
    return {name: rows for name in ("retention", "shedding") if name in table.frame}


def _external_estimate(parameter: Parameter, estimate: float, se: float, equations: Equations) -> Component:
    """For a parameter whose setting has an `estimate` and an `se`."""
    where, values = parameter.setting.where, parameter.reported.values
    mean = values[parameter.row_is_free & ~values.is_constant]
    cells = pd.DataFrame({"data": [parameter.name]})
    if len(mean) != 1:
        raise InputError(f"{where}: one estimate cannot stand for {len(mean)} values. Give them in a table in [data].")
    if parameter.name != "reporting" or not _takes_reporting_as_beta(equations):
        return NormalEstimates(cells, np.array([estimate]), np.array([[se**2]]), mean)
    if cause := why_no_beta(estimate, se):
        raise InputError(f"{where}: {cause}")
    return BetaEstimates(cells, np.array([estimate]), np.array([se]), mean, [where], "SE of the external estimate")


def _takes_reporting_as_beta(equations: Equations) -> bool:
    """Pollock's split takes a reporting rate and its SE as they stand, which a normal does and a beta does not."""
    return isinstance(equations, RatesEquations)


# By the names of the tables in SCHEMAS.
KINDS_OF_DATA = {
    "returns": KindOfData(_returns),
    "catch": KindOfData(_catch),
    "planted": KindOfData(_planted, _measured_by_planted),
    "reporting": KindOfData(_reporting, _measured_by_reporting),
    "shedding": KindOfData(_shedding, _measured_by_shedding),
}

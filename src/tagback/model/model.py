"""One model of one study's data: the single definition that fitting, simulation and design all use."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from tagback.arrays import Floats, Ints, Mask, Sparse
from tagback.calculus import Program, Tape, concatenate
from tagback.calculus.functions import log, wall
from tagback.errors import InputError
from tagback.model.brownie import BrownieModel
from tagback.model.index import tidy_index
from tagback.model.layout import Layout
from tagback.model.parameter import Parameter, Rows
from tagback.model.rates import RatesModel
from tagback.model.sites import find_sites
from tagback.model.terms.choose import further_terms
from tagback.model.terms.returns import Returns
from tagback.model.terms.term import Term
from tagback.study.data import Data
from tagback.study.settings import Settings


class Model:
    """Its methods take the vector of unknowns, `x`. A data set is a vector with a number for each row of `cells`."""

    def __init__(self, data: Data, settings: Settings) -> None:
        self.settings, self.layout, self.tape = settings, Layout(data), Tape()
        sites = find_sites(self.layout, settings)
        self.parameters = {
            name: Parameter(self.tape, it, sites[name], data) for name, it in settings.parameters.items()
        }
        for name, parameter in self.parameters.items():
            if name in ("F", "F_new") and name in settings.given and not len(parameter.places):
                raise InputError(
                    f"{settings.where} {name}: would have no effect; every return is in the mixing period."
                )
        brownie = settings.type == "brownie"
        self.form = (BrownieModel if brownie else RatesModel)(self.layout, settings, self.parameters)
        survival, dispersion = (self.parameters[name].at("releases") for name in ("tag_survival", "dispersion"))
        self.returns = Returns(self.layout, self.form.return_probabilities(), survival, dispersion, brownie=brownie)
        self.terms = [self.returns, *further_terms(self.form, self.parameters)]
        self.observed = np.concatenate([term.observed for term in self.terms])
        ends = np.cumsum([len(term.observed) for term in self.terms]).tolist()
        self.spans = [slice(end - len(term.observed), end) for term, end in zip(self.terms, ends, strict=True)]
        observed = self.tape.data(len(self.observed))
        self.term_nlls = concatenate([term.nll(observed[span]).sum() for term, span in self.each_term()])

        every = [parameter.coefficients for parameter in self.parameters.values()]
        self.lower, upper = (np.concatenate([getattr(it, end) for it in every]) for end in ("lower", "upper"))
        self.endless, ceiling = (
            np.concatenate([it.beyond_reason(k) for it in self.parameters.values()]) for k in (1, 5)
        )
        self.upper = np.minimum(upper, ceiling)
        overshoot = concatenate([self.returns.overshoot, *(it.overshoot for it in every)])
        self.has_soft_bounds = len(overshoot) > 0
        # The objective takes two more kinds of data, which are 0 unless given: a tilt for each unknown of dispersion,
        # and the stiffness of a penalty that keeps those bounds that cannot be put on the unknowns.
        anchored = self.parameters["dispersion"].at_anchors
        tilt = (self.tape.data(len(anchored)) * log(anchored)).sum()
        stiffness = self.tape.data(1)[np.zeros(len(overshoot), np.int64)]
        self.penalised_nll = self.term_nlls.sum() + tilt + wall(stiffness * overshoot).sum()
        self.inputs = len(self.tape.data_atoms)

        self.reported = [rows for rows in self._reported() if len(rows.values)]
        self.reported_values = concatenate([rows.values for rows in self.reported])

    @property
    def size(self) -> int:
        return len(self.lower)

    @property
    def corrects_dispersion(self) -> bool:
        return self.settings.dispersion_method == "corrected" and bool(self.parameters["dispersion"].free.any())

    def each_term(self) -> Iterator[tuple[Term, slice]]:
        """The terms, each with its part of a data set."""
        return zip(self.terms, self.spans, strict=True)

    def check_data(self) -> None:
        for term in self.terms:
            term.check()

    @cached_property
    def objective(self) -> Program:
        return Program(self.penalised_nll)

    @cached_property
    def _likelihood(self) -> Program:
        return Program(self.term_nlls.sum()) if self.has_soft_bounds else self.objective

    @cached_property
    def report(self) -> Program:
        """Gives a value for each of `rows`."""
        return Program(self.reported_values)

    @cached_property
    def moments(self) -> Program:
        """Gives every cell's mean, and then every cell's spread."""
        return Program(concatenate([*(term.mean for term in self.terms), *(term.spread for term in self.terms)]))

    @cached_property
    def rows(self) -> pd.DataFrame:
        """The name and index of everything reported: parameters first, then derived quantities."""
        return tidy_index([rows.index.assign(parameter=rows.name) for rows in self.reported], "parameter")

    @cached_property
    def is_derived(self) -> Mask:
        own = [parameter.rows for parameter in self.parameters.values()]
        return self.for_each_row(lambda rows: not any(rows is mine for mine in own))

    def for_each_row(self, attribute: Callable[[Rows], object]) -> NDArray[Any]:
        """An attribute of each reported quantity, repeated for all of its `rows`."""
        return np.repeat(np.array([attribute(it) for it in self.reported]), [len(it.values) for it in self.reported])

    def anchors(self) -> Iterator[tuple[Parameter, Ints]]:
        """Each reported parameter, with the places in `rows` of the values that are its unknowns."""
        start = 0
        for rows in self.reported:
            if (parameter := self.parameters.get(rows.name)) and parameter.rows is rows:
                yield parameter, start + parameter.anchor_rows
            start += len(rows.values)

    @cached_property
    def impossible(self) -> Mask:
        """The cells that are empty whatever the unknowns, such as observed returns where there are no observers."""
        return np.concatenate([term.mean.equals(0) for term in self.terms])

    @cached_property
    def cells(self) -> pd.DataFrame:
        """The kind and index of each number in a data set. The column `observed` of the tables is here `part`."""
        cells = tidy_index([term.cells for term in self.terms], "data")
        if "observed" in cells:
            cells["observed"] = cells.observed.astype(object).map({True: "observed", False: "unobserved"})
        return cells.rename(columns={"observed": "part"})

    def depends_on(self, unknowns: Mask) -> Mask:
        """The reported rows that any of these unknowns enters."""
        return np.asarray(self.report.pattern[self.report.arguments :] @ unknowns > 0)

    def mean_and_spread(self, x: Floats) -> tuple[Floats, Floats]:
        mean, spread = self.moments.values(x).reshape(2, -1)
        return mean, spread

    def variance(self, mean: Floats, spread: Floats) -> Floats:
        return np.concatenate([term.variance(mean[span], spread[span]) for term, span in self.each_term()])

    def precision(self, mean: Floats, spread: Floats) -> Sparse:
        """The expected information about the cells' means."""
        blocks = [term.information(mean[span], spread[span]) for term, span in self.each_term()]
        return sparse.csr_array(sparse.block_diag(blocks))

    def nll(self, x: Floats, data: Floats) -> Floats:
        """For a batch: the last axis of each argument runs over its members."""
        return np.asarray(self._likelihood.run(x, data[: len(self.observed)]).values[0])

    def draw(self, x: Floats, generator: np.random.Generator, count: int) -> Floats:
        """Simulated data sets, one in each column."""
        mean, spread = self.mean_and_spread(x)
        return np.vstack([term.draw(mean[span], spread[span], generator, count) for term, span in self.each_term()])

    def information(self, x: Floats) -> Floats:
        """The expected information that the cells' means hold about the unknowns. It has none about dispersion."""
        values, jacobian = self.moments.linearise(x)
        mean, spread = values.reshape(2, -1)
        return np.asarray((jacobian[: len(mean)].T @ self.precision(mean, spread) @ jacobian[: len(mean)]).toarray())

    def _reported(self) -> Iterator[Rows]:
        for name, parameter in self.parameters.items():
            if name in self.settings.given or parameter.free.any():
                yield parameter.rows
        for name, parameter in self.parameters.items():
            if name == "F" and parameter.formula.proportional:
                index = pd.DataFrame(parameter.labels(effort=False), index=parameter.places.frame.index)
                values = parameter.unscaled[parameter.free] / parameter.unit_of_effort
                yield Rows.derived("catchability", index[parameter.free], values)
        yield from self.form.derived()

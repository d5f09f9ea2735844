"""One model of one study's data: the single definition that fitting, simulation and design all use."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from tagback.arrays import Floats, Mask, Sparse
from tagback.calculus import Expr, Program, Tape, concatenate
from tagback.calculus.givens import Givens
from tagback.errors import InputError
from tagback.model.brownie import BrownieModel
from tagback.model.index import tidy_index
from tagback.model.layout import Layout
from tagback.model.objective import Bounds, Objective
from tagback.model.parameters import Adjust, Known, Parameters
from tagback.model.random import Effects
from tagback.model.rates import RatesModel
from tagback.model.report import Report
from tagback.model.terms.choose import LIKELIHOODS, further_terms
from tagback.model.terms.early import early_returns
from tagback.model.terms.returns import Returns
from tagback.model.terms.term import Term
from tagback.study.data import Data
from tagback.study.settings import Settings

IDLE = {
    "F": "every return is in the mixing period",
    "F_new": "no return is in the mixing period",
    "movement": "under this movement_timing, no fish moves before the study ends",
}


class Model:
    """Its methods take the vector of unknowns, `x`. A data set is a vector with a number for each row of `cells`."""

    def __init__(
        self,
        data: Data,
        settings: Settings,
        known: Known | None = None,
        returned: Floats | None = None,
        adjust: Adjust | None = None,
        givens: Givens | None = None,
        beside: "Model | None" = None,
    ) -> None:
        """A design gives the `known` parameters, the tags that it expects `returned`, and `givens` to change later.

        One that is built `beside` another model of these data is spared some of the work.
        """
        self.data, self.tape = data, Tape(givens=givens)
        self.layout: Layout = beside.layout.under(settings) if beside else Layout(data, settings)
        if returned is not None:
            self.layout.cells.returned = returned
        self.parameters = parameters = Parameters(self.tape, self.layout, settings, known or {}, adjust)
        form = (BrownieModel if settings.type == "brownie" else RatesModel)(self.layout, settings, parameters)
        self.form: RatesModel | BrownieModel = form
        self.returns: Returns = LIKELIHOODS[settings.likelihood](self.layout, form.return_probabilities(), parameters)
        self.settings, self.scatter = parameters.settings, self.returns.scatter
        self._refuse_idle_rates()
        self.terms = [self.returns, *early_returns(self.returns), *further_terms(form, parameters)]
        self.observed = np.concatenate([term.observed for term in self.terms])
        ends = np.cumsum([len(term.observed) for term in self.terms]).tolist()
        self.spans = [slice(end - len(term.observed), end) for term, end in zip(self.terms, ends, strict=True)]
        observed = self.tape.data(len(self.observed))
        self.term_nlls = concatenate([term.nll(observed[span]).sum() for term, span in self.each_term()])
        self.effects = Effects([it for parameter in parameters.values() for it in parameter.random], self.tape)
        self.bounds = Bounds(parameters, self.returns.overshoot)
        # A design's stock has no older fish than it lists, so its plus group is a cohort like the others.
        self.report = Report(parameters, form.derived(), self.layout.cohorts if givens is None else None)

    @property
    def size(self) -> int:
        return len(self.tape.unknown_atoms)

    @property
    def asked(self) -> int:
        """The number of parameters, which random effects are not."""
        return self.size - int(self.effects.unknowns.sum())

    @property
    def corrects_dispersion(self) -> bool:
        return self.settings.dispersion_method == "corrected" and bool(self.scatter.free.any())

    def each_term(self) -> Iterator[tuple[Term, slice]]:
        """The terms, each with its part of a data set."""
        return zip(self.terms, self.spans, strict=True)

    def check_data(self) -> None:
        for term in self.terms:
            term.check()

    @property
    def _joint_nll(self) -> Expr:
        return self.term_nlls.sum() + self.effects.nll

    @cached_property
    def objective(self) -> Objective:
        return Objective(self._joint_nll, self.scatter.at_anchors, [it.scale for it in self.effects.terms], self.bounds)

    @cached_property
    def _likelihood(self) -> Program:
        return Program(self._joint_nll) if self.bounds.are_soft else self.objective

    @cached_property
    def moments(self) -> Program:
        """Gives every cell's mean, and then every cell's spread."""
        return Program(concatenate([*(term.mean for term in self.terms), *(term.spread for term in self.terms)]))

    @cached_property
    def impossible(self) -> Mask:
        """The cells that are empty whatever the unknowns, such as observed returns where there are no observers."""
        return np.concatenate([term.mean.equals(0) for term in self.terms])

    @cached_property
    def cells(self) -> pd.DataFrame:
        """The kind and index of each number in a data set. The column `observed` of the tables is here `part`."""
        cells = tidy_index([term.cells for term in self.terms], "data", self.data.span.calendar.has_periods)
        if "observed" in cells:
            cells["observed"] = cells.observed.astype(object).map({True: "observed", False: "unobserved"})
        return cells.rename(columns={"observed": "part"})

    def mean_and_spread(self, x: Floats) -> tuple[Floats, Floats]:
        mean, spread = self.moments.values(x).reshape(2, -1)
        return mean, spread

    def linearise(self, x: Floats) -> tuple[Floats, Floats, Sparse]:
        """The same, and the means' Jacobian."""
        values, jacobian = self.moments.linearise(x, len(self.observed))
        return values[: len(self.observed)], values[len(self.observed) :], jacobian

    def variance(self, mean: Floats, spread: Floats) -> Floats:
        return np.concatenate([term.variance(mean[span], spread[span]) for term, span in self.each_term()])

    def precision(self, mean: Floats, spread: Floats) -> Sparse:
        """The expected information about the cells' means."""
        blocks = [term.information(mean[span], spread[span]) for term, span in self.each_term()]
        return sparse.csr_array(sparse.block_diag(blocks))

    def nll(self, x: Floats, data: Floats) -> Floats:
        """Of the data and any random effects together. In a batch, the last axis runs over its members."""
        return np.asarray(self._likelihood.run(x, data[: len(self.observed)]).values[0])

    def draw(self, x: Floats, generator: np.random.Generator, count: int) -> Floats:
        """Simulated data sets, one in each column; from one point, or from one in each column of `x`."""
        if x.ndim > 1:
            return np.hstack([self.draw(it, generator, 1) for it in x.T])
        mean, spread = self.mean_and_spread(x)
        return np.vstack([term.draw(mean[span], spread[span], generator, count) for term, span in self.each_term()])

    def information(self, x: Floats) -> Floats:
        """The expected information that the cells' means hold about the unknowns. It has none about dispersion."""
        mean, spread, jacobian = self.linearise(x)
        return np.asarray((jacobian.T @ self.precision(mean, spread) @ jacobian).toarray())

    def _refuse_idle_rates(self) -> None:
        for name, cause in IDLE.items():
            if name in self.settings.given and not len(self.parameters[name].places):
                raise InputError(f"{self.settings.where} {name}: would have no effect; {cause}.")

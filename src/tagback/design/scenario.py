"""One plan made ready: the model that draws the data, and the one that is fitted to them."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tagback.arrays import Floats
from tagback.design.limit import limiting_estimate
from tagback.design.plan import Plan
from tagback.design.programme import Programme
from tagback.design.truth import NO_UNKNOWNS, Truth
from tagback.errors import InputError
from tagback.inference.estimator import Estimator
from tagback.model.model import Model
from tagback.model.terms.term import Term
from tagback.study.consistency import why_no_beta
from tagback.study.data import read_data
from tagback.study.quantities import PARAMETERS
from tagback.study.settings import parse_settings, why_idle


class Scenario:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        with naming(plan):
            self.programme = programme = Programme(plan)
            self._truth = truth = Truth(programme)
            self.tables = programme.tables(truth.values.get("F"), "F_catch_release" in truth.values)
            self._check_reporting_se()
            self.span = programme.releases.span
            self.data = read_data({**self.tables, **self.span}, f"{plan.file}[programme]")
            self.true = truth.model(self.data)
            self._check_true_model()
            self.idle = programme.idle | truth.idle(self.data)
            mean, spread = self.true.mean_and_spread(NO_UNKNOWNS)
            self.model = self._fitted_model(mean[: len(self.true.returns.release)])
            # An outside estimate in the model is a term that the truth lacks. Its placeholder is the true value.
            self._outside = self.model.terms[len(self.true.terms) :]
            self.expected = self._as_fitted(np.concatenate([mean, *(term.observed for term in self._outside)]))
            # The true inflation of the variance of each of the fitted model's returns.
            inflation = self.true.returns.inflation(spread[self.true.spans[0]])
            self.inflation = np.append(inflation, np.ones(len(self.true.returns.N)))[self.model.spans[0]]
            self._check_fitted_model()
            self.truth = truth.of_rows(self.model, self.true)
        self.estimated = ~self.model.report.is_constant
        self.catches = (self.model.cells.data == "catch").to_numpy()

    @cached_property
    def rows(self) -> pd.DataFrame:
        """What the model estimates, with its truth."""
        rows = self.model.report.rows.assign(truth=self.truth, derived=self.model.report.is_derived)
        return rows[self.estimated].reset_index(drop=True)

    @cached_property
    def estimator(self) -> Estimator:
        return Estimator(self.model, self.expected)

    @cached_property
    def limit(self) -> tuple[Floats, bool]:
        """The unknowns that ever more data would lead to, and whether the model then expects what the truth does."""
        return limiting_estimate(self.estimator, self.truth)

    def draw(self, generator: np.random.Generator, count: int) -> Floats:
        """Data sets as the fitted model counts them."""
        return self._as_fitted(self.draw_in_full(generator, count))

    def each_term_in_full(self) -> Iterator[tuple[Term, slice]]:
        """The terms that draw a data set, each with its part of it."""
        start = 0
        for term in (*self.true.terms, *self._outside):
            yield term, slice(start, start := start + len(term.observed))

    def draw_in_full(self, generator: np.random.Generator, count: int) -> Floats:
        parts = [self.true.draw(NO_UNKNOWNS, generator, count)]
        for term in self._outside:
            mean = term.observed
            parts.append(term.draw(mean, mean * (1 - mean) / term.variance(mean, mean) - 1, generator, count))
        return np.vstack(parts)

    def _as_fitted(self, data: Floats) -> Floats:
        returns = self.true.returns
        return np.concatenate([self.model.returns.counted(data[: len(returns.release)]), data[len(returns.observed) :]])

    def _fitted_model(self, returned: Floats) -> Model:
        """As in a study, but the coverage is known, and overdispersion is estimated where there is some."""
        given = dict(self.plan.model)
        if "coverage" in self._truth.values and given.get("type") != "brownie":
            given.setdefault("coverage", "truth")
        if self.true.returns.is_overdispersed and given.get("likelihood", "poisson") in ("multinomial", "poisson"):
            given.setdefault("dispersion", "constant")
        known = [name for name in PARAMETERS if isinstance(given.get(name), str) and given[name] == "truth"]
        given |= dict.fromkeys(known, 1)
        idle = {key: reason for key in given if (reason := why_idle(key, given, self.data))}
        if "coverage" in self.plan.model and not self.programme.amounts["coverage"]:
            idle["coverage"] = "the programme has no observers"
        self.idle |= {f"[model] {key}": reason for key, reason in idle.items()}
        given = {key: self._with_estimate(key, value) for key, value in given.items() if key not in idle}
        settings = parse_settings(given, self.data, f"{self.plan.file}[model]")
        return Model(self.data, settings, self._truth.known([name for name in known if name in given]), returned)

    def _with_estimate(self, name: str, given: Any) -> Any:
        if not isinstance(given, Mapping) or not {"estimate", "se"} & given.keys():
            return given
        where, true = f"{self.plan.file}[model] {name}", self.true.parameters.get(name)
        if "estimate" in given:
            raise InputError(f"{where}: give only the se. Each replicate draws its own estimate around the truth.")
        if true is None or len(values := np.unique(true.values.constant_part)) != 1:
            raise InputError(f"{where}: an outside estimate needs one true value of {name} in [truth].")
        return {**given, "estimate": float(values[0])}

    def _check_reporting_se(self) -> None:
        if (table := self.tables.get("reporting")) is not None:
            for rate, se in zip(self._truth.values["reporting"].find(table), table.se, strict=True):
                if not np.isnan(rate) and why_no_beta(rate, se):
                    raise InputError(
                        f"{self.plan.where('reporting_se')}: the estimate of a true rate of {rate:g} (beta "
                        f"distribution) needs an se below {(rate * (1 - rate)) ** 0.5:.3g}, not {se:g}."
                    )

    def _check_true_model(self) -> None:
        mean = self.true.mean_and_spread(NO_UNKNOWNS)[0]
        if not np.isfinite(mean).all() or (mean < -1e-9).any():
            raise InputError(f"{self._truth.where}: these values give probabilities that add up to more than 1.")
        if (mean[self.true.cells.data == "catch"] <= 0).any():
            raise InputError(f"{self._truth.where}: no fish are left to be caught. Is abundance 0, or mortality huge?")

    def _check_fitted_model(self) -> None:
        where = f"{self.plan.file}[model]"
        if not self.model.size:
            raise InputError(f"{where}: every value is fixed, so there is nothing to estimate.")
        if (self.model.impossible & (self.expected > 1e-9)).any():
            raise InputError(f"{where}: a value fixed at 0 or 1 rules out data that the truth would give.")


def check_plan(plan: Plan) -> None:
    """The checks that need no model, and so take no time."""
    with naming(plan):
        Truth(Programme(plan))


def refuse_idle(idle: Sequence[Mapping[str, str]], file: str) -> None:
    """A setting may do nothing in some scenarios, but not in all."""
    for key, reason in idle[0].items():
        if all(key in others for others in idle):
            raise InputError(f"{file}{key}: would have no effect, because {reason}.")


@contextmanager
def naming(plan: Plan) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if not plan.name:
            raise
        raise InputError(f"{error} (With {plan.name}.)") from error

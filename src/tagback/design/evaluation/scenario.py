"""One plan made ready: the model that draws the data, and the one that is fitted to them."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tagback.arrays import Floats
from tagback.calculus.givens import Givens
from tagback.design.evaluation.row_truth import truth_of_rows
from tagback.design.evaluation.sizes import Sizes
from tagback.design.evaluation.true_values import NO_UNKNOWNS, Known, TrueValues, true_model
from tagback.design.file.checks import naming, programme_of
from tagback.design.file.plan import Plan
from tagback.design.file.truth import Truth
from tagback.design.stopping import stop_if_asked
from tagback.errors import InputError
from tagback.inference.estimator import Estimator
from tagback.inference.start import point, typical_value
from tagback.inference.work import Work
from tagback.model.model import Model
from tagback.model.terms.outside import BetaEstimates
from tagback.model.terms.term import Term
from tagback.study.consistency import why_no_beta
from tagback.study.data import read_data
from tagback.study.quantities import PARAMETERS
from tagback.study.settings import parse_settings, why_idle


class Scenario:
    """Building one takes a while; it then quickly `take`s the numbers of other plans of its shape.

    `tables` and the models' settings keep the numbers of the first plan.
    """

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self._last: tuple[object, Estimator] | None = None
        with naming(plan):
            self.programme = programme = programme_of(plan)
            self.values = values = TrueValues(truth := Truth(programme))
            self.tables = programme.tables(truth.values.get("F"), "F_catch_release" in truth.values)
            self._check_reporting_se()
            self.span = programme.releases.span
            self.data = read_data({**self.tables, **self.span}, f"{plan.file}[programme]")
            self.true = true_model(values, self.data)
            self.idle = programme.idle | truth.idle(self.data)
            self.sizes = Sizes(programme, self.tables, self.true)
            self._read_true_model()
            self.model = self._fitted_model()
            # An outside estimate in the model is a term that the truth lacks. It expects the true value.
            self._outside = self.model.terms[len(self.true.terms) :]
            self._truths, unmixed = truth_of_rows(values, self.model, self.true)
            self._true_models = list(dict.fromkeys([self.true, unmixed]))
            self.estimated = ~self.model.report.is_constant & ~self.model.report.is_drawn
            self.kinds = self.model.cells.data.to_numpy(str)
            self._read_fitted_model()

    def can_take(self, plan: Plan) -> bool:
        """Of a plan of this shape. A bias adjustment has the numbers built in, and so has a pooled release."""
        if plan.fingerprint == self.plan.fingerprint:
            return True
        with naming(plan):
            return not self.model.settings.bias_adjusted and self.sizes.keeps_pools(programme_of(plan))

    def take(self, plan: Plan) -> None:
        self.plan, before = plan, self.plan
        if plan.fingerprint != before.fingerprint:
            with naming(plan):
                self.programme = self.programme.renumbered(plan)
                self.values.take(Truth(self.programme))
                self._check_reporting_se()
                self.sizes.give(self.programme, [*self._true_models, self.model])
                self._refresh_the_truth()
                self._read_true_model()
                self._read_fitted_model()

    @cached_property
    def index(self) -> pd.DataFrame:
        """What the model estimates."""
        return self.model.report.rows[self.estimated].reset_index(drop=True)

    def estimator(self, around: Floats | None = None) -> Estimator:
        """The last one is kept, for the next batch."""
        key = self.plan.fingerprint, None if around is None else around.tobytes()
        if not self._last or self._last[0] != key:
            self._last = key, Estimator(self.model, self.expected, Work(lambda doing: stop_if_asked()), around)
        return self._last[1]

    @cached_property
    def standing(self) -> Estimator:
        """For the instant mode. It starts from typical values, and so serves every plan of this shape alike."""
        typical = point(self.model, lambda parameter: typical_value(self.model, parameter))
        estimator = Estimator(self.model, around=typical)
        estimator.start = typical
        return estimator

    @property
    def varies(self) -> bool:
        return bool(self.values.effects)

    def draw(self, generator: np.random.Generator, count: int) -> tuple[Floats, Floats]:
        """Data sets as the fitted model counts them, and the truth of its rows: for each, or once for all."""
        moments, truths = self.draw_truths(generator, count)
        return self._as_fitted(self.draw_in_full(moments, truths, generator, count)), truths

    def draw_truths(self, generator: np.random.Generator, count: int) -> tuple[Floats, Floats]:
        """The true model's means and spreads, and the truth of the fitted rows. One column serves if nothing varies."""
        with self._with_effects(generator, count):
            nothing = np.empty((0, count if self.varies else 1))
            moments = self.true.moments.run(nothing).values.reshape(2, len(self.mean), -1)
            truths = self._truths.run(nothing).values
        if self.varies:
            with naming(self.plan):
                self._check_true_model(moments[0], moments[1], "with their random effects, ")
        return moments, truths

    def draw_in_full(self, moments: Floats, truths: Floats, generator: np.random.Generator, count: int) -> Floats:
        def under(column: int, size: int) -> Floats:
            mean, spread = moments[:, :, column]
            parts = [term.draw(mean[span], spread[span], generator, size) for term, span in self.true.each_term()]
            for term, row in zip(self._outside, self._outside_rows, strict=True):
                true = truths[[row], column]
                parts.append(term.draw(true, true * (1 - true) / term.variance(true, true) - 1, generator, size))
            return np.vstack(parts)

        return np.hstack([under(column, 1) for column in range(count)]) if self.varies else under(0, count)

    def each_term_in_full(self) -> Iterator[tuple[Term, slice]]:
        """The terms that draw a data set, each with its part of it."""
        start = 0
        for term in (*self.true.terms, *self._outside):
            yield term, slice(start, start := start + len(term.observed))

    @contextmanager
    def _with_effects(self, generator: np.random.Generator, count: int) -> Iterator[None]:
        try:
            for name, effects in self.values.effects.items():
                effects.draw(self.values.truth.variations[name].sd, generator, count)
            self._refresh_the_truth()
            yield
        finally:
            for effects in self.values.effects.values():
                effects.clear()
            self._refresh_the_truth()

    def _refresh_the_truth(self) -> None:
        for model in self._true_models:
            model.report.givens.refresh()

    @cached_property
    def _outside_rows(self) -> list[int]:
        names = self.model.report.rows.parameter.to_numpy(str)
        return [int(np.argmax((names == term.name) & self.estimated)) for term in self._outside]

    def _read_true_model(self) -> None:
        self.mean, self.spread = self.true.mean_and_spread(NO_UNKNOWNS)
        self._check_true_model(self.mean, self.spread)
        self.returned = self.mean[: len(self.true.returns.release)]
        # How many times the variance of each cell of returns is that of independent fish.
        self.inflation = self.true.returns.inflation(self.spread[self.true.spans[0]])

    def _read_fitted_model(self) -> None:
        model, where = self.model, f"{self.plan.file}[model]"
        if not model.size:
            raise InputError(f"{where}: every value is fixed, so there is nothing to estimate.")
        model.returns.observed = model.returns.counted(self.returned)
        model.report.givens.refresh()
        self.truth = self._truths.values(NO_UNKNOWNS)
        for term, true in zip(self._outside, self.truth[self._outside_rows], strict=True):
            if isinstance(term, BetaEstimates) and (cause := why_no_beta(true, term.se[0])):
                raise InputError(f"{where} {term.name}: {cause}")
        self.expected = self._as_fitted(np.concatenate([self.mean, self.truth[self._outside_rows]]))
        if (model.impossible & (self.expected > 1e-9)).any():
            moves = "movement" in model.parameters and model.parameters["movement"].values.equals(0).any()
            hint = ' To see what ignoring movement does, add recapture_area = "unknown" to the programme.' * bool(moves)
            raise InputError(f"{where}: a value fixed at 0 or 1 rules out data that the truth would give.{hint}")

    def _as_fitted(self, data: Floats) -> Floats:
        returns = self.true.returns
        return np.concatenate([self.model.returns.counted(data[: len(returns.release)]), data[len(returns.observed) :]])

    def _fitted_model(self) -> Model:
        """As in a study, but the coverage is known, and overdispersion is estimated where there is some."""
        given = dict(self.plan.model)
        if "coverage" in self.values.numbers and given.get("type") != "brownie":
            given.setdefault("coverage", "truth")
        if self.true.returns.is_overdispersed and given.get("likelihood", "poisson") in ("multinomial", "poisson"):
            given.setdefault("dispersion", "constant")
        known = [name for name in PARAMETERS if isinstance(given.get(name), str) and given[name] == "truth"]
        given |= {name: self.values.truth.stand_in(name) for name in known}
        idle = {key: reason for key in given if (reason := why_idle(key, given, self.data))}
        if "coverage" in self.plan.model and not (self.programme.coverage > 0).any():
            idle["coverage"] = "the programme has no observers"
        self.idle |= {f"[model] {key}": reason for key, reason in idle.items()}
        given = {key: self._with_estimate(key, value) for key, value in given.items() if key not in idle}
        settings = parse_settings(given, self.data, f"{self.plan.file}[model]")
        truths = {name: Known(self.values, name) for name in known if name in given}
        return Model(self.data, settings, truths, self.returned, givens=Givens(), beside=self.true)

    def _with_estimate(self, name: str, given: Any) -> Any:
        if not isinstance(given, Mapping) or not {"estimate", "se"} & given.keys():
            return given
        where, true = f"{self.plan.file}[model] {name}", self.true.parameters.get(name)
        if "estimate" in given:
            raise InputError(f"{where}: give only the se. Each replicate draws its own estimate around the truth.")
        if true is None or true.curves or len(values := np.unique(self.values.find(name, true.places.cells))) != 1:
            raise InputError(f"{where}: an outside estimate needs one true value of {name} in [truth].")
        return {**given, "estimate": float(values[0])}

    def _check_reporting_se(self) -> None:
        if (table := self.tables.get("reporting")) is not None:
            errors = self.programme.values["reporting_se"].find(table)
            for rate, se in zip(self.values.find("reporting", table), errors, strict=True):
                if not np.isnan(rate) and why_no_beta(rate, se):
                    raise InputError(
                        f"{self.plan.where('reporting_se')}: the estimate of a true rate of {rate:g} (beta "
                        f"distribution) needs an se below {(rate * (1 - rate)) ** 0.5:.3g}, not {se:g}."
                    )

    def _check_true_model(self, mean: Floats, spread: Floats, how: str = "") -> None:
        where = f"{self.values.truth.where}: {how}"
        if not np.isfinite(mean).all() or (mean < -1e-9).any():
            raise InputError(f"{where}these values give probabilities that add up to more than 1.")
        for term, span in self.true.each_term():
            if term.name == "catch" and (mean[span] <= 0).any():
                raise InputError(f"{where}no fish are left to be caught. Is abundance 0, or mortality huge?")
            if isinstance(term, BetaEstimates) and (spread[span] <= 0).any():
                raise InputError(f"{where}some reporting rates lie too near 0 or 1 for so large a reporting_se.")

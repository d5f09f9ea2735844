"""From a study to a result."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict

import numpy as np
import pandas as pd

from tagback import thresholds
from tagback.analysis.memory import refuse_beyond_memory
from tagback.analysis.provenance import describe_data, describe_models, input_hashes, versions
from tagback.analysis.recoveries import count_recoveries
from tagback.analysis.study import Study, as_study, refuse_unused_data
from tagback.arrays import consecutive_slices
from tagback.errors import InputError
from tagback.inference.budget import ComputeBudget
from tagback.inference.comparison.averaging import average
from tagback.inference.comparison.criteria import rank_models
from tagback.inference.comparison.likelihood_ratio import likelihood_ratio_tests
from tagback.inference.diagnostics.goodness import residuals
from tagback.inference.fit import Fit
from tagback.inference.fitting.status import Status
from tagback.inference.intervals.bootstrap import Bootstrap, bootstrap
from tagback.inference.intervals.intervals import Intervals, intervals_of
from tagback.inference.options import FitOptions
from tagback.model.model import Model
from tagback.report.progress import Ticker
from tagback.report.result import Result
from tagback.results.fit import Covariance, best_first
from tagback.solve.threads import on_one_thread
from tagback.study.index import stack_by_model
from tagback.tables.arguments import check_flags
from tagback.verdict.account import ends_too_late
from tagback.verdict.after_fit import about_fit
from tagback.verdict.assumptions import about_assumptions
from tagback.verdict.finding import Finding, findings_table
from tagback.verdict.ranking import about_ranking
from tagback.verdict.records import RecordChecks, against_records
from tagback.verdict.rivals import WEIGHT_THAT_MATTERS, about_rivals
from tagback.verdict.size_limits import about_size_limits

MOST_COVARIANCE_ROWS = 1000  # beyond it, derived quantities are left out of the stored matrix


def fit(
    study: Study | str | os.PathLike[str],
    *,
    intervals: str = "auto",
    level: float = 0.95,
    inflate: bool = False,
    bootstrap: int | None = None,
    seed: int | None = None,
    progress: bool = False,
) -> Result:
    """Fit every model of a study, given as a Study or as the path of a study file or recovery matrix.

    `intervals` is "wald", "profile" or "bootstrap"; or "auto", for Wald's where they hold and else profile intervals.
    `inflate` multiplies the variances by ĉ and ranks models by QAIC. `bootstrap` is a number of replicates for a test
    of fit and for bootstrap intervals, and `seed` seeds them. With `progress`, long work reports on standard error.
    """
    check_flags(progress=progress)
    options = FitOptions.checked(intervals, level, inflate, bootstrap, seed)
    return fit_study(study, options, Ticker(shown=progress))


@on_one_thread
def fit_study(study: Study | str | os.PathLike[str], options: FitOptions, ticker: Ticker) -> Result:
    ticker("Reading the study")
    study = as_study(study)
    built = build_models(study, ticker, recorded_twice=options.intervals == "profile" or bool(options.bootstrap))
    _refuse_unfit_options(built, options)

    found = _with_intervals([Fit.of(name, model, ComputeBudget(ticker)) for name, model in built.items()], options)
    fits = [own.fit for own in found.values()]
    ticker("Testing the fit")
    best = best_first(_ranked(fits, options, {}))[0]
    # Optional work that comes before the bootstrap is the same with it and without.
    on_assumptions = list(about_assumptions(found[best]))
    resampled = {name: _resample(own, options) for name, own in found.items()}
    models = _ranked(fits, options, resampled)
    weights = dict(models.set_index("model").weight)

    ticker("Making the verdict")
    record_checks = {
        name: against_records(own.fit, ends_too_late=ends_too_late(study._data, study._cautions))
        for name, own in found.items()
        if name == best or weights[name] >= WEIGHT_THAT_MATTERS
    }
    findings = _findings(study, found, models, options, resampled, record_checks)
    findings += [(best, finding) for finding in on_assumptions]
    described = describe_models(built)
    for name, checks in record_checks.items():
        if checks.dates_were_tested:
            described[name]["dates_tested"] = True

    ticker("Making the tables")
    by_period = study._data.span.calendar.has_periods
    estimates = {name: own.table() for name, own in found.items()}
    fitted = {fit.name: residuals(fit.model, fit.observed, fit.diagnosis.linear) for fit in fits}
    comparable = [own for own in found.values() if own.fit.converged] if models.data_id.nunique() == 1 else []
    rows_of_each = consecutive_slices(map(len, estimates.values()))
    return Result(
        title=study.title,
        estimates=stack_by_model(estimates, "parameter", "estimate", by_period),
        models=models,
        fitted=stack_by_model(fitted, "data", "observed", by_period),
        goodness=pd.concat({fit.name: fit.diagnosis.goodness for fit in fits}, names=["model"]).reset_index(),
        findings=findings_table(findings),
        likelihood_ratios=likelihood_ratio_tests(fits, {name: own.c_hat for name, own in found.items()}),
        averaged=average(comparable, weights, options.level),
        data=describe_data(study._data),
        settings={"options": asdict(options), "models": described},
        inputs=input_hashes(study),
        versions=versions(),
        _recoveries=count_recoveries(study._data),
        _covariances={
            name: _covariance(found[name], rows.start) for name, rows in zip(found, rows_of_each, strict=True)
        },
    )


def build_models(study: Study, ticker: Ticker | None = None, *, recorded_twice: bool = False) -> dict[str, Model]:
    """All of a study's models, so that a fault in the last is found before the first is fitted."""
    models = {}
    for name, settings in study._models.items():
        if ticker:
            ticker(f"Building {name}")
        models[name] = Model(study._data, settings)
        refuse_beyond_memory(list(models.values()), recorded_twice=recorded_twice)
    for model in models.values():
        model.check_data()
    refuse_unused_data(study)
    return models


def _refuse_unfit_options(models: Mapping[str, Model], options: FitOptions) -> None:
    most = thresholds.MOST_UNKNOWNS_FOR_PROFILES
    for model in models.values():
        where = model.settings.where
        if options.inflate and model.tag_returns.is_overdispersed:
            raise InputError(f"{where}: has a dispersion already, so inflating by ĉ would count it twice.")
        if options.intervals == "profile" and model.size > most:
            raise InputError(
                f"{where}: {model.size} parameters are too many to profile them all (the limit is {most}). "
                "Profile the ones that matter with `tagback profile`."
            )


def _with_intervals(fits: Sequence[Fit], options: FitOptions) -> dict[str, Intervals]:
    """Each fit's intervals. A profile may move a fit to a higher peak, and so change the ĉ that inflates them all."""
    latest = {fit.name: fit for fit in fits}
    found: dict[str, Intervals] = {}
    while True:
        c_hats = dict.fromkeys(latest, 1.0)
        if options.inflate:
            c_hats = dict(_ranked(list(latest.values()), options, {}).set_index("model").qaic_c_hat.fillna(1))
        stale = [name for name in latest if name not in found or found[name].c_hat != c_hats[name]]
        if not stale:
            return found
        for name in stale:
            (found[name],) = intervals_of([latest[name]], options, c_hats[name])
            latest[name] = found[name].fit


def _resample(intervals: Intervals, options: FitOptions) -> Bootstrap | None:
    """The bootstrap, if one is wanted. Its intervals are put in, if those are."""
    fit = intervals.fit
    if not options.bootstrap or not fit.converged:
        return None
    resampled = bootstrap(fit.estimator, fit.x, options.bootstrap, options.seed)
    if options.intervals == "bootstrap":
        intervals.use_bootstrap(resampled, options.level)
    return resampled


def _ranked(fits: Sequence[Fit], options: FitOptions, resampled: Mapping[str, Bootstrap | None]) -> pd.DataFrame:
    statistics = pd.DataFrame([_statistics(fit, resampled.get(fit.name)) for fit in fits])
    return rank_models(statistics, by_qaic=options.inflate)


def _statistics(fit: Fit, resampled: Bootstrap | None) -> dict[str, object]:
    goodness = fit.diagnosis.goodness
    overall = {name: goodness[name]["all"] for name in ("deviance", "pearson", "df", "p_value")}
    bootstrap_p_value = np.nan
    if resampled and len(resampled.pearson) and not np.isnan(overall["p_value"]):
        bootstrap_p_value = resampled.p_value(overall["pearson"])
    return {
        "model": fit.name,
        "nll": fit.nll,
        "parameters": fit.rank,
        "converged": fit.converged,
        **overall,
        "bootstrap_p_value": bootstrap_p_value,
        "c_hat": goodness.c_hat["returns"],
        "has_dispersion": fit.model.tag_returns.is_overdispersed,
        "sample_size": fit.model.sample_size,
        "data_id": fit.data_id,
    }


def _findings(
    study: Study,
    found: Mapping[str, Intervals],
    models: pd.DataFrame,
    options: FitOptions,
    resampled: Mapping[str, Bootstrap | None],
    record_checks: Mapping[str, RecordChecks],
) -> list[tuple[str, Finding]]:
    """The verdict on the study, on the ranking and on each model. A finding has its model's name, if it has one."""
    best = found[best_first(models)[0]]
    name_of_best = best.fit.name
    on_models = {}
    for name, intervals in found.items():
        on_records = record_checks[name].findings if name in record_checks else []
        on_models[name] = [*on_records, *about_fit(intervals, options, resampled[name])]
    weights = dict(models[models.data_id == best.fit.data_id].set_index("model").weight.dropna())
    on_models[name_of_best] += [*about_size_limits(best.fit), *about_rivals(name_of_best, on_models, weights)]
    fits = [intervals.fit for intervals in found.values()]
    on_study = [*study._findings(), *about_ranking(fits, models, options)]
    return [(name, finding) for name, findings in [("", on_study), *on_models.items()] for finding in findings]


def _covariance(intervals: Intervals, first_row: int) -> Covariance:
    fit = intervals.fit
    reported, data = fit.model.reported, fit.model.data
    kept = fit.status == Status.ok
    if kept.sum() > MOST_COVARIANCE_ROWS:
        kept &= ~reported.is_derived
    # With periods and areas, a few hundred added effects make tens of thousands of values.
    if kept.sum() > MOST_COVARIANCE_ROWS and (data.span.calendar.has_periods or data.areas.routes):
        anchors = np.concatenate([rows for _, rows in reported.anchors()])
        kept &= np.isin(np.arange(len(kept)), anchors) | reported.is_of_a_term
    root = fit.covariance_root[kept]
    matrix = root @ root.T
    matrix *= intervals.c_hat
    return Covariance(first_row + np.flatnonzero(kept), matrix)

"""From a study to a result."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict

import numpy as np
import pandas as pd

from tagback.analysis.provenance import describe_data, describe_models, input_hashes, versions
from tagback.analysis.recoveries import count_recoveries
from tagback.analysis.study import Study, as_study, refuse_idle_data
from tagback.errors import InputError
from tagback.inference.averaging import average
from tagback.inference.bootstrap import Bootstrap, bootstrap
from tagback.inference.comparison import rank_models, sample_size
from tagback.inference.fitted import Fit
from tagback.inference.goodness import residuals
from tagback.inference.intervals import Intervals, intervals_of
from tagback.inference.nesting import MOST_MODELS, MOST_UNKNOWNS, likelihood_ratio_tests, too_many_to_test
from tagback.inference.options import MOST_UNKNOWNS_FOR_PROFILES, Options
from tagback.inference.status import Status
from tagback.inference.work import Work
from tagback.model.index import stack_by_model
from tagback.model.model import Model
from tagback.report.progress import Ticker
from tagback.report.result import Result
from tagback.results.fit import Covariance, best_first
from tagback.solve.threads import on_one_thread
from tagback.tables.arguments import check_flags
from tagback.verdict.account import ends_too_late
from tagback.verdict.after_fit import about_fit
from tagback.verdict.assumptions import about_assumptions
from tagback.verdict.finding import Finding, findings_table
from tagback.verdict.records import Tested, against_records
from tagback.verdict.rivals import REAL_WEIGHT, about_rivals
from tagback.verdict.size_limits import about_size_limits
from tagback.verdict.smooth import about_comparing

MOST_COVARIANCE_ROWS = 1000  # beyond it, derived quantities are left out of the stored matrix


@on_one_thread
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
    options, study = Options.checked(intervals, level, inflate, bootstrap, seed), as_study(study)
    work, built = Work(Ticker(shown=progress)), build_models(study)
    _refuse_unfit_options(built, options)
    ranked = _with_intervals([Fit.of(name, model, work) for name, model in built.items()], options)
    assumed = [(ranked[0].fit.name, finding) for finding in about_assumptions(ranked[0])]
    found = {name: it for name in built for it in ranked if it.fit.name == name}
    fits, c_hats = [it.fit for it in found.values()], {name: it.c_hat for name, it in found.items()}
    resampled = {it.name: _resample(it, options) for it in fits}
    for name, replicates in resampled.items():
        if replicates and options.intervals == "bootstrap":
            found[name].use_bootstrap(replicates, options.level)
    models, estimates = _ranked(fits, options, resampled), {name: it.table() for name, it in found.items()}
    by_name = models.set_index("model")
    best = ranked[0].fit
    weights = dict(by_name.weight[by_name.data_id == best.data_id].dropna())
    tested = {
        it.name: against_records(it, ends_too_late=ends_too_late(study._data, study._cautions))
        for it in fits
        if it is best or by_name.weight[it.name] >= REAL_WEIGHT
    }
    own = {
        name: [*tested.get(name, Tested([])).findings, *about_fit(it, options, resampled[name])]
        for name, it in found.items()
    }
    own[best.name] += [*about_size_limits(best), *about_rivals(best.name, own, weights)]
    findings = [
        *(("", finding) for finding in (*study._findings(), *_about_ranking(fits, models, options))),
        *((name, finding) for name, its in own.items() for finding in its),
        *assumed,
    ]
    described = describe_models(built)
    for name in (name for name, it in tested.items() if it.dates):
        described[name]["dates_tested"] = True
    comparable = [it for it in found.values() if it.fit.converged] if models.data_id.nunique() == 1 else []
    by_period = study._data.span.calendar.has_periods
    offsets = np.cumsum([0, *map(len, estimates.values())])
    return Result(
        title=study.title,
        estimates=stack_by_model(estimates, "parameter", "estimate", by_period),
        models=models,
        fitted=stack_by_model(
            {it.name: residuals(it.model, it.model.observed, it.diagnosis.linear) for it in fits},
            "data",
            "observed",
            by_period,
        ),
        goodness=pd.concat({it.name: it.diagnosis.goodness for it in fits}, names=["model"]).reset_index(),
        findings=findings_table(findings),
        likelihood_ratios=likelihood_ratio_tests(fits, dict(by_name.data_id), c_hats),
        averaged=average(comparable, dict(by_name.weight), options.level),
        data=describe_data(study._data),
        settings={"options": asdict(options), "models": described},
        inputs=input_hashes(study),
        versions=versions(),
        _recoveries=count_recoveries(study._data),
        _covariances={
            it.name: _covariance(it, offset, c_hats[it.name]) for it, offset in zip(fits, offsets, strict=False)
        },
    )


def build_models(study: Study) -> dict[str, Model]:
    """All of them, so that a fault in the last is found before the first is fitted."""
    models = {name: Model(study._data, settings) for name, settings in study._models.items()}
    for model in models.values():
        model.check_data()
    refuse_idle_data(study)
    return models


def _refuse_unfit_options(models: Mapping[str, Model], options: Options) -> None:
    for model in models.values():
        if options.inflate and _has_dispersion(model):
            raise InputError(
                f"{model.settings.where}: has a dispersion already, so inflating by ĉ would count it twice."
            )
        if options.intervals == "profile" and model.size > MOST_UNKNOWNS_FOR_PROFILES:
            raise InputError(
                f"{model.settings.where}: {model.size} parameters are too many to profile them all (the limit is "
                f"{MOST_UNKNOWNS_FOR_PROFILES}). Profile the ones that matter with `tagback profile`."
            )


def _with_intervals(fits: Sequence[Fit], options: Options) -> list[Intervals]:
    """Best first, which is also the order of their call on unasked work. A restart can change ĉ for all of them."""
    latest, found = {it.name: it for it in fits}, dict[str, Intervals]()
    while True:
        models = _ranked(list(latest.values()), options, {})
        c_hats = dict(models.set_index("model").qaic_c_hat.fillna(1)) if options.inflate else dict.fromkeys(latest, 1.0)
        if not (stale := [it for it in best_first(models) if it not in found or found[it].c_hat != c_hats[it]]):
            return [found[name] for name in best_first(models)]
        for name in stale:
            (found[name],) = intervals_of([latest[name]], options, c_hats[name])
            latest[name] = found[name].fit


def _ranked(fits: Sequence[Fit], options: Options, resampled: Mapping[str, Bootstrap | None]) -> pd.DataFrame:
    return rank_models(pd.DataFrame([_statistics(it, resampled.get(it.name)) for it in fits]), by_qaic=options.inflate)


def _has_dispersion(model: Model) -> bool:
    return model.returns.is_overdispersed


def _resample(fitted: Fit, options: Options) -> Bootstrap | None:
    wanted = options.bootstrap and fitted.converged
    return bootstrap(fitted.estimator, fitted.x, options.bootstrap, options.seed) if wanted else None


def _statistics(fitted: Fit, resampled: Bootstrap | None) -> dict[str, object]:
    whole = {name: fitted.diagnosis.goodness[name]["all"] for name in ("deviance", "pearson", "df", "p_value")}
    tested = resampled is not None and len(resampled.pearson) > 0 and not np.isnan(whole["p_value"])
    return {
        "model": fitted.name,
        "nll": fitted.nll,
        "parameters": fitted.rank,
        "converged": fitted.converged,
        **whole,
        "bootstrap_p_value": resampled.p_value(whole["pearson"]) if resampled and tested else np.nan,
        "c_hat": fitted.diagnosis.goodness.c_hat["returns"],
        "has_dispersion": _has_dispersion(fitted.model),
        "sample_size": sample_size(fitted.model),
        "data_id": fitted.data_id,
    }


def _about_ranking(fits: list[Fit], models: pd.DataFrame, options: Options) -> list[Finding]:
    findings = list(about_comparing(fits))
    if models.data_id.nunique() > 1:
        message = "The models do not all use the same data, so only those with the same data_id are compared."
        step = "Give every model the same outside estimates."
        if len({it.model.returns.family == "conditioned" for it in fits}) > 1:
            step = "A likelihood that is conditioned on recaptures can be ranked only against others that are."
        elif len({it.model.returns.left_out.tobytes() for it in fits}) > 1:
            step = "Models can be ranked together only if they leave out the same returns of the mixing period."
        findings.append(Finding("different_data", "warning", message, step))
    if too_many_to_test(fits):
        message = f"Likelihood-ratio tests are left out beyond {MOST_MODELS} models or {MOST_UNKNOWNS} parameters."
        findings.append(Finding("likelihood_ratios", "note", message))
    if options.inflate and not (models.qaic_c_hat > 1).any():
        findings.append(Finding("inflate", "note", "ĉ is not above 1 or cannot be estimated, so nothing is inflated."))
    return findings


def _covariance(fitted: Fit, offset: int, c_hat: float) -> Covariance:
    kept, report, data = fitted.status == Status.ok, fitted.model.report, fitted.model.data
    if kept.sum() > MOST_COVARIANCE_ROWS:
        kept &= ~report.is_derived
    # With periods and areas, a few hundred added effects make tens of thousands of values.
    if kept.sum() > MOST_COVARIANCE_ROWS and (data.span.calendar.has_periods or data.areas.routes):
        kept &= (
            np.isin(np.arange(len(kept)), np.concatenate([rows for _, rows in report.anchors()])) | report.is_of_a_term
        )
    root = fitted.covariance_root[kept]
    matrix = root @ root.T
    matrix *= c_hat
    return Covariance(offset + np.flatnonzero(kept), matrix)

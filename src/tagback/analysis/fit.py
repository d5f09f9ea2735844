"""From a study to a result."""

import os
from collections.abc import Mapping
from dataclasses import asdict

import numpy as np
import pandas as pd

from tagback.analysis.provenance import describe_data, describe_models, input_hashes, versions
from tagback.analysis.study import Study, as_study, refuse_idle_covariates
from tagback.errors import InputError
from tagback.inference.averaging import average
from tagback.inference.bootstrap import Bootstrap, bootstrap
from tagback.inference.comparison import fingerprint, rank_models, sample_size
from tagback.inference.fitted import Fit
from tagback.inference.goodness import residuals
from tagback.inference.intervals import estimates_table
from tagback.inference.nesting import MOST_MODELS, MOST_UNKNOWNS, likelihood_ratio_tests, too_many_to_test
from tagback.inference.options import Options
from tagback.inference.status import Status
from tagback.model.index import stack_by_model
from tagback.model.model import Model
from tagback.report.result import Covariance, Result
from tagback.solve.threads import on_one_thread
from tagback.verdict.after import about_fit
from tagback.verdict.finding import Finding, findings_table

MOST_UNKNOWNS_FOR_PROFILES = 300
MOST_COVARIANCE_ROWS = 1000  # beyond it, derived quantities are left out of the stored matrix


@on_one_thread
def fit(
    study: Study | str | os.PathLike[str],
    *,
    intervals: str = "wald",
    level: float = 0.95,
    inflate: bool = False,
    bootstrap: int | None = None,
    seed: int | None = None,
) -> Result:
    """Fit every model of a study, given as a Study or as the path of a study file or recovery matrix.

    `intervals` is "wald", "profile" or "bootstrap". `inflate` multiplies the variances by ĉ and ranks models by QAIC.
    `bootstrap` is a number of replicates for a test of fit and for bootstrap intervals, and `seed` seeds them.
    """
    options, study = Options.checked(intervals, level, inflate, bootstrap, seed), as_study(study)
    built = build_models(study)
    _refuse_unfit_options(built, options)
    fits = [Fit(name, model) for name, model in built.items()]
    resampled = {it.name: _resample(it, options) for it in fits}
    models = rank_models(pd.DataFrame([_statistics(it, resampled[it.name]) for it in fits]), by_qaic=options.inflate)
    by_name = models.set_index("model")
    c_hats = {
        it.name: float(np.nan_to_num(by_name.qaic_c_hat[it.name], nan=1)) if options.inflate else 1.0 for it in fits
    }
    estimates = {it.name: estimates_table(it, options, c_hats[it.name], resampled[it.name]) for it in fits}
    findings = [("", finding) for finding in (*study._findings(), *_about_rivals(fits, models, options))]
    findings += [
        (it.name, found) for it in fits for found in about_fit(it, estimates[it.name], options, resampled[it.name])
    ]
    comparable = [it for it in fits if it.converged] if models.data_id.nunique() == 1 else []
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
        averaged=average(comparable, dict(by_name.weight), c_hats, options.level),
        data=describe_data(study._data),
        settings={"options": asdict(options), "models": describe_models(built)},
        inputs=input_hashes(study),
        versions=versions(),
        _covariances={
            it.name: _covariance(it, offset, c_hats[it.name]) for it, offset in zip(fits, offsets, strict=False)
        },
    )


def build_models(study: Study) -> dict[str, Model]:
    """All of them, so that a fault in the last is found before the first is fitted."""
    models = {name: Model(study._data, settings) for name, settings in study._models.items()}
    for model in models.values():
        model.check_data()
    refuse_idle_covariates(study)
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
        "data_id": fingerprint(fitted.model),
    }


def _about_rivals(fits: list[Fit], models: pd.DataFrame, options: Options) -> list[Finding]:
    findings = []
    if models.data_id.nunique() > 1:
        message = "The models do not all use the same data, so only those with the same data_id are compared."
        findings.append(Finding("different_data", "warning", message, "Give every model the same outside estimates."))
    if too_many_to_test(fits):
        message = f"Likelihood-ratio tests are left out beyond {MOST_MODELS} models or {MOST_UNKNOWNS} parameters."
        findings.append(Finding("likelihood_ratios", "note", message))
    if options.inflate and not (models.qaic_c_hat > 1).any():
        findings.append(Finding("inflate", "note", "ĉ is not above 1 or cannot be estimated, so nothing is inflated."))
    return findings


def _covariance(fitted: Fit, offset: int, c_hat: float) -> Covariance:
    kept = fitted.status == Status.ok
    if kept.sum() > MOST_COVARIANCE_ROWS:
        kept &= ~fitted.model.report.is_derived
    root = fitted.covariance_root[kept]
    return Covariance(offset + np.flatnonzero(kept), c_hat * (root @ root.T))

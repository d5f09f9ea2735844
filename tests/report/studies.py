"""Small results that between them show everything a report must cover."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import tagback
from tagback.report.layouts.fit import fit_document
from tagback.report.page import render_page

LAKE_TROUT = Path(tagback.__file__).parent / "examples" / "lake-trout"


def report_html(result):
    return render_page(fit_document(result)).html


def tables(years=4, ages=2, fisheries=("longline", "surface"), groups=None, seed=1):
    """Releases, returns and catch where F is 0.1 in each fishery, M is 0.2 and half the tags are reported."""
    generator, Z = np.random.default_rng(seed), 0.2 + 0.1 * len(fisheries)
    caught = 0.1 / Z * (1 - np.exp(-Z))
    labels = [{groups[0]: label} for label in groups[1]] if groups else [{}]
    releases = pd.DataFrame(
        {"year": 2001 + y, "age": a + 1, "released": 2000, **label}
        for y in range(years)
        for a in range(ages)
        for label in labels
    )
    returns = pd.DataFrame({"year": releases.year.unique()}).merge(pd.DataFrame({"fishery": fisheries}), how="cross")
    starts = releases.drop(columns="released").rename(columns={"year": "release_year", "age": "release_age"})
    returns = starts.merge(returns, how="cross").query("year >= release_year")
    returns["returned"] = generator.poisson(1000 * caught * np.exp(-Z * (returns.year - returns.release_year)))
    catch = returns.assign(age=returns.release_age + returns.year - returns.release_year)
    catch = catch[["year", "age", "fishery"]].drop_duplicates().assign(cv=0.1)
    catch["catch"] = (1e6 * caught * np.exp(-Z * catch.age) * generator.normal(1, 0.1, len(catch))).round() + 1
    return {"releases": releases, "returns": returns, "catch": catch}


@cache
def lake_trout():
    return tagback.fit(LAKE_TROUT)


@cache
def rivals():
    return tagback.fit(LAKE_TROUT / "matrix.csv")


@cache
def every_kind_of_data():
    planted = pd.DataFrame({"year": [2001, 2002, 2003], "fishery": "surface", "planted": 80, "returned": [38, 44, 41]})
    study = tagback.Study(
        **tables(),
        planted=planted,
        reporting=planted[["year"]].assign(fishery="longline", estimate=[0.45, 0.55, 0.5], se=0.05),
        shedding=pd.DataFrame({"shedding": [0.01], "shedding_se": [0.003]}),
        model={"F": "year * fishery", "M": "blocks(year, 2001, 2003)", "reporting": "fishery", "shedding": "constant"},
    )
    return tagback.fit(study)


@cache
def named(text):
    """The text is a fishery, a group, the groups' column, a model and the title."""
    column = text.replace("\x1b", "")  # as a table's reader does to a heading
    data = tables(3, 1, (text, "other net"), (column, (text, "second")))
    model = {"F": "year * fishery", "reporting": 0.5}
    models = {text: {"tag_survival": {"fixed": [{column: "second", "value": 1}], "formula": "constant"}}}
    models[f"{text} 2"] = {"F": "year", "reporting": 0.9, "M": 2}
    return tagback.fit(tagback.Study(**data, model=model, models=models, title=text))


def failing(result, names):
    """As if those models' searches had stopped short."""
    failed = result.models.model.isin(names)
    models = result.models.assign(converged=~failed)
    models.loc[failed, ["delta", "weight"]] = np.nan
    rows = [(name, "not_converged", "problem", "The search stopped short.", "") for name in names]
    findings = pd.concat([pd.DataFrame(rows, columns=result.findings.columns), result.findings], ignore_index=True)
    return replace(result, models=models, findings=findings)


@cache
def awkward():
    """A value at its bound, an interval without an end, and a year that is fixed."""
    data = tables(5, 1, ("net",))
    returns = data["returns"].drop(columns="fishery")
    returns.loc[returns.year == 2003, "returned"] = 0
    model = {"F": {"formula": "year", "fixed": [{"year": 2002, "value": 0.1}]}, "reporting": 0.5}
    result = tagback.fit(tagback.Study(releases=data["releases"], returns=returns, model=model))
    estimates = result.estimates
    endless = (estimates.parameter == "F") & estimates.year.isin([2005])
    return replace(result, estimates=estimates.assign(upper=estimates.upper.mask(endless, np.inf)))


@cache
def huge():
    """The tables of a study with 1,500 parameters and 20,000 cells, made up because a fit would be slow."""
    small, generator = every_kind_of_data(), np.random.default_rng(2)

    def grid(**levels):
        return pd.MultiIndex.from_product(levels.values(), names=list(levels)).to_frame(index=False)

    index = grid(year=range(1981, 2011), age=range(1, 11), fishery=list("ABCDE"))
    value = generator.uniform(0.05, 0.3, len(index))
    F = index.assign(estimate=value, se=value / 9, lower=value * 0.8, upper=value * 1.2, status="ok", interval="wald")
    estimates = pd.concat([F.assign(parameter="F", derived=False), F.assign(parameter="exploitation", derived=True)])
    cells = grid(
        release_year=range(1981, 2011), release_age=range(1, 10), year=range(1981, 2011), fishery=list("ABCDE")
    )
    cells = cells.query("year >= release_year").assign(data="returns", expected=9.0)
    cells["observed"] = generator.poisson(9, len(cells)).astype(float)
    cells["residual"] = (cells.observed - 9) / 3
    root = generator.normal(size=(len(F), 40))
    covariance = replace(small._covariances["model"], rows=np.arange(len(F)), matrix=root @ root.T)
    return replace(
        small,
        estimates=estimates.assign(model="model").reindex(columns=small.estimates.columns).reset_index(drop=True),
        fitted=cells.assign(model="model").reindex(columns=small.fitted.columns).reset_index(drop=True),
        _covariances={"model": covariance},
    )

"""Small studies for tests, and ways to look into them."""

import numpy as np
import pandas as pd

import tagback
from tagback.model.model import Model

NOTHING = np.empty(0)  # the unknowns of a model in which everything is fixed
TROUT = pd.DataFrame(
    [[1, 1048, 72, 44, 8, 9, 4], [2, 844, None, 74, 30, 20, 7], [3, 989, None, None, 54, 48, 13]],
    columns=["year", "released", "1", "2", "3", "4", "5"],
)


def table(columns, *rows):
    return pd.DataFrame(list(rows), columns=columns.split())


def build(model, **tables):
    study = tagback.Study(model=model, **tables)
    return Model(study._data, study._models["model"])


def expected(model, kind="returns"):
    """The cells of one kind of data, with the `mean` of each."""
    cells = model.cells.assign(mean=model.mean_and_dispersion(NOTHING)[0])
    return cells[cells.data == kind].dropna(axis=1, how="all")


def by(column, values):
    """A parameter fixed at a value for each label."""
    return {"fixed": [{column: label, "value": value} for label, value in values.items()]}


def filled(truth, counts, **tables):
    """The tables, with the counts of one of the truth's data sets in place of their own."""
    cells = truth.cells.assign(count=counts)
    if "part" in cells:
        cells["observed"] = cells.pop("part").map({"observed": True, "unobserved": False})
    returns = cells[cells.data == "returns"].drop(columns=["data", "age"], errors="ignore").dropna(axis=1, how="all")
    tables["returns"] = returns.rename(columns={"count": "returned"})
    for name, column in (("catch", "catch"), ("planted", "returned"), ("reporting", "estimate")):
        if name in tables:
            tables[name] = tables[name].assign(**{column: cells["count"][cells.data == name].to_numpy()})
    return tables


def expected_tables(truth, **tables):
    model = build(truth, **tables)
    return filled(model, model.mean_and_dispersion(NOTHING)[0], **tables)


def simulated_tables(truth, seed, **tables):
    model = build(truth, **tables)
    return filled(model, model.draw(NOTHING, np.random.default_rng(seed), 1)[:, 0], **tables)


def yearly(years, released=1000, last=None):
    """Releases in years 1 to `years`, and no returns yet."""
    return {
        "releases": pd.DataFrame({"year": range(1, years + 1), "released": released}),
        "returns": table("release_year year returned", (1, last or years, 0)),
    }


def rows(result, parameter, **index):
    """The estimates of one parameter; None picks a blank."""
    found = result.estimates[result.estimates.parameter == parameter]
    for column, label in index.items():
        found = found[found[column].isna() if label is None else found[column].isin([label])]
    assert len(found), f"no {parameter} at {index}"
    return found


def row(result, parameter, **index):
    (only,) = rows(result, parameter, **index).itertuples()
    return only


def checks(result):
    return set(result.findings.check)

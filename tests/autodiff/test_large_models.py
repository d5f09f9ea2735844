"""The compiled sweeps, and what else serves only large models, against the plain way on small ones."""

import numpy as np
import pytest
from scipy import sparse
from support.random_studies import with_everything
from support.studies import build, row, simulated_tables, table

import tagback
from tagback import thresholds
from tagback.inference.fitting.starting_values import starting_values
from tagback.model.parameters.anchors import choose_anchors
from tagback.solve.sparse_products import gram, variances

RELEASES = table("year area released", *((year, area, 400) for year in range(1, 26) for area in "abc"))
SPATIAL = {
    "areas": list("abc"),
    "releases": RELEASES,
    "returns": table("release_year release_area year area returned", (1, "a", 27, "a", 0)),
    "follow": 3,
}
TRUTH = {"F": 0.2, "M": 0.3, "movement": 0.2, "reporting": 1, "likelihood": "negative_binomial", "size": 8}
OWN_RATES = TRUTH | {"F": "area", "M": "constant", "movement": "area:to_area", "size": "constant", "mixing": 1}


def studies():
    for seed in (0, 1, 2, 3):
        truth, fitted, tables = with_everything(seed)
        yield fitted, simulated_tables(truth, seed, **tables)
    yield OWN_RATES | {"F_new": "area + release", "movement_timing": "start"}, simulated_tables(TRUTH, 1, **SPATIAL)


def derivatives(settings, tables, x=None):
    model = build(settings, **tables)
    x = starting_values(model, model.observed) if x is None else x
    _, (hessian,) = model.objective.gradients_and_hessians(model.objective.evaluate(x[:, None]))
    return x, (hessian, model.linearise(x)[2].toarray(), model.moments.gram(x, np.cos)), model


@pytest.mark.parametrize(("settings", "tables"), list(studies()))
def test_sweeps_give_the_same_derivatives(settings, tables, monkeypatch):
    x, plain, _ = derivatives(settings, tables)
    monkeypatch.setattr(thresholds, "LEAST_WORK_FOR_COLOURED_HESSIAN", 0)
    _, swept, model = derivatives(settings, tables, x)
    for ours, theirs in zip(swept, plain, strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-8, atol=1e-11 * np.abs(theirs).max())
    if "areas" in tables:  # each release has an unknown of its own, and those share a sweep
        assert model.objective.chain_rule._coloured._hessian_colouring.colours.max() < 30 < model.size


def test_a_search_among_many_unknowns_names_those_that_fade_to_zero():
    tables = simulated_tables(TRUTH, 2, **SPATIAL)
    returns = tables["returns"]
    returns.loc[returns.eval("release_year <= 4 and year == release_year"), "returned"] = 0
    model = OWN_RATES | {
        "F": "year:area",
        "F_new": "area + release:elapsed",
        "mixing": 2,
        "movement_timing": "start",
        "M": 0.3,
    }
    result = tagback.fit(tagback.Study(model=model | {"dispersion_method": "ml"}, **tables))
    assert result.converged and result.models.parameters.item() > 200
    faded = row(result, "F_new", release="2, area b", elapsed=0, area="b")
    assert (faded.estimate, faded.status) == (0, "at_bound")


@pytest.mark.parametrize("trend", [False, True])
def test_anchors_of_a_large_formula_give_every_cell(trend):
    generator = np.random.default_rng(1)
    levels, slope = generator.integers(0, [40, 90, 3], (3000, 3)), generator.uniform(1990, 2020, (3000, 1))
    blocks = [np.eye(count)[level] for count, level in zip((40, 90, 3), levels.T, strict=True)]
    design = np.hstack([*blocks, *([blocks[2] * slope] if trend else [])])
    anchors, weights = choose_anchors(sparse.csr_array(design))
    assert len(anchors) == np.linalg.matrix_rank(design)
    np.testing.assert_allclose(weights @ design[anchors], design, atol=1e-6)


def test_products_in_blocks():
    generator = np.random.default_rng(1)
    jacobian = sparse.random_array((1300, 40), density=0.1, rng=generator, format="csr")
    weights, root = np.diag(generator.uniform(0, 2, 1300)), generator.normal(size=(40, 30))
    weights[3, 1200] = weights[1200, 3] = 0.4
    np.testing.assert_allclose(gram(jacobian, sparse.csr_array(weights)), jacobian.T @ weights @ jacobian)
    np.testing.assert_allclose(variances(jacobian, root), np.square(jacobian @ root).sum(axis=1), atol=1e-12)

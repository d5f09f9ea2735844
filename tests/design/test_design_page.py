import json
import re

import pandas as pd
import pytest
from design.plans import BINOMIAL, EXAMPLES, THREE_RELEASES, design, instant
from report.browser import DESKTOP, PHONE, browser, visit  # noqa: F401

import tagback

HOSTILE = "<script>alert(1)</script> $\\oops$"
SEARCH = {"releases": [50, 5000], "targets": [{"parameter": "F", "cv": 0.1}], "budget": 300}


@pytest.fixture(scope="module")
def swept():
    scenarios = {"plain": {}, HOSTILE: {"reporting": 0.5}}
    plan = design(BINOMIAL, scenarios=scenarios, sweep={"releases": [100, 400]})
    return tagback.evaluate_design(plan, replicates=100)


@pytest.fixture(scope="module")
def searched():
    return instant(BINOMIAL, costs={"releases": 1}, search=SEARCH)


@pytest.mark.parametrize("kind", ["swept", "searched"])
def test_the_page_is_self_contained_and_fits_a_phone(kind, request, browser, tmp_path):  # noqa: F811
    request.getfixturevalue(kind).save(tmp_path)
    for width in (DESKTOP, PHONE):
        seen = visit(browser, tmp_path / "report.html", width)
        seen.page.evaluate("document.querySelectorAll('details').forEach(it => it.open = true)")
        assert not seen.errors and not seen.requests and not seen.scrolls_sideways
        assert seen.page.evaluate("document.images.length > 0 && [...document.images].every(it => it.naturalWidth)")
        assert seen.page.locator("script").count() == 0
        assert (HOSTILE if kind == "swept" else "The cheapest programme") in seen.page.inner_text("main")


def test_the_plot_has_releases_along_and_a_line_for_each_other_setting(swept):
    lines = [line for line in swept.plot("F").axes[0].lines if not line.get_label().startswith("_")]
    assert [line.get_xdata().tolist() for line in lines] == [[100, 400]] * 2
    assert (
        lines[0].get_ydata().tolist() == swept.precision.query("parameter == 'F' and scenario == 'plain'").cv.tolist()
    )
    for arguments in (["G"], ["F", "spread"], ["frontier"]):
        with pytest.raises(tagback.InputError):
            swept.plot(*arguments)


def test_panels_share_the_axis_that_the_lowest_ones_label():
    panels = instant(THREE_RELEASES, sweep={"years": [3, 4, 6]}).plot("F").axes  # the last years have one point each
    assert len(panels) == 6 and len({axes.get_xlim() for axes in panels}) == 1
    assert [list(axes.get_xticks()) for axes in panels] == [[]] * 3 + [[3, 4, 5, 6]] * 3


def test_saved_results_read_back_and_leave_nothing_stale(swept, searched, tmp_path):
    searched.save(tmp_path)
    assert tagback.load_design_result(tmp_path).frontier.equals(searched.frontier)
    written = swept.save(tmp_path)
    assert sorted(tmp_path.iterdir()) == sorted(written)
    assert tagback.load_design_result(tmp_path).summary() == swept.summary()
    assert pd.read_csv(tmp_path / "precision.csv").cv.to_numpy() == pytest.approx(swept.precision.cv.to_numpy())
    for content, message in ((json.dumps({"format": 2}), "newer tagback"), ("{", "damaged")):
        (tmp_path / "design.json").write_text(content)
        with pytest.raises(tagback.InputError, match=message):
            tagback.load_design_result(tmp_path)


@pytest.fixture(scope="module")
def overdispersed():
    model = {"F": "year", "dispersion_method": "ml"}
    plan = design(THREE_RELEASES, model=model, sweep={"releases": [1000, 2000], "dispersion": [1, 3]})
    return tagback.evaluate_design(plan, replicates=200, workers=1)


def test_the_worst_coverage_is_named_with_its_own_figure_and_cause(overdispersed):
    worst, second = (
        it for _, it in overdispersed.precision.query("not derived").nsmallest(2, "interval_coverage").iterrows()
    )
    messages = overdispersed.findings.set_index("check").message
    first, others = messages.interval_coverage.split("; and ", 1)
    assert f"{100 * worst.interval_coverage:.2g}% of fits for {worst.parameter}" in first
    assert f"{100 * second.interval_coverage:.2g}% for" in others and second.parameter in others
    assert 'dispersion_method = "ml"' in messages.bias


def test_a_line_keeps_its_colour_in_a_plot_that_lacks_the_others(overdispersed):
    F, dispersion = (
        {line.get_label(): line.get_color() for line in overdispersed.plot(name).axes[0].lines}
        for name in ("F", "dispersion")
    )
    assert dispersion["3"] == F["3"] != F["1"] and "1" not in dispersion


def test_the_table_of_scenarios_fits_a_window(overdispersed, browser, tmp_path):  # noqa: F811
    overdispersed.save(tmp_path)
    table = visit(browser, tmp_path / "report.html", 1000).page.locator(".scroll").last
    assert "negative catch" in table.inner_text() and table.evaluate("it => it.scrollWidth <= it.clientWidth")


@pytest.fixture(scope="module")
def allocated():
    given = tagback.read_design(EXAMPLES / "design-rewards")._given
    return tagback.evaluate_design(design(given), replicates=100, keep_replicates=True, workers=1)


def test_an_allocations_page_is_in_words_shows_its_assumptions_and_fits(allocated, browser, tmp_path):  # noqa: F811
    allocated.save(tmp_path)
    seen = visit(browser, tmp_path / "report.html", 800)
    text = seen.page.inner_text("main")
    assert not re.search(r"\w_\w", text + allocated.summary())
    for words in ("0.55 for reward 0; 1 for reward 100", "100 for reward 100", "no tag is lost", "estimated, by year"):
        assert words in text
    assert seen.page.evaluate("[...document.querySelectorAll('.scroll')].every(it => it.scrollWidth <= it.clientWidth)")
    assert not visit(browser, tmp_path / "report.html", PHONE).scrolls_sideways
    assert tagback.load_design_result(tmp_path).replicates.equals(allocated.replicates)
    written = pd.read_csv(tmp_path / "replicates.csv").groupby(["scenario", "parameter", "year"]).estimate.std()
    sd = allocated.precision.set_index(["scenario", "parameter", "year"]).sd
    assert written["for_budget", "F"].tolist() == pytest.approx(sd.sort_index()["for_budget", "F"].tolist())
    instant(BINOMIAL).save(tmp_path)
    assert not [it for it in ("*.png", "replicates.csv", "allocation.csv", "costs.csv") if any(tmp_path.glob(it))]


def test_a_histogram_counts_every_estimate_and_marks_the_truth(allocated, swept):
    (axes,) = allocated.plot("F", "histogram", year=2026, scenario="for_budget").axes
    counts, edges, _ = axes.patches[0].get_data()
    estimates = allocated.replicates.query("parameter == 'F' and year == 2026 and scenario == 'for_budget'").estimate
    assert counts.sum() == 100 and (edges[0], edges[-1]) == (estimates.min(), estimates.max())
    assert axes.lines[0].get_xdata()[0] == pytest.approx(0.3)
    with pytest.raises(tagback.InputError, match="keep_replicates"):
        swept.plot("F", "histogram")


def test_the_plot_of_an_allocation_has_its_fish(allocated):
    bars = allocated.plot("allocation").axes[0].containers[0]
    assert [it.get_width() for it in bars] == allocated.allocation.query("scenario == 'for_budget'").released.tolist()

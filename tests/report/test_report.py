import re

import pandas as pd
import pytest
from report import studies
from report.browser import PHONE, browser, visit  # noqa: F401

import tagback

A4_WITHIN_MARGINS = 673  # pixels


@pytest.fixture
def opened(browser, tmp_path):  # noqa: F811
    """Saves a result and opens its report on a phone, where nothing may go wrong."""

    def open_report(result):
        (tmp_path / "report.html").write_text(studies.report_html(result), encoding="utf-8")
        seen = visit(browser, tmp_path / "report.html", PHONE)
        seen.page.evaluate("document.querySelectorAll('details').forEach(it => it.open = true)")
        assert (seen.errors, seen.requests, seen.scrolls_sideways) == ([], [], False)
        assert seen.page.evaluate("[...document.images].every(it => it.naturalWidth > 0 && it.alt)")
        assert seen.page.evaluate("[...document.links].every(it => document.querySelector(it.hash))")
        text = " ".join(seen.page.inner_text("body").split())
        assert not re.search(r"\b(nan|NaN|None\b(?! of))|<NA>", text)
        return seen.page, text

    return open_report


@pytest.fixture
def no_figures(monkeypatch):
    """For tests of the words, since drawing takes most of the time."""
    monkeypatch.setattr("tagback.report.page._HtmlRenderer._plot", lambda *_: "")


def test_the_first_screen_has_the_verdict_the_answer_and_one_picture(opened):
    page, text = opened(studies.lake_trout())
    page.set_viewport_size({"width": 1280, "height": 650})
    for part in (".verdict", ".answer", ".opening img"):
        box = page.locator(part).bounding_box()
        assert box["y"] + box["height"] < 650
    assert "yearly survival is 0.400 (0.293 to 0.516) for year 1" in page.inner_text(".answer")
    assert page.locator("h2").all_inner_texts()[:3] == ["What the checks found", "The data", "Assumptions"]
    assert "2 844 74 30 20 7 131 15.5%" in text  # the second row of Youngs and Robson's matrix
    assert {text.count(" ".join(it.split())) for it in studies.lake_trout().findings.message} == {1}
    assert text.count("0.400 0.058") == 1
    assert all(it["sha256"] in text for it in studies.lake_trout().inputs.values())
    assert page.pdf().startswith(b"%PDF")


def test_rivals_are_ranked_tested_averaged_and_listed(opened, no_figures):
    result = studies.rivals()
    _, text = opened(result)
    assert "Likelihood-ratio tests" in text
    assert "Averaged over the models" in text
    for table in (result.estimates, result.averaged):
        assert all(f"{it:.3f}" in text for it in table.estimate[table.parameter == "S"].dropna())
    places = [text.index(f"{it:.2f}") for it in result.models.sort_values("aic").aic]
    assert places == sorted(places)


def test_every_kind_of_data_is_shown(opened):
    _, text = opened(studies.every_kind_of_data())
    assert all(f"The {kind} data" in text for kind in ("returns", "catch", "planted", "reporting", "shedding"))


def test_bounds_and_endless_intervals_are_shown(opened, no_figures):
    _, text = opened(studies.awkward())
    assert "at bound" in text
    assert " Inf " in text


def test_a_fit_that_did_not_converge_says_so_above_each_part(opened, no_figures):
    _, text = opened(studies.failing(studies.lake_trout(), ["model"]))
    assert "THE FIT DID NOT CONVERGE" in text
    assert "yearly survival is" not in text
    assert all(f"{part} NOT CONVERGED" in text for part in ("Estimates", "Fit to the data"))


def test_users_text_stays_text_in_a_browser(opened, no_figures):
    text = "<b>x</b><img src=x>" + "w" * 60
    page, shown = opened(studies.named(text))
    assert page.title() == text
    assert f'This is about the model "{text}"' in shown
    assert page.locator("b, img[src=x]").count() == 0


def test_a_huge_study_gives_a_small_report_that_says_what_it_leaves_out():
    page = studies.report_html(studies.huge())
    assert len(page) < 5e6
    assert "Abridged: 1 of 5 plots" in page


def test_a_loaded_result_gives_the_same_report(tmp_path):
    studies.rivals().save(tmp_path)
    assert studies.report_html(tagback.load_result(tmp_path)) == (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_notebooks_own_styles_are_left_alone():
    for shown in (studies.rivals(), tagback.check(studies.LAKE_TROUT)):
        fragment = shown._repr_html_()
        style = re.sub(r"/\*.*?\*/|@media[^{]*\{", "", re.search("<style>(.*)</style>", fragment, re.S)[1])
        selectors = [it.strip() for rule in re.findall(r"([^{}]+)\{", style) for it in rule.split(",")]
        assert selectors
        assert all(it.startswith(".tagback") for it in selectors)
        assert fragment.strip().startswith('<div class="tagback ')
        assert "<table>" in fragment


def test_the_report_says_how_the_worst_cells_are_ranked(tmp_path):
    studies.lake_trout().save(tmp_path)
    assert "expected / (expected + 1)" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_wide_matrix_fits_the_paper(opened, no_figures):
    tables = studies.tables(years=12, ages=1, fisheries=["rod"], groups=("species", ["Largemouth Bass", "Walleye"]))
    late = tables["returns"].tail(1).assign(year=2016, returned=1)  # 16 years, the most that have a column each
    study = tagback.Study(
        releases=tables["releases"], returns=pd.concat([tables["returns"], late]), model={"reporting": 0.5}
    )
    page, _ = opened(tagback.fit(study, intervals="wald"))
    page.emulate_media(media="print")
    page.set_viewport_size({"width": A4_WITHIN_MARGINS, "height": 900})
    assert page.locator(".matrix th").count() > 20
    assert page.evaluate("document.documentElement.scrollWidth") <= A4_WITHIN_MARGINS


def test_recaptures_that_are_set_aside_are_in_view(browser, tmp_path, no_figures):  # noqa: F811
    tagged = pd.DataFrame({"tag": [f"A{fish}" for fish in range(400)], "date": "2020-01-01"})
    returned = pd.DataFrame({"tag": [*tagged.tag[:100], "unknown"], "date": "2020-06-01"})
    study = tagback.Study(records={"records": tagged, "recaptures": returned}, model={"reporting": 1})
    result = tagback.fit(study, intervals="wald")
    (note,) = result.findings.query("check == 'set_aside' and severity == 'note'").message
    (tmp_path / "report.html").write_text(studies.report_html(result), encoding="utf-8")
    assert note in visit(browser, tmp_path / "report.html").page.inner_text("body")  # which omits what is folded

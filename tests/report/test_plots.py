import io

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text
from report import studies

import tagback
from tagback import InputError
from tagback.report import figures
from tagback.report.plots.profile import plot_profile
from tagback.report.plots.residuals import heat_map


def texts(figure):
    return {it.get_text() for it in figure.findobj(Text)}


def titles(figure):
    return [title for axes in figure.axes if (title := axes.get_title("left"))]


def labelled(axes):
    return {line.get_label(): line for line in axes.lines}


def test_estimates_are_drawn_at_their_years_and_values():
    result = studies.every_kind_of_data()
    (axes,) = result.plot("estimates", "F").axes
    surface = result.estimates.query("parameter == 'F' and fishery == 'surface'").sort_values("year")
    x, y = labelled(axes)["surface"].get_data()
    assert list(x.round()) == list(surface.year)
    assert list(y) == list(surface.estimate)
    assert {*surface.lower, *surface.upper} <= {y for line in axes.lines for y in line.get_ydata()}


def test_unusual_values_are_marked():
    figure = studies.awkward().plot("estimates", "F")
    assert {"at a bound", "fixed", "interval goes higher"} <= texts(figure)
    assert figure.axes[0].get_ylim()[1] < 0.5
    assert "not identifiable" in texts(studies.lake_trout().plot("estimates", "S"))


def test_the_heat_map_is_the_recovery_matrix():
    result = studies.lake_trout()
    expected = result.fitted.query("data == 'returns'").pivot(index="release_year", columns="year", values="residual")
    drawn = result.plot("residuals", "returns").axes[0].images[0].get_array()
    np.testing.assert_array_equal(drawn.filled(np.nan), expected.to_numpy(float))


def test_a_lone_extreme_survives_in_a_vast_heat_map():
    grid, axes = np.zeros((2000, 2000)), figures.new_figure(2, 2).add_subplot()
    grid[1001, 37] = -0.99
    heat_map(axes, grid, 1, "")
    assert axes.images[0].get_array().min() == -0.99


def test_correlations_are_the_results_own():
    result = studies.lake_trout()
    drawn = result.plot("correlation").axes[0].images[0].get_array()
    assert len(drawn) == 6  # two of S, three of f, and reporting
    np.testing.assert_allclose(drawn, result.correlation().iloc[:6, :6])


@pytest.mark.parametrize("kind", ["fitted", "residuals"])
def test_every_kind_of_data_is_drawn(kind):
    kinds = {title.split(":")[0] for title in titles(studies.every_kind_of_data().plot(kind))}
    assert kinds == {"returns", "catch", "planted", "reporting", "shedding"}


def test_an_unconverged_models_plot_says_so():
    result = studies.failing(studies.rivals(), ["model3"])
    assert "NOT CONVERGED" in texts(result.plot(model="model3"))
    assert "NOT CONVERGED" not in texts(result.plot())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "residual"}, "Did you mean 'residuals'"),
        ({"only": "M"}, "unknown quantity 'M'"),
        ({"kind": "fitted", "only": "catch"}, "unknown kind of data 'catch'"),
        ({"kind": "correlation", "only": "S"}, "no effect"),
        ({"model": "other"}, "unknown model 'other'"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        studies.lake_trout().plot(**options)


def test_a_figure_saves_and_displays_without_changing_matplotlib():
    before = dict(dict.items(matplotlib.rcParams))
    figure = studies.lake_trout().plot("estimates", "f")
    figure.savefig(io.BytesIO(), format="pdf")
    assert figure._repr_png_()[0].startswith(b"\x89PNG")
    assert dict(dict.items(matplotlib.rcParams)) == before


def test_a_letter_that_no_font_has_is_given_by_its_code(monkeypatch):
    monkeypatch.setattr(figures, "_fallbacks", tuple)
    assert figures.plain("延縄 é") == r"\u5ef6\u7e04 é"


def test_a_profile_shows_each_kind_of_data():
    table = pd.DataFrame({"value": [3, 1, 2], "total": [2, 4, 0], "returns": [3, 1, 0], "catch": [-1, 3, 0]})
    lines = labelled(plot_profile(table, "M").axes[0])
    assert list(lines["catch"].get_ydata()) == [3, 0, -1]
    assert lines["1.92 (95%)"].get_ydata()[0] == pytest.approx(1.92, abs=0.001)
    with pytest.raises(InputError, match="columns value and total"):
        plot_profile(table.drop(columns="total"))


def test_a_fishery_has_one_colour_in_every_plot():
    result = studies.every_kind_of_data()
    lines = labelled(result.plot("estimates", "F").axes[0])
    longline, surface = (lines[name].get_color() for name in ("longline", "surface"))
    assert longline != surface
    assert labelled(result.plot("fitted", "returns").axes[0])["surface"].get_color() == surface
    assert result.plot("fitted", "planted").axes[0].lines[0].get_color() == surface
    assert result.plot("fitted", "reporting").axes[0].lines[0].get_color() == longline
    assert {line.get_color() for line in result.plot("estimates", "reporting").axes[0].lines} == {longline, surface}


def test_colour_means_the_fishery_where_it_could_mean_a_group():
    data = studies.tables(fisheries=("a", "b", "c"), groups=("reward", (0, 100)))
    model = {"F": "fishery", "reporting": {"formula": "fishery", "fixed": [{"reward": 100, "value": 1}]}}
    result = tagback.fit(tagback.Study(releases=data["releases"], returns=data["returns"], model=model))
    lines = labelled(result.plot("estimates", "reporting").axes[0])
    assert [lines[name].get_color() for name in "abc"] == list(figures.COLOURS[:3])

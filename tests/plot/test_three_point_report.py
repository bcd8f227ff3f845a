import numpy as np
import pytest
import xarray as xr
from api_support import STRICT, any_verdict
from matplotlib.figure import Figure
from three_point_support import element, exact, mock

pytestmark = STRICT


@pytest.fixture(scope="module")
def answer():
    return element(mock())


def words_of(figure):
    return " ".join(text.get_text() for text in figure.texts).replace("\n", " ")


def test_the_report_has_the_ratio_its_sum_the_fits_and_the_methods(answer):
    figure = answer.spectral.plot("report", ax=Figure())
    titles = [ax.get_title("left").split(";")[0] for ax in figure.axes if ax.get_title("left")]
    assert titles == ["Ratio and best fit", "Summed ratio", "Fits by number of terms", "Methods"]
    for words in (f"J = {answer.text.item()}", "verdict: ok", "Summation: 1.", "Lanczos: "):
        assert words in words_of(figure)
    ratio = figure.axes[0]
    drawn = [line.get_ydata() for line in ratio.lines]
    for expected in (answer.ratio_fit.sel(separation=6), answer.ratio[1, 1:6]):
        assert any(np.array_equal(own, expected, equal_nan=True) for own in drawn)
    low, high = ratio.get_ylim()
    assert low < answer.value - answer.error
    assert high > answer.value + answer.error


@any_verdict
def test_the_report_explains_a_missing_fit():
    words = words_of(element(exact((4, 5, 6))).spectral.plot("report", ax=Figure()))
    assert "There is no fit" in words
    assert "Exact data: " in words


def test_each_current_of_a_ratio_gets_a_panel():
    three = mock().three_point * xr.DataArray([1, 2], {"current": ["A", "V"]})
    ratio = three.spectral.ratio(mock().initial)
    axes = ratio.spectral.plot(ax=Figure()).figure.axes
    assert [ax.get_title() for ax in axes] == ["current=A", "current=V"]
    assert axes[1].get_ylim()[1] == pytest.approx(2 * axes[0].get_ylim()[1])
    one = ratio.sel(current="A", separation=6).spectral.plot(ax=Figure().subplots())
    assert [text.get_text() for text in one.get_legend().get_texts()] == ["T = 6"]

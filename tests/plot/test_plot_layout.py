"""Legends, marks at the edge, panels and labels, as they are on the drawn picture."""

import io

import numpy as np
import pytest
import xarray as xr

import xcorr
from xcorr import synthetic
from xcorr.plot.drawing.limits import plateau_range

Figure = pytest.importorskip("matplotlib.figure").Figure

AWKWARD = [r"$\nonsense$", "_first", "a$b"]


@pytest.fixture(scope="module")
def masses():
    return synthetic.baryon().spectral.effective_mass(replicas=40)


def mesons(energies, scales=(1, 1)):
    pairs = zip("ab", energies, scales, strict=True)
    return xr.Dataset(
        {n: s * synthetic.ensemble(synthetic.exact([e, 2], times=16), 0.02) for n, e, s in pairs}
    )


def rendered(ax):
    ax.figure.savefig(io.BytesIO(), format="raw", dpi=ax.figure.dpi)
    return ax


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize("layout", [None, "constrained", "tight"])
@pytest.mark.parametrize("count", [2, 8])
def test_the_legend_is_in_the_figure_and_off_the_axes(masses, layout, count):
    ax = Figure(layout=layout).subplots()
    for index in range(count):
        masses.spectral.plot(ax=ax, label=f"the run with the number {index}")
    box = rendered(ax).get_legend().get_window_extent()
    assert not box.overlaps(ax.bbox)
    assert not box.overlaps(ax.xaxis.label.get_window_extent())
    assert all(ax.figure.bbox.contains(*corner) for corner in box.corners())
    assert ax.get_position().width * ax.get_position().height > (
        0.45 if layout == "constrained" else 0.25
    )


def test_a_twin_stays_on_its_axes(masses):
    ax = masses.spectral.plot(ax=Figure().subplots(), label="mass")
    twin = ax.twinx()
    assert rendered(ax).bbox.bounds == twin.bbox.bounds


def test_marks_are_where_points_leave_the_view_and_follow_it(masses):
    from matplotlib.markers import CARETDOWN, CARETUP

    ax = masses.spectral.plot(ax=Figure())
    for limits in (ax.get_ylim(), (0.55, 0.62)):
        ax.set_ylim(limits)
        marks = rendered(ax).artists[0].outside()
        beyond = {CARETDOWN: masses.energy < limits[0], CARETUP: masses.energy > limits[1]}
        for mark, where in beyond.items():
            times = (ax.transAxes - ax.transData).transform(marks[mark])[:, 0]
            assert len(times)
            np.testing.assert_allclose(times, masses.time[where], atol=1e-9)


def test_a_backward_plateau_does_not_hide_the_forward_one():
    values = np.r_[np.full(12, 0.41), np.full(12, -0.57)]
    low, high = plateau_range(values, np.full(24, 0.002))
    assert 0.39 < low < 0.41 < high < 0.43


@pytest.mark.parametrize(("energies", "panels"), [((0.2, 0.9), 2), ((0.3, 0.3), 1)])
def test_variables_get_panels_if_their_scales_differ(energies, panels):
    result = mesons(energies).spectral.effective_mass(replicas=40)
    ax = result.spectral.plot(ax=Figure(), fit=result.spectral.fit_constant(9, 12))
    assert ax is ax.figure.axes[0]
    assert len(ax.figure.axes) == panels
    for own, energy in zip(ax.figure.axes, energies, strict=False):
        low, high = own.get_ylim()
        assert energy - 0.1 < low < energy < high < energy + 0.1
        assert sum(text.startswith("fit") for text in legend(own)) == 2 // panels
    assert len(result.spectral.plot(ax=Figure().subplots()).containers) == 2


def test_correlators_of_unlike_sizes_get_panels():
    ax = mesons((0.3, 0.3), (1, 1e-20)).spectral.plot(ax=Figure())
    assert [own.get_title() for own in ax.figure.axes] == ["a", "b"]
    assert ax.figure.axes[1].get_ylim()[1] < 1e-18


@pytest.mark.parametrize("kind", ["auto", "histogram", "correlation"])
def test_labels_are_text(masses, kind):
    named = masses.expand_dims(variable=AWKWARD)
    ax = named.spectral.plot(kind, ax=Figure(), label=AWKWARD[0])
    assert legend(rendered(ax))[0].startswith(AWKWARD[0])


def test_an_underscore_hides_nothing_and_others_keep_their_mathematics(masses):
    ax = Figure().subplots()
    ax.axhline(0.6, label="$E_0$")
    masses.spectral.plot(ax=ax, label="_first")
    texts = ax.get_legend().get_texts()
    assert [(t.get_text(), t.get_parse_math()) for t in texts] == [
        ("_first", False),
        ("$E_0$", True),
    ]


def test_derived_values():
    fit = mesons((0.2, 0.9)).spectral.effective_mass(replicas=40).spectral.fit_constant(9, 12)
    squares = xcorr.derive(lambda a: a.energy**2, fit.assign_coords(variable=AWKWARD[:2]))
    ax = rendered(squares.spectral.plot(ax=Figure()))
    np.testing.assert_allclose(ax.containers[0].lines[0].get_ydata(), [0.04, 0.81], atol=0.01)
    assert [text.get_text() for text in ax.get_xticklabels()] == AWKWARD[:2]
    ax = squares.isel(variable=1).spectral.plot(ax=Figure())
    assert ax.get_xlabel() == "value"
    assert ax.lines[-1].get_xdata()[0] == squares.value[1]


def test_a_figure_must_be_empty_and_a_file_a_picture(masses, tmp_path):
    with pytest.raises(ValueError, match="has Axes already"):
        masses.spectral.plot(ax=Figure().subplots().figure)
    with pytest.raises(ValueError, match="must end in"):
        masses.spectral.plot(path=tmp_path / "mass.txt")
    masses.spectral.plot(path=tmp_path / "mass.svg")
    assert [path.name for path in tmp_path.iterdir()] == ["mass.svg"]

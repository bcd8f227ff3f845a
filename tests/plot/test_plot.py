"""What the plots draw, how they label it, and what they keep in view."""

import io
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr

import xcorr
from xcorr import synthetic
from xcorr.model.results import finished
from xcorr.plot.drawing.limits import plateau_range

Figure = pytest.importorskip("matplotlib.figure").Figure

SMALL = {"replicas": 60, "subreplicas": 10}


@pytest.fixture
def ax():
    return Figure().subplots()


@pytest.fixture(scope="module")
def mock():
    return synthetic.pion()


@pytest.fixture(scope="module")
def result(mock):
    return mock.spectral.lanczos(**SMALL)


@pytest.fixture(scope="module")
def matrix():
    mean = synthetic.exact([0.3, 0.7], overlaps=[[1, 1], [1, -2]], times=10)
    return synthetic.ensemble(mean, 0.02, samples=60)


@pytest.fixture(scope="module")
def states(matrix):
    return matrix.spectral.lanczos(state=[0, 1], **SMALL)


def points(ax, index=0):
    return ax.containers[index].lines[0].get_xydata().T


def errors(ax, index=0):
    segments = ax.containers[index].lines[2][0].get_segments()
    return np.array([np.ptp(ends[:, 1]) / 2 if len(ends) else np.nan for ends in segments])


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def line_named(ax, start):
    (line,) = (line for line in ax.lines if line.get_label().startswith(start))
    return line


def band_corners(ax):
    corners = ax.collections[-1].get_paths()[0].vertices
    return corners.min(axis=0), corners.max(axis=0)


def with_energies(result, energy, error):
    return finished(result.assign(energy=("n", energy), error=("n", error)))


class TestCorrelator:
    @pytest.mark.parametrize("jackknife", [False, True])
    def test_mean_and_standard_error(self, mock, ax, jackknife):
        assert (mock.spectral.jackknife() if jackknife else mock).spectral.plot(ax=ax) is ax
        np.testing.assert_allclose(points(ax), [np.arange(48), mock.values.mean(axis=0)])
        np.testing.assert_allclose(errors(ax), mock.values.std(axis=0, ddof=1) / np.sqrt(300))
        assert (ax.get_xlabel(), ax.get_ylabel(), ax.get_yscale()) == ("$t$", "$C(t)$", "log")
        assert ax.get_legend() is None

    def test_bootstrap_replicas_give_their_spread(self, mock, ax):
        replicas = mock.spectral.bootstrap(30)
        replicas.spectral.plot(ax=ax)
        np.testing.assert_allclose(errors(ax), replicas.values.std(axis=0, ddof=1))

    @pytest.mark.parametrize("values", [[4.0, 2.0, 1.0], [[4.0, 2.0, 1.0]]])
    def test_no_bars_without_a_spread_and_times_are_labels(self, values, ax):
        dims = ("sample", "time")[-np.ndim(values) :]
        xr.DataArray(values, dims=dims, coords={"time": [3, 4, 7]}).spectral.plot(ax=ax)
        assert points(ax).tolist() == [[3, 4, 7], [4, 2, 1]]
        assert not ax.containers[0].has_yerr

    def test_negative_values_are_open_symbols_and_zero_is_left_out(self, ax):
        xcorr.correlator([8.0, -4.0, 0.0, 1.0]).spectral.plot(ax=ax)
        np.testing.assert_array_equal(points(ax)[1], [8, 4, np.nan, 1])
        assert ax.lines[-1].get_xydata().tolist() == [[1, 4]]
        assert ax.lines[-1].get_markerfacecolor() == ax.get_facecolor()
        assert "negative" in ax.get_ylabel()
        assert 0.1 < ax.get_ylim()[0] < 1 < 8 < ax.get_ylim()[1] < 80

    def test_complex_values_show_their_real_part(self, ax):
        xcorr.correlator([3 + 4j, 1 - 1j]).spectral.plot(ax=ax)
        assert points(ax)[1].tolist() == [3, 1]
        assert "Re" in ax.get_ylabel()

    def test_zeros_alone_can_be_rendered(self, ax):
        xcorr.correlator(np.zeros((3, 4))).spectral.plot(ax=ax).figure.savefig(io.BytesIO())
        assert np.isnan(points(ax)[1]).all()

    def test_matrix_elements_are_named(self, matrix, ax):
        named = matrix.assign_coords(sink=["l", "s"], source=["l", "s"]).chunk(sample=20)
        named.spectral.plot(ax=ax)
        assert legend(ax) == [f"sink={i}, source={j}" for i in "ls" for j in "ls"]
        np.testing.assert_allclose(points(ax, 3)[1], matrix.values[:, :, 1, 1].mean(axis=0))

    def test_dataset_has_a_series_for_each_correlator(self, mock, ax):
        xr.Dataset({"pi": mock, "K": 2 * mock, "beta": 3.9}).spectral.plot(ax=ax, label="B1")
        assert legend(ax) == ["B1, pi", "B1, K"]
        np.testing.assert_allclose(points(ax, 1)[1], 2 * points(ax, 0)[1])

    def test_too_many_series_are_refused_before_drawing(self, mock, ax):
        with pytest.raises(ValueError, match=r"17 series.*select.*momentum"):
            mock.expand_dims(momentum=17).spectral.plot(ax=ax)
        nine = mock.expand_dims(momentum=9)
        with pytest.raises(ValueError, match="select"):
            xr.Dataset({"a": nine, "b": nine}).spectral.plot(ax=ax)
        assert not ax.lines

    def test_time_is_needed(self, mock, ax):
        with pytest.raises(ValueError, match="no 'time' dimension"):
            mock.rename(time="t").spectral.plot(ax=ax)


class TestEnergies:
    def test_values_and_errors(self, result, ax):
        assert result.spectral.plot(ax=ax) is ax
        np.testing.assert_array_equal(points(ax), [np.arange(1, 25), result.energy])
        np.testing.assert_allclose(errors(ax), result.error)
        assert (ax.get_xlabel(), ax.get_ylabel()) == ("$n$", "energy $aE$")

    def test_limits_show_the_plateau(self, result, ax):
        low, high = result.spectral.plot(ax=ax).get_ylim()
        assert 0.05 < low < result.energy[12:].min() < result.energy[12:].max() < high < 0.25
        ax.autoscale()
        assert ax.get_ylim()[1] > result.energy[0]

    def test_outliers_and_huge_errors_do_not_widen_the_limits(self, result, ax):
        energy, error = np.full(24, 0.5), np.full(24, 0.01)
        energy[[0, 9, 15]], error[[5, 20, 21]] = [3.0, 0.01, np.nan], [40.0, 2.0, np.nan]
        low, high = with_energies(result, energy, error).spectral.plot(ax=ax).get_ylim()
        assert 0.45 < low < 0.49 < 0.51 < high < 0.55

    def test_limits_when_most_points_are_noise(self, ax):
        masses = synthetic.precise_nucleon().spectral.effective_mass(replicas=40)
        low, high = masses.spectral.plot(ax=ax).get_ylim()
        assert 0.1 < low < 0.39 < 0.45 < high < 0.7
        assert ax.get_xlabel() == "$t$"

    def test_limits_of_exact_data_are_not_those_of_rounding(self, ax):
        low, high = synthetic.exact([0.5]).spectral.lanczos(6).spectral.plot(ax=ax).get_ylim()
        assert 0.3 < low < 0.49 < 0.51 < high < 0.7

    @pytest.mark.parametrize(
        ("values", "expected"), [([np.nan], None), ([2.0], (1, 3)), ([2.0, np.inf, 5.0], (1, 6))]
    )
    def test_few_points_are_all_in_view(self, values, expected):
        assert plateau_range(np.array(values), np.ones(len(values))) == expected

    def test_no_energy_at_all_can_be_rendered(self, result, ax):
        nothing = np.full(24, np.nan)
        with_energies(result, nothing, nothing).spectral.plot(ax=ax).figure.savefig(io.BytesIO())
        assert np.isfinite(ax.get_ylim()).all()

    def test_scan_in_t0(self, mock, ax):
        scan = mock.spectral.pgevm(2, t0=[4, 0, 2], **SMALL)
        scan.sel(n=2).spectral.plot(ax=ax)
        np.testing.assert_array_equal(points(ax), [[0, 2, 4], scan.energy.sel(n=2, t0=[0, 2, 4])])
        assert ax.get_xlabel() == "$t_0$"
        assert legend(scan.spectral.plot(ax=Figure().subplots())) == ["t0=4", "t0=0", "t0=2"]

    def test_overlays_are_offset_and_all_in_view(self, result, ax):
        for index in range(16):
            finished(result.assign(energy=result.energy + index)).spectral.plot(
                ax=ax, label=f"run {index}"
            )
        offsets = np.array([points(ax, index)[0] - result.n.values for index in range(16)])
        assert np.ptp(offsets, axis=1).max() < 1e-12
        assert len(set(offsets[:, 0])) == 16
        assert np.abs(offsets).max() < 0.5
        assert legend(ax) == [f"run {index}" for index in range(16)]
        assert ax.get_ylim()[0] < 0.14 < 15.14 < ax.get_ylim()[1]

    def test_cleared_axes_start_afresh(self, result, ax):
        finished(result.assign(energy=result.energy + 9)).spectral.plot(ax=ax).clear()
        result.spectral.plot(ax=ax)
        assert points(ax)[0][0] == 1
        assert ax.get_ylim()[1] < 1

    def test_lazy_and_reopened_results(self, result, ax, tmp_path):
        result.to_netcdf(tmp_path / "result.nc")
        with xr.open_dataset(tmp_path / "result.nc", chunks={}) as lazy:
            lazy.spectral.plot(ax=ax, fit=lazy.spectral.fit_constant(15, 18))
        np.testing.assert_array_equal(points(ax)[1], result.energy)
        assert legend(ax) == [f"fit: {result.spectral.fit_constant(15, 18).text.item()}"]


class TestBands:
    @pytest.mark.parametrize("by_itself", [False, True])
    def test_fit(self, result, ax, by_itself):
        fit = result.spectral.fit_constant(15, 20)
        fit.spectral.plot(ax=ax) if by_itself else result.spectral.plot(ax=ax, fit=fit)
        energy, error = float(fit.energy), float(fit.error)
        np.testing.assert_allclose(
            band_corners(ax), [[14.5, energy - error], [20.5, energy + error]]
        )
        assert ax.get_ylim()[0] < energy - error < energy + error < ax.get_ylim()[1]
        assert legend(ax) == [f"fit: {fit.text.item()}"]

    def test_estimate_spans_its_steps_and_shows_a_doubtful_verdict(self, result, ax):
        final = result.spectral.estimate().assign(verdict="two modes", n_start=9.0, n_stop=13.0)
        final.spectral.plot(ax=ax, label="pion")
        assert line_named(ax, "pion").get_xdata().tolist() == [8.5, 13.5]
        assert legend(ax) == [f"pion: {final.text.item()}, two modes"]

    def test_each_state_has_its_band_in_its_colour(self, states, ax):
        states.spectral.plot(ax=ax, fit=states.spectral.fit_constant(1, 1))
        assert legend(ax)[:2] == ["state=0", "state=1"]
        for state, truth in enumerate([0.3, 0.7]):
            line = line_named(ax, f"fit, state={state}")
            assert line.get_ydata()[0] == pytest.approx(truth, abs=0.01)
            assert line.get_color() == ax.containers[state].lines[0].get_color()

    def test_a_selected_state_gets_only_its_band(self, states, ax):
        states.sel(state=1).spectral.plot(ax=ax, fit=states.spectral.fit_constant(1, 1))
        assert line_named(ax, "fit").get_ydata()[0] == pytest.approx(0.7, abs=0.01)

    def test_two_bands_differ_in_colour(self, result, ax):
        result.spectral.plot(ax=ax, fit=result.spectral.fit_constant(15, 18))
        result.spectral.fit_constant(20, 23).spectral.plot(ax=ax, label="late")
        assert line_named(ax, "fit").get_color() != line_named(ax, "late").get_color()


class TestReplicas:
    def test_correlation_curves(self, result, ax):
        result.spectral.plot("correlation", ax=ax, at=[6, 18])
        expected = np.corrcoef(result.energy_replicas.transpose("n", "replica"))
        np.testing.assert_allclose(line_named(ax, "n=18").get_ydata(), expected[17], atol=1e-12)
        assert legend(ax) == ["n=6", "n=18"]
        assert (ax.get_xlabel(), ax.get_ylabel()) == ("$n'$", r"$\mathrm{Cor}(n, n')$")
        assert ax.get_ylim()[0] < expected[[5, 17]].min() < 1 < ax.get_ylim()[1]

    def test_four_curves_by_default(self, result, ax):
        assert legend(result.spectral.plot("correlation", ax=ax)) == ["n=5", "n=10", "n=15", "n=20"]

    def test_histogram_of_the_last_step(self, result, ax):
        values = np.linspace(0.1, 0.2, 60)
        values[:2] = [np.nan, 50.0]
        changed = result.copy(deep=True)
        changed.energy_replicas.loc[{"n": 24}] = values
        counts, edges, _ = changed.spectral.plot("histogram", ax=ax).patches[0].get_data()
        assert (counts.sum(), edges[0], edges[-1]) == (58, values[2], 0.2)
        assert legend(ax) == ["n=24, 2 of 60 outside or NaN"]
        assert ax.lines[-1].get_xdata()[0] == result.energy.sel(n=24)
        assert (ax.get_xlabel(), ax.get_ylabel()) == ("energy $aE$", "bootstrap replicas")

    def test_histogram_of_a_fit_keeps_a_second_mode(self, result, ax):
        values = np.r_[np.linspace(0.14, 0.15, 54), np.full(6, 0.6)]
        fit = result.spectral.fit_constant(15, 18).assign(energy_replicas=("replica", values))
        counts = fit.spectral.plot("histogram", ax=ax).patches[0].get_data().values
        assert (counts.sum(), counts[-1]) == (60, 6)


class TestDiagnostics:
    @pytest.fixture
    def spectrum(self):
        times = np.arange(12)
        return xcorr.correlator(0.8**times + 1.2**times + (-0.5) ** times).spectral.ritz(3)

    def test_ritz_values_against_n(self, spectrum, ax):
        spectrum.spectral.plot(ax=ax)
        for verdict, value in {"accepted": 0.8, "backward": 1.2, "oscillating": -0.5}.items():
            np.testing.assert_allclose(line_named(ax, verdict).get_xydata()[-1], [3, value])
            assert verdict in legend(ax)
        assert ax.get_ylim()[0] < -0.5 < 1.2 < ax.get_ylim()[1]

    def test_one_n_is_drawn_in_the_complex_plane(self, ax):
        times = np.arange(8)
        wave = xcorr.correlator(((0.6 + 0.3j) ** times).real)
        wave.spectral.ritz(2).sel(n=2).spectral.plot(ax=ax)
        x, y = line_named(ax, "complex").get_xydata().T
        np.testing.assert_allclose([x, sorted(y)], [[0.6, 0.6], [-0.3, 0.3]])
        assert (ax.get_xlabel(), ax.get_ylabel()) == (r"Re $\lambda$", r"Im $\lambda$")

    def test_one_spectrum_at_a_time(self, spectrum, ax):
        with pytest.raises(ValueError, match=r"select.*channel"):
            spectrum.expand_dims(channel=2).spectral.plot(ax=ax)

    def test_autocorrelation(self, mock, ax):
        times = mock.spectral.autocorrelation()
        times.spectral.plot(ax=ax)
        np.testing.assert_array_equal(points(ax)[1], times.tau_int)
        np.testing.assert_allclose(errors(ax), times.error)
        assert ax.get_ylim()[0] == 0
        assert "tau" in ax.get_ylabel()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: r.spectral.plot("bars"), "choose one of"),
        (lambda r: r.spectral.plot(at=3), "at= belongs"),
        (lambda r: r.spectral.plot("histogram", at=99), "n runs from 1 to 24"),
        (lambda r: r.spectral.plot(fit=r), "estimate"),
        (lambda r: r.spectral.plot("histogram", fit=r), "fit= belongs"),
        (lambda r: r.spectral.plot(ax=Figure().subplots(2)), "one matplotlib Axes"),
        (lambda r: r.sel(n=3).spectral.plot(), "no dimension"),
        (lambda r: r.sel(n=slice(90, 99)).spectral.plot(), "nothing to plot"),
        (lambda r: r.drop_attrs().spectral.plot(), "attributes"),
        (lambda r: r.drop_vars("energy_replicas").spectral.plot("correlation"), "replicas"),
        (lambda r: r.expand_dims(channel=17).spectral.plot("energy"), "select"),
        (lambda r: xr.Dataset({"pi": synthetic.pion()}).spectral.plot("energy"), "need a result"),
    ],
)
def test_mistakes_are_explained(result, call, message):
    with pytest.raises(ValueError, match=message):
        call(result)


def test_each_call_without_axes_opens_a_figure(mock):
    pyplot = pytest.importorskip("matplotlib.pyplot")
    pyplot.switch_backend("Agg")
    figures = {mock.spectral.plot().figure for _ in range(2)}
    for figure in figures:
        pyplot.close(figure)
    assert len(figures) == 2


def test_missing_matplotlib_names_the_extra():
    code = (
        "import sys; sys.modules['matplotlib'] = None\n"
        "import xcorr; xcorr.synthetic.six_states().spectral.plot()"
    )
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "xcorr[plot]" in run.stderr.splitlines()[-1]

"""Fits of correlators with thermal terms, a vacuum or a flaw, whose energy is known."""

import numpy as np
import pytest

import xcorr
from xcorr import synthetic
from xcorr.fitting.two_point.analysis import analyse
from xcorr.fitting.two_point.search import Request
from xcorr.fitting.two_point.window import Correlators

pytestmark = pytest.mark.filterwarnings("ignore::xcorr.AnalysisWarning")


def analysed(da, sign=0, **request):
    samples = da.sizes["sample"]
    data = Correlators(
        mean=da.values.mean(axis=0)[None],
        covariance=np.cov(da.values.T) / samples,
        samples=samples,
        times=da.time.values,
        period=int(da.period) if "period" in da.coords else None,
        signs=(sign,),
    )
    return analyse(data, Request(**request))


def assert_energy(analysis, energy, largest_error):
    value, error = analysis.ground.value[0], analysis.ground.error[0]
    assert abs(value - energy) < 3 * error < 3 * largest_error


def kinds_of(analysis):
    return set(analysis.best.model.kinds)


@pytest.mark.parametrize("seed", range(3))
def test_a_constant_that_shows_only_at_the_last_times_is_not_the_ground_state(seed):
    pair = synthetic.exact([2.15, 2.4, 2.75, 3.5], [1, 0.2, 0.7, 1], times=33, period=64)
    samples = synthetic.ensemble(
        pair + 2 * np.exp(-2.15 * 32), 0.02, growth=0.1, samples=15, seed=seed
    )
    assert_energy(analysed(samples, sign=1), 2.15, 0.02)


def test_a_real_pair_of_heavy_mesons(data_dir):
    matrix = xcorr.read(data_dir / "real" / "heavy-pairs-3x3.nc")
    result = matrix.isel(sink=0, source=0, drop=True).real.spectral.fit(block="auto", replicas=20)
    assert abs(result.energy - 2.15246) < 2 * result.error < 0.004


@pytest.mark.parametrize("vacuum", [1, 100])
def test_a_vacuum_term_is_a_constant_and_no_state(vacuum):
    glueball = synthetic.exact([1.35, 3.5], [0.4, 0.6], times=17, period=32)
    noise = np.random.default_rng(0).normal(size=(600, 17))
    samples = xcorr.correlator(
        glueball.values + vacuum + 0.05 * (noise + 3 * noise[:, :1]), period=32
    )
    analysis = analysed(samples, sign=1)
    assert "constant" in kinds_of(analysis)
    assert_energy(analysis, 1.35, 0.25)


def test_a_light_state_in_a_short_window_is_no_vacuum():
    analysis = analysed(synthetic.ensemble(synthetic.exact([0.04, 0.5], times=12), 0.02))
    assert kinds_of(analysis) == {"ordinary"}
    assert_energy(analysis, 0.04, 0.005)


def test_a_noisy_second_half_does_not_spoil_the_first():
    mean = synthetic.exact([0.4, 1.0, 1.5], [1, 1.5, 2], period=48)
    samples = synthetic.ensemble(mean, 0.2, growth=0.1, samples=200, seed=10)
    alone = analysed(samples, sign=0).ground.error[0]
    assert_energy(analysed(samples, sign=1), 0.4, 1.3 * alone)


CLEAN = synthetic.ensemble(
    synthetic.exact([0.304, 0.9, 1.5], [1, 1, 3], times=44),
    0.006,
    growth=0.1,
    correlation=0.9,
    samples=27,
)


def test_the_fit_stops_before_a_step():
    analysis = analysed(CLEAN * np.where(CLEAN.time >= 16, 1.016, 1))
    assert (analysis.flaw.time, analysis.flaw.is_step) == (16, True)
    assert analysis.ground.value[0] == pytest.approx(analysed(CLEAN, stop=15).ground.value[0])


def test_a_step_is_named_if_the_fit_starts_after_it():
    mean = synthetic.exact([0.304, 0.9, 1.5], [1, 1, 3], times=44)
    samples = synthetic.ensemble(mean, 0.006, correlation=0.9, samples=100)
    result = (samples * np.where(samples.time >= 14, 1.016, 1)).spectral.fit(replicas=20)
    assert "flawed times" in result.verdict.item()
    assert result.time[result.flawed].values.tolist() == list(range(14))
    assert abs(result.energy - 0.304) < 3 * result.error


def test_a_spike_is_left_out_and_the_later_times_are_kept():
    analysis, clean = analysed(CLEAN * np.where(CLEAN.time == 16, 1.016, 1)), analysed(CLEAN)
    assert clean.flaw is None
    assert set(clean.window.time) - set(analysis.window.time) == {16}
    assert_energy(analysis, 0.304, 1.3 * clean.ground.error[0])


def test_the_step_of_the_times_changes_nothing():
    baryon = synthetic.baryon()
    unit, tenfold = (analysed(baryon.assign_coords(time=baryon.time * k)).ground for k in (1, 10))
    np.testing.assert_allclose(tenfold.value * [10, 1], unit.value, rtol=1e-6)
    np.testing.assert_allclose(tenfold.error * [10, 1], unit.error, rtol=1e-4)


def test_the_size_of_the_bins_hardly_changes_the_error():
    level = synthetic.free_fields(6).spectral.rotate(0)
    for block in (5, 8, 10, 20):
        assert_energy(analysed(level.coarsen(sample=block).mean()), 0.4, 0.016)

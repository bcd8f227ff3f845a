"""The one energy of estimate(), and each reason to doubt it."""

import numpy as np
import pytest
import xarray as xr
from api_support import (
    EAGER_AND_LAZY,
    STRICT,
    any_verdict,
    assert_same_energies,
    channels,
    lanczos,
    matrix,
    nucleon,
)

import xcorr
from xcorr import synthetic
from xcorr.statistics.notation import with_error

pytestmark = STRICT


def chain():
    mean = synthetic.exact([0.4, 0.9], times=24)
    return synthetic.ensemble(mean, 0.02, autocorrelation=0.8, samples=1500)


def drowned():
    noise = synthetic.ensemble(synthetic.exact([0.0], times=16), 0.3) - 1
    return synthetic.exact([0.9, 1.6], [1, 0.4], times=16) + noise


def fading():
    """A constant term that late steps resolve only in some of the replicas."""
    mean = synthetic.exact([0.0, 0.4, 1.2], [2e-4, 1, 1], times=32)
    return synthetic.ensemble(mean, 0.01, growth=0.15)


def two_phases():
    result = lanczos(nucleon(), replicas=100)
    result["energy_replicas"] += 0.3 * (result.replica % 2)
    return result


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    "mock", [synthetic.pion, synthetic.noisy_nucleon, synthetic.precise_nucleon]
)
def test_good_data_is_not_warned_of(mock, seed):
    da = mock(seed=seed)
    final = da.spectral.lanczos(replicas=100, subreplicas=30).spectral.estimate()
    assert final.verdict == "ok"
    assert abs(final.energy - da.exact_energies[0]) < 3 * final.error


DOUBTS = {
    "no state": ("no eigenvalue", lambda: synthetic.exact([-0.2]).spectral.lanczos(3)),
    "not converged": ("not converged", lambda: lanczos(nucleon(), 3)),
    "short signal": ("fewer than six", lambda: lanczos(drowned())),
    "few replicas": ("few replicas", lambda: lanczos(nucleon(), filter="zcw", threshold=0.5)),
    "unstable": ("later steps leave", lambda: lanczos(fading(), replicas=60)),
    "repelled": ("splits the levels", lambda: lanczos(synthetic.free_fields(10), 5, state=2)),
    "two modes": ("two groups", two_phases),
    "unresolved above": ("absorbs the rest", lambda: lanczos(nucleon(), state=1)),
    "autocorrelated": ("longer block", lambda: lanczos(chain())),
    "few blocks": ("fewer than ten", lambda: lanczos(nucleon(), block=10)),
}


@EAGER_AND_LAZY
@pytest.mark.parametrize("verdict", DOUBTS)
def test_each_doubt_is_named_and_warned_of(backed, verdict):
    words, build = DOUBTS[verdict]
    with pytest.warns(xcorr.AnalysisWarning) as caught:
        final = backed(build()).spectral.estimate().compute()
    assert verdict in final.verdict.item().split(", ")
    assert sum(words in str(warning.message) for warning in caught) == 1


def test_a_warning_points_at_the_callers_line_and_names_the_first_channels():
    result = lanczos(nucleon().expand_dims(p=[5, 6, 7, 8, 9]), 3)
    with pytest.warns(xcorr.AnalysisWarning, match="^p=5; p=6; p=7; 2 more: ") as caught:
        result.spectral.estimate()
    assert [warning.filename for warning in caught] == [__file__]


def test_an_automatic_block_cures_autocorrelation():
    final = lanczos(chain(), block="auto", replicas=60).spectral.estimate()
    assert final.verdict == "ok"
    assert abs(final.energy - 0.4) < 3 * final.error


def test_a_backward_state_that_is_out_of_reach_is_not_converged():
    with pytest.warns(xcorr.AnalysisWarning, match="not converged"):
        lanczos(synthetic.pion(samples=3000), 8).spectral.estimate()


def test_times_far_beyond_the_signal_change_nothing():
    mean = synthetic.exact([0.5, 0.9, 1.5], [1, 2, 3], times=96)
    da = synthetic.ensemble(mean, 0.02, growth=0.3)
    whole, half = (lanczos(part).spectral.estimate() for part in (da, da[:, :48]))
    assert whole.n_stop < 24
    assert_same_energies(whole, half)


def test_exact_data_is_judged_by_its_last_steps():
    final = synthetic.six_states().spectral.lanczos().spectral.estimate()
    assert abs(final.energy - 0.06) < 1e-8
    assert (final.verdict, final.n_start, final.n_stop) == ("ok", 24, 24)
    with pytest.warns(xcorr.AnalysisWarning, match="not converged"):
        synthetic.six_states().spectral.lanczos(4).spectral.estimate()


@pytest.mark.parametrize("steps", [[1], [12], [12, 13]])
def test_one_or_two_steps_are_no_plateau(steps):
    result = lanczos(synthetic.precise_nucleon()).sel(n=steps)
    with pytest.warns(xcorr.AnalysisWarning, match="not converged"):
        final = result.spectral.estimate()
    assert final.error > 0


def test_folded_data_is_not_judged_by_its_last_step_alone():
    final = lanczos(
        synthetic.pion().spectral.symmetrize(fold=True), replicas=60
    ).spectral.estimate()
    assert (final.n_start, final.n_stop) == (11, 12)
    assert abs(final.energy - 0.14) < 3 * final.error


@any_verdict
def test_a_jackknife_that_lacks_the_state_once_at_each_step_has_an_error():
    result = nucleon().spectral.jackknife().spectral.lanczos(errors="std")
    result["energy_replicas"] = result.energy_replicas.where(result.replica != 0)
    final = result.spectral.estimate()
    assert abs(final.energy - 0.4) < 3 * final.error < 0.3


@any_verdict
@pytest.mark.parametrize("seed", [6, 7, 9, 19])
def test_late_noise_that_is_smooth_in_time_leaves_the_plateau_alone(seed):
    final = lanczos(synthetic.baryon(seed=seed), replicas=60).spectral.estimate()
    assert abs(final.energy - 0.6) < 3 * final.error < 0.04


@any_verdict
def test_late_steps_that_resolve_a_faint_ground_state_outweigh_earlier_ones():
    mean = synthetic.exact([0.3, 0.6, 1.1], [3e-3, 1, 1], times=32)
    final = lanczos(synthetic.ensemble(mean, 0.01, growth=0.15), replicas=60).spectral.estimate()
    assert abs(final.energy - 0.3) < 3 * final.error < 0.15


@any_verdict
@pytest.mark.parametrize("complex_overlaps", [False, True])
def test_the_levels_of_a_large_matrix_are_corrected_for_their_repulsion(complex_overlaps):
    da = synthetic.free_fields(12, complex_overlaps=complex_overlaps)
    result, truth = lanczos(da, 4, state=range(6)), da.exact_energies[:6]
    final, plain = (part.spectral.estimate() for part in (result, result.drop_vars("repulsion")))
    assert ((truth - plain.energy) / plain.error).mean() > 2
    assert (abs(final.energy - truth) < 2 * final.error).all()
    assert abs(final.energy - truth).mean() < 0.7 * abs(plain.energy - truth).mean()


@any_verdict
def test_a_faint_but_resolved_level_of_a_matrix_is_not_taken_for_repulsion():
    overlaps = [[0.1, 1, 0.2, 0.3], [0.05, 0.2, 1, -0.3]]
    mean = synthetic.exact([0.2, 0.6, 1.0, 1.6], overlaps=overlaps, times=20)
    final = lanczos(synthetic.ensemble(mean, 1e-3), replicas=60).spectral.estimate()
    assert abs(final.energy - 0.2) < 3 * final.error < 0.003


def test_the_estimate_averages_the_steps_that_it_names():
    result = lanczos(synthetic.precise_nucleon(), replicas=60)
    final = result.spectral.estimate()
    used = result.sel(n=slice(final.n_start.item(), final.n_stop.item()))
    expected = np.average(
        used.energy_replicas, axis=0, weights=(used.n - final.n_start + 1) / used.error**2
    )
    assert 1 < used.sizes["n"] < 24
    np.testing.assert_allclose(final.energy_replicas, expected)
    np.testing.assert_allclose(final.energy, np.quantile(expected, [0.16, 0.84]).mean())
    weights = (used.n - final.n_start + 1) / used.error**2
    np.testing.assert_allclose(final.drift, used.energy.weighted(weights).std())
    spread = np.diff(np.quantile(expected, [0.16, 0.84])).item() / 2
    np.testing.assert_allclose(final.error, np.hypot(spread, final.drift))
    assert final.text == with_error(final.energy.item(), final.error.item())


@any_verdict
@pytest.mark.parametrize(
    ("build", "selection"),
    [(channels, {"channel": "b"}), (channels, {"state": 1}), (matrix, {"operator": "y"})],
)
@pytest.mark.parametrize("drop", [False, True])
def test_selecting_before_or_after_is_the_same(build, selection, drop):
    result = lanczos(build(), state=[0, 1])
    before = result.sel(selection, drop=drop).spectral.estimate()
    xr.testing.assert_allclose(before, result.spectral.estimate().sel(selection, drop=drop))


@any_verdict
def test_the_order_of_a_result_does_not_matter():
    result = lanczos(channels())
    shuffled = result.isel(n=slice(None, None, -1)).transpose("replica", "n", "channel")
    assert_same_energies(shuffled.spectral.estimate(), result.spectral.estimate())

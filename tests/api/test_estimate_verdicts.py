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
    assert final.error > final.drift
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

"""fit(): the terms that it finds, its errors, its options and its failures."""

import warnings

import numpy as np
import pytest
import xarray as xr

import xcorr
from xcorr import synthetic

pytestmark = pytest.mark.filterwarnings("error::xcorr.AnalysisWarning", "error::RuntimeWarning")

T = 32
t = np.arange(T)
ALTERNATING = (-1.0) ** t
PION = synthetic.pion(seed=1)


def forward(energy):
    return np.exp(-energy * t)


def backward(energy):
    return np.exp(-energy * (T - t))


def cosh(energy):
    return forward(energy) + backward(energy)


def noisy(mean, period=None, noise=0.005, seed=0):
    scale = xcorr.correlator(np.abs(mean) + 0.1 * np.abs(np.roll(mean, 1)), period=period)
    return synthetic.ensemble(scale, noise, seed=seed) - scale + mean


def assert_right(result, energy, amplitude=None, precision=0.03):
    assert np.all(abs(result.energy - energy) < 3 * result.error)
    assert np.all(result.error < precision * np.asarray(energy))
    if amplitude is not None:
        assert np.all(abs(result.amplitude - amplitude) < 3 * result.amplitude_error)


SHAPES = {
    "ordinary": (forward(0.4) + 2 * forward(0.9), None),
    "negative": (forward(0.4) - 3 * forward(0.9), None),
    "oscillating": (cosh(0.4) + cosh(0.9) - 2 * ALTERNATING * cosh(0.55), T),
    "backward": (forward(0.4) + forward(0.9) - 0.5 * backward(0.6), T),
    "constant": (forward(0.4) + forward(0.9) + 1e-3, None),
    "backward_oscillating": (
        forward(0.4) + ALTERNATING * (forward(0.6) - 0.3 * backward(0.4)) + 0.1 * backward(0.6),
        T,
    ),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_finds_the_terms_that_the_data_has(shape):
    result = noisy(*SHAPES[shape]).spectral.fit()
    assert_right(result, 0.4, 1)
    assert result.p_value > 0.01
    kinds = set(result.term_kind.values) - {""}
    assert kinds == {"ordinary"} if shape in ("ordinary", "negative") else shape in kinds


def test_a_thermal_term_is_not_the_ground_state():
    mean = synthetic.exact([0.06, 0.18, 0.7], [np.exp(-0.06 * 96), 1, 1], times=96, period=96)
    result = synthetic.ensemble(mean, 0.01).spectral.fit()
    assert_right(result, 0.18, 1)
    thermal = result.term_energy[result.term_kind == "thermal"]
    assert thermal.item() == pytest.approx(0.06, rel=0.1)


def test_a_backward_amplitude_is_that_at_the_period():
    result = noisy(*SHAPES["backward"]).spectral.fit(terms={"ordinary": 2, "backward": 1})
    assert float(result.term_energy[2]) == pytest.approx(0.6, rel=0.02)
    assert float(result.term_amplitude[2]) == pytest.approx(-0.5, rel=0.1)


@pytest.mark.parametrize("fold", [False, True])
def test_finds_the_sign_of_a_sinh(fold):
    da = noisy(forward(0.2) - backward(0.2) + forward(0.8) - backward(0.8), T)
    result = (da.spectral.symmetrize(-1, fold=True) if fold else da).spectral.fit()
    assert_right(result, 0.2, 1)
    assert result.sign == -1


@pytest.mark.parametrize("times", [slice(6, 43), slice(None, None, 2), slice(24, None)])
def test_times_may_start_late_or_skip(times):
    assert_right(PION.isel(time=times).spectral.fit(), 0.14, 1, precision=0.04)


@pytest.mark.parametrize("factor", [-1e-200, 1e200])
def test_the_normalisation_does_not_matter(factor):
    plain, scaled = PION.spectral.fit(), (factor * PION).spectral.fit()
    for name, power in [("energy", 0), ("error", 0), ("amplitude", 1)]:
        assert float(scaled[name]) == pytest.approx(float(plain[name]) * factor**power, rel=1e-3)


def test_leaves_out_last_times_that_no_model_describes():
    result = noisy((forward(0.3) + forward(0.8)) * (1 + 0.01 * np.sin(1.3 * t) * (t > 24)))
    with pytest.warns(xcorr.AnalysisWarning, match="at time 25 to 31"):
        result = result.spectral.fit()
    assert_right(result, 0.3)
    assert result.t_stop <= 24


def test_agrees_with_lsqfit():
    gvar, lsqfit = pytest.importorskip("gvar"), pytest.importorskip("lsqfit")
    priors = {"energy": (0.2, 0.1), "gap": [(0.5, 0.3), (0.7, 0.3)], "amplitude": (1, 5)}
    ours = PION.spectral.fit([0, 1], terms=3, start=3, stop=20, priors=priors, covariance="sample")
    values, times = PION.values[:, 3:21], np.arange(3, 21)[:, None]

    def model(p):
        energies = np.cumsum(p["gap"])
        return (np.exp(-energies * times) + np.exp(-energies * (48 - times))) @ p["a"]

    theirs = lsqfit.nonlinear_fit(
        data=gvar.gvar(values.mean(axis=0), np.cov(values.T) / len(values)),
        prior={
            "log(gap)": gvar.log(gvar.gvar([0.2, 0.5, 0.7], [0.1, 0.3, 0.3])),
            "a": gvar.gvar([1] * 3, [5] * 3),
        },
        fcn=model,
    )
    for name, error, expected in [
        ("energy", "error", np.cumsum(theirs.p["gap"])[:2]),
        ("amplitude", "amplitude_error", theirs.p["a"][:2]),
    ]:
        assert np.all(abs(ours[name] - gvar.mean(expected)) < 0.01 * gvar.sdev(expected))
        np.testing.assert_allclose(ours[error], gvar.sdev(expected), rtol=0.01)
    np.testing.assert_allclose(ours.chi2 + ours.prior_chi2, theirs.chi2, atol=1e-3)


def test_each_replica_follows_a_fit_of_its_own():
    given, options = PION.spectral.bootstrap(400), {"terms": 1, "start": 10, "covariance": "sample"}
    result = given.spectral.fit(**options)
    moved = [given - given.mean("replica") + given.isel(replica=i, drop=True) for i in range(4)]
    with warnings.catch_warnings(action="ignore"):  # a replica has twice the noise of the mean
        alone = [float(replica.spectral.fit(**options, sign=1).energy) for replica in moved]
    assert np.corrcoef(result.energy_replicas[:4], alone)[0, 1] > 0.9999


@pytest.mark.parametrize("kind", ["samples", "bootstrap", "jackknife"])
def test_the_error_is_the_replicas_spread_and_the_drift(kind):
    result = (PION if kind == "samples" else getattr(PION.spectral, kind)()).spectral.fit()
    count = result.sizes["replica"]
    factor = (count - 1) / np.sqrt(count) if kind == "jackknife" else 1
    spread = factor * result.energy_replicas.std(ddof=1)
    assert float(np.hypot(spread, result.drift)) == pytest.approx(float(result.error))
    assert float(result.error) == pytest.approx(0.0013, rel=0.35)
    assert_right(result, 0.14)


def test_the_table_holds_the_fits_that_were_averaged():
    result = PION.spectral.fit()
    assert float(result.scan_weight.sum()) == pytest.approx(1)
    assert abs((result.scan_weight * result.scan_energy).sum() - result.energy) < result.error / 2
    assert result.scan_p_value.sel(start=1, n_terms=1) < 1e-10
    assert abs(result.residual).max() < 4
    plateau = result.sel(time=slice(12, 22))
    np.testing.assert_allclose(plateau.effective_mass_fit, result.energy, atol=2e-3)


def test_errors_and_p_values_hold_for_twenty_samples():
    fits = [
        synthetic.pion(samples=20, seed=seed).spectral.fit(terms=1, start=10, replicas=24)
        for seed in range(30)
    ]
    pulls, p = np.array([[(fit.energy - 0.14) / fit.error, fit.p_value] for fit in fits]).T
    assert 0.7 < pulls.std() < 1.3
    assert 0.35 < p.mean() < 0.7


def test_an_unresolved_neighbour_widens_the_error():
    da = synthetic.free_fields(1, samples=200, seed=0).isel(sink=0, source=0, drop=True)
    result = da.spectral.fit()
    assert abs(result.energy - 0.4) < 2 * result.error
    assert result.drift > result.energy_replicas.std()


def test_correlators_that_share_energies_are_fitted_together():
    means = {"a": forward(0.4) + 2 * forward(0.7), "b": 1e-6 * (forward(0.4) - forward(0.7))}
    ds = xr.Dataset({k: noisy(mean, seed=ord(k))[:, :12] for k, mean in means.items()})
    joint, alone = ds.spectral.fit(together="variable"), ds.spectral.fit()
    assert_right(joint, 0.4, [1, 1e-6])
    assert joint.energy.dims == ()
    assert joint.error < alone.error.min()


def test_noise_gets_a_verdict_and_does_not_end_the_job():
    noise = PION.copy(data=np.random.default_rng(0).standard_normal(PION.shape))
    lazy = xr.concat([PION, noise, PION * np.nan], "channel").chunk(channel=1)
    lazy = lazy.spectral.fit(on_invalid="nan")
    assert lazy.energy.chunks is not None
    with pytest.warns(xcorr.AnalysisWarning, match="no fit converged"):
        result = lazy.compute()
    assert result.verdict.values.tolist() == ["ok", "no fit", "no fit"]
    assert result.energy[0] == PION.spectral.fit().energy
    assert result.energy[1:].isnull().all()
    assert result.effective_mass[1].notnull().any()


def test_three_times_are_enough_for_a_verdict():
    with pytest.warns(xcorr.AnalysisWarning):
        assert PION[:, :3].spectral.fit().verdict != "ok"


def test_a_wrong_model_is_a_poor_fit():
    with pytest.warns(xcorr.AnalysisWarning, match="does not describe the data"):
        assert PION.spectral.fit(terms=1, start=2).verdict == "poor fit"


def test_a_state_that_the_data_lacks_is_unresolved():
    with pytest.warns(xcorr.AnalysisWarning, match="largely that of its prior"):
        result = noisy(forward(0.4)).spectral.fit([0, 1])
    assert result.verdict.values.tolist() == ["ok", "unresolved"]


def test_a_light_state_that_is_too_large_to_be_thermal_is_named():
    da = noisy(cosh(0.6) + 0.01 * cosh(0.1), T)
    with pytest.warns(xcorr.AnalysisWarning):
        assert da.spectral.fit().verdict != "ok"


@pytest.mark.parametrize("method", ["fit", "spectrum"])
@pytest.mark.parametrize(
    ("da", "options", "message"),
    [
        (PION, {"terms": 0}, "at least 1"),
        (PION, {"terms": {"wiggly": 1}}, "choose from ordinary"),
        (PION, {"terms": 2, "state": 2}, "out of reach"),
        (PION, {"start": 60}, "not a time of the data"),
        (PION, {"start": 9, "stop": 10}, "too few times"),
        (PION, {"priors": {"mass": (1, 1)}}, "with keys from"),
        (PION, {"priors": {"gap": (-1, 1)}}, "positive mean"),
        (PION, {"together": "time"}, "share their energies"),
        (PION, {"sign": 2}, "1 for a cosh"),
        (PION.drop_vars("period"), {"sign": 1}, "period"),
        (PION.mean("sample"), {}, "needs errors"),
        (PION[:3], {}, "too few samples"),
        (PION.where((PION.time != 5) | (PION.sample != 2)), {}, "NaN at sample 2, time 5"),
        (PION * (1 + 1j), {}, "imaginary|complex"),
    ],
)
def test_bad_input_is_refused(method, da, options, message):
    with pytest.raises(ValueError, match=message):
        getattr(da.spectral, method)(**options)

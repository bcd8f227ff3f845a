"""Integrated autocorrelation times against exact ones and pyerrors, and the automatic block."""

import warnings

import numpy as np
import pytest
import xarray as xr
from api_support import EAGER_AND_LAZY, STRICT, assert_same_energies, lanczos

from xcorr import synthetic

pytestmark = STRICT


def chain(rho, samples=4000, seed=0):
    mean = synthetic.exact([0.3], times=8)
    return synthetic.ensemble(mean, correlation=0, autocorrelation=rho, samples=samples, seed=seed)


@pytest.mark.parametrize("rho", [0, 0.5, 0.9])
def test_an_autoregressive_chain_has_its_exact_time(rho):
    result = chain(rho, 20000).spectral.autocorrelation()
    assert (abs(result.tau_int - (1 + rho) / (2 - 2 * rho)) < 3.5 * result.error).all()
    assert (result.error < 0.15 * result.tau_int).all()


@pytest.mark.parametrize("lengths", [[4000], [2500, 1500]])
def test_the_time_is_that_of_pyerrors(lengths):
    da = chain(0.7).assign_coords(chain=("sample", np.repeat(range(len(lengths)), lengths)))
    ours = da.spectral.autocorrelation()
    with warnings.catch_warnings(action="ignore"):
        pyerrors = pytest.importorskip("pyerrors")
        names = [f"ensemble|r{index}" for index in range(len(lengths))]
        theirs = [pyerrors.Obs(np.split(c, np.cumsum(lengths)[:-1]), names) for c in da.values.T]
        for observable in theirs:
            observable.gamma_method(S=1.5)
    # pyerrors subtracts the mean of each chain, and not that of the ensemble.
    np.testing.assert_allclose(ours.tau_int, [o.e_tauint["ensemble"] for o in theirs], 0.03)
    np.testing.assert_allclose(ours.error, [o.e_dtauint["ensemble"] for o in theirs], 0.05)
    np.testing.assert_allclose(ours.window, [o.e_windowsize["ensemble"] for o in theirs], atol=1)


def test_interleaved_chains_are_told_apart():
    both = xr.concat(
        [chain(0.8, seed=seed).assign_coords(chain=seed) for seed in (0, 1)],
        "sample",
        coords="different",
        compat="equals",
    )
    interleaved = both.isel(sample=np.arange(8000).reshape(2, -1).T.ravel())
    xr.testing.assert_allclose(*(da.spectral.autocorrelation() for da in (both, interleaved)))


def test_constant_and_padded_times_have_no_time():
    da = chain(0.5, 200)
    da[:, 0], da[:, 7] = 1.0, np.nan
    missing = da.spectral.autocorrelation().tau_int.isnull()
    assert da.time[missing].values.tolist() == [0, 7]


@EAGER_AND_LAZY
def test_the_automatic_block_recovers_the_true_error(backed):
    da = chain(0.8)
    replicas = backed(da).spectral.bootstrap(400, block="auto")
    true_error = 0.1 * np.exp(-0.3 * da.time) * np.sqrt(9 / 4000)
    assert 0.85 < (replicas.std("replica") / true_error).mean() < 1.05


@EAGER_AND_LAZY
def test_one_automatic_block_serves_all_channels_and_is_recorded(backed):
    da = xr.concat([chain(0, 1000), chain(0.8, 1000)], "channel")
    block = int(da.spectral.autocorrelation().block)
    assert block == da[1].spectral.autocorrelation().block > 15
    result = lanczos(backed(da), block="auto")
    assert (result.block, result.attrs["block"]) == (block, "auto")
    assert_same_energies(result, lanczos(da, block=block))
    assert da.spectral.jackknife("auto").sizes["replica"] == 1000 // block


def test_independent_samples_are_not_blocked():
    assert chain(0).spectral.autocorrelation().block == 1


def test_a_lazy_jackknife_needs_a_number():
    with pytest.raises(ValueError, match="give block as a number"):
        chain(0).chunk().spectral.jackknife("auto")

"""Error estimators, pivots, presets and scans in t0, against loops over SciPy's eigenvalues."""

import numpy as np
import pytest
import xarray as xr
from api_support import (
    EAGER_AND_LAZY,
    FEW,
    STRICT,
    any_verdict,
    assert_same_energies,
    lanczos,
    nucleon,
    pencil_energies,
)
from scipy.stats import norm

from xcorr import synthetic

pytestmark = STRICT

STEP = 7  # late enough for spurious eigenvalues


@pytest.fixture(scope="module")
def spectra():
    """The energies of each of the nucleon's 200 replicas."""
    return [pencil_energies(replica, STEP) for replica in nucleon().spectral.bootstrap().values]


def unfiltered(**options):
    return nucleon().spectral.lanczos(filter="none", **options).sel(n=STEP)


def without_outliers(values):
    lower, upper = np.quantile(values, [0.25, 0.75])
    return values[np.abs(values - (lower + upper) / 2) <= 2 * (upper - lower)]


def test_the_double_bootstrap_takes_medians_within_and_then_over_replicas():
    stored = nucleon().spectral.bootstrap(**FEW).values
    energies = np.array([[pencil_energies(inner, STEP)[0] for inner in outer] for outer in stored])
    medians, result = np.nanmedian(energies, axis=1), unfiltered(**FEW)
    np.testing.assert_allclose(result.energy_replicas, medians, 0, 1e-8)
    np.testing.assert_allclose(result.energy, np.median(medians))
    np.testing.assert_allclose(result.error, medians.std(ddof=1))
    np.testing.assert_allclose(result.found, np.isfinite(energies).mean())


@pytest.mark.parametrize(
    ("errors", "centre", "spread"),
    [
        ("std", np.mean, lambda x: x.std(ddof=1)),
        (
            "quantile",
            np.median,
            lambda x: np.ptp(np.quantile(x, [0.32, 0.68])) / 2 / norm.ppf(0.68),
        ),
        (
            "outlier",
            lambda x: without_outliers(x).mean(),
            lambda x: without_outliers(x).std(ddof=1),
        ),
    ],
)
def test_single_level_estimators(spectra, errors, centre, spread):
    lowest = np.array([spectrum[0] for spectrum in spectra])
    assert len(without_outliers(lowest)) < 200
    corrected, plain = unfiltered(errors=errors), unfiltered(errors=errors, bias_correction=False)
    np.testing.assert_allclose(
        [corrected.energy, corrected.error], [centre(lowest), spread(lowest)]
    )
    np.testing.assert_allclose(plain.energy, pencil_energies(nucleon().mean("sample"), STEP)[0])
    assert plain.error == corrected.error


@pytest.mark.parametrize("errors", ["double", "quantile", "outlier", "std"])
def test_every_error_is_one_sigma(errors):
    expected = nucleon().spectral.jackknife().spectral.lanczos(1).error
    result = nucleon().spectral.lanczos(1, errors=errors, replicas=3000, subreplicas=50)
    np.testing.assert_allclose(result.error, expected, rtol=0.08)


@EAGER_AND_LAZY
@pytest.mark.parametrize("pivot", ["data", "median", 0.9])
def test_a_pivot_picks_the_nearest_eigenvalue(spectra, backed, pivot):
    target = {
        "data": pencil_energies(nucleon().mean("sample"), STEP)[0],
        "median": np.median([spectrum[0] for spectrum in spectra]),
    }.get(pivot, pivot)
    expected = [e[np.nanargmin(np.abs(np.exp(-e) - np.exp(-target)))] for e in spectra]
    result = backed(nucleon()).spectral.lanczos(filter="none", errors="std", pivot=pivot)
    result = result.sel(n=STEP).compute()
    np.testing.assert_allclose(result.energy_replicas, expected, 0, 1e-8)
    np.testing.assert_allclose(result["pivot"], target)


def test_each_state_has_its_own_pivot():
    exact = synthetic.exact([0.2, 0.6, 1.1], times=8)
    result = exact.spectral.lanczos(state=[0, 1], pivot=[0.5, 1.3]).sel(n=3)
    np.testing.assert_allclose(result.energy, [0.6, 1.1])


@pytest.mark.parametrize(
    ("variant", "errors", "pivot"),
    [("a", "quantile", None), ("b", "outlier", "data"), ("c", "quantile", "data")],
)
def test_a_variant_is_a_preset(variant, errors, pivot):
    result = lanczos(nucleon(), variant=variant)
    assert_same_energies(result, lanczos(nucleon(), errors=errors, pivot=pivot, filter="none"), 0)
    assert result.attrs["variant"] == variant


@EAGER_AND_LAZY
@any_verdict
def test_a_list_of_t0_adds_a_dimension(backed):
    scan = backed(nucleon()).spectral.pgevm(t0=[4, 0, 1], **FEW).compute()
    assert scan.t0.values.tolist() == [4, 0, 1]
    for t0 in scan.t0.values:
        alone = nucleon().spectral.pgevm(t0=t0, **FEW)
        assert_same_energies(scan.sel(t0=t0, n=alone.n), alone)
        assert_same_energies(scan.spectral.estimate().sel(t0=t0), alone.spectral.estimate())
    assert scan.energy.sel(t0=4, n=[7, 8]).isnull().all()


def test_one_step_over_t0_is_the_effective_mass():
    scan = nucleon().spectral.pgevm(1, t0=range(15), errors="std", bias_correction=False).sel(n=1)
    masses = nucleon().spectral.effective_mass()
    assert_same_energies(scan.rename(t0="time"), masses)
    fits = [result.spectral.fit_constant(9, 13) for result in (scan, masses)]
    assert_same_energies(*fits)
    assert scan.spectral.correlation().dims == ("t0", "t0_prime")


def test_a_list_cannot_add_a_dimension_that_is_there():
    with pytest.raises(ValueError, match="'state', which the correlator has"):
        lanczos(xr.concat([nucleon()] * 2, "state"), state=[0, 1])

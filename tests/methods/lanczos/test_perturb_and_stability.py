"""Shifting a correlator within its errors, and the test of eigenvalues that rests on it."""

import numpy as np
import pytest
import xarray as xr
from api_support import (
    COMPLEX_OVERLAPS,
    EAGER_AND_LAZY,
    FEW,
    STRICT,
    lanczos,
    matrix,
    nucleon,
    pencil_energies,
)

from xcorr import synthetic

pytestmark = STRICT


def test_every_sample_moves_alike_and_only_within_the_range():
    da = nucleon().sel(time=slice(2, None))
    shift = da.spectral.perturb(5, 9) - da
    assert da.time[(shift != 0).any("sample")].values.tolist() == [5, 6, 7, 8, 9]
    assert shift.std("sample").max() < 1e-15


@pytest.mark.parametrize(("options", "width"), [({}, 0.5), ({"fraction": 2}, 2)])
def test_the_shift_is_a_fraction_of_the_error(options, width):
    da = nucleon().expand_dims(copy=200)
    shift = (da.spectral.perturb(**options) - da).mean("sample")
    pulls = shift / (da.std("sample", ddof=1) / 60**0.5)
    assert abs(pulls.mean()) < 0.06 * width
    np.testing.assert_allclose(pulls.std(), width, rtol=0.04)


@EAGER_AND_LAZY
def test_replicas_move_as_their_samples_do(backed):
    da = nucleon()
    expected = (da.spectral.perturb(block=4) - da)[0]
    jackknife = backed(da.spectral.jackknife(4))
    np.testing.assert_allclose((jackknife.spectral.perturb() - jackknife)[0], expected)
    double = backed(da.spectral.bootstrap(400, subreplicas=20, block=4))
    np.testing.assert_allclose((double.spectral.perturb() - double)[0, 0], expected, 0.15)


def test_the_seed_decides_the_shift_and_the_order_of_dimensions_does_not():
    da = matrix()
    xr.testing.assert_allclose(da.T.spectral.perturb().T, da.spectral.perturb())
    assert (da.spectral.perturb(seed=1) != da.spectral.perturb()).all()


def test_a_hermitian_matrix_stays_hermitian():
    values = matrix(COMPLEX_OVERLAPS).spectral.perturb().values
    np.testing.assert_allclose(values, values.conj().mT, atol=1e-14)


def test_spurious_eigenvalues_of_the_d_s_are_flagged_and_true_ones_pass(ds_meson):
    checked = ds_meson.spectral.stability(filter="none", replicas=50, subreplicas=30)
    late = checked.sel(n=slice(9, None))  # earlier steps do not reach the perturbed times
    true = abs(late.energy_raw - 1.2017) < 0.002
    assert (~true).sum() == 8
    np.testing.assert_array_equal(late.stable, true)


def test_true_eigenvalues_with_small_errors_are_seldom_flagged(etas):
    late = etas.spectral.stability(replicas=50, subreplicas=30).sel(n=slice(9, None))
    assert (abs(late.energy_raw - 0.4162) < 0.001).all()
    assert (~late.stable).sum() <= 2


@EAGER_AND_LAZY
def test_the_displacement_is_the_median_distance_to_a_perturbed_eigenvalue(backed):
    da = nucleon()
    checked = backed(da).spectral.stability(6, trials=3, tolerance=0.2, t0=1, block=2, **FEW)
    checked = checked.compute()
    means = [da.spectral.perturb(6, block=2, seed=seed).mean("sample")[1:] for seed in range(3)]
    expected = [
        np.median([np.nanmin(np.abs(pencil_energies(mean, n) - energy)) for mean in means])
        for n, energy in enumerate(checked.energy_raw.values, 1)
    ]
    np.testing.assert_allclose(checked.displacement, expected, 0, 1e-8)
    np.testing.assert_array_equal(checked.stable, expected <= 0.2 * checked.error)
    np.testing.assert_allclose(checked.energy, lanczos(da, t0=1, block=2).energy)


@EAGER_AND_LAZY
def test_an_automatic_block_sets_the_size_of_the_shift(backed):
    chain = synthetic.ensemble(synthetic.exact([0.3, 0.8], times=8), 0.01, autocorrelation=0.7)
    automatic = backed(chain).spectral.stability(block="auto", trials=1, **FEW).compute()
    given = chain.spectral.stability(block=int(automatic.block), trials=1, **FEW)
    assert automatic.block > 5
    xr.testing.assert_allclose(automatic.displacement, given.displacement)


@pytest.mark.parametrize(
    "build",
    [
        lambda: nucleon() + 1j * (nucleon(1) - nucleon(2)),
        lambda: matrix() + 0.1 * np.triu(np.ones((3, 3))) * (matrix(seed=1) - matrix(seed=2)),
    ],
    ids=["imaginary part", "asymmetry"],
)
def test_stability_allows_for_noise_as_the_analysis_does(build):
    checked = build().spectral.stability(state=[0, 1], **FEW)
    assert checked.stable.dims == ("state", "n")
    assert checked.displacement.sel(n=2, state=0) < 0.01


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda da: da.spectral.perturb(9, 5), "no time lies between"),
        (lambda da: da.spectral.perturb(fraction=-1), "at least 0"),
        (lambda da: da.spectral.perturb(block=60), "block=30 or less"),
        (lambda da: da.mean("sample").spectral.perturb(), "exact data has no error"),
        (lambda da: da.spectral.stability(tolerance=0, **FEW), "positive"),
        (lambda da: da.spectral.stability(trials=0, **FEW), "at least 1"),
        (lambda da: da.spectral.stability(t0=[0, 1], **FEW), "one t0"),
    ],
)
def test_bad_calls_are_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call(nucleon())

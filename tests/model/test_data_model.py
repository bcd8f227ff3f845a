"""Dimensions, labels and coordinates of a correlator, and what becomes of them in a result."""

import numpy as np
import pytest
import xarray as xr
from api_support import (
    EAGER_AND_LAZY,
    FEW,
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

pytestmark = STRICT

ANALYSES = {
    "lanczos": lambda da: da.spectral.lanczos(**FEW),
    "effective_mass": lambda da: da.spectral.effective_mass(replicas=20),
    "estimate": lambda da: da.spectral.lanczos(**FEW).spectral.estimate(),
    "fit": lambda da: da.spectral.effective_mass(replicas=30).spectral.fit_constant(9, 11),
}
EVERY_ANALYSIS = pytest.mark.parametrize("analyse", ANALYSES.values(), ids=ANALYSES)


def ensembles():
    """Two lattices of different extent, and both in one array padded with NaN."""
    parts = [
        synthetic.ensemble(synthetic.exact([0.3, 0.9], period=size, times=size), 0.02, samples=60)
        for size in (16, 24)
    ]
    return parts, xr.concat(parts, "ensemble", join="outer", coords="different", compat="equals")


def test_correlator_labels_an_array():
    da = xcorr.correlator(
        np.ones((3, 2, 4)),
        ("time", "p", "sample"),
        time=[1, 2, 3],
        period=8,
        chain=list("aabb"),
        coords={"p": [0, 5]},
        name="pion",
    )
    assert (da.name, da.period, da.chain.dims) == ("pion", 8, ("sample",))
    assert (da.time.values.tolist(), da.p.values.tolist()) == ([1, 2, 3], [0, 5])
    assert xcorr.correlator([3, 2, 1]).dims == ("time",)


def test_correlator_respects_the_names_of_a_labelled_array():
    square = xr.DataArray(np.arange(9.0).reshape(3, 3), dims=("time", "sample"))
    np.testing.assert_array_equal(xcorr.correlator(square).sel(time=0), [0, 1, 2])


@any_verdict
@EVERY_ANALYSIS
@pytest.mark.parametrize(
    "order", [("channel", "p", "sample", "time"), ("time", "p", "sample", "channel")]
)
def test_extra_dimensions_are_broadcast_in_any_order(analyse, order):
    grid = channels() * np.exp(-xr.DataArray([0, 0.1, 0.2], dims="p") * nucleon().time)
    result = analyse(grid.transpose(*order))
    assert result.channel.values.tolist() == ["a", "b"]
    assert "p" not in result.coords
    for place in [{"channel": 0, "p": 2}, {"channel": 1, "p": 0}]:
        assert_same_energies(result.isel(place), analyse(grid.isel(place)))


@EAGER_AND_LAZY
@EVERY_ANALYSIS
@any_verdict
def test_other_coordinates_are_kept(backed, analyse):
    da = channels().assign_coords(mass=("channel", [1.0, 2.0]), beta=6.0, run=("sample", range(60)))
    result = analyse(backed(da)).compute()
    assert (result.mass.values.tolist(), result.beta) == ([1, 2], 6)
    assert "run" not in result.coords


@EAGER_AND_LAZY
@EVERY_ANALYSIS
@any_verdict
def test_a_stacked_dimension_can_be_unstacked(backed, analyse):
    grid = channels().expand_dims(p=[0, 1])
    result = analyse(backed(grid.stack(both=["p", "channel"]))).compute().unstack("both")
    assert_same_energies(result, analyse(grid))


@pytest.mark.parametrize(
    "method",
    [
        lambda da: da.spectral.effective_mass(),
        lambda da: da.spectral.autocorrelation(),
        lambda da: da.spectral.symmetrize(),
        lambda da: da.spectral.perturb(),
        lambda da: da.spectral.bootstrap(3),
        lambda da: da.spectral.jackknife(),
        lambda da: da.spectral.gevp(2, replicas=20),
    ],
)
def test_labels_along_time_follow_it(method):
    da = matrix().assign_coords(period=48)
    result = method(da.assign_coords(fermi=0.1 * da.time))
    np.testing.assert_allclose(result.fermi, 0.1 * result.time)


@pytest.mark.parametrize("name", ["operator", "state", "t0", "part", "level", "source"])
@any_verdict
def test_the_name_of_an_extra_dimension_does_not_change_the_answer(name):
    expected = lanczos(channels()).spectral.estimate().rename(channel=name)
    assert_same_energies(lanczos(channels().rename(channel=name)).spectral.estimate(), expected)


@pytest.mark.parametrize("name", ["n", "energy", "block", "threshold", "valid", "levels", "seal"])
def test_a_dimension_that_the_result_needs_is_refused(name):
    with pytest.raises(ValueError, match=f"'{name}'.*rename"):
        lanczos(channels().rename(channel=name))


@pytest.mark.parametrize("name", ["n", "energy", "drift", "levels", "state", "t0", "operator"])
@pytest.mark.parametrize("build", [nucleon, matrix])
def test_a_scalar_coordinate_gives_way_to_the_result(build, name):
    final = lanczos(build().assign_coords({name: 3})).spectral.estimate()
    assert_same_energies(final, lanczos(build()).spectral.estimate())


def test_time_labels_count_and_not_positions():
    late = synthetic.exact([0.3, 0.8], [2, 5], times=16).isel(time=slice(3, None))
    result = late.spectral.lanczos(2)
    assert result.attrs["t0"] == 3
    np.testing.assert_allclose(result.amplitude.sel(n=2), 2)
    np.testing.assert_allclose(
        late.spectral.lanczos(1, t0=5).energy, np.log(late.sel(time=5) / late.sel(time=6))
    )
    unlabelled = late.drop_vars("time").spectral.lanczos(2)
    np.testing.assert_allclose(unlabelled.amplitude.sel(n=2), 2 * np.exp(-0.9))


def test_an_amplitude_beyond_floating_point_is_nan():
    final = lanczos(nucleon().assign_coords(time=np.arange(3000, 3016))).spectral.estimate()
    assert np.isnan(final.amplitude)
    assert abs(final.energy - 0.4) < 3 * final.error


def test_exact_data_has_energies_and_no_errors():
    result = synthetic.exact([0.3, 0.8]).spectral.lanczos(3)
    np.testing.assert_array_equal(result.energy, result.energy_raw)
    assert result.error.isnull().all()
    assert "replica" not in result.dims


@EAGER_AND_LAZY
def test_each_ensemble_has_its_own_period(backed):
    parts, joined = ensembles()
    masses = backed(joined).spectral.effective_mass().compute()
    final = backed(joined).spectral.lanczos(**FEW).spectral.estimate().compute()
    assert final.period.values.tolist() == [16, 24]
    for index, part in enumerate(parts):
        expected = part.spectral.effective_mass()
        assert_same_energies(masses.isel(ensemble=index).sel(time=expected.time), expected)
        assert_same_energies(final.isel(ensemble=index), lanczos(part).spectral.estimate())


@EAGER_AND_LAZY
@pytest.mark.parametrize("fold", [False, True])
def test_each_ensemble_is_symmetrized_about_its_own_middle(backed, fold):
    parts, joined = ensembles()
    both = backed(joined).spectral.symmetrize(fold=fold)
    for index, part in enumerate(parts):
        expected = part.spectral.symmetrize(fold=fold)
        xr.testing.assert_allclose(both.isel(ensemble=index).dropna("time"), expected)


@pytest.mark.parametrize("method", ["lanczos", "effective_mass"])
def test_a_period_too_short_for_one_ensemble_is_refused(method):
    wrong = ensembles()[1].assign_coords(period=("ensemble", [8, 24]))
    with pytest.raises(ValueError, match=r"ensemble=0: .*time 15, beyond period=8"):
        getattr(wrong.spectral, method)()


def test_the_input_is_left_untouched():
    da = synthetic.pion(samples=30).isel(time=slice(None, None, -1))
    before = da.copy(deep=True)
    for method in ("effective_mass", "symmetrize", "perturb", "jackknife", "bootstrap", "ritz"):
        getattr(da.spectral, method)()
    lanczos(da)
    xr.testing.assert_identical(da, before)

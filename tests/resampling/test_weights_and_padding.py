"""Reweighted samples, ensembles of different lengths, scalars, strided times and trees."""

import numpy as np
import pyerrors
import pytest
import xarray as xr
from api_support import (
    EAGER_AND_LAZY,
    FEW,
    STRICT,
    any_verdict,
    assert_same_energies,
    lanczos,
    matrix,
    nucleon,
)

import xcorr
from xcorr import synthetic

pytestmark = STRICT


def reweighted(da, seed=0):
    """With factors that are correlated with the data, as a determinant is."""
    own = da.isel(dict.fromkeys(set(da.dims) - {"sample"}, 1)).values.real
    noise = np.random.default_rng(seed).standard_normal(len(own))
    return da.assign_coords(
        reweighting=("sample", np.exp(0.2 * (noise + (own - own.mean()) / own.std())))
    )


def joined(*parts):
    labelled = [p.assign_coords(sample=p.sample) if "sample" in p.dims else p for p in parts]
    options = {"data_vars": "all"} if isinstance(parts[0], xr.Dataset) else {}
    return xr.concat(
        labelled, "ensemble", join="outer", coords="different", compat="equals", **options
    )


@EAGER_AND_LAZY
@pytest.mark.parametrize("method", ["bootstrap", "jackknife"])
def test_replicas_are_weighted_means(backed, method):
    da = reweighted(nucleon())
    weights, plain = da.reweighting.drop_vars("reweighting"), da.drop_vars("reweighting")
    above, below, got = (
        getattr(backed(x).spectral, method)(block=4) for x in (plain * weights, weights, da)
    )
    xr.testing.assert_allclose(got.compute(), (above / below).compute(), rtol=1e-12)


@any_verdict
@pytest.mark.parametrize(
    ("build", "analyse", "name"),
    [
        (nucleon, lambda da: lanczos(da, 3, filter="none"), "energy_raw"),
        (matrix, lambda da: lanczos(da, 2, filter="none"), "energy_raw"),
        (nucleon, lambda da: da.spectral.effective_mass(), "energy"),
        (nucleon, lambda da: da.spectral.ritz(3), "eigenvalue"),
    ],
)
def test_the_value_on_the_mean_is_weighted(build, analyse, name):
    da = reweighted(build())
    mean = da.weighted(da.reweighting).mean("sample")
    np.testing.assert_allclose(analyse(da)[name], analyse(mean)[name], 1e-8)


@any_verdict
def test_a_reweighted_pion_agrees_with_pyerrors(pion):
    da = reweighted(pion)
    weights = pyerrors.Obs([da.reweighting.values], ["a"])
    theirs = pyerrors.Corr([pyerrors.Obs([c], ["a"]) for c in da.values.T]).reweight(weights)
    theirs = theirs.m_eff("log")
    theirs.gamma_method(S=0)
    ours = da.spectral.jackknife().spectral.effective_mass("log")
    np.testing.assert_allclose(
        da.spectral.effective_mass("log").energy, [m[0].value for m in theirs.content[:47]], 1e-9
    )
    np.testing.assert_allclose(ours.error, [m[0].dvalue for m in theirs.content[:47]], 0.02)


@pytest.mark.parametrize(
    ("factors", "message"),
    [
        (2.0, "every sample one real factor"),
        (("sample", [np.nan] + [1.0] * 59), "not finite at sample 0"),
        (("sample", [1.0, -1.0] * 30), "sum to zero"),
    ],
)
def test_bad_factors_are_refused(factors, message):
    with pytest.raises(ValueError, match=message):
        lanczos(nucleon().assign_coords(reweighting=factors))


def test_a_vacuum_term_can_be_subtracted():
    vacuum = xr.DataArray(np.random.default_rng(1).normal(3, 0.1, 60), dims="sample")
    replicas = xr.Dataset({"c": nucleon() + 6 * vacuum - 9, "v": vacuum}).spectral.jackknife()
    assert replicas.v.dims == ("replica",)
    connected = (replicas.c - replicas.v**2).spectral.effective_mass()
    assert abs(connected.energy[2] - nucleon().spectral.effective_mass().energy[2]) < 1e-3


def ensembles():
    long = reweighted(nucleon(1)).assign_coords(chain=("sample", ["a"] * 25 + ["b"] * 35))
    short = reweighted(nucleon(2)[:41, :12]).assign_coords(chain=("sample", ["c"] * 41))
    return long.assign_coords(sample=range(0, 120, 2)), short.assign_coords(sample=range(0, 123, 3))


@any_verdict
@EAGER_AND_LAZY
@pytest.mark.parametrize(
    "analyse",
    [
        lambda da: lanczos(da, block=2).spectral.estimate(),
        lambda da: da.spectral.effective_mass().sel(time=slice(10)),
        lambda da: da.spectral.bootstrap(30).spectral.lanczos(5),
    ],
)
def test_a_padded_ensemble_gives_what_it_gives_alone(backed, analyse):
    both = analyse(backed(joined(*ensembles()))).compute()
    for index, alone in enumerate(ensembles()):
        assert_same_energies(both.isel(ensemble=index), analyse(alone), 1e-12)


@any_verdict
def test_each_padded_ensemble_gets_its_own_automatic_block():
    mean = synthetic.exact([0.3], times=8)
    parts = [
        synthetic.ensemble(mean, autocorrelation=rho, samples=n)
        for rho, n in [(0.8, 900), (0, 500)]
    ]
    both = joined(*parts).spectral.effective_mass(block="auto")
    assert both.block[0] > both.block[1]
    for index, alone in enumerate(parts):
        assert_same_energies(both.isel(ensemble=index), alone.spectral.effective_mass(block="auto"))


@any_verdict
@pytest.mark.parametrize("errors", [None, "std"])
def test_jackknives_of_different_lengths_keep_their_errors(errors):
    parts = [nucleon(1), nucleon(2)[:41, :12]]
    steps = [
        da.spectral.jackknife().spectral.lanczos(errors=errors, subreplicas=10) for da in parts
    ]
    at_once = joined(*parts).spectral.jackknife().spectral.lanczos(errors=errors, subreplicas=10)
    for both in (joined(*steps), at_once):
        for index, alone in enumerate(steps):
            for final in (
                both.spectral.estimate().isel(ensemble=index),
                both.isel(ensemble=index).spectral.estimate(),
            ):
                assert final.text == alone.spectral.estimate().text


@any_verdict
@pytest.mark.parametrize("method", ["effective_mass", "spectrum"])
def test_ensembles_with_different_periods_can_be_taken_out_again(method):
    short = synthetic.ensemble(synthetic.exact([0.3, 0.9], times=24, period=24), 0.05, samples=50)
    both = joined(short, synthetic.pion(samples=70))
    alone = getattr(short.spectral.jackknife().spectral, method)(**FEW | {"replicas": 200})
    for replicas in (both.spectral.jackknife(), both.isel(ensemble=[0]).spectral.jackknife()):
        result = getattr(replicas.spectral, method)(**FEW | {"replicas": 200}).isel(ensemble=0)
        np.testing.assert_allclose(*xr.align(result.error, alone.error), 1e-6)


def test_the_pion_and_the_eta_s_keep_their_estimates_when_joined(pion, etas):
    steps = [da.spectral.jackknife().spectral.lanczos(subreplicas=20) for da in (pion, etas)]
    both = joined(*steps).spectral.estimate()
    assert both.text.values.tolist() == [part.spectral.estimate().text.item() for part in steps]


def test_a_missing_sample_inside_a_lone_correlator_is_reported():
    with pytest.raises(ValueError, match=r"NaN at sample 7, .* drop that sample"):
        lanczos(nucleon().where(nucleon().sample != 7))


@pytest.mark.parametrize("step", [2, 3])
def test_energies_of_strided_times_are_per_unit_of_time(step):
    thin = synthetic.exact([0.3, 0.8], [2, 5]).isel(time=slice(1, 19, step))
    result = thin.spectral.lanczos(2, state=[0, 1], t0=1 + step).sel(n=2)
    np.testing.assert_allclose([result.energy, result.amplitude], [[0.3, 0.8], [2, 5]], 1e-7)
    np.testing.assert_allclose(thin.spectral.ritz(2).energy.sel(n=2), [0.3, 0.8], 1e-7)
    cosh = synthetic.exact([0.25], period=48).isel(time=slice(0, None, step))
    np.testing.assert_allclose(cosh.spectral.effective_mass().energy, 0.25, 1e-9)


def test_spacings_are_in_units_of_time():
    whole, thin = nucleon(), nucleon()[:, ::2]
    options = FEW | {"dt": 2, "delta": 2, "filter": "none"}
    assert_same_energies(thin.spectral.pgevm(3, **options), whole.spectral.pgevm(3, **options))
    with pytest.raises(ValueError, match=r"dt=1 is not valid: .* multiple of 2"):
        thin.spectral.pgevm(dt=1)


def test_every_second_time_of_the_pion_gives_its_mass(pion):
    final = pion[:, ::2].spectral.lanczos().spectral.estimate()
    assert abs(final.energy - 0.1362) < 2 * final.error < 0.01


@any_verdict
def test_a_tree_is_analysed_node_by_node(tmp_path):
    pions = {"coarse/a": synthetic.pion(samples=50), "fine": synthetic.pion(samples=70, seed=1)}
    nodes = {path: xr.Dataset({"pion": da.drop_vars("period")}) for path, da in pions.items()}
    tree = xr.DataTree.from_dict({"/": xr.Dataset(coords={"period": 48}), **nodes})
    tree.spectral.lanczos(**FEW).to_netcdf(tmp_path / "tree.nc")
    with xr.open_datatree(tmp_path / "tree.nc") as stored:
        final = stored.load().spectral.estimate()
    for path, da in pions.items():
        alone = lanczos(da).spectral.estimate()
        assert_same_energies(final[path].to_dataset().squeeze("variable"), alone)
        assert f"{path}:\n" in final.spectral.table()
        assert alone.text.item() in final.spectral.table()


def test_a_tree_names_the_node_in_errors_and_warnings():
    tree = xr.DataTree.from_dict({"b": xr.Dataset({"c": nucleon()})})
    with pytest.raises(ValueError, match=r"^/b: .*too few times"):
        tree.spectral.lanczos(20)
    with pytest.warns(xcorr.AnalysisWarning, match="^/b: "):
        tree.spectral.lanczos(2, **FEW).spectral.estimate()

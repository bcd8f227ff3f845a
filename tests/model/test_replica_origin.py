"""Replicas know where they come from, through arithmetic, selection, concat and netCDF."""

import numpy as np
import pytest
import xarray as xr
from api_support import STRICT, any_verdict, assert_same_energies, lanczos, nucleon

import xcorr

pytestmark = STRICT

HEAVY, LIGHT = (nucleon(0) * np.exp(-0.2 * nucleon().time)).spectral, nucleon(0).spectral


def refused(message):
    return pytest.raises(ValueError, match=message)


@pytest.mark.parametrize(
    "ratio",
    [
        lambda: HEAVY.jackknife() / LIGHT.jackknife(5),
        lambda: HEAVY.jackknife() / LIGHT.bootstrap(60),
        lambda: HEAVY.bootstrap(seed=1) / LIGHT.bootstrap(),
        lambda: HEAVY.bootstrap(block=2) / LIGHT.bootstrap(),
    ],
)
@pytest.mark.parametrize("method", ["effective_mass", "lanczos"])
def test_a_mixture_of_kinds_seeds_or_blocks_is_refused(ratio, method, tmp_path):
    mixed = (2 * ratio()).isel(time=slice(8))
    mixed.to_netcdf(tmp_path / "mixed.nc")
    for da in (mixed, xr.load_dataarray(tmp_path / "mixed.nc")):
        with refused("different kinds, seeds or blocks"):
            getattr(da.spectral, method)()


def test_independent_bootstraps_can_be_declared_so():
    ratio = HEAVY.bootstrap(seed=1) / nucleon(1).spectral.bootstrap()
    masses = ratio.assign_coords(replica_origin="bootstrap").spectral.effective_mass()
    np.testing.assert_allclose(masses.error[2], np.log(ratio[:, 2] / ratio[:, 3]).std(ddof=1))


def test_the_kind_outlives_the_attributes():
    replicas = LIGHT.jackknife()
    assert_same_energies(
        replicas.drop_attrs().spectral.effective_mass(), replicas.spectral.effective_mass()
    )


def test_replicas_that_were_rebuilt_or_stripped_are_known_by_their_attributes():
    replicas = LIGHT.jackknife()
    rebuilt = xr.DataArray(replicas.values, {"replica": replicas.replica, "time": replicas.time})
    for da in (rebuilt, replicas.reset_coords(drop=True)):
        assert_same_energies(da.spectral.effective_mass(), replicas.spectral.effective_mass())


@pytest.mark.parametrize("part", [slice(40), [0] * 60, [*range(60)] * 2])
def test_a_jackknife_must_be_whole(part):
    replicas = LIGHT.jackknife()
    with refused("each of its 60 replicas once"):
        replicas.isel(replica=part).spectral.effective_mass()
    with refused("each of its 60 replicas once"):
        replicas.spectral.effective_mass().isel(replica=part).spectral.fit_constant(6, 9)


def test_joined_results_of_different_kinds_are_refused_until_one_is_selected():
    parts = [LIGHT.effective_mass(replicas=60), LIGHT.jackknife().spectral.effective_mass()]
    joined = xr.concat(parts, "run", data_vars="all", coords="different", compat="equals")
    with refused("different kinds .*bootstrap.*jackknife"):
        joined.spectral.fit_constant(12, 13)
    alone = parts[1].spectral.fit_constant(12, 13)
    assert_same_energies(joined.isel(run=1).spectral.fit_constant(12, 13), alone)


def test_bootstraps_can_be_joined_along_replica_if_their_blocks_agree():
    def joined(**options):
        parts = [LIGHT.bootstrap(), LIGHT.bootstrap(**options)]
        return xr.concat(parts, "replica", coords="different", compat="equals")

    both = joined(seed=1).spectral.effective_mass()
    assert xcorr.derive(lambda a: a.energy, both).sizes["replica"] == 400
    with refused("same block"):
        joined(block=2).spectral.effective_mass()


@any_verdict
def test_a_jackknife_gives_the_estimate_of_its_samples_with_paired_replicas():
    replicas = LIGHT.jackknife()
    final, expected = (
        lanczos(da, replicas=100).spectral.estimate() for da in (replicas, nucleon())
    )
    np.testing.assert_allclose([final.energy, final.error], [expected.energy, expected.error], 1e-6)
    spread = final.energy_replicas.std("replica") * 59**0.5
    np.testing.assert_allclose(np.hypot(spread, final.drift), final.error)
    paired, plain = (replicas.spectral.lanczos(2, errors=e).energy_replicas for e in (None, "std"))
    assert xr.corr(paired.sel(n=2), plain.sel(n=2)) > 0.99


@any_verdict
def test_a_bootstrap_gets_an_inner_level_and_keeps_its_pairing():
    given = LIGHT.bootstrap(100).spectral.lanczos(4)
    drawn = lanczos(nucleon(), 4, replicas=100, subreplicas=200)
    np.testing.assert_allclose(given.error, drawn.error, 0.2)
    assert (xr.corr(given.energy_replicas, drawn.energy_replicas, "replica") > 0.8).all()


@any_verdict
def test_a_value_keeps_its_error_when_a_jackknife_replica_lacks_the_state():
    replicas = LIGHT.jackknife()
    whole = replicas.spectral.effective_mass()
    replicas[7, 15] *= -1
    masses = replicas.spectral.effective_mass()
    np.testing.assert_allclose(masses.error[-1], whole.error[-1], 0.1)
    assert masses.found[-1] == pytest.approx(59 / 60)

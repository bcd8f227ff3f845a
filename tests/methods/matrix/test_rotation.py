"""rotate() against SciPy's GEVP, a full jackknife and known spectra."""

import dask
import numpy as np
import pytest
import scipy.linalg
import xarray as xr
from api_support import COMPLEX_OVERLAPS, LEVELS, OVERLAPS, STRICT, any_verdict, matrix, nucleon

import xcorr
from xcorr import synthetic

pytestmark = STRICT

DIMS = ("sample", "time", "sink", "source")


def projected(mean, t0, t_diagonal):
    mean = (mean + mean.conj().mT) / 2
    vectors = scipy.linalg.eigh(mean[t_diagonal], mean[t0])[1][:, ::-1]
    return np.einsum("is,tij,js->st", vectors.conj(), mean, vectors).real


def masses(rotated, time):
    mean = rotated.mean("sample") if "sample" in rotated.dims else rotated
    return np.log(mean.sel(time=time) / mean.sel(time=time + 1)).values


@pytest.mark.parametrize("overlaps", [OVERLAPS, COMPLEX_OVERLAPS], ids=["real", "complex"])
@pytest.mark.parametrize("times", [(0, 1), (1, 2), (2, 5)])
def test_given_times_project_on_scipys_vectors(overlaps, times):
    da = matrix(overlaps)
    rotated = da.spectral.rotate([0, 1, 2], t0=times[0], t_diagonal=times[1])
    assert rotated.dims == ("sample", "state", "time")
    np.testing.assert_allclose(rotated.mean("sample"), projected(da.values.mean(0), *times), 1e-8)
    assert (rotated.rotation_t0 == times[0]).all()
    assert (rotated.rotation_t_diagonal == times[1]).all()


@pytest.mark.parametrize(("given", "used"), [({"t0": 2}, (2, 4)), ({"t_diagonal": 5}, (3, 5))])
def test_one_time_implies_the_other(given, used):
    rotated = matrix().spectral.rotate(0, **given)
    assert (rotated.rotation_t0, rotated.rotation_t_diagonal) == used


@pytest.mark.parametrize("overlaps", [OVERLAPS, COMPLEX_OVERLAPS], ids=["real", "complex"])
def test_errors_are_those_of_solving_the_gevp_in_each_replica(overlaps):
    da = matrix(overlaps)
    solved = np.array([projected(mean, 3, 6) for mean in da.spectral.jackknife().values])
    rotated = da.spectral.rotate([0, 1], t0=3, t_diagonal=6).spectral.jackknife()
    ratios = (rotated / rotated.sel(time=3)).sel(time=[0, 1, 8])
    np.testing.assert_allclose(ratios.std("replica"), solved.std(0)[:2, [0, 1, 8]], 0.03)


@pytest.mark.parametrize("norms", [[1, 1, 1], [1e-30, -1, 1e20]])
def test_as_many_operators_as_states_give_pure_exponentials(norms):
    exact = synthetic.exact(LEVELS[:3], overlaps=np.diag(norms) @ OVERLAPS[:, :3], times=10)
    for time in (0, 5):
        np.testing.assert_allclose(masses(exact.spectral.rotate([0, 1, 2]), time), LEVELS[:3], 1e-7)


def test_later_times_are_taken_where_levels_mix():
    rotated = matrix().spectral.rotate([0, 1])
    early = matrix().spectral.rotate([0, 1], t0=1, t_diagonal=2)
    assert (rotated.rotation_t0 > 1).all()
    assert abs(masses(rotated, 9)[1] - 0.6) < abs(masses(early, 9)[1] - 0.6) / 2


@pytest.mark.parametrize("times", [{}, {"t0": 1, "t_diagonal": 2}], ids=["chosen", "early"])
def test_levels_that_cross_come_in_order_of_energy(times):
    """The ground state's operator is so poor that it falls fastest at early times."""
    overlaps = [[0.3, 0, 0, 2], [0, 1, 0.1, 0], [0, 0.1, 1, 0]]
    mean = synthetic.exact([0.3, 0.5, 0.7, 1.5], overlaps=overlaps, times=16)
    rotated = synthetic.ensemble(mean, 0.02, samples=60).spectral.rotate([0, 1, 2], **times)
    assert masses(rotated, 1)[0] > 1
    np.testing.assert_allclose(masses(rotated, 10), [0.3, 0.5, 0.7], atol=0.03)


def test_noise_at_the_given_times_does_not_pass_for_low_levels():
    da = synthetic.free_fields(12, samples=40, hits=200)
    rotated = da.spectral.rotate([0, 1, 2], t0=3, t_diagonal=5)
    np.testing.assert_allclose(masses(rotated, 3), da.exact_energies[:3], atol=0.045)
    with pytest.warns(xcorr.AnalysisWarning, match=r"state \[11\] is noise at the times given"):
        assert da.spectral.rotate(11, t0=3, t_diagonal=5).rotation_t0 < 3


def test_dependent_and_empty_operators_are_dropped():
    da = matrix()
    widened = np.pad(
        da.values[..., [0, 1, 2, 1], :][..., [0, 1, 2, 1]], [(0, 0)] * 2 + [(0, 1)] * 2
    )
    with pytest.warns(xcorr.AnalysisWarning) as caught:
        rotated = xcorr.correlator(widened, DIMS).spectral.rotate([0, 3])
    assert "reduced from 5 to 3" in str(caught[0].message)
    assert "state [3] is NaN" in str(caught[1].message)
    np.testing.assert_allclose(rotated.sel(state=0), da.spectral.rotate(0), 1e-6)
    assert rotated.sel(state=3).isnull().all()


def test_a_contact_term_and_an_overall_sign_change_nothing():
    da = matrix()
    spoilt = -da.where(da.time > 0, -da)
    np.testing.assert_allclose(spoilt.spectral.rotate(1)[:, 1:], da.spectral.rotate(1)[:, 1:], 1e-8)


def test_precise_data_has_the_same_vectors_without_time_0():
    whole, rest = matrix().spectral.rotate([0, 1]), matrix()[:, 1:].spectral.rotate([0, 1])
    xr.testing.assert_allclose(rest, whole[..., 1:])


def test_a_jackknife_gives_the_jackknife_of_the_rotated_samples():
    given = matrix().spectral.jackknife().spectral.rotate([0, 1])
    xr.testing.assert_allclose(given, matrix().spectral.rotate([0, 1]).spectral.jackknife())


def test_a_double_bootstrap_keeps_its_levels():
    given = matrix().spectral.bootstrap(30, subreplicas=5).spectral.rotate(0)
    assert given.dims == ("replica", "subreplica", "time")
    assert masses(given.mean(["replica", "subreplica"]), 7) == pytest.approx(0.3, abs=0.01)


def test_lazy_channels_have_their_own_vectors_and_padding():
    parts = [matrix(), matrix(OVERLAPS[::-1], seed=1)[:50, :9]]
    parts = [part.assign_coords(sample=range(len(part))) for part in parts]
    with dask.config.set(scheduler=pytest.fail):
        lazy = xr.concat(parts, "p", join="outer").chunk(p=1).spectral.rotate([0, 1])
    for both, part in zip(lazy.compute(), parts, strict=True):
        kept = both.dropna("time", how="all").dropna("sample")
        xr.testing.assert_allclose(kept, part.spectral.rotate([0, 1]))


@pytest.mark.parametrize(
    ("build", "options", "message"),
    [
        (nucleon, {}, "'sink' and 'source'"),
        (matrix, {"state": 3}, "levels 0 to 2"),
        (matrix, {"state": -1}, "at least 0"),
        (matrix, {"t0": 11}, "from 0 to 10"),
        (matrix, {"t0": 1.5}, "give an integer"),
        (matrix, {"t0": 3, "t_diagonal": 3}, "a time after t0=3"),
        (lambda: matrix()[:, :1], {}, "single time"),
        (lambda: matrix().where(lambda da: da.sample != 4, np.inf), {}, "infinite at sample 4"),
        (lambda: matrix() * xr.DataArray([1, -1, 1], dims="sink"), {}, "not positive definite"),
    ],
)
@any_verdict
def test_bad_calls_are_refused(build, options, message):
    with pytest.raises(ValueError, match=message):
        build().spectral.rotate(**({"state": 0} | options))

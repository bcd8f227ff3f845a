"""The GEVP against SciPy and known spectra."""

import numpy as np
import pytest
import scipy.linalg
import xarray as xr
from api_support import (
    COMPLEX_OVERLAPS,
    EAGER_AND_LAZY,
    FEW,
    LEVELS,
    OVERLAPS,
    STRICT,
    matrix,
    nucleon,
)

import xcorr
from xcorr import synthetic

pytestmark = STRICT


@EAGER_AND_LAZY
@pytest.mark.parametrize("overlaps", [OVERLAPS, COMPLEX_OVERLAPS], ids=["real", "complex"])
def test_each_replica_has_scipys_eigenvalues(backed, overlaps):
    da = matrix(overlaps).sel(time=slice(1, None))
    principal = backed(da).spectral.gevp(2, replicas=10, block=2, seed=3).compute()
    replicas = da.spectral.bootstrap(10, block=2, seed=3).sel(time=slice(2, None))
    expected = [[scipy.linalg.eigvalsh(c, row[0])[::-1] for c in row] for row in replicas.values]
    np.testing.assert_allclose(principal.transpose("replica", "time", "state"), expected, 1e-9)
    assert principal.time.values.tolist() == list(range(2, 12))
    assert principal.replica.attrs == replicas.replica.attrs


@pytest.mark.parametrize("order", ["eigenvalue", "eigenvector"])
@pytest.mark.parametrize("norms", [[1, 1, 1], [1e-30, -1, 1e20]])
def test_as_many_operators_as_states_give_pure_exponentials(order, norms):
    exact = synthetic.exact(LEVELS[:3], overlaps=np.diag(norms) @ OVERLAPS[:, :3], times=10)
    principal = exact.spectral.gevp(1, order=order)
    np.testing.assert_allclose(principal, np.exp(-np.outer(LEVELS[:3], range(9))), 1e-9)


def test_eigenvectors_follow_states_through_a_crossing():
    t = np.arange(12)
    states = np.array([np.exp(-0.5 * t), 0.9 * np.exp(-1.2 * t) + 0.1 * np.exp(-0.2 * t)])
    mixing = np.array([[1, 0.4], [-0.3, 1]])
    da = xcorr.correlator(
        np.einsum("is,st,js->tij", mixing, states, mixing), ("time", "sink", "source")
    )
    np.testing.assert_allclose(da.spectral.gevp(0), np.sort(states, axis=0)[::-1])
    np.testing.assert_allclose(da.spectral.gevp(0, order="eigenvector"), states)
    np.testing.assert_allclose(da.spectral.gevp(0, order="eigenvector", reference=11), states[::-1])


@pytest.mark.parametrize(
    "principal",
    [
        lambda da: da.spectral.gevp(2, replicas=40, subreplicas=10),
        lambda da: da.spectral.bootstrap(60).spectral.gevp(2, order="eigenvector"),
        lambda da: da.spectral.jackknife().spectral.gevp(2),
    ],
    ids=["double", "single", "jackknife"],
)
def test_principal_correlators_are_ready_for_the_other_methods(principal):
    lowest = principal(matrix()).sel(state=[0, 1])
    fit = lowest.spectral.effective_mass().spectral.fit_constant(7, 10)
    step = lowest.spectral.lanczos().sel(n=4)
    for result in (fit, step):
        assert (abs(result.energy - LEVELS[:2]) < 3.5 * result.error).all()
    assert fit.error.max() < 0.005


def test_a_stored_double_bootstrap_gives_the_same_principal_correlators():
    stored = matrix().spectral.bootstrap(**FEW).spectral.gevp(1)
    xr.testing.assert_allclose(stored, matrix().spectral.gevp(1, **FEW))


def test_one_operator_gives_the_normalised_correlator():
    mean = nucleon().mean("sample")
    principal = mean.expand_dims(["sink", "source"]).spectral.gevp(3)
    np.testing.assert_allclose(principal.sel(state=0), mean[3:] / mean[3])


@EAGER_AND_LAZY
def test_each_channel_has_its_own_eigenvectors_and_padding(backed):
    parts = [matrix(), matrix(OVERLAPS[::-1], seed=1).sel(time=slice(8))]
    options = {"order": "eigenvector", "replicas": 10}
    both = backed(xr.concat(parts, "p", join="outer")).spectral.gevp(1, **options).compute()
    for index, part in enumerate(parts):
        xr.testing.assert_allclose(
            both.isel(p=index).dropna("time"), part.spectral.gevp(1, **options)
        )


def test_a_dependent_basis_has_fewer_states():
    exact = synthetic.exact([0.3, 0.7], overlaps=OVERLAPS[:, :2], times=8)
    with pytest.warns(xcorr.AnalysisWarning, match="reduced from 3 to 2"):
        principal = exact.spectral.gevp(0)
    np.testing.assert_allclose(principal, np.exp(-np.outer([0.3, 0.7], range(8))))


@pytest.mark.parametrize(
    ("build", "options", "message"),
    [
        (nucleon, {"t0": 1}, "'sink' and 'source'"),
        (matrix, {"t0": 11}, "from 0 to 10"),
        (matrix, {"t0": 1, "order": "size"}, "choose one of"),
        (matrix, {"t0": 1, "reference": 3}, "order='eigenvector'"),
        (matrix, {"t0": 1, "order": "eigenvector", "reference": 1}, "from 2 to 11"),
        (matrix, {"t0": 1, "order": "eigenvector", "reference": 12}, "from 2 to 11"),
    ],
)
def test_bad_calls_are_refused(build, options, message):
    with pytest.raises(ValueError, match=message):
        build().spectral.gevp(**options)

"""Every result passes through a bare to_netcdf, and keeps its methods."""

import numpy as np
import pytest
import xarray as xr
from api_support import (
    COMPLEX_OVERLAPS,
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


def pair():
    return xr.Dataset({"first": nucleon(0), "second": nucleon(1)})


RESULTS = {
    "default": (nucleon, lambda c: c.lanczos(**FEW)),
    "exact": (synthetic.six_states, lambda c: c.lanczos()),
    "lists": (channels, lambda c: c.pgevm(t0=[0, 2], state=[0, 1], pivot=[0.4, 0.9], **FEW)),
    "lists of one": (nucleon, lambda c: c.lanczos(t0=[1], state=[1], **FEW)),
    "options": (nucleon, lambda c: c.lanczos(variant="b", block="auto", seed=2**70, replicas=20)),
    "threshold": (nucleon, lambda c: c.lanczos(filter="zcw", threshold=0.01, **FEW)),
    "jackknife": (lambda: nucleon().spectral.jackknife(2), lambda c: c.lanczos()),
    "dataset": (pair, lambda c: c.lanczos(**FEW)),
    "complex": (lambda: matrix(COMPLEX_OVERLAPS), lambda c: c.lanczos(state=[0, 1], **FEW)),
    "stability": (channels, lambda c: c.stability(trials=2, **FEW)),
    "effective mass": (lambda: synthetic.pion(samples=40), lambda c: c.effective_mass()),
    "ritz": (channels, lambda c: c.ritz()),
    "autocorrelation": (channels, lambda c: c.autocorrelation()),
    "estimate": (channels, lambda c: c.lanczos(state=[0, 1], **FEW).spectral.estimate()),
    "one estimate": (nucleon, lambda c: c.lanczos(**FEW).spectral.estimate()),
    "fit": (channels, lambda c: c.effective_mass().spectral.fit_constant(9, 12, svd_cut=0.01)),
    "one fit": (nucleon, lambda c: c.effective_mass().spectral.fit_constant(9, 12)),
}


def reopened(result, path):
    result.to_netcdf(path)
    return xr.load_dataset(path) if isinstance(result, xr.Dataset) else xr.load_dataarray(path)


@any_verdict
@EAGER_AND_LAZY
@pytest.mark.parametrize(("build", "analyse"), RESULTS.values(), ids=RESULTS)
def test_a_result_comes_back_unchanged(tmp_path, backed, build, analyse):
    result = analyse(backed(build()).spectral)
    back, result = reopened(result, tmp_path / "result.nc"), result.compute()
    xr.testing.assert_identical(back, result)
    assert back.spectral.table() == result.spectral.table()
    if "n" in result.dims and "error" in result:
        xr.testing.assert_identical(back.spectral.estimate(), result.spectral.estimate())


@pytest.mark.parametrize("chunks", [None, {}], ids=["read on demand", "dask"])
@pytest.mark.parametrize("resample", [{"subreplicas": 10}, None], ids=["bootstrap", "jackknife"])
def test_an_open_file_has_the_methods_of_its_result(tmp_path, chunks, resample):
    spectral = channels().spectral
    replicas = spectral.bootstrap(40, **resample) if resample else spectral.jackknife()
    result = replicas.spectral.lanczos()
    result.to_netcdf(tmp_path / "result.nc")
    with xr.open_dataset(tmp_path / "result.nc", chunks=chunks) as back:
        for call in (lambda r: r.estimate(), lambda r: r.fit_constant(4, 6)):
            summary = reopened(call(back.spectral), tmp_path / "summary.nc")
            assert_same_energies(summary, call(result.spectral), 1e-12)
            assert (summary.text == call(result.spectral).text).all()
        xr.testing.assert_allclose(back.spectral.correlation(), result.spectral.correlation())
        assert str(back.spectral.to_gvar()) == str(result.spectral.to_gvar())


@EAGER_AND_LAZY
@pytest.mark.parametrize(
    "transform",
    [
        lambda c: c.bootstrap(**FEW),
        lambda c: c.jackknife(3),
        lambda c: c.gevp(1, order="eigenvector", replicas=20),
        lambda c: c.symmetrize(),
        lambda c: c.perturb(3),
    ],
)
def test_a_derived_correlator_comes_back_unchanged(tmp_path, backed, transform):
    derived = transform(backed(matrix().assign_coords(period=64).rename("c")).spectral)
    back = reopened(derived, tmp_path / "correlator.nc")
    xr.testing.assert_identical(back, derived.compute())
    assert_same_energies(*(da.spectral.lanczos(2, subreplicas=1) for da in (back, derived)), 1e-7)


def test_a_correlation_matrix_comes_back_unchanged(tmp_path):
    correlation = lanczos(channels()).spectral.correlation()
    xr.testing.assert_identical(reopened(correlation, tmp_path / "correlation.nc"), correlation)


def test_attributes_record_how_to_repeat_the_analysis():
    options = {"t0": 1, "dt": 2, "delta": 1, "block": 3, "seed": 4, "filter": "cw", **FEW}
    attrs = nucleon().spectral.pgevm(5, **options).attrs
    assert attrs.items() >= (options | {"method": "pgevm", "n_max": 5, "errors": "double"}).items()
    assert attrs["xcorr_version"] == xcorr.__version__
    assert all(type(value) in (int, float, str, np.ndarray) for value in attrs.values())


def test_a_later_format_is_refused():
    with pytest.raises(ValueError, match="upgrade xcorr"):
        lanczos(nucleon()).assign_attrs(format_version=99).spectral.estimate()

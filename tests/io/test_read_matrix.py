"""Assembling a matrix from named elements."""

import numpy as np
import pytest
import xarray as xr

from xcorr.io import correlator_matrix, read

MATRIX = np.random.default_rng(4).normal(size=(3, 5, 2, 2, 2)) @ [1, 1j]


def elements(operators=("l", "s"), pattern="pi.{}{}"):
    coords = {"time": np.arange(1, 6), "period": 8}
    return {
        pattern.format(sink, source): xr.DataArray(MATRIX[..., i, j], coords, ("sample", "time"))
        for i, sink in enumerate(operators)
        for j, source in enumerate(operators)
    }


@pytest.mark.parametrize("operators", [["l", "s"], ["g5", "g5g0"], [2, 10]])
@pytest.mark.parametrize("container", [dict, xr.Dataset])
def test_elements_land_in_their_places(tmp_path, operators, container):
    named = elements(operators, "pi.{}_{}")
    found = correlator_matrix(container(named), "pi.{sink}_{source}")
    assert found.dims == ("sample", "time", "sink", "source")
    assert found.sink.values.tolist() == found.source.values.tolist() == operators
    assert (found.time[0], found.period) == (1, 8)
    np.testing.assert_array_equal(found, MATRIX)
    found.real.to_netcdf(tmp_path / "a.nc")
    xr.testing.assert_identical(read(tmp_path / "a.nc"), found.real)


def test_order_of_placeholders_and_operators():
    found = correlator_matrix(elements(("loc", "sm")), "pi.{source}{sink}", operators=["sm", "loc"])
    np.testing.assert_array_equal(found, MATRIX.swapaxes(2, 3)[..., ::-1, ::-1])


def test_a_missing_partner_is_the_conjugate():
    named = {name: array.values for name, array in elements().items() if name != "pi.sl"}
    found = correlator_matrix(named, "pi.{sink}{source}")
    np.testing.assert_array_equal(found.sel(sink="s", source="l"), MATRIX[..., 0, 1].conj())


def test_dask_elements_stay_lazy():
    found = correlator_matrix(xr.Dataset(elements()).chunk(sample=1), "pi.{sink}{source}")
    assert found.chunks is not None
    np.testing.assert_array_equal(found, MATRIX)


def without(*names):
    return {name: array for name, array in elements().items() if name not in names}


@pytest.mark.parametrize(
    ("named", "message"),
    [
        (without("pi.ls", "pi.sl"), "'pi.ls' is missing, and so is 'pi.sl'"),
        (without("pi.ss"), "only the operators l have a diagonal element"),
        (without("pi.ll", "pi.ss"), "no diagonal element"),
        (elements(("1", "11")), "'pi.111' is ambiguous"),
        (elements() | {"pi.ls": elements()["pi.ls"][:2]}, "'pi.ls' has shape"),
        (elements() | {"pi.ls": elements()["pi.ls"].assign_coords(time=range(5))}, "time labels"),
    ],
)
def test_faults_are_named(named, message):
    with pytest.raises(ValueError, match=message):
        correlator_matrix(named, "pi.{sink}{source}")


def test_a_pattern_needs_both_placeholders():
    with pytest.raises(ValueError, match="once each"):
        correlator_matrix(elements(), "pi.{sink}l")

"""Published correlators, against each format's usual reader."""

import h5py
import numpy as np
import pytest
import rdata
import xarray as xr

from xcorr.io import read


def test_the_pion_from_text_and_from_r(data_dir):
    pion = read(data_dir / "pion.txt", period=48)
    np.testing.assert_array_equal(pion, np.loadtxt(data_dir / "pion.txt"))
    xr.testing.assert_equal(read(data_dir / "pscor.sample.RData", period=48), pion)


def test_tagged_rows(data_dir):
    gvar = pytest.importorskip("gvar")
    expected = gvar.dataset.Dataset(str(data_dir / "etas.data"))["etas"]
    np.testing.assert_array_equal(read(data_dir / "etas.data"), expected)


@pytest.mark.parametrize("name", ["etas", "Ds", "3ptT15", "3ptT16"])
def test_hdf5_datasets(data_dir, name):
    with h5py.File(data_dir / "etas-Ds.h5") as file:
        np.testing.assert_array_equal(read(data_dir / "etas-Ds.h5", variable=name), file[name])


def test_the_hdf5_matrix(data_dir):
    matrix = read(data_dir / "etab-1s0.h5", variable="1s0.{sink}{source}", first_time=1)
    assert matrix.shape == (113, 23, 4, 4)
    assert matrix.time.values.tolist() == list(range(1, 24))
    with h5py.File(data_dir / "etab-1s0.h5") as file:
        for name, dataset in file.items():
            np.testing.assert_array_equal(matrix.sel(sink=name[-2], source=name[-1]), dataset)


@pytest.mark.filterwarnings("ignore::UserWarning:rdata")
def test_the_hadron_matrix(data_dir):
    matrix = read(data_dir / "correlatormatrix.RData")
    columns = rdata.read_rda(data_dir / "correlatormatrix.RData")["correlatormatrix"]["cf"]
    assert dict(matrix.sizes) == {"sample": 541, "time": 25, "sink": 2, "source": 2}
    assert matrix.period == 48
    for element, expected in enumerate(np.split(columns, 4, axis=1)):
        np.testing.assert_array_equal(matrix.sel(sink=element // 2, source=element % 2), expected)

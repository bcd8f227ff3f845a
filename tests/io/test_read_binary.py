"""netCDF, HDF5, NumPy and R files, written by the libraries that own the formats."""

import pickle
import subprocess
import sys

import h5py
import netCDF4
import numpy as np
import pandas as pd
import pytest
import rdata
import xarray as xr

from xcorr.io import correlator, read, variables

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

RNG = np.random.default_rng(1)
VALUES = np.exp(-0.5 * np.arange(8)) * RNG.normal(2, 0.1, (10, 8))
COMPLEX = VALUES + 1j * RNG.normal(0, 0.01, (10, 8))
PAIRS = np.stack([COMPLEX.real, COMPLEX.imag], axis=-1)


@pytest.mark.parametrize("chunks", [None, {"replica": 5}])
def test_netcdf_round_trip_keeps_labels_and_replica_attributes(tmp_path, chunks):
    replica = ("replica", np.arange(10), {"kind": "bootstrap", "seed": 3, "block": 2})
    coords = {"replica": replica, "time": np.arange(1, 9), "period": 16}
    original = xr.DataArray(VALUES, dims=("replica", "time"), coords=coords, name="pion")
    original.to_netcdf(tmp_path / "a.nc")
    found = read(tmp_path / "a.nc", chunks=chunks)
    assert found.chunks == (chunks and ((5, 5), (8,)))
    xr.testing.assert_identical(found.compute(), original)
    with pytest.raises(ValueError, match="has period 16, not 32"):
        read(tmp_path / "a.nc", period=32)


@pytest.mark.parametrize("chunks", [None, {"replica": 5}])
def test_netcdf_keeps_the_origin_of_replicas(tmp_path, chunks):
    original = correlator(VALUES, ("replica", "time"), kind="jackknife", name="pion")
    original.to_netcdf(tmp_path / "a.nc")
    found = read(tmp_path / "a.nc", chunks=chunks)
    assert found.replica_origin == "jackknife, count 10"
    xr.testing.assert_identical(found.compute(), original)


@pytest.mark.parametrize("dims", [{"n": "sample", "x": "time"}, "n=sample,x=time", "sample,time"])
def test_netcdf_dimension_names_are_mapped(tmp_path, dims):
    xr.DataArray(VALUES, dims=("n", "x"), coords={"x": np.arange(2.0, 10)}).to_netcdf(
        tmp_path / "a.nc", format="NETCDF3_CLASSIC"
    )
    with pytest.raises(ValueError, match="dims='x=time'"):
        read(tmp_path / "a.nc")
    found = read(tmp_path / "a.nc", dims=dims, chunks={"sample": 4})
    assert found.chunksizes == {"sample": (4, 4, 2), "time": (8,)}
    assert found.time.dtype == np.int64
    assert found.time[0] == 2
    np.testing.assert_array_equal(found, VALUES)


def test_netcdf_groups_complex_values_and_usual_names(tmp_path):
    dataset = xr.Dataset({"pion": (("config", "t"), COMPLEX)})
    dataset.to_netcdf(tmp_path / "a.nc", group="light", auto_complex=True)
    assert variables(tmp_path / "a.nc") == ("netCDF", ["light/pion"])
    found = read(tmp_path / "a.nc")
    assert found.dims == ("sample", "time")
    np.testing.assert_array_equal(found, COMPLEX)


def test_netcdf_groups_inherit_their_labels(tmp_path):
    labels = {"time": np.arange(3, 11), "sample": 4 * np.arange(10), "period": 16}
    tree = {"/": xr.Dataset(coords=labels), "a/b": xr.Dataset({"c": (("sample", "time"), VALUES)})}
    xr.DataTree.from_dict(tree).to_netcdf(tmp_path / "a.nc")
    expected = xr.DataArray(VALUES, dims=("sample", "time"), coords=labels)
    for chunks in (None, {"sample": 5}):
        xr.testing.assert_equal(read(tmp_path / "a.nc", chunks=chunks), expected)


def test_netcdf_groups_do_not_take_what_belongs_to_another_correlator(tmp_path):
    top = xr.Dataset({"c": (("sample", "time"), VALUES)}, {"time": np.arange(1, 9), "period": 16})
    top.to_netcdf(tmp_path / "a.nc")
    for group, values in {"ratio": VALUES, "short": VALUES[:, :5]}.items():
        inner = xr.Dataset({"c": (("sample", "time"), values)})
        inner.to_netcdf(tmp_path / "a.nc", group=group, mode="a")
    ratio, short = (read(tmp_path / "a.nc", variable=f"{g}/c") for g in ("ratio", "short"))
    assert (ratio.time[0], short.time[0]) == (1, 0)
    assert "period" not in ratio.coords


@pytest.mark.parametrize("file_format", ["NETCDF4", "NETCDF3_CLASSIC"])
@pytest.mark.parametrize("dtype", ["f8", "f4", "i4"])
def test_unwritten_netcdf_rows_are_missing(tmp_path, file_format, dtype):
    with netCDF4.Dataset(tmp_path / "a.nc", "w", format=file_format) as file:
        file.createDimension("sample", 10)
        file.createDimension("time", 8)
        variable = file.createVariable("c", dtype, ("sample", "time"))
        if dtype == "i4":
            variable.scale_factor = 1e-8
        variable[:8] = VALUES[:8]
    with pytest.warns(UserWarning, match="sample 8, time 0; if they were never written"):
        found = read(tmp_path / "a.nc")
    np.testing.assert_allclose(found[:8], VALUES[:8], rtol=1e-6)
    assert found[8:].isnull().all()
    xr.testing.assert_identical(read(tmp_path / "a.nc", chunks={"sample": 3}).compute(), found)


def test_netcdf_keeps_weights_strides_scalars_and_padding(tmp_path):
    coords = {"time": 2 * np.arange(8), "reweighting": ("sample", VALUES[:, 0]), "note": "smeared"}
    original = xr.DataArray(VALUES, dims=("sample", "time"), coords=coords, name="pion")
    original.to_netcdf(tmp_path / "a.nc")
    xr.testing.assert_identical(read(tmp_path / "a.nc"), original)
    original.reset_coords("reweighting").to_netcdf(tmp_path / "b.nc")
    xr.testing.assert_identical(read(tmp_path / "b.nc"), original)
    np.testing.assert_array_equal(read(tmp_path / "?.nc").reweighting, np.tile(VALUES[:, 0], 2))

    plain = original.drop_vars("reweighting").assign_coords(sample=np.arange(10))
    padded = xr.concat([plain, plain[:6]], "ensemble", join="outer")
    padded.to_netcdf(tmp_path / "padded.nc")
    xr.testing.assert_identical(read(tmp_path / "padded.nc"), padded)
    plain.to_netcdf(tmp_path / "c.nc")
    with pytest.raises(ValueError, match=r"c\.nc has no reweighting factors"):
        read(tmp_path / "?.nc")


@pytest.mark.parametrize(
    "storage",
    [{"chunks": (1, 8)}, {"chunks": (4, 3), "compression": "gzip"}, {}, {"fillvalue": -999.0}],
    ids=["rows", "tiles", "contiguous", "own fill value"],
)
def test_unwritten_hdf5_rows_are_missing(tmp_path, storage):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("c", VALUES.shape, "f8", **storage)[:6] = VALUES[:6]
        file.create_dataset("empty", VALUES.shape, "f8", **storage)
    with pytest.warns(UserWarning, match="32 of the values, first at sample 6"):
        found = read(tmp_path / "a.h5", variable="c")
    np.testing.assert_array_equal(found[:6], VALUES[:6])
    assert found[6:].isnull().all()
    with pytest.raises(ValueError, match="never written"):
        read(tmp_path / "a.h5", variable="empty")


def test_unwritten_hdf5_times_are_missing(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("c", VALUES.shape, "c16", chunks=(10, 1))[:, :5] = COMPLEX[:, :5]
    np.testing.assert_array_equal(read(tmp_path / "a.h5").dropna("time"), COMPLEX[:, :5])


def test_samples_that_are_zero_throughout_warn(tmp_path):
    np.save(tmp_path / "a.npy", VALUES * (np.arange(10) < 7)[:, None])
    with pytest.warns(UserWarning, match="3 of the samples are zero throughout, first at sample 7"):
        read(tmp_path / "a.npy")


def test_hdf5_links(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["raw/x"] = VALUES
        file["soft"], file["hard"] = h5py.SoftLink("/raw/x"), file["raw/x"]
        file["raw/loop"] = h5py.SoftLink("/")
    assert variables(tmp_path / "a.h5")[1] == ["hard", "raw/x", "soft"]
    np.testing.assert_array_equal(read(tmp_path / "a.h5"), VALUES)
    with h5py.File(tmp_path / "b.h5", "w") as file:
        file["run"], file["lost"] = h5py.ExternalLink("a.h5", "raw/x"), h5py.SoftLink("/nowhere")
    np.testing.assert_array_equal(read(tmp_path / "b.h5", variable="run"), VALUES)
    with pytest.raises(ValueError, match="link to data that is missing"):
        read(tmp_path / "b.h5", variable="lost")


def test_hdf5_lists_its_datasets(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["pion"], file["heavy/Ds"], file["note"] = VALUES, 2 * VALUES, "text"
    with pytest.raises(ValueError, match="variable= among heavy/Ds, pion"):
        read(tmp_path / "a.h5")
    with pytest.raises(ValueError, match="no variable 'kaon'"):
        read(tmp_path / "a.h5", variable="kaon")
    found = read(tmp_path / "a.h5", variable="/heavy/Ds", first_time=1)
    np.testing.assert_array_equal(found, 2 * VALUES)
    assert found.time.values.tolist() == list(range(1, 9))
    found.to_netcdf(tmp_path / "a.nc")
    xr.testing.assert_identical(read(tmp_path / "a.nc"), found)


@pytest.mark.parametrize(
    "datasets",
    [
        {"pion": COMPLEX},
        {"pion": PAIRS},
        {"pion": np.rec.fromarrays([COMPLEX.imag, COMPLEX.real], names="im,re")},
        {"pion/real": COMPLEX.real, "pion/imag": COMPLEX.imag},
    ],
    ids=["native", "last axis", "compound", "two datasets"],
)
def test_hdf5_complex_pairs(tmp_path, datasets):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.update(datasets)
    np.testing.assert_array_equal(read(tmp_path / "a.h5", variable="pion"), COMPLEX)


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["pion"] = VALUES
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(ImportError, match=r"xcorr\[hdf5\]"):
        read(tmp_path / "a.h5")


def test_npz_arrays_label_their_neighbours(tmp_path):
    np.savez_compressed(tmp_path / "a.npz", pion=VALUES, t=np.arange(1, 9), period=16)
    found = read(tmp_path / "a.npz")
    np.testing.assert_array_equal(found, VALUES)
    assert (found.name, found.time[0], found.period) == ("pion", 1, 16)


@pytest.mark.parametrize(
    ("values", "dims"),
    [(VALUES.T, "time,sample"), (np.stack([VALUES] * 3, axis=1), "sample,axis1,time")],
)
def test_ambiguous_axes_need_dims(tmp_path, values, dims):
    np.save(tmp_path / "a.npy", values)
    with pytest.raises(ValueError, match=f"dims='{dims}'"):
        read(tmp_path / "a.npy")
    found = read(tmp_path / "a.npy", dims=dims)
    assert found.dims == tuple(dims.split(","))
    np.testing.assert_array_equal(found, values)


class Trap:
    """Creates a file when it is unpickled."""

    def __init__(self, path):
        self.path = str(path)

    def __reduce__(self):
        return open, (self.path, "w")


def test_nothing_is_unpickled(tmp_path):
    trap = np.array([Trap(tmp_path / "sprung")] * 2)
    np.save(tmp_path / "a.npy", trap)
    np.savez(tmp_path / "a.npz", pion=trap)
    (tmp_path / "a.pkl").write_bytes(pickle.dumps(trap))
    for name in ("a.npy", "a.npz", "a.pkl"):
        with pytest.raises(ValueError, match="never"):
            read(tmp_path / name)
    assert not (tmp_path / "sprung").exists()


def write_hdf5(path):
    with h5py.File(path, "w") as file:
        file["pion"] = VALUES


WRITERS = {
    "a.npy": lambda path: np.save(path, VALUES),
    "a.npz": lambda path: np.savez(path, VALUES),
    "a.h5": write_hdf5,
    "a.nc": lambda path: xr.DataArray(VALUES, dims=("sample", "time")).to_netcdf(path),
    "classic.nc": lambda path: xr.DataArray(VALUES, dims=("sample", "time")).to_netcdf(
        path, format="NETCDF3_CLASSIC"
    ),
    "a.rds": lambda path: rdata.write_rds(path, VALUES),
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_file_that_is_cut_short_is_refused(tmp_path, name):
    path = tmp_path / name
    WRITERS[name](path)
    np.testing.assert_array_equal(read(path), VALUES)
    path.write_bytes(path.read_bytes()[:-16])
    with pytest.raises(ValueError, match=f"{name}.*cut short") as caught:
        read(path)
    assert "\n" not in str(caught.value)


def test_r_data_frame(tmp_path):
    frame = pd.DataFrame({"t": np.tile(np.arange(8), 10), "ps": VALUES.ravel()})
    rdata.write_rda(tmp_path / "a.RData", {"pion": frame})
    np.testing.assert_array_equal(read(tmp_path / "a.RData"), VALUES)


def test_importing_the_readers_loads_no_heavy_package():
    code = "import sys, xcorr.io; print({'numba', 'h5py', 'rdata', 'matplotlib'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"

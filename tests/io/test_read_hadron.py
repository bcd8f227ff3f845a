"""hadron's objects give hadron's own means and errors, and R's files are read as R wrote them."""

import warnings

import numpy as np
import pytest
import rdata

from xcorr.io import read
from xcorr.io.formats.r_stream import RList, unserialize
from xcorr.io.unpack import unpacked_bytes
from xcorr.methods.correlators.means import mean_and_error

pytestmark = pytest.mark.filterwarnings(
    "error", "ignore::UserWarning:rdata", "ignore::xcorr.AnalysisWarning"
)

RNG = np.random.default_rng(1)
VALUES = np.exp(-0.5 * np.arange(8)) * RNG.normal(2, 0.1, (40, 8))
IMAGINARY = RNG.normal(0, 0.01, (40, 8))
DRAWS = RNG.integers(40, size=(30, 40))


def read_quietly(path):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*gets no period")
        return read(path)


def plain_error(replicas, is_jackknife):
    count = len(replicas)
    return replicas.std(axis=0, ddof=1) * ((count - 1) / np.sqrt(count) if is_jackknife else 1)


@pytest.mark.parametrize(
    ("name", "periodic"),
    [
        ("pc_boot", True),
        ("pc_jack1", True),
        ("pc_jack10", True),
        ("shifted_pc", False),
        ("ratio", False),
        ("weighted", False),
    ],
)
def test_hadrons_own_mean_and_error(data_dir, name, periodic):
    found = read_quietly(data_dir / "hadron" / f"{name}.rds")
    mean, error = np.genfromtxt(data_dir / "hadron" / f"{name}.txt", missing_values="NA").T
    assert found.dims == ("replica", "time")
    assert ("period" in found.coords) == periodic
    np.testing.assert_allclose(found.values.mean(axis=0), mean, rtol=1e-11)
    np.testing.assert_allclose(plain_error(found.values, "jack" in name), error, 1e-10, 1e-13)
    np.testing.assert_allclose(mean_and_error(found).error, error, 1e-10, 1e-13)


def test_an_analysis_of_overlapping_blocks_has_hadrons_error(data_dir):
    path = data_dir / "hadron" / "pc_jack10.rds"
    stored = unserialized(path).get("cf.tsboot").get("t")[:, 2:13]
    masses = np.log(stored[:, :-1] / stored[:, 1:])
    expected = plain_error(masses, is_jackknife=True) / np.sqrt(10)
    found = read(path).spectral.effective_mass("log")
    np.testing.assert_allclose(found.error.sel(time=slice(2, 11)), expected, rtol=0.2)


def test_joined_momenta_are_four_correlators(data_dir):
    found = read(data_dir / "hadron" / "momenta.rds")
    assert dict(found.sizes) == {"sample": 200, "time": 16, "observable": 4}
    mean = found.mean("sample").values
    energies = np.arccosh((mean[1] + mean[3]) / (2 * mean[2]))
    np.testing.assert_allclose(energies, [0.3, 0.45, 0.45, 0.6], atol=0.02)


@pytest.fixture
def read_cf(tmp_path):
    def write_and_read(fields, **options):
        usual = {"nrObs": 1, "nrStypes": 1, "Time": 8, "symmetrised": False}
        rdata.write_rda(tmp_path / "a.RData", {"pion": usual | fields})
        return read(tmp_path / "a.RData", **options)

    return write_and_read


def bootstrapped(values):
    resampled = {"t": values[DRAWS].mean(axis=1), "t0": values.mean(axis=0), "data": values}
    return {"cf": values, "cf.tsboot": resampled, "resampling_method": "bootstrap", "seed": 7}


@pytest.mark.parametrize(("period", "folded"), [(8, False), (14, True)])
def test_period_folding_and_imaginary_part(read_cf, period, folded):
    fields = {"cf": VALUES, "icf": IMAGINARY, "conf.index": 4 * np.arange(40)}
    found = read_cf(fields | {"Time": period, "symmetrised": folded})
    np.testing.assert_array_equal(found, VALUES + 1j * IMAGINARY)
    assert found.period == period
    assert found["sample"][1] == 4


def test_resampled_measurements_stay_samples(read_cf):
    found = read_cf(bootstrapped(VALUES))
    assert found.dims == ("sample", "time")
    np.testing.assert_array_equal(found, VALUES)


@pytest.mark.parametrize("claimed_smearings", [1, 4])
def test_joined_objects_are_a_matrix_only_on_request(read_cf, claimed_smearings):
    joined = np.hstack([factor * VALUES for factor in (1, 2, 2, 4)])
    fields = {"cf": joined, "nrObs": 4, "nrStypes": claimed_smearings}
    np.testing.assert_array_equal(read_cf(fields).sel(observable=3), 4 * VALUES)
    matrix = read_cf(fields, dims="sample,time,sink,source")
    np.testing.assert_array_equal(matrix.sel(sink=1, source=0), 2 * VALUES)


@pytest.mark.parametrize("empty", [0, -1], ids=["backward", "forward"])
def test_joined_shifted_objects_get_no_period(read_cf, empty):
    shifted = VALUES.copy()
    shifted[:, empty] = np.nan
    fields = {"cf": np.hstack([shifted, 2 * shifted]), "nrObs": 2}
    with pytest.warns(UserWarning, match="gets no period"):
        assert "period" not in read_cf(fields).coords
    assert read_cf(fields, period=8).period == 8


def test_overlapping_jackknife_blocks_are_counted_once(read_cf):
    block, count = 4, 397
    values = np.exp(-0.5 * np.arange(8)) * RNG.normal(2, 0.1, (400, 8))
    left_out = [np.delete(values, range(n, n + block), axis=0).mean(axis=0) for n in range(count)]
    resampled = {"t": np.array(left_out), "t0": values.mean(axis=0)}
    found = read_cf({"cf.tsboot": resampled, "boot.l": block, "resampling_method": "jackknife"})
    assert found.replica_origin == f"jackknife, count {count}"
    naive = values.std(axis=0) / np.sqrt(400)
    np.testing.assert_allclose(plain_error(found.values, is_jackknife=True), naive, rtol=0.15)
    # In hadron's order, neighbours have a correlation of 0.75.
    assert abs(np.corrcoef(found[1:, 0], found[:-1, 0])[0, 1]) < 0.15


def unserialized(path):
    return unserialize(unpacked_bytes(path, path.read_bytes()[:16]))


def test_every_kind_of_r_object_against_rdata():
    """rdata ships files that R wrote, with functions, environments and compact vectors."""
    paths = sorted(rdata.TESTDATA_PATH.glob("**/*.rds"))
    compared = 0
    for path in paths:
        found = unserialized(path)
        if isinstance(found, np.ndarray) and found.dtype.kind in "fc":
            expected = np.ma.filled(np.ma.asarray(rdata.read_rds(path)).astype(found.dtype), np.nan)
            np.testing.assert_array_equal(found, expected, err_msg=path.name)
            compared += 1
    assert compared or not paths
    for path in rdata.TESTDATA_PATH.glob("**/*.rda"):
        assert isinstance(unserialized(path), RList)

"""Placeholders in names and paths, Hadrons' files, and three-point functions."""

import h5py
import numpy as np
import pytest
import xarray as xr

from xcorr.io import read

pytestmark = pytest.mark.filterwarnings("error")

RNG = np.random.default_rng(5)
CONFIGS = [90, 100, 110]
# (configuration, source time, time)
VALUES = np.exp(-0.4 * np.arange(8)) * RNG.normal(1, 0.02, (3, 2, 8))
# Flat in the insertion, with samples that differ widely: nothing shows which axis is which.
THREE = {T: RNG.lognormal(0, 1, (12, 1)) * RNG.normal(1, 0.01, (12, T + 1)) for T in (4, 10, 6)}


def write_hadrons(folder, times=((0, 16),) * 3):
    """As Hadrons' contractor does, with Grid's compound type for complex numbers."""
    for config, rows, own in zip(CONFIGS, VALUES, times, strict=True):
        for time, row in zip(own, rows, strict=True):
            stem = f"pi_0_pi_dt_{time}"
            with h5py.File(folder / f"{stem}.{config}.h5", "w") as file:
                pairs = np.rec.fromarrays([row, 0 * row], names="re,im")
                file[f"{stem}/correlator"] = pairs
                file[stem].attrs["times"] = [0]
    return folder / "pi_0_pi_dt_*.h5"


@pytest.mark.parametrize("variable", [None, "correlator", "pi_0_pi_dt_{source_time}/correlator"])
def test_hadrons_source_times_become_a_dimension(tmp_path, variable):
    found = read(write_hadrons(tmp_path), variable=variable)
    assert (found.name, found.dims) == ("pi_0_pi_dt.correlator", ("sample", "source_time", "time"))
    assert found["sample"].values.tolist() == CONFIGS
    assert found.source_time.values.tolist() == [0, 16]
    np.testing.assert_array_equal(found, VALUES)


def test_one_source_time_of_hadrons_adds_no_dimension(tmp_path):
    write_hadrons(tmp_path)
    np.testing.assert_array_equal(read(tmp_path / "*_dt_16.*.h5"), VALUES[:, 1])
    with pytest.raises(ValueError, match=r"dt_16\.90\.h5: has no variable .* put a placeholder"):
        read(tmp_path / "*.h5", variable="pi_0_pi_dt_0/correlator")


def test_source_times_may_differ_between_configurations(tmp_path):
    with pytest.warns(UserWarning, match="NaN .* first at sample 90, source_time 3"):
        found = read(write_hadrons(tmp_path, [(0, 16), (3, 19), (0, 19)]))
    assert found["sample"].values.tolist() == CONFIGS
    np.testing.assert_allclose(found.mean("source_time"), VALUES.mean(axis=1))


@pytest.mark.parametrize(
    ("texts", "labels"),
    [(["10", "-1"], [10, -1]), (["00", "08"], [0, 8]), (["g5", "g5g0"], ["g5", "g5g0"])],
)
def test_labels_are_integers_where_they_can_be(tmp_path, texts, labels):
    np.savez(tmp_path / "a.npz", **{f"pi_{x}": VALUES[:, n] for n, x in enumerate(texts)})
    found = read(tmp_path / "a.npz", variable="pi_{source}")
    assert found.name == "pi"
    assert found.source.values.tolist() == sorted(labels)
    np.testing.assert_array_equal(found.sel(source=labels), VALUES)


def test_several_placeholders_and_a_matrix(tmp_path):
    arrays = {
        f"{pair}_p{p}_{flavour}": (1 + p) * size * VALUES[:, n]
        for pair, size in {"ll": 1, "ls": 2, "ss": 5}.items()
        for p, n, flavour in [(0, 0, "up"), (1, 0, "up"), (0, 1, "down")]
    }
    np.savez(tmp_path / "a.npz", **arrays)
    found = read(tmp_path / "a.npz", variable="{sink}{source}_p{p}_{flavour}")
    assert found.dims == ("sample", "p", "flavour", "time", "sink", "source")
    expected = 2 * VALUES[:, 0, :, None, None] * [[1, 2], [2, 5]]
    np.testing.assert_array_equal(found.sel(p=1, flavour="up"), expected)
    assert found.sel(p=1, flavour="down").isnull().all()


def test_placeholders_in_paths(tmp_path):
    for config, rows in zip(CONFIGS, VALUES, strict=True):
        for hit, row in enumerate(rows):
            (tmp_path / f"hit{hit}").mkdir(exist_ok=True)
            np.savetxt(tmp_path / f"hit{hit}" / f"pi.{config}.dat", row)
    for name in ("pi.*.dat", "pi.{sample}.dat", "[op]i.*"):
        found = read(tmp_path / "hit{hit}" / name)
        assert (found.dims, found["sample"].values.tolist()) == (("sample", "hit", "time"), CONFIGS)
        np.testing.assert_array_equal(found, VALUES)


def test_a_lazy_file_stays_lazy_and_a_literal_name_comes_first(tmp_path):
    names = {"p0": VALUES[:, 0], "p1": VALUES[:, 1], "q{x}": VALUES[:, 1], "q0": VALUES[:, 0]}
    xr.Dataset({n: (("sample", "time"), v) for n, v in names.items()}).to_netcdf(tmp_path / "a.nc")
    found = read(tmp_path / "a.nc", variable="p{p}", chunks={"p": 1})
    assert found.chunks == ((3,), (1, 1), (8,))
    np.testing.assert_array_equal(found, VALUES)
    np.testing.assert_array_equal(read(tmp_path / "a.nc", variable="q{x}"), VALUES[:, 1])


@pytest.mark.parametrize(
    ("pattern", "message"),
    [
        ("kaon{p}", "no variable that fits 'kaon{p}'; adapt it to a_b_c"),
        ("{x}_{y}", "'a_b_c' fits .* in two ways"),
        ("n{n}", "one n in two spellings"),
        ("short{n}", "'n=2' has shape"),
        ("short{sample}x", "has 'sample' already"),
    ],
)
def test_a_pattern_that_does_not_serve_is_named(tmp_path, pattern, message):
    names = dict.fromkeys(["a_b_c", "n1", "n01", "short1", "short1x"], VALUES[:, 0])
    np.savez(tmp_path / "a.npz", **names, short2=VALUES[:2, 0])
    with pytest.raises(ValueError, match=message):
        read(tmp_path / "a.npz", variable=pattern)


def assert_three_point(found):
    assert found.dims == ("sample", "separation", "insertion")
    assert found.separation.values.tolist() == [4, 6, 10]
    assert found.insertion.values.tolist() == list(range(11))
    for separation, values in THREE.items():
        np.testing.assert_array_equal(found.sel(separation=separation)[:, : separation + 1], values)
        assert found.sel(separation=separation)[:, separation + 1 :].isnull().all()


def test_separations_in_names_and_paths(tmp_path):
    np.savez(tmp_path / "a.npz", **{f"T{T}": v for T, v in THREE.items()}, T4_error=THREE[4])
    assert_three_point(read(tmp_path / "a.npz", variable="T{separation}"))
    for separation, values in THREE.items():
        np.savetxt(tmp_path / f"T{separation}.txt", values)
    assert_three_point(read(tmp_path / "T{separation}.txt", period=32))


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("cfg tsep tau value", None),
        ("# conf t_sink t C", None),
        ("sample separation insertion re", None),
        ("", "sample,separation,insertion,value"),
        ("", "skip,tsep,tau,value"),
    ],
)
def test_long_tables_of_three_point_functions(tmp_path, header, columns):
    rows = [
        (s, T, tau, v[s, tau]) for s in range(12) for T, v in THREE.items() for tau in range(T + 1)
    ]
    np.savetxt(tmp_path / "a.txt", rows, ["%d", "%d", "%d", "%.17g"], header=header, comments="")
    assert_three_point(read(tmp_path / "a.txt", columns=columns))


def test_a_distance_beside_time_is_no_three_point_function(tmp_path):
    rows = [(s, r, t, VALUES[s, r, t]) for s, r, t in np.ndindex(VALUES.shape)]
    np.savetxt(tmp_path / "a.txt", rows, header="cfg separation t value")
    assert read(tmp_path / "a.txt").dims == ("sample", "time", "separation")


def test_separations_must_have_labels(tmp_path):
    np.save(tmp_path / "a.npy", VALUES)
    with pytest.warns(UserWarning, match="what its separations are"):
        read(tmp_path / "a.npy", dims="sample,separation,insertion")


def test_real_three_point_functions_agree_between_formats(data_dir):
    found = read(data_dir / "etas-Ds.h5", variable=["3ptT{separation}", "etas"], period=64)
    stored = read(data_dir / "three-point" / "etas-Ds.nc", variable=["three_point", "initial"])
    xr.testing.assert_equal(found["3ptT"], stored.three_point)
    xr.testing.assert_equal(found.etas, stored.initial)

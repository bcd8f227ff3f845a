"""Numbers that need a shape, resampled means, and times that are not whole."""

import numpy as np
import pytest
import xarray as xr

import xcorr
from xcorr.io import read, variables

pytestmark = pytest.mark.filterwarnings("error")

RNG = np.random.default_rng(6)
BINS = np.cosh(0.4 * (np.arange(16) - 8)) * RNG.normal(1, 0.02, (20, 16))
OVERLAPS = np.array([[1, 0.4], [0.5, -0.7], [2, 0.3]])
# (sample, time, sink, source)
MATRIX = np.einsum("in,jn,tn->tij", OVERLAPS, OVERLAPS, np.exp(-np.outer(range(5), [1.0, 1.6])))
MATRIX = MATRIX + RNG.normal(0, 0.01, (30, 5, 3, 3))
TIMES = np.round(0.04 * np.arange(16), 2)


@pytest.fixture
def save(tmp_path):
    def write(rows):
        lines = (" ".join(map(str, row)) if np.ndim(row) else str(row) for row in rows)
        (tmp_path / "a.dat").write_text("\n".join(lines) + "\n")
        return tmp_path / "a.dat"

    return write


def numbered(bins, first=0):
    return [item for number, row in enumerate(bins, first) for item in (number, *row)]


@pytest.mark.parametrize("dims", [None, "sample,time=16"])
@pytest.mark.parametrize(("head", "first"), [([20], 0), ([20], 1), ([], 0), ([], 1)])
def test_numbered_bins_in_one_column(save, head, first, dims):
    normalised = BINS / BINS[:, :1]
    found = read(save([*head, *numbered(normalised, first)]), dims=dims)
    np.testing.assert_array_equal(found, normalised)
    assert found["sample"].values.tolist() == list(range(first, first + 20))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([21, *numbered(BINS)], "line 1: promises 21 bins, but 20 follow"),
        ([20, *numbered(BINS)[:-1]], "line 340: .* does not have 16 values"),
        ([20, *numbered(BINS)[:90], *numbered(BINS)[91:]], "line 104: .* does not have 16 values"),
    ],
)
def test_damaged_bins_are_named(save, rows, message):
    with pytest.raises(ValueError, match=message):
        read(save(rows))


@pytest.mark.parametrize("head", [[], [20]])
def test_bare_bins_need_their_shape(save, head):
    path = save([*head, *BINS.ravel()])
    with pytest.warns(UserWarning, match="start over after every 16; .*'sample,time=16'"):
        read(path)
    for dims in ("sample,time=16", {"sample": 20, "time": 16}, "sample=20,time"):
        np.testing.assert_array_equal(read(path, dims=dims), BINS)
    with pytest.raises(ValueError, match=r"numbers, which do not fill dims='sample,time=17'"):
        read(path, dims="sample,time=17")


def test_a_shape_that_the_numbers_contradict_warns(save):
    with pytest.warns(
        UserWarning, match="each sample 8 numbers, but they start over after every 16"
    ):
        read(save(BINS.ravel()), dims="sample,time=8")


@pytest.mark.parametrize(
    ("rows", "dims"),
    [
        (["20 16", *BINS], None),
        (["20 16", *((s, t, BINS[s, t]) for s, t in np.ndindex(20, 16))], None),
        (["20 16", *BINS.ravel()], "sample,time=16"),
        ([row[t : t + 6] for row in BINS for t in (0, 6, 12)], "sample,time=16"),
        ([item for n, row in enumerate(BINS) for item in (10 * n + 50, row)], "sample,time=16"),
    ],
    ids=["counted rows", "counted cells", "counted column", "wrapped", "numbered rows"],
)
def test_other_layouts_of_bins(save, rows, dims):
    np.testing.assert_array_equal(read(save(rows), dims=dims), BINS)


@pytest.mark.parametrize("chunks", [None, {"sample": 5}])
@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_64BIT"])
def test_only_complex_numbers_are_read_as_complex(tmp_path, form, chunks):
    pairs = xr.DataArray(np.stack([BINS, -2 * BINS], -1), dims=("sample", "time", "r"))
    pairs.to_netcdf(tmp_path / "a.nc", format=form)
    np.testing.assert_array_equal(read(tmp_path / "a.nc", chunks=chunks), pairs)
    (pairs[..., 0] * (1 - 2j)).to_netcdf(
        tmp_path / "b.nc", format=form, engine="netcdf4", auto_complex=True
    )
    np.testing.assert_array_equal(read(tmp_path / "b.nc", chunks=chunks), BINS * (1 - 2j))


def test_a_long_column_is_suspicious_but_an_oscillation_is_not(save):
    with pytest.warns(UserWarning, match="one exact correlator of 3000 times"):
        read(save(RNG.normal(1, 0.1, 3000)))
    times = np.arange(96)
    assert read(save(np.cosh(0.01 * (times - 48)) * (1 + 0.3 * (-1) ** times))).size == 96


@pytest.mark.parametrize("width", [1, 3, 9])
def test_a_matrix_in_one_file_for_each_time(tmp_path, width):
    for time in range(5):
        np.savetxt(tmp_path / f"C_t{time + 1}.dat", MATRIX[:, time].reshape(-1, width))
    with pytest.warns(UserWarning) as caught:  # noqa: PT030
        read(tmp_path / "C_t*.dat")
    assert "as if each were a time; if so, read 'C_t{time}.dat'" in str(caught[0].message)
    found = read(tmp_path / "C_t{time}.dat", dims="sample,sink=3,source=3")
    assert found.dims == ("sample", "time", "sink", "source")
    assert found.time.values.tolist() == [1, 2, 3, 4, 5]
    np.testing.assert_array_equal(found, MATRIX)


def test_a_labelled_matrix_in_one_file_for_each_time(tmp_path):
    for time in range(5):
        rows = [(*at, MATRIX[:, time][at]) for at in np.ndindex(30, 3, 3)]
        np.savetxt(tmp_path / f"C{time}.dat", rows)
    found = read(tmp_path / "C{time}.dat", columns="sample,sink,source,value")
    np.testing.assert_array_equal(found, MATRIX)


def test_matrices_below_each_other_are_suspicious(save):
    with pytest.warns(UserWarning, match="symmetric matrix; .*'sample,sink=3,source=3'"):
        read(save(MATRIX[:, 0].reshape(-1, 3)))


def test_a_column_of_bins_for_each_time(tmp_path):
    for time, column in zip(TIMES, BINS.T, strict=True):
        np.savetxt(tmp_path / f"G_{time:g}.dat", column)
    found = read(tmp_path / "G_{time}.dat")
    np.testing.assert_array_equal(found, BINS)
    np.testing.assert_array_equal(found.time, TIMES)


@pytest.mark.parametrize("header", ["20 16 12 2 3", "20 16"])
def test_the_header_of_lsdensities(save, header):
    rows = [pair for row in BINS for pair in enumerate(row)]
    np.testing.assert_array_equal(read(save([header, *rows]), period=16), BINS)
    with pytest.raises(ValueError, match="line 1: the header promises 20 configurations"):
        read(save([header, *rows[:-16]]))


def test_a_file_of_lsdensities(data_dir):
    path = data_dir / "native" / "lsdensities-meson.txt"
    assert variables(path)[0] == "lsdensities text"
    np.testing.assert_array_equal(read(path), np.loadtxt(path, skiprows=1)[:, 1].reshape(233, 64))


@pytest.mark.parametrize("form", [repr, float.hex])
def test_r_writes_text_in_decimal_or_hexadecimal(save, form):
    values = BINS[:3, :4] * [1, -1, 1e-300, 0]
    start = ["A", 3, 262914, 197888, 5, "UTF-8", 526, 12]
    dims = [1026, 1, 262153, 3, "dim", 13, 2, 3, 4, 254]
    path = save([*start, *map(form, values.ravel("F").tolist()), *dims])
    np.testing.assert_array_equal(read(path, dims="sample,time"), values)


def test_jackknife_means_give_the_error_of_their_samples(save):
    means = (BINS.sum(axis=0) - BINS) / 19
    found = read(save(means), kind="jackknife", period=16)
    expected = xcorr.correlator(BINS, period=16).spectral.jackknife()
    assert found.dims == ("replica", "time")
    errors = (da.spectral.effective_mass("log").error for da in (found, expected))
    np.testing.assert_allclose(*errors)


def test_a_kind_that_does_not_fit_is_refused(save, tmp_path):
    with pytest.raises(ValueError, match="kind='jack' is not valid"):
        read(save(BINS), kind="jack")
    with pytest.raises(ValueError, match="no bootstrap means"):
        read(save(BINS[0]), kind="bootstrap")
    read(save(BINS), kind="bootstrap").to_netcdf(tmp_path / "a.nc")
    with pytest.raises(ValueError, match="holds bootstrap replicas, not jackknife ones"):
        read(tmp_path / "a.nc", kind="jackknife")


CELLS = list(np.ndindex(BINS.shape))
LAYOUTS = {
    "blocks": [(TIMES[t], BINS[s, t]) for s, t in CELLS],
    "long": [(s + 1, TIMES[t], BINS[s, t]) for s, t in np.array(CELLS).tolist()],
    "long with header": ["tau value cfg", *((TIMES[t], BINS[s, t], s) for s, t in CELLS)],
    "header of times": [TIMES, *BINS],
    "times with exponents": [[f"{t:E}" for t in TIMES], *BINS],
    "commented times": ["# " + " ".join(map(str, TIMES)), *BINS],
    "named times": [[f"G({t})" for t in TIMES], *BINS],
    "times beside configurations": [["cfg", *TIMES], *([n, *row] for n, row in enumerate(BINS))],
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_float_times_in_tables(save, layout):
    found = read(save(LAYOUTS[layout]), period=0.64)
    np.testing.assert_array_equal(found, BINS)
    np.testing.assert_array_equal(found.time, TIMES)
    assert found.period == 0.64


def test_three_float_times_are_told_by_their_return(save):
    found = read(save([(TIMES[t], BINS[s, t]) for s, t in CELLS if t < 3]))
    np.testing.assert_array_equal(found, BINS[:, :3])


def test_a_column_of_float_times_before_samples(save):
    path = save(np.column_stack([TIMES, BINS.T]))
    with pytest.raises(ValueError, match="columns='time,values'"):
        read(path)
    found = read(path, columns="time,values", first_time=0.08)
    np.testing.assert_array_equal(found, BINS)
    np.testing.assert_allclose(found.time, TIMES + 0.08)


@pytest.mark.parametrize("form", ["{:.4f}", "{:g}", "{:e}"])
def test_times_may_be_rounded_in_print(save, form):
    found = read(save([(form.format(t / 30), value) for t, value in enumerate(BINS[0])]))
    np.testing.assert_allclose(found.time, np.arange(16) / 30, atol=5e-4)
    np.testing.assert_array_equal(found, BINS[0])


def test_float_times_of_single_precision_with_a_gap_and_units(tmp_path):
    kept = np.arange(16) != 5
    times = ("tau", TIMES[kept].astype("f4"), {"units": "fm"})
    xr.DataArray(BINS[:, kept], {"tau": times}, ("sample", "tau")).to_netcdf(tmp_path / "a.nc")
    found = read(tmp_path / "a.nc")
    np.testing.assert_allclose(found.time, TIMES, rtol=1e-12)
    np.testing.assert_array_equal(found, np.where(kept, BINS, np.nan))
    assert found.time.units == "fm"


@pytest.mark.parametrize("times", [[0, 0.1, 0.25, 0.3, 0.4], [0, 0.1, 0.2, 0.4, 0.8, 1.6, 3.2]])
def test_uneven_times_are_refused(save, times):
    path = save(zip(times, BINS[0], strict=False))
    with pytest.raises(ValueError, match="not evenly spaced"):
        read(path)
    with pytest.raises(ValueError, match=r"a\.dat: time is not evenly spaced: it has a gap"):
        read(path, columns="time,value")


def test_a_header_of_uneven_times_is_no_sample(save):
    with pytest.raises(ValueError, match="not evenly spaced"):
        read(save([TIMES**2, *BINS]))


def test_quantum_monte_carlo_times(data_dir):
    path = data_dir / "real" / "hubbard.nc"
    xr.testing.assert_equal(read(path, period=4), xr.load_dataarray(path))

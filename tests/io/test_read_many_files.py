"""Globs and lists of files, and the checks of the arguments."""

import numpy as np
import pytest

from xcorr.io import read

pytestmark = pytest.mark.filterwarnings("error")

RNG = np.random.default_rng(3)
CONFIGS = [1, 2, 10, 100]
VALUES = np.exp(-0.5 * np.arange(6)) * RNG.normal(2, 0.1, (4, 6))
# One file has an imaginary part of one sign, which only the other files tell from an error.
COMPLEX = VALUES + 1j * np.vstack([np.full(6, 0.01), RNG.normal(0, 0.01, (3, 6))])
TIMES = np.arange(6)

CONTENTS = {
    "column": lambda number, row: row,
    "row": lambda number, row: [row],
    "numbered row": lambda number, row: [[number, *row]],
    "t value": lambda number, row: np.column_stack([TIMES, row]),
    "config t value": lambda number, row: np.column_stack([np.full(6, number), TIMES, row]),
}


def write_all(folder, content, values=VALUES):
    for number, row in zip(CONFIGS, values, strict=True):
        np.savetxt(folder / f"pion_L24.{number}.dat", content(number, row))
    return folder / "pion_L24.*.dat"


@pytest.mark.parametrize("content", CONTENTS)
def test_one_file_a_configuration_in_natural_order(tmp_path, content):
    pattern = write_all(tmp_path, CONTENTS[content])
    for path in (pattern, sorted(tmp_path.iterdir())):
        found = read(path)
        assert found["sample"].values.tolist() == CONFIGS
        assert "chain" not in found.coords
        np.testing.assert_array_equal(found, VALUES)


def test_complex_files(tmp_path):
    pattern = write_all(tmp_path, lambda _, z: np.column_stack([TIMES, z.real, z.imag]), COMPLEX)
    np.testing.assert_array_equal(read(pattern), COMPLEX)


def test_a_matrix_from_one_archive_a_configuration(tmp_path):
    for number, row in zip(CONFIGS, VALUES, strict=True):
        (tmp_path / f"cfg{number}").mkdir()
        np.savez(tmp_path / f"cfg{number}" / "2pt.npz", C00=row, C01=2 * row, C11=3 * row)
    found = read(tmp_path / "*" / "2pt.npz", variable="C{sink}{source}", period=6)
    assert found["sample"].values.tolist() == CONFIGS
    np.testing.assert_array_equal(found, VALUES[..., None, None] * [[1, 2], [2, 3]])


def test_files_with_many_samples_are_chains(tmp_path):
    np.savetxt(tmp_path / "a.txt", VALUES)
    np.savetxt(tmp_path / "b.txt", VALUES[:3])
    found = read(tmp_path / "*.txt")
    assert found.chain.values.tolist() == ["a.txt"] * 4 + ["b.txt"] * 3
    np.testing.assert_array_equal(found, np.vstack([VALUES, VALUES[:3]]))


def test_doubtful_sets_of_files_warn(tmp_path):
    pattern = write_all(tmp_path, lambda _, row: [row, row])
    with pytest.warns(UserWarning, match="sources of one configuration"):
        read(pattern)
    write_all(tmp_path, CONTENTS["row"])
    for number in CONFIGS:
        np.savetxt(tmp_path / f"kaon_L24.{number}.dat", VALUES[:1])
    with pytest.warns(UserWarning, match="narrow the glob"):
        read(tmp_path / "*.dat")


@pytest.mark.parametrize(
    ("times", "message"), [(TIMES[:4], "4 entries along time"), (TIMES + 1, "time labels")]
)
def test_the_file_that_differs_is_named(tmp_path, times, message):
    pattern = write_all(tmp_path, CONTENTS["t value"])
    np.savetxt(tmp_path / "pion_L24.10.dat", np.column_stack([times, VALUES[0, : len(times)]]))
    with pytest.raises(ValueError, match=rf"pion_L24\.10\.dat has {message}"):
        read(pattern)


def test_bad_paths(tmp_path):
    for name in ("none.txt", "*.txt"):
        with pytest.raises(FileNotFoundError, match=r"\.txt: no"):
            read(tmp_path / name)
    file = tmp_path / "run[1].txt"
    np.savetxt(file, VALUES)
    np.testing.assert_array_equal(read(file), VALUES)
    for path, message in ((tmp_path, "is a folder"), ([], "empty"), ([file, file], "twice")):
        with pytest.raises(ValueError, match=message):
            read(path)


@pytest.mark.parametrize(
    "option",
    [
        {"period": 4.5},
        {"period": 0},
        {"first_time": "1"},
        {"variable": []},
        {"columns": "time,value"},
        {"columns": "smaple,values"},
        {"dims": "sample,time,extra"},
        {"dims": {"x": "time"}},
        {"chunks": {"config": 2}},
    ],
    ids=str,
)
def test_a_bad_option_is_named(tmp_path, option):
    np.savetxt(tmp_path / "a.txt", VALUES)
    with pytest.raises(ValueError, match=f"{next(iter(option))}="):
        read(tmp_path / "a.txt", **option)

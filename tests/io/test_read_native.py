"""The text formats of Chroma, MILC and tmLQCD."""

import numpy as np
import pytest

from xcorr.io import read, variables

pytestmark = pytest.mark.filterwarnings("error")

RNG = np.random.default_rng(3)
VALUES = np.round(np.exp(-0.5 * np.arange(6)) * RNG.normal(2, 0.1, (4, 6)), 6)
COMPLEX = VALUES + 1j * np.round(RNG.uniform(0.01, 0.02, (4, 6)), 6)
KEY = "POINT_KAON_5_r_r_d_d_m0.005_m0.005_p000"


def block(values):
    parts = [values.real, values.imag][: 1 + np.iscomplexobj(values)]
    rows = enumerate(zip(*parts, strict=True))
    return "".join(f"{t} " + " ".join(f"{part:e}" for part in row) + "\n" for t, row in rows)


def chroma(values):
    header = f"{len(values)} {values.shape[1]} {int(np.iscomplexobj(values))} 24 1\n"
    return header + "".join(map(block, values))


def milc(values, kind="momentum: p000"):
    job = "---\nJobID: 1\nlattice_size: 4,4,4,6\n...\n"
    return "".join(f"{job}---\n{kind}\ncorrelator_key: C_1\n...\n{block(row)}" for row in values)


def without_line(text, index):
    lines = text.splitlines(keepends=True)
    del lines[index]
    return "".join(lines)


@pytest.fixture
def save(tmp_path):
    def write(text):
        (tmp_path / "a.dat").write_text(text)
        return tmp_path / "a.dat"

    return write


@pytest.mark.parametrize("values", [VALUES, COMPLEX], ids=["real", "complex"])
def test_chroma(save, values):
    found = read(save(chroma(values)))
    assert found.dims == ("sample", "time")
    np.testing.assert_array_equal(found, values)
    assert "period" not in found.coords


def test_milc_repeats_are_samples_and_baryons_have_no_period(save):
    found = read(save(milc(COMPLEX)))
    np.testing.assert_array_equal(found, COMPLEX)
    assert (found.name, found.period) == ("C_1", 6)
    assert "period" not in read(save(milc(COMPLEX, "baryon_type: nucleon"))).coords


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (chroma(VALUES).replace("4 6", "5 6", 1), "line 1: .* promises 5 configurations"),
        (without_line(chroma(VALUES), 9), "line 10: should start with '2'"),
        (without_line(chroma(VALUES), -1), "line 24: .* cut short"),
        (chroma(VALUES)[:-5], "line 25: .* cut short"),
        (chroma(VALUES).replace("0 24", "1 24"), "line 2: .* not of the form 't re im'"),
        (without_line(milc(COMPLEX), -1), "line 47: .* 5 rows instead of 6"),
        (milc(COMPLEX) + "---\nJobID: 2\n", "line 57: the header .* cut short"),
    ],
    ids=range(7),
)
def test_damage_is_named(save, text, message):
    with pytest.raises(ValueError, match=message):
        read(save(text))


def test_a_file_that_milc_wrote(data_dir, save):
    path = data_dir / "native" / "milc.corrfile"
    lines = path.read_text().splitlines()
    keys = [line.split()[1] for line in lines if line.startswith("correlator_key")]
    assert variables(path) == ("MILC correlator file", keys)
    rows = np.loadtxt([line for line in lines if line[:1].isdigit()]).reshape(12, 8, 3)
    for key, expected in zip(keys, rows, strict=True):
        found = read(path, variable=key)
        np.testing.assert_array_equal(found, expected[:, 1] + 1j * expected[:, 2])
        assert found.period == 8
    assert read(save(2 * path.read_text()), variable=KEY).sizes["sample"] == 2


def test_files_that_tmlqcd_wrote(data_dir, save):
    paths = sorted((data_dir / "native").glob("onlinemeas.*"))
    rows = np.array([np.loadtxt(path) for path in paths]).reshape(3, 3, 25, 5)
    found = read(paths, variable=["PP", "PA", "PV"])
    assert found.period == 48
    assert found["sample"].values.tolist() == [0, 2, 4]
    for index, array in enumerate(found.values()):
        np.testing.assert_array_equal(array[:, :25], rows[:, index, :, 3])
        np.testing.assert_array_equal(
            array.sel(time=48 - np.arange(1, 24)), rows[:, index, 1:24, 4]
        )

    joined = "".join(path.read_text() for path in paths)
    np.testing.assert_array_equal(read(save(joined), variable="PP"), found.PP)
    with pytest.raises(ValueError, match=r"line 224: .* cut short"):
        read(save(without_line(joined, -1)), variable="PP")

"""Tables with label columns of the writer's own, and with reweighting factors."""

from itertools import product

import numpy as np
import pytest

from xcorr.io import read, variables

pytestmark = pytest.mark.filterwarnings("error")

RNG = np.random.default_rng(4)
MOMENTA = [(0, 0, 0), (0, 0, 1), (0, 1, -1), (0, 1, 1)]
VALUES = np.exp(-0.5 * np.arange(6)) * (RNG.normal(2, 0.1, (3, 4, 6)) + 0.1j)


@pytest.fixture
def save(tmp_path):
    def write(header, rows, name="a.dat"):
        lines = [header, *(" ".join(map(str, row)) for row in rows)]
        (tmp_path / name).write_text("\n".join(lines) + "\n")
        return tmp_path / name

    return write


def momentum_rows(cells):
    return [[*MOMENTA[p], t, VALUES[s, p, t].real, VALUES[s, p, t].imag] for s, p, t in cells]


CELLS = list(product(range(3), range(4), range(6)))


def check(found):
    assert found.dims == ("sample", "time", "px", "py", "pz")
    assert found.pz.dtype == np.int64
    for index, (px, py, pz) in enumerate(MOMENTA):
        np.testing.assert_array_equal(found.sel(px=px, py=py, pz=pz), VALUES[:, index])
    assert found.sel(py=1, pz=0).isnull().all()


@pytest.mark.parametrize("by_momentum", [False, True])
@pytest.mark.parametrize("header", ["px py pz t re im", "# px py pz t re im", ""])
def test_labels_become_dimensions(save, header, by_momentum):
    cells = sorted(CELLS, key=lambda cell: cell[1]) if by_momentum else CELLS
    path = save(header, momentum_rows(cells))
    if not header:
        with pytest.raises(ValueError, match="columns='px,py,pz,time,re,im'"):
            read(path)
    check(read(path, columns=None if header else "px,py,pz,time,re,im"))


def test_labels_beside_configurations_and_in_many_files(save, tmp_path):
    rows = [[c[0], 0.5 + c[0], *row] for c, row in zip(CELLS, momentum_rows(CELLS), strict=True)]
    check(read(save("cfg plaquette px py pz t re im", rows)))
    with pytest.raises(ValueError, match=r"line 72: .* 23 rows instead of 24"):
        read(save("cfg plaquette px py pz t re im", rows[:-1]))
    for s in range(3):
        save("px py pz t re im", momentum_rows(CELLS[24 * s : 24 * s + 24]), f"{s}.txt")
    check(read(tmp_path / "*.txt"))


def test_labels_before_a_row_of_times(save):
    rows = [[s, *MOMENTA[p], *VALUES[s, p].real] for s in range(3) for p in range(4)]
    named = read(save("cfg px py pz t0 t1 t2 t3 t4 t5", rows))
    stated = read(save("", rows), columns="sample,px,py,pz,values")
    for found in (named, stated):
        np.testing.assert_array_equal(found.sel(px=0, py=1, pz=-1), VALUES[:, 2].real)


def test_masses_and_words_are_labels_and_errors_are_not(save):
    masses, gammas = [0.01, 0.01, 0.02, 0.02], ["g5", "g0g5"] * 2
    rows = [[masses[p], gammas[p], t, VALUES[s, p, t].real, 0.1 / (t + 1)] for s, p, t in CELLS]
    found = read(save("mass gamma t value error", rows))
    assert found.dims == ("sample", "time", "mass", "gamma")
    np.testing.assert_array_equal(found.sel(mass=0.02, gamma="g5"), VALUES[:, 2].real)


def test_a_lone_label_may_be_the_configuration(save):
    path = save("gauge t value", [[s, t, VALUES[s, 0, t].real] for s, p, t in CELLS if p == 0])
    with pytest.raises(ValueError, match="'sample,time,value' or columns='gauge,time,value'"):
        read(path)
    assert read(path, columns="gauge,time,value").dims == ("time", "gauge")


def test_whole_tags_stay_whole(save):
    path = save("", [[p, t, VALUES[s, p, t].real] for s, p, t in CELLS])
    found = read(path, columns="tag,time,value", variable="2")
    np.testing.assert_array_equal(found, VALUES[:, 2].real)


def test_a_column_of_reweighting_factors(save, tmp_path):
    weights = [0.9, 1.2, 1.05]
    rows = [[s, weights[s], t, VALUES[s, 0, t].real] for s, p, t in CELLS if p == 0]
    path = save("cfg reweighting t pion", rows)
    assert variables(path)[1] == ["pion"]
    assert read(path).reweighting.values.tolist() == weights
    for s in range(3):
        save("reweighting t pion", [row[1:] for row in rows if row[0] == s], f"{s}.txt")
    assert read(tmp_path / "*.txt").reweighting.values.tolist() == weights
    rows[4][1] = 1.0
    with pytest.raises(ValueError, match=r"line 6: column 2 .* reweighting factor"):
        read(save("cfg reweighting t pion", rows))

"""`xcorr.correlator` takes the objects of pyerrors and gvar."""

import h5py
import numpy as np
import pytest
import xarray as xr

import xcorr

pe = pytest.importorskip("pyerrors")
gvar = pytest.importorskip("gvar")

VALUES = np.exp(-0.5 * np.arange(6)) * np.random.default_rng(2).normal(2, 0.1, (12, 6))
NUMBERS = [range(10, 24, 2), [1, 2, 4, 5, 9]]
SERIES = [pe.Obs([c[:7], c[7:]], ["A|r0", "A|r1"], idl=NUMBERS) for c in VALUES.T]


@pytest.mark.parametrize("wrap", [pe.Corr, list, np.array])
def test_a_series_brings_its_configurations_and_chains(wrap):
    found = xcorr.correlator(wrap(SERIES), period=16, time=range(1, 7), name="pion")
    np.testing.assert_allclose(found, VALUES, rtol=1e-14)
    assert found["sample"].values.tolist() == [*NUMBERS[0], *NUMBERS[1]]
    assert found.chain.values.tolist() == ["A|r0"] * 7 + ["A|r1"] * 5
    assert (found.name, found.period, found.time[0]) == ("pion", 16, 1)


def test_a_derived_matrix_with_gaps_is_as_from_its_file(tmp_path):
    pion = pe.Corr(SERIES, padding=[1, 0])
    matrix = pe.Corr(np.array([[pion, 2 * pion], [3 * pion, pion * pion]]))
    pe.input.json.dump_to_json(matrix, str(tmp_path / "a"))
    xr.testing.assert_allclose(xcorr.correlator(matrix), xcorr.read(tmp_path / "a.json.gz"))


def test_hadrons_output_through_pyerrors(tmp_path):
    values = VALUES + 0.1j * VALUES[::-1]
    for number, row in enumerate(values):
        with h5py.File(tmp_path / f"pion.{4 * number}.h5", "w") as file:
            file["meson/meson_0/corr"] = row
    corr = pe.input.hadrons.read_hd5(str(tmp_path / "pion"), "A", "meson", 0, part="complex")
    np.testing.assert_allclose(xcorr.correlator(corr), values, rtol=1e-13)


def test_what_has_no_single_series_of_samples():
    other = pe.Obs([VALUES[:, 0]], ["B"])
    with pytest.raises(ValueError, match=r"2 ensembles \(A, B\)"):
        xcorr.correlator(pe.Corr(SERIES) * other)
    with pytest.warns(UserWarning, match="external covariances"):
        xcorr.correlator(pe.Corr(SERIES) * pe.cov_Obs(1.0, 0.01, "Z"))
    with pytest.raises(ValueError, match="one Corr"):
        xcorr.correlator([pe.Corr(SERIES)] * 2)
    averages = gvar.dataset.avg_data({"pion": VALUES})
    for given in (averages, averages["pion"]):
        with pytest.raises(ValueError, match="no longer have samples"):
            xcorr.correlator(given)


def test_a_gvar_dataset():
    dataset = gvar.dataset.Dataset()
    for row in VALUES:
        dataset.append({"pion": row, 0.01: row[:4] ** 2, "loop": row[0]})
    found = xcorr.correlator(dataset, period=16)
    np.testing.assert_array_equal(found.pion, VALUES)
    np.testing.assert_array_equal(found["0.01"].dropna("time"), VALUES[:, :4] ** 2)
    assert (found.loop.dims, found.period) == (("sample",), 16)

    dataset.append(pion=VALUES[0])
    with pytest.raises(ValueError, match="one at a time with name="):
        xcorr.correlator(dataset)
    assert xcorr.correlator(dataset, name="pion").shape == (13, 6)


def test_a_dictionary_of_pyerrors_objects():
    found = xcorr.correlator({"pion": pe.Corr(SERIES), "loop": SERIES[0]})
    np.testing.assert_allclose(found.loop, VALUES[:, 0], rtol=1e-14)
    np.testing.assert_allclose(found.pion, VALUES, rtol=1e-14)

"""`xcorr matrix-element`."""

import shlex
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import xcorr
from xcorr.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::xcorr.AnalysisWarning")

QUICK = "--terms 2 --skip 2 --start 2 --replicas 20 --block 1"


@pytest.fixture(scope="module")
def mock():
    return xcorr.synthetic.transition(samples=100)


@pytest.fixture(scope="module")
def expected(mock):
    options = {"terms": 2, "skip": 2, "start": 2, "replicas": 20, "block": 1}
    return mock.three_point.spectral.matrix_element(mock.initial, **options)


@pytest.fixture(autouse=True)
def files(mock, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    mock[["three_point", "initial"]].to_netcdf("all.nc")
    np.savetxt("two.txt", mock.initial)
    three = mock.three_point.transpose("sample", "separation", "insertion")
    by_name = {f"T{T}": three.sel(separation=T)[:, : T + 1] for T in three.separation.values}
    np.savez("named.npz", nucleon=mock.initial, **by_name)
    rows = three.reset_coords(drop=True).to_series().dropna()
    rows.rename_axis(["cfg", "tsep", "tau"]).rename("value").to_csv("long.csv")


def run(line):
    return main(["matrix-element", *shlex.split(line)])


@pytest.mark.parametrize(
    "inputs",
    [
        "all.nc",
        "named.npz --variable 'T{separation}' --initial nucleon",
        "long.csv --initial-file two.txt",
    ],
)
def test_each_layout_gives_the_librarys_answer(inputs, expected, capsys):
    assert run(f"{inputs} {QUICK} -o out.nc") == 0
    assert expected.text.item() in capsys.readouterr().out
    xr.testing.assert_allclose(xr.load_dataset("out.nc").value.variable, expected.value.variable)


def test_pictures_and_words(capsys):
    assert run(f"all.nc {QUICK} --plot ratio.png --report report.pdf") == 0
    assert "Summation" in capsys.readouterr().out
    assert Path("ratio.png").read_bytes().startswith(b"\x89PNG")
    assert Path("report.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("named.npz --variable 'T{separation}'", "name it with --initial among nucleon"),
        ("named.npz --variable nucleon", "needs separation and insertion"),
        ("long.csv --initial-file two.txt -o two.txt", "is the input"),
    ],
)
def test_mistakes_are_explained(line, message, capsys):
    assert run(line) == 1
    assert message in capsys.readouterr().err

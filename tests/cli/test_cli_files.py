"""Files of other programs, float times and tables of results on the command line."""

import csv
import shlex
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xcorr
from xcorr.cli import main

BINS = np.cosh(0.4 * (np.arange(16) - 8)) * np.random.default_rng(0).normal(1, 0.01, (40, 16))
MASS = "--replicas 30 --fit 1 5 --no-correlated"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(capsys):
    def succeed(line):
        status, (out, err) = main(shlex.split(line)), capsys.readouterr()
        assert status == 0, err
        return out + err

    return succeed


def lines(name, rows):
    Path(name).write_text("".join(f"{row}\n" for row in rows))


def hadrons():
    for number, row in enumerate(BINS):
        stem = f"pp_dt_{8 * (number % 2)}"
        with h5py.File(f"{stem}.{number // 2}.h5", "w") as file:
            file[f"{stem}/correlator"] = row
    return "'pp_dt_*.h5' --average source_time"


def lsdensities():
    lines("a.txt", ["40 16 12 2 3", *(f"{t} {c}" for row in BINS for t, c in enumerate(row))])
    return "a.txt"


def numbered_bins():
    lines("a.txt", [40, *(item for n, row in enumerate(BINS) for item in (n, *row))])
    return "a.txt"


def bare_bins():
    lines("a.txt", BINS.ravel())
    return "a.txt --dims sample,time=16"


def matrix_by_time():
    for time, column in enumerate(BINS.T):
        np.savetxt(f"C{time}.txt", np.multiply.outer(column, [[2, 1], [1, 3]]).reshape(-1, 2))
    return "'C{time}.txt' --dims sample,sink=2,source=2"


def hexadecimal_r():
    start, dims = "A 3 262914 197888 5 UTF-8 526 640", "1026 1 262153 3 dim 13 2 40 16 254"
    lines("a.rds", [*start.split(), *map(float.hex, BINS.ravel("F").tolist()), *dims.split()])
    return "a.rds"


def jackknife_means():
    np.savetxt("a.txt", (BINS.sum(axis=0) - BINS) / 39)
    return "a.txt --kind jackknife --kind cosh"


@pytest.mark.parametrize(
    "write",
    [
        hadrons,
        lsdensities,
        numbered_bins,
        bare_bins,
        matrix_by_time,
        hexadecimal_r,
        jackknife_means,
    ],
)
def test_each_format_gives_the_mass(run, write):
    run(f"effective-mass {write()} --period 16 {MASS} -o out.csv")
    found = pd.read_csv("out.csv")
    assert (abs(found.energy - 0.4) < 3 * found.error).all()
    assert found.error.between(2e-4, 1.2e-3).all()


def test_source_times_get_the_advice_to_average(run, capsys):
    hadrons()
    assert "average them first with --average source_time" in run("info 'pp_dt_*.h5'")
    assert "average them first" in run("effective-mass 'pp_dt_*.h5' --replicas 30")
    assert main(["fit", "pp_dt_*.h5", "--average", "hit"]) == 1
    assert "--average hit is not valid: choose among source_time" in capsys.readouterr().err


def test_info_describes_three_point_functions(run, data_dir):
    assert "write '3ptT{separation}'" in run(f"info {data_dir}/etas-Ds.h5")
    text = run(f"info {data_dir}/three-point/Ds-Ds.nc")
    assert "separation  2 (15, 18)" in text
    assert "a three-point function" in text


def test_flags_take_float_times(run):
    xcorr.correlator(BINS, time=0.25 * np.arange(16)).to_netcdf("a.nc")
    run("fit a.nc --period 4.0 --start 0.25 --stop 1.75 --terms 1 --replicas 30 -o out.nc")
    found = xr.load_dataset("out.nc")
    assert (found.t_start, found.t_stop) == (0.25, 1.75)
    assert abs(found.energy - 1.6) < 3 * found.error < 0.02
    text = run("effective-mass a.nc --first-time 0.5 --replicas 30 --fit 0.75 1.5 --no-correlated")
    assert "time = 0.75..1.5" in text


def test_a_table_has_a_row_for_each_channel_and_no_formula(run):
    labels = ["=1+1", "+x", "-x", "@x", " =x", "a;=1", "\N{GREEK SMALL LETTER PI}"]
    xcorr.correlator(BINS, period=16).expand_dims(channel=labels).to_netcdf("a.nc")
    for _ in range(2):  # an earlier table may be replaced
        run(f"effective-mass a.nc {MASS} -o out.csv")
    with open("out.csv", encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert [row["channel"] for row in rows] == [f"'{x}" for x in labels[:5]] + labels[5:]
    assert all(abs(float(row["energy"]) - 0.4) < 0.003 for row in rows)


def test_a_table_of_data_is_not_replaced(capsys):
    np.savetxt("a.txt", BINS)
    lines("b.csv", ["t,value,error", "0,1.5,0.1", "1,0.7,0.1"])
    assert main(["fit", "a.txt", "-o", "b.csv"]) == 1
    assert "holds data" in capsys.readouterr().err

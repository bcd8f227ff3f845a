"""Text tables: every layout and spelling gives the values that were written."""

import bz2
import gzip
import lzma

import numpy as np
import pandas as pd
import pytest

from xcorr.io import read, unpack, variables
from xcorr.io.text import bulk

pytestmark = pytest.mark.filterwarnings("error")

RNG = np.random.default_rng(0)
VALUES = np.round(np.exp(-0.7 * np.arange(6)) * RNG.normal(2, 0.1, (5, 6)), 6)
IMAGINARY = np.round(RNG.normal(0, 0.01, (5, 6)), 6)
CONFIGS = [100, 104, 108, 112, 116]
CELLS = [(s, t) for s in range(5) for t in range(6)]

LAYOUTS = {
    "wide": VALUES.tolist(),
    "numbered": [[CONFIGS[s], *VALUES[s]] for s in range(5)],
    "counted": [[s + 1, *VALUES[s]] for s in range(5)],
    "named": [[f"cfg_{CONFIGS[s]}", *VALUES[s]] for s in range(5)],
    "wide header": [["config", *(f"t{t}" for t in range(6))]]
    + [[CONFIGS[s], *VALUES[s]] for s in range(5)],
    "header of times": [list(range(6)), *VALUES.tolist()],
    "blocks": [[t, VALUES[s, t]] for s, t in CELLS],
    "long": [[CONFIGS[s], t, VALUES[s, t]] for s, t in CELLS],
    "long from zero": [[s, t, VALUES[s, t]] for s, t in CELLS],
    "long by time": [[s, t, VALUES[s, t]] for t in range(6) for s in range(5)],
    "time first": [[t, s, VALUES[s, t]] for t in range(6) for s in range(5)],
    "long header": [["Value", "T", "Config no."]] + [[VALUES[s, t], t, s] for s, t in CELLS],
    "tagged": [["1s0.ll", *row] for row in VALUES],
}


def text_of(rows, separator=" ", number="{:.6f}".format):
    def cell(value):
        return number(value) if isinstance(value, float) else str(value)

    quote = (lambda c: f'"{c}"' if " " in c.strip() else c) if separator == " " else str
    return "".join(separator.join(quote(cell(value)) for value in row) + "\n" for row in rows)


def comma(value):
    return f"{value:.6f}".replace(".", ",")


SPELLINGS = {
    "clean": lambda rows: text_of(rows).encode(),
    "commas": lambda rows: text_of(rows, ",").encode(),
    "comma and space": lambda rows: text_of(rows, ", ").encode(),
    "semicolons": lambda rows: text_of(rows, ";").replace("\n", ";\n").encode(),
    "tabs": lambda rows: text_of(rows, "\t").encode(),
    "decimal commas": lambda rows: text_of(rows, " ", comma).encode(),
    "German sheet": lambda rows: ("Größe\n" + text_of(rows, ";", comma)).encode("cp1252"),
    "quoted commas": lambda rows: text_of(rows, ",", lambda v: f'"{comma(v)}"').encode(),
    "Fortran": lambda rows: text_of(rows, number=lambda v: f"{v: .7E}".replace("E", "D")).encode(),
    "CRLF and mark": lambda rows: text_of(rows).replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16": lambda rows: text_of(rows, "\t").encode("utf-16"),
    "UTF-16 without mark": lambda rows: text_of(rows).encode("utf-16-be"),
    "title": lambda rows: ("Pion on ensemble B1, beta = 3.9\n\n" + text_of(rows)).encode(),
    "comments": lambda rows: ("# pion\n" + text_of(rows).replace("\n", " # ok\n\n")).encode(),
    "no final line end": lambda rows: text_of(rows).rstrip().encode(),
    "gzip": lambda rows: gzip.compress(text_of(rows).encode()),
    "bzip2": lambda rows: bz2.compress(text_of(rows).encode()),
    "xz": lambda rows: lzma.compress(text_of(rows).encode()),
}


@pytest.fixture
def save(tmp_path):
    def write(content):
        path = tmp_path / "data.txt"
        content = text_of(content) if isinstance(content, list) else content
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts_and_spellings(save, layout, spelling):
    found = read(save(SPELLINGS[spelling](LAYOUTS[layout])))
    assert found.dims == ("sample", "time")
    assert found.time.values.tolist() == list(range(6))
    np.testing.assert_array_equal(found, VALUES)


@pytest.mark.parametrize("layout", ["numbered", "wide header", "long"])
def test_configuration_numbers_label_the_samples(save, layout):
    assert read(save(LAYOUTS[layout]))["sample"].values.tolist() == CONFIGS


@pytest.mark.parametrize("layout", ["numbered", "counted", "blocks", "long", "header of times"])
def test_labels_that_savetxt_wrote_as_floats(tmp_path, layout):
    np.savetxt(tmp_path / "data.txt", LAYOUTS[layout])
    np.testing.assert_array_equal(read(tmp_path / "data.txt"), VALUES)


@pytest.mark.parametrize("index", [True, False])
def test_what_pandas_writes(tmp_path, index):
    pd.DataFrame(VALUES).to_csv(tmp_path / "wide.csv", index=index)
    long = pd.DataFrame(LAYOUTS["long"], columns=["cfg", "t", "pion"])
    long.to_csv(tmp_path / "long.csv", index=index)
    np.testing.assert_array_equal(read(tmp_path / "wide.csv"), VALUES)
    np.testing.assert_array_equal(read(tmp_path / "long.csv"), VALUES)


def test_what_r_writes(save):
    rows = [[f'"{n}"', *row] for n, row in enumerate(LAYOUTS["blocks"], 1)]
    np.testing.assert_array_equal(read(save([['"t"', '"ps"'], *rows])), VALUES)
    rows = [[f'"{n}"', *row] for n, row in enumerate(VALUES, 1)]
    found = read(save([[f'"V{n}"' for n in range(1, 7)], *rows]))
    np.testing.assert_array_equal(found, VALUES)
    assert found.time[0] == 0


@pytest.mark.parametrize("header", ["", "# t re im\n", "t Re(C) Im(C)\n"])
def test_complex_blocks(save, header):
    blocks = [text_of([[t, VALUES[s, t], IMAGINARY[s, t]] for t in range(6)]) for s in range(5)]
    found = read(save("".join(header + block for block in blocks)))
    np.testing.assert_array_equal(found, VALUES + 1j * IMAGINARY)


def test_a_doubtful_imaginary_part_warns(save):
    path = save([[t, VALUES[s, t], VALUES[s, t] / 2] for s, t in CELLS])
    with pytest.warns(UserWarning, match="never changes sign"):
        read(path)
    np.testing.assert_array_equal(read(path, columns="time,value,skip"), VALUES)


@pytest.mark.parametrize(
    "table",
    [
        np.rint(1000 * VALUES),
        np.rint(np.exp(-np.arange(6)) * RNG.normal(900, 30, (40, 6))),
        np.round(1e6 * VALUES[:, :4] + [0, 0, 0.5, 0.5], 1),
        np.round(VALUES / VALUES[:, :1], 6),
        VALUES * (np.arange(6) > 0),
        VALUES[:, :2],
        VALUES[:, :3],
        VALUES[:2],
    ],
    ids=["counts", "many counts", "large", "normalised", "zero", "2 times", "3 times", "2 rows"],
)
def test_values_are_not_taken_for_labels(save, table):
    np.testing.assert_allclose(read(save(text_of(table.tolist(), number="{:.8g}".format))), table)


def test_whole_values_beside_labels(save):
    counts = np.rint(1000 * VALUES).astype(int)
    for rows in (
        [[t, counts[s, t]] for s, t in CELLS],
        [[CONFIGS[s], t, counts[s, t]] for s, t in CELLS],
        [[s + 1, *counts[s]] for s in range(5)],
        [[CONFIGS[s], *counts[s]] for s in range(5)],
    ):
        np.testing.assert_array_equal(read(save(rows)), counts)


def test_one_series_is_exact_data(save):
    series = VALUES[0].tolist()
    for rows in ([series], [[value] for value in series], list(map(list, enumerate(series)))):
        found = read(save(rows))
        assert found.dims == ("time",)
        np.testing.assert_array_equal(found, series)


def test_a_column_in_blocks(save):
    path = save("\n".join(text_of([[value] for value in row]) for row in VALUES))
    np.testing.assert_array_equal(read(path), VALUES)


def test_time_labels_gaps_and_period(save):
    path = save([[t + 1, VALUES[s, t]] for s, t in CELLS if t != 2])
    found = read(path, period=12)
    assert found.time.values.tolist() == [1, 2, 3, 4, 5, 6]
    assert found.sel(time=3).isnull().all()
    assert found.period.item() == 12
    with pytest.warns(UserWarning, match="first_time=0"):
        read(path, period=6)
    assert read(path, period=6, first_time=0).time.values.tolist() == list(range(6))
    with pytest.raises(ValueError, match="6 times, more than the period of 4"):
        read(path, period=4)


def test_fortran_exponent_without_a_letter(save):
    assert read(save("0.5D-99 0.25-100\n0.6D-99 0.26-100\n")).values[1, 1] == 0.26e-100


def test_tagged_rows_agree_with_gvar(save):
    gvar = pytest.importorskip("gvar")
    rows = (f"pion {row.tolist()}\nplaquette 0.58\nkaon {row[:4].tolist()}\n" for row in VALUES)
    path = save("".join(rows))
    expected = gvar.dataset.Dataset(str(path))
    assert variables(path) == ("text with tagged rows", ["pion", "kaon"])
    both = read(path, variable=["pion", "kaon"])
    np.testing.assert_array_equal(both.pion, expected["pion"])
    np.testing.assert_array_equal(both.kaon.dropna("time"), expected["kaon"])


def test_named_columns_chains_and_matrices(save):
    rows = [["ab"[s > 2], s % 3, t, VALUES[s, t], 2 * VALUES[s, t]] for s, t in CELLS]
    found = read(save([["chain", "cfg", "t", "pion", "kaon"], *rows]), variable="kaon")
    np.testing.assert_allclose(found, 2 * VALUES)
    assert found.chain.values.tolist() == list("aaabb")

    weights = {("l", "l"): 1, ("l", "s"): 2, ("s", "l"): 3, ("s", "s"): 4}
    rows = [[s, *pair, t, w * VALUES[s, t]] for pair, w in weights.items() for s, t in CELLS]
    matrix = read(save(rows), columns="sample,sink,source,time,value")
    assert matrix.dims == ("sample", "time", "sink", "source")
    np.testing.assert_allclose(matrix.sel(sink="s", source="l"), 3 * VALUES)


@pytest.mark.parametrize(
    ("rows", "option", "expected"),
    [
        ([[t, *VALUES[:, t]] for t in range(6)], {"columns": "time,values"}, VALUES),
        (VALUES.T.tolist(), {"dims": "time,sample"}, VALUES),
        ([[t, VALUES[0, t], 0.01] for t in range(6)], {"columns": "time,value,skip"}, VALUES[0]),
        ([[VALUES[s, t], t, s] for s, t in CELLS], {"columns": "value,time,sample"}, VALUES),
        ([[s % 3, *VALUES[s]] for s in range(5)], {"columns": "skip,values"}, VALUES),
        ([[1, s, *VALUES[s]] for s in range(5)], {"columns": "chain,sample,values"}, VALUES),
    ],
)
def test_an_ambiguous_layout_names_the_option_that_settles_it(save, rows, option, expected):
    ((name, value),) = option.items()
    with pytest.raises(ValueError, match=f"{name}='{value}'"):
        read(save(rows))
    np.testing.assert_array_equal(read(save(rows), **option).transpose(..., "time"), expected)


WIDE, LONG = text_of(LAYOUTS["wide"]), text_of(LAYOUTS["long"])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (WIDE[:-20] + "\n", "line 5: has 4 columns where other rows have 6"),
        (WIDE[9:], "line 1: has 5 columns"),
        (WIDE[:-3], "line 5: .* cut short"),
        ("oops" + WIDE, "line 1: column 1 holds 'oops"),
        ("#DIV/0!" + WIDE[8:], "line 1: column 1 holds '#DIV/0!'"),
        (WIDE + "end of run\n", "line 6: 'end of run' is not a row of numbers"),
        (WIDE.replace(".", ",", 1), "line 1: .* same decimal mark"),
        (text_of(LAYOUTS["wide"], ",", comma), "decimal commas from separators"),
        (text_of(LAYOUTS["blocks"][:-2]), "line 28: .* 4 rows instead of 6"),
        (text_of(LAYOUTS["long"][:8] + LAYOUTS["long"][9:]), "line 11: .* 5 rows instead of 6"),
        (LONG + LONG, "line 31: repeats sample 100, time 0 of line 1"),
        (text_of(LAYOUTS["tagged"]) + "1s0\n", "line 6: '1s0' is not a tag with numbers"),
        (text_of([row[:2] for row in LAYOUTS["long"]]), "column 2 .* like a label"),
        ("momentum t value\n" + LONG, "'momentum'.* label of unknown meaning"),
        ("re0 im0 re1 im1 re2 im2\n" + WIDE, "several series"),
        ("# nothing\n", "is empty"),
        (gzip.compress(WIDE.encode())[:-12], "cannot be read as gzip"),
        (bytes(range(256)), "is binary"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_a_fault_is_named_in_one_line(save, content, message):
    with pytest.raises(ValueError, match=rf"data\.txt.*{message}") as caught:
        read(save(content))
    assert "\n" not in str(caught.value)


def test_a_stray_nan_warns_and_a_missing_slice_does_not(save):
    values = VALUES.copy()
    values[:, 4] = np.nan
    np.testing.assert_array_equal(read(save(values.tolist())), values)
    np.testing.assert_array_equal(read(save(text_of(values, ",").replace("nan", ""))), values)
    values[2, 1] = np.nan
    with pytest.warns(UserWarning, match="sample 2, time 1"):
        read(save(values.tolist()))


def test_size_limits(save, monkeypatch):
    monkeypatch.setattr(unpack, "ANY_EXPANSION_BYTES", 1000)
    with pytest.raises(ValueError, match="200 times its size"):
        read(save(gzip.compress(b"0 " * 10**6)))
    monkeypatch.setattr(unpack, "MAX_BYTES", len(WIDE) - 1)
    for content in (WIDE, gzip.compress(WIDE.encode())):
        with pytest.raises(ValueError, match="larger than the limit"):
            read(save(content))


@pytest.mark.parametrize("spelling", [*SPELLINGS][:-3])
@pytest.mark.parametrize("layout", ["blocks", "long header"])
def test_the_shortcut_for_long_tables(save, monkeypatch, layout, spelling):
    monkeypatch.setattr(bulk, "HEAD_LINES", 12)
    np.testing.assert_array_equal(read(save(SPELLINGS[spelling](LAYOUTS[layout]))), VALUES)


def test_the_shortcut_keeps_line_numbers(save, monkeypatch):
    monkeypatch.setattr(bulk, "HEAD_LINES", 12)
    with pytest.raises(ValueError, match="line 33: repeats sample 100, time 0 of line 1"):
        read(save(LONG + "\n# again\n" + LONG))
    with pytest.raises(ValueError, match=r"line 30: .* cut short"):
        read(save(LONG[:-3]))

"""Datasets give the keys and values that gvar gives."""

import numpy as np
import pytest

from xcorr.io import read, variables

gvar = pytest.importorskip("gvar")
pytestmark = pytest.mark.filterwarnings("error::UserWarning")

VALUES = np.exp(-0.3 * np.arange(12)) * np.random.default_rng(1).normal(1, 0.05, (9, 12))


def row(values, separator=" "):
    return separator.join(map(repr, values.tolist()))


FORMS = {
    "numeric keys": lambda v: f"0.01 {row(v)}\n0.020 {row(v * v)}\n",
    "whole keys": lambda v: f"0 {row(v)}\n1 {row(v * v)}\n",
    "numeric keys, normalised": lambda v: f"0.1 {row(v / v[0])}\n0.2 {row(v * v / v[0] ** 2)}\n",
    "one numeric key": lambda v: f"0.01 {row(v)}\n",
    "numeric keys of unequal lengths": lambda v: f"1 {row(v)}\n2 {row(v[:5])}\n",
    "numeric keys and names": lambda v: f"pi {row(v)}\n0.02 {row(v * v)}\n",
    "numeric keys and lists": lambda v: f"1 {v.tolist()}\n2 {(v * v).tolist()}\n",
    "commas in keys": lambda v: f"pi(0,0,1) {row(v)}\npi(0,1,1) {row(v * v)}\n",
    "semicolons in keys": lambda v: f"pi;l {row(v)}\nplaquette 0.58\n",
    "# in keys": lambda v: f"# a comment\npi#1 {row(v)}\npi#2\t{row(v * v)}\n",
    "list without blanks": lambda v: f"pi [{row(v, ',')}]\n",
    "list without brackets": lambda v: f"pi {row(v, ',')}\n",
    "list and comment": lambda v: f"pi [ {row(v, ', ')}, ] # fine\n",
    "tuple": lambda v: f"pi ({row(v, ', ')})\n",
    "whole numbers": lambda v: f"pi {[7, *np.rint(100 * v).astype(int).tolist()]}\n",
    "matrices": lambda v: f"pi {np.multiply.outer(v, [[1, 2], [2, 5]]).tolist()}\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_what_gvar_reads(tmp_path, form):
    path = tmp_path / "a.txt"
    path.write_text("".join(map(FORMS[form], VALUES)))
    dataset = gvar.dataset.Dataset(str(path))
    expected = {key: rows for key, rows in dataset.items() if np.ndim(rows) > 1}
    assert variables(path)[1] == list(expected)
    for key, rows in expected.items():
        np.testing.assert_array_equal(read(path, variable=key), rows)


@pytest.mark.parametrize("form", ["numeric keys", "whole keys", "one numeric key"])
def test_a_numeric_key_must_be_asked_for(tmp_path, form):
    path = tmp_path / "a.txt"
    path.write_text("".join(map(FORMS[form], VALUES)))
    with pytest.raises(ValueError, match=r"keys of a gvar dataset.*columns='values'.*variable="):
        read(path)
    np.testing.assert_array_equal(read(path, columns="values"), np.loadtxt(path))


def test_numeric_keys_in_one_file_a_configuration(tmp_path):
    for number, values in enumerate(VALUES):
        (tmp_path / f"{number}.txt").write_text(FORMS["numeric keys"](values))
    found = read(tmp_path / "*.txt", columns="tag,values", variable="0.020")
    np.testing.assert_array_equal(found, VALUES**2)


@pytest.mark.parametrize(
    ("last", "message"),
    [
        ("pi [1.0, 2.0", "cut short"),
        ("pi [1.0, 2.0]", "has 2 columns"),
        (f"pi [{row(VALUES[0, 1:], ', ')}, 1/3]", "'1/3', which is not a number"),
        ("the end", "not a tag with numbers"),
    ],
)
def test_a_damaged_row_is_named(tmp_path, last, message):
    (tmp_path / "a.txt").write_text("".join(f"pi {v.tolist()}\n" for v in VALUES) + last + "\n")
    with pytest.raises(ValueError, match=f"line 10: .*{message}"):
        read(tmp_path / "a.txt")


def test_no_row_is_evaluated(tmp_path):
    (tmp_path / "a.txt").write_text(f"pi [[1.0, open({str(tmp_path / 'made')!r}, 'w')]]\n")
    with pytest.raises(ValueError, match=r"line 1: .* not a regular list of numbers"):
        read(tmp_path / "a.txt")
    assert not (tmp_path / "made").exists()

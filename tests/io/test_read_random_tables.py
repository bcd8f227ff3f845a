"""Random tables in every layout and dialect: each is read exactly, or refused with its cause."""

import gzip
import re
import warnings
from dataclasses import dataclass, field
from itertools import product

import numpy as np
import pytest

from xcorr.io import read

CAUSE = re.compile(r"a\.dat(, line \d+: |: .*(columns=|dims=|variable=|cut short)).+")
NUMBERS = ["{:.17g}", "{:.8e}", "{:.6E}", "{:.10g}", "{:.14f}"]


@dataclass
class Written:
    """Rows whose floats are values, what they mean, and how to ask for it."""

    rows: list
    expected: np.ndarray
    columns: str | None = None  # settles the layout if the reader asks
    header: list = field(default_factory=list)
    options: dict = field(default_factory=dict)
    blanks_only: bool = False
    rows_are_counted: bool = True  # whether the loss of a row leaves a trace


def layouts(values, rng):
    """`values` is complex, and (sample, channel, time)."""
    real, first = values.real, values[:, 0]
    one = first.real
    samples, channels, times = map(range, values.shape)
    configs = (rng.choice([0, 1, 100, 2350]) + rng.choice([1, 4, 10]) * np.array(samples)).tolist()
    cells, triples = list(product(samples, times)), list(product(samples, channels, times))
    long = [[configs[s], t, one[s, t]] for s, t in cells]
    numbered = [[configs[s], *one[s]] for s in samples]
    parts = [[t, one[s, t], first[s, t].imag] for s, t in cells]

    def wide(rows, **more):
        return Written(rows, one, rows_are_counted=False, **more)

    def tagged(keys, spell=list, **more):
        rows = [[keys[c], *spell(real[s, c])] for s, c in product(samples, channels)]
        return wide(rows, options={"variable": keys[0]}, **more)

    job = [["---"], ["JobID:", "1"], ["lattice_size:", f"4,4,4,{len(times)}"], ["..."]]
    milc = [*job, ["---"], ["correlator_key:", "C_1"], ["..."]]
    return {
        "wide": lambda: wide([list(row) for row in one], columns="values"),
        "numbered": lambda: wide(numbered, columns="sample,values"),
        "named": lambda: wide(
            [[f"cfg_{n}", *row] for n, *row in numbered], columns="sample,values"
        ),
        "wide header": lambda: wide(numbered, header=["config", *(f"t{t}" for t in times)]),
        "by time": lambda: Written(
            [[t, *one[:, t]] for t in times],
            one,
            options={"columns": "time,values"},
            rows_are_counted=False,
        ),
        "blocks": lambda: Written([row[1:] for row in long], one, "time,value"),
        "complex blocks": lambda: Written(parts, first, "time,re,im"),
        "long": lambda: Written(long, one, "sample,time,value"),
        "time first": lambda: Written(
            sorted([t, n, v] for n, t, v in long), one, "time,sample,value"
        ),
        "long header": lambda: Written(
            [row[::-1] for row in long], one, header=["value", "t", "cfg"]
        ),
        "matrix": lambda: Written(
            [[s, c // 2, c % 2, t, real[s, c, t]] for s, c, t in triples],
            real.transpose(0, 2, 1).reshape(len(samples), -1, 2, 2),
            header=["cfg", "sink", "source", "t", "value"],
        ),
        "labels": lambda: Written(
            [[c // 2, c % 2, t, real[s, c, t], values[s, c, t].imag] for s, c, t in triples],
            values.transpose(0, 2, 1).reshape(len(samples), -1, 2, 2),
            header=["px", "py", "t", "re", "im"],
        ),
        "tagged": lambda: tagged(["pi.ll", "pi.ls", "K", "D_s"], columns="tag,values"),
        "gvar keys": lambda: tagged(["pi(0,0)", "pi(0,1)", "K#1", "D"], blanks_only=True),
        "gvar numbers": lambda: tagged(
            ["0.01", "0.02", "0.1", "1"], blanks_only=True, columns="tag,values"
        ),
        "gvar lists": lambda: tagged(
            "abcd", lambda row: ["[", *(x for v in row for x in (v, ",")), "]"], blanks_only=True
        ),
        "Chroma": lambda: Written(
            parts, first, header=[len(samples), len(times), 1, 16, 1], blanks_only=True
        ),
        "MILC": lambda: Written(
            [row for part in parts for row in [*(milc if part[0] == 0 else []), part]],
            first,
            blanks_only=True,
        ),
    }


LAYOUTS = list(layouts(np.ones((2, 4, 4), complex), np.random.default_rng(0)))


def random_values(rng, number):
    samples, times = rng.integers(4, 30), rng.integers(5, 24)
    t = np.arange(times)
    energy = rng.uniform(0.1, 0.7, (4, 1))
    mean = np.exp(-energy * t) + rng.integers(2) * np.exp(-energy * (times - t))
    mean = mean * rng.choice([1, -1]) * 10 ** rng.uniform(-3, 3) * rng.choice([1, 1, -1]) ** t
    noise = rng.normal(0, 10 ** rng.uniform(-3, -1), (2, samples, 4, times))
    noise[0] += 1
    # Rounded as they will be written, so that what is read must be equal.
    real, imaginary = np.vectorize(lambda x: float(number.format(x)))(mean * noise)
    return real + 1j * imaginary


def damage(rng, lines, written):
    """Spoil one row of values, in a way that leaves a trace."""
    kinds = ["word", "lost cell", "extra cell", "remark", "cut"]
    kind = rng.choice(kinds + ["lost row", "repeated row"] * written.rows_are_counted)
    with_values = [
        n for n, row in enumerate(written.rows) if any(isinstance(x, float) for x in row)
    ]
    at = with_values[-1] if kind == "cut" else rng.choice(with_values)
    cell = rng.choice([n for n, x in enumerate(written.rows[at]) if isinstance(x, float)])
    match kind:
        case "word":
            lines[at][cell] = rng.choice(["oops", "*******", "1.2.3", "#VALUE!"])
        case "lost cell":
            del lines[at][cell]
        case "extra cell":
            lines[at].insert(cell, lines[at][cell])
        case "remark":
            lines.insert(at + 1, ["Segmentation", "fault"])
        case "cut":
            del lines[at][cell:]
            lines[at] = lines[at] or ["-"]
        case "lost row":
            del lines[at]
        case "repeated row":
            lines.insert(at, lines[at])


def encoded(rng, lines, written):
    separator = rng.choice([" ", "\t", "   "] + [",", ", ", ";"] * (not written.blanks_only))
    text = [separator.join(line) for line in [list(map(str, written.header)), *lines] if line]
    if not written.blanks_only:
        if "," not in separator and rng.random() < 0.2:
            text = [re.sub(r"(?<=\d)\.(?=\d)", ",", line) for line in text]
        elif rng.random() < 0.2:
            text = [re.sub(r"(?<=\d)[eE](?=[-+])", "D", line) for line in text]
        text[:0] = [[], [], ["# beta = 3.9"], ["Pion on ensemble B1", ""]][rng.integers(4)]
    content = "".join(line + str(rng.choice(["\n", "\r\n"])) for line in text)
    content = content.encode(rng.choice(["utf-8", "utf-8", "utf-8-sig", "utf-16"]))
    return gzip.compress(content) if rng.random() < 0.1 else content


def check(path, layout, seed):
    rng = np.random.default_rng([seed, LAYOUTS.index(layout)])
    number = str(rng.choice(NUMBERS))
    written = layouts(random_values(rng, number), rng)[layout]()
    lines = [
        [number.format(x) if isinstance(x, float) else str(x) for x in row] for row in written.rows
    ]
    if damaged := seed % 2:
        damage(rng, lines, written)
    path.write_bytes(encoded(rng, lines, written))

    for columns in ({}, {"columns": written.columns}):
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error")
                found = read(path, **(columns | written.options))
        except ValueError as error:
            message = str(error)
        else:
            np.testing.assert_array_equal(found, written.expected, err_msg=f"seed {seed}")
            return
        assert CAUSE.search(message), (seed, message)
        if damaged:
            return
        assert written.columns, (seed, message)
    pytest.fail(f"seed {seed}: {message}")


@pytest.mark.parametrize("layout", LAYOUTS)
def test_read_exactly_or_refused_with_the_cause(tmp_path, layout):
    for seed in range(20):
        check(tmp_path / "a.dat", layout, seed)

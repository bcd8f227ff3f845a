"""The online measurements of tmLQCD: a file `onlinemeas.N`, or several joined with `cat`."""

import re
from functools import partial

import numpy as np

from xcorr.io.contents import Contents, ReadOptions
from xcorr.io.text.blocks import check_labels, filled_lines, measurements, parse_rows

FORMAT = "tmLQCD onlinemeas"
# The first two rows of PP. The second half has a filler at t = 0, and is positive after it.
SIGNATURE = re.compile(r"\s*1 +1 +0 +\S+ +0\.0+e\+00 *\n *1 +1 +1 +\S+ +[1-9]\.\d+e[-+]\d+ *\n")
_CODES = {"PP": 1, "PA": 2, "PV": 6}


def open_tmlqcd(request: ReadOptions, text: str) -> Contents:
    rows = filled_lines(text)
    numbers = parse_rows(rows, "observable smearing t C(t) C(T-t)")
    # Each observable has a row for every time up to half the period.
    count = int(np.append(numbers[:, 0] != _CODES["PP"], True).argmax())
    block = np.array([(code, 1, t) for code in _CODES.values() for t in range(count)])
    check_labels(rows, numbers[:, :3], block)
    halves = numbers[:, 3:].reshape(-1, len(_CODES), count, 2)
    values = np.concatenate([halves[..., 0], halves[:, :, -2:0:-1, 1]], axis=-1)
    load = partial(measurements, request, times=np.arange(values.shape[2]), period=values.shape[2])
    return Contents(FORMAT, {name: partial(load, values[:, n]) for n, name in enumerate(_CODES)})

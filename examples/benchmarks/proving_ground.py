"""How often an error bar covers the truth, and how often "ok" is wrong.

Usage: python examples/benchmarks/proving_ground.py [NAME ...] [--method fit] [--set replicas=50]

A NAME is a case or a group of cases.py. Real data is read from --data, or from XCORR_DATA.
"""

import argparse
import ast
import multiprocessing
import os
import warnings
from collections import Counter
from functools import partial

import numpy as np
from cases import CASES, GROUPS, RESERVED_SEED, Mock
from threadpoolctl import threadpool_limits

import xcorr
from xcorr.statistics.notation import as_text

MOCK_COLUMNS = (
    "case | states | 1 error | 2 errors | ok | ok, 3 off | bias | rms | median error | 90% / median"
    " | commonest doubt"
)
REAL_COLUMNS = "case | state | xcorr | reference | errors off | error / reference's | verdict"


def analyse(da, method, states, options):
    """A Dataset with energy, error and verdict over 'state'."""
    with warnings.catch_warnings(action="ignore", category=xcorr.AnalysisWarning):
        result = getattr(da.spectral, method)(state=list(states), **options)
        return result if "verdict" in result else result.spectral.estimate()


def trial(name, method, options, seed):
    """For each state of one ensemble: the distance from the truth, the error, and the verdict."""
    case = CASES[name]
    da = case.make(seed=seed)
    final = analyse(da, method, case.states, case.options | options)
    truth = da.exact_energies[list(case.states)]
    return final.energy.values - truth, final.error.values, final.verdict.values


def scores(miss, error, verdicts):
    """The cells of a row, from arrays over (ensemble, state). A missing answer covers nothing."""
    typical, ok = np.nanmedian(error, axis=0), verdicts == "ok"
    doubts = Counter(doubt for verdict in verdicts[~ok] for doubt in verdict.split(", "))
    return [
        f"{np.mean(abs(miss) < error):.0%}",
        f"{np.mean(abs(miss) < 2 * error):.0%}",
        f"{np.mean(ok):.0%}",
        f"{np.mean(ok & ~(abs(miss) < 3 * error)):.1%}",
        f"{np.nanmean(miss):+.4f}",
        f"{np.sqrt(np.nanmean(miss**2)):.4f}",
        f"{np.nanmedian(error):.2g}",
        f"{np.nanquantile(error / typical, 0.9):.1f}",
        "".join(f"{name} {count / ok.size:.0%}" for name, count in doubts.most_common(1)),
    ]


def mock_rows(name, method, options, seeds, mapper=map):
    """A row for each state, or one for all if there are more than two."""
    states = CASES[name].states
    trials = list(mapper(partial(trial, name, method, options), seeds))
    miss, error, verdicts = (np.array(column) for column in zip(*trials, strict=True))
    if len(states) > 2:
        return [[name, f"{states[0]} to {states[-1]}", *scores(miss, error, verdicts)]]
    return [
        [name, state, *scores(miss[:, [k]], error[:, [k]], verdicts[:, [k]])]
        for k, state in enumerate(states)
    ]


def real_rows(name, method, options, folder):
    """The distance from the reference is in units of the two errors in quadrature."""
    case = CASES[name]
    final = analyse(case.load(folder), method, case.states, case.options | options)
    for state, (reference, uncertainty) in enumerate(case.references):
        got = final.sel(state=state)
        energy, error = float(got.energy), float(got.error)
        yield [
            name,
            state,
            got.text.item(),
            as_text(got.energy.copy(data=reference), got.error.copy(data=uncertainty)).item(),
            f"{(energy - reference) / np.hypot(error, uncertainty):+.1f}",
            f"{error / uncertainty:.1f}",
            got.verdict.item(),
        ]


def print_table(columns, names, rows_of):
    if names:
        print(f"\n| {columns} |\n" + "| --- " * (columns.count("|") + 1) + "|")
    for name in names:
        for row in rows_of(name):
            print("|", " | ".join(map(str, row)), "|", flush=True)


def option(text):
    key, value = text.split("=", 1)
    try:
        return key, ast.literal_eval(value)
    except (ValueError, SyntaxError):
        return key, value


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=["gaussian", "simulated", "real"])
    parser.add_argument(
        "--method", choices=["lanczos", "pgevm", "fit", "spectrum"], default="lanczos"
    )
    parser.add_argument("--ensembles", type=int, default=300)
    parser.add_argument(
        "--first-seed", type=int, default=0, help=f"from {RESERVED_SEED} for final figures only"
    )
    parser.add_argument("--set", type=option, action="append", default=[], metavar="OPTION=VALUE")
    parser.add_argument("--processes", type=int, default=1)
    parser.add_argument("--data", default=os.environ.get("XCORR_DATA"))
    arguments = parser.parse_args()
    names = [name for given in arguments.names for name in GROUPS.get(given, [given])]
    if unknown := set(names) - set(CASES):
        parser.error(f"no case {unknown.pop()!r}: choose from {', '.join([*GROUPS, *CASES])}")
    mocks = [name for name in names if isinstance(CASES[name], Mock)]
    real = [name for name in names if name not in mocks]
    if real and not arguments.data:
        print("The real cases are left out: give --data or set XCORR_DATA.")
        real = []
    shared = {"method": arguments.method, "options": dict(arguments.set)}
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.ensembles)
    threadpool_limits(1)
    print_table(REAL_COLUMNS, real, partial(real_rows, folder=arguments.data, **shared))
    if arguments.processes == 1:
        print_table(MOCK_COLUMNS, mocks, partial(mock_rows, seeds=seeds, **shared))
        return
    os.environ |= {"DASK_NUM_WORKERS": "1", "OPENBLAS_NUM_THREADS": "1"}
    with multiprocessing.get_context("spawn").Pool(arguments.processes) as pool:
        print_table(MOCK_COLUMNS, mocks, partial(mock_rows, seeds=seeds, mapper=pool.map, **shared))


if __name__ == "__main__":
    main()

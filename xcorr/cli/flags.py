"""Every flag, under the name of the library's parameter.

None has a default here: a flag that is not given is not passed on, and the library decides.
"""

import inspect
import shlex
from argparse import Action, BooleanOptionalAction
from collections.abc import Iterable, Mapping
from typing import Any

from xcorr.accessor.dataarray import DataArrayAccessor
from xcorr.cli import values
from xcorr.messages import as_keyword
from xcorr.model.outputs import METHODS, Method
from xcorr.model.provenance.origin import BOOTSTRAP, JACKKNIFE

Flags = dict[str, dict[str, Any]]


def spelled(parameter: str) -> str:
    return "--" + parameter.replace("_", "-")


def given(options: Mapping[str, Any], flags: Iterable[str]) -> dict[str, Any]:
    """Those of `flags` that the user gave, as keyword arguments."""
    return {name: options[name] for name in flags if options.get(name) is not None}


def _flag_with_value(metavar: str, convert: Any, text: str, **more: Any) -> dict[str, Any]:
    return {"metavar": metavar, "type": convert, "help": text, **more}


def _flag_with_choices(choices: str, text: str) -> dict[str, Any]:
    return {"choices": choices.split(), "help": text}


def _switch(text: str) -> dict[str, Any]:
    return {"action": BooleanOptionalAction, "help": text}


class _Kind(Action):
    """--kind names a file's replicas and also an effective mass. Its value tells which."""

    def __call__(self, _: Any, namespace: Any, value: Any, option_string: Any = None) -> None:
        setattr(namespace, "replica_kind" if value in (BOOTSTRAP, JACKKNIFE) else "kind", value)


def for_read(options: Mapping[str, Any]) -> dict[str, Any]:
    """The keyword arguments of `read`."""
    return given({**options, "kind": options.get("replica_kind")}, READING)


READING: Flags = {
    "variable": _flag_with_value(
        "NAME",
        values.name,
        "which correlator to read; repeat it for several. A name such as 'pi_{sink}{source}' "
        "assembles a matrix, and any other placeholder, as in 'pi_p{momentum}', a dimension",
        action="append",
    ),
    "period": _flag_with_value(
        "T", values.number, "the lattice's time extent, if the correlator is periodic"
    ),
    "first_time": _flag_with_value(
        "T", values.number, "the label of the first time slice (default: the file's, or 0)"
    ),
    "columns": _flag_with_value(
        "ROLES", str, "what a table's columns hold, as in sample,time,value"
    ),
    "dims": _flag_with_value(
        "NAMES",
        str,
        "the axes, as in time,sample; a shape, as in sample,time=100; or new names, as in n=sample",
    ),
    "chunks": _flag_with_value(
        "SIZES", values.chunks, "read netCDF piece by piece, as in momentum=1"
    ),
    "kind": _flag_with_choices(
        "bootstrap jackknife", "the file holds such means, and not measurements"
    )
    | {"action": _Kind},
}

AVERAGING: Flags = {
    "average": _flag_with_value(
        "DIM", values.name, "first average over source times, hits or the like", action="append"
    ),
}

TWO_POINT: Flags = {
    "initial": _flag_with_value(
        "NAME", values.name, "the source's two-point function (default: initial)"
    ),
    "final": _flag_with_value(
        "NAME", values.name, "the sink's, if it differs (default: final, if there)"
    ),
    "initial_file": _flag_with_value("FILE", values.name, "where the source's is, if not in FILE"),
    "final_file": _flag_with_value(
        "FILE", values.name, "where the sink's is, if not with the source's"
    ),
    "first_insertion": _flag_with_value(
        "T", values.number, "as --first-time, which is for the two-point functions here"
    ),
}

PREPARING: Flags = {
    "symmetrize": _flag_with_choices(
        "cosh sinh", "first average C(t) with +-C(period - t); unfolds folded data"
    ),
}

# Of the methods. Each gets those that its call has as parameters.
_OPTIONS: Flags = {
    "replicas": _flag_with_value("N", int, "the size of the bootstrap"),
    "subreplicas": _flag_with_value("N", int, "the size of the inner bootstrap"),
    "block": _flag_with_value(
        "N", values.block, "how many successive samples are drawn together, or auto"
    ),
    "seed": _flag_with_value("N", int, "the seed of the bootstrap"),
    "errors": _flag_with_choices(
        "double quantile outlier std",
        "how replicas give an error (default: double, or std for an effective mass)",
    ),
    "bias_correction": _switch("take the replicas' centre, not the value on the mean"),
    "on_invalid": _flag_with_choices(
        "raise nan", "nan goes on past a correlator that cannot be analysed"
    ),
    "n_max": _flag_with_value("N", int, "the last step (default: as many as the data allows)"),
    "t0": _flag_with_value("LIST", values.times, "the first time used; 0,2,4 or 0..4 scans it"),
    "state": _flag_with_value(
        "LIST", values.integers, "0 is the ground state; 0,1 or 0..2 gives several"
    ),
    "filter": _flag_with_choices("auto none zcw cw", "how spurious eigenvalues are dropped"),
    "threshold": _flag_with_value(
        "X", float, "the cut of the filter zcw or cw (default: from the replicas)"
    ),
    "pivot": _flag_with_value(
        "PIVOT", values.pivot, "take the eigenvalue nearest to: data, median, or given energies"
    ),
    "variant": _flag_with_choices("a b c", "a preset of Ostmeyer, Sen and Urbach"),
    "solver": _flag_with_choices(
        "auto dense", "dense uses LAPACK throughout, as a slow cross-check"
    ),
    "dt": _flag_with_value(
        "T", values.number, "the shift between the two Hankel matrices (default: one time)"
    ),
    "delta": _flag_with_value(
        "T", values.number, "the spacing of times within them (default: one time)"
    ),
    "kind": _flag_with_choices(
        "auto log cosh sinh bootstrap jackknife",
        "bootstrap or jackknife say that the file holds such means. Repeat the flag for the mass: "
        "auto is log without a period, else cosh or sinh",
    )
    | {"action": _Kind},
}

_MODEL: Flags = {
    "terms": _flag_with_value(
        "TERMS", values.terms, "the exponentials: 3, or by kind, as in ordinary=2,oscillating=auto"
    ),
    "start": _flag_with_value(
        "T", values.number, "the first time of the fit (default: averaged over)"
    ),
    "stop": _flag_with_value("T", values.number, "its last time (default: the end of the signal)"),
    "priors": _flag_with_value(
        "PRIORS", values.priors, "mean:width, as in energy=0.6:0.1,gap=0.4:0.2"
    ),
    "together": _flag_with_value(
        "DIM", values.name, "a dimension whose correlators share their energies"
    ),
    "sign": _flag_with_value(
        "S", int, "C(period - t) is C(t) for 1, -C(t) for -1, and unrelated for 0"
    ),
    "covariance": _flag_with_choices("auto sample", "sample takes the sample covariance as exact"),
    "t0": _flag_with_value(
        "T", values.number, "for a matrix: the earlier time of its eigenvectors"
    ),
    "t_diagonal": _flag_with_value(
        "T", values.number, "for a matrix: the later time of its eigenvectors"
    ),
    "route": _flag_with_choices(
        "rotation block", "for a matrix: fit its rotated levels, or take block steps"
    ),
    "skip": _flag_with_value(
        "T", values.number, "the insertions left out at each end (default: averaged over)"
    ),
    "excited_width": _flag_with_value(
        "X", float, "the width of the prior on excited states' elements (default: from the data)"
    ),
    "part": _flag_with_choices(
        "real imag", "the part of a complex three-point function that is fitted"
    ),
}


def commands() -> dict[str, Method]:
    """The declared methods that have a command, by its name. Those with one answer come first."""
    methods = sorted(METHODS.values(), key=lambda own: (own.name != "spectrum", bool(own.axes)))
    return {method.name.replace("_", "-"): method for method in methods if method.command}


def of_method(method: Method) -> Flags:
    """A flag for each parameter of the accessor's call, whose default its help repeats."""
    parameters = inspect.signature(getattr(DataArrayAccessor, method.name)).parameters
    known = _OPTIONS | _MODEL if "terms" in parameters else _OPTIONS
    flags = {name: dict(known[name]) for name in parameters if name in known}
    for name, settings in flags.items():
        if (default := parameters[name].default) is not None:
            settings["help"] += f" (default: {default})"
    return flags


FIT_RANGE: Flags = {
    "fit": {
        "nargs": 2,
        "type": values.number,
        "metavar": ("START", "STOP"),
        "help": "fit a constant, with both ends included: in time for an effective mass, in t0 at "
        "the last common n for a scan, and otherwise in n",
    },
}

FITTING: Flags = {
    "correlated": _switch("whether the fit's weights use the correlations (default: they do)"),
    "svd_cut": _flag_with_value(
        "X", float, "raise the correlation's eigenvalues to X times the largest"
    ),
}

RUNNING: Flags = {
    "output": _flag_with_value(
        "FILE", values.name, "write the result as netCDF, or as .csv with a row for each answer"
    ),
    "plot": _flag_with_value("FILE", values.name, "write a plot: .png, .pdf, .svg or .eps"),
    "progress": _switch("show a bar on standard error (default: if that is a terminal)"),
    "scheduler": _flag_with_value(
        "ADDRESS", values.name, "compute on a running dask.distributed cluster"
    ),
}

REPORTING: Flags = {
    "report": _flag_with_value(
        "FILE", values.name, "write the evidence: .png, .svg, or .pdf with a page for each channel"
    ),
}

DEMO: Flags = {
    "directory": _flag_with_value("DIR", values.name, "where the two files go (default: here)"),
}

PARAMETERS = frozenset(READING | AVERAGING | TWO_POINT | _OPTIONS | _MODEL | FITTING | REPORTING)


def as_flag(name: str, value: Any = ...) -> str:
    """How the library's messages spell an option here. One that has no flag stays a keyword.

    Examples
    --------
    >>> as_flag("period"), as_flag("state", [0, 1]), as_flag("correlated", False)
    ('--period', '--state 0,1', '--no-correlated')
    """
    if name not in PARAMETERS:
        return as_keyword(name, value)
    flag = spelled(name)
    if value is ... or value is True:
        return flag
    if value is False:
        return spelled(f"no_{name}")
    if value is None:
        return f"no {flag}"
    text = ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    return f"{flag} {shlex.quote(text)}"

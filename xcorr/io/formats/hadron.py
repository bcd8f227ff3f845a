"""R data files: the `cf` objects of the hadron package, data frames and matrices."""

import math
import warnings
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xcorr.extras import require
from xcorr.io.axes import name_axes, rename_dims
from xcorr.io.source import UNNAMED, ContentError, Loader, Request, Source, decoding
from xcorr.io.text.cells import Table
from xcorr.io.text.layout import table_loaders
from xcorr.model.names import PERIOD, REPLICA, SAMPLE, SINK, SOURCE, TIME

FORMAT = "R data"
OBSERVABLE, SMEARING = "observable", "smearing"
_CLASSES = "R classes"
# Differences of time slices are not symmetric about the middle of the lattice.
_NOT_PERIODIC = {"cf_shifted", "cf_weighted"}


def open_r(request: Request, content: bytes) -> Source:
    rdata = require("rdata", "hadron", f"reading the R file {request.path}")
    constructors = {**rdata.conversion.DEFAULT_CLASS_MAP, "cf": _keep_classes}
    is_workspace = content.startswith(b"RD")
    with decoding(FORMAT), warnings.catch_warnings():
        # rdata warns of every R class that it has no Python class for.
        warnings.simplefilter("ignore")
        parsed = rdata.parser.parse_data(content, extension=".rda" if is_workspace else ".rds")
        found = rdata.conversion.convert(parsed, constructors)
    loaders = _loaders(request, "", found)
    return Source(FORMAT, loaders, takes_columns=True)


def _keep_classes(fields: Any, attributes: Mapping[str, Any]) -> Any:
    return {**fields, _CLASSES: set(attributes["class"])} if isinstance(fields, dict) else fields


def _loaders(request: Request, name: str, item: Any) -> dict[str, Loader]:
    if isinstance(item, pd.DataFrame):
        columns, default = table_loaders(request, _table(item))
        if default is not None:
            return {name or UNNAMED: columns[default]}
        return {f"{name}/{column}".lstrip("/"): load for column, load in columns.items()}
    if isinstance(item, dict) and "Time" in item and ("cf" in item or "cf.tsboot" in item):
        return {name or UNNAMED: partial(_correlator, request, item)}
    if isinstance(item, dict | list):
        members = item.items() if isinstance(item, dict) else enumerate(item, 1)
        return {
            key: load
            for label, member in members
            for key, load in _loaders(request, f"{name}/{label}".lstrip("/"), member).items()
        }
    if isinstance(item, np.ndarray | xr.DataArray) and item.dtype.kind in "fc" and item.size > 1:
        return {name or UNNAMED: lambda: name_axes(np.asarray(item), request.dims)}
    return {}


def _table(frame: pd.DataFrame) -> Table:
    numbers = np.full(frame.shape, np.nan)
    words = {}
    for index, (_, column) in enumerate(frame.items()):
        if column.dtype.kind in "iuf":
            numbers[:, index] = column.to_numpy(float, na_value=np.nan)
        else:
            words[index] = column.to_numpy().astype(str)
    return Table(numbers, np.arange(1, len(frame) + 1), list(map(str, frame.columns)), words)


def _correlator(request: Request, cf: Mapping[str, Any]) -> xr.DataArray:
    with decoding("a hadron cf object"):
        period = int(_scalar(cf, "Time"))
        # Objects from before hadron had this field are always folded.
        times = period // 2 + 1 if _scalar(cf, "symmetrised", True) else period
        values, first_dim, coords = _rows(cf)
        count, rest = divmod(values.shape[1], times)
        if rest:
            raise ContentError(
                f"its cf object has {values.shape[1]} columns, which is no multiple of the "
                f"{times} times that Time = {period} and `symmetrised` imply; correct them in R"
            )
        # The correlators lie side by side, each with all its times.
        values = values.reshape(len(values), count, times).transpose(0, 2, 1)
        sizes = _element_dims(values, int(_scalar(cf, "nrStypes", 1)))
    coords[TIME] = np.arange(times)
    if cf.get(_CLASSES, set()) & _NOT_PERIODIC:
        request.warn("a shifted or weighted cf object is not periodic, so it gets no period")
    else:
        coords[PERIOD] = period
    array = xr.DataArray(
        values.reshape(len(values), times, *sizes.values()),
        dims=(first_dim, TIME, *sizes),
        coords=coords | {dim: np.arange(size) for dim, size in sizes.items()},
    )
    return rename_dims(array, request.dims)


def _scalar(cf: Mapping[str, Any], field: str, default: Any = None) -> Any:
    return default if cf.get(field) is None else np.asarray(cf[field]).ravel()[0].item()


def _rows(cf: Mapping[str, Any]) -> tuple[np.ndarray, str, dict[str, Any]]:
    """The measurements or, in an object that has none, the replicas."""
    if cf.get("cf") is not None:
        values = _complex(cf["cf"], cf.get("icf"))
        index = np.asarray(cf.get("conf.index", ()))
        labelled = index.shape == (len(values),) and index.dtype.kind in "iuf"
        return values, SAMPLE, {SAMPLE: index.astype(np.int64)} if labelled else {}
    values = _complex(cf["cf.tsboot"]["t"], (cf.get("icf.tsboot") or {}).get("t"))
    attrs = {
        "kind": str(_scalar(cf, "resampling_method", "bootstrap")),
        "block": int(_scalar(cf, "boot.l", 1)),
    }
    if (seed := _scalar(cf, "seed")) is not None:
        attrs["seed"] = int(seed)
    return values, REPLICA, {REPLICA: (REPLICA, np.arange(len(values)), attrs)}


def _complex(real: Any, imaginary: Any) -> np.ndarray:
    values = np.atleast_2d(np.asarray(real, dtype=float))
    if imaginary is not None and np.size(imaginary) == values.size:
        other = np.asarray(imaginary, dtype=float).reshape(values.shape)
        if np.nan_to_num(other).any():
            return values + 1j * other
    return values


def _element_dims(values: np.ndarray, smearings: int) -> dict[str, int]:
    """Arrange the last axis of (sample, time, element): smearings vary fastest."""
    count = values.shape[-1]
    if smearings < 1 or count % smearings:
        smearings = 1
    inner = smearings if smearings > 1 else count
    outer = {OBSERVABLE: count // inner} if count > inner else {}
    size = math.isqrt(inner)
    if inner == 1:
        return {}
    # Observables that were merely concatenated need not form a matrix.
    if size**2 == inner and (smearings > 1 or _is_hermitian_in_size(values, size)):
        return outer | {SINK: size, SOURCE: size}
    return outer | {SMEARING if smearings > 1 else OBSERVABLE: inner}


def _is_hermitian_in_size(values: np.ndarray, size: int) -> bool:
    matrices = values.reshape(*values.shape[:2], size, size)
    mean, scatter = np.abs(matrices.mean(axis=0)), matrices.std(axis=0)
    asymmetry = np.abs(mean - mean.swapaxes(1, 2))
    allowed = 0.05 * mean + 4 * (scatter + scatter.swapaxes(1, 2)) / np.sqrt(len(values))
    above = np.triu_indices(size, 1)
    return bool((asymmetry > allowed)[:, *above].mean() < 0.2)

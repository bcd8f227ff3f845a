"""Results as tables with one row for each value: in plain text, or for pandas."""

import numpy as np
import pandas as pd
import xarray as xr

from xcorr.model.names import ORIGIN, TRACKED
from xcorr.model.outputs import SUMMARIES, method_of, observables_of
from xcorr.model.provenance.options import is_option, methods_of
from xcorr.model.results import check_result
from xcorr.statistics.notation import with_error


def _formats(result: xr.Dataset) -> dict[str, str]:
    """The declared columns that follow the observables; the verdict comes last."""
    method, summary = method_of(result), SUMMARIES.get(result.attrs.get("summary", ""))
    formats = {method.main.raw: "{:.6f}", "found": "{:.2f}"}
    outputs = (
        *(summary.outputs if summary else ()),
        *(out for own in methods_of(result) for out in own.outputs),
    )
    formats |= {out.name: out.column for out in outputs if out.column and out.name != "verdict"}
    return formats | {"verdict": "{}"}


def _rows(result: xr.Dataset, call: str) -> tuple[xr.Dataset, xr.DataArray]:
    """The variables that have one entry for each value, computed, and the values themselves."""
    check_result(result, call, "{}")
    main = method_of(result).main.name
    result = result.drop_dims(set(result.dims) - set(result[main].dims)).compute()
    check_result(result, call)  # a lazy result shows only now whether it was changed
    return result, result[main]


def to_dataframe(result: xr.Dataset) -> pd.DataFrame:
    """Without the variables that are for xcorr's own use."""
    result, values = _rows(result, "to_dataframe")
    internal = {"doubts", ORIGIN, TRACKED, *(item.seal for item in observables_of(result))}
    names = [name for name in (*result, *result.coords) if name not in (*internal, *values.dims)]
    columns = {
        name: result.variables[name].set_dims(values.sizes).values.ravel()
        for name in names
        if not is_option(name)
    }
    frame = pd.DataFrame(columns, values.coords.to_index(values.dims) if values.dims else None)
    return frame[frame["verdict"] != ""] if "verdict" in frame else frame


def table(result: xr.Dataset) -> str:
    """One row for each value: its labels, the value with its error, and what qualifies it."""
    result, shape = _rows(result, "table")

    def flat(name: object) -> np.ndarray:
        return result[name].variable.set_dims(shape.sizes).values.ravel()

    columns = {str(dim): [str(label) for label in flat(dim)] for dim in shape.dims}
    for item in observables_of(result):
        if item.tabulated:
            errors = flat(item.error) if item.error in result else np.full(shape.size, np.nan)
            columns[item.name] = list(map(with_error, flat(item.name), errors))
    for name, form in _formats(result).items():
        if name in result:
            columns[name] = [form.format(value) for value in flat(name)]
    rows = [list(columns), *zip(*columns.values(), strict=True)]
    rows = [row for row in rows if row[-1]]  # ritz() leaves the verdict of unused levels empty
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.rjust, row, widths)) for row in rows)

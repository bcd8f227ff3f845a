"""Results as plain-text tables."""

import numpy as np
import xarray as xr

from xcorr.model.attributes import check_result
from xcorr.model.outputs import SUMMARIES, method_of, observables_of
from xcorr.statistics.notation import with_error


def _formats(result: xr.Dataset) -> dict[str, str]:
    """The declared columns that follow the observables; the verdict comes last."""
    method, summary = method_of(result), SUMMARIES.get(result.attrs.get("summary", ""))
    formats = {method.main.raw: "{:.6f}", "found": "{:.2f}"}
    outputs = *(summary.outputs if summary else ()), *method.outputs
    formats |= {out.name: out.column for out in outputs if out.column and out.name != "verdict"}
    return formats | {"verdict": "{}"}


def table(result: xr.Dataset) -> str:
    """One row for each value: its labels, the value with its error, and what qualifies it."""
    check_result(result, "table", "{}")
    shape = result[method_of(result).main.name]
    result = result.drop_dims(set(result.dims) - set(shape.dims)).compute()
    check_result(result, "table")  # a lazy result shows only now whether it was changed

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

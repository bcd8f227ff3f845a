"""Results as plain-text tables."""

import numpy as np
import xarray as xr

from xcorr.model.attributes import check_result
from xcorr.statistics.notation import with_error

_FORMATS = {
    "energy_raw": "{:.6f}",
    "found": "{:.2f}",
    "n_start": "{:.0f}",
    "n_stop": "{:.0f}",
    "chi2": "{:.2f}",
    "dof": "{}",
    "p_value": "{:.3f}",
    "stable": "{}",
    "eigenvalue": "{:.6g}",
    "eigenvalue_imag": "{:.6g}",
    "weight": "{:.3g}",
    "window": "{:.0f}",
    "verdict": "{}",
}


def table(result: xr.Dataset) -> str:
    """One row for each energy: its labels, its value with the error, and what qualifies it."""
    check_result(result, "table")
    main = "energy" if "energy" in result else "tau_int"
    check_result(result, "table", main)
    shape = result[main]
    result = result[
        [name for name in result if set(result[name].dims) <= set(shape.dims)]
    ].compute()

    def flat(name: object) -> np.ndarray:
        return result[name].variable.set_dims(shape.sizes).values.ravel()

    columns = {str(dim): [str(label) for label in flat(dim)] for dim in shape.dims}
    for name, error in [(main, "error"), ("amplitude", "amplitude_error")]:
        if name in result:
            errors = flat(error) if error in result else np.full(shape.size, np.nan)
            columns[name] = list(map(with_error, flat(name), errors))
    for name, form in _FORMATS.items():
        if name in result:
            columns[name] = [form.format(value) for value in flat(name)]
    rows = [list(columns), *zip(*columns.values(), strict=True)]
    rows = [row for row in rows if row[-1]]  # ritz() leaves the verdict of unused levels empty
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.rjust, row, widths)) for row in rows)

"""Values with their errors as physicists write them."""

import math

import numpy as np
import xarray as xr

from xcorr.statistics.arrays import apply


def with_error(value: float, error: float) -> str:
    """The value to the two leading digits of its error.

    Examples
    --------
    >>> with_error(0.137812, 0.00243), with_error(12.34, 1.2), with_error(2.5e-9, 1e-10)
    ('0.1378(24)', '12.3(1.2)', '2.50(10)e-09')
    """
    if not (math.isfinite(value) and math.isfinite(error) and error > 1e-13 * abs(value)):
        return f"{value:.10g}"
    size = max(abs(value), error)
    if not 1e-4 <= size < 1e6:
        power = math.floor(math.log10(size))
        return f"{with_error(value / 10.0**power, error / 10.0**power)}e{power:+03d}"
    decimals = max(1 - int(f"{error:.1e}".partition("e")[2]), 0)
    digits = f"{error:.{decimals}f}"
    return f"{value:.{decimals}f}({digits if digits[0] != '0' else digits.lstrip('0.')})"


def as_text(value: xr.DataArray, error: xr.DataArray) -> xr.DataArray:
    texts = np.vectorize(with_error, otypes=[object])
    inputs = [(value, ()), (error, ())]
    with np.errstate(invalid="ignore"):
        return apply(lambda *pair: texts(*pair).astype("U32"), inputs, [("U32", ())])

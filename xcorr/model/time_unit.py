"""Time labels as whole multiples of one unit, so that no method depends on that unit."""

import ast
import contextlib
import math
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from xcorr.messages import SPELLING, Spelling, integer, option, spelled_by
from xcorr.model.constants import (
    COARSEST_ROUNDING,
    FINEST_FRACTION,
    SINGLE_PRECISION,
    TYPED_ROUNDING,
)
from xcorr.model.glossary import time_power
from xcorr.model.names import INSERTION, PERIOD, SEPARATION, TIME
from xcorr.model.provenance.origin import Labelled
from xcorr.model.results import is_result

# The options that are times. Those that bound a range may lie between labels, and move inwards.
_BOUNDS = {"start": math.ceil, "skip": math.ceil, "stop": math.floor}
_SPACINGS = ("dt", "delta")
_TIMES = (*_BOUNDS, "t0", "t_diagonal", "reference", *_SPACINGS, PERIOD)


@dataclass(frozen=True)
class TimeUnit:
    """The greatest common measure of time labels and periods. It is an int if they all are.

    `labels` has the user's own label for each count of units, and `tolerance` is how far, in
    units, rounding may have moved one. `dtypes` are those of the user's coordinates.
    """

    size: float = 1
    labels: dict[int, float] = field(default_factory=dict)
    tolerance: float = 0.0
    dtypes: dict[Hashable, np.dtype] = field(default_factory=dict)

    @classmethod
    def of(cls, *correlators: xr.DataArray | xr.Dataset) -> "TimeUnit":
        found = [item for obj in correlators for item in _time_coords(obj).items()]
        every = np.concatenate([[], *(coord.values.ravel() for _, coord in found)])
        if all(coord.dtype.kind != "f" for _, coord in found):
            return cls(_common_divisor(every))
        axes = [_step(name, c.values) for name, c in found if name in (TIME, INSERTION)]
        if (every % 1 == 0).all():
            return cls(_common_divisor(every), tolerance=SINGLE_PRECISION)
        step, noise = min(axes)
        parts = _subdivision(every / step, noise / step)
        size = step / parts
        counts = np.rint(every / size).astype(int).tolist()
        labels = dict(zip(counts[::-1], every[::-1].tolist(), strict=True))
        dtypes: dict[Hashable, np.dtype] = {n: c.dtype for n, c in found if c.dtype.kind == "f"}
        return cls(size, labels, max(TYPED_ROUNDING * step, noise) / size, dtypes)

    def counted(self, obj: Labelled) -> Labelled:
        """`obj` with its times and period as integer counts of the unit."""
        counts = {
            name: xr.Variable(
                coord.dims, np.rint(coord.values / self.size).astype(int), coord.attrs
            )
            for name, coord in _time_coords(obj).items()
            if self.size != 1 or coord.dtype.kind == "f"
        }
        return obj.assign_coords(counts) if counts else obj

    def counted_option(self, name: str, value: Any) -> Any:
        """An option's value in this unit."""
        if name not in _TIMES:
            return _scaled_energies(name, value, self.size)
        if np.ndim(value):
            return _convert_each(self.counted_option, name, value)
        if value is None:
            return None
        number = value if self.tolerance else integer(name, value)
        if np.asarray(number).dtype.kind in "iuf" and np.isfinite(number):
            count = float(number) / self.size
            if abs(count - round(count)) > self.tolerance:
                count = _BOUNDS[name](count) if name in _BOUNDS else np.nan
            if count > (0.5 if name in _SPACINGS and self.labels else -np.inf):
                return round(count)
        kind = "positive multiple" if name in _SPACINGS and self.labels else "multiple"
        raise ValueError(
            f"{option(name, value)} is not valid: give a {kind} of {self.size:.12g}, as the "
            "times are"
        )

    def label(self, count: Any) -> Any:
        """The user's label for a count of units, or for an array of counts."""
        if np.asarray(count).dtype.kind not in "iuf":
            return count
        times = np.multiply(count, self.size)
        if self.labels:
            own = (self.labels.get(n, _rounded(n * self.size)) for n in np.ravel(count).tolist())
            times = np.fromiter(own, float).reshape(np.shape(count))
        return times if isinstance(count, np.ndarray) else times.tolist()

    def restored_option(self, name: str, value: Any) -> Any:
        """The inverse of `counted_option`."""
        if name not in _TIMES:
            return _scaled_energies(name, value, 1 / self.size)
        return (
            _convert_each(self.restored_option, name, value)
            if np.ndim(value)
            else self.label(value)
        )

    def restored(self, answer: Labelled, given: xr.DataArray) -> Labelled:
        """The `answer` for the counted correlator `given`, in the unit of the user's labels."""
        if self.size == 1:
            return answer
        dataset = answer.coords.to_dataset() if isinstance(answer, xr.DataArray) else answer
        own = _time_coords(given)
        # The correlator's other coordinates were never counted, whatever they are called.
        kept = {name for name in given.coords if name not in own and name in answer.coords}
        powers = {name: time_power(dataset, str(name)) for name in dataset.variables}
        scaled = {
            name: self._scaled(name, dataset.variables[name], power)
            for name, power in (powers | {name: 1 for name in own if name in powers}).items()
            if power and not (name in kept and dataset[name].variable.equals(given[name].variable))
        }
        answer = answer.assign_coords({n: v for n, v in scaled.items() if n in answer.coords})
        if isinstance(answer, xr.DataArray) or not is_result(answer):
            return answer
        answer = answer.assign({n: v for n, v in scaled.items() if n in answer.data_vars})
        return answer.assign_attrs({n: self._attribute(n, v) for n, v in answer.attrs.items()})

    def _scaled(self, name: Hashable, variable: xr.Variable, power: int) -> xr.Variable:
        """A variable that goes as a `power` of time, from lattice steps to the user's unit."""
        variable = variable.to_base_variable()
        if power != 1:
            return variable.copy(data=variable.data * float(self.size) ** power)
        dtype = self.dtypes.get(name, np.result_type(variable.dtype, self.size))
        return xr.apply_ufunc(
            lambda counts: np.asarray(self.label(np.asarray(counts)), dtype),
            variable,
            dask="parallelized",
            output_dtypes=[dtype],
            keep_attrs=True,
        )

    def _attribute(self, name: str, value: Any) -> Any:
        """An option that a result records, with any times in it back in the user's unit."""
        if isinstance(value, str):  # priors and pairs are recorded as Python would print them
            with contextlib.suppress(ValueError, SyntaxError):
                if name == "priors" or name in _TIMES:
                    return str(self.restored_option(name, ast.literal_eval(value)))
            return value
        restored = self.restored_option(name, value)
        return np.array(restored) if isinstance(restored, list) else restored

    @contextlib.contextmanager
    def quoted(self) -> Iterator[None]:
        """Make messages give times and energies in the user's unit."""
        with spelled_by(SPELLING.get() if self.size == 1 else _Quoted(self, SPELLING.get())):
            yield


@dataclass(frozen=True)
class _Quoted:
    """A spelling of options that first turns counts back into the user's labels."""

    unit: TimeUnit
    spelling: Spelling

    def __call__(self, name: str, value: Any) -> str:
        return self.spelling(name, self.unit.restored_option(name, value))

    def label(self, count: Any) -> Any:
        return _rounded(self.unit.label(count))


def _rounded(number: float) -> float:
    """Without the last digits, by which 3 * 0.1 differs from 0.3."""
    return float(f"{number:.14g}") if isinstance(number, float) else number


def _convert_each(convert: Callable[[str, Any], Any], name: str, values: Any) -> Any:
    converted = [convert(name, value) for value in values]
    return tuple(converted) if isinstance(values, tuple) else converted


def _scaled_energies(name: str, value: Any, factor: float) -> Any:
    """An option with the energies in it multiplied by `factor`."""
    if factor == 1:
        return value
    if name == "priors" and isinstance(value, Mapping):
        return {key: _scaled_energies(str(key), prior, factor) for key, prior in value.items()}
    if not name.endswith(("priors", "pivot", "energy", "gap")):
        return value
    if isinstance(value, list | tuple) or np.ndim(value):
        return _convert_each(lambda name, part: _scaled_energies(name, part, factor), name, value)
    is_number = isinstance(value, Real) or hasattr(value, "sdev") or hasattr(value, "dtype")
    return _rounded(value * factor) if is_number and not isinstance(value, str) else value


def _time_coords(obj: xr.DataArray | xr.Dataset) -> dict[str, xr.Variable]:
    """The coordinates that are times. Invalid ones are left for the layout's checks to refuse."""
    # Beside `time` alone, a `separation` is a distance, as of a Wilson loop.
    axes = [dim for dim in (TIME, INSERTION) if dim in obj.dims]
    three_point = INSERTION in axes and (TIME not in axes or isinstance(obj, xr.Dataset))
    names = [*axes, SEPARATION] if three_point else axes[:1]
    coords = {name: obj[name].variable for name in names if name in (*obj.dims, *obj.coords)}
    if axes and PERIOD in obj.coords:
        period = obj.coords.variables[PERIOD].compute()
        fractional = any(coord.dtype.kind == "f" for coord in coords.values())
        if period.dtype.kind == "f" and not fractional and (period % 1 == 0).all():
            period = period.astype(int)
        if period.dtype.kind != "f" or fractional:
            coords[PERIOD] = period
    valid = {n: c for n, c in coords.items() if c.dtype.kind in "iuf" and np.isfinite(c.data).all()}
    return valid if all(axis in valid for axis in axes if axis in coords) else {}


def _common_divisor(whole: np.ndarray) -> int:
    """1 if a single time and a period, or less, leave the step open."""
    return math.gcd(*whole.astype(int).tolist()) if len(np.unique(whole)) > 2 else 1


def _last_digit(times: np.ndarray) -> float:
    """The value of the largest time's last digit, if all were printed with one format."""

    def digits(form: str) -> int:
        printed = ([float(f"{time:.{n}{form}}") for time in times.tolist()] for n in range(7))
        return next((n for n, own in enumerate(printed) if np.allclose(own, times, 1e-7, 0)), 7)

    largest = np.abs(times).max()
    significant = 10.0 ** (np.floor(np.log10(largest)) - digits("e"))
    return max(10.0 ** -digits("f"), significant, SINGLE_PRECISION * largest)


def _step(name: str, labels: np.ndarray) -> tuple[float, float]:
    """The distance of evenly spaced labels, and how far rounding has moved them."""
    times = np.unique(labels).astype(float)
    if len(times) < 2:
        return np.abs(times).sum() or 1.0, 0.0
    span, largest = times[-1] - times[0], np.abs(times).max()
    step = span / (len(times) - 1)
    miss = np.abs(times - np.linspace(times[0], times[-1], len(times))).max()
    if miss > min(_last_digit(times), COARSEST_ROUNDING * step):
        steps = np.diff(times)
        odd = np.abs(steps - np.median(steps)).argmax()
        raise ValueError(
            f"{name} is not evenly spaced: it has a gap between {times[odd]:.12g} and "
            f"{times[odd + 1]:.12g} of {steps[odd]:.6g}, where most are {np.median(steps):.6g}. "
            "Select times that are evenly spaced, or assign exact labels if these were rounded"
        )
    noise = 2 * miss + 2 * np.spacing(largest)
    decimals = (float(f"{step:.{digits}g}") for digits in range(1, 18))
    return next(d for d in decimals if abs(d / step - 1) * span <= noise), noise


def _subdivision(steps: np.ndarray, noise: float) -> int:
    """Into how few parts a step must be divided to make all these numbers of `steps` whole."""
    parts = np.arange(1, FINEST_FRACTION + 1)[:, None]
    fractions = steps * parts
    miss = np.abs(fractions - np.rint(fractions)) / parts
    # A period that was typed with few digits is more likely a simple fraction than an exact one.
    allowed = np.maximum(2 * noise + SINGLE_PRECISION * np.abs(steps), TYPED_ROUNDING / parts**3)
    return int(np.maximum(miss / allowed, 1).max(axis=1).argmin()) + 1

"""The attributes by which a result describes itself."""

from typing import Any

import numpy as np
import xarray as xr

from xcorr.model.outputs import method_of
from xcorr.version import FORMAT_VERSION, __version__

# A number that any arithmetic on a result changes. Selecting, joining and saving leave it alone.
SEAL = "seal"
_INTACT = 3.0

_DERIVE = "for a function of results, use xcorr.derive(), which carries the errors along"


def _storable(value: Any) -> Any:
    if value is None:
        return "none"
    if isinstance(value, bool):
        return int(value)
    if isinstance(value, int) and value >= 2**63:
        return str(value)
    if isinstance(value, list | tuple):
        # netCDF does not tell a list of one from its element.
        return value[0] if len(value) == 1 else np.array(value)
    return value


def attributes(**options: Any) -> dict[str, Any]:
    """Options in types that come back from netCDF as they went in."""
    return {name: _storable(value) for name, value in options.items()}


def result_attributes(method: str, **options: Any) -> dict[str, Any]:
    versions = {"xcorr_version": __version__, "format_version": FORMAT_VERSION}
    return attributes(method=method, **options, **versions)


def is_result(dataset: xr.Dataset) -> bool:
    return "format_version" in dataset.attrs and "method" in dataset.attrs


def sealed(result: xr.Dataset) -> xr.Dataset:
    return result.assign({SEAL: _INTACT})


def _was_changed(result: xr.Dataset) -> bool:
    """Whether arithmetic has changed a result. Masked and lazy elements count as unchanged."""
    if SEAL in result:
        seal = result.variables[SEAL]
        return seal.chunks is None and bool((abs(seal.values - _INTACT) > 1e-6).any())
    # Format 1 has no seal, but arithmetic turns the flag `valid` into a number.
    valid = result.variables.get("valid")
    if valid is None or valid.dtype == bool:
        return False
    return valid.dtype.kind in "iu" or (valid.chunks is None and not valid.isnull().values.any())


def check_result(dataset: xr.Dataset, call: str, *needed: str) -> None:
    """Refuse what is no result, is from a later format, was changed, or lacks what is `needed`.

    In those names, "{}" stands for the main observable.
    """
    if not is_result(dataset):
        raise ValueError(
            f"{call}() needs a result with its attributes: call lanczos(), pgevm() or "
            f"effective_mass() first, and use keep_attrs=True in what follows; {_DERIVE}"
        )
    if dataset.attrs["format_version"] > FORMAT_VERSION:
        raise ValueError(
            f"the result has format version {dataset.attrs['format_version']}, and this xcorr "
            f"knows up to {FORMAT_VERSION}: upgrade xcorr"
        )
    if _was_changed(dataset):
        raise ValueError(
            f"{call}() got a result that was changed by arithmetic, so its errors are wrong: "
            + _DERIVE
        )
    for name in (name.format(method_of(dataset).main.name) for name in needed):
        if name not in dataset:
            remedy = "analyse samples or replicas" if "replicas" in name else "pass a whole result"
            raise ValueError(f"{call}() needs {name!r}, which this result does not have: {remedy}")

"""The attributes by which a result describes itself."""

from typing import Any

import numpy as np
import xarray as xr

from xcorr.model.outputs import method_of
from xcorr.model.provenance.seal import DERIVE_ADVICE, check_unchanged
from xcorr.version import FORMAT_VERSION, __version__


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


def check_result(dataset: xr.Dataset, call: str, *needed: str) -> None:
    """Refuse what is no result, is from a later format, was changed, or lacks what is `needed`.

    In those names, "{}" stands for the main observable.
    """
    if not is_result(dataset):
        raise ValueError(
            f"{call}() needs a result with its attributes: call lanczos(), pgevm() or "
            f"effective_mass() first, and use keep_attrs=True in what follows; {DERIVE_ADVICE}"
        )
    if dataset.attrs["format_version"] > FORMAT_VERSION:
        raise ValueError(
            f"the result has format version {dataset.attrs['format_version']}, and this xcorr "
            f"knows up to {FORMAT_VERSION}: upgrade xcorr"
        )
    check_unchanged(dataset, call)
    for name in (name.format(method_of(dataset).main.name) for name in needed):
        if name not in dataset:
            remedy = "analyse samples or replicas" if "replicas" in name else "pass a whole result"
            raise ValueError(f"{call}() needs {name!r}, which this result does not have: {remedy}")

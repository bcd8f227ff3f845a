"""The attributes by which a result describes itself."""

from typing import Any

import numpy as np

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

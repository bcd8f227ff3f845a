"""A whole result: finishing one so that it explains itself and can be saved, and checking one."""

from collections.abc import Hashable

import xarray as xr

from xcorr.model.glossary import long_names, time_power
from xcorr.model.outputs import method_of
from xcorr.model.provenance.options import option_variables
from xcorr.model.provenance.result_origin import origin_variables
from xcorr.model.provenance.seal import DERIVE_ADVICE, check_unchanged, seals
from xcorr.version import FORMAT_VERSION


def keep_whole_text(name: Hashable, variable: xr.Variable) -> None:
    """Have netCDF store a text as characters, since xarray cuts strings to a loaded file's length.

    Not a lazy text: to count its characters, xarray would compute the whole result once more.
    """
    if variable.dtype.kind not in "UO" or variable.chunks is not None:
        return
    is_text = variable.dtype.kind == "U" or (
        variable.dtype == object and all(isinstance(text, str) for text in variable.values.flat)
    )
    if is_text:
        variable.encoding = {"dtype": "S1", "char_dim_name": f"{name}_characters"}


def _power_of_units(time_units: str, power: int) -> str:
    if power == 1:
        return time_units
    if time_units.startswith("1/") and time_units[2:].isalpha():
        return _power_of_units(time_units[2:], -power)
    base = time_units if time_units.isalpha() else f"({time_units})"
    return f"1/{base}" if power == -1 else f"{base}^{power}"


def finished(result: xr.Dataset, time_step: float = 1, time_units: str | None = None) -> xr.Dataset:
    """A method's result with its seals, its elements' options, descriptions and units.

    Call it after the last change to any value. One lattice step is `time_step` in the labels of
    time, whose `time_units` are a text such as "fm".
    """
    known = {"time_step": time_step} if time_step != 1 else {}
    result = result.assign_attrs(known | ({"time_units": str(time_units)} if time_units else {}))
    options = option_variables(result) | origin_variables(result)
    checksums = seals(result)
    result.update(options | checksums)  # in place, since it is a copy already
    described = long_names(result) | dict.fromkeys(checksums, "checksum of a value and its error")
    described |= dict.fromkeys(options, "an option of each element's analysis, as a number")
    for name, words in described.items():
        attrs = result.variables[name].attrs
        attrs["long_name"] = words
        if "time_units" in result.attrs and (power := time_power(result, name)):
            attrs["units"] = _power_of_units(result.attrs["time_units"], power)
    for key, variable in result.variables.items():
        keep_whole_text(key, variable)
    return result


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

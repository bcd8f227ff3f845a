"""Running a test under xarray's present defaults for combining, and under its announced ones."""

import contextlib

import pytest
import xarray as xr


def setting(name, value):
    if name not in xr.get_options():
        pytest.skip(f"this xarray has no option {name}")
    return xr.set_options(**{name: value})


@pytest.fixture(params=[False, True], ids=["old defaults", "new defaults"])
def announced(request):
    new = request.param
    with setting("use_new_combine_kwarg_defaults", True) if new else contextlib.nullcontext():
        yield new

"""Every public method, through every change of its input that must not change its answer.

The methods are found by introspection, and their arguments by name. A method that needs no
argument beyond those in `REQUIRED`, and takes one of the `SUBJECTS`, is covered without an edit.
"""

import functools
import inspect
import warnings

import numpy as np
import pytest
import xarray as xr
import xarray_options

from xcorr import synthetic
from xcorr.accessor.dataarray import DataArrayAccessor
from xcorr.accessor.dataset import DatasetAccessor
from xcorr.model.glossary import time_power
from xcorr.model.outputs import method_of
from xcorr.statistics.notation import as_text

pytestmark = pytest.mark.filterwarnings("ignore::xcorr.AnalysisWarning")
announced = xarray_options.announced

SAMPLES, TIMES = 40, 12
QUICK = {"replicas": 20, "subreplicas": 4, "n_max": 3, "trials": 2}
REQUIRED = {"state": [0, 1], "t0": 1, "start": 4, "stop": 8}
TIME_OPTIONS = ("t0", "start", "stop")


def public(accessor):
    return {name for name in dir(accessor) if not name.startswith("_") and name != "plot"}


OF_CORRELATORS = sorted(public(DataArrayAccessor))
OF_RESULTS = sorted(public(DatasetAccessor) - public(DataArrayAccessor))


def two_point(seed):
    mean = synthetic.exact([0.4, 1.1], times=TIMES, period=TIMES)
    return {"self": synthetic.ensemble(mean, 0.01, samples=SAMPLES, seed=seed)}


def matrix(seed):
    mean = synthetic.exact([0.3, 0.7], overlaps=[[1, 0.5], [0.4, -1]], times=8)
    return {"self": synthetic.ensemble(mean, 0.01, samples=SAMPLES, seed=seed)}


def three_point(seed):
    rng, t = np.random.default_rng(seed), xr.DataArray(np.arange(TIMES), dims="time")
    tau = xr.DataArray(np.arange(9), {"insertion": np.arange(9)})
    span = xr.DataArray([4, 6, 8], {"separation": [4, 6, 8]})
    three = np.exp(-0.4 * span) * (1.2 + 0.1 * (np.exp(-0.7 * tau) + np.exp(0.7 * (tau - span))))
    means = {"self": three.where(tau <= span), "initial": np.exp(-0.4 * t) + np.exp(-1.1 * t)}
    means["initial"]["time"] = t
    return each(lambda mean: mean * noise(rng, mean), means)


def noise(rng, mean):
    return xr.DataArray(rng.normal(1, 0.02, (SAMPLES, *mean.shape)), dims=("sample", *mean.dims))


SUBJECTS = (two_point, matrix, three_point)


def parameters_of(name):
    accessor = DataArrayAccessor if name in OF_CORRELATORS else DatasetAccessor
    return dict(list(inspect.signature(getattr(accessor, name)).parameters.items())[1:])


def apply(name, obj, step=1, **options):
    """Call a method with the arguments that it requires, and those that make it quick."""
    parameters = parameters_of(name)
    takes_any = any(own.kind is own.VAR_KEYWORD for own in parameters.values())
    given = {key: size for key, size in QUICK.items() if key in parameters or takes_any}
    for key, own in parameters.items():
        if own.default is own.empty and own.kind is not own.VAR_KEYWORD and key not in options:
            given[key] = REQUIRED[key] * step if key in TIME_OPTIONS else REQUIRED[key]
    return getattr(obj.spectral, name)(**(given | options))


def call(name, data, step=1, **options):
    """A method's answer for `data`. One of results gets the result of a method that suits it."""
    if name in OF_RESULTS:
        return apply(name, call(source_of(name), data, step), step)
    others = {key: value for key, value in data.items() if key != "self"}
    return apply(name, data["self"], step, **others, **options)


def first_that_works(candidates, attempt):
    errors = []
    for candidate in candidates:
        try:
            with warnings.catch_warnings(action="ignore"):
                return candidate, attempt(candidate)
        except (ValueError, KeyError) as error:
            errors.append(error)
    raise ExceptionGroup("the method takes none of the test's inputs: add one", errors)


@functools.cache
def source_of(name):
    sources = ("effective_mass", "lanczos")
    return first_that_works(sources, lambda source: apply(name, reference(source)[1]))[0]


@functools.cache
def reference(name):
    """The subject that the method takes, and its answer."""
    return first_that_works(SUBJECTS, lambda subject: call(name, subject(0)))


def each(function, data):
    return {name: function(da) for name, da in data.items()}


def as_dataset(answer):
    return answer.to_dataset(name="correlator") if isinstance(answer, xr.DataArray) else answer


def assert_same(found, expected, step=1, rescaled=False):
    """Energies and times are in the unit `step`; amplitudes are ignored if `rescaled`."""
    found, expected = as_dataset(found.compute()), as_dataset(expected)
    for name, right in expected.variables.items():
        has_scale = "amplitude" in name or "overlap" in name
        if name.startswith("option_") or "seal" in name or (rescaled and has_scale):
            continue
        own = found.variables[name]
        own = own.set_dims(dict(own.sizes) | dict(right.sizes)).squeeze(
            [dim for dim in own.dims if dim not in right.dims]
        )
        own = own.transpose(*right.dims).values
        if right.dtype.kind in "iufc":
            unit = float(step) ** time_power(expected, name.removesuffix("_prime"))
            size = np.abs(right.values[np.isfinite(right.values)]).max(initial=0)
            np.testing.assert_allclose(own / unit, right.values, 1e-4, 1e-6 * size, err_msg=name)
        elif name == "text":
            main = found[method_of(expected).main.name]
            assert (found.text == as_text(main, found.error)).all()
        else:
            assert own.tolist() == right.values.tolist(), name


def in_unit(da, step):
    names = [name for name in ("time", "period", "insertion", "separation") if name in da.coords]
    return da.assign_coords({name: da[name] * step for name in names})


def joined(*parts):
    return xr.concat(parts, "channel", data_vars="all", coords="different", compat="equals")


def saved(obj, path):
    obj.to_netcdf(path)
    return (xr.load_dataarray if isinstance(obj, xr.DataArray) else xr.load_dataset)(path)


def is_view(name):
    """Whether a method turns a result into something that is not xarray's, such as text."""
    returned = inspect.signature(getattr(DatasetAccessor, name)).return_annotation
    return returned not in (xr.Dataset, xr.DataArray)


VIEWS = [name for name in OF_RESULTS if is_view(name)]


@pytest.fixture(params=[name for name in OF_CORRELATORS + OF_RESULTS if name not in VIEWS])
def name(request):
    return request.param


@pytest.fixture
def subject(name):
    return reference(name)[0]


@pytest.fixture
def expected(name):
    return reference(name)[1]


def test_the_step_of_the_labels_and_the_scale_of_the_data(name, subject, expected):
    found = call(name, each(lambda da: in_unit(da, 10) * 2.0**-40, subject(0)), 10)
    is_linear = isinstance(found, xr.DataArray) and found.max() < 1e-6
    assert_same(found * 2.0**40 if is_linear else found, expected, step=10, rescaled=True)


def test_float_times_and_the_order_of_dimensions_and_times(name, subject, expected):
    def turned(da):
        return in_unit(da, 0.04).isel(time=slice(None, None, -1), missing_dims="ignore").T

    assert_same(call(name, each(turned, subject(0)), 0.04), expected, step=0.04)


def among_others(name, subject, place):
    """The subject at this place beside another channel, and the index that finds its answer."""
    data, other = subject(0), subject(1)
    if name == "perturb":  # whose purpose is to give each channel noise of its own
        return data, {}
    order = 1 if place == 0 else -1
    return {key: joined(*[data[key], other[key]][::order]) for key in data}, {"channel": place}


def test_lazy_and_after_another_channel(name, subject, expected):
    data, index = among_others(name, subject, 1)
    found = call(name, each(lambda da: da.chunk(index), data))
    assert_same(found.compute().isel(index), expected)


def test_before_another_channel_in_a_dataset_in_a_tree(name, subject, expected):
    data, index = among_others(name, subject, 0)
    data["self"] = xr.DataTree.from_dict({"run": data["self"].to_dataset(name="correlator")})
    found = call(name, data)["run"].to_dataset().isel(index)
    if isinstance(expected, xr.DataArray):
        (found,) = found.values()
    assert_same(found, expected)


def round_trip(obj, folder):
    once = saved(obj, folder / "once.nc")
    return saved(xr.concat([once, once], "run", data_vars="all"), folder / "twice.nc")


def test_netcdf_then_concat_then_netcdf(announced, name, subject, expected, tmp_path):
    if name in OF_RESULTS:
        found = apply(name, round_trip(reference(source_of(name))[1], tmp_path))
        assert_same(found.isel(run=1), expected)
    elif announced:  # on which xcorr's own joins must not depend
        assert_same(
            call(name, each(lambda da: saved(da, tmp_path / "in.nc"), subject(0))), expected
        )
    assert_same(round_trip(expected, tmp_path).isel(run=1), expected)


@pytest.mark.parametrize("name", VIEWS)
def test_a_view_of_a_result_that_took_another_road(announced, name, tmp_path):
    result = reference(source_of(name))[1]
    travelled = round_trip(result, tmp_path).isel(run=1).transpose().chunk()
    assert str(apply(name, travelled)) == str(reference(name)[1])


def taking(parameter):
    return [name for name in OF_CORRELATORS if parameter in parameters_of(name)]


@pytest.mark.parametrize("subject", [two_point, matrix])
@pytest.mark.parametrize("name", taking("state"))
def test_the_other_states_asked_for(name, subject):
    if subject is two_point and reference(name)[0] is matrix:
        pytest.skip("the method is for matrices")
    alone, both = (as_dataset(call(name, subject(0), state=s)) for s in ([0], [0, 1]))
    names = [n for n in ("energy", "error", "verdict", "correlator") if n in alone]
    assert_same(both[names].sel(state=[0]), alone[names])


@pytest.mark.parametrize("name", taking("together"))
def test_a_dead_neighbour_that_shares_the_energies(name):
    subject, expected = reference(name)
    data = each(lambda da: joined(da, 0 * da), subject(0))
    found = call(name, data, together="channel", on_invalid="nan")
    main = "energy" if "energy" in expected else "value"
    assert_same(found[[main, "error"]], expected[[main, "error"]])


def test_every_method_is_found():
    assert {"spectrum", "lanczos", "rotate", "bootstrap"} <= set(OF_CORRELATORS)
    assert {"estimate", "fit_constant", "table"} <= set(OF_RESULTS)

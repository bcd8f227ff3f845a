"""Methods on a Dataset apply to each of its correlators."""

import pytest
import xarray as xr
from api_support import (
    EAGER_AND_LAZY,
    FEW,
    STRICT,
    any_verdict,
    assert_same_energies,
    channels,
    lanczos,
    matrix,
    nucleon,
)

from xcorr import synthetic

pytestmark = STRICT


@pytest.fixture
def dataset():
    short = nucleon(1).sel(time=slice(2, 11))
    return xr.Dataset({"short": short, "long": nucleon(), "plaquette": ("sample", range(60))})


@any_verdict
@EAGER_AND_LAZY
def test_results_are_joined_along_variable(dataset, backed):
    result = lanczos(backed(dataset))
    assert result["variable"].values.tolist() == ["short", "long"]
    assert (result.attrs["n_max"], result.attrs["t0"]) == (8, 0)
    for name in ("short", "long"):
        alone = lanczos(dataset[name])
        assert_same_energies(result.sel(variable=name, n=alone.n), alone)
        final = result.spectral.estimate().sel(variable=name)
        assert_same_energies(final, alone.spectral.estimate())
    beyond = result.sel(variable="short", n=slice(6, None))
    assert beyond.energy.isnull().all()
    assert (beyond.found == 0).all()


@pytest.mark.parametrize("method", ["bootstrap", "jackknife", "perturb", "symmetrize"])
def test_transforms_give_a_dataset_of_correlators(dataset, method):
    dataset = dataset.assign_coords(period=64).assign_attrs(beta=6.0)
    result = getattr(dataset.spectral, method)()
    assert (list(result), result.attrs) == (["short", "long", "plaquette"], {"beta": 6.0})
    for name in ("short", "long"):
        xr.testing.assert_identical(result[name], getattr(dataset[name].spectral, method)())


@pytest.mark.parametrize(
    ("method", "options", "name"),
    [
        ("effective_mass", {}, "error"),
        ("ritz", {}, "verdict"),
        ("autocorrelation", {}, "tau_int"),
        ("stability", FEW | {"start": 4}, "stable"),
    ],
)
def test_every_analysis_is_that_of_the_variable(dataset, method, options, name):
    result = getattr(dataset.spectral, method)(**options).sel(variable="long", drop=True)
    xr.testing.assert_equal(result[name], getattr(dataset.long.spectral, method)(**options)[name])


def test_a_variable_is_broadcast_over_the_dimensions_that_it_lacks():
    many = channels().assign_coords(mass=("channel", [1.0, 2.0]))
    result = lanczos(xr.Dataset({"one": nucleon(2), "many": many}))
    assert result.mass.values.tolist() == [1, 2]
    assert_same_energies(result.sel(variable="one", channel="b"), lanczos(nucleon(2)))
    assert_same_energies(result.sel(variable="many"), lanczos(many))


def test_an_error_names_the_variable(dataset):
    with pytest.raises(ValueError, match=r"variable 'long': C\(t0\) is zero"):
        lanczos(dataset.assign(long=0 * dataset.long))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: xr.Dataset({"a": nucleon().rename(time="t")}), "no variable has a 'time'.*'t'"),
        (lambda: xr.Dataset({"a": nucleon(), "b": nucleon().mean("sample")}), "each kind"),
        (
            lambda: xr.Dataset(
                {"a": matrix(), "b": matrix()[:, :, 0, 0].drop_vars(["sink", "source"])}
            ),
            "each kind",
        ),
        (lambda: xr.Dataset({"a": channels().rename(channel="variable")}), "rename"),
        (lambda: nucleon().spectral.effective_mass(), "is a result"),
    ],
)
def test_datasets_that_cannot_be_analysed_are_refused(build, message):
    with pytest.raises(ValueError, match=message):
        lanczos(build())


def test_a_method_of_results_is_refused_on_correlators(dataset):
    with pytest.raises(ValueError, match=r"estimate\(\) needs a result"):
        dataset.spectral.estimate()


@any_verdict
def test_the_variables_share_one_automatic_block():
    mean = synthetic.exact([0.3], times=8)
    chains = {str(rho): synthetic.ensemble(mean, autocorrelation=rho) for rho in (0.0, 0.8)}
    length = chains["0.8"].spectral.autocorrelation().block
    for method in ("lanczos", "spectrum"):
        result = getattr(xr.Dataset(chains).spectral, method)(block="auto", **FEW)
        assert (result.block == length).all()
    replicas = xr.Dataset(chains).spectral.bootstrap(5, block="auto")
    assert replicas.replica.attrs["block"] == length > 1

"""Functions of results: values, correlated errors, and inherited verdicts."""

import dask
import numpy as np
import pytest
import xarray as xr
from api_support import STRICT, any_verdict, channels, lanczos, matrix, nucleon

import xcorr
from xcorr import synthetic
from xcorr.model.results import finished

pytestmark = STRICT


def difference(a, b):
    return a.energy - b.energy


def correlated_pair(seed=0, samples=60):
    light = synthetic.ensemble(synthetic.exact([0.3], times=8), 0.2, samples=samples, seed=seed)
    own = synthetic.ensemble(synthetic.exact([0.2], times=8), 0.05, samples=samples, seed=seed + 1)
    return light * own, light


def mass(da, **options):
    return da.spectral.effective_mass(**options).sel(time=3, drop=True)


@any_verdict
@pytest.mark.parametrize("resample", [lambda da: da, lambda da: da.spectral.jackknife()])
@pytest.mark.parametrize("name", ["energy", "amplitude"])
def test_the_identity_gives_the_result_back(resample, name):
    final = lanczos(resample(nucleon()), replicas=200).spectral.estimate()
    same = xcorr.derive(lambda a: a[name], final)
    error = final["error" if name == "energy" else "amplitude_error"]
    np.testing.assert_allclose([same.value, same.error], [final[name], error], 1e-9)
    assert xcorr.derive(difference, final, final).error == 0


def test_a_jackknife_gives_the_textbook_error():
    heavy, light = (da.spectral.jackknife() for da in correlated_pair())
    gap = xcorr.derive(difference, mass(heavy), mass(light))
    ratio = (heavy / light).values
    left_out = np.log(ratio[:, 3] / ratio[:, 4])
    np.testing.assert_allclose(gap.error, left_out.std() * 59**0.5, 1e-9)
    assert gap.error < mass(light).error / 3
    assert gap.verdict == "ok"
    assert gap.text.item() in gap.spectral.table()


def with_drift(result, drift):
    return finished(result.assign(drift=drift, error=np.hypot(result.error, drift)))


def test_each_inputs_systematic_part_is_added():
    fits = [mass(da) for da in correlated_pair()]
    statistical = xcorr.derive(lambda a, b: 2 * a.energy - b.energy, *fits)
    wider = map(with_drift, fits, (0.03, 0.04))
    derived = xcorr.derive(lambda a, b: 2 * a.energy - b.energy, *wider)
    np.testing.assert_allclose(derived.drift, np.hypot(0.06, 0.04), 1e-6)
    np.testing.assert_allclose(derived.error, np.hypot(statistical.error, derived.drift), 1e-6)


@pytest.mark.parametrize("size", [4, 2500])
def test_the_systematic_parts_of_elements_are_independent_however_many(size):
    one = mass(correlated_pair()[1], replicas=20)
    many = with_drift(one.expand_dims(p=size), xr.DataArray(np.linspace(1, 2, size), dims="p"))
    total = xcorr.derive(lambda a: a.energy.sum("p"), many)
    np.testing.assert_allclose(total.drift, np.linalg.norm(many.drift), 1e-6)
    np.testing.assert_allclose(xcorr.derive(lambda a: a.value, total).error, total.error)


@pytest.mark.parametrize(
    "careless",
    [
        lambda a: a.energy - a.energy.mean(),
        lambda a: a.energy - float(np.mean(a.energy.values)),
        lambda a: a.energy - a.energy[0] / 2 - a.energy[1] / 2,
    ],
)
def test_a_function_that_knows_nothing_of_replicas_is_right(careless):
    masses = mass(channels(), replicas=20)
    expected = xcorr.derive(lambda a: a.energy - a.energy.mean("channel"), masses)
    np.testing.assert_allclose(xcorr.derive(careless, masses).error, expected.error)


def test_a_dispersion_relation_and_a_chain_of_derivations():
    squares = xr.DataArray([0.0, 0.1, 0.2], dims="p2", coords={"p2": [0.0, 0.1, 0.2]})
    noise = synthetic.ensemble(synthetic.exact([0.0], times=8), 0.05)
    masses = mass(noise * np.exp(-np.sqrt(0.25 + squares) * noise.time))
    line = xcorr.derive(lambda a: (a.energy**2).polyfit("p2", 1).polyfit_coefficients, masses)
    assert (abs(line.value - [1, 0.25]) < 3 * line.error).all()
    speed = xcorr.derive(lambda fit: np.sqrt(fit.value.sel(degree=1)), line)
    np.testing.assert_allclose(speed.error, line.error[0] / 2, 0.02)


@any_verdict
def test_overlaps_reach_the_function():
    final = lanczos(matrix()).spectral.estimate()
    square = xcorr.derive(lambda a: a.overlap**2, final)
    assert square.value.dims == ("operator",)
    np.testing.assert_allclose(square.error, 2 * abs(final.overlap) * final.overlap_error, 0.02)


def test_an_element_inherits_the_verdicts_of_what_it_depends_on():
    masses = mass(channels())
    judged = masses.assign(verdict=("channel", ["ok", "autocorrelated, few blocks"]))
    with pytest.warns(xcorr.AnalysisWarning, match="inherits .* autocorrelated, few blocks"):
        scaled = xcorr.derive(lambda a, b: 2 * a.energy + b.energy, judged, masses)
    assert scaled.verdict.values.tolist() == ["ok", "autocorrelated, few blocks"]
    assert xcorr.derive(lambda a: a.energy.sel(channel="a"), judged).verdict == "ok"


def test_a_function_that_fails_on_many_replicas_says_so():
    one = mass(nucleon())
    with pytest.warns(xcorr.AnalysisWarning, match="NaN or infinite"):
        root = xcorr.derive(lambda a: np.sqrt(a.energy - one.energy.item() + 1e-9), one)
    assert root.verdict == "undefined"


@pytest.mark.parametrize(
    ("other", "remedy"),
    [
        (lambda da: mass(da, seed=1), "one seed"),
        (lambda da: mass(da, block=3), "block=3"),
        (lambda da: mass(da.spectral.jackknife()), "one kind"),
    ],
)
def test_results_that_were_resampled_differently_must_be_independent(other, remedy):
    first, second = mass(nucleon(0)), other(nucleon(1))
    with pytest.raises(ValueError, match=f"resampled differently .*{remedy}"):
        xcorr.derive(difference, first, second)
    gap = xcorr.derive(difference, first, second, independent=True)
    np.testing.assert_allclose(gap.error, np.hypot(first.error, second.error))


def test_bootstraps_of_different_sizes_share_their_first_replicas():
    heavy, light = correlated_pair()
    gap = xcorr.derive(difference, mass(heavy, replicas=300), mass(light, replicas=200))
    assert gap.sizes["replica"] == 200
    np.testing.assert_allclose(
        gap.error, xcorr.derive(difference, mass(heavy), mass(light)).error, 0.1
    )


def test_lazy_results_give_a_lazy_one_and_it_survives_netcdf(tmp_path):
    heavy, light = correlated_pair()
    with dask.config.set(scheduler=pytest.fail):
        lazy = xcorr.derive(difference, mass(heavy.chunk()), mass(light.chunk()))
    lazy.to_netcdf(tmp_path / "gap.nc")
    eager = xcorr.derive(difference, mass(heavy), mass(light))
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "gap.nc"), eager)
    assert eager.spectral.to_gvar()["value"].sdev == pytest.approx(eager.error.item())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: xcorr.derive(r, r), "takes a function"),
        (lambda r: xcorr.derive(lambda a: a, r.energy), "whole results"),
        (lambda r: xcorr.derive(lambda a: a, r), "returned Dataset"),
        (lambda r: xcorr.derive(lambda a: 1j * a.energy, r), "complex128: return one real"),
        (lambda r: xcorr.derive(lambda a: a.energy, lanczos(nucleon()) * 2), "arithmetic"),
    ],
)
def test_bad_calls_are_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call(mass(nucleon()))


@pytest.mark.parametrize(
    "change", [lambda r: r**2, lambda r: r / r, lambda r: r * 2.29, lambda r: r + r]
)
@pytest.mark.parametrize("call", ["table", "estimate", "to_gvar", "plot"])
def test_a_result_that_arithmetic_has_changed_is_refused(change, call):
    with np.errstate(all="ignore"), pytest.raises(ValueError, match=r"xcorr\.derive"):
        getattr(change(lanczos(nucleon(), 4)).spectral, call)()


def test_masking_and_joining_are_no_such_change():
    result = lanczos(nucleon(), 4)
    assert "nan" in result.where(result.n > 1).spectral.table()
    assert xr.concat([result, result], "run", data_vars="all").spectral.table()


def test_the_d_s_lies_above_the_eta_s_by_the_known_splitting(ds_meson, etas):
    for resample in (lambda da: da, lambda da: da.spectral.jackknife()):
        heavy, light = (
            resample(da).spectral.lanczos().spectral.estimate() for da in (ds_meson, etas)
        )
        gap = xcorr.derive(difference, heavy, light)
        assert abs(gap.value - (1.20165 - 0.41618)) < gap.error
        assert 0.00015 < gap.error < 0.0004

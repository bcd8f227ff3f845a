"""Bad input gets one line that names the cause and the remedy."""

import numpy as np
import pytest
import xarray as xr
from api_support import (
    EAGER_AND_LAZY,
    FEW,
    STRICT,
    assert_same_energies,
    channels,
    lanczos,
    nucleon,
)

import xcorr
from xcorr import synthetic

pytestmark = STRICT


def refused(message):
    return pytest.raises(ValueError, match=rf"\A[^\n]*{message}[^\n]*\Z")


def spoiled(da, value, **place):
    da = da.copy()
    da.loc[place] = value
    return da


BAD_LAYOUTS = {
    r"no 'time' dimension \(found: 'sample', 't'\): rename": lambda da: da.rename(time="t"),
    "gap between 4 and 6: select": lambda da: da.drop_sel(time=5),
    "time 2 is a duplicate": lambda da: da.isel(time=[0, 1, 2, 2, 3]),
    "not evenly spaced": lambda da: da.assign_coords(time=da.time**0.5),
    "too few samples: 1": lambda da: da.isel(sample=[0]),
    "empty along 'time'": lambda da: da.isel(time=[]),
    "astype": lambda da: da.astype(str),
    "keep either 'sample'": lambda da: da.expand_dims(replica=3),
    "beyond period=8": lambda da: da.assign_coords(period=8),
    "period=47.5 is not valid": lambda da: da.assign_coords(period=47.5),
    "'chain' must": lambda da: da.assign_coords(chain=("sample", [np.nan] + [1] * 59)),
}

BAD_VALUES = {
    "NaN at sample 7, time 3: drop": lambda da: spoiled(da, np.nan, sample=7, time=3),
    "infinite at sample 7, time 15": lambda da: spoiled(da, -np.inf, sample=7, time=15),
    "NaN at sample 0, time 5 and at 59 more": lambda da: spoiled(da, np.nan, time=5),
    "NaN everywhere": lambda da: da * np.nan,
    r"C\(t0\) is zero at t0=0: choose": lambda da: spoiled(da, 0, time=0),
    "imaginary part at time .*: choose da.real": lambda da: da * np.exp(0.3j),
}


@EAGER_AND_LAZY
@pytest.mark.parametrize("method", ["lanczos", "effective_mass", "ritz", "bootstrap", "jackknife"])
@pytest.mark.parametrize("message", BAD_LAYOUTS)
def test_a_bad_layout_is_refused_at_once(backed, method, message):
    da = BAD_LAYOUTS[message](backed(nucleon()))
    with refused(message):
        getattr(da.spectral, method)()


@pytest.mark.parametrize("method", ["lanczos", "pgevm", "ritz"])
@pytest.mark.parametrize("message", BAD_VALUES)
def test_bad_values_are_refused_when_they_are_computed(method, message):
    da = BAD_VALUES[message](nucleon())
    with refused(message):
        getattr(da.spectral, method)()
    lazy = getattr(da.chunk(sample=25).spectral, method)()
    with refused(message):
        lazy.compute()


@EAGER_AND_LAZY
@pytest.mark.parametrize("method", ["effective_mass", "bootstrap", "jackknife", "autocorrelation"])
@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_every_method_says_where_a_bad_sample_is(backed, method, value):
    da = spoiled(
        channels().assign_coords(sample=range(100, 160)), value, channel="b", sample=107, time=3
    )
    with refused("channel=b: .* at sample 107, time 3"):
        getattr(backed(da).spectral, method)().compute()


@EAGER_AND_LAZY
@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_a_bad_replica_is_found_however_late_it_comes(backed, value):
    replicas = spoiled(nucleon().spectral.bootstrap(400), value, replica=390, time=3)
    with refused("at replica 390, time 3"):
        backed(replicas).spectral.lanczos().compute()


def test_a_bad_value_at_an_unused_time_does_no_harm():
    da = spoiled(spoiled(nucleon(), np.nan, sample=3, time=0), np.inf, sample=4, time=15)
    assert_same_energies(lanczos(da, 4, t0=1), lanczos(nucleon(), 4, t0=1))


@EAGER_AND_LAZY
@pytest.mark.parametrize("message", BAD_VALUES)
def test_on_invalid_nan_spares_the_other_correlators(backed, message):
    da = xr.concat([nucleon(), BAD_VALUES[message](nucleon())], "channel")
    result = lanczos(backed(da), on_invalid="nan")
    assert result.valid.values.tolist() == [True, False]
    assert_same_energies(result.isel(channel=0), lanczos(nucleon()))
    lost = result.isel(channel=1)
    for name in ("energy", "error", "energy_raw", "energy_replicas", "amplitude"):
        assert lost[name].isnull().all()
    assert (lost.found == 0).all()
    with pytest.warns(xcorr.AnalysisWarning, match="channel=1: no eigenvalue"):
        assert result.spectral.estimate().verdict.values.tolist() == ["ok", "no state"]
    assert result.spectral.fit_constant(4, 5).energy.isnull().values.tolist() == [False, True]


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_on_invalid_nan_serves_replicas_masses_and_stability(value):
    da = spoiled(channels(), value, channel="b", sample=7, time=3)
    replicas = spoiled(channels().spectral.bootstrap(300), value, channel="b", replica=290, time=3)
    for result in (
        replicas.spectral.lanczos(on_invalid="nan"),
        replicas.spectral.stability(on_invalid="nan"),
        da.spectral.effective_mass(on_invalid="nan"),
        da.spectral.stability(on_invalid="nan", **FEW),
    ):
        assert result.energy.sel(channel="a").notnull().all()
        assert result.energy.sel(channel="b").isnull().all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_max": 9}, "too few times: n_max=9 needs 18 .* use n_max=8"),
        ({"n_max": 8, "t0": 1}, "too few times"),
        ({"t0": 15}, "too few times"),
        ({"t0": 16}, "choose from 0 to 15"),
        ({"t0": [1, 1]}, "different integers"),
        ({"n_max": 0}, "n_max=0 is not valid"),
        ({"n_max": 2.5}, "give an integer"),
        ({"dt": 0}, "dt=0"),
        ({"delta": -1}, "delta=-1"),
        ({"block": 20}, "too few blocks: .* Use block=12"),
        ({"block": "long"}, "'auto'"),
        ({"replicas": 1}, "at least 2"),
        ({"subreplicas": 0}, "at least 1"),
        ({"subreplicas": None}, "needs subreplicas"),
        ({"seed": -1}, "seed=-1"),
        ({"errors": "mad"}, "choose one of .*'quantile'"),
        ({"filter": None}, "choose one of .*'none'"),
        ({"threshold": 0.1}, "belongs to filter='zcw'"),
        ({"filter": "zcw", "threshold": -1}, "at least 0"),
        ({"pivot": -0.3}, "positive energy"),
        ({"pivot": 0.4, "state": [0, 1]}, "for each state"),
        ({"variant": "b", "errors": "std"}, "not both"),
        ({"state": -1}, "at least 0"),
        ({"state": 3, "n_max": 3}, "out of reach"),
        ({"solver": "fast"}, "'dense'"),
        ({"on_invalid": "skip"}, "'nan'"),
        ({"bias_correction": "yes"}, "True or False"),
    ],
)
def test_bad_options_are_refused(options, message):
    with refused(message):
        nucleon().spectral.pgevm(**options)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: xcorr.correlator(np.ones((2, 3, 4))), "3 axes"),
        (lambda: xcorr.correlator(np.ones((2, 3)), time=[0, 1]), "2 labels for 3"),
        (lambda: xcorr.correlator(np.ones((2, 3)), kind="jackknife"), "'replica'"),
        (lambda: xcorr.correlator(np.ones((2, 3)), ("replica", "time"), kind="x"), "'jackknife'"),
        (lambda: nucleon().mean("sample").spectral.bootstrap(), "needs a 'sample' dimension"),
        (lambda: nucleon().spectral.bootstrap(2)[:1].spectral.lanczos(), "too few replicas"),
        (lambda: nucleon()[:4].spectral.lanczos(), "too few samples: 4"),
        (lambda: synthetic.exact([0.3, 0.4], [1]), "one for each of the 2 energies"),
        (lambda: synthetic.exact([0.3, 0.4], overlaps=[1, 2]), "a row for each operator"),
        (lambda: synthetic.exact([0.3], [1], overlaps=[[1]]), "not both"),
        (lambda: synthetic.ensemble(nucleon()), "one exact correlator"),
        (lambda: synthetic.ensemble(synthetic.exact([0.3]), correlation=1), "between -1 and 1"),
        (lambda: synthetic.ensemble(synthetic.exact([0.3], period=8, times=9)), "at most"),
        (lambda: synthetic.harmonic_oscillator(0), "positive"),
    ],
)
def test_other_bad_calls_are_refused(call, message):
    with refused(message):
        call()


def test_a_first_time_that_is_only_noise_is_warned_of():
    da = nucleon()
    da[:, 0] += 0.001 - da[:, 0].mean()
    with pytest.warns(xcorr.AnalysisWarning, match="zero within its noise"):
        lanczos(da)

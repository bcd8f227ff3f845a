"""Evenly spaced times in any unit."""

import numpy as np
import pytest
import xarray as xr
from api_support import EAGER_AND_LAZY, STRICT, any_verdict

import xcorr
from xcorr import synthetic

pytestmark = STRICT

COUNTS = np.arange(24)


def decay(times, period=None):
    """3 exp(-2.5 t), with its image if there is a period."""
    exact = np.asarray(times, float)
    values = 3 * np.exp(-2.5 * exact) + (3 * np.exp(-2.5 * (period - exact)) if period else 0)
    return xcorr.correlator(values, time=times, period=period)


@EAGER_AND_LAZY
@pytest.mark.parametrize(
    ("times", "period"),
    [
        (0.1 * COUNTS, 2.4),
        (np.cumsum(np.full(24, 0.1)), None),
        (COUNTS / 3, 8),
        (0.05 + 0.1 * COUNTS, 2.4),
        (0.013 + 0.1 * COUNTS, None),
        (0.04 * COUNTS, 1.03),
    ],
)
def test_energies_and_amplitudes_refer_to_the_labels(backed, times, period):
    da = backed(decay(times, period))
    masses = da.spectral.effective_mass()
    np.testing.assert_allclose(masses.energy[:8], 2.5, 1e-9)
    assert masses.time.values.tolist() == times[:-1].tolist()
    last = da.spectral.lanczos(2 if period else 1, t0=times[3]).isel(n=-1)
    np.testing.assert_allclose([last.energy, last.amplitude], [2.5, 3], 1e-7)
    assert last.t_start == last.t0 == times[3]


@pytest.mark.parametrize(
    ("step", "rounded", "tolerance"),
    [
        (0.04, np.float32, 1e-12),
        (1 / 3, lambda t: t.round(3), 2e-4),
        (1 / 30, lambda t: t.round(3), 2e-3),
        (1 / 30, lambda t: [float(f"{x:.4e}") for x in t], 2e-5),
    ],
)
def test_rounded_labels_stand_for_the_even_ones(step, rounded, tolerance):
    da = decay(step * COUNTS, 24 * step)
    da = da.assign_coords(time=rounded(da.time.values))
    masses = da.spectral.effective_mass()
    np.testing.assert_allclose(masses.energy[:8], 2.5, tolerance)
    assert xr.align(masses, da)[0].sizes["time"] == 23
    assert masses.sel(time=round(3 * step, 3)).energy > 0


@pytest.mark.parametrize(
    ("times", "message"),
    [
        ([0, 0.1, 0.2, 0.35, 0.45], "not evenly spaced.* between 0.2 and 0.35"),
        ([0, 0.1, 0.2, 0.4, 0.5], "gap between 0.2 and 0.4"),
        (np.geomspace(0.1, 2, 9), "not evenly spaced"),
        ([0.1, 0.2, 0.3, 3 * 0.1, 0.4], "not evenly spaced"),
        ([0, 0.1, 0.1, 0.2], "time 0.1 is a duplicate"),
        ([0, 10, 20, 40], "gap between 20 and 40"),
        ([0, 0.1, np.nan], "finite numbers"),
    ],
)
def test_uneven_times_are_refused_with_their_labels(times, message):
    with pytest.raises(ValueError, match=message):
        decay(times).spectral.effective_mass()


@EAGER_AND_LAZY
def test_messages_quote_the_labels(backed):
    da = backed(decay(0.1 * COUNTS).where(COUNTS != 3, np.inf))
    with pytest.raises(ValueError, match=r"infinite at time 0\.3:"):
        da.spectral.lanczos().compute()
    with pytest.raises(ValueError, match=r"t0=0\.25 is not valid: give a multiple of 0\.1"):
        da.spectral.lanczos(t0=0.25)
    with pytest.raises(ValueError, match=r"reaches time 2\.3, beyond period=2\.0"):
        da.assign_coords(period=2.0).spectral.lanczos()


@any_verdict
def test_ranges_priors_and_pivots_are_in_the_unit_of_the_labels():
    da = synthetic.pion(samples=60)
    tenths = da.assign_coords(time=da.time / 10, period=4.8)
    few = {"terms": 1, "replicas": 20}
    whole = da.spectral.fit(start=10, stop=20, priors={"energy": (0.13, 0.002)}, **few)
    found = tenths.spectral.fit(start=0.95, stop=2.05, priors={"energy": (1.3, 0.02)}, **few)
    np.testing.assert_allclose([found.energy, found.error], [10 * whole.energy, 10 * whole.error])
    assert (found.t_start, found.t_stop, found.period) == (1.0, 2.0, 4.8)
    assert found.attrs["priors"] == "{'energy': [[1.3, 0.02]]}"
    exact = synthetic.exact([0.3, 0.8], times=8)
    upper = exact.assign_coords(time=exact.time / 10).spectral.lanczos(2, pivot=7.0)
    assert (upper.energy.sel(n=2), upper.pivot.sel(n=2)) == (pytest.approx(8), pytest.approx(7))


def test_other_coordinates_are_left_alone_whatever_their_names():
    labels = {"t_source": 7, "separation": 0.35, "pion_energy": 0.2}
    da = decay(0.1 * COUNTS, 2.4).assign_coords(labels)
    for answer in (da.spectral.effective_mass(), da.spectral.difference()):
        assert {name: answer[name].item() for name in labels} == labels
    assert answer.period == pytest.approx(2.3)


def test_the_units_of_time_reach_the_result():
    da = decay(0.1 * COUNTS)
    da.time.attrs["units"] = "fm"
    masses = da.spectral.effective_mass()
    assert (masses.time.units, masses.energy.units) == ("fm", "1/fm")


@any_verdict
def test_a_quantum_monte_carlo_greens_function(data_dir):
    answer = xr.load_dataarray(data_dir / "real" / "hubbard.nc").spectral.spectrum(subreplicas=10)
    assert abs(answer.energy - 0.695) < 2 * np.hypot(answer.error, 0.035)
    assert float(answer.text.item().partition("(")[0]) == pytest.approx(
        answer.energy.item(), abs=1e-3
    )

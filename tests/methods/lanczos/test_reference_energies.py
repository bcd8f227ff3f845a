"""Lanczos and PGEVM against high-precision values, other codes and published energies."""

import numpy as np
import pytest
from api_support import STRICT, assert_same_energies, lanczos, nucleon, pencil_energies

import xcorr
from xcorr import synthetic

pytestmark = STRICT


@pytest.mark.parametrize("solver", ["auto", "dense"])
@pytest.mark.parametrize("name", ["pion", "etas"])
def test_the_mean_matches_120_digit_arithmetic(request, reference, name, solver):
    result = lanczos(request.getfixturevalue(name), filter="none", solver=solver, subreplicas=1)
    np.testing.assert_allclose(result.energy_raw, reference[f"{name}_energy"], 0, 1e-10)


@pytest.mark.parametrize("solver", ["auto", "dense"])
def test_pgevm_matches_hadron(pion, reference, solver):
    assert len(reference["pion_pgevm"]) == 4
    for case in reference["pion_pgevm"]:
        expected = np.array(case["energy"], float)
        shifts = {name: case[name] for name in ("t0", "dt", "delta")}
        result = pion.spectral.pgevm(
            len(expected), **shifts, filter="none", solver=solver, replicas=2, subreplicas=1
        )
        np.testing.assert_allclose(result.energy_raw, expected, 0, 1e-8)


def test_lanczos_is_the_dense_pgevm_on_every_replica(pion):
    replicas = pion.spectral.bootstrap(200)
    dense = replicas.spectral.pgevm(filter="none", solver="dense", errors="quantile")
    assert_same_energies(replicas.spectral.lanczos(filter="none", errors="quantile"), dense, 1e-8)


@pytest.mark.parametrize("filter", ["none", "auto"])
def test_the_pion_is_the_papers(pion, filter):
    step = pion.spectral.lanczos(filter=filter).sel(n=22)
    assert abs(step.energy - 0.1378) < 0.0008
    assert 0.0019 < step.error < 0.0031


@pytest.mark.parametrize("filter", ["none", "auto"])
def test_six_close_states_give_the_lowest(filter):
    result = synthetic.six_states().spectral.lanczos(filter=filter)
    assert abs(result.energy.sel(n=24) - 0.06) < 1e-8


@pytest.mark.parametrize(
    ("name", "energy", "error", "largest"),
    [
        ("etas", 0.41618, 0.00012, 0.0002),
        ("ds_meson", 1.20165, 0.00016, 0.0004),
        ("etab", 0.25616, 0.00028, 0.0006),
        ("pion", 0.1362, 0.0007, 0.0031),
    ],
)
def test_the_default_estimate_agrees_with_published_fits(request, name, energy, error, largest):
    correlator = request.getfixturevalue(name)
    if name == "etab":
        correlator = correlator.sel(sink="l", source="l")
    final = correlator.spectral.lanczos().spectral.estimate()
    assert abs(final.energy - energy) < 2 * np.hypot(final.error, error)
    assert final.error < largest
    assert final.verdict == "ok"


@pytest.mark.parametrize(
    ("name", "energy", "error", "largest"),
    [
        ("nucleon-forward", 0.6194, 0.008, 0.012),
        ("omega-jackknife", 0.7352, 0.0007, 0.0012),
        ("proton-jackknife", 0.4092, 0.0011, 0.0025),
        ("light-pion", 0.05995, 0.00024, 0.0012),
    ],
)
def test_the_estimate_holds_on_the_data_of_other_groups(data_dir, name, energy, error, largest):
    correlator = xcorr.read(data_dir / "real" / f"{name}.nc")
    options = {"block": "auto"} if name == "light-pion" else {}
    final = correlator.spectral.lanczos(subreplicas=50, **options).spectral.estimate()
    assert abs(final.energy - energy) < 2 * np.hypot(final.error, error)
    assert final.error < largest
    assert final.verdict == "ok"


def test_the_thermal_state_of_three_pions_is_noticed(data_dir):
    correlator = xcorr.read(data_dir / "real" / "three-pions-bootstrap.nc")[:300]
    with pytest.warns(xcorr.AnalysisWarning):
        final = correlator.spectral.lanczos(subreplicas=30).spectral.estimate()
    assert "unstable" in final.verdict.item()


def test_the_eta_b_matrix_has_its_two_published_levels(etab):
    final = etab.spectral.lanczos(state=[0, 1], replicas=100, subreplicas=20).spectral.estimate()
    combined = np.hypot(final.error.values, [0.00028, 0.011])
    assert (abs(final.energy - [0.25616, 0.787]) < 2 * combined).all()
    assert (final.error < [0.0006, 0.03]).all()
    assert (final.verdict == "ok").all()


def test_the_eta_s_amplitude_agrees_with_the_published_fit(etas):
    final = etas.spectral.lanczos().spectral.estimate()
    combined = np.hypot(final.amplitude_error, 2 * 0.21834 * 0.00016)
    assert abs(final.amplitude - 0.21834**2) < 2 * combined


@pytest.mark.parametrize(("t0", "dt", "delta"), [(0, 1, 1), (2, 2, 2), (1, 3, 1), (3, 1, 2)])
def test_pgevm_matches_scipy(t0, dt, delta):
    mean = nucleon().mean("sample")
    result = mean.spectral.pgevm(t0=t0, dt=dt, delta=delta, filter="none")
    assert result.sizes["n"] == (15 - t0 - dt) // (2 * delta) + 1
    expected = [pencil_energies(mean[t0:], n, dt, delta)[0] for n in result.n.values]
    np.testing.assert_allclose(result.energy, expected, 0, 1e-8)


def test_the_harmonic_oscillator_has_its_exact_energy():
    oscillator = synthetic.harmonic_oscillator(0.5, period=24, samples=4000)
    final = lanczos(oscillator, replicas=60).spectral.estimate()
    assert abs(final.energy - np.arccosh(1.125)) < 3 * final.error < 0.05

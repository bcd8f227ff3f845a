"""Results as text and as gvar variables."""

import numpy as np
import pytest
from api_support import STRICT, channels, lanczos, matrix, nucleon

import xcorr
from xcorr.statistics.notation import with_error

pytestmark = STRICT


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (0.13781, 0.00243, "0.1378(24)"),
        (-0.13781, 0.00243, "-0.1378(24)"),
        (0.5, 0.0996, "0.50(10)"),
        (0.5, 0.996, "0.5(1.0)"),
        (1234.5, 9.96, "1234(10)"),
        (1234.6, 123.4, "1235(123)"),
        (0.001, 0.24, "0.00(24)"),
        (0.0, 3e-9, "0.0(3.0)e-09"),
        (1.234e200, 5.6e198, "1.234(56)e+200"),
        (1.234e-200, 5.6e-202, "1.234(56)e-200"),
        (0.06, np.nan, "0.06"),
        (0.06, 0.0, "0.06"),
        (np.nan, np.nan, "nan"),
    ],
)
def test_notation(value, error, text):
    assert with_error(value, error) == text


def test_gvar_reads_the_notation_back():
    gvar = pytest.importorskip("gvar")
    rng = np.random.default_rng(0)
    for value in rng.standard_normal(300) * 10.0 ** rng.integers(-12, 12, 300):
        error = abs(value) * 10 ** rng.uniform(-6, 1)
        read = gvar.gvar(with_error(value, error))
        assert abs(read.mean - value) <= 0.0501 * error
        assert abs(read.sdev - error) <= 0.0501 * error


def rows(result):
    header, *lines = (line.split() for line in result.spectral.table().splitlines())
    return [dict(zip(header, line, strict=True)) for line in lines]


def test_a_table_has_a_row_for_each_energy():
    result = lanczos(channels(), 3).transpose("n", ...)
    table = rows(result)
    assert len(table) == 6
    for row in table:
        step = result.sel(channel=row["channel"], n=int(row["n"]))
        assert row["energy"] == with_error(step.energy.item(), step.error.item())
        assert row["amplitude"] == with_error(step.amplitude.item(), step.amplitude_error.item())
        assert abs(float(row["energy_raw"]) - step.energy_raw) < 1e-6


def test_summaries_show_what_qualifies_them():
    final = lanczos(nucleon()).spectral.estimate()
    (row,) = rows(final)
    assert (row["energy"], row["verdict"], row["n_stop"]) == (final.text, "ok", "8")
    fit = nucleon().spectral.effective_mass().spectral.fit_constant(9, 13)
    (row,) = rows(fit)
    assert (row["energy"], row["dof"], row["chi2"]) == (fit.text, "4", f"{fit.chi2.item():.2f}")


def test_tables_of_spectra_and_autocorrelation_times():
    assert [row["n"] for row in rows(nucleon().spectral.ritz(3))] == list("122333")
    assert list(rows(nucleon().spectral.autocorrelation())[0]) == ["time", "tau_int", "window"]


def test_gvars_have_the_values_errors_and_correlations_of_the_replicas():
    gvar = pytest.importorskip("gvar")
    result = lanczos(channels(), 3, replicas=50)
    exported = result.spectral.to_gvar()
    np.testing.assert_allclose(gvar.mean(exported["energy"]), result.energy)
    np.testing.assert_allclose(gvar.sdev(exported["amplitude"]), result.amplitude_error)
    replicas = np.reshape([result.energy_replicas, result.amplitude_replicas], (12, 50))
    flat = np.ravel([exported["energy"], exported["amplitude"]])
    np.testing.assert_allclose(gvar.evalcov(flat), np.cov(replicas), 1e-8)


def test_a_difference_of_gvars_has_its_jackknife_error():
    pytest.importorskip("gvar")
    masses = nucleon().spectral.jackknife().spectral.effective_mass()
    energy = masses.spectral.to_gvar()["energy"]
    difference = masses.energy_replicas[3] - masses.energy_replicas[4]
    np.testing.assert_allclose((energy[3] - energy[4]).sdev, difference.std() * 59**0.5)


def test_an_estimate_of_a_matrix_gives_one_gvar_and_its_overlaps():
    gvar = pytest.importorskip("gvar")
    final = lanczos(matrix()).spectral.estimate()
    exported = final.spectral.to_gvar()
    assert isinstance(exported["energy"], gvar.GVar)
    np.testing.assert_allclose(exported["energy"].sdev, final.error)
    np.testing.assert_allclose(gvar.mean(exported["overlap"]), final.overlap)


def test_missing_energies_do_not_spoil_the_other_gvars():
    gvar = pytest.importorskip("gvar")
    masses = nucleon().reindex(time=range(18)).spectral.effective_mass()
    assert masses.energy.isnull().any()
    np.testing.assert_allclose(gvar.sdev(masses.spectral.to_gvar()["energy"]), masses.error)


@pytest.mark.parametrize("scale", [1e200, 1e-200])
def test_errors_beyond_the_range_of_gvar_are_warned_of(scale):
    pytest.importorskip("gvar")
    result = lanczos(scale * nucleon(), 2)
    with pytest.warns(xcorr.AnalysisWarning, match="rescale"):
        energy = result.spectral.to_gvar()["energy"]
    np.testing.assert_allclose(energy[1].sdev, result.error[1])

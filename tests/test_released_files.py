"""Result files that a release wrote open whole. Never regenerate these fixtures: add new ones."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from xcorr.version import FORMAT_VERSION

FIXTURES = Path(__file__).parent / "fixtures"

FORMAT_1 = {
    *("energy", "error", "energy_raw", "energy_replicas", "found", "valid", "residual_bound"),
    *("amplitude", "amplitude_error", "amplitude_replicas", "threshold", "levels"),
    *("t_start", "signal_length", "tau_int", "block", "blocks"),
}


def test_every_format_version_has_a_fixture():
    for version in range(1, FORMAT_VERSION):
        assert xr.load_dataset(FIXTURES / f"result-format-{version}.nc").format_version == version


@pytest.mark.filterwarnings("ignore::xcorr.AnalysisWarning")
def test_format_1_opens_with_its_values_and_its_methods():
    result = xr.load_dataset(FIXTURES / "result-format-1.nc")
    assert set(result) == FORMAT_1
    assert dict(result.energy_replicas.sizes) == {"baryon": 2, "state": 2, "n": 10, "replica": 20}
    last = result.sel(baryon="p", state=0, n=10)
    assert (last.energy, last.error) == (0.40144801173401923, 0.0035588482211931505)
    assert "0.4014(36)" in result.spectral.table()

    # The file is of two mock nucleons whose ground state is at 0.4.
    ground = result.sel(state=0)
    for summary in (ground.spectral.estimate(), ground.spectral.fit_constant(9, 10)):
        assert (abs(summary.energy - 0.4) < 2 * summary.error).all()
    np.testing.assert_allclose(ground.spectral.correlation().sel(n=5, n_prime=5), 1)
    assert result.spectral.estimate().verdict.sel(baryon="p", state=1) == "unresolved above"

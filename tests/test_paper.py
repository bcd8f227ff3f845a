"""The findings of Ostmeyer, Sen and Urbach, and the scripts that draw the figures."""

import runpy
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from xcorr import synthetic

EXAMPLES = Path(__file__).parents[1] / "examples"


def run_example(name, *arguments):
    pytest.importorskip("matplotlib")
    runpy.run_path(str(EXAMPLES / name))["main"]([str(argument) for argument in arguments])


@pytest.fixture(scope="module")
def double(pion):
    return pion.spectral.lanczos(replicas=400, filter="none")


@pytest.fixture(scope="module")
def nucleons():
    return xr.concat([synthetic.noisy_nucleon(seed=seed) for seed in range(8)], "ensemble")


def test_pion_fit_agrees_with_the_paper(double):
    fit = double.spectral.fit_constant(7, 22)
    assert abs(fit.energy - 0.1378) < 0.0024
    assert 0.0018 < fit.error < 0.0030


@pytest.mark.parametrize("variant", "abc")
def test_variants_agree_with_the_double_bootstrap(pion, double, variant):
    single, double = pion.spectral.lanczos(variant=variant).sel(n=22), double.sel(n=22)
    assert abs(single.energy - double.energy) < min(single.error, double.error)


def test_correlation_levels_off_at_a_height_that_rises_with_n(nucleons):
    result = nucleons.spectral.lanczos(replicas=100, subreplicas=40)
    curves = result.spectral.correlation().mean("ensemble")
    for n in (6, 10):
        curve = curves.sel(n=n)
        first_drop = 1 - curve.sel(n_prime=n + 4)
        last_drop = curve.sel(n_prime=20) - curve.sel(n_prime=24)
        assert abs(last_drop) < first_drop / 4
    heights = curves.sel(n=[6, 10, 14, 18], n_prime=slice(22, 24)).mean("n_prime")
    assert np.all(np.diff(heights) > 0)
    assert heights[-1] > 0.4


@pytest.mark.filterwarnings("ignore::xcorr.AnalysisWarning")
def test_late_times_move_the_energy_less_than_early_ones(nucleons):
    def energy(correlator):
        return correlator.spectral.lanczos(replicas=30, subreplicas=30).spectral.estimate().energy

    # The halves of the data. At the paper's split, t = 14, this mock still has a clear signal.
    original = energy(nucleons)
    early = abs(energy(nucleons.spectral.perturb(stop=23)) - original).median()
    late = abs(energy(nucleons.spectral.perturb(start=24)) - original).median()
    assert 0 < late < early / 2


def test_script_draws_every_figure(tmp_path, capsys):
    np.savetxt(tmp_path / "mock.txt", synthetic.pion())
    run_example("paper.py", tmp_path / "mock.txt", "--quick", "--output", tmp_path / "out")
    figures = sorted((tmp_path / "out").iterdir())
    assert [path.name[0] for path in figures] == list("123456")
    assert all(path.read_bytes().startswith(b"\x89PNG") for path in figures)
    assert "pion, PGEVM, fit from 7 to 22: 0.14" in capsys.readouterr().out


def test_script_without_data_skips_the_pion_and_names_the_mock(tmp_path, capsys, monkeypatch):
    titles = {}

    def note(figure, path, **_):
        titles[str(path)] = figure.get_suptitle()

    monkeypatch.setattr(pytest.importorskip("matplotlib.figure").Figure, "savefig", note)
    monkeypatch.chdir(tmp_path)
    run_example("paper.py", "--quick")
    assert "skipped figure 6" in capsys.readouterr().out
    assert all(path.startswith("paper-figures") for path in titles)
    assert ["Mock" in title for title in titles.values()] == [False, True, True, True, True]


def test_script_explains_a_missing_file(tmp_path, capsys):
    with pytest.raises(SystemExit):
        run_example("paper.py", tmp_path / "absent.txt", "--output", tmp_path)
    assert "absent.txt" in capsys.readouterr().err


def test_pictures_of_the_manual_can_be_redrawn(tmp_path):
    run_example("figures.py", "--output", tmp_path)
    names = {"correlator", "energy", "ritz", "correlation", "matrix", "demo", "report"}
    assert {path.stem for path in tmp_path.iterdir()} == names

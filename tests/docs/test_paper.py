"""The findings of Ostmeyer, Sen and Urbach, and the scripts that draw the figures."""

import os
import runpy
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import xcorr
from xcorr import synthetic

EXAMPLES = Path(__file__).parents[2] / "examples"


def run_example(name, *arguments):
    pytest.importorskip("matplotlib")
    runpy.run_path(str(EXAMPLES / name))["main"]([str(argument) for argument in arguments])


@pytest.fixture(scope="module")
def double(pion):
    return pion.spectral.lanczos(replicas=400, filter="none")


@pytest.fixture(scope="module")
def nucleon(data_dir):
    return xcorr.read(data_dir / "real" / "nucleon.nc").sel(smearing="SS", drop=True)


def test_pion_fit_agrees_with_the_paper(double):
    fit = double.spectral.fit_constant(7, 22)
    assert abs(fit.energy - 0.1378) < 0.0024
    assert 0.0018 < fit.error < 0.0030


@pytest.mark.parametrize("variant", "abc")
def test_variants_agree_with_the_double_bootstrap(pion, double, variant):
    single, double = pion.spectral.lanczos(variant=variant).sel(n=22), double.sel(n=22)
    assert abs(single.energy - double.energy) < min(single.error, double.error)


@pytest.mark.parametrize("rule", ["none", "auto"])
def test_correlation_levels_off_at_a_height_that_rises_with_n(nucleon, rule):
    curves = nucleon.spectral.lanczos(subreplicas=50, filter=rule).spectral.correlation()
    earlier, later = (
        curves.sel(n=[5, 10, 15, 20], n_prime=slice(first, first + 3)).mean("n_prime")
        for first in (25, 29)
    )
    assert abs(later - earlier).max() < 0.1
    assert np.all(np.diff(later[:3]) > 0)
    assert later[-1] > 0.6


def test_late_steps_of_the_nucleon_need_the_filter(nucleon):
    bare, filtered = (
        nucleon.spectral.lanczos(20, replicas=100, subreplicas=20, filter=rule).sel(n=20)
        for rule in ("none", "auto")
    )
    assert abs(filtered.energy - 0.6115) < 2 * filtered.error
    assert bare.error > 5 * filtered.error


@pytest.mark.filterwarnings("ignore::xcorr.AnalysisWarning")
def test_late_times_move_the_energy_less_than_early_ones(nucleon):
    def estimate(correlator):
        return correlator.spectral.lanczos(replicas=60, subreplicas=10).spectral.estimate()

    def shift(**times):
        draws = [nucleon.spectral.perturb(**times, seed=seed) for seed in range(12)]
        return abs(estimate(xr.concat(draws, "perturbation")).energy - original.energy).median()

    original = estimate(nucleon)
    assert 0 < shift(start=15) < min(shift(stop=14), original.error / 3)


def test_script_draws_every_figure(tmp_path, capsys):
    np.savetxt(tmp_path / "mock.txt", synthetic.pion())
    run_example("paper.py", tmp_path / "mock.txt", "--quick", "--output", tmp_path / "out")
    figures = sorted((tmp_path / "out").iterdir())
    assert [path.name[0] for path in figures] == list("123456")
    assert all(path.read_bytes().startswith(b"\x89PNG") for path in figures)
    printed = capsys.readouterr().out
    assert "pion, PGEVM, fit from 7 to 22: 0.14" in printed
    assert ("CalLat" in printed) == bool(os.environ.get("XCORR_DATA"))


def test_script_without_data_skips_the_pion_and_names_the_mock(tmp_path, capsys, monkeypatch):
    titles = {}

    def note(figure, path, **_):
        titles[str(path)] = figure.get_suptitle()

    monkeypatch.setattr(pytest.importorskip("matplotlib.figure").Figure, "savefig", note)
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("XCORR_DATA", raising=False)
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
    committed = EXAMPLES.parent / "docs" / "images"
    assert sorted(os.listdir(tmp_path)) == sorted(os.listdir(committed))

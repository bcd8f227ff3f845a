"""The report on a result of spectrum() or fit(), from Python and from the command line."""

import io
import re
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import xcorr
from xcorr import synthetic
from xcorr.cli import main

Figure = pytest.importorskip("matplotlib.figure").Figure
pytestmark = pytest.mark.filterwarnings("ignore::xcorr.AnalysisWarning", "error::RuntimeWarning")

FEW = {"replicas": 30, "subreplicas": 10}


@pytest.fixture(scope="module")
def meson():
    return synthetic.ensemble(synthetic.exact([0.3, 0.9], times=24, period=24), 0.05, samples=200)


@pytest.fixture(scope="module")
def answer(meson):
    return meson.spectral.spectrum(**FEW)


def report(result, **options):
    return result.spectral.plot("report", ax=Figure(), **options)


def words(figure):
    return " ".join(text.get_text() for text in figure.texts).replace("\n", " ")


def panel(figure, title):
    return next(ax for ax in figure.axes if ax.get_title("left").startswith(title))


def series(ax, label):
    return next(own for own in ax.containers if own.get_label() == label).lines[0].get_xydata().T


def pages(path):
    return len(re.findall(rb"/Type /Page\b", Path(path).read_bytes()))


def test_each_panel_shows_the_result(answer):
    figure = report(answer)
    masses, residuals, fits, weights, steps = figure.axes
    np.testing.assert_array_equal(
        series(masses, "data")[:, :12], [range(12), answer.effective_mass[:12]]
    )
    (curve,) = (line for line in masses.lines if line.get_label() == "best fit")
    np.testing.assert_array_equal(curve.get_ydata()[:12], answer.effective_mass_fit[:12])
    np.testing.assert_array_equal(residuals.lines[0].get_ydata(), answer.residual[:13])
    assert set(series(fits, "2")[1]) <= set(answer.scan_energy.sel(n_terms=2).values)
    assert sum(bar.get_height() for bar in weights.patches) == pytest.approx(1, abs=0.01)
    assert answer.n.values.tolist() == list(range(1, 13))
    used = answer.step_energy.sel(n=slice(int(answer.n_start), int(answer.n_stop)))
    np.testing.assert_array_equal(series(steps, "used"), [used.n, used])
    for ax in (masses, fits, steps):
        low, high = ax.get_ylim()
        assert 0.2 < low < answer.energy - answer.error < answer.energy + answer.error < high < 0.5
    for text in (f"aE = {answer.text.item()}", "verdict: ok", "cosh of period 24", "200 samples"):
        assert text in words(figure)


def test_netcdf_changes_nothing(answer, tmp_path):
    def pixels(result):
        report(result).savefig(picture := io.BytesIO(), format="raw", dpi=30)
        return picture.getvalue()

    answer.to_netcdf(tmp_path / "answer.nc")
    with xr.open_dataset(tmp_path / "answer.nc", chunks={}) as lazy:
        assert pixels(lazy) == pixels(answer)


def test_a_verdict_is_explained_and_no_text_is_cut_or_covered(answer):
    figure = report(answer.assign(verdict="poor fit, autocorrelated"), label=r"$\no$")
    assert "Autocorrelated: the samples are autocorrelated" in words(figure)
    figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in figure.texts]
    boxes += [ax.get_legend().get_window_extent() for ax in figure.axes if ax.get_legend()]
    for i, box in enumerate(boxes):
        assert all(figure.bbox.contains(*corner) for corner in box.corners())
        assert not box.count_overlaps([*boxes[:i], *(ax.bbox for ax in figure.axes)])


def test_the_words_say_whose_answer_it_is(answer):
    assert "The answer is that of the fit." in words(report(answer))
    assert "The answer is that of Lanczos." in words(report(answer.assign(from_lanczos=True)))


def test_a_joint_fit_has_a_series_for_each_correlator_and_no_steps(meson):
    both = xr.Dataset({"a": meson, "_b": 2 * meson[::-1].drop_vars("sample", errors="ignore")})
    figure = report(both.spectral.fit([0, 1], together="variable", replicas=30))
    assert len(figure.axes) == 1 + 2 * 4
    labels = [text.get_text() for text in panel(figure, "Effective").get_legend().get_texts()]
    assert labels[:2] == ["variable=a", "variable=_b"]
    assert "State 1:" in words(figure)


@pytest.mark.parametrize("is_complex", [False, True])
def test_a_matrix_adds_levels_and_overlaps(is_complex):
    overlaps = np.array([[1, 0.5], [0.4, -1j if is_complex else -1]])
    matrix = synthetic.ensemble(synthetic.exact([0.3, 0.7], overlaps=overlaps, times=12), 0.01)
    result = matrix.spectral.spectrum([0, 1], **FEW)
    figure = report(result)
    np.testing.assert_allclose(series(panel(figure, "Levels"), "fit")[1], [0.3, 0.7], atol=0.01)
    shades = panel(figure, "Overlaps").images[0].get_array()
    np.testing.assert_allclose(shades, [[1, 0.4], [0.5, 1]], atol=0.02)
    titles = [ax.get_title() for ax in result.spectral.plot(ax=Figure()).figure.axes]
    assert titles == ["state=0", "state=1"]
    assert "State 1:" in words(report(result.sel(state=1)))


def test_a_channel_without_an_answer_says_so(meson):
    both = xr.concat([meson, meson * np.nan], "momentum").assign_coords(momentum=[0, 1])
    result = both.spectral.spectrum(on_invalid="nan", **FEW)
    figure = report(result)
    figure.draw_without_rendering()
    assert re.search("momentum=0 aE = .*momentum=1 no energy", words(figure))
    assert len(result.spectral.plot(ax=Figure()).containers) == 2


def test_plain_plot_and_band(meson, answer):
    ax = answer.spectral.plot(ax=Figure())
    np.testing.assert_array_equal(series(ax, "effective mass")[1, :12], answer.effective_mass[:12])
    other = meson.spectral.effective_mass().spectral.plot(ax=Figure(), fit=answer)
    for own in (ax, other):
        assert own.get_legend().get_texts()[-1].get_text() == f"spectrum: {answer.text.item()}"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda r: report(synthetic.six_states().spectral.lanczos(2)),
            "needs a result of spectrum",
        ),
        (lambda r: r.spectral.plot("report", ax=Figure().subplots()), "several panels"),
        (lambda r: report(r, fit=r), "leave out fit="),
        (lambda r: report(r, path="a.png"), "leave out ax="),
        (lambda r: report(r.isel(time=3)), "no dimension 'time'"),
        (lambda r: report(r.drop_vars("residual")), "needs 'residual'"),
        (lambda r: report(r.expand_dims(momentum=13)), "13 channels.*report.pdf"),
        (lambda r: r.spectral.plot("correlation"), "no dimension"),
    ],
)
def test_mistakes_are_explained(answer, call, message):
    with pytest.raises(ValueError, match=message):
        call(answer)


class TestCommandLine:
    @pytest.fixture(autouse=True)
    def files(self, meson, tmp_path, monkeypatch):
        monkeypatch.chdir(tmp_path)
        for count in (2, 13):
            meson.expand_dims(momentum=range(count)).to_netcdf(f"{count}.nc")

    def test_a_page_for_each_channel_and_the_choices_in_words(self, capsys):
        assert main(["fit", "2.nc", "--replicas", "30", "--report", "out.pdf"]) == 0
        assert pages("out.pdf") == 2
        assert "momentum=1:\nThe correlator is a cosh of period 24" in capsys.readouterr().out

    @pytest.mark.parametrize(
        ("line", "message"),
        [
            ("13.nc --report out.png", "--report report.pdf"),
            ("2.nc --report out.txt", "--report out.txt must end in"),
            ("2.nc --report 2.nc", "is the input"),
            ("2.nc --report a.png --plot a.png", "the same file"),
            ("2.nc --report absent/a.png", "folder does not exist"),
        ],
    )
    def test_refused_before_computing(self, line, message, capsys, monkeypatch):
        monkeypatch.setattr(xcorr.cli.analysis, "_analyse", None)
        assert main(["spectrum", *line.split()]) == 1
        assert message in capsys.readouterr().err

    def test_a_failure_leaves_the_earlier_report(self, capsys, monkeypatch):
        def full(*_, **__):
            raise OSError(28, "No space left on device")

        Path("out.pdf").write_text("earlier")
        monkeypatch.setattr(Figure, "savefig", full)
        assert main(["fit", "2.nc", "--replicas", "30", "--report", "out.pdf"]) == 1
        assert "cannot write out.pdf: No space" in capsys.readouterr().err
        assert sorted(path.name for path in Path().iterdir()) == ["13.nc", "2.nc", "out.pdf"]
        assert Path("out.pdf").read_text() == "earlier"


def test_the_report_names_priors_weights_and_flawed_times(meson):
    weights = np.random.default_rng(0).uniform(0.5, 1.5, meson.sizes["sample"])
    flawed = meson.where(meson.time != 1, 1.2 * meson).assign_coords(
        reweighting=("sample", weights)
    )
    result = flawed.spectral.fit(priors={"energy": (0.25, 0.002)}, replicas=30)
    figure = report(result)
    worth = weights.sum() ** 2 / (weights**2).sum()
    for text in (
        "Your priors: energy 0.2500(20). Without them the fit gives 0.",
        f"reweighted, which leaves them worth {worth:.0f}.",
        "do not go with the other times: t = 1",
        "Later times are averaged with their mirror images.",
    ):
        assert text in words(figure)
    fits = panel(figure, "Fits")
    assert series(fits, "your prior")[1] == 0.25
    assert series(fits, "without priors")[1] == pytest.approx(0.3, abs=0.005)
    assert fits.get_ylim()[1] > result.unconstrained_energy

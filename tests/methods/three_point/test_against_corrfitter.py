import numpy as np
import pytest
import xarray as xr
from api_support import any_verdict
from three_point_support import mock

corrfitter = pytest.importorskip("corrfitter")
gvar = pytest.importorskip("gvar")

WIDE = 1e3  # corrfitter has priors on overlaps and xcorr on their products, so neither may matter


def with_corrfitter(data, sides, skip, start, stop):
    """Each side has the priors of xcorr, and its numbers of ordinary and oscillating terms."""
    columns = {name: data[name].values[:, : stop + 1] for name in ("initial", "final")}
    prior, guess, models, keys = gvar.BufferDict(), {}, [], {}
    for name, (priors, counts) in sides.items():
        kinds = [kind for kind, count in zip(("", "oscillating_"), counts, strict=True) if count]
        for kind, count in zip(kinds, counts, strict=False):
            gaps = [priors[f"{kind}energy"], *[priors.get(f"{kind}gap")] * (count - 1)]
            prior[f"log({name}{kind}dE)"] = gvar.log([gvar.gvar(*pair) for pair in gaps])
            prior[f"{name}{kind}a"] = gvar.gvar([0] * count, [WIDE] * count)
            guess[f"{name}{kind}a"] = [0.3] * count
        a, dE = (tuple([*(f"{name}{kind}{x}" for kind in kinds), None][:2]) for x in ("a", "dE"))
        keys[name], period = (a, dE), data.coords.get("period")
        times = {"tdata": range(stop + 1), "tfit": range(start, stop + 1)}
        tp = None if period is None else int(period)
        models.append(corrfitter.Corr2(name, a=a, b=a, dE=dE, s=(1, -1), tp=tp, **times))
    (n, _), (m, oscillating) = sides["initial"][1], sides["final"][1]
    elements = {"Vnn": (n, m)} | ({"Vno": (n, oscillating)} if oscillating else {})
    for name, shape in elements.items():
        prior[name], guess[name] = gvar.gvar(np.zeros(shape), np.full(shape, WIDE)), np.ones(shape)
    for sink in data.separation.values.tolist():
        columns[str(sink)] = data.three_point.sel(separation=sink).values[:, : sink + 1]
        (a, dEa), (b, dEb) = keys.values()
        ends = {"a": a, "dEa": dEa, "sa": (1, -1), "b": b, "dEb": dEb, "sb": (1, -1)}
        names = {name: name for name in elements}
        models.append(corrfitter.Corr3(str(sink), T=sink, tmin=skip, **ends, **names))
    means = gvar.dataset.avg_data(columns)
    return corrfitter.CorrFitter(models).lsqfit(
        data=means, prior=prior, p0=guess, tol=1e-10, svdcut=0
    )


def compare(data, sides, **ranges):
    theirs = with_corrfitter(data, sides, **ranges)
    ours = data.three_point.spectral.matrix_element(
        data.initial,
        data.final,
        terms=[dict(zip(("ordinary", "oscillating"), n, strict=True)) for _, n in sides.values()],
        priors=[priors | {"amplitude": (0, WIDE)} for priors, _ in sides.values()],
        excited_width=WIDE,
        covariance="sample",
        block=1,
        replicas=8,
        **ranges,
    )
    samples = data.sizes["sample"]
    bessel = samples / (samples - 1)  # gvar divides a variance by the number of samples
    signs = np.sign(theirs.pmean["initiala"][0] * theirs.pmean["finala"][0])
    for value, error, expected in [
        (ours.value, ours.error, signs * theirs.p["Vnn"][0, 0]),
        (ours.initial_energy, ours.initial_energy_error, theirs.p["initialdE"][0]),
        (ours.final_energy, ours.final_energy_error, theirs.p["finaldE"][0]),
    ]:
        assert value == pytest.approx(expected.mean, abs=0.02 * expected.sdev)
        assert error == pytest.approx(expected.sdev, rel=0.01)
    assert ours.chi2 * bessel + ours.prior_chi2 == pytest.approx(theirs.chi2, rel=0.002)


@any_verdict
def test_a_mock_with_a_momentum():
    data = mock(momentum=0.5, energies=(0.6, 1.1), samples=300)
    priors = {"energy": (0.7, 0.3), "gap": (0.5, 0.1)}
    compare(data, dict.fromkeys(("initial", "final"), (priors, (2, 0))), skip=1, start=1, stop=10)


@any_verdict
def test_real_staggered_mesons(data_dir):
    data = xr.load_dataset(data_dir / "three-point" / "etas-Ds.nc")
    light = {"energy": (0.4, 0.1), "gap": (0.6, 0.1)}
    heavy = {"energy": (1.2, 0.2), "gap": (0.5, 0.1), "oscillating_energy": (1.45, 0.1)}
    heavy["oscillating_amplitude"] = (0, WIDE)
    compare(data, {"initial": (light, (2, 0)), "final": (heavy, (2, 1))}, skip=5, start=7, stop=24)

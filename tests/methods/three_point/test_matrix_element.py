import numpy as np
import pytest
import xarray as xr
from api_support import STRICT, any_verdict
from three_point_support import HEAVY, LIGHT, STAGGERED, element, exact, mock, noisy, pull

import xcorr
from xcorr import AnalysisWarning

pytestmark = STRICT

CONSERVED = {"mixing": 0.01, "current_noise": 0.01}


@pytest.fixture(scope="module")
def answer():
    return element(mock())


@pytest.mark.parametrize(
    ("name", "value", "error"),
    [
        ("etas-Ds", 0.76716, 0.00085),
        ("Ds-Ds", 0.1065, 0.0020),
        ("etas-Ds-oscillating", 0.1603, 0.0025),
    ],
)
@any_verdict
def test_real_staggered_mesons_agree_with_their_references(data_dir, name, value, error):
    result = element(xr.load_dataset(data_dir / "three-point" / f"{name}.nc"), replicas=2)
    assert abs(result.value - value) < 2 * np.hypot(result.error, error)
    assert result.error < 1.5 * error
    assert result.verdict == "too few replicas"
    assert "oscillating" in result.terms.item()


def test_the_answer_and_its_parts(answer):
    assert answer.verdict == "ok"
    assert pull(answer, 1.27) < 2.5
    assert abs(answer.initial_energy - 0.6) < 2.5 * answer.initial_energy_error
    assert answer.final_energy == answer.initial_energy
    assert answer["method"].values.tolist() == ["fit", "summation", "plateau", "lanczos"]
    assert answer.method_value.notnull().all()
    assert answer.method_value.sel({"method": "fit"}) == answer.value
    assert np.hypot(answer.value_replicas.std(ddof=1), answer.drift) == pytest.approx(answer.error)
    assert answer.scan_weight.sum() == pytest.approx(1)


@pytest.mark.parametrize(
    "sides", [(LIGHT, None), (LIGHT, HEAVY), (STAGGERED, LIGHT), (LIGHT, STAGGERED)]
)
def test_precise_data_gives_the_element_and_both_energies(sides):
    result = element(noisy(exact((7, 10), *sides), 0.002))
    assert result.verdict == "ok"
    assert pull(result, 0.8) < 3
    assert result.error < 0.05
    for name, side in zip(("initial", "final"), (sides[0], sides[1] or sides[0]), strict=True):
        assert result[f"{name}_energy"] == pytest.approx(-np.log(side[0][0]), abs=0.002)
    kinds = ["oscillating" in terms for terms in result.terms.item().split(" to ")]
    assert kinds == [side is STAGGERED for side in sides if side]


@pytest.mark.parametrize("bins", [None, 16])
def test_a_conserved_charge_keeps_the_precision_of_its_ratio(bins):
    data = mock(samples=320, **CONSERVED)
    result = element(data.coarsen(sample=20).mean() if bins else data)
    assert result.initial_energy_error > 0.01
    assert result.excited_width < 0.1
    assert result.error < 0.008
    assert pull(result, 1.27) < 3


def test_a_periodic_charge_keeps_the_noise_that_it_shares_with_the_forward_half():
    data, rng = exact((10, 14), period=32, times=32), np.random.default_rng(1)
    initial = noisy(data, 0.2).initial
    forward = exact((10, 14)).initial / data.initial
    at_sink = (initial * forward).sel(time=data.separation, drop=True)
    three = at_sink * data.three_point.notnull().where(data.three_point.notnull())
    three = three * (1 + 1e-3 * rng.standard_normal(three.shape))
    result = three.assign_coords(period=32).spectral.matrix_element(initial, replicas=24)
    assert pull(result, 1) < 3
    assert result.error < 0.004  # C2(T) alone is good to 0.014, and its image is 30% at T = 14
    assert result.ratio.sel(separation=14, insertion=7) == pytest.approx(1, abs=0.01)


def test_half_the_insertions_and_a_late_two_point_function():
    whole = noisy(exact(range(3, 13)), 0.01)
    three = whole.three_point.where(2 * whole.insertion <= whole.separation)
    result = element(whole.assign(three_point=three).sel(time=slice(3, None)))
    assert result.verdict == "ok"
    assert pull(result, 0.8) < 3
    assert result.error < 0.005
    assert (abs(result.method_value - 0.8) < 0.1).all()


def test_contact_terms_next_to_the_ends_are_left_out():
    data = noisy(exact((8, 10, 12)))
    beside = np.minimum(data.insertion, data.separation - data.insertion) == 1
    wrong = 1 + 0.2 * beside * (-1) ** (data.separation // 2)
    result = element(data.assign(three_point=data.three_point * wrong))
    assert result.t_skip >= 2
    assert pull(result, 0.8) < 3


@pytest.mark.parametrize("kind", ["bootstrap", "jackknife"])
def test_given_replicas_agree_with_the_samples(answer, kind):
    given = {"bootstrap": {"replicas": 300}, "jackknife": {"block": 6}}[kind]
    data = mock()
    rows = data.three_point.rename(insertion="time")
    three = getattr(rows.spectral, kind)(**given).rename(time="insertion")
    result = three.spectral.matrix_element(getattr(data.initial.spectral, kind)(**given))
    assert abs(result.value - answer.value) < answer.error
    assert 0.7 < result.error / answer.error < 1.7
    assert result.sizes["replica"] == three.sizes["replica"]


def test_reweighting_on_any_one_function_holds_for_all():
    data, weights = noisy(exact((6, 9))), np.tile([1.0, 0.5], 100)
    scale = xr.DataArray(np.tile([1.02, 0.96], 100), dims="sample")  # 1 if weighted, else 0.99
    initial = data.initial.assign_coords(reweighting=("sample", weights))
    result = (data.three_point * scale).spectral.matrix_element(initial, replicas=24)
    plain = (data.three_point * scale).spectral.matrix_element(data.initial, replicas=24)
    assert pull(result, 0.8) < 3
    assert result.value / plain.value == pytest.approx(1 / 0.99, abs=0.004)


def test_currents_and_momenta_broadcast_and_each_is_as_if_alone(answer):
    moving = mock(momentum=0.5)
    label = {"momentum": [0.0, 0.5]}
    three = xr.concat([mock().three_point, moving.three_point], "momentum").assign_coords(label)
    final = xr.concat([moving.final, mock().initial], "momentum").assign_coords(momentum=[0.5, 0.0])
    three = three * xr.DataArray([1, -1e-3], {"current": ["A", "B"]})
    three = three.assign_coords(sample=range(three.sizes["sample"]))
    lazy = three.chunk().spectral.matrix_element(mock().initial, final, replicas=24)
    assert lazy.value.chunks is not None
    result = lazy.compute()
    at_rest = result.sel(momentum=0, current="A")
    assert at_rest.value == pytest.approx(answer.value.item(), rel=1e-6)
    assert result.final_energy.sel(momentum=0.5, current="A") > at_rest.final_energy + 0.1
    for name, factor in [("value", -1e-3), ("error", 1e-3)]:
        np.testing.assert_allclose(result[name][:, 1], factor * result[name][:, 0], rtol=0.01)


@pytest.mark.parametrize("scale", [1e-150, -1])
def test_the_scale_of_the_operators_cancels(answer, scale):
    result = element(mock() * scale)
    assert result.value == pytest.approx(answer.value.item(), abs=0.01 * answer.error.item())
    np.testing.assert_allclose(result.method_value, answer.method_value, atol=0.002)


@any_verdict
def test_the_choices_can_be_fixed(answer):
    result = element(mock(), skip=2, terms=3, start=3, stop=10, excited_width=0.25)
    assert (result.t_skip, result.t_start, result.excited_width) == (2, 3, 0.25)
    assert result.terms == "3 ordinary"
    assert result.scan_value.count() == 1
    wide = element(mock(), excited_width=10 * answer.excited_width.item())
    assert wide.error > 1.3 * answer.error
    pair = element(mock(momentum=0.5), terms=(2, {"ordinary": 3, "oscillating": 1}))
    assert pair.terms == "2 ordinary to 3 ordinary + 1 oscillating"


def test_results_go_through_netcdf_into_derive_and_gvar(answer, tmp_path):
    answer.to_netcdf(tmp_path / "element.nc")
    loaded = xr.load_dataset(tmp_path / "element.nc")
    assert answer.text.item() in loaded.spectral.table()
    vector = element(mock(**CONSERVED))
    charge = xcorr.derive(lambda a, v: a.value / v.value, loaded, vector)
    assert charge.value == pytest.approx(float(answer.value / vector.value), rel=0.02)
    assert charge.error == pytest.approx(float(answer.error / vector.value), rel=0.15)
    variables = loaded.spectral.to_gvar()
    assert variables["value"].sdev == pytest.approx(answer.error.item())
    assert variables["initial_energy"].mean == pytest.approx(answer.initial_energy.item())


@any_verdict
def test_swapped_states_are_named():
    data = mock(momentum=0.5)
    assert element(data).verdict == "ok"
    assert "swapped states" in element(data.rename(initial="final", final="initial")).verdict.item()


@any_verdict
def test_another_hadrons_two_point_function_is_not_ok():
    data = noisy(exact((6, 8, 10)).assign(initial=exact((6,), HEAVY).initial))
    assert {"poor fit", "excited states dominate"} & set(element(data).verdict.item().split(", "))


@any_verdict
def test_a_fit_that_a_simpler_method_contradicts_is_not_ok():
    result = element(noisy(exact((6, 8, 10, 12, 14)), 0.02), terms=1, skip=1, start=10)
    assert "methods disagree" in result.verdict.item()
    assert abs(result.tension).max() > 3


def test_one_separation_is_doubted_unless_it_is_long():
    with pytest.warns(AnalysisWarning, match="Measure another separation"):
        assert element(mock().sel(separation=8)).verdict == "one separation"
    assert element(noisy(exact((70,), times=72), 0.05)).verdict == "ok"


def test_the_part_of_complex_data_is_chosen_and_the_other_is_watched(answer):
    data = mock()
    noise = np.random.default_rng(0).standard_normal(data.three_point.shape)
    data = data.assign(three_point=data.three_point * (1j + 0.1 * noise))
    assert element(data, part="imag").value == pytest.approx(answer.value.item())
    with pytest.warns(AnalysisWarning, match="holds the signal"):
        assert "other part" in element(data).verdict.item()


@any_verdict
def test_a_channel_without_a_fit_does_not_end_the_job(answer):
    data = mock()
    noise = data.initial.copy(data=np.random.default_rng(0).standard_normal(data.initial.shape))
    parts = [data, data.assign(initial=noise), data.assign(three_point=0 * data.three_point)]
    result = element(xr.concat(parts, "channel"))
    assert result.value[0] == answer.value
    assert result.value[1:].isnull().all()
    assert all("no fit" in verdict for verdict in result.verdict[1:].values)

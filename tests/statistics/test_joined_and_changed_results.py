"""A result notices changes element by element, and keeps what it knows when joined and saved."""

import numpy as np
import pytest
import xarray as xr
import xarray_options
from api_support import any_verdict, lanczos, nucleon

import xcorr
from xcorr import synthetic
from xcorr.statistics import verdicts

pytestmark = pytest.mark.filterwarnings("error", "ignore:String dimension:UserWarning")
announced = xarray_options.announced
BOTH_ORDERS = pytest.mark.parametrize("order", [1, -1])


@pytest.fixture(scope="module")
def steps():
    runs = xr.concat([nucleon(seed) for seed in range(3)], "run").assign_coords(run=list("abc"))
    return lanczos(runs)


def joined(parts, announced=False):
    explicit = {} if announced else {"coords": "different", "compat": "equals"}
    return xr.concat(parts, "part", join="outer", **explicit)


CHANGES = {
    "mean": lambda r: r.mean("run", keep_attrs=True),
    "groupby": lambda r: r.assign_coords(n2=("run", [1, 1, 2])).groupby("n2").mean(keep_attrs=True),
    "average": lambda r: (r.sel(run="a", drop=True) + r.sel(run="b", drop=True)) / 2,
    "extrapolation": lambda r: 2 * r.sel(run="a", drop=True) - r.sel(run="b", drop=True),
    "unit": lambda r: r.assign(energy=r.energy * 197.3),
    "sign": lambda r: r.assign(energy=-r.energy),
    "error": lambda r: r.assign(error=r.error / 2),
    "amplitude": lambda r: r.assign(amplitude=r.amplitude * 2),
    "one element": lambda r: r.assign(energy=r.energy + 1e-6 * ((r.n == 3) & (r.run == "b"))),
}


@any_verdict
@pytest.mark.parametrize(
    ("name", "lazy"), [*((name, False) for name in CHANGES), ("mean", True), ("amplitude", True)]
)
def test_a_changed_result_is_refused(steps, name, lazy):
    changed = CHANGES[name](steps.chunk() if lazy else steps).assign_attrs(steps.attrs)
    for call in (
        lambda: changed.spectral.table(),
        lambda: changed.spectral.estimate().compute(),
        lambda: xcorr.derive(lambda a: a.energy, changed).compute(),
    ):
        with pytest.raises(ValueError, match=r"xcorr\.derive"):
            call()


@any_verdict
def test_an_element_that_is_only_padding_has_no_state(steps):
    final = steps.reindex(run=["a", "z"]).spectral.estimate()
    assert final.verdict.values.tolist() == [steps.spectral.estimate().verdict[0], "no state"]


def test_the_changed_element_is_named_and_the_others_still_work(steps):
    changed = CHANGES["one element"](steps)
    with pytest.raises(ValueError, match="'energy' at run=b, n=3"):
        changed.spectral.table()
    assert changed.sel(run="a").spectral.table() == steps.sel(run="a").spectral.table()


def test_a_few_variables_without_the_seal_are_checked_against_their_replicas(steps):
    few = steps[["energy", "error", "energy_replicas"]]
    np.testing.assert_allclose(xcorr.derive(lambda a: a.energy, few).error, steps.error)
    for changed in ((few**2).assign_attrs(few.attrs), few.assign(energy=few.energy * 197.3)):
        with pytest.raises(ValueError, match=r"xcorr\.derive"):
            changed.spectral.table()


@pytest.mark.parametrize(
    "harmless",
    [
        lambda r: r.transpose(),
        lambda r: r.sortby("n", ascending=False),
        lambda r: r.where(r.run != "c"),
        lambda r: r.assign(energy=r.energy.where(r.run != "c")),
        lambda r: r.reindex(n=range(12)),
        lambda r: r.isel(replica=slice(10)),
        lambda r: r.astype("float32"),
        lambda r: r.assign(note=r.energy * 2),
        lambda r: xr.merge([r.sel(run=[k]) for k in "ab"], join="outer", compat="no_conflicts"),
        lambda r: xr.concat([r.sel(run=k) for k in "ba"], "run"),
    ],
)
@any_verdict
def test_selecting_masking_and_joining_change_nothing(steps, harmless):
    same = xcorr.derive(lambda a: a.energy, harmless(steps)).sel(run="a", n=4)
    own = steps.sel(run="a", n=4)
    np.testing.assert_allclose([same.value, same.error], [own.energy, own.error], 1e-6)


@any_verdict
@BOTH_ORDERS
def test_joined_steps_give_the_estimates_that_each_gives_alone(announced, order):
    short = nucleon(2).assign_coords(period=40)
    parts = [
        lanczos(nucleon().assign_coords(period=64)),
        lanczos(short, errors="quantile", block=3, bias_correction=False),
        short.spectral.pgevm(delta=2, dt=2, replicas=20, subreplicas=10, state=1),
    ][::order]
    together = joined(parts, announced).spectral.estimate()
    for index, part in enumerate(parts):
        own, alone = together.isel(part=index), part.spectral.estimate()
        for name in ("text", "verdict", "replica_origin"):
            assert own[name].item() == alone[name].item()


@any_verdict
@BOTH_ORDERS
def test_states_that_were_asked_for_apart_keep_their_verdicts(order):
    parts = [lanczos(nucleon(), state=states) for states in ([0, 1], [2])][::order]
    with xarray_options.setting("use_new_combine_kwarg_defaults", True):
        verdict = xr.concat(parts, "state").spectral.estimate().verdict
    assert verdict.values.tolist() == [
        v for p in parts for v in p.spectral.estimate().verdict.values
    ]
    assert verdict.sel(state=0) == "ok"


@BOTH_ORDERS
def test_a_joined_jackknife_is_never_taken_for_a_bootstrap(announced, order):
    jackknife = nucleon().spectral.jackknife().spectral.effective_mass()
    both = joined([nucleon().spectral.effective_mass(replicas=60), jackknife][::order], announced)
    with pytest.raises(ValueError, match="different kinds"):
        both.spectral.fit_constant(9, 12)
    selected = both.isel(part=int(order == 1))
    assert selected.spectral.fit_constant(9, 12).text == jackknife.spectral.fit_constant(9, 12).text


@any_verdict
@BOTH_ORDERS
def test_each_part_keeps_its_doubts(announced, order):
    parts = [da.spectral.effective_mass() for da in (nucleon(), nucleon()[:9])][::order]
    derived = xcorr.derive(lambda a: a.energy.sel(time=3), joined(parts, announced))
    assert derived.verdict.values.tolist() == ["ok", "few blocks"][::order]


@any_verdict
def test_text_survives_loading_joining_and_saving(tmp_path):
    pion, loaded = synthetic.pion(), []
    for name, (da, block) in {"pi": (pion, 1), "blocked": (pion, 12), "few": (pion[:9], 1)}.items():
        masses = da.assign_coords(label=name).spectral.effective_mass(block=block)
        masses.spectral.fit_constant(12, 13).to_netcdf(tmp_path / f"{name}.nc")
        loaded.append(xr.load_dataset(tmp_path / f"{name}.nc"))
    both = joined(loaded)
    both.to_netcdf(tmp_path / "all.nc")
    again = xr.load_dataset(tmp_path / "all.nc")
    xr.testing.assert_identical(again, both)
    assert "few blocks" in again.verdict.values[2]
    with pytest.raises(ValueError, match="block 12"):
        xcorr.derive(lambda a: a.energy[0] - a.energy[1], again)


@any_verdict
def test_summaries_keep_the_unit_of_time_and_describe_themselves(steps):
    da = nucleon()
    in_fm = da.assign_coords(time=("time", 0.1 * da.time.values, {"units": "fm"}))
    final, own = lanczos(in_fm).spectral.estimate(), steps.sel(run="a").spectral.estimate()
    np.testing.assert_allclose([final.energy, final.error], [10 * own.energy, 10 * own.error])
    assert (final.verdict, final.n_start) == (own.verdict, own.n_start)
    constant = in_fm.spectral.effective_mass().spectral.fit_constant(0.7, 1.2)
    assert constant.dof == 5
    for result in (final, constant):
        assert all(variable.attrs["long_name"] for variable in result.values())
        assert result.error.attrs == {"long_name": "error of the energy", "units": "1/fm"}
    assert "units" not in own.energy.attrs | final.amplitude.attrs


@any_verdict
def test_a_dataframe_has_a_row_for_each_channel_and_state():
    runs = xr.concat([nucleon(0), nucleon(1)], "channel").assign_coords(channel=["p", "n"])
    result = runs.assign_coords(charge=("channel", [1, 0])).spectral.fit([0, 1], replicas=20)
    frame = result.transpose("state", ...).spectral.to_dataframe()
    assert (len(frame), frame.index.names) == (4, ["state", "channel"])
    for name in ("text", "verdict", "energy", "error", "amplitude", "p_value", "charge"):
        assert frame[name][1, "n"] == result.sel(channel="n", state=1)[name]
    assert not [name for name in frame if "seal" in name or "option" in name]
    gap = xcorr.derive(lambda a: a.energy[0, 1] - a.energy[0, 0], result).spectral.to_dataframe()
    assert gap["value"].tolist() == [result.energy[0, 1] - result.energy[0, 0]]


def test_every_verdict_is_listed_with_its_remedy():
    listed = verdicts.declared()
    assert {"autocorrelated", "poor fit", "no level", "undefined"} <= {own.name for own in listed}
    assert not [own.name for own in listed if not all(own.texts())]

"""An error is the same by any road: in one step or several, through files, or through gvar."""

import operator

import dask
import numpy as np
import pytest
import xarray as xr
import xarray_options
from api_support import FEW

import xcorr
from xcorr import derive, synthetic

gvar = pytest.importorskip("gvar")
pytestmark = pytest.mark.filterwarnings("error", "ignore:String dimension:UserWarning")
announced = xarray_options.announced

SPACING = (0.0906, 0.0007)


def meson(energy, seed):
    """Mesons of all seeds share half of their noise, as those of one ensemble do."""
    flat = synthetic.exact([0.0], times=16)
    noise = synthetic.ensemble(flat, 0.02, samples=100)
    own = synthetic.ensemble(flat, 0.02, samples=100, seed=seed + 1)
    return noise * own * synthetic.exact([energy, energy + 0.5], times=16)


def mass(da, **options):
    return da.spectral.effective_mass(**options).sel(time=9, drop=True)


@pytest.fixture(scope="module")
def masses():
    return xr.concat([meson(0.3 + 0.05 * k, k) for k in range(3)], "meson").spectral.fit()


@pytest.fixture(scope="module")
def estimate():
    return meson(0.5, 7).spectral.lanczos(subreplicas=FEW["subreplicas"]).spectral.estimate()


@pytest.fixture(scope="module")
def scale():
    """From another ensemble, and a jackknife."""
    da = synthetic.ensemble(synthetic.exact([0.6, 1.1], times=16), 0.05, samples=60, seed=9)
    return da.spectral.jackknife().spectral.fit()


def reopened(result, path):
    result.to_netcdf(path)
    return xr.load_dataset(path)


def main(result):
    return result["energy" if "energy" in result else "value"]


def test_a_result_less_itself_has_no_error_by_any_road(masses, estimate, tmp_path):
    for result in (masses.isel(meson=1), estimate):
        assert result.drift > result.error / 20
        double = derive(lambda a: 2 * a.energy, result)
        half = derive(lambda d: d.value / 2, reopened(double, tmp_path / "double.nc"))
        joined = xr.concat([double, half], "run").isel(run=1)
        for same in (result, result.copy(deep=True), reopened(result, tmp_path / "r.nc"), joined):
            assert derive(lambda a, b: main(a) - b.energy, same, result).error < 1e-7 * result.error
        left = derive(lambda d, a: d.value - a.energy, double, result)
        np.testing.assert_allclose([left.error, left.drift], [result.error, result.drift], 1e-7)


def test_a_scale_that_all_elements_share_does_not_average_out(masses, scale):
    once = derive(lambda m, s: (m.energy / s.energy).mean("meson"), masses, scale, independent=True)
    ratios = derive(lambda m, s: m.energy / s.energy, masses, scale, independent=True)
    twice = derive(lambda r: r.value.mean("meson"), ratios)
    mean = derive(lambda m: m.energy.mean("meson"), masses)
    textbook = once.value * np.hypot(mean.error / mean.value, scale.error / scale.energy)
    by_gvar = ratios.spectral.to_gvar()["value"].mean().sdev
    np.testing.assert_allclose([once.error, twice.error, by_gvar], textbook, 2e-3)
    back = derive(lambda s, r: r.value * s.energy, scale, ratios, independent=True)
    np.testing.assert_allclose(back.error, masses.error, 2e-3)


def random_tree(rng, leaves, depth):
    """A leaf's number, or an operation with its two branches."""
    if not depth or (depth < 3 and rng.random() < 0.25):
        return int(rng.integers(leaves))
    operations = [operator.add, operator.mul, operator.truediv, lambda a, b: a - b + 3]
    operations.append(lambda a, b: np.sqrt(a**2 + np.exp(-b)))
    return rng.choice(operations), *(random_tree(rng, leaves, depth - 1) for _ in range(2))


def evaluated(tree, numbers):
    if isinstance(tree, int):
        return numbers[tree]
    return tree[0](*(evaluated(branch, numbers) for branch in tree[1:]))


@pytest.mark.parametrize("seed", range(4))
def test_any_split_into_steps_gives_the_error_of_one_step_and_of_gvar(
    masses, estimate, scale, tmp_path, seed
):
    rng = np.random.default_rng(seed)
    leaves = [masses.isel(meson=k) for k in range(3)] + [estimate, scale, SPACING]

    def at_once(tree):
        return derive(lambda *all: evaluated(tree, [*map(main, all)]), *leaves, independent=True)

    def in_steps(tree):
        if isinstance(tree, int):
            return leaves[tree] if leaves[tree] is not SPACING else at_once(tree)
        if rng.random() < 0.2:
            return at_once(tree)
        branches = map(in_steps, tree[1:])
        step = derive(lambda a, b: tree[0](main(a), main(b)), *branches, independent=True)
        return reopened(step, tmp_path / "step.nc") if rng.random() < 0.3 else step

    tree = random_tree(rng, len(leaves), 3)
    whole, split = at_once(tree), in_steps(tree)
    by_gvar = evaluated(tree, [*map(main, xcorr.to_gvar(*leaves, independent=True))])
    np.testing.assert_allclose([split.value, by_gvar.mean], whole.value, 1e-12)
    np.testing.assert_allclose([split.error, by_gvar.sdev], whole.error, 0.02)


def test_gvar_leaves_as_much_of_the_drift_in_a_splitting_as_derive(masses):
    gap = derive(lambda a: a.energy[1] - a.energy[0], masses)
    low, high = xcorr.to_gvar(masses.isel(meson=0), masses.isel(meson=1))
    energies = masses.spectral.to_gvar()["energy"]
    by_gvar = (high["energy"] - low["energy"]).sdev, (energies[1] - energies[0]).sdev
    np.testing.assert_allclose(by_gvar, gap.error, 1e-6)
    assert gap.drift > np.hypot(*masses.drift[:2]) / 2**0.5


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.usefixtures("announced")
def test_joined_results_keep_the_errors_of_their_own_methods(masses, estimate, order):
    parts = [masses.isel(meson=0), estimate][::order]
    joined = xr.concat(parts, "run")
    apart = derive(lambda a, b: a.energy - b.energy, *parts)
    np.testing.assert_allclose(derive(lambda a: a.energy.diff("run"), joined).error, apart.error)


def test_independent_numbers_follow_the_textbook():
    assert derive(lambda a, b: a.value + b.value, (1, 0.3), (2, 0.4)).text == "3.00(50)"
    assert derive(lambda a, b: a.value - b.value, (1, 0.1), (1, 0.1)).text == "0.00(14)"
    spacings = xr.DataArray([0.12, 0.09], coords={"ensemble": ["coarse", "fine"]})
    squares = derive(lambda a: a.value**2, (spacings, 0.001))
    np.testing.assert_allclose(squares.error.sel(ensemble="fine"), 2 * 0.09 * 0.001, 1e-4)
    assert gvar.evalcorr(squares.spectral.to_gvar()["value"])[0, 1] == 0


def test_a_spacing_adds_its_error_and_cancels_in_a_later_ratio(masses):
    light, heavy = (
        derive(lambda m, a: 197.327 * m.energy / a.value, masses.isel(meson=k), SPACING)
        for k in (0, 1)
    )
    relative = np.hypot(masses.error[0] / masses.energy[0], SPACING[1] / SPACING[0])
    np.testing.assert_allclose(light.error / light.value, relative, 1e-4)
    ratio = derive(lambda a, b: a.value / b.value, heavy, light)
    direct = derive(lambda m: m.energy[1] / m.energy[0], masses)
    np.testing.assert_allclose(ratio.error, direct.error, 1e-4)


@pytest.mark.parametrize("pair", [(1, -1), (np.nan, 1), ("1", 1), (np.ones(2), 1), (1j, 1)])
def test_a_bad_pair_is_refused(pair):
    with pytest.raises(ValueError, match=r"as \(value, error\)"):
        derive(lambda a: a.value, pair)


@pytest.mark.parametrize("lazy", [False, True])
def test_ensembles_with_different_blocks_need_no_option_until_they_mix(announced, lazy):
    parts = [mass(meson(0.3, 0)), mass(meson(0.2, 1), block=4)]
    both = xr.concat(parts, "ensemble", **({} if announced else {"coords": "all"}))
    both = both.assign_coords(a=("ensemble", [0.12, 0.08]))
    scaled = derive(lambda x: x.energy / x.a, both.chunk() if lazy else both).compute()
    np.testing.assert_allclose(scaled.error, both.error / both.a)
    assert scaled.replica_origin.values.tolist() == [part.replica_origin for part in parts]
    with pytest.raises(ValueError, match=r"independent=True.*block=4"):
        derive(lambda x: x.value.sum("ensemble"), scaled)
    total = derive(lambda x: x.value.sum("ensemble"), scaled, independent=True)
    np.testing.assert_allclose(total.error, np.linalg.norm(scaled.error))
    with pytest.warns(xcorr.AnalysisWarning, match="taken as independent"):
        assert gvar.evalcorr(scaled.spectral.to_gvar()["value"])[0, 1] == 0


def test_jackknives_of_different_lengths_in_one_array_keep_their_errors():
    parts = [mass(meson(0.3, k)[:size].spectral.jackknife()) for k, size in enumerate([40, 100])]
    both = xr.concat(parts, "ensemble", join="outer", coords="all")
    double = derive(lambda x: 2 * x.energy, both)
    np.testing.assert_allclose(double.error, [2 * part.error for part in parts])
    short = derive(lambda d, a: d.value - a.energy, double.isel(ensemble=0, drop=True), parts[0])
    np.testing.assert_allclose(short.error, parts[0].error)


@pytest.mark.parametrize("mismatch", [slice(1, None), slice(None, None, -1)])
def test_samples_that_differ_or_are_in_another_order_get_a_verdict(mismatch):
    light, heavy = (meson(0.3, k).assign_coords(sample=4 * np.arange(100)) for k in (0, 1))
    low, aligned, high = mass(light), mass(heavy), mass(heavy[mismatch])
    assert derive(lambda a, b: a.energy - b.energy, aligned, low).verdict == "ok"
    with pytest.warns(xcorr.AnalysisWarning, match="different labels or another order"):
        gap = derive(lambda a, b: a.energy - b.energy, high, low)
    assert gap.verdict == "unpaired samples"
    np.testing.assert_allclose(gap.error, np.hypot(high.error, low.error))
    assert derive(lambda a, b: a.energy - b.energy, high, low, independent=True).verdict == "ok"


def test_samples_without_labels_pair_with_labelled_ones():
    da = meson(0.3, 0)
    labelled = mass(da.assign_coords(sample=range(100)))
    assert derive(lambda a, b: a.energy - b.energy, labelled, mass(da)).error == 0


def test_a_result_without_its_replicas_keeps_its_error_with_a_warning(masses):
    with pytest.warns(xcorr.AnalysisWarning, match="no replicas"):
        double = derive(lambda a: 2 * a.energy, masses[["energy", "error"]])
    np.testing.assert_allclose(double.error, 2 * masses.error)


def test_a_lazy_chain_stays_lazy_and_gives_the_eager_errors(tmp_path):
    def chain(backed):
        first, second = mass(backed(meson(0.3, 0))), mass(backed(meson(0.4, 1)), seed=1)
        ratio = derive(lambda a, b: a.energy / b.energy, first, second, independent=True)
        return derive(lambda r, a: r.value * a.value, ratio, SPACING)

    with dask.config.set(scheduler=pytest.fail):
        lazy = chain(lambda da: da.chunk())
    xr.testing.assert_allclose(reopened(lazy, tmp_path / "lazy.nc"), chain(lambda da: da))

"""What a correlator knows belongs to each element, however xarray has combined it."""

import itertools
import warnings

import numpy as np
import pytest
import xarray as xr
import xarray_options
from xarray_options import setting

from xcorr import AnalysisWarning, synthetic
from xcorr.statistics.verdicts import AUTOCORRELATED, HALVES_DIFFER, data_doubts

pytestmark = pytest.mark.filterwarnings("ignore::xcorr.AnalysisWarning")
announced = xarray_options.announced

MEAN = synthetic.exact([0.3, 0.8], times=12)


def samples(seed, autocorrelation=0.0):
    return synthetic.ensemble(MEAN, 0.05, samples=400, seed=seed, autocorrelation=autocorrelation)


def clean(seed=1):
    return samples(seed).spectral.bootstrap()


def slow(seed=2):
    return samples(seed, 0.8).spectral.bootstrap()


def doubted(obj, doubt=AUTOCORRELATED):
    return data_doubts(obj.spectral.effective_mass())[doubt].values.tolist()


def test_doubts_stay_with_their_part_in_any_order(announced, tmp_path):
    parts = [(clean(), False), (slow(), True), (slow(3), True)]
    for order in itertools.permutations(parts):
        joined = xr.concat([da for da, _ in order], "run")
        assert doubted(joined) == [flag for _, flag in order]
    joined.to_netcdf(tmp_path / "joined.nc")
    assert doubted(xr.load_dataarray(tmp_path / "joined.nc").chunk(run=1)) == [True, True, False]
    assert doubted(joined.spectral.difference().isel(run=2)) is False


def test_each_variable_of_a_dataset_keeps_its_doubts(announced):
    parts = {"clean": clean(), "slow": slow(), "product": clean() * slow()}
    assert doubted(xr.Dataset(parts)) == [False, True, True]
    assert doubted(
        xr.merge([da.rename(name) for name, da in parts.items()], compat="override")
    ) == [
        False,
        True,
        True,
    ]
    together = xr.Dataset({"clean": samples(1), "slow": samples(2, 0.8)}).spectral.bootstrap()
    assert [doubted(da) for da in together.values()] == [False, True]


def test_one_slow_channel_among_many_keeps_its_doubt_to_itself():
    replicas = xr.concat([samples(2, 0.8), *map(samples, range(3, 8))], "c").spectral.bootstrap()
    assert doubted(replicas) == [True] + [False] * 5
    assert doubted(replicas.isel(c=0)) is True


@pytest.mark.parametrize("compat", ["minimal", "override"])
def test_arithmetic_inherits_the_doubts_of_either_side(compat):
    with setting("arithmetic_compat", compat):
        assert doubted(clean() * slow()) is doubted(slow() * clean()) is True
        assert doubted(2 * slow()[:, 3:]) is True
        assert doubted(2 * clean()) is False


def test_halves_that_differed_are_remembered_through_a_join_and_a_bootstrap(announced):
    good = synthetic.pion(samples=100)
    bad = synthetic.pion(samples=100, seed=1) * np.exp(-0.01 * np.maximum(good.time - 24, 0))
    joined = xr.concat([da.spectral.symmetrize() for da in (good, bad)], "run")
    assert doubted(joined.spectral.bootstrap(), HALVES_DIFFER) == [False, True]


def test_the_doubts_in_the_attributes_of_an_older_file_still_count():
    replicas = clean()
    replicas.replica.attrs["doubts"] = 1
    assert doubted(replicas) is True


def both_kinds():
    return [samples(1).spectral.bootstrap(400), samples(1).spectral.jackknife()]


@pytest.mark.parametrize("order", [1, -1])
def test_a_bootstrap_joined_to_a_jackknife_is_refused(announced, order, tmp_path):
    xr.concat(both_kinds()[::order], "run").to_netcdf(tmp_path / "joined.nc")
    with pytest.raises(ValueError, match="analyse each kind by itself"):
        xr.load_dataarray(tmp_path / "joined.nc").spectral.effective_mass()


def test_a_kind_that_is_selected_from_a_join_has_its_own_error():
    parts = both_kinds()
    joined = xr.concat(parts, "run", coords="different", compat="equals")
    with pytest.warns(AnalysisWarning, match="were combined"):
        found = joined.isel(run=1).spectral.effective_mass()
    np.testing.assert_allclose(found.error, parts[1].spectral.effective_mass().error)


@pytest.mark.parametrize("compat", ["minimal", "override"])
@pytest.mark.parametrize("order", [1, -1])
def test_the_product_of_a_bootstrap_and_a_jackknife_is_refused(compat, order):
    first, second = both_kinds()[::order]
    with setting("arithmetic_compat", compat), pytest.raises(ValueError, match="kind"):
        (first * second).spectral.effective_mass()


@pytest.mark.parametrize("periods", [(24, 32), (32, 24)])
def test_each_ensemble_keeps_its_period_or_the_analysis_objects(announced, periods):
    means = [synthetic.exact([0.2], times=size, period=size) for size in periods]
    joined = xr.concat([synthetic.ensemble(mean, 0.02) for mean in means], "run", join="outer")
    if not announced:
        masses = joined.spectral.effective_mass().sel(time=10)
        assert (abs(masses.energy - 0.2) < 4 * masses.error).all()
    elif periods[0] < periods[1]:
        with pytest.raises(ValueError, match=r"coords=\['period'"):
            joined.spectral.effective_mass()
    else:
        with pytest.warns(AnalysisWarning, match="run=1: .*not mirror images"):
            joined.spectral.effective_mass()


def test_a_period_that_the_data_cannot_contradict_is_kept_or_warned_of(announced):
    means = [synthetic.exact([0.14], times=12, period=size) for size in (48, 64)]
    parts = [synthetic.ensemble(mean, 0.02, seed=seed) for seed, mean in enumerate(means)]
    joined = xr.concat(parts, "run")
    if announced:
        with pytest.warns(AnalysisWarning, match="along 'run' look like different ensembles"):
            joined.spectral.effective_mass()
        joined = xr.concat(parts, "run", coords=["period"])
    with warnings.catch_warnings(action="error"):
        assert joined.spectral.effective_mass().period.values.tolist() == [48, 64]
        xr.concat([parts[0], parts[0] ** 2], "channel").spectral.difference()

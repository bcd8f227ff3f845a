"""Samples that are repeated, unevenly weighted, or ruled by one of them."""

import numpy as np
import pytest
import xarray as xr
from api_support import EAGER_AND_LAZY, STRICT, any_verdict, assert_same_energies

import xcorr
from xcorr import AnalysisWarning, synthetic
from xcorr.model.provenance.origin import origins_of
from xcorr.statistics.verdicts import data_doubts

pytestmark = STRICT

PION = synthetic.pion(samples=150, seed=1)
LABELLED = PION.assign_coords(sample=4 * np.arange(150))


def doubts(da):
    flags = data_doubts(da.spectral.effective_mass(replicas=20).compute())
    return {doubt.name for doubt, flag in flags.items() if flag.any()}


@EAGER_AND_LAZY
def test_configurations_that_were_read_twice_count_once(backed):
    twice = backed(xr.concat([LABELLED, LABELLED[5:]], "sample"))
    with pytest.warns(AnalysisWarning, match=r"145 samples repeat .*\(20, 24, "):
        found = twice.spectral.effective_mass()
    assert_same_energies(found, LABELLED.spectral.effective_mass(), 0)


def test_two_streams_may_share_their_labels():
    other = synthetic.pion(samples=150, seed=2).assign_coords(sample=LABELLED["sample"])
    both = xr.concat([LABELLED, other], "sample")
    assert both.spectral.jackknife().sizes["replica"] == 300


@any_verdict
@pytest.mark.parametrize("form", ["copy", "bootstrap", "jackknife"])
def test_copies_without_labels_get_a_verdict(form):
    twice = xr.concat([PION, PION[:30]], "sample")
    assert doubts(twice if form == "copy" else getattr(twice.spectral, form)()) == {
        "repeated samples"
    }


@any_verdict
def test_rejected_updates_and_counts_are_no_copies():
    assert "repeated samples" not in doubts(PION.isel(sample=np.sort([*range(150), 3, 3, 70])))
    counts = np.random.default_rng(0).poisson([4, 2, 1, 0.5], (500, 4))
    assert "repeated samples" not in doubts(xcorr.correlator(counts))


@any_verdict
@pytest.mark.parametrize(
    ("width", "expected"), [(0.5, set()), (3, {"few blocks", "uneven weights"})]
)
def test_weights_that_leave_few_samples_get_a_verdict(width, expected):
    weights = np.random.default_rng(3).lognormal(0, width, 150)
    da = PION.assign_coords(reweighting=("sample", weights))
    for form in (da, da.spectral.bootstrap()):
        assert doubts(form.drop_vars("period")[:, :20]) == expected
    effective = da.spectral.effective_mass().effective_samples
    assert effective == pytest.approx(weights.sum() ** 2 / (weights**2).sum())


@any_verdict
def test_an_exceptional_configuration_gets_a_verdict():
    da = PION.copy()
    da[17] *= 30
    assert "outlier" in doubts(da)
    assert "outlier" in doubts(da.spectral.bootstrap())


@any_verdict
def test_few_or_heavy_tailed_samples_are_no_outliers():
    for seed in range(8):
        assert "outlier" not in doubts(synthetic.pion(samples=6, seed=seed))
        assert "outlier" not in doubts(synthetic.baryon(seed=seed))


def test_a_datasets_variable_reweights_as_the_coordinate_does():
    weights = xr.DataArray(np.random.default_rng(0).lognormal(0, 0.3, 150), dims="sample")
    dataset = xr.Dataset({"pion": PION, "reweighting": weights})
    expected = PION.assign_coords(reweighting=weights)
    found = dataset.spectral.effective_mass().sel(variable="pion")
    assert_same_energies(found, expected.spectral.effective_mass(), 0)
    np.testing.assert_array_equal(dataset.spectral.bootstrap().pion, expected.spectral.bootstrap())
    tree = xr.DataTree.from_dict({"/": dataset[["reweighting"]], "run": dataset[["pion"]]})
    np.testing.assert_array_equal(tree.spectral.effective_mass()["run"].energy[0], found.energy)


@pytest.mark.parametrize(
    "form",
    [lambda da: da, lambda da: da.chunk(), lambda da: da.spectral.bootstrap()],
    ids=["samples", "lazy", "bootstrap"],
)
def test_a_results_origin_tells_other_configurations_and_another_order(form):
    def origin(da):
        return form(da).spectral.effective_mass().replica_origin.values.item()

    assert origin(LABELLED) == origin(2 * LABELLED) == origin(LABELLED.copy())
    assert len({origin(LABELLED), origin(LABELLED[1:]), origin(LABELLED[::-1])}) == 3
    assert origin(PION) == "bootstrap, seed 0, block 1"


def test_padding_is_no_part_of_the_configurations():
    both = xr.concat([LABELLED[:80], LABELLED], "ensemble", join="outer")
    alone = [origins_of(da.spectral.effective_mass())[0] for da in (LABELLED[:80], LABELLED)]
    assert origins_of(both.spectral.effective_mass()) == alone


def test_padded_ensembles_get_their_own_blocks_however_they_are_held():
    mean = synthetic.exact([0.2, 0.6], times=12)
    short, long = (
        synthetic.ensemble(mean, 0.1, samples=size, autocorrelation=memory).assign_coords(
            sample=range(size)
        )
        for size, memory in [(80, 0), (400, 0.6)]
    )
    both = xr.concat([short, long], "ensemble", join="outer")
    alone = [da.spectral.effective_mass(block="auto") for da in (short, long)]
    assert alone[0].block == 1 < alone[1].block
    for held in (both, both.chunk(ensemble=1), both.to_dataset(name="pion")):
        found = held.spectral.effective_mass(block="auto").compute().squeeze()
        replicas = held.spectral.bootstrap(block="auto").compute().spectral.effective_mass()
        for i, expected in enumerate(alone):
            assert_same_energies(found.isel(ensemble=i), expected)
            np.testing.assert_allclose(replicas.error.squeeze()[i], expected.error)
    scaled = xcorr.derive(lambda mass: mass.energy / 0.1, found)
    np.testing.assert_allclose(scaled.error, 10 * found.error)


@any_verdict
def test_an_array_and_a_dataset_of_it_get_one_block():
    mean = synthetic.exact([0.2, 0.6], times=16, period=16)
    da = synthetic.ensemble(mean, 0.2, samples=400, seed=1, autocorrelation=0.6)
    array, dataset = (
        held.spectral.spectrum(replicas=20, subreplicas=4) for held in (da, da.to_dataset(name="c"))
    )
    assert 1 < array.block == dataset.block.item()
    assert array.text == dataset.text.item()

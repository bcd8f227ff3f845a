"""Matrices whose signal ends so early that a GEVP can mistake noise for a level."""

import numpy as np
import pytest
import scipy.linalg
from api_support import FEW, STRICT, any_verdict

from xcorr import synthetic
from xcorr.methods.matrix.vectors import rotation_of
from xcorr.resampling.element import Element
from xcorr.resampling.ensembles import Bootstrap, Jackknife, Samples
from xcorr.variational.projection import Projection

pytestmark = STRICT

ENERGY = 1.55


def rotation(da, t0=None, t_diagonal=None):
    """The vectors alone, without the fits that order them."""
    labels = {da.dims[0]: np.arange(len(da))}
    if "sample" in labels:
        ensemble = Samples(values=da.values, labels=labels, chains=[labels["sample"]])
    else:
        form = Jackknife if da.replica.attrs["kind"] == "jackknife" else Bootstrap
        ensemble = form(values=da.values, labels=labels)
    period = int(da.coords.get("period", 0))
    element = Element(ensemble=ensemble, times=da.time.values, period=period)
    return rotation_of(element, t0, t_diagonal, mirror=True)


def ground_share(found):
    """Of the ground state in the first vector's exact C(0); the best one operator has 86%."""
    vector, quality = found.levels.vectors[:, 0], np.linspace(0, 1, len(found.levels.vectors))
    ground = (vector @ (0.4 + 0.6 * quality)) ** 2
    return ground / (ground + np.sum((vector * (0.8 - 0.4 * quality)) ** 2))


def with_vacuum(da, size):
    """As if each operator had an expectation value, `size` times its overlap."""
    values = size * np.linspace(0.4, 1, da.sizes["sink"])
    means = values * (1 + 0.2 / size * np.random.default_rng(0).standard_normal((len(da), 1)))
    return da + (means[:, :, None] * means[:, None])[:, None]


def test_the_overfit_is_what_leaving_out_each_sample_shows():
    da = synthetic.glueballs(8, 0.8, 1.4, samples=400, period=12)[:, :6].drop_vars("period")
    da = (da + da.values.mT) / 2
    found, mean = rotation(da, 1, 2), da.values.mean(axis=0)
    held_out = []
    for sample in da.values:
        rest = (400 * mean - sample) / 399
        vector = scipy.linalg.eigh(rest[2], rest[1])[1][:, -1]
        held_out.append(sample[1:3] @ vector @ vector)
    early, late = np.mean(held_out, axis=0)
    lost = 1 - late / early / scipy.linalg.eigvalsh(mean[2], mean[1])[-1]
    assert lost > 0.02
    assert Projection.of(found.matrix, found.levels, 0).overfit == pytest.approx(lost, rel=0.3)


@pytest.mark.parametrize(
    ("form", "t0"),
    [
        (lambda da: da, 0),
        (lambda da: da.spectral.bootstrap(100), 0),
        (lambda da: da.spectral.jackknife(30), 0),
        (lambda da: with_vacuum(da, 5), 0),
        (lambda da: with_vacuum(da, 5)[:, :7].drop_vars("period"), 0),
        (lambda da: da[:, 1:], 1),
        (lambda da: da.where(da.time > 0, -da), 1),
    ],
    ids=["samples", "bootstrap", "jackknife", "vacuum", "half a vacuum", "from 1", "contact term"],
)
def test_the_first_vector_is_better_than_the_best_operator(form, t0):
    for seed in range(3):
        da = synthetic.glueballs(12, samples=900, seed=seed)
        found = rotation(form(da))
        assert found.labels(0) == (t0, t0 + 1)
        assert ground_share(found) > 0.9
    assert ground_share(rotation(da, 1, 2)) < 0.7


def test_noise_that_falls_slowly_by_luck_is_not_the_ground_state():
    """With few operators and a heavy state, such a direction is the first in one of ten GEVPs."""
    ensembles = [synthetic.glueballs(5, 1.8, samples=400, period=48, seed=s) for s in range(25)]
    assert min(ground_share(rotation(da[:, :6])) for da in ensembles) > 0.7


def test_nearly_dependent_operators_give_the_same_level():
    da = synthetic.glueballs(6, samples=600)
    mixing = 1 + 1e-3 * np.tril(np.ones((6, 6)), -1)
    smeared = da.copy(data=mixing @ da.values @ mixing.T)
    own, other = (rotation(m).correlator(m.values, 0, False).mean(axis=0) for m in (da, smeared))
    np.testing.assert_allclose(other, own, atol=1e-6)


@any_verdict
def test_a_hadron_matrix_keeps_clear_of_time_0():
    for operators in (2, 8, 20):
        assert rotation(synthetic.free_fields(operators, samples=30)).levels.times[0] == (1, 2)


@pytest.mark.parametrize(("operators", "samples", "period"), [(7, 600, 32), (16, 1200, 16)])
def test_more_operators_give_no_worse_an_answer_than_one(operators, samples, period):
    da = synthetic.glueballs(operators, samples=samples, period=period, seed=1)
    answer = da.spectral.spectrum(**FEW)
    alone = da.isel(sink=-1, source=-1, drop=True).spectral.fit(replicas=20)
    assert answer.verdict == "ok"
    assert abs(answer.energy - ENERGY) < 2 * answer.error
    assert answer.error < 1.2 * alone.error


@any_verdict
def test_a_vacuum_is_no_level():
    result = with_vacuum(synthetic.glueballs(6, 1.2), 5).spectral.fit(replicas=20)
    assert "constant" in result.terms.item()
    assert abs(result.energy - 1.2) < 2 * result.error < 0.5


@any_verdict
def test_given_times_that_fit_noise_get_a_verdict():
    result = synthetic.glueballs(12).spectral.fit(t0=1, t_diagonal=2, replicas=20)
    assert result.energy < ENERGY - result.error
    assert "overfitted" in result.verdict.item()


def test_the_error_settles_as_unseen_terms_are_added():
    result = synthetic.glueballs(8, 1.2).spectral.fit(replicas=20)
    errors = result.scan_error.sel(start=1)
    assert errors.sel(n_terms=6) > 1.3 * errors.sel(n_terms=1)
    assert errors.sel(n_terms=6) < 1.1 * errors.sel(n_terms=4)

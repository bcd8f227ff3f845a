"""The tests of a correlator's shape and order, on plain arrays whose faults are known."""

import numpy as np
import pytest
from scipy.signal import lfilter

from xcorr import synthetic
from xcorr.diagnostics.mirror import Mirror, find_mirror, flawed_times
from xcorr.diagnostics.modulus import look_like_moduli
from xcorr.diagnostics.profile import Profile
from xcorr.diagnostics.scatter import look_like_samples
from xcorr.diagnostics.shape import Shape, examine, shown_mirror
from xcorr.kernels.autocorrelation import automatic_block, is_autocorrelated, typical_time

pytestmark = pytest.mark.filterwarnings("error")

TIMES = np.arange(48)
EVEN, ODD = Shape(Mirror(48, 1)), Shape(Mirror(48, -1))


def states(*energies, back=1):
    return sum(np.exp(-e * TIMES) + back * np.exp(-e * (48 - TIMES)) for e in energies)


def noisy(mean, size=None, samples=100, seed=0):
    """Samples with noise of 5% of `size`, correlated in time."""
    white = np.random.default_rng(seed).standard_normal((samples, len(mean)))
    smooth = lfilter([0.5], [1, -0.85], white)
    return mean + 0.05 * smooth * np.abs(mean if size is None else size)


def profile(values, times=slice(None)):
    labels, values = TIMES[: np.atleast_2d(values).shape[1]][times], np.atleast_2d(values)[:, times]
    mean = values.mean(axis=0)
    return Profile.of(mean, (values - mean) / len(values), labels, len(values))


EXACT_AND_NOISY = pytest.mark.parametrize("make", [lambda mean, size=None: mean, noisy])
PARTS = {
    "whole": slice(None),
    "folded": slice(25),
    "short of the middle": slice(22),
    "late start": slice(10, 39),
    "every second": slice(None, None, 2),
    "every second, folded": slice(0, 25, 2),
}


@EXACT_AND_NOISY
@pytest.mark.parametrize("part", PARTS)
@pytest.mark.parametrize(("sign", "shape"), [(1, EVEN), (-1, ODD)])
def test_the_sign_is_read_from_any_part_of_the_lattice(make, part, sign, shape):
    seen = profile(make(states(0.2, 0.8, back=sign), states(0.2, 0.8)), PARTS[part])
    assert shown_mirror(seen, 48) == Mirror(48, sign)
    assert examine(seen, 48) == shape


@EXACT_AND_NOISY
@pytest.mark.parametrize("back", [0.5, -0.5])
@pytest.mark.parametrize("period", [0, 48])
def test_a_baryon_has_no_symmetry_and_no_fault(make, back, period):
    baryon = states(0.5, 0.9, back=0) + back * np.exp(-0.7 * (48 - TIMES))
    baryon[0] /= 20  # a contact term
    assert shown_mirror(profile(make(baryon)), period) is None
    assert examine(profile(make(baryon)), period) == Shape()


@EXACT_AND_NOISY
@pytest.mark.parametrize("part", ["whole", "folded", "late start", "every second"])
def test_a_missing_period_is_found(make, part):
    assert examine(profile(make(states(0.2, 0.8)), PARTS[part]), 0) == EVEN


@EXACT_AND_NOISY
@pytest.mark.parametrize(("shift", "given", "shown"), [(0, 50, 48), (0, 96, 48), (1, 48, 50)])
def test_a_wrong_period_is_told_from_the_right_one(make, shift, given, shown):
    seen = profile(make(np.roll(states(0.2, 0.8), shift)))
    assert examine(seen, given) == Shape(Mirror(shown, 1), wrong_period=True)


@EXACT_AND_NOISY
@pytest.mark.parametrize("source", [2, 22, 24, 45])
def test_a_source_inside_the_data_is_found(make, source):
    assert examine(profile(make(np.roll(states(0.2, 0.8), source))), 48).source == source


@EXACT_AND_NOISY
def test_a_rise_from_a_negative_amplitude_is_no_source(make):
    assert examine(profile(make(states(0.14) - 0.8 * states(0.4))), 48) == EVEN


@EXACT_AND_NOISY
@pytest.mark.parametrize(
    ("mean", "period"),
    [
        (states(0.3, 0.9) + 0.003, 48),
        (states(0.36, 0.8) + 0.002 * states(0.12), 48),
        (states(0.3, 0.9, back=0)[:24] + 0.003, 0),
    ],
    ids=["constant", "thermal state", "constant without a period"],
)
def test_a_faint_light_term_is_found(make, mean, period):
    assert examine(profile(make(mean)), period).thermal


@EXACT_AND_NOISY
@pytest.mark.parametrize(
    "mean",
    [
        synthetic.six_states().values,
        synthetic.exact([0.2, 0.7, 1.3], [0.01, 0.4, 0.59]).values,
        states(0.5, 1.0, back=0) - (-1.0) ** TIMES * 0.4 * states(0.75, back=0),
    ],
    ids=["close levels", "weak ground state", "oscillating partner"],
)
def test_an_ordinary_spectrum_has_no_thermal_term(make, mean):
    assert examine(profile(make(mean)), 0) == Shape()


@EXACT_AND_NOISY
@pytest.mark.parametrize("energies", [(0.52, 0.5), (0.5, 0.52), (1.2, 0.4)])
def test_a_ratio_has_a_kink(make, energies):
    assert examine(profile(make(states(energies[0]) / states(energies[1]))), 48).kink


def test_a_matrix_is_judged_by_its_diagonal_whatever_the_norms():
    matrix = np.einsum("st,ij->stij", noisy(states(0.2, 0.8)), [[1e-30, 7], [7, -1e20]])
    assert examine(profile(matrix), 48) == EVEN


@pytest.mark.parametrize("values", [np.zeros(48), np.ones(48), np.ones(1), np.arange(2.0)])
@pytest.mark.parametrize("period", [0, 48])
def test_data_without_a_shape_has_no_fault(values, period):
    assert not any(examine(profile(values), period)[1:])


@pytest.mark.parametrize("samples", [6, 15, 30, 200])
def test_independent_samples_are_left_alone(samples):
    chains = [np.arange(samples)]
    ensembles = [noisy(states(0.2, 0.8), samples=samples, seed=seed) for seed in range(100)]
    blocks = [automatic_block(typical_time(values, chains), samples) for values in ensembles]
    assert sum(is_autocorrelated(values, chains) for values in ensembles) <= 2
    assert blocks.count(1) >= 98
    assert sum(examine(profile(values), 48) == EVEN for values in ensembles) >= 98


def test_a_slow_mode_of_small_weight_is_significant():
    rng = np.random.default_rng(0)
    slow = lfilter([0.04], [1, -0.98], rng.standard_normal((2000, 1)), axis=0)
    assert is_autocorrelated(slow + rng.standard_normal((2000, 8)), [np.arange(2000)])


def test_samples_are_told_from_a_scan_of_exact_correlators():
    scan = np.array([states(*pair) for pair in np.random.default_rng(0).uniform(0.1, 1, (40, 2))])
    assert look_like_samples(noisy(states(0.2, 0.8)))
    assert not look_like_samples(scan)
    assert not look_like_samples(np.ones((40, 48)))


@pytest.mark.parametrize("period", [0, 48])
@pytest.mark.parametrize("flawed", [[1], [1, 2], [17]])
def test_a_few_flawed_times_do_not_lose_the_symmetry(period, flawed):
    seen = profile(noisy(states(0.2, 0.8)) * np.where(np.isin(TIMES, flawed), 1.1, 1))
    assert examine(seen, period) == Shape(Mirror(48, 1), halves_differ=True)
    assert flawed_times(seen, Mirror(48, 1)).tolist() == sorted({*flawed, *(48 - np.array(flawed))})


def test_halves_that_differ_throughout_have_no_flawed_times():
    seen = profile(noisy(states(0.2, 0.8, back=0.8)))
    assert not len(flawed_times(seen, Mirror(48, 1)))


def test_a_valley_at_the_end_does_not_overrule_the_period():
    # An excited level, into whose late times a backward-moving state of another parity leaks.
    leaking = np.exp(-0.8 * TIMES) + np.exp(-0.8 * 20 + 0.78 * (TIMES - 20))
    seen = profile(noisy(leaking, 8 * leaking), slice(25))
    assert find_mirror(seen) == Mirror(40, 1)
    assert not examine(seen, 48).wrong_period


@pytest.mark.parametrize("samples", [100, 1000])
def test_absolute_values_are_told_from_a_positive_correlator(samples):
    rng, noise = np.random.default_rng(0), 0.05 * np.exp(0.15 * TIMES)
    real, imaginary = rng.standard_normal((2, samples, 48))
    assert look_like_moduli(abs(1 + noise * real))
    assert look_like_moduli(abs(1 + noise * (real + 1j * imaginary)))
    assert look_like_moduli(abs(1 + noise * real * np.exp(imaginary)))
    assert not look_like_moduli(1 + noise * real)
    assert not look_like_moduli(abs(1 + 0.2 * real))
    for width in (0.5, 1, 2):
        assert not look_like_moduli(np.exp(width * real))

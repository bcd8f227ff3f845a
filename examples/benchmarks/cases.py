"""The cases of the proving ground: mock ensembles with their spectra, real data with references."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import hard_data
import numpy as np
import xarray as xr

import xcorr
from xcorr import synthetic
from xcorr.synthetic import ensemble, exact

RESERVED_SEED = 100_000  # seeds from here on are for final figures: design nothing on them


@dataclass(frozen=True)
class Mock:
    """`make(seed=...)` gives an ensemble with `exact_energies`, of which `states` are judged."""

    make: Callable[..., xr.DataArray]
    states: tuple[int, ...] = (0,)
    options: dict = field(default_factory=dict)


@dataclass(frozen=True)
class Real:
    """A file in the data folder, and the energy and error of each state from the lowest."""

    file: str
    references: tuple[tuple[float, float], ...]
    reading: dict = field(default_factory=dict)
    selection: dict = field(default_factory=dict)
    options: dict = field(default_factory=dict)

    @property
    def states(self):
        return tuple(range(len(self.references)))

    def load(self, folder):
        return xcorr.read(f"{folder}/{self.file}", **self.reading).sel(self.selection, drop=True)


PION = exact([0.14, 0.7, 1.3, 2.2], [1, 1, 3, 8], period=48)
LONG = exact([0.5, 0.9, 1.5], [1, 2, 3], times=96)
WEAK = exact([0.2, 0.7, 1.3], [0.01, 0.4, 0.59])
MIXED = exact([0.4, 0.8, 1.4], [1, -0.6, 0.3])
OVERLAPS = [[1, 0.6, 0.4, 0.3, 0.2], [0.5, -0.8, 0.5, -0.3, 0.4], [0.3, 0.5, -0.9, 0.5, -0.3]]
MATRIX = exact([0.3, 0.55, 0.85, 1.2, 1.7], overlaps=OVERLAPS, times=16)


def settings(seed):
    """A random stream for an ensemble's settings, apart from that of its noise."""
    return np.random.default_rng([seed, 1])


def baryon_settings(seed):
    """A lattice spacing, a spectrum, noise and statistics."""
    rng = settings(seed)
    mass = rng.uniform(0.4, 0.8)
    gaps = mass * rng.uniform([0.45, 0.6, 0.9], [0.8, 1.0, 1.5])
    return {
        "energies": mass + np.cumsum([0, *gaps]),
        "amplitudes": [1, 1, 1.5, 2] * np.exp(rng.uniform(-0.6, 0.6, 4)),
        "pion": mass * rng.uniform(0.15, 0.35),
        "noise": rng.uniform(0.15, 0.4),
        "tail": 10 ** rng.uniform(-3.4, -2.6),
        "correlation": 1 - 10 ** rng.uniform(-1.9, -1),
        "times": int(rng.choice([32, 48, 64])),
        "samples": int(rng.integers(300, 1200)),
    }


def varied_baryon(seed, **fixed):
    """Each ensemble has settings of its own, which alone spread its errors by a factor of two."""
    return synthetic.baryon(**(baryon_settings(seed) | fixed), seed=seed)


def repeated_baryon(seed):
    """A thousand successive seeds share their settings, so that their errors can be compared."""
    return synthetic.baryon(**baryon_settings(seed - seed % 1000), seed=seed)


def faint(seed):
    """A ground state of 0.1 to 3% of the next one, which stands out only at late times."""
    amplitude = 10 ** settings(seed).uniform(-3, -1.5)
    mean = exact([0.3, 0.6, 1.1, 1.8], [amplitude, 1, 1, 2], times=32)
    return ensemble(mean, 0.05, growth=0.15, seed=seed)


def few(make, seed):
    return make(seed=seed, samples=int(settings(seed).integers(15, 31)))


def with_term(mean, term):
    """`mean` plus a function of time that is none of its `exact_energies`."""
    return mean.copy(data=mean.values + term(mean.time.values))


def thermal(seed):
    """Two pions, and the state in which one of two unlike ones goes round the lattice."""
    mean = exact([0.36, 0.8, 1.4], [1, 1, 2], period=48)
    mean = with_term(
        mean, lambda t: np.exp(-0.14 * 48) * (np.exp(-0.08 * t) + np.exp(0.08 * (t - 48)))
    )
    return ensemble(mean, 0.1, growth=0.02, seed=seed)


def constant(seed):
    mean = with_term(
        exact([0.28, 0.8, 1.4], [1, 1, 2], period=48), lambda t: 2 * np.exp(-0.14 * 48)
    )
    return ensemble(mean, 0.1, seed=seed)


def oscillating(seed):
    """A staggered meson: its parity partners alternate in sign."""
    partners = exact([0.75, 1.3], [0.4, 0.6], period=48).values
    mean = exact([0.5, 1.0, 1.6], [1, 1, 2], period=48)
    mean = with_term(mean, lambda t: -((-1.0) ** t) * partners)
    return ensemble(mean, 0.05, growth=0.03, seed=seed)


def parity_partner(seed):
    """A baryon on a whole lattice, whose backward-moving states are heavier and negative."""
    forward = synthetic.baryon(seed=seed)
    backward = synthetic.baryon(
        [0.85, 1.3, 2], [0.6, 1, 2], seed=int(settings(seed).integers(2**62))
    )
    return forward.copy(data=forward.values - backward.values[:, ::-1] * np.exp(-0.85))


def given(kind, make, seed, **options):
    """The replicas that a group would share in place of its samples."""
    da = make(seed=seed)
    return getattr(da.spectral, kind)(**options).assign_attrs(da.attrs)


def free_fields(operators, **options):
    """The lower half of the levels is judged."""
    states = tuple(range(max(operators // 2, 1)))
    return Mock(partial(synthetic.free_fields, operators, **options), states)


CLOSE_LEVELS = [0.4, 0.47, 0.471, *(0.56 + 0.1 * np.arange(17))]

GAUSSIAN = {
    "noisy-nucleon": Mock(synthetic.noisy_nucleon),
    "precise-nucleon": Mock(synthetic.precise_nucleon),
    "pion": Mock(synthetic.pion),
    "oscillator": Mock(synthetic.harmonic_oscillator),
    "weak-ground-state": Mock(partial(ensemble, WEAK, 0.05, growth=0.05)),
    "log-normal": Mock(partial(ensemble, PION, 1.0, lognormal=True)),
    "autocorrelated": Mock(
        partial(ensemble, PION, 0.25, autocorrelation=0.7, samples=1000), options={"block": "auto"}
    ),
    "long-noisy-tail": Mock(partial(ensemble, LONG, 0.02, growth=0.3)),
    "ten-times": Mock(lambda seed: synthetic.precise_nucleon(seed=seed)[:, :10]),
    "folded-pion": Mock(lambda seed: synthetic.pion(seed=seed).spectral.symmetrize(fold=True)),
    "single-bootstrap": Mock(partial(given, "bootstrap", synthetic.pion)),
    "jackknife": Mock(partial(given, "jackknife", synthetic.pion)),
    "negative-amplitude": Mock(partial(ensemble, MIXED, 0.05, growth=0.15)),
    "excited-nucleon": Mock(synthetic.precise_nucleon, (1,)),
    "matrix": Mock(partial(ensemble, MATRIX, 0.05, growth=0.1), (0, 1)),
}
SIMULATED = {
    "baryon": Mock(varied_baryon),
    "repeated-baryon": Mock(repeated_baryon),
    "default-baryon": Mock(synthetic.baryon),
    "excited-baryon": Mock(varied_baryon, (1,)),
    "few-sample-baryon": Mock(partial(few, varied_baryon)),
    "few-sample-pion": Mock(partial(few, synthetic.pion)),
    "bootstrap-baryon": Mock(partial(given, "bootstrap", varied_baryon)),
    "jackknife-baryon": Mock(
        partial(given, "jackknife", partial(varied_baryon, samples=600), block=15)
    ),
    "faint-ground-state": Mock(faint),
    "thermal": Mock(thermal),
    "constant": Mock(constant),
    "oscillating": Mock(oscillating),
    "parity-partner": Mock(parity_partner),
    "free-1": free_fields(1, samples=200),
}
HARD = {
    "heavy-pair": Mock(hard_data.heavy_pair, options={"block": "auto"}),
    "vacuum": Mock(hard_data.vacuum),
    "kaon-pion": Mock(hard_data.kaon_pion),
    "contact-term": Mock(partial(hard_data.kaon_pion, contact=0.07)),
    "noisy-half": Mock(hard_data.noisy_half),
    "step": Mock(hard_data.step),
    "modulus": Mock(hard_data.modulus),
    "contradicted-prior": Mock(synthetic.pion, options={"priors": {"energy": (0.1, 0.003)}}),
}
MATRICES = {
    **{f"free-{size}": free_fields(size) for size in (4, 8, 12, 16, 24)},
    "free-4-few": free_fields(4, samples=30),
    "free-8-few": free_fields(8, samples=30),
    "free-8-complex": free_fields(8, complex_overlaps=True),
    "free-8-degenerate": free_fields(8, energies=CLOSE_LEVELS),
}
GLUEBALLS = {
    **{
        f"glueballs-{size}-{energy}": Mock(partial(synthetic.glueballs, size, energy))
        for size, energy in [(4, 1.0), (4, 1.8), (8, 1.4), (16, 1.55), (24, 1.0), (24, 1.8)]
    },
    "glueballs-jackknife": Mock(
        partial(given, "jackknife", partial(synthetic.glueballs, 8), block=30)
    ),
    "glueballs-bootstrap": Mock(partial(given, "bootstrap", partial(synthetic.glueballs, 8))),
}

ETA_B = {"variable": "1s0.{sink}{source}", "first_time": 1}
REAL = {
    "etm-pion": Real("pion.txt", ((0.1362, 0.0007),), {"period": 48}),
    "eta-s": Real("etas.data", ((0.41618, 0.00012),), {"period": 64}),
    "d-s": Real("etas-Ds.h5", ((1.20165, 0.00016),), {"variable": "Ds", "period": 64}),
    "eta-b-element": Real("etab-1s0.h5", ((0.25616, 0.00028),), ETA_B | {"variable": "1s0.ll"}),
    "nucleon-ss": Real("real/nucleon.nc", ((0.6115, 0.0041),), selection={"smearing": "SS"}),
    "nucleon-ps": Real("real/nucleon.nc", ((0.6115, 0.0041),), selection={"smearing": "PS"}),
    "nucleon-forward": Real("real/nucleon-forward.nc", ((0.6194, 0.008),)),
    "omega-jackknife": Real("real/omega-jackknife.nc", ((0.7352, 0.0007),)),
    "proton-jackknife": Real("real/proton-jackknife.nc", ((0.4092, 0.0011),)),
    "light-pion": Real("real/light-pion.nc", ((0.05995, 0.00024),), options={"block": "auto"}),
    "meson-from-10": Real("real/meson-from-10.nc", ((0.295, 0.00056),), options={"block": "auto"}),
    "three-pions": Real("real/three-pions-bootstrap.nc", ((0.182, 0.001),)),
    **{
        f"wilson-loop-{r}": Real("real/wilson-loops.nc", (reference,), selection={"distance": r})
        for r, reference in {1: (0.37716, 7e-5), 2: (0.53362, 3e-4), 4: (0.6625, 0.0021)}.items()
    },
    "hubbard": Real("real/hubbard.nc", ((0.695, 0.035),)),
}
REAL_MATRICES = {
    "eta-b": Real("etab-1s0.h5", ((0.25616, 0.00028), (0.787, 0.011)), ETA_B),
    "jpsi-4x4": Real("real/jpsi-4x4.nc", ((1.0209, 0.0026),)),
    "heavy-pairs-3x3": Real(
        "real/heavy-pairs-3x3.nc",
        ((2.15246, 0.00089), (2.17874, 0.00092), (2.18834, 0.00089)),
        options={"block": "auto"},
    ),
}

GROUPS = {
    "gaussian": GAUSSIAN,
    "simulated": SIMULATED,
    "hard": HARD,
    "matrices": MATRICES,
    "glueballs": GLUEBALLS,
    "real": REAL,
    "real-matrices": REAL_MATRICES,
}
CASES = {name: case for group in GROUPS.values() for name, case in group.items()}

"""Correlators with a known answer. Each carries it as the attribute ``exact_energies``."""

from xcorr.synthetic.simulations import baryon, free_fields, glueballs, harmonic_oscillator
from xcorr.synthetic.spectra import (
    ensemble,
    exact,
    noisy_nucleon,
    pion,
    precise_nucleon,
    six_states,
)
from xcorr.synthetic.transitions import transition

__all__ = [
    "baryon",
    "ensemble",
    "exact",
    "free_fields",
    "glueballs",
    "harmonic_oscillator",
    "noisy_nucleon",
    "pion",
    "precise_nucleon",
    "six_states",
    "transition",
]

"""Three-point functions with a known matrix element, measured beside their two-point functions."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from xcorr.messages import integer, integers, option
from xcorr.model.names import INSERTION, SAMPLE, SEPARATION, TIME

_SCATTER = 0.22  # of each entry of a step's matrix, and of each overlap, in one measurement
_CONTACT = 0.5  # the share of its value that an insertion at the source or the sink keeps


def transition(
    separations: Sequence[int] = (4, 6, 8, 10, 12),
    energies: Sequence[float] = (0.6, 0.9, 1.25, 1.7, 2.4),
    *,
    momentum: float = 0.0,
    element: float = 1.27,
    mixing: float = 0.35,
    current_noise: float = 0.66,
    phase: float = 0.5,
    samples: int = 500,
    hits: int = 8,
    times: int = 20,
    seed: int = 0,
) -> xr.Dataset:
    """A nucleon's two- and three-point functions, from the same products of random matrices.

    Their noise is therefore correlated, has heavy tails, and grows exponentially with time. The
    seed also draws the excited states' overlaps and matrix elements. Insertions at the source and
    at the sink have contact terms.

    Parameters
    ----------
    separations : sequence of int
        The times of the sink, each less than `times`.
    energies : sequence of float
        Of the initial state's levels.
    momentum : float
        Added in quadrature to the energies of the final state.
    element : float
        The matrix element between the two ground states.
    mixing, current_noise : float
        The size of the elements between different levels, and the noise of each element in one
        measurement. Both are 0.01 or so for a conserved charge.
    phase : float
        The spread of a random phase in each time step, which sets how fast the noise grows.
    samples, hits : int
        Each sample is the mean of `hits` measurements.
    times, seed : int

    Returns
    -------
    xarray.Dataset
        ``three_point``, ``initial`` and, with a momentum, ``final``. The attributes
        ``exact_element`` and ``exact_energies`` hold the answers.

    Examples
    --------
    >>> import xcorr
    >>> mock = xcorr.synthetic.transition((4, 6), samples=20)
    >>> mock.three_point.dims, mock.exact_element
    (('sample', 'separation', 'insertion'), 1.27)
    """
    sinks = integers("separations", separations, 1)
    if max(sinks) >= integer("times", times, 2):
        raise ValueError(
            f"{option('separations', list(sinks))} reach beyond the two-point function: give "
            f"{option('times', max(sinks) + 1)} or more"
        )
    rng, levels = np.random.default_rng(seed), np.array(energies, float)
    size, batch = len(levels), (integer("samples", samples, 1), integer("hits", hits, 1))
    overlaps = np.append(1, rng.uniform(0.6, 1.3, size - 1))
    drawn = rng.standard_normal((size, size))
    elements = mixing * (drawn + drawn.T) / np.sqrt(2) + (1 - mixing) * element * np.eye(size)
    elements[0, 0] = element

    def noisy(matrix: np.ndarray, spread: float) -> np.ndarray:
        pairs = rng.standard_normal((*batch, size, 2 * size))
        return matrix + spread / np.sqrt(2) * pairs.view(complex)

    def measured(states: np.ndarray) -> np.ndarray:
        return (overlaps @ states).real.mean(axis=1)

    # The columns of `states` are the initial state, the final one, and one for each insertion.
    spectra = np.column_stack([levels, *[np.hypot(levels, momentum)] * (max(sinks) + 2)])
    source = overlaps * (1 + _SCATTER * rng.standard_normal((*batch, size)))
    states = np.stack([source, source], axis=-1).astype(complex)
    two_point = np.empty((samples, 2, times))
    three_point = np.full((samples, len(sinks), max(sinks) + 1), np.nan)
    for t in range(times):
        if t <= max(sinks):
            inserted = noisy(elements, current_noise) @ states[..., :1]
            states = np.concatenate([states, inserted], axis=-1)
        else:
            states = states[..., :2]
        two_point[..., t], inserts = np.split(measured(states), [2], axis=1)
        if t in sinks:
            inserts[:, [0, t]] *= _CONTACT
            three_point[:, sinks.index(t), : t + 1] = inserts
        turn = np.exp(1j * phase * rng.standard_normal((*batch, 1, 1)) + phase**2 / 2)  # of mean 1
        half_step = np.exp(-spectra[:, : states.shape[-1]] / 2)
        states = half_step * (turn * noisy(np.eye(size), _SCATTER) @ (half_step * states))
    variables = {
        "three_point": ((SAMPLE, SEPARATION, INSERTION), three_point),
        "initial": ((SAMPLE, TIME), two_point[:, 0]),
    }
    if momentum:
        variables["final"] = (SAMPLE, TIME), two_point[:, 1]
    coords = {SEPARATION: list(sinks), INSERTION: np.arange(max(sinks) + 1), TIME: np.arange(times)}
    return xr.Dataset(variables, coords, {"exact_element": element, "exact_energies": levels})

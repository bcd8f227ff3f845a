"""The symmetry of a matrix between the two halves of a periodic lattice."""

from dataclasses import dataclass, replace

import numpy as np

from xcorr.variational.noise import NoisyMatrix, error_of

_CONTRADICTION = 5.0  # errors, in any one element at any one time
_ROUNDING = 1e-6  # data is often stored in single precision


@dataclass(frozen=True)
class Reflection:
    """C(period - t) is `signs` times C(t), or times its transpose. Each operator is even or odd.

    `partners` has for each time the position of period - t, or its own if there is no other.
    """

    partners: np.ndarray
    signs: np.ndarray
    transposed: bool

    @property
    def paired(self) -> np.ndarray:
        return self.partners != np.arange(len(self.partners))

    @property
    def uniform(self) -> bool:
        """Whether a rotated correlator is symmetric too."""
        return np.ptp(self.signs) == 0 and not self.transposed

    def image(self, values: np.ndarray) -> np.ndarray:
        """What the other half predicts, for values over (..., time, sink, source)."""
        others = values[..., self.partners, :, :]
        others = self.signs * (others.mT if self.transposed else others)
        return np.where(self.paired[:, None, None], others, values)

    def symmetrized(self, values: np.ndarray) -> np.ndarray:
        return (values + self.image(values)) / 2


def _with_likeliest_signs(matrix: NoisyMatrix, unsigned: Reflection) -> Reflection:
    noise = error_of(matrix.deviations) + _ROUNDING * abs(matrix.mean)
    clarity = np.divide(matrix.mean, noise, np.zeros_like(matrix.mean), where=noise > 0)
    products = (clarity * unsigned.image(clarity).conj()).real
    evidence = np.arcsinh(products[unsigned.paired].sum(axis=0))  # no one element outvotes the rest
    overall = np.copysign(1, np.trace(evidence))
    parities = np.copysign(1, np.linalg.eigh(overall * evidence)[1][:, -1])
    return replace(unsigned, signs=overall * np.outer(parities, parities))


def _holds(matrix: NoisyMatrix, reflection: Reflection) -> bool:
    roots = np.sqrt(abs(np.einsum("tii->ti", matrix.mean)))
    noise = error_of(matrix.deviations - reflection.image(matrix.deviations))
    allowed = matrix.beyond_chance(_CONTRADICTION) * noise
    allowed += _ROUNDING * roots[:, None] * roots[..., None]
    return bool(np.all(abs(matrix.mean - reflection.image(matrix.mean)) <= allowed))


def reflection_of(matrix: NoisyMatrix, times: np.ndarray, period: int) -> Reflection | None:
    """The symmetry that the two halves show, or None: for a baryon, or if there is only one."""
    places = {time: place for place, time in enumerate(times.tolist())}
    partners = np.array([places.get(period - time, place) for time, place in places.items()])
    for transposed in (False, True)[: 1 + np.iscomplexobj(matrix.mean)]:
        unsigned = Reflection(partners, np.ones(matrix.mean.shape[1:]), transposed)
        if unsigned.paired.any():
            reflection = _with_likeliest_signs(matrix, unsigned)
            if _holds(matrix, reflection):
                return reflection
    return None


def folds_mixed_signs(matrix: NoisyMatrix, times: np.ndarray, period: int) -> bool:
    """Whether data that ends at the middle has elements that vanish there, beside even ones."""
    if 2 * times[-1] != period:
        return False
    (near, end), noise = abs(matrix.mean[-2:]), error_of(matrix.deviations[:, -2:])
    clear, sizes = near > matrix.beyond_chance() * noise[0], np.diag(near)
    falls = np.divide(np.diag(end), sizes, np.zeros(len(sizes)), where=np.diag(clear))
    return bool(np.any(clear & (end + 2 * noise[1] < near * np.minimum(falls, falls[:, None]) / 2)))

"""The symmetry of a matrix between the two halves of a periodic lattice."""

from dataclasses import dataclass

import numpy as np

from xcorr.kernels.halves import Halves
from xcorr.variational.constants import CLEAR_CHANGE, STORED_ROUNDING
from xcorr.variational.noise import NoisyMatrix, diagonal_of, error_of


@dataclass(frozen=True)
class Reflection:
    """C(period - t) is `signs` times C(t), or times its transpose. Each operator is even or odd."""

    halves: Halves
    signs: np.ndarray
    transposed: bool

    @property
    def uniform(self) -> bool:
        """Whether a rotated correlator is symmetric too."""
        return np.ptp(self.signs) == 0 and not self.transposed

    def symmetrized(self, values: np.ndarray) -> np.ndarray:
        """The average of the two halves, for values over (..., time, sink, source)."""
        images = self.signs * (values.mT if self.transposed else values)
        average = self.halves.average(np.moveaxis(values, -3, -1), np.moveaxis(images, -3, -1))
        return np.moveaxis(average, -1, -3)


def _likeliest_signs(matrix: NoisyMatrix, halves: Halves, transposed: bool) -> np.ndarray:
    """The sign of each element's mirror image, as a product of its two operators' parities."""
    noise = error_of(matrix.deviations) + STORED_ROUNDING * abs(matrix.mean)
    clarity = np.divide(matrix.mean, noise, np.zeros_like(matrix.mean), where=noise > 0)
    products = clarity * (clarity.mT if transposed else clarity)[halves.partners].conj()
    evidence = np.arcsinh(products[halves.shares > 0].real.sum(axis=0))  # none outvotes the rest
    overall = np.copysign(1, np.trace(evidence))
    parities = np.copysign(1, np.linalg.eigh(overall * evidence)[1][:, -1])
    return overall * np.outer(parities, parities)


def _is_symmetric(matrix: NoisyMatrix, reflection: Reflection) -> bool:
    """Whether every element agrees with its mirror image, within noise and rounding."""
    difference = matrix.mapped(lambda values: 2 * (values - reflection.symmetrized(values)))
    roots = np.sqrt(abs(diagonal_of(matrix.mean)))
    allowed = matrix.threshold(among=matrix.mean.size) * error_of(difference.deviations)
    allowed += STORED_ROUNDING * roots[:, None] * roots[..., None]
    return bool(np.all(abs(difference.mean) <= allowed))


def reflection_of(matrix: NoisyMatrix, times: np.ndarray, period: int) -> Reflection | None:
    """The symmetry that the two halves show, or None: for a baryon, or if there is only one."""
    halves = Halves.of(times, period)
    halves = halves._replace(shares=halves.shares * (2 * times != period))
    for transposed in (False, True) if np.iscomplexobj(matrix.mean) else (False,):
        reflection = Reflection(halves, _likeliest_signs(matrix, halves, transposed), transposed)
        if halves.shares.any() and _is_symmetric(matrix, reflection):
            return reflection
    return None


def folds_mixed_signs(matrix: NoisyMatrix, times: np.ndarray, period: int) -> bool:
    """Whether data that ends at the middle has elements that vanish there, beside even ones."""
    if 2 * times[-1] != period:
        return False
    (near, end), noise = abs(matrix.mean[-2:]), error_of(matrix.deviations[:, -2:])
    clear, sizes = near > matrix.threshold() * noise[0], np.diag(near)
    falls = np.divide(np.diag(end), sizes, np.zeros(len(sizes)), where=np.diag(clear))
    if_even = near * np.minimum(falls, falls[:, None])
    return bool(np.any(clear & (CLEAR_CHANGE * (end + 2 * noise[1]) < if_even)))

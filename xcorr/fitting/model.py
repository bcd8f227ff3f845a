"""The terms of a fit, their priors, and the function that they add up to."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xcorr.fitting.priors import KINDS, Priors
from xcorr.fitting.window import Window
from xcorr.kernels.least_squares.minimise import Exponentials

Terms = tuple[int, ...]  # how many of each of the KINDS


@dataclass(frozen=True)
class Model:
    """A sum of terms with priors on the logarithms of the gaps, and on the amplitudes.

    Each kind is a tower: a lowest energy, and gaps above it. Parameters are the amplitudes, over
    (term, channel), and then the logarithms.
    """

    window: Window
    terms: Terms
    signs: tuple[int, ...]
    priors: Priors

    @cached_property
    def kinds(self) -> np.ndarray:
        return np.repeat(KINDS, self.terms)

    @cached_property
    def levels(self) -> np.ndarray:
        return np.concatenate([np.arange(count) for count in self.terms])

    @cached_property
    def free_terms(self) -> list[tuple[str, int]]:
        """Kind and level of each term that has a logarithm."""
        terms = zip(self.kinds.tolist(), self.levels.tolist(), strict=True)
        return [term for term in terms if term[0] != "constant"]

    @cached_property
    def moves_backward(self) -> np.ndarray:
        return np.array(["backward" in kind for kind in self.kinds])

    @cached_property
    def oscillates(self) -> np.ndarray:
        return np.array(["oscillating" in kind for kind in self.kinds])

    @property
    def linear(self) -> int:
        return sum(self.terms) * self.window.channels

    @cached_property
    def link(self) -> np.ndarray:
        return np.tril(self.kinds[:, None] == self.kinds)[:, self.kinds != "constant"].astype(float)

    def _anchors(self, kind: str) -> tuple[float, float]:
        """The times at which a term's forward and backward parts equal its amplitude.

        They are where the data bounds the term, whatever its energy, so that one prior serves
        light and heavy states. A user's amplitudes are those of exp(-E t).
        """
        last, period = int(self.window.time[-1]), self.window.period
        if self.priors.has_amplitudes(kind):
            return 0, period or last
        if kind == "thermal" and period:
            return period / 2, period / 2
        return 1, last if "backward" in kind or not period else period - 1

    def _factors(self, time: np.ndarray, channel: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Over (term, point): what multiplies the forward and the backward exponential."""
        kinds, sign = self.kinds[:, None], np.array(self.signs, float)[channel]
        parity = np.where(self.oscillates[:, None], 1.0 - 2 * (time % 2), 1.0)
        backward = self.moves_backward[:, None]
        return parity * ~backward, parity * np.where(backward, 1.0, sign * (kinds != "constant"))

    @cached_property
    def exponentials(self) -> Exponentials:
        terms = list(zip(self.kinds.tolist(), self.levels.tolist(), strict=True))
        amplitudes = [prior for term in terms for prior in self.priors.amplitudes(*term)]
        logarithms = [self.priors.logarithm(*term) for term in self.free_terms]
        centre, width = np.array(amplitudes + logarithms, float).T.copy()
        origin, end = np.array([self._anchors(kind) for kind, _ in terms], float).T.copy()
        forward, backward = self._factors(self.window.time, self.window.channel)
        link = np.ascontiguousarray(self.link)
        return Exponentials(forward, backward, origin, end, link, centre, width)

    def energies(self, parameters: np.ndarray) -> np.ndarray:
        """Over (..., term), from parameters over (..., parameter)."""
        return np.exp(parameters[..., self.linear :]) @ self.link.T

    def amplitudes(self, parameters: np.ndarray, time: float = 0) -> np.ndarray:
        """Over (..., term, channel): the forward part of each term at a time."""
        own = parameters[..., : self.linear].reshape(*parameters.shape[:-1], len(self.kinds), -1)
        exponent = self.energies(parameters) * (self.exponentials.origin - time)
        return own * np.exp(exponent)[..., None]

    def physical_amplitudes(self, parameters: np.ndarray) -> np.ndarray:
        """A of A exp(-E t), or for a backward term of A exp(-E (period - t)).

        Without a period, the last time of the fit takes its place.
        """
        window, backward = self.window, self.moves_backward
        amplitudes = self.amplitudes(parameters)
        shift = (
            (window.period or window.time[-1]) - self.exponentials.end - self.exponentials.origin
        )
        return amplitudes * np.exp(self.energies(parameters) * shift * backward)[:, None]

    def curve(
        self, parameters: np.ndarray, time: np.ndarray, channel: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The model at these points, and its Jacobian over (point, parameter)."""
        elapsed = time - self.exponentials.origin[:, None]
        to_go = self.exponentials.end[:, None] - time
        energy, (forward, backward) = self.energies(parameters), self._factors(time, channel)
        forward = forward * np.exp(-energy[:, None] * elapsed * (forward != 0))
        backward = backward * np.exp(-energy[:, None] * to_go * (backward != 0))
        amplitude = parameters[: self.linear].reshape(len(energy), -1)[:, channel]
        slopes = -amplitude * (elapsed * forward + to_go * backward)
        own = channel[:, None, None] == np.arange(self.window.channels)
        linear = ((forward + backward).T[:, :, None] * own).reshape(len(time), -1)
        jacobian = np.hstack([linear, slopes.T @ self.link * np.exp(parameters[self.linear :])])
        return linear @ parameters[: self.linear], jacobian

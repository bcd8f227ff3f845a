"""The terms of a fit, their priors, and the function that they add up to."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xcorr.fitting.covariance import Whitening
from xcorr.fitting.model import Model
from xcorr.fitting.two_point import constants
from xcorr.fitting.two_point.priors import KINDS, Priors
from xcorr.fitting.two_point.window import Window
from xcorr.kernels.least_squares.problem import Exponentials, Shapes

Terms = tuple[int, ...]  # how many of each of the KINDS


@dataclass(frozen=True)
class Towers(Model):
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

    @property
    def whitening(self) -> Whitening:
        return self.window.whitening

    @property
    def white(self) -> np.ndarray:
        return self.window.white

    @cached_property
    def labels(self) -> list[tuple[str, int]]:
        """The kind of each term, and its level within that kind."""
        return [(kind, i) for kind, n in zip(KINDS, self.terms, strict=True) for i in range(n)]

    @cached_property
    def free_terms(self) -> list[tuple[str, int]]:
        """The labels of the terms that have an energy to fit."""
        return [term for term in self.labels if term[0] != "constant"]

    @cached_property
    def moves_backward(self) -> np.ndarray:
        return np.array(["backward" in kind for kind in self.kinds])

    @cached_property
    def oscillates(self) -> np.ndarray:
        return np.array(["oscillating" in kind for kind in self.kinds])

    @property
    def has_light_term(self) -> bool:
        """Whether a thermal term or a constant lies below the ground state."""
        return any(self.terms[KINDS.index("thermal") :])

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
        step = self.window.step
        return step, last if "backward" in kind or not period else period - step

    @cached_property
    def anchors(self) -> np.ndarray:
        """Over (forward or backward, term)."""
        return np.array([self._anchors(kind) for kind, _ in self.labels], float).T

    def at(self, time: np.ndarray, channel: np.ndarray) -> Exponentials:
        """The model at these points. A term has a forward and a backward part in each channel."""
        signs, own = np.array(self.signs)[:, None], channel == np.arange(len(self.signs))[:, None]
        parity = (
            np.where(self.oscillates[:, None, None], 1.0 - 2 * (time // self.window.step % 2), 1.0)
            * own
        )
        backward, moves = (
            self.moves_backward[:, None, None],
            self.kinds[:, None, None] != "constant",
        )
        factors = np.array([parity * ~backward, parity * np.where(backward, 1, signs * moves)])
        times = np.array([time - self.anchors[0, :, None], self.anchors[1, :, None] - time])
        used = factors.any(axis=-1)
        direction, term, k = np.nonzero(used)
        amplitudes = [prior for term in self.labels for prior in self.priors.amplitudes(*term)]
        logarithms = [self.priors.logarithm(*term) for term in self.free_terms]
        link = np.tril(self.kinds[:, None] == self.kinds)[:, self.kinds != "constant"]
        return Exponentials(
            Shapes.of(factors[used], times[direction, term]),
            np.column_stack([term * len(signs) + k, np.arange(len(term)), term, term]),
            np.array(link, float, order="C"),
            *np.array(amplitudes + logarithms, float).T.copy(),
        )

    @cached_property
    def exponentials(self) -> Exponentials:
        return self.at(self.window.time, self.window.channel)

    def energies(self, parameters: np.ndarray) -> np.ndarray:
        return self.exponentials.energies(parameters)

    def amplitudes(self, parameters: np.ndarray, time: float = 0) -> np.ndarray:
        """Over (..., term, channel): the forward part of each term at a time."""
        own = parameters[..., : self.exponentials.linear]
        own = own.reshape(*parameters.shape[:-1], len(self.kinds), -1)
        exponent = self.energies(parameters) * (self.anchors[0] - time)
        return own * np.exp(exponent)[..., None]

    def physical_amplitudes(self, parameters: np.ndarray) -> np.ndarray:
        """A of A exp(-E t), or for a backward term of A exp(-E (period - t)).

        Without a period, the last time of the fit takes its place.
        """
        window, backward = self.window, self.moves_backward
        amplitudes = self.amplitudes(parameters)
        shift = (window.period or window.time[-1]) - self.anchors.sum(axis=0)
        return amplitudes * np.exp(self.energies(parameters) * shift * backward)[:, None]

    def observables(self, parameters: np.ndarray, state: int) -> np.ndarray:
        """A state's energy, and then its amplitude in each channel."""
        energy = self.energies(parameters)[..., state, None]
        return np.concatenate([energy, self.amplitudes(parameters)[..., state, :]], axis=-1)

    def ground_share(self, parameters: np.ndarray) -> np.ndarray:
        """The ground state's share of the terms that could pass for it, at the clear time."""
        constant = self.kinds == "constant"
        window = self.window.above_constant if constant.any() else self.window
        sizes = np.abs(self.amplitudes(parameters, window.clear_time))
        rivals = sizes[..., ~(self.oscillates | self.moves_backward | constant), :]
        return (sizes[..., 0, :] / rivals.sum(axis=-2)).max(axis=-1)

    def penalty(self, parameters: np.ndarray) -> np.ndarray:
        """For a lowest state that is too faint to be told from noise, or that cancels.

        Any fit can lower its chi2 a little with a tiny term below the ground state, whose energy
        would then be reported. A real faint state gains far more than the penalty.
        """
        faintness = np.log(constants.DOMINANT / self.ground_share(parameters))
        penalty = constants.FAINT_PENALTY * np.clip(faintness / np.log(constants.FAINTER), 0, 1)
        if self.terms[0] > 2:
            excited = self.amplitudes(parameters, self.window.time[0])[..., 1 : self.terms[0], :]
            cancels = (excited[..., 0, :] * excited.sum(axis=-2) < 0).all(axis=-1)
            penalty += constants.KIND_PENALTY * cancels
        energies = self.energies(parameters)
        thermal = energies[..., self.kinds == "thermal"].max(axis=-1, initial=0)
        return np.where(thermal < constants.HEAVIEST_THERMAL * energies[..., 0], penalty, np.inf)

    def is_same_minimum(self, parameters: np.ndarray, of_mean: np.ndarray) -> np.ndarray:
        """False where a replica has traded its ground state for a faint one."""
        return self.ground_share(parameters) > self.ground_share(of_mean) / constants.FAINTER

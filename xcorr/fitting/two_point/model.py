"""The terms of a fit, their priors, and the function that they add up to."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from xcorr.fitting.covariance import Whitening
from xcorr.fitting.model import Model
from xcorr.fitting.two_point import constants
from xcorr.fitting.two_point.priors import KINDS, Priors
from xcorr.fitting.two_point.window import Window
from xcorr.kernels.least_squares.problem import Exponentials, Shapes

Terms = tuple[int, ...]  # how many of each of the KINDS


_OSCILLATES = np.array(["oscillating" in kind for kind in KINDS])
_MOVES_BACKWARD = np.array(["backward" in kind for kind in KINDS])
_IS_CONSTANT = np.array([kind == "constant" for kind in KINDS])


@dataclass(frozen=True)
class Family:
    """What all models of one window, signs and priors share, whatever their numbers of terms."""

    window: Window
    signs: tuple[int, ...]
    priors: Priors

    @cached_property
    def anchors(self) -> np.ndarray:
        """Over (forward or backward, kind): the time at which a term equals its amplitude.

        That is where the data bounds the term, whatever its energy, so that one prior serves light
        and heavy states. A user's amplitudes are those of exp(-E t).
        """
        last, period, step = int(self.window.time[-1]), self.window.period, self.window.step

        def of_kind(kind: str) -> tuple[float, float]:
            if self.priors.has_amplitudes(kind):
                return 0, period or last
            if kind == "thermal" and period:
                return period / 2, period / 2
            return step, last if "backward" in kind or not period else period - step

        return np.array([of_kind(kind) for kind in KINDS], float).T

    def shapes_at(self, time: np.ndarray, channel: np.ndarray) -> Shapes:
        """One for each direction, kind and channel, in that order, at these points."""
        own = channel == np.arange(len(self.signs))[:, None]
        parity = np.where(_OSCILLATES[:, None], 1 - 2 * (time // self.window.step % 2), 1)
        factors = _directions(self.signs)[..., None] * parity[:, None] * own
        times = np.array([time - self.anchors[0, :, None], self.anchors[1, :, None] - time])
        return Shapes.of(
            factors.reshape(-1, len(time)), times.reshape(-1, len(time)).repeat(len(own), 0)
        )

    @cached_property
    def shapes(self) -> Shapes:
        return self.shapes_at(self.window.time, self.window.channel)


def _directions(signs: tuple[int, ...]) -> np.ndarray:
    """Over (forward or backward, kind, channel): the sign of that part of a term, or 0."""
    image = np.where(_MOVES_BACKWARD[:, None], 1, np.outer(~_IS_CONSTANT, signs))
    return np.array([np.outer(~_MOVES_BACKWARD, np.ones(len(signs), int)), image])


class _Layout(NamedTuple):
    """The tables that follow from a model's numbers of terms and its signs alone."""

    kind: np.ndarray  # each term's position in KINDS
    labels: list[tuple[str, int]]
    parts: np.ndarray
    link: np.ndarray
    rivals: np.ndarray  # the terms that could pass for the ground state


@lru_cache(maxsize=1024)
def _layout(terms: Terms, signs: tuple[int, ...]) -> _Layout:
    kind, channels = np.repeat(np.arange(len(KINDS)), terms), len(signs)
    direction, term, k = np.nonzero(_directions(signs)[:, kind])
    shape = (direction * len(KINDS) + kind[term]) * channels + k
    return _Layout(
        kind=kind,
        labels=[(name, i) for name, count in zip(KINDS, terms, strict=True) for i in range(count)],
        parts=np.column_stack([term * channels + k, shape, term, term]),
        link=np.array(np.tril(kind[:, None] == kind)[:, ~_IS_CONSTANT[kind]], float, order="C"),
        rivals=np.flatnonzero(~(_OSCILLATES | _MOVES_BACKWARD | _IS_CONSTANT)[kind]),
    )


class Towers(Model):
    """A sum of terms with priors on the logarithms of the gaps, and on the amplitudes.

    Each kind is a tower: a lowest energy, and gaps above it. Parameters are the amplitudes, over
    (term, channel), and then the logarithms. `labels` has each term's kind and level within that
    kind, and `free_terms` those of the terms that have an energy to fit.
    """

    def __init__(self, family: Family, terms: Terms) -> None:
        self.family, self.terms, self._layout = family, terms, _layout(terms, family.signs)
        self.window, self.signs, self.priors = family.window, family.signs, family.priors
        self.labels = self._layout.labels
        self.free_terms = self.labels[: len(self.labels) - terms[-1]]
        self.anchors = family.anchors[:, self._layout.kind]
        rows = [prior for term in self.labels for prior in self.priors.amplitudes(*term)]
        rows += [self.priors.logarithm(*term) for term in self.free_terms]
        self._exponentials = Exponentials(
            family.shapes, self._layout.parts, self._layout.link, *np.array(rows).T.copy()
        )

    @property
    def exponentials(self) -> Exponentials:
        return self._exponentials

    @property
    def whitening(self) -> Whitening:
        return self.window.whitening

    @property
    def white(self) -> np.ndarray:
        return self.window.white

    @property
    def kinds(self) -> np.ndarray:
        return np.array(KINDS)[self._layout.kind]

    @property
    def terms_in_words(self) -> str:
        return " + ".join(f"{n} {kind}" for kind, n in zip(KINDS, self.terms, strict=True) if n)

    @property
    def oscillates(self) -> np.ndarray:
        return _OSCILLATES[self._layout.kind]

    @property
    def has_light_term(self) -> bool:
        """Whether a thermal term or a constant lies below the ground state."""
        return any(self.terms[KINDS.index("thermal") :])

    def at(self, time: np.ndarray, channel: np.ndarray) -> Exponentials:
        """The model at other points than the window's."""
        return self.exponentials._replace(shapes=self.family.shapes_at(time, channel))

    def energies(self, parameters: np.ndarray) -> np.ndarray:
        return self.exponentials.energies(parameters)

    def amplitudes(self, parameters: np.ndarray, time: float = 0) -> np.ndarray:
        """Over (..., term, channel): the forward part of each term at a time."""
        return self._parts_at(time, parameters, self.energies(parameters))

    def _parts_at(self, time: float, parameters: np.ndarray, energies: np.ndarray) -> np.ndarray:
        """`amplitudes`, for a caller that has the energies already."""
        own = parameters[..., : self.exponentials.linear].reshape(*energies.shape, -1)
        return own * np.exp(energies * (self.anchors[0] - time))[..., None]

    def physical_amplitudes(self, parameters: np.ndarray) -> np.ndarray:
        """A of A exp(-E t), or for a backward term of A exp(-E (period - t)).

        Without a period, the last time of the fit takes its place.
        """
        window, backward = self.window, _MOVES_BACKWARD[self._layout.kind]
        amplitudes = self.amplitudes(parameters)
        shift = (window.period or window.time[-1]) - self.anchors.sum(axis=0)
        return amplitudes * np.exp(self.energies(parameters) * shift * backward)[:, None]

    def observables(self, parameters: np.ndarray, state: int) -> np.ndarray:
        """A state's energy, and then its amplitude in each channel."""
        energy, channels = self.energies(parameters)[..., state, None], len(self.signs)
        own = parameters[..., state * channels : (state + 1) * channels]
        return np.concatenate([energy, own * np.exp(energy * self.anchors[0, state])], axis=-1)

    def ground_share(self, parameters: np.ndarray) -> np.ndarray:
        """The ground state's share of the terms that could pass for it, at the clear time."""
        return self._ground_share(parameters, self.energies(parameters))

    def _ground_share(self, parameters: np.ndarray, energies: np.ndarray) -> np.ndarray:
        """`ground_share`, for a caller that has the energies already."""
        window = self.window.above_constant if self.terms[-1] else self.window
        sizes = np.abs(self._parts_at(window.clear_time, parameters, energies))
        return (sizes[..., 0, :] / sizes[..., self._layout.rivals, :].sum(axis=-2)).max(axis=-1)

    def penalty(self, parameters: np.ndarray) -> np.ndarray:
        """For a lowest state that is too faint to be told from noise, or that cancels.

        Any fit can lower its chi2 a little with a tiny term below the ground state, whose energy
        would then be reported. A real faint state gains far more than the penalty.
        """
        energies, (ordinary, *_, thermal, constant) = self.energies(parameters), self.terms
        penalty = np.zeros(energies.shape[:-1])
        if len(self._layout.rivals) > 1:
            faintness = np.log(constants.DOMINANT / self._ground_share(parameters, energies))
            slope = constants.FAINT_PENALTY / math.log(constants.FAINTER)
            penalty = np.minimum(np.maximum(slope * faintness, 0), constants.FAINT_PENALTY)
        if ordinary > 2:
            excited = self._parts_at(self.window.time[0], parameters, energies)[..., 1:ordinary, :]
            cancels = (excited[..., 0, :] * excited.sum(axis=-2) < 0).all(axis=-1)
            penalty = penalty + constants.KIND_PENALTY * cancels
        if thermal:
            light = energies[..., -1 - constant] < constants.HEAVIEST_THERMAL * energies[..., 0]
            penalty = np.where(light, penalty, np.inf)
        return penalty

    def is_same_minimum(self, parameters: np.ndarray, of_mean: np.ndarray) -> np.ndarray:
        """False where a replica has traded its ground state for a faint one."""
        return self.ground_share(parameters) > self.ground_share(of_mean) / constants.FAINTER

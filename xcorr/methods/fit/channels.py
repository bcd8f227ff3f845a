"""The correlators that are fitted together: the symmetry of each, and their joint covariance."""

import functools
from dataclasses import dataclass, replace

import numpy as np

from xcorr.diagnostics.mirror import Mirror, flawed_times, has_both_halves
from xcorr.diagnostics.profile import Profile
from xcorr.diagnostics.shape import shown_mirror
from xcorr.fitting.covariance import samples_behind
from xcorr.fitting.two_point.window import Correlators
from xcorr.messages import option
from xcorr.methods.hermiticity import check_real
from xcorr.methods.inspection import profile_of
from xcorr.resampling.element import Element, InvalidDataError
from xcorr.resampling.ensembles import Ensemble


class NoNoiseError(InvalidDataError):
    """A correlator is the same in every sample or replica."""


@dataclass(frozen=True)
class Channel:
    """A real correlator, finite at the times `used`, with C(period - t) = sign C(t).

    A sign of 0 is no symmetry, and a period of 0 is none. The sign is `certain` if the data has
    both halves or the user has named it, and else a guess from the shape of one half.
    """

    element: Element
    used: np.ndarray
    profile: Profile
    period: int
    sign: int
    certain: bool

    @classmethod
    def of(cls, element: Element, sign: int | None) -> "Channel":
        """With the `sign` given, or else the one that the data shows, even without a period."""
        used = np.isin(np.arange(len(element.times)), np.arange(*element.time_range()))
        ensemble = element.at(used)
        _check_noisy(ensemble.values)
        if np.iscomplexobj(ensemble.values):
            pilot = ensemble.pilot()
            check_real(pilot.of(pilot.replicas[..., None, None]), element.times[used])
        element = replace(element, ensemble=element.ensemble.mapped(np.real))
        profile = profile_of(element, used)
        if sign is None and (mirror := shown_mirror(profile, element.period)):
            return cls(element, used, profile, *mirror, has_both_halves(profile, mirror.period))
        return cls(element, used, profile, element.period, sign or 0, True)

    @functools.cached_property
    def flawed(self) -> np.ndarray:
        """Whether each time is one of a few that break the symmetry, and so is left out."""
        times = flawed_times(self.profile, Mirror(self.period, self.sign or 1))
        return np.isin(self.element.times, times) & bool(self.sign)


def _check_noisy(values: np.ndarray) -> None:
    if not values.any():
        raise NoNoiseError(
            f"the correlator is zero everywhere: drop it, or use {option('on_invalid', 'nan')}"
        )
    if (values == values[0]).all():
        raise NoNoiseError(
            "the correlator is the same in every sample or replica, and a fit needs its errors: "
            f"use lanczos() for exact data, or skip it with {option('on_invalid', 'nan')}"
        )


def live_channels(element: Element, sign: int | None, tolerant: bool = False) -> dict[int, Channel]:
    """By their positions along the last axis of the element's values, of which one must be live.

    A channel is dead if it has no noise, if it is all noise while others are not, or, if
    `tolerant`, if it is invalid in any other way.
    """
    live, errors, skipped = {}, [], InvalidDataError if tolerant else NoNoiseError
    for k in range(element.ensemble.values.shape[-1]):
        part = element.ensemble.mapped(functools.partial(np.take, indices=k, axis=-1))
        try:
            live[k] = Channel.of(replace(element, ensemble=part), sign)
        except skipped as error:
            errors.append(error)
    if not live:
        raise errors[0]
    with_signal = {k: own for k, own in live.items() if own.profile.clear.any()}
    return with_signal or live


def stacked(channels: list[Channel]) -> tuple[Correlators, Ensemble]:
    """The mean and covariance that a fit takes, and the ensemble in their units."""
    first, present = channels[0].element, np.array([own.used & ~own.flawed for own in channels])
    values = np.stack([channel.element.ensemble.values for channel in channels], axis=-2)
    ensemble = replace(first.ensemble, values=np.where(present, values, 0))
    unit = np.ldexp(1.0, np.frexp(np.abs(ensemble.mean()).max(axis=1))[1])
    ensemble = ensemble.mapped(lambda values: values / unit[:, None])
    samples = ensemble.samples()  # the bins of a given jackknife can be blocked too
    deviations = (samples or ensemble).deviations().reshape(-1, present.size)
    covariance, unblocked = deviations.T @ deviations, None
    if samples and samples.block > 1:
        fine = replace(samples, block=1).deviations().reshape(-1, present.size)
        unblocked = fine.T @ fine, len(fine)
    period = next((own.period for own in channels if own.sign), first.period)
    correlators = Correlators(
        mean=np.where(present, ensemble.mean(), np.nan),
        covariance=covariance,
        samples=ensemble.count or samples_behind(covariance, len(deviations)),
        times=first.times,
        period=period or None,
        unblocked=unblocked,
        unit=unit,
        signs=tuple(
            own.sign * (own.period == period) if own.certain or own.sign < 0 else None
            for own in channels
        ),
    )
    return correlators, ensemble

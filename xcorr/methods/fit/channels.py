"""The correlators that are fitted together: the symmetry of each, and their joint covariance."""

import functools
from dataclasses import dataclass, replace

import numpy as np

from xcorr.diagnostics.mirror import has_both_halves
from xcorr.diagnostics.profile import Profile
from xcorr.diagnostics.shape import shown_mirror
from xcorr.fitting.covariance import samples_behind
from xcorr.fitting.two_point.window import Correlators
from xcorr.methods.hermiticity import check_real
from xcorr.methods.inspection import profile_of
from xcorr.resampling.element import Element, InvalidDataError
from xcorr.resampling.ensembles import Ensemble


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
        if np.iscomplexobj(ensemble.values):
            pilot = ensemble.pilot()
            check_real(pilot.of(pilot.replicas[..., None, None]), element.times[used])
        element = replace(element, ensemble=element.ensemble.mapped(np.real))
        profile = profile_of(element, used)
        if sign is None and (mirror := shown_mirror(profile, element.period)):
            return cls(element, used, profile, *mirror, has_both_halves(profile, mirror.period))
        return cls(element, used, profile, element.period, sign or 0, True)


def channels_of(element: Element, sign: int | None) -> list[Channel]:
    """One for each entry along the last axis of the element's values."""
    ensemble, count = element.ensemble, element.ensemble.values.shape[-1]
    parts = (ensemble.mapped(functools.partial(np.take, indices=k, axis=-1)) for k in range(count))
    return [Channel.of(replace(element, ensemble=part), sign) for part in parts]


def stacked(channels: list[Channel]) -> tuple[Correlators, Ensemble]:
    """The mean and covariance that a fit takes, and the ensemble in their units."""
    first, present = channels[0].element, np.array([channel.used for channel in channels])
    values = np.stack([channel.element.ensemble.values for channel in channels], axis=-2)
    ensemble = replace(first.ensemble, values=np.where(present, values, 0))
    unit = np.ldexp(1.0, np.frexp(np.abs(ensemble.mean()).max(axis=1))[1])
    ensemble = ensemble.mapped(lambda values: values / unit[:, None])
    samples = ensemble.samples()  # the bins of a given jackknife can be blocked too
    deviations = (samples or ensemble).deviations().reshape(-1, present.size)
    if not deviations.any():
        raise InvalidDataError(
            "the correlator is the same in every sample or replica, and a fit needs its errors: "
            "use lanczos() for exact data"
        )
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

"""The second opinion of `spectrum`: the Lanczos method, on data that is prepared for it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from xcorr.kernels.halves import Halves
from xcorr.methods.fit.channels import Channel
from xcorr.methods.fit.doubts import LIGHT_TERM
from xcorr.methods.lanczos.single import lanczos_estimate
from xcorr.resampling.element import Element
from xcorr.resampling.solving import Answers


def is_symmetrized(channel: Channel) -> bool:
    """Whether the correlator has two halves that are known to be mirror images."""
    times = channel.profile.times
    paired = np.isin(channel.period - times, times) & (2 * times != channel.period)
    return bool(channel.sign and channel.certain and paired.any())


def is_unfolded(channel: Channel) -> bool:
    """Whether the correlator ends at the middle, with a sign that is known or shows there."""
    element, beyond = channel.element, channel.period - 2 * channel.profile.times[-1]
    folded = channel.period == element.period and beyond in (0, element.step)
    return bool(channel.sign and folded and (channel.certain or channel.profile.clear[-2:].any()))


def _longest_run(present: np.ndarray) -> np.ndarray:
    """The first of the longest stretches of successive times with data."""
    runs = np.cumsum(~present)
    return present & (runs == np.bincount(runs, present).argmax())


def _prepared(channel: Channel, flawed: np.ndarray, times: np.ndarray) -> Element:
    """The correlator over `times`, with its halves averaged, and without gaps or `flawed` times."""
    element, profile = channel.element, channel.profile
    values, variance = np.full((len(element.ensemble.values), len(times)), np.nan), times * np.nan
    good = np.flatnonzero(~flawed)
    values[:, good] = element.ensemble.values[:, good]
    variance[np.flatnonzero(channel.used)] = (profile.noise / profile.noise.max()) ** 2
    if is_symmetrized(channel) or is_unfolded(channel):
        halves = Halves.of(times, channel.period, ~np.isnan(values[0]))
        values = halves.by_noise(variance, profile.freedom).average(values, channel.sign * values)
    run = _longest_run(~np.isnan(values[0]))
    # The Lanczos method divides by the first value, and a sinh has none at time 0.
    starts = np.isin(times, profile.times[profile.clear]) & ((times != 0) | (channel.sign >= 0))
    values[:, ~run | (np.cumsum(run & starts) == 0)] = np.nan
    return replace(element, times=times, ensemble=replace(element.ensemble, values=values))


def _weight_cut(element: Element, kinds: Any, energies: Any, amplitudes: Any) -> float | None:
    """Halfway, on a log scale, between the weights of a fit's ground state and thermal terms."""
    if "thermal" not in kinds:
        return None
    first, mean = np.argmin(element.missing_times()), element.ensemble.mean()
    sizes = amplitudes * np.exp(-energies * element.times[first])
    if "constant" in kinds:
        sizes, mean = sizes * -np.expm1(-energies * element.step), np.diff(mean)
    weights = np.abs(sizes / mean[first])
    return float(np.sqrt(weights[0] * weights[kinds == "thermal"].max()))


def _estimate(
    element: Element, states: tuple[int, ...], constant: bool, cut: float | None
) -> Answers:
    """The Lanczos estimate of the states above any `constant`, and above the weight `cut`."""
    if not constant:
        return lanczos_estimate(element, states, cut)
    ensemble = element.ensemble.mapped(lambda values: -np.diff(values, append=np.nan))
    period = element.period and element.period - element.step
    found = lanczos_estimate(replace(element, ensemble=ensemble, period=period), states, cut)
    kept = -np.expm1(-found["energy"] * element.step)  # of each amplitude, in the difference
    for name in ("amplitude", "amplitude_error", "amplitude_drift", "amplitude_replicas"):
        found[name] = (found[name].T / kept).T
    return found


def _stacked_by_name(parts: list[Answers]) -> Answers:
    return {name: np.array([part[name] for part in parts]) for name in parts[0]}


def _most_precise(joined: Answers) -> Answers:
    """Each state from the trusted channel in which it is most precise; amplitudes from all."""
    best = np.lexsort((joined["error"], joined["doubted"]), axis=0)[0]
    return {
        name: values if name.startswith("amplitude") else values[best, np.arange(len(best))]
        for name, values in joined.items()
    }


def second_opinion(
    channels: list[Channel], times: np.ndarray, states: tuple[int, ...], fitted: Mapping[str, Any]
) -> Answers:
    """The Lanczos estimate over `states`, which takes no energy or amplitude from the fit.

    It would take a constant or a thermal term for the ground state. So where the fit has a
    constant, it runs on C(t) - C(t + 1). Thermal terms it resolves by itself, and passes over for
    their small weight, unless they are too large to be thermal.
    """
    doubtful = fitted[LIGHT_TERM.name][:, None] & (fitted["term_kind"] == "thermal")
    kinds, estimates = np.where(doubtful, "", fitted["term_kind"]), []
    for k, channel in enumerate(channels):
        element = _prepared(channel, fitted["flawed"][k], times)
        each = zip(kinds, fitted["term_energy"], fitted["term_amplitude"][:, k], strict=True)
        ways = [("constant" in terms[0], _weight_cut(element, *terms)) for terms in each]
        found = {way: _estimate(element, states, *way) for way in set(ways)}
        rows = [{name: own[i] for name, own in found[way].items()} for i, way in enumerate(ways)]
        estimates.append(_stacked_by_name(rows))
    return _most_precise(_stacked_by_name(estimates))

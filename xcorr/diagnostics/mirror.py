"""Where a correlator's source lies, and about which time it is its own mirror image."""

from typing import NamedTuple

import numpy as np

from xcorr.diagnostics.constants import CUSP, FEWEST_PAIRS, ROUGHLY_EQUAL
from xcorr.diagnostics.profile import Profile
from xcorr.kernels.halves import Halves


class Mirror(NamedTuple):
    """The claim that C(t) = sign C(period - t)."""

    period: int
    sign: int


def _pairs(times: np.ndarray, period: int, sign: int) -> tuple[np.ndarray, np.ndarray]:
    """The positions of the times in the first half that have a mirror image, and of those."""
    # Time 0 holds contact terms, and files often fill the time `period` with a copy of it.
    partner, shares = Halves.of(times, period)
    paired = (shares > 0) & (times > 0) & (2 * times < period + (sign < 0))
    return np.flatnonzero(paired), partner[paired]


def contradicts(profile: Profile, mirror: Mirror, among: int = 1) -> bool:
    """Whether C(t) and sign C(period - t) differ significantly, for one `among` so many tested."""
    early, late = _pairs(profile.times, *mirror)
    pulls = profile.pull(early, late, mirror.sign)
    return bool(np.any(np.abs(pulls) > profile.threshold(among * len(pulls))))


def has_both_halves(profile: Profile, period: int) -> bool:
    """Whether some time stands out of the noise and has its mirror image in the data."""
    early, late = _pairs(profile.times, period, 1)
    return bool(np.any(profile.clear[early] | profile.clear[late]))


def rough_mirror(profile: Profile, period: int) -> Mirror | None:
    """The mirror that most times obey to a tenth, whatever their errors."""
    early, late = _pairs(profile.times, period, 1)
    clear = profile.clear[early] & profile.clear[late]
    if not clear.any():
        return None
    with np.errstate(over="ignore"):
        ratios = profile.mean[late[clear]] / profile.mean[early[clear]]
    signs = [sign for sign in (1, -1) if np.mean(np.abs(ratios - sign) < ROUGHLY_EQUAL) > 0.5]
    return Mirror(period, signs[0]) if signs else None


def rises_again(profile: Profile) -> bool:
    """Whether the correlator rises again, or changes sign, towards its last time."""
    last = len(profile.times) - 1
    lowest = int(np.argmin(np.abs(profile.mean) + profile.noise))
    return bool(profile.clear[last]) and lowest > 0 and profile.exceeds(last, lowest)


def find_mirror(profile: Profile) -> Mirror | None:
    """The period and sign for which the halves agree, if the data rises again and there are any."""
    if not rises_again(profile):
        return None
    times, last = profile.times, len(profile.times) - 1
    sign = int(np.sign(profile.mean[last] * profile.mean[profile.clear][:2].sum()))
    # The last time must have a partner, which leaves few periods to try.
    pulls = np.abs(profile.pull(np.arange(last), last, sign))
    periods = times[:last][(pulls < profile.threshold(last)) & profile.clear[:last]] + times[last]
    misfits = {}
    for period in [*periods.tolist(), int(times[last]) - 1]:  # the latter if the source is last
        early, late = _pairs(times, period, sign)
        clear = profile.clear[early] & profile.clear[late]
        if clear.sum() >= FEWEST_PAIRS and not contradicts(profile, Mirror(period, sign)):
            misfits[period] = np.mean(profile.pull(early[clear], late[clear], sign) ** 2)
    return Mirror(min(misfits, key=misfits.__getitem__), sign) if misfits else None


def late_source(profile: Profile) -> int | None:
    """The time of a source that lies inside the data.

    Backward-moving states rise ever faster towards a source. Amplitudes of both signs can make a
    correlator rise at first too, but ever more slowly.
    """
    size = np.abs(profile.mean)
    peak, last = int(np.argmax(size - profile.threshold() * profile.noise)), len(size) - 1
    if not 1 < peak < last:
        return None
    early = int(np.argmax(size[: peak // 2]))
    if not (profile.exceeds(peak, early) and profile.exceeds(peak, last)):
        return None
    chord = size[peak] - (size[peak] - size[0]) / peak
    cusp = size[peak - 1] < chord - CUSP * profile.noise[peak - 1]
    return int(profile.times[peak]) if cusp or size[(peak + 1) // 2] < size[peak] / 2 else None

"""Where a correlator's source lies, and about which time it is its own mirror image."""

from typing import NamedTuple

import numpy as np

from xcorr.diagnostics.constants import ALLOWED_ERRORS, FEWEST_PAIRS, ROUGHLY_EQUAL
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


def _mismatches(profile: Profile, mirror: Mirror, among: int = 1) -> np.ndarray:
    """For each pair of mirrored times, whether its two values differ significantly."""
    pulls = profile.pull(*_pairs(profile.times, *mirror), mirror.sign)
    return np.abs(pulls) > profile.threshold(among * len(pulls))


def contradicts(profile: Profile, mirror: Mirror, among: int = 1) -> bool:
    """Whether C(t) and sign C(period - t) differ significantly, for one `among` so many tested."""
    return bool(_mismatches(profile, mirror, among).any())


def flawed_times(profile: Profile, mirror: Mirror) -> np.ndarray:
    """The few times that break a symmetry which the others confirm, as a contact term does.

    Both times of a pair are named, since the symmetry cannot tell which of them is wrong. There
    are none if so many pairs differ that the symmetry itself is in doubt.
    """
    (early, late), differ = _pairs(profile.times, *mirror), _mismatches(profile, mirror)
    confirming = profile.clear[early] & profile.clear[late] & ~differ
    flawed = differ & (confirming.sum() >= FEWEST_PAIRS * differ.sum())
    return profile.times[np.union1d(early[flawed], late[flawed])]


def best_mirror(profile: Profile, candidates: list[Mirror]) -> Mirror | None:
    """The first of those that the data obeys with the fewest flawed times, if it obeys any."""
    flaws = {mirror: len(flawed_times(profile, mirror)) for mirror in candidates}
    obeyed = [mirror for mirror in flaws if flaws[mirror] or not contradicts(profile, mirror)]
    return min(obeyed, key=flaws.__getitem__, default=None)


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


def find_mirror(profile: Profile, fewest_pairs: float = 0) -> Mirror | None:
    """The period and sign for which the halves agree, if the data rises again and there are any.

    So many pairs of times must stand out of the noise.
    """
    if not rises_again(profile):
        return None
    times, last = profile.times, len(profile.times) - 1
    sign = int(np.sign(profile.mean[last] * profile.mean[profile.clear][:2].sum()))
    # The last time must have a partner, which leaves few periods to try, unless it is the source
    # or the contact term next to it.
    pulls = np.abs(profile.pull(np.arange(last), last, sign))
    partners = times[:last][(pulls < profile.threshold(last)) & profile.clear[:last]]
    misfits = {}
    for partner in [*partners.tolist(), -1, profile.step]:
        early, late = _pairs(times, *(mirror := Mirror(partner + int(times[last]), sign)))
        clear = profile.clear[early] & profile.clear[late]
        if clear.sum() >= max(FEWEST_PAIRS, fewest_pairs):
            misfits[mirror] = np.mean(profile.pull(early[clear], late[clear], sign) ** 2)
    return best_mirror(profile, sorted(misfits, key=misfits.__getitem__))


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
    cusp = size[peak - 1] < chord - ALLOWED_ERRORS * profile.noise[peak - 1]
    return int(profile.times[peak]) if cusp or size[(peak + 1) // 2] < size[peak] / 2 else None

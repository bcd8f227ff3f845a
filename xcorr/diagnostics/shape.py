"""What a correlator's shape says about its symmetry, its labels and its terms."""

from typing import NamedTuple

import numpy as np

from xcorr.diagnostics import constants
from xcorr.diagnostics.mirror import (
    Mirror,
    best_mirror,
    contradicts,
    find_mirror,
    flawed_times,
    has_both_halves,
    late_source,
    rises_again,
    rough_mirror,
)
from xcorr.diagnostics.profile import Profile
from xcorr.diagnostics.tail import Tail


class Shape(NamedTuple):
    """`mirror` is the symmetry that the data shows, which need not have the period given."""

    mirror: Mirror | None = None
    source: int | None = None
    wrong_period: bool = False
    halves_differ: bool = False
    kink: bool = False
    thermal: bool = False


def _difference_mirror(profile: Profile, period: int) -> Mirror:
    """The symmetry of C(t) - C(t + step), where C is a cosh."""
    return Mirror(period - profile.step, -1)


def _vanishes_at_end(profile: Profile) -> bool:
    """Whether the last step falls by more than the one before, which no cosh does."""
    if len(profile.times) < 3 or not profile.clear[-2]:
        return False
    before, near, end = np.abs(profile.mean[-3:] / profile.mean[-2])
    margin = profile.threshold() * profile.noise[-1] / abs(profile.mean[-2])
    return bool(end < margin + constants.ROUNDING and (end + margin) * before < near)


def _mirror_of_one_half(profile: Profile, period: int, sign: int | None) -> Mirror | None:
    """For data that ends by the middle: that of the expected `sign`, unless its shape differs."""
    even, odd, difference = (
        Mirror(period, 1),
        Mirror(period, -1),
        _difference_mirror(profile, period),
    )
    if 2 * profile.times[-1] == period and _vanishes_at_end(profile):
        return odd
    tail = Tail.of(profile, period / 2)
    if tail is None:
        return Mirror(period, sign or 1)
    # Lattices have even extents, so an odd period is that of a difference.
    expected = Mirror(period, sign or (-1 if period % 2 else 1))
    possible = [even, *(odd for odd in (odd, difference) if 2 * tail.times[-1] < odd.period), None]
    if expected not in possible:
        return even
    if (default := tail.misfit(expected)).chi2 < tail.threshold:
        return expected
    # Noise may hide which it is; but the difference of folded data ends a step early.
    likely = difference if 2 * (profile.times[-1] + profile.step) == period else odd
    misfits = {mirror: tail.misfit(mirror) for mirror in possible if mirror != expected}
    best = min(misfits, key=lambda m: misfits[m].chi2 + tail.threshold * (m != likely))
    better = tail.accepts(misfits[best]) and tail.prefers(misfits[best], default)
    return best if better else expected


def _mirror_without_period(profile: Profile) -> Mirror | None:
    """The mirror of data that rises again, or that flattens at its end as a folded cosh does."""
    if rises_again(profile):
        return find_mirror(profile)
    last = int(profile.times[-1])
    tail = Tail.of(profile, last)
    if tail is None or tail.times[-1] < last or (free := tail.misfit(None)).chi2 < tail.threshold:
        return None
    folded = tail.misfit(Mirror(2 * last, 1))
    return Mirror(2 * last, 1) if tail.prefers(folded, free) else None


def shown_mirror(profile: Profile, period: int, sign: int | None = None) -> Mirror | None:
    """The symmetry of the data: with the `period` and `sign` given, if that is possible.

    A period of 0 is none.
    """
    if not period:
        return _mirror_without_period(profile)
    given = [Mirror(period, sign or 1), Mirror(period, -(sign or 1))]
    if (whole := has_both_halves(profile, period)) and not contradicts(profile, given[0]):
        return given[0]
    # Any valley is symmetric near its floor, so another period must pair most of the signal.
    other = find_mirror(profile, fewest_pairs=profile.clear.sum() / 4)
    if not whole:
        return other or _mirror_of_one_half(profile, period, sign)
    return best_mirror(profile, [*given, other] if other else given)


def refutes(profile: Profile, mirror: Mirror, among: int = 1) -> bool:
    """Whether the data speaks against a symmetry, for one `among` so many correlators.

    Exact data has no errors to judge its halves by, and must show another symmetry.
    """
    if len(profile.deviations):
        if contradicts(profile, mirror, among):
            return True
        if has_both_halves(profile, mirror.period):
            return False
    elif len(profile.times) < constants.FEWEST_TIMES:
        return False
    return shown_mirror(profile, *mirror) not in (mirror, None)


def _has_kink(profile: Profile, period: int) -> bool:
    """Whether an even correlator is sharper at the middle than any sum of cosh functions.

    With x counted from the middle, such a sum has C(x)^2 <= C(0) (C(0) + C(2 x)) / 2. A ratio of
    two of them goes like exp(m |x|), and so has C(x)^2 = C(0) C(2 x).
    """
    reach = profile.step * max(round(period * constants.KINK_REACH / profile.step), 1)
    wanted = period // 2 - reach * np.arange(3)
    places = np.searchsorted(profile.times, wanted).clip(max=len(profile.times) - 1)
    if period % 2 or np.any(profile.times[places] != wanted) or not profile.clear[places].all():
        return False
    _, near, far = values = profile.mean[places] / profile.mean[places[0]]
    if np.any(values <= 0):
        return False
    gradient = np.array([-(2 + far) / (1 + far), 2, -far / (1 + far)])
    terms = gradient * profile.noise[places] / np.abs(profile.mean[places])
    error = np.sqrt(terms @ profile.correlation[np.ix_(places, places)] @ terms)
    excess = 2 * np.log(near) - np.log((1 + far) / 2)
    large = excess > constants.KINK_SIZE * abs(np.log(2 * far / (1 + far)))
    sharp = large and excess > profile.threshold() * error
    return bool(sharp or profile.exceeds(places[0], places[2]))


def examine(profile: Profile, period: int) -> Shape:
    """Every test of the shape. A fault that would mislead the later ones ends them."""
    if len(profile.times) < constants.FEWEST_TIMES:
        return Shape(shown_mirror(profile, period) or rough_mirror(profile, period))
    if (source := late_source(profile)) is not None:
        return Shape(source=source)
    mirror = shown_mirror(profile, period)
    if mirror is None and (rough := rough_mirror(profile, period)):
        return Shape(rough, halves_differ=bool(len(profile.deviations)))
    if mirror is None and rises_again(profile):
        return Shape()  # a baryon, whose backward-moving part is another state
    if mirror is None and period and profile.times[-1] >= period - 1 and profile.clear[-1]:
        return Shape(wrong_period=True)  # nothing comes back around the lattice
    if (
        period
        and mirror
        and mirror.period != period
        and mirror != _difference_mirror(profile, period)
    ):
        return Shape(mirror, wrong_period=True)
    if mirror and len(flawed_times(profile, mirror)):
        return Shape(mirror, halves_differ=bool(len(profile.deviations)))
    if mirror == Mirror(period, 1) and _has_kink(profile, period):
        return Shape(mirror, kink=True)
    tail = Tail.of(profile, (mirror.period - (mirror.sign < 0)) / 2 if mirror else np.inf)
    return Shape(mirror, thermal=tail is not None and tail.has_faint_light_term(mirror))

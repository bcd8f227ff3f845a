"""What a correlator's shape says about its symmetry, its labels and its terms."""

from typing import NamedTuple

import numpy as np

from xcorr.diagnostics.mirror import (
    Mirror,
    contradicts,
    find_mirror,
    has_both_halves,
    late_source,
    returns,
)
from xcorr.diagnostics.profile import Profile
from xcorr.diagnostics.tail import Tail


class Shape(NamedTuple):
    """`mirror` is the symmetry that the data shows, which need not have the period given."""

    mirror: Mirror | None = None
    source: int | None = None
    wrong_period: bool = False
    thermal: bool = False


def _step(times: np.ndarray) -> int:
    return int(np.diff(times).min()) if len(times) > 1 else 1


def _of_one_half(profile: Profile, period: int) -> Mirror | None:
    """A cosh, unless the approach to the middle speaks against it."""
    even, odd = Mirror(period, 1), Mirror(period, -1)
    if 2 * profile.times[-1] == period and profile.clear[-2:].tolist() == [True, False]:
        # Any cosh falls by less in its last step than in the one before.
        before, near, middle = np.abs(profile.mean[-3:]) if len(profile.times) > 2 else (0, 0, 0)
        if (middle + profile.threshold() * profile.noise[-1]) * before < near**2:
            return odd
    difference = Mirror(period - _step(profile.times), -1)
    tail = Tail.of(profile, period / 2)
    if tail is None or (default := tail.misfit(even)).chi2 < tail.threshold:
        return even
    others = [mirror for mirror in (odd, difference) if 2 * tail.times[-1] < mirror.period]
    misfits = {mirror: tail.misfit(mirror) for mirror in (*others, None)}
    # Noise may hide which of the two it is; but the difference of folded data ends a step early.
    likely = difference if 2 * (profile.times[-1] + _step(profile.times)) == period else odd
    best = min(misfits, key=lambda mirror: misfits[mirror].chi2 + 9 * (mirror != likely))
    fits = misfits[best].chi2 < tail.threshold + len(tail.times)
    return best if fits and tail.prefers(misfits[best], default) else even


def _without_period(profile: Profile) -> Mirror | None:
    """The mirror of data that rises again, or that flattens at its end as a folded cosh does."""
    if returns(profile):
        return find_mirror(profile)
    last = int(profile.times[-1])
    tail = Tail.of(profile, last)
    if tail is None or tail.times[-1] < last or (plain := tail.misfit(None)).chi2 < tail.threshold:
        return None
    folded = tail.misfit(Mirror(2 * last, 1))
    return Mirror(2 * last, 1) if tail.prefers(folded, plain) else None


def shown_mirror(profile: Profile, period: int) -> Mirror | None:
    """The symmetry of the data, with the `period` given if that is possible. 0 is no period."""
    if not period:
        return _without_period(profile)
    if not has_both_halves(profile, period):
        return find_mirror(profile) or _of_one_half(profile, period)
    for sign in (1, -1):
        if not contradicts(profile, Mirror(period, sign)):
            return Mirror(period, sign)
    return find_mirror(profile)


def symmetry_sign(profile: Profile, period: int) -> int | None:
    """1 if C(t) = C(period - t) within errors, -1 if they are opposite, and else None.

    Data that stops at the middle, or before, counts as even unless its shape says otherwise.
    """
    mirror = shown_mirror(profile, period) if period else None
    return mirror.sign if mirror and mirror.period == period else None


def examine(profile: Profile, period: int) -> Shape:
    """Every test of the shape. A fault that would mislead the later ones ends them."""
    if (source := late_source(profile)) is not None:
        return Shape(source=source)
    mirror = shown_mirror(profile, period)
    if mirror is None and returns(profile):
        return Shape()  # a baryon, whose backward-moving part is another state
    if mirror is None and period and profile.times[-1] >= period - 1 and profile.clear[-1]:
        return Shape(wrong_period=True)  # nothing comes back around the lattice
    stop = (mirror.period - (mirror.sign < 0)) / 2 if mirror else profile.times[-1]
    tail = Tail.of(profile, stop)
    difference = Mirror(period - _step(profile.times), -1)
    return Shape(
        mirror,
        wrong_period=bool(period and mirror and mirror.period != period and mirror != difference),
        thermal=tail is not None and tail.has_faint_light_term(mirror),
    )

"""The options of `fit` and `spectrum`, checked."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from xcorr.fitting.two_point.constants import FEWEST_TIMES
from xcorr.fitting.two_point.priors import KINDS, Given, prior_name
from xcorr.fitting.two_point.search import Request
from xcorr.messages import choice, integer, integers, label, option

_PRIORS = [
    *(prior_name(kind, name) for kind in KINDS[:-1] for name in ("energy", "gap", "amplitude")),
    prior_name("constant", "amplitude"),
]


@dataclass(frozen=True, kw_only=True)
class FitOptions:
    """The arguments of the accessor's `fit`, as they were given."""

    state: Any
    terms: Any
    start: Any
    stop: Any
    priors: Any
    together: Hashable | None
    sign: Any
    covariance: str
    on_invalid: str
    progress: bool
    t0: Any = None
    t_diagonal: Any = None
    route: str | None = None

    @property
    def states(self) -> tuple[int, ...]:
        return integers("state", self.state, 0)

    def check_not_for_matrices(self) -> None:
        for name in ("t0", "t_diagonal", "route"):
            if getattr(self, name) is not None:
                raise ValueError(
                    f"{option(name)} is for a matrix, with the dimensions 'sink' and 'source': "
                    f"leave it out. The first time of a fit is {option('start')}"
                )

    def request(self, times: np.ndarray) -> Request:
        states, terms = self.states, _checked_terms(self.terms)
        if max(states) >= terms.get("ordinary", np.inf):
            raise ValueError(
                f"{option('state', max(states))} is out of reach of {option('terms', self.terms)}: "
                "ask for a lower state, or more terms"
            )
        start, stop = _checked_range(self.start, self.stop, times)
        textbook = choice("covariance", self.covariance, ("auto", "sample")) == "sample"
        return Request(
            states=states,
            terms=terms,
            start=start,
            stop=stop,
            priors=_checked_priors(self.priors),
            fold=stop is None,
            textbook=textbook,
        )

    def checked_sign(self) -> int | None:
        if self.sign is None or (np.ndim(self.sign) == 0 and self.sign in (1, -1, 0)):
            return None if self.sign is None else int(self.sign)
        raise ValueError(
            f"{option('sign', self.sign)} is not valid: give 1 for a cosh, -1 for a sinh, or 0 for "
            "no symmetry"
        )

    def recorded(self, request: Request) -> dict[str, Any]:
        """The options as attributes of a result."""
        priors = {name: rows.tolist() for name, rows in request.priors.items()}
        return {
            "state": request.states,
            "terms": str(dict(request.terms)) if request.terms else None,
            "start": request.start,
            "stop": request.stop,
            "priors": str(priors) if priors else None,
            "together": None if self.together is None else str(self.together),
            "sign": self.checked_sign(),
            "covariance": self.covariance,
            "on_invalid": self.on_invalid,
        }


def _checked_terms(terms: Any) -> dict[str, int]:
    """The number of terms of each kind for which it is not left to the data."""
    if terms is None:
        return {}
    if not isinstance(terms, Mapping):
        terms = {"ordinary": integer("terms", terms, 1)}
    if unknown := [kind for kind in terms if kind not in KINDS]:
        raise ValueError(
            f"{option('terms')} has the kind {unknown[0]!r}: choose from {', '.join(KINDS)}"
        )
    counts = {"ordinary": None} | dict.fromkeys(KINDS[1:], 0) | dict(terms)
    fixed = {
        kind: integer("terms", count, int(kind == "ordinary"))
        for kind, count in counts.items()
        if count is not None
    }
    if fixed.get("constant", 0) > 1:
        raise ValueError(f"{option('terms')} has several constants: one does for all")
    return fixed


def _checked_range(start: Any, stop: Any, times: np.ndarray) -> tuple[int | None, int | None]:
    ends = [
        None if t is None else integer(name, t) for name, t in [("start", start), ("stop", stop)]
    ]
    for name, end in zip(("start", "stop"), ends, strict=True):
        if end is not None and not times[0] <= end <= times[-1]:
            raise ValueError(
                f"{option(name, end)} is not a time of the data: choose from {label(times[0])} "
                f"to {label(times[-1])}"
            )
    first, last = (
        own if end is None else end for end, own in zip(ends, times[[0, -1]], strict=True)
    )
    if (count := np.count_nonzero((times >= first) & (times <= last))) < FEWEST_TIMES:
        raise ValueError(
            f"too few times: a fit needs {FEWEST_TIMES}, and from {label(first)} to {label(last)} "
            f"there are {count}. Give more times, or a wider range"
        )
    return ends[0], ends[1]


def _without_gvars(given: Any) -> Any:
    """With each gvar variable as its mean and width."""
    if hasattr(given, "sdev"):
        return given.mean, given.sdev
    return (
        [_without_gvars(part) for part in given]
        if isinstance(given, list | tuple | np.ndarray)
        else given
    )


def _checked_priors(priors: Any) -> Given:
    if priors is None:
        return {}
    if not isinstance(priors, Mapping) or not set(priors) <= set(_PRIORS):
        raise ValueError(
            f"{option('priors', priors)} is not valid: give a dict such as "
            f"{{'gap': (0.4, 0.2)}}, with keys from {', '.join(_PRIORS)}"
        )
    checked = {}
    for name, given in priors.items():
        try:
            rows = np.array(_without_gvars(given), float, ndmin=2)
        except (TypeError, ValueError):
            rows = np.empty((0, 0))
        positive = rows[..., -1:] if name.endswith("amplitude") else rows
        shaped = rows.shape[1:] == (2,) and (len(rows) == 1 or not name.endswith("energy"))
        if not (shaped and np.isfinite(rows).all() and (positive > 0).all()):
            raise ValueError(
                f"the prior {name!r} is not valid: give (mean, width) with a positive width, and "
                "a positive mean for an energy or a gap. Gaps and amplitudes also take a list of "
                "such pairs, from the lowest term up"
            )
        checked[name] = rows
    return checked

"""Each two-point function by itself, and from those the joint fit of one element."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from xcorr.fitting.three_point import analysis
from xcorr.fitting.three_point.functions import FINAL, INITIAL, Functions
from xcorr.fitting.two_point.analysis import Analysis, analyse
from xcorr.fitting.two_point.search import Request
from xcorr.fitting.two_point.window import Correlators
from xcorr.methods.fit import doubts as fit_doubts
from xcorr.methods.fit.channels import Channel, NoNoiseError, stacked
from xcorr.methods.fit.constants import DISAGREEMENT
from xcorr.methods.fit.flawed import has_flaw_in_range
from xcorr.methods.fit.prior_check import prior_tension
from xcorr.methods.three_point.inputs import Grid
from xcorr.resampling.element import Element
from xcorr.resampling.ensembles import Ensemble


class Alone(NamedTuple):
    """A two-point function, and its own analysis if that has found a ground state."""

    channel: Channel
    data: Correlators
    analysis: Analysis | None

    @classmethod
    def of(cls, element: Element, sign: int | None, request: Request) -> "Alone":
        channel = Channel.of(element, sign)
        data = stacked([channel])[0]
        found = analyse(data, request)
        return cls(channel, data, found if found and found.ground else None)

    def raised(self, request: Request) -> dict[str, bool]:
        """By name, whether each doubt applies that `fit` would raise for this `request`."""
        if self.analysis is None or (ground := self.analysis.ground) is None:
            return {}
        raised = fit_doubts.raised(self.analysis, ground, 0, request, self.channel)
        raised[fit_doubts.FLAWED.name] = has_flaw_in_range(self.analysis, request, [self.channel])
        if request.priors:
            (tension,) = prior_tension(self.data, request, self.analysis)["prior_tension"]
            raised[fit_doubts.PRIOR_CONFLICT.name] = tension > DISAGREEMENT
        return raised


def check_sides(grid: Grid, element: Element) -> None:
    """Refuse two-point functions that are not finite or not real, where no fit will."""
    for row in (INITIAL, FINAL):
        with contextlib.suppress(NoNoiseError):
            Channel.of(grid.side(element, row), sign=0)


def in_units_of(sides: Sequence[Alone], ensemble: Ensemble) -> Ensemble:
    """With the two-point functions scaled as their fits have them, which leaves J as it is."""
    first, last = (np.ravel(sides[k].data.unit)[0] for k in (0, -1))
    unit = np.full((ensemble.values.shape[-2], 1), np.sqrt(first) * np.sqrt(last))
    unit[INITIAL], unit[FINAL] = first, last
    return ensemble.mapped(lambda values: values / unit)


def joint_fit(
    sides: Sequence[Alone], ensemble: Ensemble, grid: Grid, choices: analysis.Choices
) -> analysis.Joint:
    """Of an `ensemble` over (..., function, time) that is `in_units_of` the sides."""
    alone = [side.analysis for side in sides if side.analysis]
    if len(alone) < len(sides):
        return analysis.Joint()
    samples = ensemble.samples()  # the bins of a given jackknife can be blocked too
    data = Functions(
        mean=ensemble.mean(),
        deviations=(samples or ensemble).deviations(),
        samples=min(side.data.samples for side in sides),
        separations=grid.separations,
        times=grid.times,
        unblocked=replace(samples, block=1).deviations() if samples and samples.block > 1 else None,
    )
    return analysis.analyse(data, alone, choices)

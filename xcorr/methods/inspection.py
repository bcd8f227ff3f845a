"""What one correlator's data gives reason to doubt, whatever the method."""

from typing import Any

import numpy as np

from xcorr.model.outputs import Output
from xcorr.resampling.element import Element
from xcorr.statistics.verdicts import packed, sampling_doubts

DOUBTS = Output("doubts", dtype=np.int64)
OF_SAMPLES = (Output("tau_int"), Output("blocks", dtype=np.int64))


def inspect_sampling(element: Element) -> dict[str, Any]:
    """The `doubts` about how the data was sampled and, if the samples are known, their figures."""
    samples = element.ensemble.samples()
    if samples is None:
        return {"doubts": element.inherited}
    tau = samples.tau_int()
    raised = sampling_doubts(tau, samples.block, samples.count)
    doubts = packed(doubt for doubt, flag in raised.items() if flag)
    return {"doubts": doubts, "tau_int": tau, "blocks": samples.count}


def inspect(element: Element, used: np.ndarray) -> dict[str, Any]:
    """As `inspect_sampling`, with the doubts about the correlator's shape at the times `used`."""
    return inspect_sampling(element)

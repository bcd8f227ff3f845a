"""One model on one range."""

from dataclasses import dataclass
from functools import cached_property
from typing import Generic

import numpy as np

from xcorr.fitting.batch import Batch
from xcorr.fitting.model import Observe
from xcorr.fitting.scan import M, Scan


@dataclass(frozen=True, eq=False)
class Fit(Generic[M]):
    """One row of a scan."""

    scan: Scan[M]
    row: int

    @property
    def model(self) -> M:
        return self.scan.model

    @property
    def first(self) -> int:
        return int(self.scan.firsts[self.row])

    @property
    def parameters(self) -> np.ndarray:
        return self.scan.parameters[self.row]

    @property
    def chi2(self) -> float:
        return float(self.scan.chi2[self.row])

    @property
    def score(self) -> float:
        return float(self.scan.score[self.row])

    @property
    def dof(self) -> float:
        """The expected chi2: points less the parameters, as far as the data determines them."""
        return float(self.alone.moments[0][0])

    @property
    def p_value(self) -> float:
        return float(self.model.whitening.p_value(self.chi2, *self.alone.moments)[0])

    @cached_property
    def alone(self) -> Batch[M]:
        """The batch that has only this fit."""
        return Batch(self.scan, [self.row])

    def gradients(self, observe: Observe) -> np.ndarray:
        """Over (observable, parameter)."""
        return self.alone.observed(observe)[1][0]

    def variances(self, gradients: np.ndarray, ratio: float) -> np.ndarray:
        """Of the quantities with these `gradients`, as `Batch.variances` describes."""
        return self.alone.variances(gradients[None], ratio)[0]

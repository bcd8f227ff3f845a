"""The few replicas from which a method takes its settings."""

from typing import NamedTuple

import numpy as np

from xcorr.kernels.summaries import deviation

PILOT_REPLICAS = 256
PILOT_SUBREPLICAS = 8


class Pilot(NamedTuple):
    """`inflation` turns their spread into the error of the mean. Exact data is its own replica."""

    replicas: np.ndarray
    inflation: float

    @property
    def centre(self) -> np.ndarray:
        return self.replicas.mean(axis=0)

    @property
    def noise(self) -> np.ndarray:
        """The error of the centre; zero for exact data."""
        return np.nan_to_num(self.inflation * deviation(np.moveaxis(self.replicas, 0, -1)))

    @property
    def exact(self) -> bool:
        return self.inflation == 0

    def of(self, replicas: np.ndarray) -> "Pilot":
        """The pilot of a quantity that was derived from this one's replicas."""
        return self._replace(replicas=replicas)

"""The few replicas from which a method takes its settings."""

from typing import NamedTuple

import numpy as np

from xcorr.kernels.summaries import deviation


class Pilot(NamedTuple):
    """A few replicas, whose spread times `inflation` is the error. Exact data has the factor 0."""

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

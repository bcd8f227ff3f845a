"""Pictures of correlators and results. matplotlib is imported only when one is drawn."""

from xcorr.plot.correlators import plot_correlators
from xcorr.plot.dispatch import plot_dataset

__all__ = ["plot_correlators", "plot_dataset"]

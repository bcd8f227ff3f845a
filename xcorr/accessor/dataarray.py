"""`.spectral` on a DataArray."""

from typing import TYPE_CHECKING

import xarray as xr

from xcorr.accessor.correlators import CorrelatorMethods
from xcorr.accessor.fits import FitMethods
from xcorr.accessor.matrices import MatrixMethods
from xcorr.accessor.spectra import SpectrumMethods
from xcorr.accessor.three_point import ThreePointMethods
from xcorr.plot import plot_correlators

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@xr.register_dataarray_accessor("spectral")
class DataArrayAccessor(
    FitMethods[xr.DataArray],
    SpectrumMethods[xr.DataArray],
    MatrixMethods[xr.DataArray],
    ThreePointMethods[xr.DataArray],
    CorrelatorMethods[xr.DataArray],
):
    """Methods of a correlator."""

    def plot(self, *, ax: "Axes | None" = None, label: str | None = None) -> "Axes":
        """Draw the mean and its error on a logarithmic axis. Needs the ``plot`` extra.

        Negative values are drawn by their size, with open symbols, and complex ones by their real
        part. The errors take samples as independent; ``bootstrap(block=...)`` first gives blocked
        ones. Each element of a matrix or of other dimensions is a series, up to 16.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default that of a new figure. Points go beside those that earlier calls drew there.
        label : str, optional
            The name in the legend, shown as it is.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import xcorr
        >>> from matplotlib.figure import Figure
        >>> xcorr.synthetic.pion().spectral.plot(ax=Figure().subplots()).get_yscale()
        'log'
        """
        return plot_correlators({"": self._obj}, ax, label)

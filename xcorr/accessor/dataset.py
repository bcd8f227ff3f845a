"""`.spectral` on a Dataset: of correlators, or a result."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import xarray as xr

from xcorr.accessor.boundary import with_labels_as_coordinates
from xcorr.accessor.correlators import CorrelatorMethods
from xcorr.accessor.fits import FitMethods
from xcorr.accessor.matrices import MatrixMethods
from xcorr.accessor.spectra import SpectrumMethods
from xcorr.accessor.three_point import ThreePointMethods
from xcorr.io.export import to_gvar
from xcorr.io.paths import PathLike
from xcorr.io.table import table, to_dataframe
from xcorr.methods.lanczos.estimate import estimate
from xcorr.plot import plot_dataset
from xcorr.statistics.constant_fit import fit_constant
from xcorr.statistics.correlation import correlation

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@xr.register_dataset_accessor("spectral")
class DatasetAccessor(
    FitMethods[xr.Dataset],
    SpectrumMethods[xr.Dataset],
    MatrixMethods[xr.Dataset],
    ThreePointMethods[xr.Dataset],
    CorrelatorMethods[xr.Dataset],
):
    """Methods of a result, and those of a correlator applied to each variable with times.

    The results of several variables are joined along a dimension ``variable``.
    """

    def estimate(self) -> xr.Dataset:
        """One energy for each state: a weighted average over the plateau in n.

        It warns with `xcorr.AnalysisWarning` if its verdict is not "ok".

        Returns
        -------
        xarray.Dataset
            ``text`` such as "0.1378(24)", ``verdict``, ``energy``, ``error``, ``energy_replicas``,
            the steps used from ``n_start`` to ``n_stop``, ``found``, and amplitudes and overlaps.
            ``error`` includes ``drift``, the scatter of the steps along the plateau and, for a
            matrix, half of ``repulsion``.

        Examples
        --------
        >>> import xcorr
        >>> final = xcorr.synthetic.pion().spectral.lanczos(subreplicas=20).spectral.estimate()
        >>> final.verdict.item(), bool(abs(final.energy - 0.14) < 3 * final.error)
        ('ok', True)
        """
        return estimate(self._obj)

    def correlation(self, dim: str | None = None) -> xr.DataArray:
        """The correlation of the energies at two steps, Cor(n, n'), from their replicas.

        Parameters
        ----------
        dim : str, optional
            By default ``n``, or else ``time``, or else ``t0``.

        Returns
        -------
        xarray.DataArray
            Over `dim` and its copy, such as ``n`` and ``n_prime``.

        Examples
        --------
        >>> import xcorr
        >>> result = xcorr.synthetic.pion().spectral.lanczos(6, subreplicas=20)
        >>> round(float(result.spectral.correlation().sel(n=4, n_prime=4)), 12)
        1.0
        """
        return correlation(self._obj, dim)

    def fit_constant(
        self,
        start: float,
        stop: float,
        *,
        correlated: bool = True,
        svd_cut: float | None = None,
        dim: str | None = None,
    ) -> xr.Dataset:
        """Fit a constant to the energies, with its error from the replicas.

        Parameters
        ----------
        start, stop : int or float
            Labels, both included.
        correlated : bool
            Whether the fit's weights use the correlations. Error and p-value always do.
        svd_cut : float, optional
            Raise the eigenvalues of the correlation matrix to at least this share of the largest.
        dim : str, optional
            As for `correlation`.

        Returns
        -------
        xarray.Dataset
            ``text``, ``verdict``, ``energy``, ``error``, ``energy_replicas``, ``chi2``, ``dof``,
            ``p_value``. The verdict names a bad fit and any fault of the data, with a warning.

        Examples
        --------
        >>> import xcorr
        >>> fit = xcorr.synthetic.pion().spectral.effective_mass().spectral.fit_constant(10, 18)
        >>> int(fit.dof), bool(abs(fit.energy - 0.14) < 3 * fit.error)
        (8, True)
        """
        return fit_constant(self._obj, start, stop, correlated, svd_cut, dim)

    def plot(
        self,
        kind: str = "auto",
        *,
        ax: "Axes | Figure | None" = None,
        label: str | None = None,
        fit: xr.Dataset | None = None,
        at: float | Sequence[float] | None = None,
        path: PathLike | None = None,
    ) -> Any:
        """Draw a result, or the correlators of a Dataset. Needs the ``plot`` extra.

        Each element of the other dimensions, such as ``state``, is a series, up to 16. Variables
        whose scales differ get a panel each, unless one Axes is given. The limits show the plateau,
        and an arrowhead at the edge marks each point beyond them; ``ax.autoscale()`` shows all.

        Parameters
        ----------
        kind : {"auto", "energy", "report", "overview", "correlation", "histogram"}
            "energy" draws energies against ``n``, or else ``time``, or else ``t0``; an `estimate`
            or `fit_constant` as a band over its range; and for `spectrum` or `fit` the effective
            mass with the fitted curve and the answer. "report" draws all the evidence for a
            `spectrum`, `fit` or `matrix_element`, with a page for each channel and a row for each
            state. "overview" shows any number of channels in one picture.
            "correlation" draws Cor(n, n') against n', and "histogram" the replicas, with a line at
            the value. "auto" is "energy", except for more than 16 series, which get the
            "overview"; for correlators; for `autocorrelation`; for
            `ritz`, whose eigenvalues are drawn against ``n``, or in the complex plane if one ``n``
            is selected; and for `xcorr.derive`, which gets its values, or the histogram of one.
        ax : matplotlib.axes.Axes or matplotlib.figure.Figure, optional
            By default a new figure. Points go beside those that earlier calls drew on an Axes. An
            empty Figure gets as many panels as are needed.
        label : str, optional
            The name in the legend, or the title of a report. It is shown as it is; call
            ``ax.legend()`` afterwards to have matplotlib typeset its mathematics.
        fit : xarray.Dataset, optional
            From `estimate`, `fit_constant`, `spectrum` or `fit`: adds its band to the energies.
        at : number or list of numbers, optional
            The labels of ``n``, ``time`` or ``t0`` that get a correlation curve (by default four,
            evenly spread) or a histogram (by default the last with an energy).
        path : str or path, optional
            Write the picture to this .png, .pdf, .svg or .eps file, and do not show it. A report
            has up to 12 channels in one picture, and any number in a PDF.

        Returns
        -------
        matplotlib.axes.Axes
            The first panel; its ``figure.axes`` has all. A report gives its Figure, or that of a
            PDF's first page.

        Examples
        --------
        >>> import xcorr
        >>> from matplotlib.figure import Figure
        >>> pion, ax = xcorr.synthetic.pion(), Figure().subplots()
        >>> result = pion.spectral.lanczos(subreplicas=20)
        >>> ax = result.spectral.plot(ax=ax, label="Lanczos", fit=result.spectral.estimate())
        >>> pion.spectral.effective_mass().spectral.plot(ax=ax, label="cosh mass").get_xlabel()
        '$n$, $t$'
        """
        dataset = with_labels_as_coordinates(self._obj)
        return plot_dataset(dataset, kind, ax, label=label, fit=fit, at=at, path=path)

    def table(self) -> str:
        """The result as text, with one row for each energy.

        Examples
        --------
        >>> import xcorr
        >>> print(xcorr.synthetic.exact([0.5], [2]).spectral.lanczos(2).spectral.table())
        n  energy  amplitude  energy_raw  found
        1     0.5          2    0.500000   1.00
        2     0.5          2    0.500000   1.00
        """
        return table(self._obj)

    def to_dataframe(self) -> "pd.DataFrame":
        """The result as a pandas table, with one row for each channel and state.

        Returns
        -------
        pandas.DataFrame
            Indexed by the labels of the energy, or of ``value``. Its columns are the variables and
            coordinates that have one entry for each row, so replicas and scans are left out.

        Examples
        --------
        >>> import xcorr
        >>> frame = xcorr.synthetic.pion().spectral.fit([0, 1]).spectral.to_dataframe()
        >>> frame.index.name, list(frame.columns[:4])
        ('state', ['text', 'verdict', 'energy', 'error'])
        """
        return to_dataframe(self._obj)

    def to_gvar(self, *, independent: bool = False) -> dict[str, Any]:
        """The result as gvar variables, with all their correlations. Needs the ``gvar`` extra.

        Parameters
        ----------
        independent : bool
            As for `xcorr.to_gvar`, which also keeps the correlations between several results.

        Returns
        -------
        dict
            "energy" and, if the result has them, "amplitude" and "overlap": each a
            ``gvar.GVar``, or an array of them with the axes of the variable.

        Examples
        --------
        >>> import xcorr
        >>> masses = xcorr.synthetic.pion().spectral.effective_mass()
        >>> energy = masses.spectral.to_gvar()["energy"]
        >>> bool(abs(energy[5].sdev - masses.error[5]) < 1e-12)
        True
        """
        return to_gvar(self._obj, independent=independent)[0]

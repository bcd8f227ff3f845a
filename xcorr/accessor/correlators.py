"""Accessor methods that resample, reshape or inspect a correlator."""

import xarray as xr

from xcorr.accessor.base import Accessor, Labelled, Time
from xcorr.methods.correlators import autocorrelation, transforms
from xcorr.methods.correlators.replicas import bootstrap, jackknife
from xcorr.model import defaults
from xcorr.resampling.plan import Resampling


class CorrelatorMethods(Accessor[Labelled]):
    def bootstrap(
        self,
        replicas: int = defaults.REPLICAS,
        *,
        subreplicas: int | None = None,
        block: int | str = defaults.BLOCK,
        seed: int = defaults.SEED,
    ) -> Labelled:
        """Bootstrap means, along ``replica`` in place of ``sample``.

        They are the replicas that `lanczos` draws with the same options. Quantities with one value
        for each sample and no ``time`` are resampled with the same draws.

        Parameters
        ----------
        replicas : int
        subreplicas : int, optional
            Resample each replica again, along ``subreplica``.
        block : int or "auto"
            How many successive samples are drawn together. Samples that are left over lengthen
            the blocks, and no block spans two values of the coordinate ``chain``.
        seed : int

        Returns
        -------
        xarray.DataArray or xarray.Dataset

        Examples
        --------
        >>> import xcorr
        >>> dict(xcorr.synthetic.pion().spectral.bootstrap(10, subreplicas=5).sizes)
        {'replica': 10, 'subreplica': 5, 'time': 48}
        """
        plan = Resampling(replicas=replicas, subreplicas=subreplicas, block=block, seed=seed)
        return self._resample(bootstrap, plan, scalars=bootstrap)

    def jackknife(self, block: int | str = defaults.BLOCK) -> Labelled:
        """The means that leave out one block each, along ``replica`` in place of ``sample``.

        Parameters
        ----------
        block : int or "auto"
            As for `bootstrap`.

        Returns
        -------
        xarray.DataArray or xarray.Dataset

        Examples
        --------
        >>> import xcorr
        >>> xcorr.correlator([[1.0], [2.0], [6.0]]).spectral.jackknife().values.tolist()
        [[4.0], [3.5], [1.5]]
        """
        return self._resample(jackknife, Resampling(block=block), scalars=jackknife)

    def symmetrize(
        self, sign: int | xr.DataArray = 1, *, fold: bool = False, unfold: bool = False
    ) -> Labelled:
        """Average C(t) with sign times C(period - t), where the data has both.

        It warns if the two disagree beyond their errors, or if folded data has the other sign.

        Parameters
        ----------
        sign : {1, -1} or xarray.DataArray
            1 for a cosh and -1 for a sinh; an array gives each channel its own.
        fold : bool
            Keep only the times up to half the period.
        unfold : bool
            Extend folded data to the whole period, which doubles the reach in n.

        Returns
        -------
        xarray.DataArray or xarray.Dataset

        Examples
        --------
        >>> import xcorr
        >>> xcorr.correlator([9, 4, 1, 2], period=4).spectral.symmetrize(fold=True).values.tolist()
        [9.0, 3.0, 1.0]
        """
        return self._transform(lambda da: transforms.symmetrize(da, sign, fold, unfold))

    def difference(self) -> Labelled:
        """C(t) - C(t + 1), labelled by t. It has the energies of C, and no constant.

        If the times are further apart, their step takes the place of 1. The difference of a cosh
        is a sinh about (period - 1) / 2, so the result's ``period`` is one step shorter. A state's
        amplitude is multiplied by 1 - exp(-E).

        Returns
        -------
        xarray.DataArray or xarray.Dataset

        Examples
        --------
        >>> import xcorr
        >>> shifted = (xcorr.synthetic.exact([0.15], period=48) + 0.01).spectral.difference()
        >>> round(float(shifted.spectral.effective_mass().energy.sel(time=20)), 10)
        0.15
        """
        return self._transform(transforms.difference)

    def perturb(
        self,
        start: Time | None = None,
        stop: Time | None = None,
        *,
        fraction: float = 0.5,
        block: int = 1,
        seed: int = defaults.SEED,
    ) -> Labelled:
        """Shift C(t) by Gaussian noise, keeping its errors and correlations.

        Every sample or replica moves by the same amount.

        Parameters
        ----------
        start, stop : float, optional
            The labels of the first and the last time that is shifted; by default all.
        fraction : float
            The width of the noise, in errors of C(t).
        block : int
            The block length for those errors.
        seed : int

        Returns
        -------
        xarray.DataArray or xarray.Dataset

        Examples
        --------
        >>> import xcorr
        >>> nucleon = xcorr.synthetic.noisy_nucleon()
        >>> moved = (nucleon.spectral.perturb(45) != nucleon).any("sample")
        >>> nucleon.time[moved].values.tolist()
        [45, 46, 47]
        """
        return self._transform(
            lambda da: transforms.perturb(da, start, stop, fraction, block, seed)
        )

    def autocorrelation(self) -> xr.Dataset:
        """The integrated autocorrelation time of the samples, with Wolff's automatic window.

        Pairs of samples from different values of the coordinate ``chain`` are not counted.

        Returns
        -------
        xarray.Dataset
            Over ``time``: ``tau_int``, which is 0.5 for independent samples, its ``error`` and the
            ``window``; and ``block``, the length that ``block="auto"`` chooses, which is 1 unless
            the autocorrelation is significant.

        Examples
        --------
        >>> from xcorr import synthetic
        >>> chain = synthetic.ensemble(synthetic.exact([0.3]), autocorrelation=0.6, samples=4000)
        >>> round(float(chain.spectral.autocorrelation().tau_int.mean()))
        2
        """
        return self._analyse(autocorrelation.autocorrelation, Resampling(block="auto"))

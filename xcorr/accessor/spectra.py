"""Accessor methods that find energies."""

from collections.abc import Sequence
from typing import Any

import xarray as xr

from xcorr.accessor.base import Accessor, Labelled, Time, filled
from xcorr.methods.correlators import effective_mass
from xcorr.methods.lanczos import ritz, spectroscopy, stability
from xcorr.model import defaults
from xcorr.model.outputs import Method
from xcorr.resampling.plan import Resampling


class SpectrumMethods(Accessor[Labelled]):
    def _steps(self, method: Method, arguments: dict[str, Any]) -> xr.Dataset:
        """Run the Lanczos method or the PGEVM with the arguments of its public call."""
        plan, asked = filled(Resampling, arguments), filled(spectroscopy.StepOptions, arguments)
        return self._analyse(lambda da: spectroscopy.energies(da, method, plan, asked), plan)

    def lanczos(
        self,
        n_max: int | None = None,
        *,
        t0: Time | Sequence[Time] | None = None,
        replicas: int = defaults.REPLICAS,
        subreplicas: int = defaults.SUBREPLICAS,
        block: int | str = defaults.BLOCK,
        seed: int = defaults.SEED,
        errors: str | None = None,
        bias_correction: bool | None = None,
        filter: str = defaults.FILTER,
        threshold: float | None = None,
        pivot: str | float | Sequence[float] | None = None,
        variant: str | None = None,
        state: int | Sequence[int] = 0,
        solver: str = defaults.SOLVER,
        on_invalid: str = defaults.ON_INVALID,
        progress: bool = False,
    ) -> xr.Dataset:
        """Energies at each step n of the oblique Lanczos method, or block Lanczos for a matrix.

        Samples are resampled, replicas are used as given, and data with neither is exact. Other
        dimensions are broadcast over. Dask-backed input gives a lazy result.

        Parameters
        ----------
        n_max : int, optional
            The last step; step n uses 2 n times. By default, as many as the data allows.
        t0 : float or list of float, optional
            The label of the first time used; by default the first with data. A list adds a
            dimension ``t0``.
        replicas, subreplicas : int
            Sizes of the outer and the inner bootstrap.
        block : int or "auto"
            How many successive samples are drawn together.
        seed : int
            Correlators of one ensemble stay correlated if they share the seed and the block.
        errors : {"double", "quantile", "outlier", "std"}, optional
            By default "double". Given bootstrap replicas then get an inner level from each other's
            deviations, and given jackknife replicas are turned back into bins and bootstrapped.
        bias_correction : bool, optional
            Whether ``energy`` is the replicas' centre, as by default, or the value
            on the mean.
        filter : {"auto", "none", "zcw", "cw"}
            Eigenvalues must be real and between 0 and 1. "auto" also drops those that do not
            stand out of the noise, "zcw" those of small weight, and "cw" those that stay when the
            first row and column are removed.
        threshold : float, optional
            The smallest weight for "zcw" or distance for "cw"; by default from the replicas.
        pivot : {"data", "median"} or float or list of float, optional
            Take the eigenvalue nearest to that of the mean, to the median over replicas, or to
            that of a given energy for each state, in place of counting from the largest.
        variant : {"a", "b", "c"}, optional
            The presets of Ostmeyer, Sen and Urbach, with no filter unless one is named: quantiles;
            outlier removal with ``pivot="data"``; quantiles with ``pivot="data"``.
        state : int or list of int
            0 is the ground state. A list adds a dimension ``state``.
        solver : {"auto", "dense"}
            "dense" uses LAPACK throughout, as a slow and independent check.
        on_invalid : {"raise", "nan"}
            With "nan", a correlator whose values cannot be analysed gets NaN and ``valid=False``.
        progress : bool
            Compute now, even lazy input, and show a bar on standard error.

        Returns
        -------
        xarray.Dataset
            Over ``n``: ``energy``, ``error``, ``energy_raw``, ``energy_replicas``, ``found``,
            ``amplitude``, ``residual_bound`` and, for a matrix, ``overlap``, among others.

        Examples
        --------
        >>> import xcorr
        >>> result = xcorr.synthetic.pion().spectral.lanczos(replicas=50, subreplicas=50)
        >>> last = result.sel(n=24)
        >>> bool(abs(last.energy - 0.14) < 3 * last.error)
        True
        """
        return self._steps(spectroscopy.LANCZOS, locals())

    def pgevm(
        self,
        n_max: int | None = None,
        *,
        t0: Time | Sequence[Time] | None = None,
        dt: Time | None = None,
        delta: Time | None = None,
        replicas: int = defaults.REPLICAS,
        subreplicas: int = defaults.SUBREPLICAS,
        block: int | str = defaults.BLOCK,
        seed: int = defaults.SEED,
        errors: str | None = None,
        bias_correction: bool | None = None,
        filter: str = defaults.FILTER,
        threshold: float | None = None,
        pivot: str | float | Sequence[float] | None = None,
        variant: str | None = None,
        state: int | Sequence[int] = 0,
        solver: str = defaults.SOLVER,
        on_invalid: str = defaults.ON_INVALID,
        progress: bool = False,
    ) -> xr.Dataset:
        """Energies at each size n of the Prony GEVM, H(t0 + dt) v = exp(-E dt) H(t0) v.

        With ``dt = delta = 1`` they are those of `lanczos`, where the other parameters and the
        result are described.

        Parameters
        ----------
        dt : float, optional
            The shift between the two Hankel matrices. If it is even, states that oscillate in
            time look like ordinary ones.
        delta : float, optional
            The spacing within them: H_ij(t) = C(t + (i + j) delta). Both are in units of time,
            and by default the distance of the data's times, which is usually 1.

        Returns
        -------
        xarray.Dataset

        Examples
        --------
        >>> import xcorr
        >>> exact = xcorr.synthetic.exact([0.3, 0.8])
        >>> exact.spectral.pgevm(2, t0=[0, 3], delta=2).energy.sel(n=2).values.round(8).tolist()
        [0.3, 0.3]
        """
        return self._steps(spectroscopy.PGEVM, locals())

    def effective_mass(
        self,
        kind: str = "auto",
        *,
        replicas: int = defaults.REPLICAS,
        subreplicas: int = defaults.SUBREPLICAS,
        block: int | str = defaults.BLOCK,
        seed: int = defaults.SEED,
        errors: str | None = None,
        bias_correction: bool | None = None,
        on_invalid: str = defaults.ON_INVALID,
        progress: bool = False,
    ) -> xr.Dataset:
        """The mass that reproduces C(t + 1) / C(t), labelled by t; NaN where there is none.

        It warns of faults in the data, such as autocorrelation or a missing period. The parameters
        that are not listed are those of `lanczos`.

        Parameters
        ----------
        kind : {"auto", "log", "cosh", "sinh", "shifted"}
            "auto" is "log" without a period. With one it is "cosh" or "sinh", as the data shows,
            and "log" for data that is neither, such as a baryon or a ratio. "shifted" is the mass
            of `difference`, which a constant does not disturb.
        errors : {"std", "quantile", "outlier", "double"}, optional
            "std" by default.
        bias_correction : bool, optional
            Off by default, except with ``errors="double"``.

        Returns
        -------
        xarray.Dataset
            Over ``time``: ``energy``, ``error``, ``energy_raw``, ``energy_replicas``, ``found``.

        Examples
        --------
        >>> import xcorr
        >>> cosh = xcorr.synthetic.exact([0.25], period=48)
        >>> round(float(cosh.spectral.effective_mass().energy.sel(time=30)), 10)
        0.25
        """
        plan = Resampling(replicas=replicas, subreplicas=subreplicas, block=block, seed=seed)
        return self._analyse(
            lambda da: effective_mass.effective_mass(
                da,
                kind,
                plan,
                errors=errors,
                bias_correction=bias_correction,
                on_invalid=on_invalid,
                progress=progress,
            ),
            plan,
        )

    def ritz(
        self,
        n_max: int | None = None,
        *,
        t0: Time | None = None,
        dt: Time | None = None,
        delta: Time | None = None,
        filter: str = defaults.FILTER,
        threshold: float | None = None,
        block: int | str = defaults.BLOCK,
        seed: int = defaults.SEED,
    ) -> xr.Dataset:
        """Every eigenvalue of the mean at each n, with its weight and the filter's verdict.

        The parameters are those of `lanczos` and `pgevm`.

        Returns
        -------
        xarray.Dataset
            Over ``n`` and ``level``, by falling real part: ``eigenvalue``, ``weight`` (the share
            of C(t0)), their imaginary parts, ``energy`` from the modulus, ``significant`` (it
            passes the filter's cut) and ``verdict``: "accepted", "spurious", "backward" (above 1),
            "oscillating" (negative), "complex", or "" where there is no eigenvalue.

        Examples
        --------
        >>> import xcorr
        >>> spectrum = xcorr.synthetic.exact([0.2], period=48).spectral.ritz(2)
        >>> spectrum.verdict.sel(n=2).values.tolist()
        ['backward', 'accepted']
        """
        plan = Resampling(subreplicas=defaults.SUBREPLICAS, block=block, seed=seed)
        return self._analyse(
            lambda da: ritz.ritz(
                da, plan, n_max=n_max, t0=t0, dt=dt, delta=delta, filter=filter, threshold=threshold
            ),
            plan,
        )

    def stability(
        self,
        start: Time | None = None,
        *,
        fraction: float = 0.5,
        trials: int = 5,
        tolerance: float = 3.0,
        **options: Any,
    ) -> xr.Dataset:
        """Flag each n whose eigenvalue is not found again when late times are perturbed.

        Parameters
        ----------
        start : float, optional
            The first time that is perturbed; by default a quarter into the data. Steps that use
            only earlier times are not put to the test, and pass.
        fraction : float
            As for `perturb`.
        trials : int
            How many perturbed correlators there are. Most of them must have the eigenvalue.
        tolerance : float
            How many errors it may move.
        **options
            Those of `pgevm`.

        Returns
        -------
        xarray.Dataset
            The result of `pgevm`, with ``displacement``, the median distance from ``energy_raw``
            to the nearest energy of a perturbed mean, and the flag ``stable``.

        Examples
        --------
        >>> import xcorr
        >>> nucleon = xcorr.synthetic.precise_nucleon()
        >>> checked = nucleon.spectral.stability(replicas=30, subreplicas=30)
        >>> bool(checked.stable.sel(n=5))
        True
        """
        return self._analyse(
            lambda da: stability.stability(
                da, SpectrumMethods(da).pgevm(**options), start, fraction, trials, tolerance
            )
        )

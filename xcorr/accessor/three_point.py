"""Accessor methods of a three-point function."""

from collections.abc import Callable
from typing import Any

import xarray as xr

from xcorr.accessor.base import Accessor, Labelled, filled
from xcorr.execution.automatic_block import with_automatic_block
from xcorr.methods.three_point.element import matrix_element
from xcorr.methods.three_point.inputs import Grid, joined
from xcorr.methods.three_point.options import ElementOptions
from xcorr.methods.three_point.ratio import ratio
from xcorr.model import defaults
from xcorr.model.names import INSERTION, VARIABLE
from xcorr.model.provenance.origin import each_jackknife
from xcorr.resampling.plan import Resampling


class ThreePointMethods(Accessor[Labelled]):
    def _with_two_point(
        self, method: Callable[[xr.DataArray, Grid], xr.Dataset], plan: Resampling, *arguments: Any
    ) -> xr.Dataset:
        """A Dataset's three-point functions are joined along `variable`, and share their block."""
        obj = self._obj
        if isinstance(obj, xr.DataArray):
            three = obj
        elif names := [name for name, da in obj.items() if INSERTION in da.dims]:
            three = obj[names].to_dataarray(VARIABLE)
        else:
            raise ValueError(
                f"no variable has an 'insertion' dimension (found: {list(obj.dims)}): call this "
                "on the three-point function, with the two-point functions as arguments"
            )
        da, grid = joined(three, *arguments)
        result = each_jackknife(lambda own: method(with_automatic_block([own], plan)[0], grid), da)
        return self._finished(result, three)

    def matrix_element(
        self,
        initial: xr.DataArray,
        final: xr.DataArray | None = None,
        *,
        skip: float | None = None,
        excited_width: float | None = None,
        terms: Any = None,
        start: float | tuple[float, float] | None = None,
        stop: float | tuple[float, float] | None = None,
        priors: Any = None,
        sign: int | tuple[int, int] | None = None,
        covariance: str = "auto",
        part: str = "real",
        replicas: int = defaults.REPLICAS,
        subreplicas: int | None = None,
        block: int | str = "auto",
        seed: int = defaults.SEED,
        on_invalid: str = defaults.ON_INVALID,
        progress: bool = False,
    ) -> xr.Dataset:
        """The ground states' matrix element, from a joint fit that simpler methods check.

        It is J in C3 -> sqrt(A_i A_f) J exp(-E_i tau - E_f (T - tau)), where C2 -> A exp(-E t).
        The three-point function is over ``separation`` (T) and ``insertion`` (tau), with NaN for
        what was not measured. What is None is chosen from the data or averaged over. Other
        dimensions broadcast against those of the two-point functions, and dask-backed input
        gives a lazy result.

        Parameters
        ----------
        initial, final : xarray.DataArray
            The two-point functions of the source's and of the sink's operator, on the same
            samples. Without `final` the states are equal, and tau is averaged with T - tau.
        skip : int, optional
            How far an insertion must be from source and sink: 1 leaves out tau = 0 and T.
        excited_width : float, optional
            Of the prior on the elements that involve an excited state, which is centred on about J
            times the unit matrix. By default it is measured on the elements that the data shows.
        terms, start, stop, priors, sign : optional
            As for `fit`, for the two-point functions. A pair has one for each.
        covariance : {"auto", "sample"}
            As for `fit`.
        part : {"real", "imag"}
            Of a complex three-point function. The verdict says if the other holds the signal.
        replicas : int
            The size of the bootstrap. Given replicas are refitted as they are.
        subreplicas : int, optional
            Gives the Lanczos estimate a double bootstrap, which is slower but tames its outliers.
        block : int or "auto"
            How many successive samples are drawn together.
        seed : int
            Results of one ensemble stay correlated if they share the seed and the block.
        on_invalid : {"raise", "nan"}
            With "nan", a function whose values cannot be analysed gets NaN and ``valid=False``.
            A fit that does not converge always gives NaN and a verdict.
        progress : bool
            Compute now, even lazy input, and show a bar on standard error.

        Returns
        -------
        xarray.Dataset
            ``text``, ``verdict``, ``value``, ``error``, ``drift``, ``value_replicas``,
            ``initial_energy`` and ``final_energy``. Of the fit with the most weight: ``chi2``,
            ``dof``, ``p_value``, ``terms`` and ``t_skip``. Over ``method``, which is the fit, the
            summation method, the ratio's plateau and the Lanczos estimate: ``method_value``,
            ``method_error``, the ``method_bias`` that the fit expects, and the ``tension`` of those
            that should hold. Exact data gets the Lanczos estimate alone.

        Examples
        --------
        >>> import xcorr
        >>> mock = xcorr.synthetic.transition(samples=200)
        >>> answer = mock.three_point.spectral.matrix_element(mock.initial)
        >>> bool(abs(answer.value - 1.27) < 3 * answer.error), answer.verdict.item()
        (True, 'ok')
        """
        asked, plan = filled(ElementOptions, locals()), filled(Resampling, locals())
        return self._with_two_point(
            lambda da, grid: matrix_element(da, grid, plan, asked),
            *(plan, initial, final, part, asked.choices().least_skip),
        )

    def ratio(
        self,
        initial: xr.DataArray,
        final: xr.DataArray | None = None,
        *,
        part: str = "real",
        replicas: int = defaults.REPLICAS,
        block: int | str = defaults.BLOCK,
        seed: int = defaults.SEED,
        on_invalid: str = defaults.ON_INVALID,
        progress: bool = False,
    ) -> xr.Dataset:
        """The ratio that tends to the matrix element far from the source and the sink.

        It is C3(T, tau) / Cf(T), times the root of Ci(T - tau) Cf(tau) Cf(T) over
        Cf(T - tau) Ci(tau) Ci(T) if the states differ. It is NaN where any of those is missing.

        Parameters
        ----------
        initial, final, part, replicas, block, seed, on_invalid, progress
            As for `matrix_element`.

        Returns
        -------
        xarray.Dataset
            ``value``, ``error`` and ``value_replicas`` over ``separation`` and ``insertion``, and
            a ``verdict``.

        Examples
        --------
        >>> import xcorr
        >>> mock = xcorr.synthetic.transition(samples=50, mixing=0, current_noise=0)
        >>> ratio = mock.three_point.spectral.ratio(mock.initial)
        >>> round(float(ratio.value.sel(separation=8, insertion=4)), 6)
        1.27
        """
        plan = Resampling(replicas=replicas, block=block, seed=seed)
        return self._with_two_point(
            lambda da, grid: ratio(da, grid, plan, on_invalid, progress),
            *(plan, initial, final, part, 0),
        )

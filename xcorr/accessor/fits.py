"""Accessor methods that fit a correlator."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import xarray as xr

from xcorr.accessor.base import Accessor, Labelled, Time, filled
from xcorr.execution.forecast import one_call
from xcorr.methods.fit import fit, spectrum
from xcorr.methods.fit.options import FitOptions
from xcorr.methods.matrix import fit as matrix_fit
from xcorr.methods.matrix import spectrum as matrix_spectrum
from xcorr.model import defaults
from xcorr.model.layout import is_matrix
from xcorr.model.names import VARIABLE
from xcorr.resampling.plan import Resampling

Analysis = Callable[[xr.DataArray, Resampling, FitOptions], xr.Dataset]

_USE_FIT = "use fit, which leaves out the Lanczos method"


class FitMethods(Accessor[Labelled]):
    def _fitted(
        self, of_single: Analysis, of_matrix: Analysis, given: dict[str, Any], *remedies: str
    ) -> xr.Dataset:
        """`given` holds a call's arguments. `remedies` are its own ways to take less time."""
        asked, plan = filled(FitOptions, given), filled(Resampling, given)

        def method(da: xr.DataArray) -> xr.Dataset:
            with one_call() as call:  # one notice for all stages
                call.remedies += remedies
                if is_matrix(da):
                    return of_matrix(da, plan, asked)
                asked.check_not_for_matrices()
                return of_single(da, plan, asked)

        return self._analyse(method, plan, together=asked.together == VARIABLE)

    def fit(
        self,
        state: int | Sequence[int] = 0,
        *,
        terms: int | Mapping[str, int | None] | None = None,
        start: Time = None,
        stop: Time = None,
        priors: Mapping[str, Any] | None = None,
        together: Hashable | None = None,
        sign: int | None = None,
        covariance: str = "auto",
        t0: Time = None,
        t_diagonal: Time = None,
        replicas: int = defaults.REPLICAS,
        block: int | str = defaults.BLOCK,
        seed: int = defaults.SEED,
        on_invalid: str = defaults.ON_INVALID,
        progress: bool = False,
    ) -> xr.Dataset:
        """A correlated multi-exponential fit, averaged over first times and numbers of terms.

        What is None is chosen from the data or averaged over. Other dimensions are broadcast
        over, and dask-backed input gives a lazy result.

        Parameters
        ----------
        state : int or list of int
            0 is the ground state. A list adds a dimension ``state``.
        terms : int or dict, optional
            A number of exponentials, each with its image on a periodic lattice. A dict gives the
            number of each kind: "ordinary", "oscillating", "backward", "backward_oscillating",
            "thermal" and "constant". There None is chosen from the data, as is "ordinary" if it is
            left out; any other kind that is left out has no terms.
        start, stop : int or float, optional
            The labels of the first and the last time. Without `stop`, the two halves of a
            symmetric correlator are averaged; with it, the times are fitted as they are.
        priors : dict, optional
            A pair (mean, width) for any of "energy", "gap" and "amplitude", and likewise for
            "oscillating_energy" and the other kinds. Gaps and amplitudes also take a list of pairs,
            whose last serves all higher terms. The logarithm of an energy or a gap is normal, with
            the centre log(mean) and the width width / mean. The verdict says if they contradict the
            data, whose own answer is then ``unconstrained_energy``.
        together : str, optional
            A dimension whose correlators share their energies, such as two smearings. For a
            Dataset, "variable" fits its variables together. One without a signal is left out.
        sign : {1, -1, 0}, optional
            C(period - t) is C(t), is -C(t), or is unrelated to it.
        covariance : {"auto", "sample"}
            "auto" allows for the noise of the covariance, and leaves out distant correlations if
            the samples are few. "sample" inverts the sample covariance and takes it as exact.
        t0, t_diagonal : int or float, optional
            For a matrix: the times of its vectors, as for `rotate`. Each level's rotated correlator
            is fitted with the options above, and the result has ``overlap`` over ``operator``.
        replicas : int
            The size of the bootstrap. Given replicas are refitted as they are.
        block : int or "auto"
            How many successive samples are averaged for the covariance and drawn together.
        seed : int
            Correlators of one ensemble stay correlated if they share the seed and the block.
        on_invalid : {"raise", "nan"}
            With "nan", a correlator whose values cannot be analysed gets NaN and ``valid=False``.
            A fit that does not converge always gives NaN and a verdict.
        progress : bool
            Compute now, even lazy input, and show a bar on standard error.

        Returns
        -------
        xarray.Dataset
            ``text``, ``verdict``, ``energy``, ``error``, ``drift``, ``energy_replicas`` and
            ``amplitude``. Of the fit with the most weight: ``chi2``, ``dof``, ``p_value``,
            ``terms``, ``t_start``, ``t_stop`` and ``residual``. Of every fit, over ``start`` and
            ``n_terms``: ``scan_energy``, ``scan_error`` and ``scan_weight``. ``flawed`` marks
            the times that were left out for not going with the others.

        Examples
        --------
        >>> import xcorr
        >>> result = xcorr.synthetic.pion().spectral.fit()
        >>> bool(abs(result.energy - 0.14) < 3 * result.error), result.verdict.item()
        (True, 'ok')
        """
        return self._fitted(fit.fit, matrix_fit.fit, locals())

    def spectrum(
        self,
        state: int | Sequence[int] = 0,
        *,
        replicas: int = defaults.REPLICAS,
        subreplicas: int = defaults.SUBREPLICAS,
        block: int | str = "auto",
        seed: int = defaults.SEED,
        sign: int | None = None,
        terms: int | Mapping[str, int | None] | None = None,
        start: Time = None,
        stop: Time = None,
        priors: Mapping[str, Any] | None = None,
        together: Hashable | None = None,
        covariance: str = "auto",
        t0: Time = None,
        t_diagonal: Time = None,
        route: str | None = None,
        on_invalid: str = defaults.ON_INVALID,
        progress: bool = False,
    ) -> xr.Dataset:
        """The best answer in one call: a fit, checked against the Lanczos method.

        The samples are blocked. The answer is that of `fit`, or of `lanczos` where only that one
        holds; for it the correlator is symmetrised or unfolded if it shows its sign. The verdict
        says if the two disagree, or if the model does not describe the data.

        Parameters
        ----------
        state : int or list of int
            0 is the ground state. A list adds a dimension ``state``.
        replicas, subreplicas : int
            Sizes of the bootstrap, and of the inner one that the Lanczos method uses.
        block : int or "auto"
            How many successive samples are drawn together.
        seed : int
            Correlators of one ensemble stay correlated if they share the seed and the block.
        sign : {1, -1, 0}, optional
            C(period - t) is C(t), is -C(t), or is unrelated to it, which leaves the data as it is.
        terms, start, stop, priors, together, covariance : optional
            As for `fit`, but the halves are averaged even if `stop` is given.
        t0, t_diagonal : int or float, optional
            For a matrix: the times of its vectors, as for `rotate`.
        route : {"rotation", "block"}, optional
            For a matrix: analyse the correlators of `rotate`, or take block Lanczos steps. By
            default the steps are taken only for a state that they give far more precisely.
        on_invalid : {"raise", "nan"}
            With "nan", a correlator whose values cannot be analysed gets NaN and ``valid=False``.
        progress : bool
            Compute now, even lazy input, and show a bar on standard error.

        Returns
        -------
        xarray.Dataset
            The variables of `fit`; ``method_energy`` and ``method_error`` over ``method``, and
            their ``tension`` in errors, which counts where the Lanczos method has converged and
            ``checked`` is true; its steps ``step_energy`` and ``step_error`` over ``n``; and the
            choices ``block``, ``sign``, ``symmetrized``, ``unfolded`` and ``from_lanczos``.

        Examples
        --------
        >>> import xcorr
        >>> answer = xcorr.synthetic.pion().spectral.spectrum()
        >>> bool(abs(answer.energy - 0.14) < 3 * answer.error), answer.verdict.item()
        (True, 'ok')
        >>> answer["method"].values.tolist()
        ['fit', 'lanczos']
        """
        return self._fitted(spectrum.spectrum, matrix_spectrum.spectrum, locals(), _USE_FIT)

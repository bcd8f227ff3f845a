"""Accessor methods that make single correlators of a matrix."""

from xcorr.accessor.base import Accessor, Labelled
from xcorr.methods import gevp
from xcorr.methods.replicas import bootstrap
from xcorr.model import defaults
from xcorr.resampling.plan import Resampling


class MatrixMethods(Accessor[Labelled]):
    def gevp(
        self,
        t0: int,
        *,
        order: str = "eigenvalue",
        reference: int | None = None,
        replicas: int = defaults.REPLICAS,
        subreplicas: int | None = None,
        block: int | str = defaults.BLOCK,
        seed: int = defaults.SEED,
    ) -> Labelled:
        """Principal correlators of a matrix: the eigenvalues of C(t) v = lambda C(t0) v.

        Parameters
        ----------
        t0 : int
            A time label. The result starts there, at 1.
        order : {"eigenvalue", "eigenvector"}
            Number the states by size at each time, or by the likeness of their eigenvectors to
            those of the mean at `reference`.
        reference : int, optional
            t0 + 1 by default.
        replicas, subreplicas, block, seed
            As for `bootstrap`, if the matrix has samples.

        Returns
        -------
        xarray.DataArray or xarray.Dataset
            Over ``replica``, ``state`` and ``time``, ready for `effective_mass` or `lanczos`.

        Examples
        --------
        >>> import xcorr
        >>> matrix = xcorr.synthetic.exact([0.3, 0.7], overlaps=[[1, 1], [1, -2]], times=8)
        >>> masses = matrix.spectral.gevp(1).spectral.effective_mass()
        >>> masses.energy.sel(time=3).values.round(8).tolist()
        [0.3, 0.7]
        """
        plan = Resampling(replicas=replicas, subreplicas=subreplicas, block=block, seed=seed)
        return self._resample(
            lambda da, plan: gevp.gevp(da, t0, order, reference, plan), plan, scalars=bootstrap
        )

"""Accessor methods that make single correlators of a matrix."""

from collections.abc import Sequence

from xcorr.accessor.base import Accessor, Labelled, Time
from xcorr.methods.correlators.replicas import bootstrap
from xcorr.methods.matrix import gevp, rotation
from xcorr.model import defaults
from xcorr.resampling.plan import Resampling


class MatrixMethods(Accessor[Labelled]):
    def rotate(
        self, state: int | Sequence[int], *, t0: Time | None = None, t_diagonal: Time | None = None
    ) -> Labelled:
        """A correlator for each level of a matrix: v^H C(t) v, with a fixed GEVP vector v.

        The vectors solve C(t_diagonal) v = lambda C(t0) v, without the directions that are noise.
        By default they are taken at the times (1, 2), or at (0, 1) if the signal is so short that
        those do better on held-out samples. Two levels are separated again at later times if they
        are seen to mix there. Each sample or replica carries its own effect on v, so errors
        include the uncertainty of the vectors.

        Parameters
        ----------
        state : int or list of int
            Levels in order of energy, from 0. A list adds a dimension ``state``. A level that the
            data does not support is NaN, with a warning.
        t0, t_diagonal : int or float, optional
            Time labels for the vectors of all levels. If only one is given, `t_diagonal` is about
            twice `t0`.

        Returns
        -------
        xarray.DataArray or xarray.Dataset
            Real, with the matrix's samples or replicas and all of its times, and 1 at t0. The
            coordinates ``rotation_t0`` and ``rotation_t_diagonal`` are each level's last times.

        Examples
        --------
        >>> import xcorr
        >>> matrix = xcorr.synthetic.exact([0.3, 0.7], overlaps=[[1, 1], [1, -2]], times=8)
        >>> masses = matrix.spectral.rotate([0, 1]).spectral.effective_mass()
        >>> masses.energy.sel(time=3).values.round(8).tolist()
        [0.3, 0.7]
        """
        return self._transform(lambda da: rotation.rotate(da, state, t0, t_diagonal))

    def gevp(
        self,
        t0: Time,
        *,
        order: str = "eigenvalue",
        reference: Time | None = None,
        replicas: int = defaults.REPLICAS,
        subreplicas: int | None = None,
        block: int | str = defaults.BLOCK,
        seed: int = defaults.SEED,
    ) -> Labelled:
        """Principal correlators of a matrix: the eigenvalues of C(t) v = lambda C(t0) v.

        Parameters
        ----------
        t0 : int or float
            A time label. The result starts there, at 1.
        order : {"eigenvalue", "eigenvector"}
            Number the states by size at each time, or by the likeness of their eigenvectors to
            those of the mean at `reference`.
        reference : int or float, optional
            The time after t0 by default.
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

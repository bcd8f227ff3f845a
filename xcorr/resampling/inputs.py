"""What an array of correlators hands to each task, and how a task makes one `Element` of it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from xcorr.messages import option, warn
from xcorr.model import defaults
from xcorr.model.names import CHAIN, REPLICA, REWEIGHTING, SAMPLE, SUBREPLICA, TIME
from xcorr.model.provenance.origin import JACKKNIFE, replica_kind
from xcorr.resampling.element import Element, InvalidDataError
from xcorr.resampling.ensembles import (
    Bootstrap,
    DoubleBootstrap,
    Ensemble,
    Jackknife,
    Samples,
    in_double_precision,
)
from xcorr.resampling.plan import Resampling

_UNLABELLED_SAMPLES = "'chain' must give every sample one label: set it along 'sample'"


def chain_codes(da: xr.DataArray) -> xr.Variable | None:
    """A number for each sample's Markov chain, and -1 where it has none, as in padding."""
    if CHAIN not in da.coords or SAMPLE not in da[CHAIN].dims:
        return None
    chain = da.coords.variables[CHAIN].to_base_variable().compute()
    missing = chain.isnull().values
    if TIME in chain.dims or (chain.ndim == 1 and (missing[:-1] > missing[1:]).any()):
        raise ValueError(_UNLABELLED_SAMPLES)
    codes = np.full(chain.shape, -1)
    codes[~missing] = np.unique(chain.values[~missing], return_inverse=True)[1]
    return xr.Variable(chain.dims, codes)


def chains_of(codes: np.ndarray | None, samples: int) -> list[np.ndarray]:
    """The positions of each chain's samples, in the order in which the chains first appear."""
    if codes is None:
        return [np.arange(samples)]
    known, firsts = np.unique(codes, return_index=True)
    return [np.flatnonzero(codes == code) for code in known[np.argsort(firsts)]]


def reweighting_of(da: xr.DataArray) -> xr.Variable | None:
    if REWEIGHTING not in da.coords or SAMPLE not in da.dims:
        return None
    weights = da.coords.variables[REWEIGHTING].to_base_variable()
    if SAMPLE not in weights.dims or TIME in weights.dims or weights.dtype.kind not in "biuf":
        raise ValueError(
            "'reweighting' must give every sample one real factor: set it as in "
            "da.assign_coords(reweighting=('sample', factors))"
        )
    return weights


def _unpadded_rows(values: np.ndarray, gaps: bool) -> np.ndarray | slice:
    """The samples that are not padding: NaN throughout, and at either end unless `gaps`."""
    rows = values.reshape(len(values), -1)
    present = ~np.isnan(rows[:, 0])
    if present.all():
        return slice(None)
    present[~present] = ~np.isnan(rows[~present]).all(axis=1)
    if not present.any():
        return slice(None)
    found = np.flatnonzero(present)
    return found if gaps else slice(found[0], found[-1] + 1)


@dataclass(frozen=True, kw_only=True)
class Layout:
    """What the correlators of one call share.

    `gaps` allows padding between samples, which joining labelled ensembles can leave. In a lone
    correlator such a gap is more likely a failed measurement, and is reported.
    """

    form: type[Ensemble]
    plan: Resampling
    labels: dict[str, np.ndarray]
    times: np.ndarray
    gaps: bool

    @classmethod
    def of(cls, da: xr.DataArray, plan: Resampling, gaps: bool) -> "Layout":
        form: type[Ensemble] = Samples if SAMPLE in da.dims else Ensemble
        if REPLICA in da.dims:
            if da.sizes[REPLICA] < 2:
                raise ValueError(
                    "too few replicas: give at least 2, or drop 'replica' for exact data"
                )
            form = Jackknife if replica_kind(da) == JACKKNIFE else Bootstrap
            if SUBREPLICA in da.dims:
                form = DoubleBootstrap
                plan = replace(plan, subreplicas=plan.subreplicas and da.sizes[SUBREPLICA])
            plan = _plan_for_given_replicas(plan, form)
        labels = {dim: da[dim].values for dim in (SAMPLE, REPLICA, SUBREPLICA) if dim in da.dims}
        times = da[TIME].values
        return cls(form=form, plan=plan, labels=labels, times=times, gaps=gaps)

    @property
    def exact(self) -> bool:
        return self.form is Ensemble

    @property
    def rebinned(self) -> bool:
        """Whether a given jackknife is turned back into bins, to be bootstrapped."""
        return self.form is Jackknife and self.plan.subreplicas is not None

    @property
    def draws_blocks(self) -> bool:
        return self.form is Samples or self.rebinned

    @property
    def replica_count(self) -> int:
        if REPLICA in self.labels:
            return len(self.labels[REPLICA])
        return 0 if self.exact else self.plan.replicas

    def element(
        self,
        *,
        values: np.ndarray,
        name: str = "",
        period: int = 0,
        block: int = 1,
        inherited: int = 0,
        weights: np.ndarray | None = None,
        chain: np.ndarray | None = None,
        centre: np.ndarray | None = None,
        first: int = 0,
    ) -> Element:
        values, labels = in_double_precision(values), self.labels
        own: dict[str, Any] = {}
        if self.form is Samples:
            rows = _unpadded_rows(values, self.gaps)
            values, labels = values[rows], {SAMPLE: labels[SAMPLE][rows]}
            if chain is not None and (chain := chain[rows]).min() < 0:
                raise InvalidDataError(_UNLABELLED_SAMPLES)
            own = {"chains": chains_of(chain, len(values)), "block": int(block)}
            own["weights"] = None if weights is None else np.asarray(weights[rows], float)
        elif self.form is Jackknife:
            own = {"block": int(block)}
        elif self.form is DoubleBootstrap:
            labels = labels | {REPLICA: labels[REPLICA][first:]}
            own = {"first": first, "centre": centre}
        return Element(
            ensemble=self.form(values=values, plan=self.plan, labels=labels, **own),
            times=self.times,
            period=int(period),
            name=str(name),
            inherited=int(inherited),
        )


def _plan_for_given_replicas(plan: Resampling, form: type[Ensemble]) -> Resampling:
    """Reset the options that have no effect on given replicas, and warn if the user set any."""
    if form is Jackknife and plan.subreplicas:
        return plan
    fixed: dict[str, Any] = {"replicas": defaults.REPLICAS, "block": defaults.BLOCK}
    if form is not Bootstrap or not plan.subreplicas:
        fixed["seed"] = defaults.SEED
    if ignored := [option(name) for name, value in fixed.items() if getattr(plan, name) != value]:
        warn(
            f"the correlator's replicas are used as given, whatever {' and '.join(ignored)} may be"
        )
    return replace(plan, **fixed)

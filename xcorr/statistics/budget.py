"""The errors of several results, element by element and by their cause.

The statistical part of an error is carried by the replicas of its ensemble, and the systematic
part by sources. `derive` and `to_gvar` both start from here, and therefore agree.
"""

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from xcorr.kernels.summaries import deviation, mean
from xcorr.messages import warn
from xcorr.model.names import ORIGIN, REPLICA
from xcorr.model.outputs import METHODS, Observable, observables_of
from xcorr.model.provenance.options import encoded, option_of
from xcorr.model.provenance.origin import Origin, origins_of, replica_kind, spread_to_error
from xcorr.statistics.constants import DRIFT_REPLICAS, SOURCE_ROUNDING
from xcorr.statistics.derived_result import DERIVE, DRIFT_PART, DRIFT_SHIFT, DRIFT_SOURCE
from xcorr.statistics.estimators import fences
from xcorr.statistics.sources import Sources, directions, identifiers


def _rest(whole: np.ndarray, part: np.ndarray) -> np.ndarray:
    """What is left of an error in quadrature. As a ratio, since a square may overflow."""
    return whole * np.sqrt((1 - (part / np.where(whole > 0, whole, np.inf)) ** 2).clip(0))


@dataclass(frozen=True)
class Noise:
    """The replicas of one ensemble: `shifts` over (element, replica), zero for other elements."""

    origin: Origin
    labels: np.ndarray
    shifts: np.ndarray

    @property
    def to_error(self) -> float:
        return spread_to_error(self.origin.kind, len(self.labels))

    @property
    def ids(self) -> np.ndarray:
        """Its replicas as sources."""
        return identifiers(f"noise {self.origin} {label}" for label in self.labels)

    def errors(self) -> np.ndarray:
        return self.to_error * deviation(self.shifts)

    def as_sources(self) -> Sources:
        return Sources.listed(self.ids, directions(self.shifts) * self.errors()[:, None])


@dataclass(frozen=True)
class Quantity:
    """One observable of a result, as a list of elements."""

    result: xr.Dataset
    item: Observable

    @property
    def variable(self) -> xr.Variable:
        return self.result.variables[self.item.name]

    def flat(self, array: str | xr.Variable, *last: str) -> np.ndarray:
        """A variable with a row for each element. One that the result lacks is NaN."""
        absent = xr.Variable((), np.nan)
        own = self.result.variables.get(array, absent) if isinstance(array, str) else array
        sizes = dict(self.variable.sizes) | {dim: own.sizes.get(dim, 1) for dim in last}
        own = own.isel(dict.fromkeys(set(own.dims) - set(sizes), 0)).set_dims(sizes)
        return own.values.reshape(self.variable.size, *(sizes[dim] for dim in last))

    def _has_option(self, name: str, *values: str) -> np.ndarray:
        return np.isin(self.flat(option_of(self.result, name)), [encoded(name, v) for v in values])

    def origins(self) -> dict[Origin, np.ndarray]:
        """Which elements have replicas of each origin."""
        replicas = self.result.variables.get(self.item.replicas)
        if replicas is None or REPLICA not in replicas.dims:
            return {}
        found = origins_of(self.result)
        if len(found) > 1 and REPLICA in self.result[ORIGIN].dims:  # one bootstrap of several seeds
            found = [replace(found[0], seed=zlib.crc32(str(found).encode()))]
        if len(found) == 1:
            return {found[0]: np.ones(self.variable.size, bool)}
        texts = self.flat(ORIGIN)
        return {Origin.parse(text): texts == text for text in dict.fromkeys(texts.tolist())}

    def noise(self, origin: Origin, rows: np.ndarray) -> Noise:
        """The replicas of the elements `rows`, scaled to have their statistical error."""
        replicas = np.where(rows[:, None], self.flat(self.item.replicas, REPLICA), np.nan)
        labels, count = self.result[REPLICA].values, origin.count
        if count and (len(set(labels[:count])) < count or np.isfinite(replicas[:, count:]).any()):
            replica_kind(self.result)  # which refuses a jackknife that is not whole
        replicas = replicas[:, :count]  # without the padding from a longer jackknife
        labels = labels[:count] if len(set(labels)) == len(labels) else np.arange(len(labels))
        error, drift = self.flat(self.item.error), self.flat(self.item.drift)
        # Outliers are pulled in where the error ignores them, as that of a Lanczos estimate does.
        robust = self._has_option("errors", "quantile", "outlier")
        robust |= self._has_option("errors", "double") & ~np.isnan(drift)
        replicas[robust] = np.clip(replicas[robust], *fences(replicas[robust]))
        # A derived quantity keeps the offset that a function which is not linear has caused.
        derived = self._has_option("method", DERIVE.name)
        centre = np.where(derived, self.flat(self.item.name), mean(replicas))
        unscaled = Noise(origin, labels, replicas - centre[:, None])
        spread = unscaled.errors()
        scale = _rest(error, np.nan_to_num(drift)) / np.where(spread > 0, spread, np.inf)
        shifts = np.where(rows[:, None], unscaled.shifts * scale[:, None], 0)
        return replace(unscaled, shifts=shifts)

    def sources(self, noises: Sequence[Noise]) -> Sources:
        """What the `noises` do not show of each error.

        A derived quantity lists its sources. Of a method's drift, the share that noise causes is
        correlated between elements as their replicas are, and the rest is each element's own.
        """
        value, error = self.flat(self.item.name), self.flat(self.item.error)
        drift = np.nan_to_num(self.flat(self.item.drift) if noises else error)
        listed = (self.flat(output.name, DRIFT_PART) for output in (DRIFT_SOURCE, DRIFT_SHIFT))
        sources = Sources.listed(*listed)
        unlisted = _rest(drift, sources.sizes() * (1 + SOURCE_ROUNDING))
        share = sum(
            method.shared_drift * self._has_option("method", name)
            for name, method in METHODS.items()
            if method.shared_drift
        )
        shared = Sources.listed(np.empty(0), np.empty((len(value), 0)))
        for noise in noises:
            ids = identifiers(f"drift {noise.origin} {n}" for n in noise.labels[:DRIFT_REPLICAS])
            pattern = directions(noise.shifts[:, :DRIFT_REPLICAS])
            shared += Sources.listed(ids, pattern * (unlisted * np.sqrt(share))[:, None])
        own = unlisted * np.sqrt(1 - share * (shared.sizes() > 0))
        ids = np.full(len(value), np.nan)
        pairs = zip(value[own > 0], error[own > 0], strict=True)
        ids[own > 0] = identifiers(f"{self.item.name} {v:.9e} {e:.9e}" for v, e in pairs)
        return sources + shared + Sources.listed(ids[:, None], own[:, None])


class Budget:
    """All elements of some computed `operands`, one after the other, with their errors.

    Attributes
    ----------
    quantities : for each operand, its observables
    values, errors : of each element
    noises : the replicas of each ensemble, that of the first operand first
    sources : the rest of the errors
    """

    def __init__(self, operands: Sequence[xr.Dataset]) -> None:
        self.quantities = [[Quantity(own, i) for i in observables_of(own)] for own in operands]
        every = [quantity for own in self.quantities for quantity in own]
        self.values = np.concatenate([own.flat(own.item.name) for own in every], dtype=float)
        self.errors = np.concatenate([own.flat(own.item.error) for own in every], dtype=float)
        origins = [quantity.origins() for quantity in every]
        paired = _paired_origins([origin for own in origins for origin in own])
        noises: dict[Origin, Noise] = {}
        sources = []
        for (quantity, rows), own in zip(self.rows(), origins, strict=True):
            parts = [quantity.noise(paired[origin], where) for origin, where in own.items()]
            for part in parts:
                blank = replace(part, shifts=np.zeros((len(self.values), len(part.labels))))
                whole = noises.setdefault(part.origin, blank)
                if not np.array_equal(whole.labels, part.labels):
                    raise ValueError(
                        "the results' replicas have different labels: give the same replica the "
                        "same label"
                    )
                whole.shifts[rows] += part.shifts
            sources.append(quantity.sources(parts))
            main = quantity.item.main and quantity.result.attrs["method"] != DERIVE.name
            if main and not parts and (self.errors[rows] > 0).any():
                warn(
                    "a result has no replicas, so its errors are taken as independent of all others"
                )
        self.noises, self.sources = list(noises.values()), Sources.stacked(sources)

    def rows(self) -> Iterator[tuple[Quantity, slice]]:
        """Each quantity, and where its elements are in the list of all."""
        start = 0
        for quantity in (quantity for own in self.quantities for quantity in own):
            yield quantity, slice(start, start := start + quantity.variable.size)


def resampling(origin: Origin) -> Origin:
    """How replicas were drawn, whatever the configurations were."""
    return replace(origin, configurations=None)


def _paired_origins(origins: Sequence[Origin]) -> dict[Origin, Origin]:
    """Samples without labels are taken to be those of labelled ones that were resampled alike."""
    labelled = {resampling(own): own for own in reversed(origins) if own != resampling(own)}
    return {origin: labelled.get(origin, origin) for origin in origins}

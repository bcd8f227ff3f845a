"""The variables of a derived quantity, whose shapes are known before anything is computed."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from xcorr.model.attributes import result_attributes
from xcorr.model.names import ORIGIN, REPLICA
from xcorr.model.outputs import Method, Observable, Output, declare
from xcorr.model.provenance.origin import ORIGIN_DTYPE, Origin, origin_coords, origins_of
from xcorr.model.results import finished
from xcorr.statistics import constants
from xcorr.statistics.notation import as_text
from xcorr.statistics.verdicts import VERDICT_DTYPE

DRIFT_PART = "drift_part"
VALUE = Observable("value", main=True, label="value")
DRIFT_SOURCE = Output("drift_source", (DRIFT_PART,), long_name="identifier of a source of drift")
DRIFT_SHIFT = Output("drift_shift", (DRIFT_PART,), long_name="shift by a source of drift")

DERIVE = declare(
    Method(
        name="derive",
        observables=(VALUE,),
        outputs=(Output("text"), Output("verdict"), DRIFT_SOURCE, DRIFT_SHIFT),
    )
)
ATTRIBUTES = result_attributes(DERIVE.name, errors="std", bias_correction=False)


@dataclass(frozen=True)
class Layout:
    """The labels of the `replicas`, their `origin` if all have one, and the room for `sources`."""

    replicas: xr.Variable | None
    origin: Origin | None
    sources: int

    @classmethod
    def of(cls, inputs: Sequence[xr.Dataset], size: int) -> "Layout":
        """For an answer of `size` elements. Its replicas are labelled like the first input's."""
        sampled = [result for result in inputs if REPLICA in result.dims]
        origins = [origin for result in sampled for origin in origins_of(result)]
        lazy = any(ORIGIN in own.coords and own[ORIGIN].chunks is not None for own in sampled)
        origin = origins[0] if len(set(origins)) == 1 and not lazy else None
        replicas, room = None, 0
        if sampled:
            labels = sampled[0][REPLICA]
            replicas = xr.Variable(REPLICA, labels.values, labels.attrs | {"kind": origins[0].kind})
        if not origin or len(sampled) < len(inputs) or any(VALUE.drift in own for own in inputs):
            room = 2 ** int(np.log2(constants.SOURCES_OF_AN_ARRAY / max(size, 1)))
            room = min(max(room, constants.FEWEST_SOURCES), constants.MOST_SOURCES)
        return cls(replicas, origin, room)

    def arrays(self) -> dict[str, tuple[Any, dict[str, int]]]:
        """The dtype of each array, and the dimension that it has beyond those of the value."""
        arrays: dict[str, tuple[Any, dict[str, int]]] = {"verdict": (VERDICT_DTYPE, {})}
        arrays |= dict.fromkeys([VALUE.name, VALUE.error, VALUE.drift], (float, {}))
        if self.replicas is not None:
            arrays[VALUE.replicas] = float, {REPLICA: self.replicas.size}
        if self.replicas is not None and not self.origin:
            arrays[ORIGIN] = ORIGIN_DTYPE, {}
        for output in (DRIFT_SOURCE, DRIFT_SHIFT) if self.sources else ():
            arrays[output.name] = float, {DRIFT_PART: self.sources}
        return arrays

    def _replica_coords(self, origins: xr.Variable | None) -> dict[str, Any]:
        if self.replicas is None:
            return {}
        labels = self.replicas.copy()
        if origins is None:
            return {REPLICA: labels} | origin_coords(str(self.origin))
        if origins.chunks is not None:
            labels.attrs["block"] = "auto"  # which says that the origin is not known yet
        for dim in origins.dims if origins.chunks is None and origins.size else ():
            if (origins == origins.isel({dim: 0})).all():
                origins = origins.isel({dim: 0})
        return {REPLICA: labels} | origin_coords(origins)

    def labelled(self, arrays: dict[str, Any], value: xr.DataArray) -> xr.Dataset:
        """The result, from `arrays` with a row for each element of `value`."""
        variables = {}
        for name, (_, extra) in self.arrays().items():
            sizes: dict[Any, int] = {**value.sizes, **extra}
            variables[name] = xr.Variable(tuple(sizes), arrays[name].reshape(tuple(sizes.values())))
            variables[name].encoding = {"zlib": True} if DRIFT_PART in extra else {}
        coords = {name: c for name, c in value.coords.variables.items() if name not in variables}
        coords |= self._replica_coords(variables.pop(ORIGIN, None))
        coords |= {DRIFT_PART: np.arange(self.sources)} if self.sources else {}
        text = as_text(*(xr.DataArray(variables[name]) for name in (VALUE.name, VALUE.error)))
        return finished(xr.Dataset({"text": text.variable} | variables, coords, ATTRIBUTES))

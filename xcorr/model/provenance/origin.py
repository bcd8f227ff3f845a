"""Where replicas come from, and what their kind implies.

The origin is a scalar coordinate, which xarray stacks in `concat` and drops in arithmetic where
two differ; a second one, which never differs, shows that it was there. Under other options xarray
keeps the first origin without comparing. It then still keeps each coordinate that only one part
has, so correlators also have one that is named after their kind.
"""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from xcorr.messages import choice, warn
from xcorr.model.attributes import attributes
from xcorr.model.names import ORIGIN, REPLICA, SINK, SOURCE, SUBREPLICA, TIME, TRACKED

BOOTSTRAP, JACKKNIFE = "bootstrap", "jackknife"
KIND_MARKS = {BOOTSTRAP: "replica_bootstrap", JACKKNIFE: "replica_jackknife"}
ORIGIN_DTYPE = "U120"

Labelled = TypeVar("Labelled", xr.DataArray, xr.Dataset)


def inflation(kind: str, count: int) -> float:
    """How many times farther the mean scatters than `count` replicas of this kind do."""
    return float(np.sqrt(count - 1)) if kind == JACKKNIFE else 1.0


def spread_to_error(kind: str, count: int) -> float:
    """The factor from the replicas' sample standard deviation to the error."""
    return (count - 1) / float(np.sqrt(count)) if kind == JACKKNIFE else 1.0


@dataclass(frozen=True)
class Origin:
    """Replicas can be combined one by one if their origins are equal.

    A bootstrap is known by its `seed` and `block`, and a jackknife by its `count` of replicas.
    In a result, `configurations` is a checksum of the samples' labels, if they had any.
    """

    kind: str
    seed: int | None = None
    block: int | None = None
    count: int | None = None
    configurations: int | None = None

    def __str__(self) -> str:
        known = (f"{k} {v}" for k, v in vars(self).items() if k != "kind" and v is not None)
        return ", ".join([self.kind, *known])

    @classmethod
    def parse(cls, text: str) -> "Origin":
        kind, *parts = text.split(", ")
        if kind in (BOOTSTRAP, JACKKNIFE):
            with contextlib.suppress(TypeError, ValueError):
                return cls(kind, **{name: int(value) for name, value in map(str.split, parts)})
        raise ValueError(
            f"{ORIGIN}={text!r} is not valid: set it to 'bootstrap' or 'jackknife', or drop it "
            f"together with {TRACKED!r}"
        )


def origin_coords(text: str | xr.Variable) -> dict[str, xr.Variable]:
    """The coordinates that record one origin, or an array of them, which may be lazy."""
    origin = text if isinstance(text, xr.Variable) else xr.Variable((), np.array(text))
    origin = origin.astype(ORIGIN_DTYPE)
    if origin.chunks is None:  # as characters, since xarray cuts strings to a loaded file's length
        origin.encoding = {"dtype": "S1", "char_dim_name": f"{ORIGIN}_characters"}
    return {ORIGIN: origin, TRACKED: xr.Variable((), True)}


def with_kind_mark(obj: Labelled) -> Labelled:
    """Add the coordinate whose name shows the kind of replicas wherever they end up."""
    return obj.assign_coords({KIND_MARKS[obj[REPLICA].attrs["kind"]]: True})


def stamped(obj: Labelled, kind: str, **known: Any) -> Labelled:
    """Mark the entries along `replica` as of this kind, with their `seed` and `block` if known."""
    attrs = attributes(kind=kind, **known)
    obj = obj.assign_coords({REPLICA: (REPLICA, obj[REPLICA].values, attrs)})
    return with_kind_mark(obj.assign_coords(origin_coords(str(_origin_in_attributes(obj)))))


def is_origin_pending(obj: xr.DataArray | xr.Dataset) -> bool:
    """Whether the origin is automatic, so that to know it would take a pass over lazy data."""
    is_lazy = ORIGIN in obj.coords and obj.coords.variables[ORIGIN].chunks is not None
    return is_lazy and "auto" in map(str, obj[REPLICA].attrs.values())


def _origin_in_attributes(obj: Labelled) -> Origin:
    """The origin of replicas that were labelled by hand, or are from a file of format 1."""
    attrs = obj[REPLICA].attrs
    if attrs.get("kind") is None:
        warn(
            "the replicas do not say what they are and are taken as bootstrap replicas; for "
            "jackknife replicas the errors would be far too small. Set da['replica'] = "
            "('replica', range(da.sizes['replica']), {'kind': 'bootstrap'}), or 'jackknife'"
        )
        return Origin(BOOTSTRAP)
    if choice("the replicas' kind", attrs["kind"], (BOOTSTRAP, JACKKNIFE)) == JACKKNIFE:
        return Origin(JACKKNIFE, count=obj.sizes[REPLICA])
    known = {name: str(attrs.get(name)) for name in ("seed", "block")}
    return Origin(BOOTSTRAP, **{name: int(text) for name, text in known.items() if text.isdigit()})


def origins_of(obj: Labelled) -> list[Origin]:
    """The different origins of the replicas, which are all of one kind."""
    if ORIGIN not in obj.coords:
        if TRACKED in obj.coords:
            raise ValueError(
                "replicas of different kinds, seeds or blocks were combined, which makes their "
                "errors wrong: resample every part in the same way. If the parts are bootstraps "
                f"of independent ensembles, say so with .assign_coords({ORIGIN}='bootstrap')"
            )
        return [_origin_in_attributes(obj)]
    texts = obj.coords.variables[ORIGIN]
    if is_origin_pending(obj):
        return [_origin_in_attributes(obj)]
    origins = [Origin.parse(str(text)) for text in dict.fromkeys(texts.values.ravel().tolist())]
    listed = "; ".join(map(str, origins))
    if len({origin.kind for origin in origins}) > 1:
        raise ValueError(
            f"the replicas are of different kinds ({listed}): analyse each kind by itself, and "
            "join only the final numbers"
        )
    if REPLICA in texts.dims and len({replace(origin, seed=None) for origin in origins}) > 1:
        raise ValueError(
            f"replicas of different origins ({listed}) were joined along 'replica': only "
            "bootstraps with the same block can be joined so"
        )
    return origins


def _check_one_kind(obj: Labelled) -> None:
    """Refuse a bootstrap and a jackknife that were combined under the origin of the first."""
    if not all(mark in obj.coords for mark in KIND_MARKS.values()):
        return
    message = (
        "a bootstrap and a jackknife were combined, and xarray may have kept the kind of the first "
        "for both, which makes their errors wrong: analyse each kind by itself"
    )
    options = dict(xr.get_options())
    overriding = options.get("arithmetic_compat") == "override"
    unlabelled = set(obj.dims) - {*obj[ORIGIN].dims, REPLICA, SUBREPLICA, TIME, SINK, SOURCE}
    if overriding or options.get("use_new_combine_kwarg_defaults") or unlabelled:
        raise ValueError(message)
    warn(message)  # or else they were joined with their origins, and one was selected


def replica_kind(obj: Labelled) -> str:
    """Whether the replicas are from a bootstrap or a whole jackknife."""
    origins, size = origins_of(obj), obj.sizes[REPLICA]
    for origin in origins:
        if origin.count is None:
            continue
        if origin.count != size or len(np.unique(obj[REPLICA].values)) < size:
            raise ValueError(
                f"a jackknife gives the right error only with each of its {origin.count} replicas "
                f"once, and these are {size}: keep them all, or select samples before resampling"
            )
    return origins[0].kind


def tracked(obj: Labelled) -> Labelled:
    """`obj` with a checked origin if it has replicas, and with no origin if it has none."""
    if REPLICA not in obj.dims:
        stale = [name for name in (ORIGIN, TRACKED, *KIND_MARKS.values()) if name in obj.coords]
        return obj.drop_vars(stale) if stale else obj
    if ORIGIN not in obj.coords:
        obj = obj.assign_coords(origin_coords(str(origins_of(obj)[0])))
    kind = replica_kind(obj)
    _check_one_kind(obj)
    if obj[REPLICA].attrs.get("kind") == kind:
        return obj
    # Attributes are lost in some operations, and after concat they are those of the first part.
    labels = xr.Variable(REPLICA, obj[REPLICA].values, {"kind": kind})
    return obj.assign_coords({REPLICA: labels})


def has_padded_replicas(obj: Labelled) -> bool:
    """Whether it holds a jackknife that was joined with a longer one."""
    if REPLICA not in obj.dims or ORIGIN not in obj.coords:
        return False
    return any(origin.count not in (None, obj.sizes[REPLICA]) for origin in origins_of(obj))


def without_replica_padding(obj: Labelled) -> Labelled:
    """One jackknife without the NaN replicas that joining it with a longer one has added."""
    if not has_padded_replicas(obj):
        return obj
    counts = {origin.count for origin in origins_of(obj)}
    if len(counts) > 1 or (count := counts.pop()) is None or count >= obj.sizes[REPLICA]:
        return obj
    rest = obj.isel({REPLICA: slice(count, None)})
    arrays = [rest] if isinstance(rest, xr.DataArray) else rest.values()
    if all(a.chunks is not None or a.isnull().all() for a in arrays if REPLICA in a.dims):
        return obj.isel({REPLICA: slice(count)})
    return obj


def each_jackknife(function: Callable[[Any], Any], obj: Labelled) -> Any:
    """`function(obj)`, taken apart and joined again if it holds jackknives of several lengths."""
    if not has_padded_replicas(obj) or len({origin.count for origin in origins_of(obj)}) == 1:
        return function(without_replica_padding(obj))
    dim = next(dim for dim, size in obj[ORIGIN].sizes.items() if size > 1)
    parts = [each_jackknife(function, obj.isel({dim: [i]})) for i in range(obj.sizes[dim])]
    along: Any = {"data_vars": "all"} if isinstance(parts[0], xr.Dataset) else {}
    return xr.concat(parts, dim, coords="minimal", compat="override", join="outer", **along)

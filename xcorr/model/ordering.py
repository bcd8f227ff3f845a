"""The checks that every method makes of a correlator, and the order in which it gets the times."""

import numpy as np
import xarray as xr

from xcorr.messages import label
from xcorr.model.layout import period_of, statistical_dims, step_of, time_labels
from xcorr.model.names import REPLICA, SAMPLE, SUBREPLICA, TIME
from xcorr.model.provenance.origin import tracked


def ordered(da: xr.DataArray) -> xr.DataArray:
    """The correlator with checked dimensions, and integer time labels rising in equal steps."""
    labels = time_labels(da)
    if labels.dtype.kind == "f":
        raise ValueError(
            "a method needs integer times: call it through .spectral, which makes them"
        )
    if da.dtype.kind not in "iufc":
        raise ValueError(f"the correlator holds {da.dtype} values: convert with da.astype(float)")
    for dim, size in da.sizes.items():
        if size == 0:
            raise ValueError(f"the correlator is empty along {dim!r}: check the selection")
    if statistical_dims(da) not in ([], [SAMPLE], [REPLICA], [REPLICA, SUBREPLICA]):
        raise ValueError(
            f"the correlator has the dimensions {statistical_dims(da)}: keep either 'sample', "
            "or 'replica' with or without 'subreplica'"
        )
    if TIME not in da.coords or da[TIME].dtype != labels.dtype:
        da = da.assign_coords({TIME: (TIME, labels, da[TIME].attrs)})
    if np.any(np.diff(labels) < 0):
        da = da.isel({TIME: np.argsort(labels)})
    labels = da[TIME].values
    steps = np.diff(labels)
    if np.any(steps == 0):
        raise ValueError(
            f"time {label(labels[1:][steps == 0][0])} is a duplicate label: average or drop the "
            "duplicates, as in da.groupby('time').mean()"
        )
    if np.any(steps > step_of(labels)):
        gap = np.argmax(steps > step_of(labels))
        raise ValueError(
            f"time has a gap between {label(labels[gap])} and {label(labels[gap + 1])}: select "
            "times that are evenly spaced"
        )
    period_of(da)
    return tracked(da)

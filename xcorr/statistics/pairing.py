"""Results of a given jackknife whose bins were bootstrapped.

Their errors come from the bootstrap's draws. Their replicas are paired with the jackknife's, so
that they can be combined with other quantities of the same ensemble.
"""

import numpy as np
import xarray as xr

from xcorr.fitting.constants import FARTHEST
from xcorr.kernels.summaries import average, median, rescaled
from xcorr.model.names import DRAW, ORIGIN, REPLICA, STEP
from xcorr.model.outputs import observables_of
from xcorr.model.provenance.origin import BOOTSTRAP, JACKKNIFE, replica_kind, spread_to_error
from xcorr.statistics.arrays import apply


def as_jackknife(replicas: np.ndarray, value: np.ndarray, error: np.ndarray) -> np.ndarray:
    """`replicas` moved and scaled, so that as a jackknife they have this value and error."""
    shifts = np.nan_to_num(replicas - median(replicas)[..., None])
    spread = error / spread_to_error(JACKKNIFE, replicas.shape[-1])
    return value[..., None] + rescaled(shifts, FARTHEST * error, spread)


def paired(replicas: xr.Variable, value: xr.Variable, error: xr.Variable) -> xr.Variable:
    """`as_jackknife` for labelled arrays."""
    inputs = [(replicas, [REPLICA]), (value, []), (error, [])]
    return apply(as_jackknife, inputs, [(float, [REPLICA])])


def as_drawn(result: xr.Dataset) -> xr.Dataset:
    """The result with the draws from a jackknife's bins as its replicas, if it has such draws."""
    if not {DRAW, REPLICA} <= set(result.dims) or replica_kind(result) != JACKKNIFE:
        return result
    names = {item.draws: item.replicas for item in observables_of(result) if item.draws in result}
    drawn = result.drop_dims(REPLICA).rename(names | {DRAW: REPLICA})
    labels = xr.Variable(REPLICA, np.arange(result.sizes[DRAW]), {"kind": BOOTSTRAP})
    return drawn.assign_coords({REPLICA: labels, ORIGIN: BOOTSTRAP})


def paired_averages(
    steps: xr.Dataset, final: dict[str, xr.DataArray], weights: xr.DataArray
) -> dict[str, xr.DataArray]:
    """The replicas of an estimate that was made from the draws, with these weights over n."""
    variables = {}
    for item in observables_of(steps):
        shifts = (steps[item.replicas] - steps[item.name]).variable
        averaged = apply(average, [(shifts, [STEP]), (weights.variable, [STEP])], [(float, [])])
        value, error, drift = (final[n].variable for n in (item.name, item.error, item.drift))
        spread = (error**2 - drift**2).clip(0) ** 0.5
        variables[item.replicas] = xr.DataArray(paired(averaged, value, spread))
    return variables

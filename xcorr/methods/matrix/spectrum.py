"""The best answer for a correlator matrix, from its rotated levels or from block steps."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from xcorr.messages import choice, option
from xcorr.methods.fit import spectrum as single
from xcorr.methods.fit.constants import DISAGREEMENT
from xcorr.methods.fit.fit import Flags
from xcorr.methods.fit.options import FitOptions
from xcorr.methods.fit.outputs import LEVEL, METHOD, SPECTRUM
from xcorr.methods.lanczos import estimate, spectroscopy
from xcorr.methods.lanczos.constants import LEAST_SHARE_FOUND
from xcorr.methods.matrix import constants
from xcorr.methods.matrix import fit as matrix_fit
from xcorr.methods.matrix.doubts import ROUTES_DISAGREE
from xcorr.model.attributes import attributes
from xcorr.model.names import REPLICA, SINK, STATE, TIME
from xcorr.model.provenance.origin import replica_kind, spread_to_error
from xcorr.resampling.plan import Resampling

ROTATION, BLOCK = "rotation", "block"


def _block_steps(da: xr.DataArray, plan: Resampling, options: FitOptions) -> tuple[Any, Flags]:
    """Block Lanczos over LEVEL, its doubts, and how often it finds a state `beyond` the basis."""
    operators, first = da.sizes[SINK], int(da[TIME].values[0] <= 0)
    states, steps = options.states, max(constants.MOST_ROWS // operators, constants.FEWEST_STEPS)
    da = da.isel({TIME: slice(first, first + 2 * steps)}).drop_vars(STATE, errors="ignore")
    wanted = sorted({n for n in (*states, operators) if n < da.sizes[TIME] // 2 * operators})
    asked = spectroscopy.StepOptions(  # the rotation has warned of the data already
        state=wanted or [0], on_invalid="nan", progress=options.progress, warns=False
    )
    most = constants.MOST_SUBREPLICAS
    plan = replace(plan, subreplicas=min(plan.subreplicas or most, most))
    result = spectroscopy.energies(da, spectroscopy.LANCZOS, plan, asked)
    final, flags = estimate.estimate_and_doubts(result)
    beyond = final["found"].reindex({STATE: [operators]}).isel({STATE: 0}, drop=True)

    def over_levels(array: Any, missing: Any) -> Any:
        array = array.reindex({STATE: list(states)}, fill_value=missing)
        return array.drop_vars(STATE).rename({STATE: LEVEL})

    raised = {
        doubt: over_levels(xr.DataArray(flag).broadcast_like(final["energy"]), doubt.sole)
        for doubt, flag in flags.items()
    }
    final = over_levels(final.drop_vars("text"), np.nan).assign(beyond=beyond)
    return final.assign(doubts=result["doubts"]), raised


def _is_doubted(flags: Flags) -> Any:
    return sum(flag.variable for flag in flags.values()) > 0


def _with_block_steps(
    result: xr.Dataset, flags: Flags, block: xr.Dataset, of_block: Flags, forced: bool
) -> tuple[xr.Dataset, Flags]:
    """Replace a level's fit by block Lanczos where that is trusted and clearly more precise.

    A fit's error allows for states that nothing resolves, and that of the steps does not. So they
    are trusted only where they resolve more states than there are operators.
    """
    own, other = result.variables, dict(block.variables)
    trusted = ~_is_doubted(of_block) & (other["beyond"] >= LEAST_SHARE_FOUND)
    trusted = trusted & ((other["doubts"] & ~own["doubts"]) == 0)
    to_error = spread_to_error(replica_kind(result), result.sizes[REPLICA])
    apart = abs(single.tension(own, other, to_error)) > DISAGREEMENT
    better = (other["error"] < constants.GAIN * own["error"]) | _is_doubted(flags)
    taken = ((trusted & better) | forced).transpose(*own["energy"].dims)

    names = [name for item in SPECTRUM.observables for name in item.names]
    added = {
        name: own[name].where(~taken, other[name]).transpose(*own[name].dims)
        for name in (*names, "found")
        if name in own and name in other
    }
    for name in ("energy", "error"):
        both = own[f"method_{name}"]
        added[f"method_{name}"] = both.where(result[METHOD].variable != BLOCK, other[name])
    added["doubts"] = own["doubts"] | (other["doubts"] * taken)
    added["route"] = xr.where(taken, BLOCK, ROTATION).astype(own["route"].dtype)
    raised = {doubt: flag.variable & ~taken for doubt, flag in flags.items()}
    for doubt, flag in of_block.items():  # doubted steps are taken only on request
        own_doubt = doubt.reworded(remedy=lambda: f"Leave out {option('route', BLOCK)}")
        raised[own_doubt] = raised.get(doubt, False) | (flag.variable & taken)
    raised[ROUTES_DISAGREE] = apart & trusted & ~_is_doubted(flags)
    return result.assign(added), {doubt: xr.DataArray(flag) for doubt, flag in raised.items()}


def _tries_block_steps(da: xr.DataArray, asked: FitOptions) -> bool:
    """Whether to run block Lanczos: on request, or on a small matrix if no fit option is given."""
    if choice("route", asked.route, (None, ROTATION, BLOCK)) is not None:
        return asked.route == BLOCK
    given = asked.t0, asked.t_diagonal, asked.terms, asked.start, asked.stop, asked.priors
    small = (
        da.sizes[SINK] <= constants.MOST_OPERATORS and da.sizes[TIME] > 2 * constants.FEWEST_STEPS
    )
    return small and all(value is None for value in given)


def spectrum(da: xr.DataArray, plan: Resampling, asked: FitOptions) -> xr.Dataset:
    da, plan, request = matrix_fit.validate(da, plan, asked)
    tries = _tries_block_steps(da, asked)
    result, flags = matrix_fit.by_rotation(da, plan, asked, request, single.result_and_flags)
    result = result.reindex({METHOD: [*result[METHOD].values, BLOCK]})
    energy = result.variables["energy"]
    result = result.assign(route=(energy.dims, np.full(energy.shape, ROTATION)))
    result.attrs |= attributes(route=asked.route)
    if tries:
        block = _block_steps(da, plan, asked)
        result, flags = _with_block_steps(result, flags, *block, forced=asked.route == BLOCK)
    return matrix_fit.with_verdict(result, flags, asked)

"""What can be wrong with an estimate, in plain words."""

import numpy as np
import xarray as xr

from xcorr.messages import warn
from xcorr.statistics.arrays import apply

EXPLANATIONS = {
    "no state": "no eigenvalue passed the filter, or the data was invalid",
    "not converged": "the energy has not converged in n. More times, a larger n_max or better "
    "operators would help",
    "few replicas": "few replicas have this state, so the error is unreliable. It may be "
    "spurious, or need more samples",
    "two modes": "the replicas fall into two groups, so one error does not describe them. Look at "
    "plot('histogram') and ritz()",
    "unresolved above": "fewer than two states above this excited one are resolved. It absorbs "
    "the rest, and may be too high by more than its error",
    "autocorrelated": "the samples are autocorrelated, so the error is too small. Use a longer "
    "block or block='auto', or a longer chain if the blocks are few",
    "few blocks": "there are fewer than ten blocks or samples, so the error is unreliable",
}

_WIDTH = f"U{len(', '.join(EXPLANATIONS))}"
_NAMED = 3  # of the estimates that share a warning


def _words(*flags: np.ndarray) -> np.ndarray:
    table = np.stack(np.broadcast_arrays(*flags), axis=-1)
    names = np.array(list(EXPLANATIONS))
    rows = table.reshape(-1, len(names))
    texts = [names[0] if row[0] else ", ".join(names[row]) or "ok" for row in rows]
    return np.array(texts, _WIDTH).reshape(table.shape[:-1])


def _announce(verdict: xr.DataArray) -> xr.DataArray:
    for name, explanation in EXPLANATIONS.items():
        hits = np.argwhere(np.atleast_1d(np.char.find(verdict.values, name) >= 0))
        places = [
            ", ".join(
                f"{dim}={verdict[dim].values[i]}" for dim, i in zip(verdict.dims, hit, strict=False)
            )
            for hit in hits[:_NAMED]
        ]
        if len(hits) > _NAMED:
            places.append(f"{len(hits) - _NAMED} more")
        if places:
            warn(f"{'; '.join(places)}: {explanation}" if verdict.ndim else explanation)
    return verdict


def pass_verdict(flags: dict[str, xr.DataArray | bool]) -> xr.DataArray:
    """Name the raised flags, or "ok", and warn of each: now, or when a lazy result is computed."""
    inputs = [(flags.get(name, False), []) for name in EXPLANATIONS]  # type: ignore[var-annotated]
    verdict = apply(_words, inputs, [(_WIDTH, [])])
    if verdict.chunks is None:
        return _announce(verdict)
    labelled = verdict.assign_coords({dim: verdict[dim] for dim in verdict.dims})
    return verdict.copy(data=labelled.map_blocks(_announce, template=labelled).data)

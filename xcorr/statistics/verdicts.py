"""What can be wrong with an estimate, in plain words."""

import numpy as np
import xarray as xr

from xcorr.messages import warn
from xcorr.statistics.arrays import apply, places

EXPLANATIONS = {
    "no state": "no eigenvalue passed the filter, or the data was invalid",
    "not converged": "the energy has not converged in n. More times, a larger n_max or better "
    "operators would help",
    "short signal": "fewer than six times stand out of the noise or are used, too few to tell the "
    "state from higher ones. The energy may be too high by more than its error",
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


def _announce(verdicts: np.ndarray, names: np.ndarray) -> np.ndarray:
    for flag, explanation in EXPLANATIONS.items():
        hits = np.ravel(names)[np.char.find(np.ravel(verdicts), flag) >= 0].tolist()
        if len(hits) > _NAMED:
            hits[_NAMED:] = [f"{len(hits) - _NAMED} more"]
        if hits:
            warn(f"{'; '.join(hits)}: {explanation}" if hits[0] else explanation)
    return verdicts


def pass_verdict(flags: dict[str, xr.DataArray | bool]) -> xr.DataArray:
    """Name the raised flags, or "ok", and warn of each: now, or when a lazy result is computed."""
    verdict = apply(_words, [(flags.get(name, False), ()) for name in EXPLANATIONS], [(_WIDTH, ())])
    if verdict.chunks is None:  # called directly, so that the warning points at the user's line
        _announce(verdict.values, places(verdict).values)
        return verdict
    return apply(_announce, [(verdict, ()), (places(verdict), ())], [(_WIDTH, ())])

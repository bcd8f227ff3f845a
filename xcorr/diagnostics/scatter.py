"""Whether correlators that were given as exact are in truth samples of one."""

import numpy as np

SAMPLE_SPELLINGS = (
    "sample samples config configs configuration configurations conf confs cfg cfgs cnfg icfg "
    "iconf traj trajectory meas measurement"
)

_FEWEST_ROWS, _FEWEST_TIMES = 10, 24
_ROUGH = 0.1


def look_like_samples(rows: np.ndarray) -> bool:
    """Whether real rows over (row, time) differ from each other by noise.

    Correlators of different channels or parameters differ by something that is smooth in time.
    """
    rows = rows[:256]
    with np.errstate(all="ignore"):
        centred = rows - rows.mean(axis=0)
        spread = np.abs(centred).mean(axis=0)
        scores = (centred / spread)[:, spread > 1e-6 * np.abs(rows).mean(axis=0)]
    if len(rows) < _FEWEST_ROWS or scores.shape[1] < _FEWEST_TIMES:
        return False
    # Every second time, since an oscillating state is not noise.
    return bool(np.median(np.abs(np.diff(scores[:, ::2], 5))) > _ROUGH)

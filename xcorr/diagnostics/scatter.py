"""Whether correlators that were given as exact are in truth samples of one."""

import numpy as np

from xcorr.diagnostics import constants

SAMPLE_SPELLINGS = (
    "sample samples config configs configuration configurations conf confs cfg cfgs cnfg icfg "
    "iconf traj trajectory meas measurement"
)


def look_like_samples(rows: np.ndarray) -> bool:
    """Whether real rows over (row, time) differ from each other by noise.

    Correlators of different channels or parameters differ by something that is smooth in time.
    """
    with np.errstate(all="ignore"):
        centred = rows - rows.mean(axis=0)
        spread = np.abs(centred).mean(axis=0)
        scores = (centred / spread)[:, spread > constants.ROUNDING * np.abs(rows).mean(axis=0)]
    if len(rows) < constants.FEWEST_ROWS or scores.shape[1] < constants.FEWEST_ROUGH_TIMES:
        return False
    # Every second time, since an oscillating state is not noise.
    return bool(np.median(np.abs(np.diff(scores[:, ::2], 5))) > constants.ROUGHNESS)

"""The numbers behind the tests of a correlator's shape. Unless derived, they come from mocks."""

import numpy as np

# The chance that one test fires on good data. It is small because an array has many correlators,
# and because real noise has heavier tails than Student's.
FALSE_ALARM = 1e-4
ALLOWED_ERRORS = 2.0  # for the details of a fault, once that is established
ROUNDING = 1e-6  # relative; data is often stored in single precision
FEWEST_TIMES = 8  # for a shape to be told
ASSUMED_MISSED_VARIANCE = 0.9  # of bootstrap replicas from samples known to be autocorrelated
FEWEST_INDEPENDENT = 10  # blocks; the estimate of a long autocorrelation time is itself noisy

FEWEST_PAIRS = 4  # of mirrored times; fewer agree by chance, as a baryon's two parts do
ROUGHLY_EQUAL = 0.1  # relative; halves this close were meant to be mirror images
# A kink is measured over this share of the period. It must reach this share of a ratio's kink,
# since excited states of negative amplitude leave a small one.
KINK_REACH, KINK_SIZE = 1 / 8, 0.2

TAIL_START = 1 / 4  # of the time at which the signal ends
FEWEST_POINTS, MOST_POINTS, SAMPLES_A_POINT = 4, 10, 3  # so that their covariance can be inverted
# Energies, in units of the effective mass at the start of the tail. That of a thermal state of two
# or three equal particles is 0 or 1/3.
GRID = np.concatenate([np.arange(0, 0.7, 0.05), np.arange(0.7, 1.1, 0.005), 1.1 ** np.r_[1:24]])
GRID_ERROR = 3e-4  # how well neighbours on the grid stand in for an energy between them
LIGHT, NEARLY_FLAT = 0.85, 0.3
FAINT = 0.25  # a lighter term with more than this share at the start is just the ground state
STRAIGHT_SINH = 4.0  # mass times the distance to the mirror image; below, every sinh is a line

# Rows scatter like samples if their fifth differences in time exceed this share of their spread.
ROUGHNESS, FEWEST_ROWS, FEWEST_ROUGH_TIMES = 0.1, 10, 24

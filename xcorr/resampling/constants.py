"""The numbers that shape how samples are resampled and checked."""

FEWEST_BLOCKS = 5  # their spread gives the error to 1 / sqrt(2 (5 - 1)), about a third
ASSUMED_SAMPLES = 100  # behind given bootstrap replicas; most ensembles have more
PILOT_REPLICAS = 256  # they give the noise that a method's settings rest on to 4%
PILOT_SUBREPLICAS = 8  # a pilot's inner level, which leaves 32 outer replicas
CANCELLED_WEIGHTS = 1e-12  # a sum this far below its terms is rounding

# An outlier has this share of the variance at this share of the times. On real data, heavy tails
# give one sample half of the variance at 2% of the times or fewer.
OUTLIER_SHARE = 0.5
OUTLIER_TIMES = 0.25
OUTLIER_CHANCE = 1e-4  # that few normal samples reach a larger share at one time

# Two samples are copies if they agree throughout, and at this many times agreement is this rare.
TELLING_TIMES = 3
CHANCE_AGREEMENT = 0.01  # the share of a time's values that equal another

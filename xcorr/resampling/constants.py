"""The numbers that shape how samples are resampled and checked."""

FEWEST_BLOCKS = 5  # their spread gives the error to 1 / sqrt(2 (5 - 1)), about a third
ASSUMED_SAMPLES = 100  # behind given bootstrap replicas; most ensembles have more
PILOT_REPLICAS = 256  # they give the noise that a method's settings rest on to 4%
PILOT_SUBREPLICAS = 8  # a pilot's inner level, which leaves 32 outer replicas
CANCELLED_WEIGHTS = 1e-12  # a sum this far below its terms is rounding
DOUBTED_SHARE = 0.25  # of an array's correlators; fewer than that are doubted by chance

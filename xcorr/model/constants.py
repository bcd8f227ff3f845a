"""The numbers by which the labels of a correlator are read and followed through joins."""

SINGLE_PRECISION = 1e-6  # relative; a few roundings of float32, or seven printed digits
COARSEST_ROUNDING = 0.05  # of a step; times further off an even grid are not just rounded
TYPED_ROUNDING = 0.01  # of a step; a period or an option this near to a label means that label
FINEST_FRACTION = 1000  # of a step; any first time is then met to a thousandth of a step
DOUBTED_SHARE = 0.25  # of an array's correlators; fewer than that are doubted by chance
COMPARED_ROWS = 256  # samples or replicas, which give a correlation to 0.06
RELATED = 4.5  # standard deviations, which chance reaches at one of 100 times in 0.1% of pairs
SURELY_RELATED = 0.5  # the correlation that counts however few the rows, which could not show more

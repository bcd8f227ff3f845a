"""The numbers that order a matrix's levels and choose its route, all chosen on mocks."""

NEAR = 2  # levels; a more distant one casts doubt on the order only if it differs by an error
ALIKE = 2.0  # levels that are equal within errors are sorted if those differ by a smaller factor

MOST_OPERATORS = 6  # for block steps: beyond, noise repels their eigenvalues, and they are slow
MOST_ROWS, FEWEST_STEPS = 48, 4  # of the block Hankel matrix, whose cost grows with the cube
MOST_SUBREPLICAS = 32  # bounds the cost of block steps, which are only a second opinion
GAIN = 0.7  # on the fit's error: the smaller of two like errors is too small by chance

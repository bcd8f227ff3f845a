"""The numbers that shape a matrix element."""

import numpy as np

# Numbers of ordinary terms on each side. Fits with two or three are shown but not averaged: they
# have no term left for the states that the data does not resolve, and on mocks they missed by three
# errors more often. The last size is tried only if the one before it gained more than USEFUL_TERM.
SIZES, FEWEST_AVERAGED = range(2, 7), 4
TRIAL_TERMS = 3  # in the first look, which sets the priors and tries the sides the other way round
USEFUL_TERM = 2.0  # in the score: what one more parameter costs
MOST_SKIPS = 8  # ranges of one scan; they thin out, since the first ones have nearly all the weight

# The widths of priors on matrix elements are in units of the typical size of the ratio.
GROUND_WIDTH = 10.0  # so wide that it moves nothing
# The width for excited states is measured on the data, among these. Its own prior is log-normal
# around a typical current's, with a share for any other, such as a conserved charge. Few elements
# are measured, and a width that is too small does more harm, so an upper quantile is taken. The
# typical width, its spread and the quantile were chosen on mocks.
WIDTHS = np.geomspace(1e-4, 30, 56)
TYPICAL_WIDTH, TYPICAL_SPREAD, ATYPICAL_SHARE = 0.2, 0.25, 0.3
WIDTH_QUANTILE = 0.9
DOMINANT_WIDTH = 4.0  # elements so much larger than the ratio must cancel in it
DIAGONAL_WIDTH = np.sqrt(2)  # over the others', as in a symmetric random matrix

# The gap that C2 shows is an upper bound, and a state below it moves C3 far more than C2. So the
# average also has fits to a denser spectrum: these multiply the centres and widths of the two-point
# fit's priors on gaps. Without them, 2 to 4% of the mocks were three errors off.
DENSER = np.array([0.6, 0.6])
# Sides that share their noise, as at a small momentum, have nearly one spectrum. Their priors then
# count twice, so each gets twice the variance. The factor on the centres was chosen on mocks.
SHARED_SPECTRUM = np.array([0.62, np.sqrt(2)])
# The priors on the lowest energies are centred on what C2 shows, and so many of its errors wide.
# C2 then counts twice, but only by 1% for the ground state, and by 6% for the oscillating one.
GROUND_ERRORS, OSCILLATING_ERRORS = 10.0, 4.0
GUESS_SCATTER = 0.3  # of the starting values of the gaps' logarithms

SWAPPED = 9.2  # in the score: odds of 100 to 1 that initial and final were exchanged
COPY = 1e-6  # of an error: a difference with less noise is rounding, even in single precision
FILLER = 1e-13  # of a value: one with less noise was not measured

FEWEST_SUMMED = 3  # separations, so that the straight line is more than two points
MOST_STEPS = 7  # of the Lanczos estimate; its Hankel matrices are then singular to rounding
RANK = 1e-13  # of a Hankel matrix's largest eigenvalue; smaller ones are rounding
FOUND = 0.8  # of the replicas must give an estimate, or its error means little
SIGNAL = 3.0  # errors at the typical insertion, in the part of complex data that was not chosen

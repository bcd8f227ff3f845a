"""Where the solvers stop trusting themselves. LAPACK then takes over, so these decide speed.

They were chosen by trial, so that every answer agrees with LAPACK's to 1e-8.
"""

SMALLEST_PIVOT = 1e-9  # against its diagonal Hankel element: the spectrum is then exhausted
# An element a of the recurrence costs the roots a factor a^2 in accuracy. Extended precision makes
# up for it, until the isolation of the roots suffers too.
LARGEST_ELEMENT = 300.0
LARGEST_EXTENDED_ELEMENT = 2e6

MOST_COMPILED_STEPS = 1000  # beyond these, the binomials of the Bernstein basis overflow
MOST_CUTS = 40  # roots that these do not separate are nearly double
CUT_MARGIN = 0.96  # a cut this far below the expected root usually leaves it alone on its right
MOST_ITERATIONS = 60  # enough even for bisection to reach the last digit
LAST_STEP, LAST_BEND = 1e-5, 1e-4  # of Halley's iteration, whose error is of third order in them

# The block solver's relative errors. That of a refined state is of second order in the last two.
DETERMINANT_WITHIN = 1e-3  # of the product of all roots
ROOT_WITHIN = 3e-4  # of a state's root
SHIFT_WITHIN = 1e-7  # of the shift of its inverse iteration
PENCIL_WITHIN = 2e-6  # of its eigenvalue of the band pencil
MOST_SHIFTS = 3
ROTATIONS_WITHIN = 1e-9  # of a single correlator's root, which then needs no inverse iteration

# LAPACK's own, which do shape a result.
REAL_WITHIN = 1e-10  # rounding can turn two degenerate real eigenvalues into a conjugate pair
SINGULAR_WITHIN = 1e-14  # of the largest eigenvalue of H(0): smaller directions are rounding
DETUNING = 1e-11  # keeps an inverse iteration's matrix from being exactly singular

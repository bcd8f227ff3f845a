"""The numbers that shape a Lanczos result. One without a derivation was chosen by trial."""

# The filters. A state's significance is the square root of the chi2 of its term.
NOISE_OF_EXACT_DATA = 1e-9  # relative; a state then needs 3e-5 of the correlator at some time
FIRST_CUT = 6.0  # the significance that a first guess of the ground state needs
CUT_DIVISOR = 3  # in sqrt(significance / 3): a lower cut widens errors, a higher one biases up
HIGHEST_CUT = 300.0  # beyond this, a cut drops only true states that are faint
EARLY_STEPS = (3, 6)  # where the ground state stands out, and spurious states are still few
BELOW_GROUND_STATE = 100.0  # the ground state's weight or distance over the "zcw" or "cw" threshold

# The basis at the first time. Eigenvalues are those of C(t0) with a unit diagonal.
ZERO_WITHIN = 1e-14  # of the largest replica: a mean that is only the rounding of a sum
FIRST_TIME_ERRORS = 3  # closer to zero, replicas of C(t0) change sign and upset the weights
ROUNDING_OF_REPLICAS = 1e-12  # the smallest eigenvalue kept, where noise sets the real floor
ROUNDING_OF_DOUBLES = 1e-10  # the same for exact data
ROUNDING_MARGIN = 30  # times a negative eigenvalue, which shows the size of the rounding

SIGNAL_ERRORS = 2  # a time that is closer to zero has no signal
STATES_ABOVE = 2  # how many states beyond the highest wanted one are counted
REPULSION_REACH = 5.0  # errors; a Ritz value further away is another, resolved state
LARGEST_EXPONENT = 700.0  # exp overflows at 709.8


# The plateau of estimate(). Numbers without a derivation were chosen on mocks.
ENERGY_RESOLUTION = 1e-10  # closer energies differ by rounding alone
EXACT_CONVERGENCE = 1e-6  # the most by which the last two steps of exact data may differ
LAST_STEP_TENSION = 3.0  # errors; a last step that is farther off has found a lower state
INFORMATIVE_REACH = 1.5  # signal lengths; later steps add spurious states and nothing else

# The verdicts of estimate().
FEWEST_SIGNAL_TIMES = 6  # enough for three steps
LEAST_SHARE_FOUND = 0.8  # of the replicas
UNSTABLE_ERROR_RATIO = 4.0  # of the final error to that of the best three steps; clean data has < 3
FEWEST_LEVELS_ABOVE = 1.5  # on average over the plateau, so two at most of its steps
FEWEST_REPLICAS_FOR_MODES = 30  # the smaller mode, a tenth of them, then has three
MODE_SEPARATION = 2.5  # summed widths; the halves of one normal distribution are 1.3 apart

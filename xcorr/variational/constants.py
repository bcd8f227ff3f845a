"""The numbers that shape a rotation. Those given without a derivation were chosen on mocks."""

# In errors, before `NoisyMatrix.threshold` widens them for few samples.
SIGNIFICANT = 4.0  # a large matrix has a thousand pairs of levels to test
TOLD_APART = 3.0  # between two levels' energies, for their order to be known
CLEAR = 10.0  # a ratio with such a denominator is close to normal

FEWEST_MEASUREMENTS = 10  # with fewer, Student's thresholds would exceed any signal
MOST_DRAWS = 100  # they give an error to 7%, and more would only fill the memory

DOUBLE_ROUNDING = 1e-12  # relative, of a long sum
STORED_ROUNDING = 1e-6  # relative, of single precision or a text file with seven digits
NEARLY_NULL = 1e-3  # of a unit diagonal; an eigenvalue that is less negative is no wrong sign
MISMATCH_MARGIN = 3  # what makes one null direction negative can make others this much positive

NEGLIGIBLE_OVERFIT = 0.1  # of C(t_diagonal); it lowers an effective mass by 0.05
FIRST_TIMES = 4  # tried for t0; contact terms reach no farther
SWEEPS = 3  # at one pair of times: separating two levels can show that others mix
LAST_TIME = 1 / 4  # of the period, for vectors: halfway to where backward states take over
CLEAR_CHANGE = 2  # the factor by which a correlator must rise or fall to show a backward state
LEAST_DELAY = 2  # times between a level's vector and its overlaps

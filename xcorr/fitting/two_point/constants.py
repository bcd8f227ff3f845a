"""The numbers that shape a two-point fit. Any without a reason was chosen on mocks."""

# The window
FEWEST_TIMES = 3  # one more than a state has parameters
NOISE = 2.0  # errors; a value below this is no signal
CLEAR = 10.0  # errors; noise cannot pass for a large share of such a value
SPARE_TIMES = 8  # with fewer, time 0 is needed in spite of its contact terms
THERMAL_FREE = 0.3  # of the period; thermal terms are small before it
NOISELESS = 1e-5  # of its neighbours' errors; a time with less holds a normalisation or a filler

# The priors. Widths of energies and gaps are those of their logarithms.
GROUND_WIDTH, OTHER_WIDTH = 1.0, 0.7  # of the lowest ordinary term, and the lowest of another kind
FIRST_GAP, FIRST_GAP_WIDTH = 0.4, 0.8  # for the first pass: 0.1 to 2 within two widths
GAP_WIDTH = 0.5  # once the first pass has measured a gap
MERGED = 0.85  # a gap that is seen with few terms has absorbed the states above it
GROWTH = 1.3  # of each gap over the last: high terms stand for ever more states
UNCONSTRAINED = 10  # times the data's bound on the ground state's amplitude
UNSEEN_EXCITED, MOST_EXCITED = 0.1, 3  # bounds on an excited amplitude's width, over the correlator

# The search
MOST_TERMS, MOST_BACKWARD = 6, 3  # ordinary and backward ones, unless more are asked for
TRIAL_TERMS = 4  # in the first pass
STARTS, TRIAL_STARTS = 20, 6  # first times in the second and the first pass
RITZ_STEPS = range(2, 8)  # enough for the starting values of MOST_TERMS
CONTENDER, MOST_CONTENDERS = 6.0, 3  # a score within 6 of the best has a twentieth of its weight

# Penalties, in chi2
KIND_PENALTY = 8.0  # noise gains this much from a needless kind or sign of term once in 100 times
TERM_PENALTY = 5.0  # while priors are measured: a gap that noise suggests must not set the scale
FAINT_PENALTY = 14.0  # for a ground state whose share is FAINTER times less than DOMINANT
DOMINANT, FAINTER = 0.5, 3
HEAVIEST_THERMAL = 0.7  # of the ground state's energy; a term nearer to it is a state
FALLS_CLEARLY = 3  # errors of its slope, for a flat term to be a state and not the vacuum
SEEN = 4  # the score that an excited state must gain to count as seen: two errors

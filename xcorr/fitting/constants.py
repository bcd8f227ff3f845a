"""The numbers that shape every fit, whatever its model."""

# A fit's score is chi2 plus these. It is Akaike's criterion, with a dearer point left out: at 2, a
# shorter range would cost only what its chi2 gains by chance. The 3 was chosen on mocks.
PER_PARAMETER, PER_POINT_LEFT_OUT = 2, 3
POOR_P = 0.005  # a true model is called poor once in 200 times

CONVERGED = 0.02  # in chi2: the minimum is then within a seventh of an error
SCAN_TOLERANCE, REFIT_TOLERANCE = 1e-4, 1e-3  # in chi2, where the minimiser stops
KEPT_WEIGHT, MOST_FITS = 0.98, 40  # of an average; the rest cannot move its central 68%
MOST_REFITS = 12  # of those fits; the replicas' nonlinearity is alike in the rest

AMPLE = 6  # samples for each point; estimating every correlation then costs under 10% in error
WIDEST_BAND = 40  # bounds the cost of choosing a band
FEWEST_SAMPLES = 6  # below this Student's distribution has no variance to scale by
RANK_CLIFF = 1e-5  # between successive eigenvalues; smooth correlations fall more gently
HELD_OUT = 32  # samples that test a band of weights, which gives their error to an eighth

# The central width of 100 replicas is known to a tenth, so one that is 1.2 times the linear
# estimate is not so by chance.
NONLINEAR, NONLINEAR_REPLICAS = 1.2, 100
FARTHEST = 4.0  # errors; a replica beyond has found another minimum or state

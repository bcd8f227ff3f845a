"""The numbers behind the verdicts of `fit` and `spectrum`. All were chosen on mock ensembles."""

DISAGREEMENT = 3.0  # errors of a difference; chance exceeds this once in 370
UNRESOLVED_ERROR = 0.25  # an energy with this relative error has little more than its prior's
FAINT_SHARE = 1 / 3  # of the correlator, which a ground state should reach while there is a signal
THERMAL_EXCESS = 10.0  # a thermal term is about as large as the ground state at period / 2

"""Names of the dimensions and coordinates that have a meaning."""

TIME = "time"
SAMPLE = "sample"
REPLICA = "replica"
SUBREPLICA = "subreplica"
SINK = "sink"
SOURCE = "source"
PERIOD = "period"
CHAIN = "chain"

STEP = "n"
STATE = "state"
T0 = "t0"
OPERATOR = "operator"
PART = "part"
VARIABLE = "variable"

# What results and their summaries call their variables, and labels of a correlator therefore can't.
RESULT_VARIABLES = frozenset(
    {"energy", "error", "energy_raw", "energy_replicas", "found", "valid", "residual_bound"}
    | {"amplitude", "amplitude_error", "amplitude_replicas", "basis_size", "asymmetry"}
    | {"overlap", "overlap_error", "overlap_replicas", "threshold", "t_start", "levels", "pivot"}
    | {"block", "blocks", "tau_int", "displacement", "stable", "text", "verdict", "drift"}
    | {"signal_length", "n_start", "n_stop", "chi2", "dof", "p_value"}
)

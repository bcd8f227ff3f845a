"""Names of the dimensions and coordinates that have a meaning."""

TIME = "time"
SAMPLE = "sample"
REPLICA = "replica"
SUBREPLICA = "subreplica"
SINK = "sink"
SOURCE = "source"
PERIOD = "period"
CHAIN = "chain"
REWEIGHTING = "reweighting"
ORIGIN = "replica_origin"
TRACKED = "replica_tracked"

STEP = "n"
STATE = "state"
T0 = "t0"
OPERATOR = "operator"
PART = "part"
VARIABLE = "variable"
DRAW = "draw"

# A method's states while it works: the correlator may have a 'state' too, as from gevp().
OWN_STATE = "_state"

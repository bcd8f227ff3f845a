"""The defaults that several calls and the command line share."""

REPLICAS = 200
SUBREPLICAS = 200
BLOCK = 1
SEED = 0
ON_INVALID = "raise"
FILTER = "auto"
SOLVER = "auto"

"""spectrum() of matrices with a short signal, beside that of their best operator alone."""

import argparse

import numpy as np
from cases import GLUEBALLS, RESERVED_SEED
from proving_ground import analyse, print_table
from threadpoolctl import threadpool_limits

COLUMNS = (
    "case | 1 error | 2 errors | ok | ok, 3 off | only the operator answers | error / operator's"
)
OPTIONS = {"replicas": 50, "subreplicas": 20}


def row(name, seeds):
    """The last operator is the best. A missing answer covers nothing."""
    trials = []
    for seed in seeds:
        da = GLUEBALLS[name].make(seed=seed)
        whole, alone = (
            analyse(own, "spectrum", [0], OPTIONS).squeeze("state")
            for own in (da, da.isel(sink=-1, source=-1, drop=True))
        )
        pull = abs(whole.energy - da.exact_energies[0]) / whole.error
        trials.append([pull, whole.verdict == "ok", whole.error, alone.error])
    pull, ok, error, single = np.array(trials, float).T
    return [
        name,
        *(f"{np.mean(shown):.0%}" for shown in (pull < 1, pull < 2, ok)),
        f"{np.mean(ok * (pull > 3)):.1%}",
        np.sum(np.isnan(error) & np.isfinite(single)),
        f"{np.nanmedian(error) / np.nanmedian(single):.2f}",
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(GLUEBALLS))
    parser.add_argument("--ensembles", type=int, default=100)
    parser.add_argument("--first-seed", type=int, default=RESERVED_SEED)
    asked = parser.parse_args()
    seeds = range(asked.first_seed, asked.first_seed + asked.ensembles)
    threadpool_limits(1)
    print_table(COLUMNS, asked.names, lambda name: [row(name, seeds)])


if __name__ == "__main__":
    main()

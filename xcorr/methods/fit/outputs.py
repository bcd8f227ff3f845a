"""The variables in the results of `fit` and `spectrum`, for single correlators and matrices."""

from dataclasses import replace

import numpy as np

from xcorr.model.names import OPERATOR, OWN_STATE, PART, STEP, TIME
from xcorr.model.outputs import Method, Observable, Output, declare, energy

START, SIZE, TERM, METHOD = "start", "n_terms", "term", "method"
# While a fit works: the dimension that is fitted together, and the levels of a rotated matrix.
CHANNEL, LEVEL = "_channel", "_level"

OVERLAP = Observable("overlap", (PART, OPERATOR, LEVEL), tabulated=False)
TIMES_USED = (Output("rotation_t0", (LEVEL,)), Output("rotation_t_diagonal", (LEVEL,)))
OF_A_MATRIX = (
    *TIMES_USED,
    Output("levels", dtype=np.int64),
    Output("basis_size", dtype=np.int64),
    Output("asymmetry"),
)
ONLY_FOR_MATRICES = (OVERLAP.name, *(output.name for output in OF_A_MATRIX), "vector", "route")

_WITH_PRIORS = (
    Output("unconstrained_energy", (OWN_STATE,), long_name="energy without the user's priors"),
    Output("unconstrained_error", (OWN_STATE,), time_power=-1),
    Output("prior_tension", (OWN_STATE,), long_name="distance of the user's priors from the data"),
)
ONLY_WITH_PRIORS = tuple(output.name for output in _WITH_PRIORS)

_SCANS = ("scan_energy", "scan_error", "scan_p_value", "scan_weight")
_CURVES = ("effective_mass", "effective_mass_error", "effective_mass_fit", "residual")

FIT = declare(
    Method(
        name="fit",
        shared_drift=0.5,  # noise sets the weights of the models, but not what the priors hide
        command="a correlated multi-exponential fit",
        observables=(energy(OWN_STATE), Observable("amplitude", (CHANNEL, OWN_STATE)), OVERLAP),
        outputs=(
            Output("found", (OWN_STATE,)),
            Output("chi2", (OWN_STATE,), column="{:.1f}"),
            Output("prior_chi2", (OWN_STATE,)),
            Output("dof", (OWN_STATE,), column="{:.1f}"),
            Output("p_value", (OWN_STATE,), column="{:.2g}"),
            Output("t_start", (OWN_STATE,), column="{:g}"),
            Output("t_stop", (OWN_STATE,), column="{:g}"),
            Output("terms", (OWN_STATE,), "U100"),
            Output("term_kind", (OWN_STATE, TERM), "U20"),
            Output("term_energy", (OWN_STATE, TERM)),
            Output("term_error", (OWN_STATE, TERM)),
            Output("term_amplitude", (OWN_STATE, CHANNEL, TERM)),
            *(Output(name, (OWN_STATE, START, SIZE)) for name in _SCANS),
            *(Output(name, (CHANNEL, TIME)) for name in _CURVES),
            Output("sign", (CHANNEL,)),
            Output("mirror_period"),
            Output("band"),
            Output("flawed", (CHANNEL, TIME), bool, long_name="time left out as flawed"),
            Output("dead", (CHANNEL,), bool, long_name="correlator left out as dead"),
            *_WITH_PRIORS,
            *OF_A_MATRIX,
            Output("vector"),
        ),
    )
)
SPECTRUM = declare(
    replace(
        FIT,
        name="spectrum",
        command="the best energy: a fit, checked against the Lanczos method",
        outputs=(
            *FIT.outputs,
            Output("symmetrized", (CHANNEL,), bool),
            Output("unfolded", (CHANNEL,), bool),
            Output("method_energy", (OWN_STATE, METHOD)),
            Output("method_error", (OWN_STATE, METHOD)),
            Output("tension", (OWN_STATE,), column="{:.1f}"),
            Output("from_lanczos", (OWN_STATE,), bool),
            Output("checked", (OWN_STATE,), bool, long_name="the Lanczos method is in no doubt"),
            Output("step_energy", (OWN_STATE, STEP)),
            Output("step_error", (OWN_STATE, STEP)),
            Output("n_start", (OWN_STATE,)),
            Output("n_stop", (OWN_STATE,)),
            Output("route", column="{}"),
        ),
    )
)

"""The variables in the results of `matrix_element` and `ratio`."""

from xcorr.methods.fit.outputs import METHOD, SIZE
from xcorr.model.names import INSERTION, SEPARATION
from xcorr.model.outputs import Method, Observable, Output, declare

SKIP = "skip"
METHODS = ("fit", "summation", "plateau", "lanczos")

_POINTS = (SEPARATION, INSERTION)

RATIO = declare(
    Method(
        name="ratio",
        observables=(Observable("value", _POINTS, main=True, label="ratio", long_name="ratio"),),
    )
)
MATRIX_ELEMENT = declare(
    Method(
        name="matrix_element",
        command="a matrix element from a three-point function",
        shared_drift=0.5,  # as for any fit
        observables=(
            Observable("value", main=True, label="matrix element", long_name="matrix element"),
            Observable("initial_energy"),
            Observable("final_energy"),
        ),
        outputs=(
            Output("found"),
            Output("chi2", column="{:.1f}"),
            Output("prior_chi2"),
            Output("dof", column="{:.1f}"),
            Output("p_value", column="{:.2g}"),
            Output("t_skip", column="{:g}", long_name="least distance from source and sink"),
            Output("t_start", long_name="first time used of the two-point functions"),
            Output("terms", dtype="U200"),
            Output("excited_width", long_name="width of the prior on excited states' elements"),
            Output("band"),
            Output("method_value", (METHOD,), long_name="matrix element by each method"),
            Output("method_error", (METHOD,)),
            Output("method_bias", (METHOD,), long_name="how far the fit expects each to miss"),
            Output("tension", (METHOD,)),
            Output("t_first_separation", (METHOD,), long_name="first separation used"),
            Output("t_last_separation", (METHOD,), long_name="last separation used"),
            Output("ratio", _POINTS, long_name="ratio, without the two-point functions' images"),
            Output("ratio_error", _POINTS, long_name="error of the ratio"),
            Output("ratio_fit", _POINTS, long_name="ratio of the best fit"),
            Output("summed_ratio", (SEPARATION,), time_power=1),
            Output("summed_error", (SEPARATION,), long_name="error of the sum", time_power=1),
            Output("summed_fit", (SEPARATION,), long_name="sum of the best fit", time_power=1),
            Output("scan_value", (SKIP, SIZE), long_name="matrix element of each fit tried"),
            Output("scan_error", (SKIP, SIZE), time_power=0),
            Output("scan_weight", (SKIP, SIZE)),
        ),
    )
)

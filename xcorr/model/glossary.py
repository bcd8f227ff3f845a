"""What the variables of a result mean, and how each depends on the unit of time."""

import xarray as xr

from xcorr.model.outputs import METHODS, Observable, Output, method_of

# For the names that methods share. A declaration's own `long_name` and `time_power` come first.
_LONG_NAMES = {
    "asymmetry": "largest anti-Hermitian part, in errors",
    "band": "band width of the fit's covariance",
    "basis_size": "number of operators kept",
    "block": "samples in a block",
    "blocks": "number of blocks",
    "chi2": "chi squared",
    "displacement": "shift of the energy when late times are perturbed",
    "dof": "degrees of freedom",
    "doubts": "verdicts about the data, as bits",
    "effective_mass_error": "error of the effective mass",
    "effective_mass_fit": "effective mass of the best fit",
    "effective_samples": "effective number of samples after reweighting",
    "eigenvalue_imag": "imaginary part of the eigenvalue",
    "found": "share of the replicas with an answer",
    "from_lanczos": "whether the answer is the Lanczos method's",
    "kind": "kind of effective mass",
    "levels": "number of levels resolved",
    "method_energy": "energy by each method",
    "method_error": "error by each method",
    "mirror_period": "period of the mirror symmetry",
    "n_start": "first Lanczos step used",
    "n_stop": "last Lanczos step used",
    "p_value": "p-value",
    "prior_chi2": "chi squared of the priors",
    "repulsion": "downward shift of the level by noise",
    "residual": "data minus best fit, in errors",
    "residual_bound": "bound on the distance to a true energy",
    "rotation_t0": "reference time of the rotation",
    "rotation_t_diagonal": "time at which the rotation diagonalises",
    "scan_energy": "energy of each fit tried",
    "scan_error": "error of each fit tried",
    "scan_p_value": "p-value of each fit tried",
    "scan_weight": "weight of each fit tried",
    "sign": "sign of the mirror symmetry",
    "signal_length": "time for which the signal lasts",
    "step_energy": "energy at each Lanczos step",
    "step_error": "error at each Lanczos step",
    "t_start": "first time used",
    "t_stop": "last time used",
    "tau_int": "integrated autocorrelation time, in samples",
    "tension": "difference of the methods, in errors",
    "term_amplitude": "amplitude of each term of the best fit",
    "term_energy": "energy of each term of the best fit",
    "term_error": "error of each term's energy",
    "term_kind": "kind of each term of the best fit",
    "terms": "terms of the best fit",
    "text": "value with its error",
    "threshold": "threshold of the filter",
    "valid": "whether the correlator could be analysed",
    "weight_imag": "imaginary part of the weight",
    "window": "summation window, in samples",
}
_TIMES = {
    *("time", "start", "stop", "period", "mirror_period", "signal_length", "t0", "dt", "delta"),
    *("rotation_t0", "rotation_t_diagonal", "separation", "insertion", "skip"),
}
_ENERGIES = {
    *("energy", "term_error", "scan_error", "step_error", "pivot", "repulsion", "displacement"),
    *("effective_mass", "effective_mass_error", "effective_mass_fit", "residual_bound"),
}


def _declared(result: xr.Dataset) -> dict[str, Observable | Output]:
    """The declaration behind each name. That of the result's own method takes precedence."""
    declared: dict[str, Observable | Output] = {}
    for method in (*METHODS.values(), METHODS.get(result.attrs.get("method", ""))):
        if method is not None:
            declared |= {name: item for item in method.observables for name in item.names}
            declared |= {output.name: output for output in method.outputs}
    return declared


def _long_name(name: str, item: Observable | Output | None) -> str:
    own = item.name if item else name
    words = (item and item.long_name) or _LONG_NAMES.get(own, own.replace("_", " "))
    if not isinstance(item, Observable):
        return words
    return {
        item.name: words,
        item.error: f"error of the {words}",
        item.drift: f"systematic part of the error of the {words}",
        item.raw: f"{words} of the mean correlator",
        item.replicas: f"{words} on each replica",
        item.draws: f"{words} on each bootstrap of the jackknife's bins",
    }[name]


def long_names(result: xr.Dataset) -> dict[str, str]:
    """A description of each data variable."""
    declared = _declared(result)
    return {name: _long_name(name, declared.get(name)) for name in map(str, result)}


def time_power(result: xr.Dataset, name: str) -> int:
    """The power of the unit of time in a variable, coordinate or attribute: -1 for an energy."""
    item = _declared(result).get(name)
    if item and item.time_power is not None:
        return item.time_power
    if name == "method_error":
        return time_power(result, method_of(result).main.name)
    name = item.name if item else name
    if name in _TIMES or name.startswith("t_"):
        return 1
    return -1 if name in _ENERGIES or name.endswith("_energy") else 0

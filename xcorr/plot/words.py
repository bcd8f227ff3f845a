"""What `spectrum` or `fit` chose and found, in sentences. `part` holds one energy alone."""

import ast

import numpy as np
import xarray as xr

from xcorr.methods.fit.outputs import METHOD
from xcorr.model.names import ORIGIN, PERIOD, REPLICA, STATE, TIME, TRACKED
from xcorr.model.provenance.marks import is_mark
from xcorr.model.provenance.origin import JACKKNIFE
from xcorr.plot.drawing.series import joined, label_text
from xcorr.statistics.notation import with_error

METHOD_NAMES = {"fit": "fit", "lanczos": "Lanczos", "block": "block Lanczos"}

# Attributes that the caller of a fit cannot set
_NO_OPTIONS = (
    *("method", "xcorr_version", "format_version", "time_step", "time_units"),
    *("errors", "bias_correction"),
)
_SHAPES = {1: "a cosh", -1: "a sinh"}


def number(part: xr.Dataset, name: str) -> float:
    """A scalar variable's value, or NaN if the result does not have it."""
    return float(part[name]) if name in part and not part[name].ndim else np.nan


def by_method(part: xr.Dataset, method: str) -> tuple[float, float]:
    """One method's energy and error, or NaN if it was not tried."""
    if "method_energy" not in part:
        own = method == part.attrs["method"]
        return (number(part, "energy"), number(part, "error")) if own else (np.nan, np.nan)
    tried = np.atleast_1d(part[METHOD].values) == method
    pair = (np.atleast_1d(part[name].values)[tried] for name in ("method_energy", "method_error"))
    energy, error = (float(found[0]) if len(found) else np.nan for found in pair)
    return energy, error


def state_label(part: xr.Dataset) -> str:
    own = part[STATE].values[()] if STATE in part.coords else part.attrs.get("state", 0)
    return label_text(own)


def channel_name(part: xr.Dataset) -> str:
    """The channel's labels, whether they were selected by the user or for a page."""
    internal = (ORIGIN, TRACKED, PERIOD, STATE, METHOD)
    return joined(
        *(
            f"{name}={label_text(label.values[()])}"
            for name, label in part.coords.items()
            if not label.ndim and name not in internal and not is_mark(name)
        )
    )


def describe_resampling(part: xr.Dataset) -> str:
    replicas = part[REPLICA] if REPLICA in part.coords else None
    block, blocks, tau = (number(part, name) for name in ("block", "blocks", "tau_int"))
    text = ""
    if replicas is not None:
        kind = "jackknife" if replicas.attrs.get("kind") == JACKKNIFE else "bootstrap"
        text = f"Errors are from {replicas.size} {kind} replicas"
    if text and blocks > 0 and not (kind == "jackknife" and block == 1):
        text += f" of {blocks:.0f} " + (
            f"blocks of {block:.0f} samples" if block > 1 else "samples"
        )
    if text and tau > 0.5:
        text += f", whose autocorrelation time is {tau:.1f}"
    if (effective := number(part, "effective_samples")) > 0:
        text += f". The samples are reweighted, which leaves them worth {effective:.0f}"
    return text and f"{text}."


def _describe_symmetry(part: xr.Dataset) -> str:
    signs = np.ravel(part["sign"].values).tolist()
    shapes = list(dict.fromkeys(_SHAPES[sign] for sign in signs if sign in _SHAPES))
    if not shapes:
        return "No symmetry in time is used." if np.isfinite(signs).any() else ""
    return f"The correlator is {' or '.join(shapes)} of period {number(part, 'mirror_period'):g}."


def _describe_left_out(part: xr.Dataset) -> str:
    """The correlators and times that the fit does not use since they are flawed."""
    sentences = []
    if "dead" in part and part["dead"].ndim and (dead := part["dead"] == 1).any():
        names = joined(*map(label_text, dead[dead.dims[0]].values[dead.values]))
        sentences.append(f"{dead.dims[0]} = {names} is left out, as it has no signal.")
    if len(times := flawed_times(part)):
        places = np.searchsorted(part[TIME].values, times)
        runs = np.split(times, np.flatnonzero(np.diff(places) > 1) + 1)
        listed = joined(*(f"{r[0]:g} to {r[-1]:g}" if len(r) > 1 else f"{r[0]:g}" for r in runs))
        sentences.append(f"Left out, as they do not go with the other times: t = {listed}.")
    return " ".join(sentences)


def flawed_times(part: xr.Dataset) -> np.ndarray:
    """Those that were left out of any of the correlators."""
    if "flawed" not in part:
        return np.array([])
    flawed = (part["flawed"] == 1).any([dim for dim in part["flawed"].dims if dim != TIME])
    return part[TIME].values[flawed.values]


def _describe_rotation(part: xr.Dataset) -> str:
    t0, t, size, levels = (
        number(part, name)
        for name in ("rotation_t0", "rotation_t_diagonal", "basis_size", "levels")
    )
    if np.isnan(t0):
        return ""
    return (
        f"The matrix is projected on a GEVP vector from the times {t0:g} and {t:g}. Of its "
        f"{size:.0f} levels, {levels:.0f} stand{'s' if levels == 1 else ''} out of the noise."
    )


def of_data(part: xr.Dataset) -> str:
    together = part.attrs.get("together", "none")
    shared = "" if together == "none" else f"The correlators along {together} share their energies."
    sentences = (
        _describe_rotation(part),
        _describe_symmetry(part),
        shared,
        _describe_left_out(part),
        describe_resampling(part),
    )
    return " ".join(filter(None, sentences))


def _priors(result: xr.Dataset) -> dict[str, list[list[float]]]:
    """The user's own, as pairs of mean and width by name."""
    recorded = str(result.attrs.get("priors", "none"))
    return {} if recorded == "none" else ast.literal_eval(recorded)


def prior_on_energy(part: xr.Dataset) -> list[float] | None:
    """The mean and width that the user gave this state's energy, which only the lowest can have."""
    return _priors(part).get("energy", [None])[0] if state_label(part) == "0" else None


def describe_priors(part: xr.Dataset) -> str:
    listed = [
        f"{name.replace('_', ' ')} {', '.join(with_error(*pair) for pair in pairs)}"
        for name, pairs in _priors(part).items()
    ]
    text = f" Your priors: {'; '.join(listed)}." if listed else ""
    free = number(part, "unconstrained_energy"), number(part, "unconstrained_error")
    if np.isfinite(free[0]):
        text += f" Without them the fit gives {with_error(*free)}."
    if np.isfinite(tension := number(part, "prior_tension")):
        text += f" They are {abs(tension):.1f} sigma from the data."
    return text


def of_options(result: xr.Dataset) -> str:
    """Every option of the call, with those that were not given at the end."""
    attrs = {n: v for n, v in result.attrs.items() if n not in _NO_OPTIONS}
    left = [name for name, value in attrs.items() if isinstance(value, str) and value == "none"]
    given = [f"{name}={np.asarray(attrs[name]).tolist()}" for name in attrs if name not in left]
    text = f"{result.attrs['method']}() of xcorr {result.attrs.get('xcorr_version')}"
    return f"{text} with {', '.join(given)}." + (f" Not given: {', '.join(left)}." if left else "")


def _why_it_stops(part: xr.Dataset) -> str:
    """Why the fit ends before the data does, unless the user or a flaw has ended it."""
    stop, masses = number(part, "t_stop"), part["effective_mass"].notnull()
    known = part[TIME].values[masses.any([dim for dim in masses.dims if dim != TIME]).values]
    later = part[TIME].values[part[TIME].values > stop]
    chosen = (
        str(part.attrs.get("stop", "none")) == "none"
        and not np.isin(later[:1], flawed_times(part)).any()
    )
    if not chosen or not len(later) or not (known >= stop).any():
        return ""
    if later[0] > number(part, "mirror_period") / 2:
        return " Later times are averaged with their mirror images."
    return " Later times are noise, or those of a backward state."


def of_fit(part: xr.Dataset) -> str:
    energy, error = by_method(part, "fit")
    if np.isnan(number(part, "chi2")):
        return f"No fit converged.{describe_priors(part)}"
    chi2, dof, p, start, stop = (
        number(part, name) for name in ("chi2", "dof", "p_value", "t_start", "t_stop")
    )
    count = np.count_nonzero(part["scan_weight"].values > 0)
    over = f", averaged over {count} choices of first time and terms" if count > 1 else ""
    terms = str(part["terms"].item())
    thermal = part["term_energy"].values[part["term_kind"].values == "thermal"]
    aside = f" The thermal term has the energy {thermal[0]:.2g}." if len(thermal) else ""
    if (band := number(part, "band")) < part["residual"].count() - 1:
        aside += f" The chi2 keeps {band:.0f} of each point's correlations with the others."
    elif band >= 0:
        aside += " The chi2 uses all correlations."
    return (
        f"The fit gives {with_error(energy, error)}{over}. {'The best' if over else 'It'} has "
        f"{terms} term{'' if terms == '1 ordinary' else 's'} from t = {start:g} to {stop:g}, "
        f"with chi2/dof = {chi2:.1f}/{dof:.1f} and p = {p:.2g}.{_why_it_stops(part)}{aside}"
        f"{describe_priors(part)}"
    )


def _describe_lanczos_input(part: xr.Dataset) -> str:
    """What was done to the correlator before the Lanczos method got it."""
    deeds = {"symmetrized": "averages the two halves", "unfolded": "unfolds the data"}
    done = [deed for name, deed in deeds.items() if name in part and (part[name] == 1).any()]
    kinds = part["term_kind"].values.tolist() if "checked" in part else []
    if "constant" in kinds:
        done.append("removes the constant by a difference in time")
    if "thermal" in kinds:
        done.append("passes over the thermal state")
    return f" It {' and '.join(done)}." if done else ""


def of_lanczos(part: xr.Dataset) -> str:
    if "method_energy" not in part:
        return ""
    energy, error = by_method(part, "lanczos")
    start, stop, tension = (number(part, name) for name in ("n_start", "n_stop", "tension"))
    text = "Lanczos does not find this state."
    if np.isfinite(energy):
        steps = f"steps {start:.0f} to {stop:.0f}" if stop > start else f"step {start:.0f}"
        text = f"Lanczos gives {with_error(energy, error)} from {steps}."
        text += _describe_lanczos_input(part)
    if np.isfinite(energy) and number(part, "checked") == 0:
        text += " That is in doubt itself, and so is no check of the fit."
    elif np.isfinite(tension):
        text += f" The tension with the fit is {abs(tension):.1f} sigma."
    block = by_method(part, "block")
    if np.isfinite(block[0]):
        text += f" Block Lanczos on the whole matrix gives {with_error(*block)}."
    if "route" in part and part["route"].item() == "block":
        return f"{text} The answer is that of block Lanczos."
    if np.isfinite(number(part, "energy")):
        source = "Lanczos" if number(part, "from_lanczos") == 1 else "the fit"
        text += f" The answer is that of {source}."
    return text

"""What `spectrum` or `fit` chose and found, in sentences. `part` holds one energy alone."""

import ast

import numpy as np
import xarray as xr

from xcorr.model.marks import is_mark
from xcorr.model.names import ORIGIN, PERIOD, REPLICA, STATE, TRACKED
from xcorr.model.origin import JACKKNIFE
from xcorr.plot.drawing.series import joined, label_text
from xcorr.statistics.notation import with_error

METHOD = "method"
METHOD_NAMES = {"fit": "fit", "lanczos": "Lanczos", "block": "block Lanczos"}

_NO_OPTIONS = ("method", "xcorr_version", "format_version", "time_step", "time_units")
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
    text = f"The correlator is {' or '.join(shapes)} of period {number(part, 'mirror_period'):g}"
    for name, deed in [("symmetrized", "its halves are averaged"), ("unfolded", "it is unfolded")]:
        if name in part and (part[name] == 1).any():
            text += f", and {deed}"
    return f"{text}."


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
    return f" Your priors: {'; '.join(listed)}." if listed else ""


def of_options(result: xr.Dataset) -> str:
    """Every option of the call, with those that were not given at the end."""
    attrs = {n: v for n, v in result.attrs.items() if n not in _NO_OPTIONS}
    left = [name for name, value in attrs.items() if isinstance(value, str) and value == "none"]
    given = [f"{name}={np.asarray(attrs[name]).tolist()}" for name in attrs if name not in left]
    text = f"{result.attrs['method']}() of xcorr {result.attrs.get('xcorr_version')}"
    return f"{text} with {', '.join(given)}." + (f" Not given: {', '.join(left)}." if left else "")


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
    return (
        f"The fit gives {with_error(energy, error)}{over}. {'The best' if over else 'It'} has "
        f"{terms} term{'' if terms == '1 ordinary' else 's'} from t = {start:g} to {stop:g}, "
        f"with chi2/dof = {chi2:.1f}/{dof:.1f} and p = {p:.2g}.{aside}{describe_priors(part)}"
    )


def of_lanczos(part: xr.Dataset) -> str:
    if "method_energy" not in part:
        return ""
    energy, error = by_method(part, "lanczos")
    start, stop, tension = (number(part, name) for name in ("n_start", "n_stop", "tension"))
    text = "Lanczos does not find this state."
    if np.isfinite(energy):
        steps = f"steps {start:.0f} to {stop:.0f}" if stop > start else f"step {start:.0f}"
        text = f"Lanczos gives {with_error(energy, error)} from {steps}."
    if np.isfinite(tension):
        text += f" The tension with the fit is {abs(tension):.1f} sigma."
    if np.isfinite(energy) and np.isin(part["term_kind"].values, ["thermal", "constant"]).any():
        text += " Lanczos is no check here: it takes a thermal or constant term for a state."
    block = by_method(part, "block")
    if np.isfinite(block[0]):
        text += f" Block Lanczos on the whole matrix gives {with_error(*block)}."
    if "route" in part and part["route"].item() == "block":
        return f"{text} The answer is that of block Lanczos."
    if np.isfinite(number(part, "energy")):
        source = "Lanczos" if number(part, "from_lanczos") == 1 else "the fit"
        text += f" The answer is that of {source}."
    return text

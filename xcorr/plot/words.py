"""What `spectrum` or `fit` chose and found, in sentences. `part` holds one energy alone."""

import textwrap

import numpy as np
import xarray as xr

from xcorr.model.names import ORIGIN, PERIOD, REPLICA, STATE, TRACKED
from xcorr.model.origin import JACKKNIFE
from xcorr.plot.drawing.series import joined, label_text
from xcorr.statistics.notation import with_error
from xcorr.statistics.verdicts import BY_NAME

METHOD = "method"
METHOD_NAMES = {"fit": "fit", "lanczos": "Lanczos", "block": "block Lanczos"}

_SHAPES = {1: "a cosh", -1: "a sinh"}


def wrapped(text: str, width: int) -> list[str]:
    """Lines that keep each equation whole."""
    lines = textwrap.wrap(text.replace(" = ", "\0=\0"), width, break_on_hyphens=False)
    return [line.replace("\0", " ") for line in lines]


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


def channel_name(part: xr.Dataset) -> str:
    """The channel's labels, whether they were selected by the user or for a page."""
    internal = (ORIGIN, TRACKED, PERIOD, STATE, METHOD)
    return joined(
        *(
            f"{name}={label_text(label.values[()])}"
            for name, label in part.coords.items()
            if not label.ndim and name not in internal
        )
    )


def doubts(part: xr.Dataset) -> list[str]:
    names = [name for name in str(part["verdict"].item()).split(", ") if name in BY_NAME]
    return [f"{name.capitalize()}: {BY_NAME[name].explained()}." for name in names]


def _describe_resampling(part: xr.Dataset) -> str:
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
    return text and f"{text}."


def _describe_symmetry(part: xr.Dataset) -> str:
    signs = np.ravel(part["sign"].values).tolist()
    shapes = list(dict.fromkeys(_SHAPES[sign] for sign in signs if sign in _SHAPES))
    if not shapes:
        return "No symmetry in time is used." if np.isfinite(signs).any() else ""
    text = f"The correlator is {' or '.join(shapes)} of period {number(part, 'mirror_period'):.0f}"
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
        f"The matrix is projected on a GEVP vector from the times {t0:.0f} and {t:.0f}. Of its "
        f"{size:.0f} levels, {levels:.0f} stand{'s' if levels == 1 else ''} out of the noise."
    )


def of_data(part: xr.Dataset) -> str:
    together = part.attrs.get("together", "none")
    shared = "" if together == "none" else f"The correlators along {together} share their energies."
    return " ".join(
        filter(
            None,
            [
                _describe_rotation(part),
                _describe_symmetry(part),
                shared,
                _describe_resampling(part),
            ],
        )
    )


def of_fit(part: xr.Dataset) -> str:
    energy, error = by_method(part, "fit")
    if np.isnan(number(part, "chi2")):
        return "No fit converged."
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
        f"{terms} term{'' if terms == '1 ordinary' else 's'} from t = {start:.0f} to {stop:.0f}, "
        f"with chi2/dof = {chi2:.1f}/{dof:.1f} and p = {p:.2g}.{aside}"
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

"""What one correlator's data gives reason to doubt, whatever the method."""

from typing import Any

import numpy as np
import xarray as xr

from xcorr.diagnostics import constants
from xcorr.diagnostics.modulus import look_like_moduli
from xcorr.diagnostics.profile import Profile, diagonal
from xcorr.diagnostics.repeats import is_repeat
from xcorr.diagnostics.scatter import SAMPLE_SPELLINGS, look_like_samples
from xcorr.diagnostics.shape import examine
from xcorr.kernels.autocorrelation import missed_variance
from xcorr.messages import warn
from xcorr.methods.sampling import sample_doubts
from xcorr.model.layout import statistical_dims
from xcorr.model.names import SINK, SOURCE, TIME
from xcorr.model.outputs import Output
from xcorr.model.provenance.origin import JACKKNIFE
from xcorr.resampling.constants import ASSUMED_SAMPLES
from xcorr.resampling.element import Element
from xcorr.statistics import verdicts
from xcorr.statistics.constants import FEWEST_REPLICAS
from xcorr.statistics.verdicts import Doubt, packed, sampling_doubts, unpacked

DOUBTS = Output("doubts", dtype=np.int64)
OF_SAMPLES = (Output("tau_int"), Output("blocks", dtype=np.int64), Output("effective_samples"))

MODULI = Doubt(
    "absolute values",
    "no sample is negative, although the noise keeps crossing zero: the data seems to be |C|. That "
    "noise does not average out, and passes for a lighter state",
    remedy="Use the real part with its sign, or select times at which no sample comes near zero",
    bit=16,
)


def inspect_sampling(element: Element) -> dict[str, Any]:
    """The `doubts` about how the data was sampled and, if the samples are known, their figures."""
    samples = element.ensemble.samples()
    if samples is None:
        return {"doubts": element.inherited}
    tau = samples.tau_int()
    raised = sampling_doubts(tau, samples.block, samples.count)
    doubts = packed(doubt for doubt, flag in raised.items() if flag)
    doubts |= element.inherited & ~packed(raised) | packed(sample_doubts(samples))
    effective = np.nan if samples.weights is None else samples.effective_samples
    figures = {"tau_int": tau, "blocks": samples.count, "effective_samples": effective}
    return {"doubts": doubts, **figures}


def profile_of(element: Element, used: np.ndarray, tau_int: float | None = None) -> Profile:
    """The mean and noise at the finite times `used`, with errors that allow for autocorrelation."""
    ensemble, times = element.ensemble.at(used), element.times[used]
    samples = ensemble.samples()
    if samples is None:
        inherited = unpacked(element.inherited)[verdicts.AUTOCORRELATED]
        count = float(ASSUMED_SAMPLES)
        seen = 1 - constants.ASSUMED_MISSED_VARIANCE * inherited
    else:
        tau = np.array(samples.tau_int() if tau_int is None else tau_int)
        ensemble = samples.mapped(diagonal)
        seen = 1 - float(missed_variance(tau, samples.block))
        count = max(samples.count * seen, min(samples.count, constants.FEWEST_INDEPENDENT))
    deviations = ensemble.deviations() / np.sqrt(seen)
    return Profile.of(ensemble.mean(), deviations, times, count)


def _has_too_few_replicas(element: Element) -> bool:
    ensemble = element.ensemble
    if ensemble.kind == JACKKNIFE:  # whose own number is that of the blocks
        return bool(ensemble.plan.subreplicas) and ensemble.plan.replicas < FEWEST_REPLICAS
    return 0 < ensemble.replica_count < FEWEST_REPLICAS


def shape_doubts(element: Element, used: np.ndarray, profile: Profile) -> set[Doubt]:
    """What is wrong with the correlator at the times `used`, of which this is the `profile`."""
    shape, samples = examine(profile, element.period), element.ensemble.samples()
    columns = diagonal(samples.at(used).values).real.T if samples else ()
    raised = {
        verdicts.LATE_SOURCE: shape.source is not None,
        verdicts.WRONG_PERIOD: shape.wrong_period,
        verdicts.NO_PERIOD: shape.mirror is not None and not element.period,
        verdicts.THERMAL_TERM: shape.thermal,
        verdicts.NOT_A_COSH: shape.kink,
        verdicts.HALVES_DIFFER: shape.halves_differ,
        MODULI: any(look_like_moduli(column.T) for column in columns),
    }
    return {doubt for doubt, flag in raised.items() if flag}


def inspect(element: Element, used: np.ndarray) -> dict[str, Any]:
    """As `inspect_sampling`, with the doubts about the correlator's shape at the times `used`."""
    found = inspect_sampling(element)
    raised = {verdicts.TOO_FEW_REPLICAS} if _has_too_few_replicas(element) else set()
    if used.any():
        raised |= shape_doubts(element, used, profile_of(element, used, found.get("tau_int")))
    return found | {"doubts": found["doubts"] | packed(raised)}


def warning_of_doubts(result: xr.Dataset) -> xr.Dataset:
    """Warn of a result's doubts about its data: now, or when its lazy energies are computed."""
    verdict = verdicts.pass_verdict(verdicts.data_doubts(result))
    if verdict.chunks is None:
        return result
    return result.assign(energy=result.variables["energy"].where(verdict.variable != ""))


def warn_of_unnamed_samples(da: xr.DataArray) -> None:
    """Warn if data without errors has a dimension that is named or scatters like samples."""
    if statistical_dims(da):
        return
    for dim in da.dims:
        if dim in (TIME, SINK, SOURCE) or str(dim).startswith("_") or da.sizes[dim] < 2:
            continue
        if is_repeat(dim):  # it gets advice of its own
            continue
        rows = da.variable.isel({other: 0 for other in da.dims if other not in (dim, TIME)})
        if str(dim).lower() in SAMPLE_SPELLINGS.split() or (
            da.chunks is None and look_like_samples(rows.transpose(dim, TIME).values.real)
        ):
            warn(
                f"the dimension {dim!r} looks like samples, but each of its {da.sizes[dim]} "
                "entries is analysed by itself as exact data, without errors. If they are "
                f"measurements, use da.rename({{{dim!r}: 'sample'}})"
            )

"""What can be wrong with a result, in plain words."""

import copy
import functools
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from xcorr.kernels.autocorrelation import missed_variance
from xcorr.messages import option, warn
from xcorr.statistics.arrays import apply, places
from xcorr.statistics.constants import FEWEST_REPLICAS, FEWEST_TRUSTED_BLOCKS, MOST_MISSED_VARIANCE

VERDICT_DTYPE = "U200"

_MOST_NAMED = 3  # of the results that share a warning
_DECLARED: list["Doubt"] = []
_BY_BIT: dict[int, "Doubt"] = {}
BY_NAME: dict[str, "Doubt"] = {}

Text = str | Callable[[], str]


@dataclass(frozen=True)
class Doubt:
    """A reason to distrust a result, and the remedy.

    An `explanation` or `remedy` that spells an `option` is a function, since the spelling depends
    on the caller. A `sole` doubt hides all others. A doubt about the data itself has a `bit`, its
    place in a result's variable `doubts`: files store it, so it never changes.
    """

    name: str
    explanation: Text = field(compare=False)
    sole: bool = False
    bit: int | None = None
    remedy: Text = field(default="", compare=False)

    def __post_init__(self) -> None:
        BY_NAME.setdefault(self.name, self)
        _DECLARED.append(self)
        if self.bit is not None and _BY_BIT.setdefault(self.bit, self) != self:
            raise ValueError(f"bit {self.bit} belongs to {_BY_BIT[self.bit].name!r}")

    def reworded(self, **texts: Text) -> "Doubt":
        """The same doubt with another explanation or remedy, for one call: it is not `declared`."""
        own = copy.copy(self)
        vars(own).update(texts)
        return own

    def texts(self) -> tuple[str, str]:
        """The explanation and the remedy."""
        explanation, remedy = (t() if callable(t) else t for t in (self.explanation, self.remedy))
        return explanation, remedy

    def explained(self) -> str:
        return ". ".join(filter(None, self.texts()))


def declared() -> list[Doubt]:
    """Every verdict, by name, with those about the data first. Two methods may share a name."""
    return sorted(_DECLARED, key=lambda doubt: (doubt.bit is None, doubt.name))


NO_STATE = Doubt(
    "no state",
    "no eigenvalue passed the filter, or the data was invalid",
    remedy="Look at the correlator's plot() and at ritz()",
    sole=True,
)
NOT_CONVERGED = Doubt(
    "not converged",
    "the energy has not converged in n",
    remedy="More times, a larger n_max or better operators would help",
)
SHORT_SIGNAL = Doubt(
    "short signal",
    "fewer than six times stand out of the noise or are used, too few to tell the state from "
    "higher ones. The energy may be too high by more than its error",
    remedy="More samples or better operators would help",
)
FEW_REPLICAS = Doubt(
    "few replicas",
    "few replicas have this state, so the error is unreliable. It may be spurious",
    remedy="More samples would help",
)
TWO_MODES = Doubt(
    "two modes",
    "the replicas fall into two groups, so one error does not describe them",
    remedy="Look at plot('histogram') and ritz()",
)
UNRESOLVED_ABOVE = Doubt(
    "unresolved above",
    "fewer than two states above this excited one are resolved. It absorbs the rest, and may be "
    "too high by more than its error",
    remedy="More samples or a matrix of operators would help",
)
AUTOCORRELATED = Doubt(
    "autocorrelated",
    "the samples are autocorrelated, so the error is too small",
    remedy=lambda: (
        f"Use a longer block or {option('block', 'auto')}. If that is in force already, or the "
        "replicas were given, only a longer chain or larger bins help"
    ),
    bit=0,
)
FEW_BLOCKS = Doubt(
    "few blocks",
    "there are fewer than ten blocks or samples, so the error is unreliable",
    remedy="A longer chain would help",
    bit=1,
)
TOO_FEW_REPLICAS = Doubt(
    "too few replicas",
    f"there are fewer than {FEWEST_REPLICAS} bootstrap replicas, so the error is unreliable",
    remedy=lambda: f"Resample with {option('replicas', 200)}",
    bit=2,
)
LATE_SOURCE = Doubt(
    "late source",
    "the correlator peaks after its first time, so the source is not there",
    remedy="Move it to time 0, as in da.roll(time=-t_source)",
    bit=3,
)
WRONG_PERIOD = Doubt(
    "wrong period",
    "the correlator's halves are not mirror images about half the period",
    remedy=lambda: (
        f"Check that {option('period')} is the lattice's full time extent and that the source has "
        f"the time label 0 ({option('first_time')}); give no period if the lattice is not periodic"
    ),
    bit=4,
)
NO_PERIOD = Doubt(
    "no period",
    "the correlator is periodic but has no period. A fit guesses one, as 'mirror_period', and the "
    "other methods ignore the backward-moving part",
    remedy=lambda: f"Give the lattice's time extent as {option('period')} when reading",
    bit=5,
)
THERMAL_TERM = Doubt(
    "thermal term",
    "a constant or a thermal state takes over at late times. This analysis has no term for it, so "
    "it pulls the energy down",
    remedy=lambda: (
        f"A fit gets such a term with {option('terms', {'constant': 1})} or, given the "
        f"{option('period')}, with {option('terms', {'thermal': 1})}. For the other methods, "
        "remove a constant with difference() or effective_mass('shifted')"
    ),
    bit=6,
)
NOT_A_COSH = Doubt(
    "not a cosh",
    "the correlator is sharper at the middle of the lattice than any sum of periodic states, so "
    "times near the middle mislead",
    remedy="For a ratio of correlators, analyse each and subtract the energies with "
    "xcorr.derive(); for a negative constant, use difference()",
    bit=7,
)
HALVES_DIFFER = Doubt(
    "halves differ",
    "the correlator lacks the symmetry that is assumed: C(t) and C(period - t) disagree beyond "
    "their errors",
    remedy=lambda: (
        f"Check the sign (cosh or sinh), {option('period')} and the time labels, and whether the "
        "samples need blocking; fit() leaves out single flawed times"
    ),
    bit=8,
)


def packed(doubts: Iterable[Doubt]) -> int:
    """Doubts about the data as one number, which unlike text survives a result's arithmetic."""
    return sum({1 << doubt.bit for doubt in doubts if doubt.bit is not None})


def unpacked(code: Any) -> dict[Doubt, Any]:
    """For each doubt about the data, where a packed number or array has it."""
    if isinstance(code, xr.Variable | xr.DataArray):  # whose own arithmetic is slow
        return {doubt: code.copy(False, flag) for doubt, flag in unpacked(code.data).items()}
    return {doubt: code // 2**bit % 2 == 1 for bit, doubt in sorted(_BY_BIT.items())}


def sampling_doubts(tau_int: Any, block: Any, blocks: Any) -> dict[Doubt, Any]:
    """Where samples are too correlated for their blocks, and where the blocks are too few."""
    return {
        AUTOCORRELATED: missed_variance(tau_int, block) > MOST_MISSED_VARIANCE,
        FEW_BLOCKS: blocks < FEWEST_TRUSTED_BLOCKS,
    }


def data_doubts(result: xr.Dataset) -> dict[Doubt, Any]:
    """Where a result has each doubt about its data."""
    if "doubts" in result:
        return unpacked(result["doubts"])
    if "tau_int" in result:  # format 1
        return sampling_doubts(result["tau_int"], result["block"], result["blocks"])
    return {}


def named_doubts(result: xr.Dataset) -> dict[str, xr.Variable]:
    """Where a result has each doubt: by its verdict, or by its data where it has no verdict."""
    verdict = result.variables.get("verdict", xr.Variable((), np.nan))
    flags = {d.name: flag.variable & verdict.isnull() for d, flag in data_doubts(result).items()}
    words = [str(text).split(", ") for text in verdict.values.flat]
    for name in dict.fromkeys(name for own in words for name in own):
        named = xr.Variable(verdict.dims, np.reshape([name in own for own in words], verdict.shape))
        flags[name] = named | flags.get(name, False)
    return {name: f for name, f in flags.items() if f.any() and name not in ("ok", "", "nan")}


def _verdict_texts(doubts: Sequence[Doubt], *flags: np.ndarray) -> np.ndarray:
    """For each element, the names of the `doubts` whose `flags` are set, or "ok"."""
    table = np.stack(np.broadcast_arrays(*flags), axis=-1)
    texts = []
    for row in table.reshape(-1, len(doubts)):
        raised = [doubt for doubt, flag in zip(doubts, row, strict=True) if flag]
        sole = [doubt for doubt in raised if doubt.sole]
        texts.append(", ".join(doubt.name for doubt in sole[:1] or raised) or "ok")
    return np.array(texts, VERDICT_DTYPE).reshape(table.shape[:-1])


def _warn_of(doubts: Sequence[Doubt], verdicts: np.ndarray, names: np.ndarray) -> np.ndarray:
    """Warn once of each doubt in the `verdicts`, with the `names` of the elements that have it."""
    raised = [verdict.split(", ") for verdict in np.ravel(verdicts).tolist()]
    for doubt in doubts:
        hits = np.ravel(names)[[doubt.name in own for own in raised]].tolist()
        if len(hits) > _MOST_NAMED:
            hits[_MOST_NAMED:] = [f"{len(hits) - _MOST_NAMED} more"]
        if hits:
            warn(f"{'; '.join(hits)}: {doubt.explained()}" if hits[0] else doubt.explained())
    return verdicts


def pass_verdict(flags: Mapping[Doubt, xr.DataArray | bool]) -> xr.DataArray:
    """Name the raised doubts in their order, or "ok", and warn of each when it is computed."""
    texts, announce = (functools.partial(step, list(flags)) for step in (_verdict_texts, _warn_of))
    verdict = apply(texts, [(flag, ()) for flag in flags.values()], [(VERDICT_DTYPE, ())])
    if verdict.chunks is None:  # called directly, so that the warning points at the user's line
        announce(verdict.values, places(verdict).values)
        return verdict
    return apply(announce, [(verdict, ()), (places(verdict), ())], [(VERDICT_DTYPE, ())])

"""The Lanczos method or the Prony GEVM, set up for one correlator."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from xcorr.kernels.lanczos.problem import Problem, States
from xcorr.kernels.lanczos.residuals import residuals
from xcorr.kernels.lanczos.solve import lowest_states
from xcorr.kernels.summaries import mean, median
from xcorr.methods.lanczos import constants
from xcorr.methods.lanczos.basis import Basis, basis_of
from xcorr.methods.lanczos.filters import Filter, choose_filter
from xcorr.methods.lanczos.options import Settings, too_few_times
from xcorr.methods.lanczos.repulsion import candidates, repulsion
from xcorr.resampling.element import Element, InvalidDataError
from xcorr.resampling.pilot import Pilot
from xcorr.resampling.solving import Answers, Solver


def pilot_in_basis(
    element: Element, first: int, stop: int, warns: bool = True
) -> tuple[np.ndarray, Basis, Pilot]:
    """The times used, their basis, and the pilot in it."""
    positions = np.arange(len(element.times))
    used = (positions >= first) & (positions < stop)
    ensemble = element.at(used)
    pilot = ensemble.pilot()
    basis = basis_of(
        pilot, ensemble.mean()[0], element.times[used], element.name if warns else None
    )
    return used, basis, pilot.of(basis.transform(pilot.replicas))


def _signal_length(pilot: Pilot) -> int:
    """How many times come before three in a row that are zero within two errors."""
    centre, noise = (np.einsum("tii->ti", part) for part in (pilot.centre, pilot.noise))
    lost = (np.abs(centre) < constants.SIGNAL_ERRORS * noise).all(axis=1)
    return int(np.argmax(np.append(lost[:-2] & lost[1:-1] & lost[2:], [False, False, True])))


@dataclass(frozen=True, kw_only=True)
class SpectrumSolver(Solver):
    """Energies, amplitudes and, for a matrix, overlaps, over (..., state, n, correlator).

    `step` is the distance of the times. `anchors` are the operators whose overlaps with the
    states are made positive. `overflows` marks the amplitudes that no float can hold.
    """

    settings: Settings
    problem: Problem
    used: np.ndarray
    step: int
    t_start: int
    signal_length: int
    basis: Basis
    filter: Filter
    anchors: np.ndarray | None = None
    levels: np.ndarray | None = None
    repulsion: np.ndarray | None = None
    pivots: np.ndarray | None = None
    overflows: np.ndarray | bool = False

    @classmethod
    def prepare(cls, settings: Settings, element: Element) -> "SpectrumSolver":
        first, stop = element.time_range(settings.t0)
        t_start, available = int(element.times[first]), max(stop - first, 0)
        problem, reach = settings.problem, settings.problem.reach(available)
        if reach < (problem.n_max if settings.strict else 1):
            raise InvalidDataError(too_few_times(problem, t_start, available))
        problem = problem._replace(n_max=min(problem.n_max, reach))
        stop = min(stop, first + problem.times() + problem.dt)  # the residual bound's last time
        used, basis, pilot = pilot_in_basis(element, first, stop, settings.warns)
        highest = max(settings.states)
        count = max(highest + 1, problem.n_max * len(basis.forth) * settings.every_state)
        counted = max(count, highest + 1 + constants.STATES_ABOVE * (highest > 0))
        blocks = len(basis.forth) > 1 and not pilot.exact
        counted = max(counted, candidates(highest) * blocks)
        wide = choose_filter(settings.filter, settings.threshold, pilot, problem, counted)
        narrow = wide._replace(rule=wide.rule._replace(signs=wide.rule.signs[:, :count].copy()))
        solver = cls(
            settings=settings,
            problem=problem,
            used=used,
            step=element.step,
            t_start=t_start,
            signal_length=_signal_length(pilot) * element.step,
            basis=basis,
            filter=narrow,
        )
        if highest == 0 and not settings.matrix and not t_start:
            return solver
        states = lowest_states(pilot.replicas, problem, wide.rule)
        levels = median((~np.isnan(states.value)).sum(axis=0).astype(float))
        anchors = solver._anchors(states, pilot.replicas) if settings.matrix else None
        # Else the median over subreplicas would be that of the few spurious ones that stay finite.
        decay = -np.log(median(solver._select(states).value)) / solver.shift
        overflows = np.abs(decay * t_start)[..., None] > constants.LARGEST_EXPONENT
        solver = replace(solver, levels=levels, anchors=anchors, overflows=overflows)
        if not blocks:
            return solver
        distance = repulsion(pilot, problem, states, settings.states)
        return replace(solver, repulsion=distance / solver.shift)

    @property
    def shift(self) -> int:
        """The time over which a state decays by its eigenvalue."""
        return self.problem.dt * self.step

    def with_pivots(self, energies: np.ndarray) -> "SpectrumSolver":
        """Take the eigenvalue nearest to these energies, over (state, n), where they are known."""
        return replace(self, pivots=np.exp(-self.shift * energies[:, : self.problem.n_max]))

    def transform(self, values: np.ndarray) -> np.ndarray:
        return self.basis.transform(values)

    def _anchors(self, states: States, correlators: np.ndarray) -> np.ndarray:
        """For each state, the operator that is best aligned with it."""
        norms = np.linalg.norm(self.basis.back, axis=1)
        sizes = np.abs(self._vectors(self._select(states), correlators)) / norms
        return np.nan_to_num(mean(median(np.moveaxis(sizes, 3, 1)))).argmax(axis=1)

    def _select(self, states: States) -> States:
        """The wanted states: counted from below, or nearest to the pivots if there are any."""
        wanted = np.array(self.settings.states)
        if self.pivots is None:
            whole = self.settings.states == tuple(range(len(states.value)))
            return states if whole else States(*(field[wanted] for field in states))
        distance = np.abs(states.value - self.pivots[:, None, :, None])
        nearest = np.nan_to_num(distance, nan=np.inf).argmin(axis=1)
        ranks = np.where(np.isnan(self.pivots)[..., None], wanted[:, None, None], nearest)
        steps, columns = np.ogrid[: ranks.shape[1], : ranks.shape[2]]
        return States(*(field[ranks, steps, columns] for field in states))

    def _vectors(self, states: States, correlators: np.ndarray) -> np.ndarray:
        """The states' overlaps at the first time, with the original operators, up to a phase."""
        vector = states.vector
        if not vector.size:
            vector = np.sqrt(np.abs(states.weight * correlators[:, 0, 0, 0]))[..., None]
        return vector @ self.basis.back.T

    def _observables(self, states: States, correlators: np.ndarray) -> Answers:
        """The states' energies, amplitudes at time 0 and, for a matrix, overlaps."""
        energy = np.log(states.value)
        energy *= -1 / self.shift
        with np.errstate(over="ignore", invalid="ignore"):
            growth: np.ndarray | float = 1.0
            if self.t_start:
                growth = np.exp(energy * self.t_start)
                growth = np.where(np.isinf(growth) | self.overflows, np.nan, growth)
            if not self.settings.matrix:
                first = correlators[:, 0, 0, 0] * (self.basis.sign * self.basis.back[0, 0] ** 2)
                return {"energy": energy, "amplitude": states.weight * (first * growth)}
            z = np.moveaxis(self._vectors(states, correlators), 3, 0) * np.sqrt(growth)
            anchor = z[self.anchors, np.arange(len(states.value))]
            z = z * (anchor.conj() / np.abs(anchor))
            amplitude = self.basis.sign * np.sign(states.weight) * np.abs(z) ** 2
        overlap = np.stack([z.real, z.imag]) if self.settings.complex_overlaps else z.real
        return {"energy": energy, "amplitude": amplitude, "overlap": overlap}

    def solve(self, correlators: np.ndarray) -> Answers:
        states = lowest_states(correlators, self.problem, self.filter.rule)
        observables = self._observables(self._select(states), correlators)
        return {name: self._padded(values, axis=-2) for name, values in observables.items()}

    def _padded(self, values: np.ndarray | None, axis: int = -1) -> Any:
        """Padded with NaN to the call's n_max, which a short correlator does not reach."""
        if values is None:
            return np.nan
        widths = np.zeros((values.ndim, 2), int)
        widths[axis, 1] = self.settings.problem.n_max - self.problem.n_max
        return np.pad(values, widths, constant_values=np.nan) if widths.any() else values

    def describe(self, mean: np.ndarray, raw: Answers) -> dict[str, Any]:
        x = np.exp(-self.shift * raw["energy"][:, : self.problem.n_max])
        with np.errstate(divide="ignore"):
            bound = -np.log1p(-np.minimum(residuals(mean, self.problem, x) / x, 1)) / self.shift
        pivots = None if self.pivots is None else -np.log(self.pivots) / self.shift
        return {
            "residual_bound": self._padded(bound),
            "threshold": self._padded(self.filter.threshold),
            "levels": self._padded(self.levels),
            "repulsion": 0.0 if self.repulsion is None else self._padded(self.repulsion),
            "pivot": self._padded(pivots),
            "t_start": self.t_start,
            "signal_length": self.signal_length,
            "basis_size": len(self.basis.forth),
            "asymmetry": self.basis.asymmetry,
        }

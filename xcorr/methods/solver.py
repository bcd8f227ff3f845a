"""The Lanczos method or the Prony GEVM, set up for one correlator."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from xcorr.kernels.problem import Problem, States
from xcorr.kernels.residuals import residuals
from xcorr.kernels.solve import lowest_states
from xcorr.kernels.summaries import mean, median
from xcorr.methods.basis import Basis, basis_of
from xcorr.methods.filters import Filter, choose_filter
from xcorr.methods.options import Settings, too_few_times
from xcorr.resampling.source import Element, InvalidDataError, Pilot

STATES_ABOVE = 2  # how many states beyond the highest wanted one are counted


def time_range(element: Element, t0: int | None) -> tuple[int, int]:
    """The positions from t0, or the first time with data, to just past the last one."""
    present = np.flatnonzero(~element.source.missing_times(element.values))
    if not len(present):
        raise InvalidDataError("the correlator is NaN everywhere: drop it, or use on_invalid='nan'")
    if element.period and (last := element.source.times[present[-1]]) > element.period:
        raise InvalidDataError(
            f"the data reaches time {last}, beyond period={element.period}: give the lattice's "
            "full time extent, or pad with NaN"
        )
    return present[0] if t0 is None else t0 - element.source.times[0], present[-1] + 1


def pilot_in_basis(element: Element, first: int, stop: int) -> tuple[np.ndarray, Basis, Pilot]:
    """The times used, their basis, and the pilot in it."""
    source, positions = element.source, np.arange(len(element.source.times))
    used = (positions >= first) & (positions < stop)
    pilot = element.pilot(used)
    first_mean = np.take(element.values, first, len(source.axes)).mean(axis=source.axes)
    basis = basis_of(pilot, first_mean, source.times[used], element.name)
    return used, basis, pilot.of(basis.transform(pilot.replicas))


def _signal_length(pilot: Pilot) -> int:
    """How many times come before three in a row that are zero within two errors."""
    centre, noise = (np.einsum("tii->ti", part) for part in (pilot.centre, pilot.noise))
    lost = (np.abs(centre) < 2 * noise).all(axis=1)
    return int(np.argmax(np.append(lost[:-2] & lost[1:-1] & lost[2:], [False, False, True])))


@dataclass(frozen=True)
class SpectrumSolver:
    """Answers over (observable, state, n, correlator).

    The observables are the energy, each operator's amplitude and, for a matrix, each operator's
    overlap in as many `parts` as the data has. `anchors` are the operators whose overlaps with
    the states are made positive.
    """

    settings: Settings
    problem: Problem
    used: np.ndarray
    t_start: int
    signal_length: int
    basis: Basis
    filter: Filter
    parts: int
    anchors: np.ndarray | None = None
    levels: np.ndarray | None = None
    pivots: np.ndarray | None = None

    @classmethod
    def prepare(cls, settings: Settings, parts: int, element: Element) -> "SpectrumSolver":
        first, stop = time_range(element, settings.t0)
        t_start, available = int(element.source.times[first]), max(stop - first, 0)
        problem, reach = settings.problem, settings.problem.reach(available)
        if reach < (problem.n_max if settings.strict else 1):
            raise InvalidDataError(too_few_times(problem, t_start, available))
        problem = problem._replace(n_max=min(problem.n_max, reach))
        stop = min(stop, first + problem.times() + problem.dt)  # the residual bound's last time
        used, basis, pilot = pilot_in_basis(element, first, stop)
        highest = max(settings.states)
        count = max(highest + 1, problem.n_max * len(basis.forth) * settings.every_state)
        counted = max(count, highest + 1 + STATES_ABOVE * (highest > 0))
        wide = choose_filter(settings.filter, settings.threshold, pilot, problem, counted)
        narrow = wide._replace(rule=wide.rule._replace(signs=wide.rule.signs[:, :count].copy()))
        solver = cls(settings, problem, used, t_start, _signal_length(pilot), basis, narrow, parts)
        if highest == 0 and not parts:
            return solver
        states = lowest_states(pilot.replicas, problem, wide.rule)
        levels = median((~np.isnan(states.value)).sum(axis=0).astype(float))
        anchors = solver._anchors(states, pilot.replicas) if parts else None
        return replace(solver, levels=levels, anchors=anchors)

    def with_pivots(self, energies: np.ndarray) -> "SpectrumSolver":
        """Take the eigenvalue nearest to these energies, over (state, n), where they are known."""
        return replace(self, pivots=np.exp(-self.problem.dt * energies[:, : self.problem.n_max]))

    def transform(self, values: np.ndarray) -> np.ndarray:
        return self.basis.transform(values)

    def _anchors(self, states: States, correlators: np.ndarray) -> np.ndarray:
        """For each state, the operator that is best aligned with it."""
        norms = np.linalg.norm(self.basis.back, axis=1)
        sizes = np.abs(self._vectors(self._select(states), correlators)) / norms
        return np.nan_to_num(mean(median(np.moveaxis(sizes, 3, 1)))).argmax(axis=1)

    def _select(self, states: States) -> States:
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

    def _observables(self, states: States, correlators: np.ndarray) -> np.ndarray:
        operators, n_max = len(self.basis.back), self.problem.n_max
        shape = (len(states.value), self.settings.problem.n_max, len(correlators))
        whole = np.empty((1 + operators * (1 + self.parts), *shape))
        whole[:, :, n_max:] = np.nan
        out = whole[:, :, :n_max]
        energy = np.log(states.value, out=out[0])
        energy *= -1 / self.problem.dt
        with np.errstate(over="ignore", invalid="ignore"):
            growth: np.ndarray | float = 1.0
            if self.t_start:
                growth = np.exp(energy * self.t_start)
                growth = np.where(np.isinf(growth), np.nan, growth)
            if not self.parts:
                first = correlators[:, 0, 0, 0] * (self.basis.sign * self.basis.back[0, 0] ** 2)
                np.multiply(states.weight, first * growth, out=out[1])
                return whole
            z = np.moveaxis(self._vectors(states, correlators), 3, 0) * np.sqrt(growth)
            anchor = z[self.anchors, np.arange(len(states.value))]
            z = z * (anchor.conj() / np.abs(anchor))
            out[1 : 1 + operators] = self.basis.sign * np.sign(states.weight) * np.abs(z) ** 2
            out[1 + operators :] = np.concatenate([z.real, z.imag][: self.parts])
        return whole

    def solve(self, correlators: np.ndarray) -> np.ndarray:
        states = lowest_states(correlators, self.problem, self.filter.rule)
        return self._observables(self._select(states), correlators)

    def _padded(self, values: np.ndarray | None) -> np.ndarray | float:
        """Over every n of the call, of which this correlator may reach fewer."""
        if values is None:
            return np.nan
        out = np.full((*values.shape[:-1], self.settings.problem.n_max), np.nan)
        out[..., : self.problem.n_max] = values
        return out

    def describe(self, mean: np.ndarray) -> dict[str, Any]:
        raw, dt = self.solve(mean[None])[..., 0], self.problem.dt
        x = np.exp(-dt * raw[0, :, : self.problem.n_max])
        with np.errstate(divide="ignore"):
            bound = -np.log1p(-np.minimum(residuals(mean, self.problem, x) / x, 1)) / dt
        return {
            "raw": raw,
            "residual_bound": self._padded(bound),
            "threshold": self._padded(self.filter.threshold),
            "levels": self._padded(self.levels),
            "pivot": self._padded(None if self.pivots is None else -np.log(self.pivots) / dt),
            "t_start": self.t_start,
            "signal_length": self.signal_length,
            "basis_size": len(self.basis.forth),
            "asymmetry": self.basis.asymmetry,
        }

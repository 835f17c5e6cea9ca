"""A system's rates and their Jacobian, within the ranges to be searched.

A point is a column of the states followed by the parameters, so either can be varied.
"""

from collections.abc import Mapping
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from ecolab._arguments import Array, identifier, real
from ecolab.models._compiled import compiled
from ecolab.models._pulses import clocks
from ecolab.models._schedule import Schedule
from ecolab.models.stability._rounding import hidden_noise, rounding_of_terms

if TYPE_CHECKING:
    from ecolab.models._system import System

Range = tuple[float, float]
# Below this share of its range, a state cannot be told from zero.
NOTHING = 1e-15


class Field:
    """The change that a system makes at each point: an equation's rates, or a map's jump."""

    def __init__(self, system: "System", ranges: Mapping[str, Range]) -> None:
        self.model, self.compiled = system.model, compiled(system.model)
        self.n = len(self.model.states)
        _require_steady(system)
        self.row = self.compiled.row(system.params)
        ranges = {identifier(state): ends for state, ends in ranges.items()}
        if set(ranges) != set(self.model.states):
            example = ", ".join(f"{state}=(0, 100)" for state in self.model.states)
            raise ValueError(
                f"Give a range for each state of {self.model.name} and nothing else, as in "
                f"{example}; not {', '.join(ranges) or 'none'}. Change parameters with .at()."
            )
        self.ranges = {state: checked_range(state, ranges[state]) for state in self.model.states}
        self.low, self.high = np.array([*self.ranges.values()]).T[:, :, None]
        self.width = self.high - self.low
        probes = self.points(self.low + self.width * np.linspace(0, 1, 17))
        self._require_defined(probes)
        # The states at whose small sizes a rate has hidden noise.
        self.noisy = [each for each in range(self.n) if self._noise(probes, [each]).any()]

    def _require_defined(self, probes: Array) -> None:
        # With no points to try, only the model's own faults are raised.
        self.compiled.rates_at(probes[:, :0])
        undefined = np.isnan(self.values(probes)).any(axis=0)
        if undefined.any():
            self.compiled.explain()
            with suppress(ValueError, ArithmeticError):
                self.compiled.rates_at(probes)
        if undefined.all():
            self.compiled.rates_at(probes)

    def require_no_clock(self) -> None:
        """Refuse a model that keeps time in a state."""
        if found := clocks(self.compiled, np.arange(2.0)):
            raise ValueError(
                f"{self.model.name} has no equilibria, since {' and '.join(found)} changes at a "
                "constant rate, like a clock. Make it a parameter, and hold that at one value."
            )

    def points(self, states: Array, row: Array | None = None) -> Array:
        """Put the parameters under each column of states."""
        row = self.row if row is None else row
        return np.vstack([states, np.repeat(row[:, None], states.shape[1], axis=1)])

    def values(self, points: Array) -> Array:
        """Evaluate the model, at points of any shape. Where zero gives 0/0, take the limit."""
        flat = points.reshape(len(points), -1)
        values = self._evaluate(flat)
        if np.isnan(values).any():
            again = np.isnan(values).any(axis=0) & (flat[: self.n] == 0).any(axis=0)
            near = flat[:, again]
            near[: self.n][near[: self.n] == 0] = 1e-100
            limits = self._evaluate(near)
            values[:, again] = np.where(abs(limits) < 1e-30, 0, limits)
        return values.reshape(self.n, *points.shape[1:])

    def _evaluate(self, points: Array) -> Array:
        try:
            return self.compiled.rates_at(points)
        except (ValueError, ArithmeticError, IndexError):
            # Uncompiled, math.log(0) raises where NumPy would give a value that is not finite.
            if points.shape[1] <= 1:
                return np.full((self.n, points.shape[1]), np.nan)
            return np.hstack([self._evaluate(half) for half in np.array_split(points, 2, axis=1)])

    def change(self, points: Array) -> Array:
        """Give what is zero at an equilibrium."""
        values = self.values(points)
        return values - points[: self.n] if self.model.discrete else values

    def rounding(self, points: Array) -> Array:
        """Say how far from zero rounding could leave `change`."""
        return rounding_of_terms(self.values, points) + self._noise(points, self.noisy)

    def _noise(self, points: Array, states: list[int]) -> Array:
        largest = np.maximum(self.high, self.width)
        each = (hidden_noise(self.values, points, state, largest[state]) for state in states)
        return sum(each, np.zeros_like(points[: self.n]))

    def differences(self, points: Array, steps: Array) -> Array:
        """Give second-order finite differences along each state. Axes: rate, state, point."""
        # A state that cannot be negative is not asked to be.
        back = np.where((points[: self.n] < steps) & (self.low >= 0), 2 * steps, -steps)
        along, here = np.eye(len(points), self.n)[..., None], self.values(points)[:, None]
        ahead, behind = (
            (self.values(points[:, None] + along * step) - here) / step for step in (steps, back)
        )
        both = (ahead * back - behind * steps) / (back - steps)
        return np.where(np.isnan(ahead), behind, np.where(np.isnan(behind), ahead, both))

    def jacobians(self, points: Array) -> tuple[Array, Array]:
        """Give the Jacobian at each point, and its errors, with the best step for each entry."""
        sizes, rungs = abs(points[: self.n]), 7
        shortest = np.maximum(1e-7 * sizes, 1e-14 * self.width * (sizes < NOTHING * self.width))
        longest = (1 if self.noisy else 1e-4) * np.maximum(sizes, self.width)
        ladder = np.geomspace(shortest, longest, rungs, axis=1)
        tries = self.differences(np.tile(points, rungs), ladder.reshape(self.n, -1))
        tries = tries.reshape(self.n, self.n, rungs, -1)
        gaps = np.diff(tries, axis=2)
        # Truncation shows in the gap to the next longer step, and rounding spoils a short one.
        rounding = self.rounding(points)[:, None, None] / ladder
        # Long steps may agree with each other beyond a bend, so a real gap counts against them too.
        real_gaps = np.where(abs(gaps) > 4 * rounding[:, :, :-1], abs(gaps), 0)
        truncation = np.maximum(abs(gaps), np.maximum.accumulate(real_gaps, axis=2))
        errors = np.nan_to_num(truncation / 10 + rounding[:, :, :-1], nan=np.inf)
        chosen = errors.argmin(axis=2)[:, :, None]
        best, error = (np.take_along_axis(each, chosen, 2)[:, :, 0] for each in (tries, errors))
        # At zero, a fractional power's slope settles too slowly for any step, and those of N ln N
        # and √N never do. Their gaps are a geometric series, which can be summed.
        first, ratios = gaps[:, :, 0], gaps[:, :, :3] / gaps[:, :, 1:4]
        ratio = ratios[:, :, 0]
        geometric = (abs(ratios - ratio[:, :, None]) < 0.05 * ratio[:, :, None]).all(axis=2)
        slow = geometric & (sizes == 0) & (ratio > 0.1)
        slow &= abs(first) > 1e-9 * abs(tries[:, :, 0]) + 4 * rounding[:, :, 0]
        rest = first * np.where(ratio < 0.99, ratio / (1 - ratio), np.inf)
        best = np.where(slow, tries[:, :, 0] - rest, best)
        # An entry that is exactly zero stays so, since that keeps blocks of the matrix apart.
        error[slow | (best == 0) | ~np.isfinite(error)] = 0
        # Noise leaves a rate per head in doubt, and with it whether a rare species is growing.
        per_head = np.where(sizes > 0, self._noise(points, self.noisy) / sizes, 0)
        error += np.eye(self.n)[..., None] * per_head
        return best.transpose(2, 0, 1), error.transpose(2, 0, 1)


def checked_range(name: str, ends: object) -> Range:
    """Return a pair of finite numbers in ascending order."""
    if not isinstance(ends, tuple | list | np.ndarray) or np.shape(ends) != (2,):
        raise TypeError(f"The range of {name} must be a pair (low, high), not {ends!r}.")
    low = real(f"The low end of {name}", ends[0])
    return low, real(f"The high end of {name}", ends[1], above=low)


def _require_steady(system: "System") -> None:
    if system.varies:
        scheduled = [name for name, value in system.params.items() if isinstance(value, Schedule)]
        cause = (
            f"{scheduled[0]} follows a Schedule. Hold it at one value, with .at({scheduled[0]}=...)"
            if scheduled
            else f"it reads the time, {system.model.time}. Without time= that is a parameter"
        )
        raise ValueError(
            f"Equilibria need a system that does not vary in time, and in {system.model.name} "
            f"{cause}."
        )


def column_name(name: str) -> str:
    """Give a state's or parameter's heading, which gains a `_` if a table has one like it."""
    return name + "_" * (name in ("kind", "stable", "branch", "eigenvalue"))

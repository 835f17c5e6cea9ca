"""What a profile needs of a likelihood; and the likelihood behind a least-squares fit."""

from dataclasses import fields, replace
from typing import Protocol

import numpy as np
import pandas as pd

from ecolab._arguments import Array
from ecolab._messages import Note
from ecolab.inference.fitting._least_squares import descend
from ecolab.inference.fitting._problem import Problem
from ecolab.models.internal import Bounds

_TOLERANCE = 1e-9


class ProfileObjective(Protocol):
    """A likelihood. A point has a value for each of ``names``, and ``best`` is the likeliest."""

    names: tuple[str, ...]
    bounds: Bounds
    best: Array
    solved: bool
    count: int
    residual_freedom: int
    """The counts, and the degrees of freedom that they leave."""

    def deviances(self, points: Array) -> Array:
        """Give twice the log-likelihood that is lost at each point."""

    def descend(self, name: str, points: Array) -> tuple[Array, Array]:
        """Refit all but one parameter from these points; give the results and their deviances."""

    def tabulate(self, curve: pd.DataFrame) -> pd.DataFrame:
        """Give a table of points the columns that a user expects."""

    def notes(self, intervals: pd.DataFrame) -> list[Note]:
        """Give any reasons of its own to distrust these intervals."""


class LeastSquaresProfile:
    """A `ProfileObjective` for independent normal errors, with their variances profiled out."""

    def __init__(self, fitted: Problem, estimates: Array) -> None:
        problem = _Likelihood(*(getattr(fitted, field.name) for field in fields(Problem)))
        best = descend(problem, estimates[None])
        self.problem, self.names, self.bounds = problem, problem.model.parameters, problem.bounds
        self.best, self.least_cost = best.points[0], max(float(best.costs[0]), 1e-300)
        self.solved, self.count = bool(np.isfinite(self.least_cost)), problem.targets.size
        self.residual_freedom = self.count - len(problem.free)
        self.holding = {
            name: replace(problem, bounds={n: ends for n, ends in self.bounds.items() if n != name})
            for name in self.bounds
        }

    def deviances(self, points: Array) -> Array:
        residuals = self.problem.predictions(points, _TOLERANCE) - self.problem.targets
        return self._deviances(self.problem.cost(residuals))

    def descend(self, name: str, points: Array) -> tuple[Array, Array]:
        held = self.holding[name]
        if not held.free:
            return points, self.deviances(points)
        descent = descend(held, points, iterations=100, tolerance=_TOLERANCE, negligible=1e-6)
        return descent.points, self._deviances(descent.costs)

    def tabulate(self, curve: pd.DataFrame) -> pd.DataFrame:
        return curve.drop(columns=list(self.problem.schedules))

    def notes(self, intervals: pd.DataFrame) -> list[Note]:
        if self.solved:
            return []
        return [
            Note(
                "Near these estimates the model changes too fast to follow, so no interval could "
                "be found. Each is given as the whole range that was searched.",
                "no_interval",
            )
        ]

    def _deviances(self, costs: Array) -> Array:
        return self.count * (np.log(np.maximum(costs, 1e-300)) - np.log(self.least_cost))


class _Likelihood(Problem):
    """A problem whose cost, raised to the power -n/2 for n counts, is the Gaussian likelihood."""

    def factors(self, squares: Array) -> Array:
        if self.objective == "norm":
            return super().factors(squares)
        # The cost is then the geometric mean, over the counts, of their series' variance.
        variances = np.maximum(squares, 1e-300) / np.maximum(self.sizes, 1)
        with np.errstate(all="ignore"):
            logs = (self.sizes * np.log(variances)).sum(axis=-1, keepdims=True)
            return np.exp(logs / self.series.size) / (variances * self.series.size)

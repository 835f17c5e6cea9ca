"""The likelihood of a state-space model, by a filter that checks its own resolution.

The filters themselves are described in ecolab/_kernels/filter/filters.pyx.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from ecolab import _kernels
from ecolab._arguments import Array, Indices
from ecolab.inference.filtering._counting import saturated_log_likelihood
from ecolab.inference.filtering._space import StateSpace
from ecolab.inference.filtering._step_table import StepTable

# Refining every setting at once must move the log-likelihood by less than this.
ACCURACY = 0.004


@dataclass(frozen=True)
class Run:
    """A filter's pass through the counts, for each of some positions."""

    log_likelihoods: Array
    means: Array
    variances: Array
    """Of each ln N given the counts before it, with shape (positions, times, states)."""
    record: Any = None
    """If it was asked for, the distributions before and after each count, for smoothing."""

    def __getitem__(self, rows: Any) -> "Run":
        return Run(self.log_likelihoods[rows], self.means[rows], self.variances[rows])


@dataclass(frozen=True)
class Filter:
    """``method`` is "grid" or "Gaussian"; or "Kalman", which is the Gaussian filter when exact."""

    space: StateSpace
    method: str = "Gaussian"
    substep: float = 0.6
    """The length of a Runge-Kutta substep, times the model's fastest rate."""
    steps_per_gap: int = 1
    spacing: float = 0.5
    half_width: float = 6
    """The grid's, in standard deviations of ln N. Without process noise, far tails may matter."""
    stiffest: float = 60
    """The most that the fastest rate times the length of a step may be."""
    pulse: float = np.inf
    """The length of the briefest pulse that a model of time makes."""
    censuses: Array | None = None
    """Censuses to filter in place of the real one, on its scale and with its gaps."""

    @cached_property
    def steps(self) -> StepTable:
        return self.steps_through(
            self.space.counts.times, self.space.typical_gap / self.steps_per_gap
        )

    def steps_through(self, times: Array, longest: float) -> StepTable:
        problem = self.space.problem
        longest = min(longest, self.pulse / (2 * self.steps_per_gap))
        return StepTable.of(problem.compiled, problem.fixed, times, longest)

    def flow(self, steps: StepTable) -> Any:
        """Make the kernel's object that moves Gaussians through steps, for one thread's use."""
        model, code = self.space.model, self.space.problem.compiled
        sizes = len(model.states), len(code.arguments)
        return _kernels.load("filters").Flow(
            code.address, *sizes, model.discrete, steps, self.substep, self.stiffest
        )

    def run(
        self, positions: Array, census_of: Indices | int = 0, *, recording: bool = False
    ) -> Run:
        """Filter the counts at each position. ``census_of`` says which of ``censuses`` each has."""
        space, kernel, flow = self.space, _kernels.load("filters"), self.flow(self.steps)
        censuses = space.counts.scaled[None] if self.censuses is None else self.censuses
        points, rows = space.points(positions), np.full(len(positions), census_of, np.intp)
        task = points, censuses, rows, space.whole, self._usual, recording
        if self.method == "grid":
            totals, predicted, record = kernel.Grid(flow, self.spacing, self.half_width).filter(
                *task
            )
        else:
            totals, predicted, record = kernel.gaussian_filter(flow, *task)
        if space.whole:
            counts = censuses[:, space.entered][census_of]
            totals += saturated_log_likelihood(counts, points[:, -1:])
        totals[~np.isfinite(totals)] = -np.inf
        return Run(totals, predicted[..., 0], predicted[..., 1], record)

    def log_likelihood(self, position: Array) -> float:
        return float(self.run(position[None]).log_likelihoods[0])

    @cached_property
    def _usual(self) -> Array | None:
        """Give the logarithms from which to seek a stationary start, if one is wanted."""
        if self.space.initial != "stationary":
            return None
        logs = np.ma.masked_invalid(self.space.rough_logs)
        return logs.mean(axis=0).filled(logs.mean())

    def accurate(self, position: Array) -> Self:
        """Give the best filter there is for this model, at its usual settings."""
        space = self.space
        if not space.whole and self._is_linear(position):
            return replace(self, method="Kalman", substep=0.05, stiffest=500)
        method = "grid" if len(space.model.states) == 1 else "Gaussian"
        return replace(self, method=method, substep=0.5, stiffest=100)

    def economical(self, maxima: Array) -> Self:
        """Give a grid at its usual settings, if that is close enough for many calls near these."""
        if self.method != "grid" or self.work <= 1:
            return self
        usual = type(self)(self.space, pulse=self.pulse).accurate(maxima[0])
        errors = usual.run(maxima).log_likelihoods - self.run(maxima).log_likelihoods
        return usual if (np.abs(errors) < 0.05).all() else self

    def _is_linear(self, position: Array) -> bool:
        """Say whether growth per head is a straight line in ln N, here and elsewhere in the box."""
        space, rng = self.space, np.random.default_rng(0)
        code, n = space.problem.compiled, len(space.model.states)
        ends = np.nanmin(space.rough_logs) - 5, np.nanmax(space.rough_logs) + 5
        logs = rng.uniform(*ends, (n, 64))
        design = np.column_stack([np.ones(64), logs.T])
        low, high = space.box
        others = position + 0.1 * (rng.uniform(low, high, (7, position.size)) - position)
        points = space.points(np.vstack([position, others]))
        # Every level of a schedule is tried, since a harvest in one year is enough to bend it.
        levels = np.unique(self.steps.levels, axis=0)
        rows = np.repeat(points[:, n:-2], len(levels), axis=0)
        rows[:, self.steps.forced] = np.tile(levels, (len(points), 1))
        sizes = np.tile(np.exp(logs), len(rows))
        with np.errstate(all="ignore"):
            rates = code.rates(sizes, np.repeat(rows, 64, axis=0).T)
            growth = (np.log(rates) if space.model.discrete else rates / sizes).reshape(-1, 64).T
        if not np.isfinite(growth).all():
            return False
        residuals = growth - design @ (np.linalg.pinv(design) @ growth)
        return bool((np.abs(residuals) <= 1e-9 * np.abs(growth).max(axis=0) + 1e-14).all())

    def resolved(self, position: Array, most_work: float) -> tuple[Self, float, float]:
        """Refine the settings until that stops mattering here, or would exceed ``most_work``.

        Give the filter, the log-likelihood at settings finer still, and how far the two differ.
        """
        current = self
        while True:
            changes = current._refinements()
            coarse = current.log_likelihood(position)
            fine = replace(current, **changes).log_likelihood(position)
            result = current, fine if np.isfinite(fine) else coarse, abs(fine - coarse)
            if abs(fine - coarse) < ACCURACY or coarse == fine:
                return result
            needed = {
                name: value
                for name, value in changes.items()
                if not abs(replace(current, **{name: value}).log_likelihood(position) - coarse)
                < ACCURACY / 3
            }
            finer = replace(current, **(needed or changes))
            if finer.work > most_work:
                return result
            current = finer

    @property
    def work(self) -> float:
        """Roughly how many times as long a pass takes as one at the usual settings."""
        if self.method != "grid":
            return (self.steps_per_gap + 0.05 / self.substep) / 2
        fineness = 0.5 / self.spacing
        return (
            self.half_width
            / 6
            * fineness
            * (self.steps_per_gap * fineness + 0.5 / self.substep)
            / 2
        )

    def _refinements(self) -> dict[str, Any]:
        changes: dict[str, Any] = {}
        if self.method == "grid":
            changes.update(spacing=self.spacing / 2, half_width=1.3 * self.half_width)
        if not self.space.model.discrete:
            changes["substep"] = self.substep / 2
            if self.method == "grid" or self.steps.forced.size:
                changes["steps_per_gap"] = 2 * self.steps_per_gap
        return changes

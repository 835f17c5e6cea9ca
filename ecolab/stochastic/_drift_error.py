"""Estimate the global error of Euler's method by step halving, in runs without noise."""

import numpy as np

from ecolab._arguments import Array
from ecolab._steps import Subintervals
from ecolab.stochastic._equation import Equation
from ecolab.stochastic._replicates import run_replicates
from ecolab.stochastic._step_schedule import lay_out, stopping_sizes

_SAMPLES, _TURNS = 2048, 6
_NO_SEED = np.zeros((1, 4), np.uint64)


def drift_error(
    equation: Equation,
    subintervals: Subintervals,
    start: Array,
    lower: Array,
    upper: Array,
    seen: Array,
) -> tuple[float, Array, Array]:
    """Give the greatest error in ln N at the end or at the times ``seen``; and times and a path.

    Noise soon forgets the phase of a cycle, and no step can follow chaos. So after a few swings
    only the path's range is compared.
    """
    shown = np.append(subintervals.nearest_steps(seen), subintervals.n_steps)
    samples = np.arange(0, subintervals.n_steps, 1 + subintervals.n_steps // _SAMPLES)
    steps = np.sort(np.concatenate([samples, shown]))
    low, high = stopping_sizes(equation, lower, upper, 0)

    def follow(subintervals: Subintervals, steps: np.ndarray) -> Array:
        schedule = lay_out(equation, subintervals, low, high, noisy=False)
        path = run_replicates(schedule, start[None], steps, _NO_SEED).paths[0]
        return path.clip(low, high)

    coarse, fine = follow(subintervals, steps), follow(subintervals.halved(), 2 * steps)
    # An error means nothing as a share of a state that is passing through zero, or as good as gone.
    crosses_zero = equation.signed | (equation.removal > 0) | (start == 0)
    floor = np.where(crosses_zero, np.abs(fine).max(axis=0), 1e-6 * np.abs(start))

    def gap(one: Array, other: Array) -> float:
        # Halving the step halves the error, so the error is twice the change.
        with np.errstate(invalid="ignore"):
            gaps = 2 * np.abs(one - other) / np.maximum((np.abs(one) + np.abs(other)) / 2, floor)
        return float(gaps[gaps > 0].max(initial=0))

    rows = steps.searchsorted(shown)
    error = 0.0
    if (last := _end_of_first_swings(fine)) < len(fine):
        rows, later = rows[rows < last], slice(len(fine) // 2, None)
        error = max(gap(edge(coarse[later], 0), edge(fine[later], 0)) for edge in (np.min, np.max))
    return max(error, gap(coarse[rows], fine[rows])), subintervals.times(steps), fine


def _end_of_first_swings(path: Array) -> int:
    ends = [len(path)]
    for sizes in path.T:
        changes = np.diff(sizes)
        moving = np.flatnonzero(np.abs(changes) > 1e-9 * np.abs(sizes[1:]))
        turns = moving[1:][np.diff(np.sign(changes[moving])) != 0]
        ends += list(turns[_TURNS : _TURNS + 1])
    return min(ends)

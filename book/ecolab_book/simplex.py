"""Nelder and Mead's simplex search, on many problems at once.

It takes the steps of MATLAB's ``fminsearch`` and SciPy's ``minimize(method="Nelder-Mead")``, but
asks for all the problems' trial points in one call, so that a compiled kernel can solve them.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecolab._arguments import Array
from ecolab._parallel import progress_bar

Objective = Callable[[NDArray[np.intp], Array], Array]


@dataclass(frozen=True)
class Searches:
    """Each search's best point, the evaluations it used, and whether it met the tolerance."""

    points: Array
    evaluations: NDArray[np.int_]
    converged: NDArray[np.bool_]


def nelder_mead(objective: Objective, starts: Array, budget: int, tolerance: float) -> Searches:
    """Search from each row of ``starts``; ``objective(problems, points)`` scores a point for each.

    A search has converged once its vertices and their values are all within ``tolerance`` of the
    best, if that takes fewer than ``budget`` evaluations.
    """
    count, size = starts.shape
    problems = np.arange(count)
    simplex = np.repeat(starts[:, None], size + 1, axis=1)
    simplex[:, np.arange(1, size + 1), np.arange(size)] = np.where(starts, 1.05 * starts, 0.00025)
    values = _scores(objective, problems, simplex)
    result = Searches(starts.copy(), np.full(count, size + 1), np.zeros(count, dtype=bool))

    with progress_bar(count, "searches", progress=True) as bar:
        while problems.size:
            # A stable sort breaks ties alike on every processor.
            order = np.arange(problems.size)[:, None], values.argsort(axis=1, kind="stable")
            simplex, values = simplex[order], values[order]
            spent = result.evaluations[problems] >= budget
            small = ~spent & (values[:, -1] <= values[:, 0] + tolerance)
            small[small] = np.abs(simplex[small] - simplex[small, :1]).max(axis=(1, 2)) <= tolerance
            if (done := small | spent).any():
                result.points[problems[done]] = simplex[done, 0]
                result.converged[problems[small]] = True
                problems, simplex, values = problems[~done], simplex[~done], values[~done]
            bar.update(int(done.sum()))
            result.evaluations[problems] += _step(objective, problems, simplex, values)
    return result


def _step(
    objective: Objective, problems: NDArray[np.intp], simplex: Array, values: Array
) -> NDArray[np.int_]:
    """Improve each sorted simplex in place, and count the evaluations that took."""
    size = simplex.shape[2]
    centre, worst = simplex[:, :-1].sum(axis=1) / size, simplex[:, -1]
    new = 2 * centre - worst
    new_value = objective(problems, new)

    expand = new_value < values[:, 0]
    contract = ~expand & (new_value >= values[:, -2])
    outside = new_value < values[:, -1]
    again = expand | contract
    reach = np.where(expand, 2, np.where(outside, 0.5, -0.5))[:, None]
    second = (1 + reach) * centre - reach * worst
    second_value = np.full(problems.size, np.inf)
    second_value[again] = objective(problems[again], second[again])

    contracted = np.where(outside, second_value <= new_value, second_value < values[:, -1])
    better = again & np.where(expand, second_value < new_value, contracted)
    new[better], new_value[better] = second[better], second_value[better]
    shrink = contract & ~better
    simplex[~shrink, -1], values[~shrink, -1] = new[~shrink], new_value[~shrink]
    if shrink.any():
        best = simplex[shrink, :1]
        simplex[shrink, 1:] = best + 0.5 * (simplex[shrink, 1:] - best)
        values[shrink, 1:] = _scores(objective, problems[shrink], simplex[shrink, 1:])
    return 1 + again + size * shrink


def _scores(objective: Objective, problems: NDArray[np.intp], vertices: Array) -> Array:
    count, each, size = vertices.shape
    return objective(problems.repeat(each), vertices.reshape(-1, size)).reshape(count, each)

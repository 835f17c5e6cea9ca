"""Bounded Levenberg-Marquardt least squares, from many starts at once.

With weighted residuals r and their Jacobian J, a step d solves (J'J + damping D²) d = -J'r, where
the diagonal D scales each parameter by the norm of its column of J. See Marquardt (1963), An
algorithm for least-squares estimation of nonlinear parameters, Journal of the Society for
Industrial and Applied Mathematics 11, 431-441; and for the scaling, Moré (1978), The
Levenberg-Marquardt algorithm: implementation and theory, Lecture Notes in Mathematics 630.

SciPy's solvers take one start at a time, and spend far longer in Python than the kernel spends on
the model. Here the starts iterate together, which is what makes a global fit or thousands of refits
quick. No start's result depends on the others.
"""

from typing import Any, NamedTuple

import numpy as np

from ecolab import _kernels
from ecolab._arguments import Array, Mask
from ecolab._parallel import check_cancelled
from ecolab.inference.fitting._problem import Problem

# A rougher solution than this is not worth the second side of a difference.
_CENTRAL_BELOW = 1e-9
# Every iteration tries these multiples of its damping, and keeps the best. With a 1 among them, a
# descent can stay at one damping for hundreds of short steps. The last is never taken: it only
# shows how much is left to gain.
_DAMPINGS = np.array([0.03, 0.3, 3, 0])
_IDLE_ITERATIONS = 3


class Descent(NamedTuple):
    """Where each start ended, its cost there, and whether that is a minimum."""

    points: Array
    costs: Array
    converged: Mask


@np.errstate(all="ignore")
def descend(
    problem: Problem,
    starts: Array,
    *,
    targets: Array | None = None,
    iterations: int = 500,
    tolerance: float = 1e-9,
    negligible: float = 1e-11,
) -> Descent:
    """Move the free parameters of each starting point downhill.

    ``targets`` may give each start its own row of counts, in place of ``problem.targets``. A start
    stops once its cost keeps falling by less than the share ``negligible``. ``tolerance`` is the
    ODE solver's.
    """
    points, count = np.array(starts), len(starts)
    predicted = problem.predictions(points, tolerance)
    targets = np.broadcast_to(problem.targets if targets is None else targets, predicted.shape)
    costs = problem.cost(predicted - targets)
    column_norms, damping = np.zeros((count, len(problem.free))), np.full(count, 1e-2)
    idle, stationary = np.zeros(count, int), np.zeros(count, bool)
    moving, (low, high) = np.flatnonzero(np.isfinite(costs)), problem.box

    for _ in range(iterations):
        if moving.size == 0:
            break
        check_cancelled()
        here, cost, wanted = points[moving], costs[moving], targets[moving]
        jacobians = sensitivities(problem, here, predicted[moving], tolerance)
        residuals = predicted[moving] - wanted
        weighted = jacobians * problem.factors(problem.squares(residuals))[:, None, problem.series]
        hessians, gradients = weighted @ jacobians.mT, np.vecdot(weighted, residuals[:, None])
        values, lengths = here[:, problem.free], np.sqrt(hessians.diagonal(0, 1, 2))
        pinned = np.where(gradients > 0, values <= low, values >= high) | (lengths < 1e-150)
        # At a minimum the residuals are at right angles to every parameter's effect.
        root = np.sqrt(cost)[:, None]
        flat = (abs(gradients) <= 1e-3 * lengths * root) | (lengths < 1e-5 * root)
        stationary[moving] = (flat | pinned).all(axis=1)

        # Remembering a parameter's past column norm stops it running off once that fades.
        column_norms[moving] = norms = np.maximum(column_norms[moving] / 2, lengths)
        scales = np.where(pinned, 0, 1 / norms)
        trials, predicted_gains = _trials(
            problem, here, hessians, gradients, scales, damping[moving]
        )
        tried = problem.predictions(trials, tolerance)
        trial_costs = problem.cost(tried - wanted[:, None])

        best, gains = trial_costs.argmin(axis=1), cost - trial_costs.min(axis=1)
        better = gains > 0
        moved, kept = moving[better], (better, best[better])
        points[moved], predicted[moved], costs[moved] = trials[kept], tried[kept], trial_costs[kept]
        change = np.where(better, _DAMPINGS[best], 3e3)
        damping[moving] = (change * damping[moving]).clip(1e-12, 1e12)
        # One idle iteration is enough if even an undamped step promises nothing.
        idle[moving] += np.where(predicted_gains < negligible * cost, _IDLE_ITERATIONS, 1)
        idle[moving[gains > negligible * cost]] = 0
        moving = moving[idle[moving] < _IDLE_ITERATIONS]

    # Below this cost the residuals are the solver's own error, and point nowhere.
    exact = costs <= problem.cost(100 * tolerance * problem.magnitudes)
    return Descent(points, costs, (idle >= _IDLE_ITERATIONS) & (stationary | exact))


def _trials(
    problem: Problem,
    points: Array,
    hessians: Array,
    gradients: Array,
    scales: Array,
    damping: Array,
) -> tuple[Array, Array]:
    """Give the points that each start reaches with some multiples of its damping.

    Also give the gain that the Gauss-Newton model predicts for a step with next to no damping.
    """
    values, (low, high) = points[:, None, problem.free], problem.box
    by_ratios, widths = low > 0, high - low
    limits = np.where(by_ratios, np.log(problem.box / values), (problem.box - values) / widths)
    dampings = np.maximum(damping[:, None] * _DAMPINGS, 1e-14)
    steps = _kernels.load("descent").damped_steps(hessians, gradients, scales, limits, dampings)
    reached = np.where(by_ratios, values * np.exp(steps), values + steps * widths)
    trials = points[:, None].repeat(_DAMPINGS.size - 1, axis=1)
    trials[..., problem.free] = reached[:, :-1].clip(low, high)
    return trials, abs(np.vecdot(steps[:, -1], gradients))


def units(problem: Problem, values: Array) -> Array:
    """Give the change in each free value that counts as a step of 1.

    A parameter that must be positive steps by ratios; any other, by shares of its range.
    """
    low, high = problem.box
    return np.where(low > 0, values, high - low)


def sensitivities(problem: Problem, points: Array, predicted: Array, tolerance: float) -> Array:
    """Differentiate the predictions at some points by each free parameter, in its `units`.

    The shape is (points, free parameters, counts). Differences are one-sided, or at a fine
    tolerance central wherever both sides can be solved. They are 0 where neither can.
    """
    values, (low, high), central = points[:, problem.free], problem.box, tolerance < _CENTRAL_BELOW
    unit = units(problem, values)
    steps = (1e-5 if central else 1e-7) * np.maximum(abs(values), 1e-4 * unit)
    steps[values + steps > high] *= -1

    def differences(steps: Array) -> tuple[Array, Any]:
        shifted = points[:, None] + steps[..., None] * problem.directions
        slopes = problem.predictions(shifted, tolerance)
        slopes -= predicted[:, None]
        slopes *= (unit / steps)[..., None]
        return slopes, np.isfinite(slopes).all(axis=2, keepdims=True)

    ahead, solved = differences(steps)
    if not central and solved.all():
        return ahead
    behind, usable = differences(-steps)
    usable &= ((low <= values - steps) & (values - steps <= high))[..., None]
    both = np.where(usable & central, (ahead + behind) / 2, ahead)
    return np.where(solved, both, np.where(usable, behind, 0))

"""Fit a model by least squares."""

from collections.abc import Mapping

import numpy as np

from ecolab._arguments import Array
from ecolab._messages import Note
from ecolab.inference.fitting import _diagnostics
from ecolab.inference.fitting._least_squares import descend
from ecolab.inference.fitting._multistart import promising_points
from ecolab.inference.fitting._notes import troubles
from ecolab.inference.fitting._problem import Problem, in_order
from ecolab.inference.fitting._result import Fit
from ecolab.models.internal import warn_of_pulse


def fit_least_squares(
    problem: Problem,
    start: Mapping[str, float] | None,
    rng: np.random.Generator,
    workers: int,
    progress: bool,
) -> Fit:
    """Search the box, or descend from ``start``, and describe the best minimum."""
    model = problem.model
    _diagnostics.require_information(problem.counts, problem.targets.size, list(problem.bounds))
    if start is not None:
        starts = problem.points(problem.free_values("start", start, inside=True)[None])
    elif problem.free:
        starts = promising_points(problem, rng, workers, progress)
    else:
        starts = problem.points(np.empty((1, 0)))

    starts = starts.reshape(-1, len(model.parameters))
    _require_solvable(problem, starts, from_user=start is not None)
    result = _polished(problem, starts)
    point, times = problem.point(result.params), problem.counts.times
    pulse = problem.compiled.longest_step([point], problem.fixed, times[0], times[-1])
    if pulse < min(problem.longest_step, np.diff(times).max()) / 2:
        warn_of_pulse(model.name)
    return result


def _require_solvable(problem: Problem, starts: Array, from_user: bool) -> None:
    residuals = problem.predictions(starts, _diagnostics.FINE_TOLERANCE) - problem.targets
    if np.isfinite(problem.cost(residuals)).any():
        return
    problem.compiled.explain()
    if from_user:
        raise ValueError(
            f"From start, the path of {problem.model.name} goes negative or blows up before the "
            "last count. Choose another start, or give none and let the fit search."
        )
    raise ValueError(
        f"{problem.model.name} could not be solved at any values tried: every path went "
        "negative, blew up or changed too fast to follow. Check the model's signs, and that "
        "bounds, fixed and start are in the units of the data."
    )


def _polished(problem: Problem, starts: Array) -> Fit:
    """Descend from each starting point at full accuracy, and describe the best minimum."""
    tolerance = _diagnostics.FINE_TOLERANCE
    point, converged = starts[0], True
    if problem.free:
        descent = descend(problem, starts, tolerance=tolerance, negligible=1e-13)
        ties = descent.costs <= descent.costs.min() * (1 + 1e-7)
        best = np.lexsort([descent.costs, ~(ties & descent.converged)])[0]
        point, converged = descent.points[best], bool(descent.converged[best])
        point[problem.free] = in_order(problem.model, problem.bounds, point[problem.free])

    residuals = problem.predictions(point[None], tolerance)[0] - problem.targets
    params = problem.params(point[problem.free])
    stderr = dict.fromkeys(params, 0.0)
    if problem.free:
        errors = _diagnostics.standard_errors(problem, point, residuals)
        stderr.update(zip(problem.bounds, errors.tolist(), strict=True))
    at_bounds = tuple(n for n, ends in problem.bounds.items() if params[n] in ends)
    unidentified = _diagnostics.unidentified(problem.bounds, params, stderr)
    aicc = _diagnostics.aicc(problem, residuals)
    notes = troubles(converged, at_bounds, unidentified, aicc)
    peaks = np.fmax.reduce(np.abs(problem.counts.values))
    unweighted = (problem.counts.scale, problem.objective) == ("linear", "norm")
    if unidentified and unweighted and np.nanmax(peaks) > 100 * np.nanmin(peaks):
        notes.append(
            Note(
                "One series is over 100 times the size of another, so its errors drown the smaller "
                'one. To give each its say, fit with scale="log", or use units that make them '
                "alike.",
                "unequal_series",
            )
        )
    starts_free = any(place < len(problem.model.states) for place in problem.free)
    if notes and starts_free and not problem.counts.seen[0].any():
        notes.append(
            Note(
                f"The initial values hold at time {problem.counts.times[0]:g}, before the first "
                'count. To start at that count, fit data.dropna(how="all").',
                "early_start",
            )
        )
    return Fit(
        params,
        stderr,
        float(problem.error(problem.cost(residuals))),
        *_diagnostics.r_squared(problem, residuals),
        aicc,
        converged,
        at_bounds,
        unidentified,
        tuple(notes),
        problem,
    )

"""How well a minimum determines the parameters, and how well it describes the counts.

Standard errors come from the Gauss-Newton covariance s² (JᵀJ)⁻¹, where J is the Jacobian of the
predictions. A parameter is not identified if it moves along a null direction of J, which a singular
value decomposition finds.

References
----------
Seber, G. A. F. and Wild, C. J. (1989). Nonlinear Regression. Wiley.
"""

from collections.abc import Mapping

import numpy as np

from ecolab._arguments import Array
from ecolab.inference.fitting._counts import Counts
from ecolab.inference.fitting._least_squares import sensitivities, units
from ecolab.inference.fitting._problem import Problem

FINE_TOLERANCE = 1e-12


def standard_errors(problem: Problem, point: Array, residuals: Array) -> Array:
    """Give the free parameters' Gauss-Newton standard errors; inf where the counts say nothing."""
    predicted = problem.predictions(point[None], FINE_TOLERANCE)
    (jacobian,) = sensitivities(problem, point[None], predicted, FINE_TOLERANCE)
    weights = np.sqrt(problem.factors(problem.squares(residuals)))[problem.series]
    design = (jacobian * weights).T
    # One variance serves all the counts, except that a sum of RMS values has one for each series.
    groups = _variance_groups(problem)
    # The search stops once residuals are this small, so no estimate is surer than that allows.
    squares = residuals**2 + (100 * FINE_TOLERANCE * problem.magnitudes) ** 2
    variances = np.bincount(groups, squares) / np.maximum(np.bincount(groups), 1)
    inflation = residuals.size / (residuals.size - len(problem.free))
    spread = weights * np.sqrt(variances[groups] * inflation)

    # What the counts can determine is judged with each series in units of its own size.
    sizes = np.sqrt(np.bincount(problem.series, problem.magnitudes**2))[problem.series]
    balanced = (jacobian / np.where(sizes > 0, sizes, np.inf)).T
    lengths = np.linalg.norm(balanced, axis=0)
    felt, errors = lengths > 1e-7, np.full(lengths.size, np.inf)
    if felt.any():
        _, singular, right = np.linalg.svd(balanced[:, felt] / lengths[felt], full_matrices=False)
        flat = singular < 1e-6
        basis = right[~flat].T / lengths[felt, None]
        response = basis @ np.linalg.pinv(design[:, felt] @ basis, 0)
        tied = np.abs(right[flat]).max(axis=0, initial=0) > 1e-3
        errors[felt] = np.where(tied, np.inf, np.linalg.norm(response * spread, axis=1))
    return errors * units(problem, point[problem.free])


def estimated_count(problem: Problem) -> int:
    """Count what the likelihood estimates: the free parameters and the variances."""
    return len(problem.free) + np.unique(_variance_groups(problem)).size


def aicc(problem: Problem, residuals: Array) -> float:
    """Give the corrected Akaike criterion for Gaussian errors, without its constant."""
    groups = _variance_groups(problem)
    n, k = residuals.size, estimated_count(problem)
    if n <= k + 1:
        return np.inf
    deviance = 0.0
    for group in np.unique(groups):
        own = residuals[groups == group]
        deviance += own.size * np.log(max(np.mean(own**2), np.finfo(float).tiny))
    return float(deviance + 2 * k + 2 * k * (k + 1) / (n - k - 1))


def r_squared(problem: Problem, residuals: Array) -> tuple[float, float, float]:
    """Give R² about each series' own mean, its adjusted form, and its analogue in RMS errors."""
    sizes = problem.sizes
    means = np.bincount(problem.series, problem.targets) / np.maximum(sizes, 1)
    left, total = problem.squares(np.array([residuals, problem.targets - means[problem.series]]))
    unexplained = float(left.sum() / total.sum())
    freedom = residuals.size - np.count_nonzero(sizes)
    residual_freedom = freedom - len(problem.free)
    rms_left, rms_total = np.sqrt([left, total] / np.maximum(sizes, 1)).sum(axis=1)
    adjusted = 1 - unexplained * freedom / residual_freedom if residual_freedom > 0 else -np.inf
    return 1 - unexplained, adjusted, float(1 - rms_left / rms_total)


def carry_over(problem: Problem, residuals: Array) -> float | None:
    """Give the correlation of each residual with the next, if it is too high for chance at 5%.

    ``residuals`` has a column for each state, with NaN in the gaps.
    """
    columns = [column[np.isfinite(column)] for column in residuals.T]
    # An exact fit leaves only the solver's error, which is smooth.
    noise = 1e-6 * np.abs(problem.magnitudes).max()
    scaled = [c / c.std() for c in columns if c.size >= 8 and c.std() > noise]
    if not scaled:
        return None
    count = sum(column.size for column in scaled)
    correlation = sum(c[1:] @ c[:-1] for c in scaled) / sum(c @ c for c in scaled)
    # Fitting a smooth curve takes about 1/n from the correlation for each parameter.
    chance = 1.645 / np.sqrt(count) - min(len(problem.free), np.sqrt(count)) / count
    return float(correlation) if correlation > chance else None


def unidentified(
    bounds: Mapping[str, tuple[float, float]],
    params: Mapping[str, float],
    stderr: Mapping[str, float],
) -> tuple[str, ...]:
    """Name the parameters whose standard errors leave even their magnitudes open."""
    return tuple(
        name
        for name, (low, high) in bounds.items()
        if stderr[name] > (params[name] if low >= 0 < params[name] else high - low)
    )


def require_information(counts: Counts, usable: int, free: list[str]) -> None:
    """Refuse counts that cannot determine the free parameters."""
    if usable <= len(free):
        raise ValueError(
            f"Too few counts: {usable} cannot determine {len(free)} parameters "
            f"({', '.join(free)}). Use at least {len(free) + 1}, give some parameters in fixed, or "
            "choose a simpler model."
        )
    if np.ptp(counts.times) == 0:
        raise ValueError(f"Every count is at time {counts.times[0]:g}; index data by time.")
    if not (np.fmax.reduce(counts.values) > np.fmin.reduce(counts.values)).any():
        raise ValueError(
            "The counts are constant, so they say nothing of any rate. Use a stretch of time in "
            "which the population changes."
        )
    if not 1e-100 < (peak := np.nanmax(np.abs(counts.values))) < 1e100:
        raise ValueError(
            f"The largest count is {peak:g}, too extreme to square. Give the counts in other units."
        )


def _variance_groups(problem: Problem) -> np.ndarray:
    return problem.series if problem.objective == "rms_sum" else np.zeros_like(problem.series)

"""Maximise a filter's log-likelihood from many starts at once, within bounds.

The method is Fisher scoring with Levenberg-Marquardt damping. With g for the gradient and B for an
approximation to minus the Hessian, each step s solves (B + λ diag B) s = g, and the quadratic model
predicts a gain of g·s - s·B s / 2. The ratio of the real gain to that one steers the damping λ, as
in a trust-region method. Far from a maximum, B is the Fisher information, which needs only the
differences that g needs. Near one, BFGS updates correct it. Bounds are met by an active set.

Nocedal and Wright (2006), *Numerical Optimization*, Springer, describe the damping, the updates and
active sets. SciPy's optimisers take one start at a time, and would leave the kernels' lanes idle.

A *position* is a vector of the free parameters, as `StateSpace` transforms them, and the *box* is
their bounds. Arrays have a row for each start. The thresholds are tuning, not theory.
"""

from dataclasses import dataclass

import numpy as np

from ecolab import _kernels
from ecolab._arguments import Array, Indices, Mask
from ecolab.inference.filtering._filter import Filter, Run

# Gains in log-likelihood: near a maximum, and too small to matter to any conclusion.
_NEAR = 0.3
_IMMATERIAL = 2e-3
# These limits cut the gain ratio into four ranges, each with its factor for the damping.
_GAIN_RATIO_LIMITS = [0, 0.2, 0.7]
_DAMPING_FACTORS = np.array([10, 2, 0.5, 0.1])


@dataclass(frozen=True)
class Ascent:
    """Where each start ended, its log-likelihood, and whether that is a local maximum."""

    positions: Array
    log_likelihoods: Array
    converged: Mask


def ascend(
    filter_: Filter,
    starts: Array,
    *,
    held: Mask | bool = False,
    census_of: Indices | int = 0,
    iterations: int = 100,
    negligible: float = 1e-7,
    behind: float = np.inf,
) -> Ascent:
    """Move the coordinates that are not ``held`` uphill, while steps gain more than ``negligible``.

    A start is abandoned once it looks like ending more than ``behind`` below the best.
    ``census_of`` is as for `Filter.run`.
    """
    space = filter_.space
    here = np.clip(starts, *space.box)
    count, width = here.shape
    held, census_of = np.broadcast_to(held, here.shape), np.broadcast_to(census_of, count)

    run = filter_.run(here, census_of)
    log_likelihoods, converged = run.log_likelihoods, np.full(count, held.all())
    active = np.flatnonzero(np.isfinite(log_likelihoods) & ~converged)
    gradients, hessians = np.zeros((count, width)), np.zeros((count, width, width))  # g and B
    gradients[active], hessians[active] = score(
        filter_, here[active], run[active], held[active], census_of[active]
    )
    damping, stalls = np.full(count, 1e-3), np.zeros(count, int)

    for iteration in range(iterations + 1):
        # Solve for two steps: the damped one to take, and a full one to see what is left to gain.
        twice = np.tile(active, 2)
        dampings = np.append(damping[active], np.full(active.size, 1e-6))
        quadratic_model = here[twice], gradients[twice], hessians[twice]
        steps, gains = _damped_steps(filter_, *quadratic_model, held[twice], dampings)
        predicted, remaining = gains[: active.size], np.abs(gains[active.size :])

        converged[active] = remaining < _IMMATERIAL
        # Stop at a maximum, after four idle steps running, or when damping leaves no step to take.
        going = (remaining > negligible) & (stalls[active] < 4) & (damping[active] < 1e7)
        if iteration > 3:
            # The quadratic model may understate what is left, so allow five times as much.
            going &= log_likelihoods[active] + 5 * remaining > log_likelihoods.max() - behind
        if iteration == iterations or not going.any():
            break
        active, steps, predicted = active[going], steps[: going.size][going], predicted[going]

        # Try the steps, and adjust the damping.
        trials, run = _try_steps(filter_, here[active], steps, census_of[active])
        gains = run.log_likelihoods - log_likelihoods[active]
        gain_ratios = gains / np.maximum(predicted, 1e-300)
        damping[active] *= _DAMPING_FACTORS[np.searchsorted(_GAIN_RATIO_LIMITS, gain_ratios)]
        # After a failed step, go straight to a damping that is large enough to shorten the next.
        damping[active] = np.maximum(damping[active], np.where(gains > 0, 1e-9, 0.03))
        stalls[active] = np.where(np.abs(gains) < negligible, stalls[active] + 1, 0)

        # Keep those that gained, and renew their quadratic models.
        better = gains > 0
        moved, trials, run = active[better], trials[better], run[better]
        new_gradients, information = score(filter_, trials, run, held[moved], census_of[moved])
        updated, sound = _bfgs(
            hessians[moved], trials - here[moved], gradients[moved] - new_gradients
        )
        near = sound & (gains[better] < _NEAR)
        hessians[moved] = np.where(near[:, None, None], updated, information)
        here[moved], gradients[moved] = trials, new_gradients
        log_likelihoods[moved] = run.log_likelihoods
    return Ascent(here, log_likelihoods, converged & np.isfinite(log_likelihoods))


def score(
    filter_: Filter, positions: Array, run: Run, held: Mask, census_of: Indices
) -> tuple[Array, Array]:
    """Give the gradient (the *score*) and the information, by forward differences from a ``run``.

    If each count, given the earlier ones, is normal with mean μ and variance S, the Fisher
    information is the sum over the counts of ∇μ ∇μᵀ / S + ∇S ∇Sᵀ / (2 S²). Here μ and S are those
    of a count's logarithm. ``space.entered`` marks the counts that the likelihood includes.
    """
    space = filter_.space
    # There is one neighbour for each free coordinate of each position. The grid's likelihood is
    # the less smooth, so its offsets are longer. At an upper bound they point backwards.
    rows, columns = np.nonzero(~held)
    offsets = (4e-6 if filter_.method == "grid" else 2e-7) * space.units(positions)[rows, columns]
    offsets[positions[rows, columns] + offsets > space.box[1, columns]] *= -1
    neighbours = positions[rows]
    neighbours[np.arange(rows.size), columns] += offsets
    run, beside = run[rows], filter_.run(neighbours, census_of[rows])

    def log_count_moments(at: Array, made: Run) -> tuple[Array, Array]:
        means, variances = made.means[:, space.entered], made.variances[:, space.entered]
        # Sampling adds about 1 / N to the variance of a whole count's logarithm.
        sampling = np.exp(-np.clip(means + variances / 2, -30, 300)) if space.whole else 1e-16
        return means, variances + space.counting_variances(at) + sampling

    gradients = np.zeros(positions.shape)
    with np.errstate(all="ignore"):
        means, variances = log_count_moments(positions[rows], run)
        new_means, new_variances = log_count_moments(neighbours, beside)
        gradients[rows, columns] = (beside.log_likelihoods - run.log_likelihoods) / offsets
        changes = [
            (new_means - means) / np.sqrt(variances),
            (new_variances / variances - 1) / np.sqrt(2),
        ]
    jacobians = np.zeros((*positions.shape, 2 * means.shape[1]))
    jacobians[rows, columns] = np.hstack(changes) / offsets[:, None]
    # A neighbour that cannot be followed marks the edge of the possible, which is not crossed.
    edge = ~np.isfinite(gradients)
    gradients[edge], jacobians[edge] = 0, 0
    # Drop NaN, and what would overflow when squared.
    jacobians[~(np.abs(jacobians) < 1e140)] = 0
    return gradients, jacobians @ jacobians.mT


def _try_steps(filter_: Filter, here: Array, steps: Array, census_of: Indices) -> tuple[Array, Run]:
    """Take each step as it stands and, if that differs, in logarithms too; keep the better.

    A ridge along which a product or a ratio is constant is straight only in logarithms, but a bound
    at zero can be reached only without them.
    """
    space, rows = filter_.space, np.arange(len(here))
    # Parameters bounded below by zero are not held as logarithms. `squared` marks the noises.
    positive = (space.limits[0] == 0) & ~space.squared & (here > 0)
    relative = np.divide(steps, here, out=np.zeros_like(here), where=positive)
    curved = np.where(positive, here * np.exp(np.clip(relative, -3, 3)), here + steps)
    twice = np.flatnonzero((np.abs(relative) > 0.05).any(axis=1))
    trials = np.clip(np.vstack([here + steps, curved[twice]]), *space.box)
    run = filter_.run(trials, census_of[np.append(rows, twice)])
    wins = np.flatnonzero(run.log_likelihoods[rows.size :] > run.log_likelihoods[twice])
    rows[twice[wins]] = rows.size + wins
    return trials[rows], run[rows]


def _damped_steps(
    filter_: Filter, here: Array, gradients: Array, hessians: Array, held: Mask, damping: Array
) -> tuple[Array, Array]:
    """Give each damped Newton step that stays in the box, and its predicted gain."""
    space = filter_.space
    limits = space.box - here[:, None]
    least, most = limits.swapaxes(0, 1)
    pinned = held | ((least >= 0) & (gradients <= 0)) | ((most <= 0) & (gradients >= 0))
    # Marquardt's scaling gives B a diagonal of about 1.
    scales = ~pinned / np.sqrt(np.abs(np.einsum("nii->ni", hessians)) + space.units(here) ** -2)
    kernel = _kernels.load("descent")
    wanted = kernel.damped_steps(hessians, -gradients, scales, limits, damping[:, None])[:, 0]
    steps = wanted.clip(least, most)
    gains = np.vecdot(steps, gradients - np.vecdot(hessians, steps[:, None]) / 2)
    # Overshooting a little lets a later clip land exactly on the bound.
    return steps * (1 + 1e-8 * np.isinf(wanted)), gains


def _bfgs(hessians: Array, steps: Array, falls: Array) -> tuple[Array, Mask]:
    """Update B for the fall y in the gradient over a step s, and say where that can be trusted.

    The update is B + y yᵀ / (y·s) - B s (B s)ᵀ / (s·B s).
    """
    predicted_falls = np.vecdot(hessians, steps[:, None])
    found, assumed = np.vecdot(falls, steps), np.vecdot(predicted_falls, steps)
    # y·s > 0 keeps B positive definite. A curvature far from B's own is not believed either.
    sound = (assumed > 0) & (found > 0.02 * assumed) & (found < 100 * assumed)

    def outer(vectors: Array, divisors: Array) -> Array:
        scaled = vectors / np.where(sound, divisors, np.inf)[:, None]
        return scaled[:, :, None] * vectors[:, None, :]

    return hessians + outer(falls, found) - outer(predicted_falls, assumed), sound

"""Draw parameters from their posterior distribution, by Markov chain Monte Carlo (MCMC).

The sampler is differential-evolution Metropolis (ter Braak 2006, *Statistics and Computing* 16,
239-249). A chain at x proposes x + γ (a - b), where a and b are two other chains, so that the
proposals take the posterior's own size and shape. Each half of the chains moves in turn, guided by
the other half, which lets one call of the filter serve them all.

The grid filter is slow for so many calls. The chains therefore run on the Gaussian filter, and
their draws are corrected by importance resampling (Smith and Gelfand 1992, *The American
Statistician* 46, 84-88). They run on the grid itself only if the two differ too much for that.
"""

from typing import NamedTuple

import numpy as np

from ecolab._arguments import Array
from ecolab.inference.filtering._filter import Filter

# The chains are taken to have mixed once every parameter's R-hat is below this.
MIXED = 1.1
_CHAINS, _DRAWS_EACH = 128, 16
_SWEEPS_BETWEEN_CHECKS = 60
_MOST_SWEEPS = 1500
_MOST_SWEEPS_ON_GRID = 240
# Efficiencies of importance weights: so high that no quantile would move by more than a few points
# (at 0.97 the median can move by seven), and too low to rely on.
_EVEN, _UNEVEN = 0.995, 0.2


class Draws(NamedTuple):
    """Positions in random order, and each coordinate's R-hat."""

    positions: Array
    r_hat: Array


def sample_posterior(
    filter_: Filter, maxima: Array, errors: Array, rng: np.random.Generator
) -> Draws:
    """Draw positions, under the prior of `StateSpace.to_uniform`.

    The chains start about the ``maxima``, of which the first has these standard ``errors``.
    """
    if maxima.size == 0:
        return Draws(np.empty((_CHAINS * _DRAWS_EACH, 0)), errors)
    if filter_.method != "grid":
        return _run_chains(filter_, maxima, errors, rng, _MOST_SWEEPS)
    gaussian = Filter(filter_.space, pulse=filter_.pulse)

    def log_weights(positions: Array) -> Array:
        return filter_.run(positions).log_likelihoods - gaussian.run(positions).log_likelihoods

    at_maxima = log_weights(maxima)
    if np.isfinite(at_maxima).all():
        positions, r_hat = _run_chains(gaussian, maxima, errors, rng, _MOST_SWEEPS)
        # The maxima are judged too, in case the Gaussian filter's chains never came near one.
        if _efficiency(np.append(at_maxima, log_weights(positions[:96]))) > _EVEN:
            return Draws(positions, r_hat)
        # An equation's grid is several times as slow as a map's. The draws are correlated, so
        # weighing half of them loses little.
        count = len(positions)
        positions = positions[: count if filter_.space.model.discrete else count // 2]
        logs = log_weights(positions)
        if _efficiency(np.append(at_maxima, logs)) > _UNEVEN:
            weights = np.exp(logs - logs.max())
            return Draws(rng.choice(positions, count, p=weights / weights.sum()), r_hat)
    return _run_chains(filter_, maxima, errors, rng, _MOST_SWEEPS_ON_GRID)


def _efficiency(log_weights: Array) -> float:
    """Give the effective sample size, (Σ w)² / Σ w², as a share of the number of weights."""
    weights = np.exp(log_weights - log_weights.max())
    return float(weights.mean() ** 2 / (weights**2).mean())


def _run_chains(
    filter_: Filter, maxima: Array, errors: Array, rng: np.random.Generator, most_sweeps: int
) -> Draws:
    """Run until the chains have mixed, and keep evenly spaced draws from after the first third."""
    space, width = filter_.space, errors.size
    low, high = space.to_uniform(space.box)

    def log_posterior(rows: Array) -> Array:
        inside = ((low <= rows) & (rows <= high)).all(axis=1)
        logs = np.full(len(rows), -np.inf)
        logs[inside] = filter_.run(space.from_uniform(rows[inside])).log_likelihoods
        return logs

    # At least half start about the highest maximum, and the first exactly on it.
    centres = maxima[rng.integers(len(maxima), size=_CHAINS) * (rng.random(_CHAINS) < 0.5)]
    spread = np.minimum(errors, space.units(maxima[0]) + space.squared * errors)
    starts = np.vstack([maxima[0], rng.normal(centres[1:], spread / 2)])
    chains = np.clip(space.to_uniform(starts), low, high)
    current, history = log_posterior(chains), []
    halves = np.arange(_CHAINS).reshape(2, -1)
    for sweep in range(1, most_sweeps + 1):
        if sweep in (1, 20, 40):
            # A chain stranded far down a slope would take for ever to return.
            stranded = current < current.max() - 10 - width
            rescuers = rng.choice(np.flatnonzero(~stranded), stranded.sum())
            chains[stranded], current[stranded] = chains[rescuers], current[rescuers]
        for movers, guides in (halves, halves[::-1]):
            trials = _proposals(chains[movers], chains[guides], low, high, rng)
            new = log_posterior(trials)
            # Metropolis's rule, since minus the logarithm of a uniform number is exponential.
            taken = new + rng.exponential(size=movers.size) > current[movers]
            chains[movers[taken]], current[movers[taken]] = trials[taken], new[taken]
        history.append(chains.copy())
        if sweep % _SWEEPS_BETWEEN_CHECKS == 0 and sweep > _SWEEPS_BETWEEN_CHECKS:
            kept = np.array(history[: sweep // 3 : -(2 * sweep // (3 * _DRAWS_EACH))][:_DRAWS_EACH])
            if ((r_hat := _r_hat(kept)) < MIXED).all():
                break
    return Draws(space.from_uniform(rng.permutation(kept.reshape(-1, width))), r_hat)


def _proposals(
    movers: Array, guides: Array, low: Array, high: Array, rng: np.random.Generator
) -> Array:
    """Propose a move for each chain. Every kind is as likely as its reverse."""
    count, width = movers.shape
    first, second = guides[rng.integers(count, size=(2, count))]
    # Short steps suit a narrow ridge, and γ = 1 leaps from one maximum to another.
    gammas = np.array([0.4, 1.2, 1.7, width**0.5])[rng.integers(4, size=(count, 1))] / width**0.5
    trials = movers + gammas * (first - second) * rng.normal(1, 0.01, movers.shape)
    # Some instead redraw a coordinate from its prior, and so find plateaus far from the others.
    redrawn = rng.random(movers.shape) < 0.25 / width
    anywhere = np.where(redrawn, rng.uniform(low, high, movers.shape), movers)
    return np.where(redrawn.any(axis=1, keepdims=True), anywhere, trials)


def _r_hat(draws: Array) -> Array:
    """Compare the spread of all the draws with that within a chain, for each coordinate.

    ``draws`` has shape (sweeps, chains, coordinates). This is the statistic of Gelman and Rubin
    (1992, *Statistical Science* 7, 457-472), taken of ranks so that a long tail cannot swamp it.
    """
    ranks = draws.reshape(-1, draws.shape[2]).argsort(axis=0).argsort(axis=0).reshape(draws.shape)
    return np.sqrt(ranks.var(axis=(0, 1)) / ranks.var(axis=0, ddof=1).mean(axis=0))

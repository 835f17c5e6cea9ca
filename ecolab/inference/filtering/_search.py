"""Find the maximum of a likelihood with no starting guess, by multistart local search.

1. `explore` samples the box, and ascends from the best samples with the Gaussian filter, which is
   cheap but approximate. It repeats that in independent rounds, until they agree on the maximum.
2. `polish` ascends again from the best local maxima with the accurate filter, whose resolution it
   refines until that no longer matters. Where the Gaussian filter cannot be trusted, it first
   samples the box afresh with the accurate one.

Rival maxima mostly differ in how they share the scatter between process noise and counting error
(Dennis, Ponciano, Lele, Taper and Staples 2006, *Ecological Monographs* 76, 323-341). So every
stage has starts near both nested models, which have one noise each, and starts between them.

The *box* is the bounds, and a *position* is a vector of the free parameters (see `StateSpace`). Its
last coordinates, marked ``squared``, are the variances of the free noises. The *scatter* is the
mean square change in ln(count) between counts. The accurate filter is the grid for one state, and
otherwise, or if the model is linear in ln N, the Gaussian one with shorter substeps. The numbers of
samples, starts and iterations are tuning, not theory; margins are in units of log-likelihood.
"""

from dataclasses import dataclass, replace

import numpy as np

from ecolab._arguments import Array
from ecolab._parallel import progress_bar, thread_map
from ecolab.inference.filtering._ascent import Ascent, ascend
from ecolab.inference.filtering._filter import ACCURACY, Filter
from ecolab.inference.filtering._space import NOISES, StateSpace
from ecolab.inference.fitting._multistart import sample_box

# The process noise's share of the scatter, at a start.
_SHARES = np.array([0.98, 0.5, 0.02])
_MOST_ROUNDS = 8
# The most local maxima that a stage passes on.
_FINALISTS = 4
# The most that an ascent's filter may cost, as a multiple of the usual (`Filter.work`). An ascent
# needs hundreds of passes, so only the final log-likelihood may use a finer filter.
_MOST_WORK = 12
# Maxima whose log-likelihoods differ by less are taken for one.
_SAME = 5e-3
# With a scatter of this variance in ln N, its distribution may be far from Gaussian.
_STRONG_NOISE = 0.1


@dataclass(frozen=True)
class Maxima(Ascent):
    """The distinct local maxima, highest first, and the filter that measured them."""

    filter: Filter
    log_likelihood: float
    """Of the first, by a finer filter still."""
    error: float
    """How much the last refinement changed that."""


def explore(
    gaussian: Filter, rng: np.random.Generator, workers: int, progress: bool
) -> tuple[Ascent, bool]:
    """Give the distinct maxima that some rounds found, and whether the highest was met twice."""
    # With few parameters, one round finds each maximum many times over.
    needed = 1 if (~gaussian.space.squared).sum() <= 2 else 3
    rounds: list[Ascent] = []
    with progress_bar(None, "rounds", progress) as bar:
        for pair in rng.integers(2**63, size=(_MOST_ROUNDS // 2, 2)):
            seeds = pair if rounds else pair[:needed]
            for ascent in thread_map(
                lambda s: _round(gaussian, s), seeds, min(workers, len(seeds))
            ):
                rounds.append(ascent)
                bar.update()
            level = max(ascent.log_likelihoods.max() for ascent in rounds) - 0.02
            hits = [(ascent.log_likelihoods > level).sum() for ascent in rounds]
            if np.count_nonzero(hits) >= needed and sum(hits) >= 3:
                break
    return _distinct(*rounds), sum(hits) > 1


def _round(gaussian: Filter, seed: int) -> Ascent:
    """Sample the box once, and ascend from the best samples."""
    space = gaussian.space
    dimensions = int((~space.squared).sum())
    samples = _sample(space, seed, 96 * 2 ** min(dimensions, 6))
    starts = _best_of_each_share(samples, _screened(gaussian, samples), max(3 * dimensions - 2, 2))
    if dimensions > 2:
        rough = ascend(gaussian, starts, iterations=20, negligible=1e-3, behind=10)
        starts = rough.positions[np.argsort(-rough.log_likelihoods, kind="stable")[:8]]
        starts = np.vstack([starts, reshared(space, starts[0])])
    return ascend(gaussian, starts, iterations=20 * max(dimensions, 1), negligible=1e-4, behind=5)


def _sample(space: StateSpace, seed: int, count: int) -> Array:
    """Spread positions through the box. The rows take the `_SHARES` in turn."""
    problem, rng = space.problem, np.random.default_rng(seed)
    drawn = dict(zip(problem.bounds, sample_box(problem, rng, count).T, strict=True))
    # The model explains some of the scatter, so the noises start with 1% to 100% of it.
    shares, scatter = np.resize(_SHARES, count), rng.uniform(0.3, 1, count) ** 4
    for name, share in zip(NOISES, (shares, 1 - shares), strict=True):
        drawn[name] = np.sqrt(
            space.typical_variance(name) * scatter * (share if space.squared.sum() == 2 else 1)
        )
    values = np.column_stack([drawn[name] for name in space.bounds])
    return space.positions(np.clip(values, *space.limits))


def _screened(gaussian: Filter, samples: Array) -> Array:
    """Give rough log-likelihoods. The stiffest would take most of the work, so are given up."""
    hasty = replace(gaussian, substep=0.8, stiffest=12).run(samples).log_likelihoods
    return hasty if np.isfinite(hasty).any() else gaussian.run(samples).log_likelihoods


def _best_of_each_share(samples: Array, log_likelihoods: Array, each: int) -> Array:
    ranks = np.argsort(-log_likelihoods.reshape(-1, _SHARES.size), axis=0, kind="stable")
    return samples[(_SHARES.size * ranks[:each] + np.arange(_SHARES.size)).ravel()]


def reshared(space: StateSpace, position: Array, shares: Array = _SHARES) -> Array:
    """Copy a position, with each of these shares of its scatter given to the process noise."""
    if space.squared.sum() < 2:
        return position[None].copy()
    alone = np.array([space.typical_variance(name) for name in NOISES])
    copies = np.tile(position, (shares.size, 1))
    copies[:, -2:] = (position[-2:] / alone).sum() * alone * np.column_stack([shares, 1 - shares])
    return np.clip(copies, *space.box)


def polish(gaussian: Filter, found: Ascent, globally: bool) -> Maxima:
    """Ascend again from the best maxima, with a filter fine enough to be believed.

    Only if ``globally`` may the box be sampled afresh.
    """
    accurate = gaussian.accurate(found.positions[0])
    starts = _final_starts(accurate, found, globally)
    if globally and accurate.method == "grid" and accurate.space.squared.sum() == 2:
        starts = np.vstack([starts, _nested_rivals(accurate, starts[0])])
    most_work = _MOST_WORK * (4 if gaussian.space.model.discrete else 1)
    accurate, *_ = accurate.resolved(starts[0], most_work)
    negligible = 1e-6 if accurate.method == "grid" else 1e-9
    while True:
        iterations = max(int(60 / np.sqrt(accurate.work)), 15)
        ascent = ascend(accurate, starts, iterations=iterations, negligible=negligible, behind=3)
        ascent = _snapped(accurate, _distinct(ascent))
        # The maximum may have moved to where the filter needs to be finer.
        finer, log_likelihood, error = accurate.resolved(ascent.positions[0], most_work)
        if finer is accurate:
            break
        accurate, starts = finer, ascent.positions
    if not error < ACCURACY:
        _, log_likelihood, error = accurate.resolved(ascent.positions[0], 16 * most_work)
    return Maxima(**vars(ascent), filter=accurate, log_likelihood=log_likelihood, error=error)


def _final_starts(accurate: Filter, found: Ascent, globally: bool) -> Array:
    """Give the Gaussian filter's maxima, best first; or better ones, if it may have been misled."""
    space, grid = accurate.space, accurate.method == "grid"
    checked = accurate.run(found.positions).log_likelihoods
    order = np.argsort(-checked, kind="stable")
    starts = found.positions[order[checked[order] >= checked.max() - 4]]
    # Trust the Gaussian filter if the two agree to within 1 at the best maximum.
    agrees = checked.max() - 1 < found.log_likelihoods[order[0]] < checked.max() + 1
    if agrees and not (grid and space.typical_variance("sigma_obs") > _STRONG_NOISE):
        return starts

    starts = np.vstack([starts, reshared(space, starts[0])])
    if grid and globally:
        # Strong noise, above all across a gap, can hide a whole region from the Gaussian filter.
        samples = _sample(space, 0, 192)
        coarse = replace(accurate, spacing=1, half_width=4, stiffest=20)
        scores = coarse.run(samples).log_likelihoods
        starts = np.vstack([starts, _best_of_each_share(samples, scores, 1)])
    return _distinct(ascend(accurate, starts, iterations=20, negligible=1e-3, behind=3)).positions


def _nested_rivals(grid: Filter, best: Array) -> Array:
    """Fit the two nested models, each with one noise, and give any that beats ``best``.

    The Gaussian filter's error changes with the process noise, so it can lack such a maximum.
    """
    starts = np.vstack([best, reshared(grid.space, best, np.array([1.0, 0.0]))])
    held = np.zeros(starts.shape, bool)
    held[0] = held[1, -1] = held[2, -2] = True
    ascent = ascend(grid, starts, held=held, iterations=12, negligible=_SAME, behind=0)
    return ascent.positions[1:][ascent.log_likelihoods[1:] > ascent.log_likelihoods[0] + _SAME]


def _snapped(filter_: Filter, ascent: Ascent) -> Ascent:
    """Put on its bound any coordinate that is all but there, such as a variance of 1e-10."""
    positions, space = ascent.positions, filter_.space
    for edge in space.box:
        positions = np.where(abs(positions - edge) < 1e-3 * space.units(positions), edge, positions)
    if (positions == ascent.positions).all():
        return ascent
    new = filter_.run(positions).log_likelihoods
    kept = new > ascent.log_likelihoods - 1e-4
    positions = np.where(kept[:, None], positions, ascent.positions)
    return Ascent(positions, np.where(kept, new, ascent.log_likelihoods), ascent.converged)


def _distinct(*ascents: Ascent) -> Ascent:
    """Keep the highest end of these ascents, and the next few that are other local maxima."""
    fields = zip(*(vars(ascent).values() for ascent in ascents), strict=True)
    positions, log_likelihoods, converged = map(np.concatenate, fields)
    first, *others = np.argsort(-log_likelihoods, kind="stable")
    kept = [first]
    for row in others:
        if converged[row] and log_likelihoods[row] < log_likelihoods[kept[-1]] - _SAME:
            kept.append(row)
    del kept[_FINALISTS:]
    return Ascent(positions[kept], log_likelihoods[kept], converged[kept])

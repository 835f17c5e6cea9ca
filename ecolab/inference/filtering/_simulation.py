"""Random draws from a fitted state-space model: present sizes, paths and censuses."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ecolab import _kernels
from ecolab._arguments import Array
from ecolab._cholesky import cholesky
from ecolab.inference.filtering._counting import draw_counts
from ecolab.inference.filtering._filter import Filter
from ecolab.inference.filtering._smoothing import unpacked
from ecolab.inference.filtering._step_table import StepTable

_MOST_REDRAWS = 200


def draw_present_logs(
    filter_: Filter, positions: Array, each: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Draw ln N at the last time, ``each`` times for each position that can be followed.

    Give those positions, and the draws with shape (positions, each, states); -inf is extinct.
    """
    run = filter_.run(positions, recording=True)
    followed, n = np.flatnonzero(np.isfinite(run.log_likelihoods)), run.means.shape[2]
    normals = rng.normal(size=(followed.size, each, n))
    if filter_.method != "grid":
        means, covariances, _ = unpacked(run.record[followed, -1, 1], n)
        return positions[followed], means[:, None] + normals @ cholesky(covariances).mT
    for draws, row in zip(normals[..., 0], followed, strict=True):
        weights, means, variances = run.record[row][-1][1][:3]
        components = np.searchsorted(np.cumsum(weights), rng.random(each))
        draws *= np.sqrt(np.append(variances, 0))[components]
        draws += np.append(means, -np.inf)[components]
    return positions[followed], normals


def paths(
    filter_: Filter, steps: StepTable, points: Array, logs: Array, normals: Callable[[int], Array]
) -> Iterator[Array]:
    """Yield ln N after each step, for each point; -inf is extinct, and NaN cannot be followed.

    Within a step, ln N is taken to be normal, with the moments that flow.pxi gives.
    """
    flow, fate = filter_.flow(steps), _kernels.load("filters").Fate
    points, n = points.copy(), logs.shape[1]
    # A point begins with its logarithms, so these now move with it.
    points[:, :n] = logs
    logs = points[:, :n]
    for step, length in enumerate(steps.lengths):
        if length > 0:
            live = np.isfinite(logs).all(axis=1)
            rows = slice(None) if live.all() else live
            means, covariances, fates = flow.transition(points[rows], step)
            means[fates == fate.EXTINCT], means[fates == fate.LOST] = -np.inf, np.nan
            covariances[fates != fate.FOLLOWED] = 0
            logs[rows] = means + np.einsum("nij,nj->ni", cholesky(covariances), normals(step)[rows])
        yield logs.copy()


def censuses(
    filter_: Filter, position: Array, start: tuple[Array, Array], seeds: np.ndarray
) -> Array:
    """Simulate a census for each seed, with the real one's times and gaps.

    ``start`` is the mean and covariance of the first logarithms. A census that the fit could not
    have taken, because it died out on the log scale or began with a zero, is drawn again.
    """
    space = filter_.space
    steps = replace(filter_, steps_per_gap=4 * filter_.steps_per_gap).steps
    streams = [np.random.default_rng(seed) for seed in seeds]
    counts = np.empty((len(streams), *space.entered.shape))
    point, pending = space.points(position[None]), np.arange(len(streams))
    for _ in range(_MOST_REDRAWS):
        shape = steps.lengths.size, space.flat.size
        draws = np.stack([streams[row].normal(size=shape) for row in pending], axis=1)
        first = start[0] + draws[0] @ cholesky(start[1]).T
        followed = paths(filter_, steps, point.repeat(pending.size, 0), first, draws.__getitem__)
        logs = np.stack([x for x, at in zip(followed, steps.ends_at, strict=True) if at >= 0], 1)
        for row, path in zip(pending, logs, strict=True):
            counts[row] = draw_counts(path, point[0, -1], space.whole, streams[row])
        usable = np.isfinite(counts[pending][:, space.counts.seen]).all(axis=1)
        if space.whole:
            usable &= logs.max(axis=(1, 2)) < 40
            usable &= (counts[pending, 0][:, space.flat] > 0).all(axis=1)
        if (pending := pending[~usable]).size == 0:
            counts[:, ~space.counts.seen] = np.nan
            return counts
    raise ValueError(
        f"Nearly every census simulated from this fit of {space.model.name} dies out or blows up "
        "before the last count, so there is nothing like the real one to refit."
    )

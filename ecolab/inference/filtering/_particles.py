"""A bootstrap particle filter: the likelihood of counts under any noisy model, by simulation.

The method is described in ecolab/_kernels/sde/particles.pxi.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ecolab import _kernels
from ecolab._arguments import (
    Array,
    Rng,
    choice,
    fits_in_memory,
    generator,
    instance,
    integer,
    reals,
    stream_seeds,
)
from ecolab._parallel import thread_map
from ecolab._steps import Subintervals, whole_steps
from ecolab.inference.filtering._counting import SCALES, saturated_log_likelihood
from ecolab.models import Model
from ecolab.models.internal import Compiled
from ecolab.stochastic import SDE
from ecolab.stochastic.internal import ByState, Equation, by_state, lay_out

_STEPS_IN_A_PULSE = 20


class ParticleEstimate(NamedTuple):
    """What `particle_filter` found."""

    log_likelihood: float
    error: float
    """The Monte Carlo standard error of ``log_likelihood``, by a jackknife over the runs."""
    quantiles: Array
    """By quantile, time and state, given the counts up to and at that time."""


def particle_filter(
    sde: SDE,
    times: ArrayLike,
    counts: ArrayLike,
    *,
    start: ArrayLike,
    scale: str = "log",
    sigma_obs: ByState = 0.0,
    steps: ArrayLike = 20,
    particles: int = 16_384,
    runs: int = 8,
    quantiles: ArrayLike = (),
    rng: Rng = None,
    workers: int | None = 1,
    compiled: Compiled | None = None,
) -> ParticleEstimate:
    """Estimate the likelihood of some counts.

    Parameters
    ----------
    sde : SDE
        An equation or a map, and its noise.
    times : array_like
        The times of the counts, which may repeat but never descend.
    counts : array_like
        A row for each time and a column for each state. NaN is no count.
    start : array_like
        The states at the first time, before its count is weighed: one row if they are known, or
        else a cloud of equally likely rows, whose number then replaces ``particles``.
    scale : {"log", "poisson", "negative_binomial"}
        As for `ecolab.fit`. On the log scale the likelihood is the density of the logarithms.
    sigma_obs : float, list or dict
        For every counted state, or for each.
    steps : int or array_like
        Euler-Maruyama steps in every interval, or in each. Corners and brief episodes add more.
    particles, runs : int
        The particles are split between independent runs, whose scatter gives the error.
    quantiles : array_like
        Those to give of each state at each time. They cost a sort.
    rng, workers
        A seed gives the same result for any number of threads.
    compiled : Compiled, optional
        The model as it was at some earlier moment; by default, as it is now.

    Returns
    -------
    ParticleEstimate
        If no particle can explain a count, the log-likelihood is -inf and later quantiles are NaN.
    """
    instance("sde", sde, SDE)
    choice("scale", scale, SCALES)
    model, runs = sde.model, integer("runs", runs, at_least=2)
    times, counts, sigmas = _checked_counts(model, times, counts, scale, sigma_obs)
    levels = reals("quantiles", quantiles, at_least=0).reshape(-1)
    if (levels > 1).any():
        raise ValueError("quantiles must be numbers from 0 to 1.")
    cloud = _checked_cloud(model, start, particles, runs, times.size if levels.size else 0)

    equation = Equation(sde, times[0], times[-1], cloud[0], compiled)
    subintervals = _subintervals(equation, times, steps)
    schedule, count_steps = lay_out(equation, subintervals), subintervals.nearest_steps(times)
    rng, whole = generator(rng), scale != "log"
    seeds, offsets = stream_seeds(rng, runs), rng.random((runs, times.size))

    def one_run(run: int) -> tuple[float, Array]:
        swarm = _kernels.load("sde").Particles(schedule, seeds[run], cloud[run::runs])
        return swarm.filter(count_steps, counts, whole, sigmas, offsets[run], levels.size > 0)

    totals, clouds = zip(*thread_map(one_run, range(runs), workers), strict=True)
    if not np.isfinite(totals).all():
        equation.compiled.explain()
    # The kernel measures from the likelihood that there would be if every size were its count.
    seen = ~np.isnan(counts)
    variances = np.broadcast_to(sigmas**2, counts.shape)[seen]
    if whole:
        saturated = saturated_log_likelihood(counts[seen], variances)
    else:
        saturated = -np.log(2 * np.pi * variances).sum() / 2
    # Each run's likelihood is unbiased, but its logarithm is not, so average the former.
    log_likelihood = saturated + np.logaddexp.reduce(totals) - math.log(runs)
    table = np.nanquantile(np.hstack(clouds), levels, axis=1) if levels.size else levels
    return ParticleEstimate(float(log_likelihood), _jackknife_error(totals), table)


def _checked_counts(
    model: Model, times: ArrayLike, counts: ArrayLike, scale: str, sigma_obs: ByState
) -> tuple[Array, Array, Array]:
    times, counts = reals("times", times), np.array(counts, dtype=float, order="C")
    if times.ndim != 1 or times.size == 0 or (np.diff(times) < 0).any():
        raise ValueError("times must be a list of at least one time, and must never descend.")
    counts = counts[:, None] if counts.ndim == 1 else counts
    if counts.shape != (times.size, len(model.states)):
        raise ValueError("counts must have a row for each time and a column for each state.")
    made = reals("counts", counts[~np.isnan(counts)], at_least=0)
    sigmas = reals("sigma_obs", by_state("sigma_obs", sigma_obs, model, 0), at_least=0)
    if scale != "log":
        if (made != np.rint(made)).any():
            raise ValueError(f"With scale={scale!r}, counts must be whole numbers.")
    elif (made == 0).any():
        raise ValueError('A count of 0 has no logarithm. Use scale="poisson".')
    elif (sigmas[~np.isnan(counts).all(axis=0)] < 1e-100).any():
        raise ValueError("sigma_obs must be above 0: no particle would match an exact count.")
    return times, counts, sigmas * (scale != "poisson")


def _checked_cloud(model: Model, start: ArrayLike, particles: int, runs: int, n_kept: int) -> Array:
    rows, n_states = np.atleast_2d(reals("start", start)), len(model.states)
    if rows.ndim > 2 or rows.shape[1] != n_states:
        raise ValueError("start must be one row of states, or a row for each particle.")
    if (rows[:, [state not in model.signed for state in model.states]] < 0).any():
        raise ValueError("start must be at least 0, except in a signed state.")
    count = integer("particles", particles if len(rows) == 1 else len(rows), at_least=runs)
    fits_in_memory(f"Following {count:,} particles", count * n_states * (50 + 10 * n_kept))
    return np.broadcast_to(rows, (count, n_states))


def _subintervals(equation: Equation, times: Array, steps: ArrayLike) -> Subintervals:
    gaps = np.diff(times)
    if equation.model.discrete:
        whole_steps(equation.model.name, times)
    if not gaps.any():
        return Subintervals.between(times[0] + np.arange(2.0), 1)
    if equation.model.discrete:
        return Subintervals.between(equation.forcing.corners, 1)
    each = np.asarray(steps)
    if (
        each.dtype.kind not in "iu"
        or each.shape not in ((), gaps.shape)
        or np.any((each < 1) & (gaps > 0))
    ):
        raise ValueError("steps must be a whole number from 1, or one for each interval.")
    if (pulse := equation.briefest_pulse()) == 0:
        raise ValueError(
            f"{equation.model.name} has an episode too brief for any step. Give it as an "
            "eco.Schedule."
        )
    longest = np.minimum(gaps / np.maximum(each, 1), pulse / _STEPS_IN_A_PULSE)
    corners = np.union1d(times, equation.forcing.corners)
    return Subintervals.between(corners, longest[times.searchsorted(corners[:-1], "right") - 1])


def _jackknife_error(totals: tuple[float, ...]) -> float:
    count = len(totals)
    without_each = np.logaddexp.reduce(np.where(np.eye(count), -np.inf, totals), axis=1)
    if not np.isfinite(without_each).all():
        return math.inf
    return float(math.sqrt(count - 1) * without_each.std())

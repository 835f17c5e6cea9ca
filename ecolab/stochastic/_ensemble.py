"""Many runs of one stochastic differential equation, by the Euler-Maruyama method.

Each step is N' = N + F(N) dt + √(v dt) Z, with v = σe² N² + σd² N and Z standard normal.

References
----------
Higham, D. J. (2001). An algorithmic introduction to numerical simulation of stochastic differential
equations. SIAM Review 43, 525-546.
"""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from ecolab._arguments import Array, Mask, Rng, instance, real, stream_seeds
from ecolab._parallel import worker_count
from ecolab._steps import Subintervals, checked_times, whole_steps
from ecolab.models import ModelWarning
from ecolab.models.internal import clocks, warns_at_zero
from ecolab.stochastic._equation import Equation
from ecolab.stochastic._replicates import Runs, run_replicates
from ecolab.stochastic._sde import SDE, ByState
from ecolab.stochastic._settings import (
    checked_starts,
    checked_thresholds,
    require_between,
)
from ecolab.stochastic._step import StepJudge
from ecolab.stochastic._step_schedule import LARGEST, lay_out, stopping_sizes

# An object of its own, since a signed state stops at 0 only if that was asked for.
_DEFAULT_ZERO = float("0")


@dataclass(frozen=True, eq=False)
class Ensemble:
    """The runs made by `simulate`.

    Attributes
    ----------
    final : ndarray
        Each replicate's size at ``t_end``. One that reached a threshold has stayed there. With
        several states, each has a column.
    passage_times : ndarray
        The time at which each first reached a threshold; infinite if it had not by ``t_end``.
    extinct : ndarray of bool
        Whether each was absorbed at a lower threshold, or lost all of its states.
    times : ndarray
        The ``snapshot_times``, each moved to the nearest step.
    paths : ndarray
        The sizes at ``times``, with a row for each replicate. Several states add a last axis.
    limited_steps : ndarray of int
        How many of each replicate's steps overshot and were cut short. Normally none.
    t_end, dt : float
        When the runs ended, and the longest step that they took.
    states : tuple of str
        The names of the model's states.

    Examples
    --------
    >>> import ecolab as eco
    >>> sde = eco.stochastic.SDE(eco.models.exponential, {"r": -1})
    >>> runs = eco.stochastic.simulate(sde, start=100, t_end=9, dt=0.001, replicates=2, lower=1)
    >>> runs.to_frame()
               final  passage_time  extinct
    replicate
    0            1.0         4.603     True
    1            1.0         4.603     True
    """

    final: Array
    passage_times: Array
    extinct: Mask
    times: Array
    paths: Array
    limited_steps: NDArray[np.int64]
    t_end: float
    dt: float
    states: tuple[str, ...] = ("N",)

    def __repr__(self) -> str:
        at_upper = np.count_nonzero(np.isfinite(self.passage_times) & ~self.extinct)
        upper = f"{at_upper:,} at the upper threshold, " if at_upper else ""
        means = np.atleast_1d(self.final.mean(axis=0))
        sizes = ", ".join(f"{s}={mean:.4g}" for s, mean in zip(self.states, means, strict=True))
        return (
            f"<Ensemble of {len(self.final):,} to t={self.t_end:g}: {self.extinct.sum():,} "
            f"extinct, {upper}mean final size {sizes if means.size > 1 else f'{means[0]:.4g}'}>"
        )

    def to_frame(self) -> pd.DataFrame:
        """Tabulate how each replicate ended."""
        names = self.states if self.final.ndim > 1 else ["final"]
        columns = dict(zip(names, np.atleast_2d(self.final.T), strict=True))
        columns |= {"passage_time": self.passage_times, "extinct": self.extinct}
        return pd.DataFrame(columns).rename_axis("replicate")


def simulate(
    sde: SDE,
    *,
    start: ArrayLike | Mapping[str, ArrayLike],
    t_end: float,
    dt: float | None = None,
    t_start: float = 0.0,
    replicates: int | None = None,
    lower: ByState = _DEFAULT_ZERO,
    upper: ByState = math.inf,
    snapshot_times: ArrayLike = (),
    rng: Rng = None,
    workers: int | None = None,
    progress: bool = True,
) -> Ensemble:
    """Follow many independent populations by the Euler-Maruyama method.

    Parameters
    ----------
    sde : SDE
        The growth model and its noise.
    start : float, array_like or dict
        The size at ``t_start``: one for all replicates, or one each. Give several states as a dict
        of such sizes, or as an array with a column for each.
    t_end : float
        When to stop, in the time unit of the model's rates.
    dt : float, optional
        The time step. It is shortened if need be, so that steps land on ``t_end`` and on every
        corner of a Schedule. By default, one whose errors add up to under 0.5%. A map's is 1.
    t_start : float, default 0
        When to start, such as a calendar year. All other times are on the same clock.
    replicates : int, optional
        How many populations; by default, one for each starting size.
    lower, upper : float, list or dict, default 0 and infinity
        Absorbing thresholds. Environmental noise alone never takes a population to 0, so set
        ``lower`` to the size that counts as extinct. Zero does not absorb if the model has
        immigration, F(0) > 0. With several states a run stops when any reaches its threshold, but
        goes on past one that falls to 0. A signed state has no lower threshold by default.
    snapshot_times : array_like, optional
        Times at which to keep every replicate's size. By default only the last is kept.
    rng : int or Generator, optional
        A seed gives the same replicate i whatever ``replicates`` and ``workers`` are.
    workers : int, optional
        Threads to use; by default, all usable cores.
    progress : bool, default True
        Whether a run that takes over two seconds shows a progress bar.

    Returns
    -------
    Ensemble

    Warns
    -----
    StepWarning
        If ``dt`` is over a tenth of the shortest time scale, steps often overshoot, or the errors
        of the drift add up to 5% at ``t_end`` or a snapshot.

    Notes
    -----
    Only a signed state is ever negative. The drift may remove at most half of a population in a
    step. A step that ends below zero is an extinction if the equation itself can reach zero; if it
    cannot, a step leaves at least a tenth. To allow for crossings between steps, each threshold is
    drawn in by 0.58 standard deviations of a step [1]_.

    References
    ----------
    .. [1] Gobet, E. and Menozzi, S. (2010). Stopped diffusion processes: boundary corrections and
       overshoot. Stochastic Processes and their Applications 120, 130-162.

    Examples
    --------
    >>> import ecolab as eco
    >>> sde = eco.stochastic.SDE(eco.models.logistic, {"r": 0.5, "K": 100}, sigma_e=0.3)
    >>> runs = eco.stochastic.simulate(sde, start=100, t_end=20, dt=0.02, replicates=20_000, rng=1)
    >>> round(runs.final.mean())  # Noise holds the mean at K (1 - σ²/2r).
    91
    >>> @eco.model(states=["J", "A"])
    ... def stages(J, A, g):
    ...     return A - g * J, g * J - A
    >>> sde = eco.stochastic.SDE(stages, {"g": 0.5}, sigma_e=0.2)
    >>> eco.stochastic.simulate(sde, start={"J": 100, "A": 10}, t_end=2, replicates=9).final.shape
    (9, 2)
    """
    instance("sde", sde, SDE)
    model, t_start = sde.model, real("t_start", t_start)
    t_end = real("t_end", t_end, above=t_start)
    dt = None if dt is None else real("dt", dt, above=0)
    if model.discrete:
        t_end = t_start + float(whole_steps(model.name, [t_start, t_end])[-1])
        if dt not in (None, 1):
            raise ValueError(f"{model.name} is a map, so dt must be 1 or left out.")
    lowers, uppers = checked_thresholds(model, None if lower is _DEFAULT_ZERO else lower, upper)
    seen = checked_times("snapshot_times", snapshot_times, t_start, t_end, dt)
    starts = checked_starts(model, start, replicates, seen.size + 1)
    require_between(starts, lowers, uppers)
    workers, seeds = worker_count(workers), stream_seeds(rng, len(starts))

    equation = Equation(sde, t_start, t_end, starts[0])
    _warn_of_noisy_clock(equation)
    judge = StepJudge(equation, starts, lowers, uppers, seen)
    subintervals = Subintervals.between(
        equation.forcing.corners, 1 if model.discrete else dt or judge.choose()
    )
    low, high = stopping_sizes(equation, lowers, uppers, subintervals.dt.max())
    schedule = lay_out(equation, subintervals, low, high)
    record_steps = subintervals.nearest_steps(seen)
    order = record_steps.argsort(kind="stable")
    runs = run_replicates(schedule, starts, record_steps[order], seeds, workers, progress)
    final, steps, limited, paths = runs
    if (order[1:] < order[:-1]).any():
        # Row by row, so that the paths need not fit in memory twice.
        for path in paths:
            path[order] = path.copy()

    _require_defined(equation, subintervals, runs, lowers, uppers)
    extinct = np.asarray((final <= low).any(axis=1))
    if schedule.stops_when_empty:
        extinct |= ~final.any(axis=1)
    passage_times = np.where(
        extinct | (final >= high).any(axis=1), subintervals.times(steps), math.inf
    )
    for sizes in (final, paths):
        np.copyto(sizes, lowers, where=sizes <= low)
        np.copyto(sizes, uppers, where=sizes >= high)
    _warn_if_held_at_zero(equation, final)
    if not model.discrete:
        judge.warn_if_coarse(subintervals, final, limited.sum() / max(steps.sum(), 1))
    if not equation.several:
        final, paths = final[..., 0], paths[..., 0]
    times, longest = subintervals.times(record_steps), float(subintervals.dt.max())
    return Ensemble(
        final, passage_times, extinct, times, paths, limited, t_end, longest, model.states
    )


def _require_defined(
    equation: Equation, subintervals: Subintervals, runs: Runs, lower: Array, upper: Array
) -> None:
    final = runs.final
    if np.abs(final).max() < LARGEST:
        return
    caught = ((final >= upper) & (upper < math.inf)) | ((final <= lower) & (lower > -math.inf))
    if (failed := ~((np.abs(final) < LARGEST) | caught).all(axis=1)).any():
        equation.compiled.explain()
        raise ValueError(
            f"With these parameters {equation.model.name} grows without limit, or has an undefined "
            f"rate, by time {subintervals.times(runs.steps[failed]).min():g}. Set upper or "
            "lower to stop it sooner."
        )


def _warn_of_noisy_clock(equation: Equation) -> None:
    sde = equation.sde
    for_all = any(isinstance(sigma, float) and sigma > 0 for sigma in (sde.sigma_e, sde.sigma_d))
    if equation.several and for_all:
        for state in clocks(equation.compiled, np.array([equation.start, equation.end])):
            warnings.warn(
                f"{state} changes at a constant rate, like a clock, and has been given noise too. "
                "Name the noisy states in a dict, or use time= or an eco.Schedule for a clock.",
                ModelWarning,
                stacklevel=3,
            )


def _warn_if_held_at_zero(equation: Equation, final: Array) -> None:
    # A lone state that is held at zero shows as an extinction; one of several would pass unseen.
    if equation.several and warns_at_zero(equation.model):
        held = (final == 0).any(axis=0) & (equation.removal > 0) & ~equation.signed
        for state in np.compress(held, equation.model.states):
            warnings.warn(
                f"{state} reaches zero, where it is held, though {equation.model.name} would take "
                f"it lower. If {state} can be negative, name it in eco.model's signed=. If this is "
                "extinction, signed=False says so.",
                ModelWarning,
                stacklevel=3,
            )

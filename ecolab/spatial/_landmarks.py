"""The densities and rates by which a habitat's defaults are set, for any model with one state."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ecolab._arguments import Array
from ecolab.models import System
from ecolab.models.internal import Compiled, warn_of_pulse
from ecolab.models.stability.internal import hidden_noise, may_touch_zero

# A habitat gives no range in which to look for equilibria, so this one covers any likely unit.
_DENSITIES = np.geomspace(1e-15, 1e20, 2801)
# A model that varies is read at this many times, and its equilibria found at a few of them.
_MOMENTS, _SEARCHES = 1000, 12


class Landmarks(NamedTuple):
    """What K, A and r are to the cubic. Those that a model lacks are None."""

    # The largest stable equilibrium above zero, at the start.
    capacity: float | None
    # The density below which the population always declines.
    threshold: float | None
    # The rate at which a small departure from the capacity fades.
    return_rate: float | None
    # The rates that set the default step, and the default length of a search for a threshold.
    fastest: float
    slow: float
    # A typical density, and those through which growth may be unable to fall.
    scale: float
    barriers: tuple[float, ...]
    # Whether a small population declines whenever it is, with no equilibrium to stop at.
    doomed: bool = False


@lru_cache(maxsize=32)
def survey(model: Compiled, system: System, start: float, end: float, scale: float) -> Landmarks:
    """Study the system between two times. ``scale`` stands in for a missing capacity."""
    rows = _rows_through_time(model, system, start, end)

    def change(N: Array, at: Array) -> Array:
        return model.rates(N[None], at)[0] - (N if system.model.discrete else 0)

    chosen = [0]
    if len(rows) > 1:
        spread = np.linspace(0, len(rows) - 1, _SEARCHES).astype(int)
        chosen = np.unique([*spread, *rows.argmin(axis=0), *rows.argmax(axis=0)]).tolist()
    found = [_equilibria(lambda N, i=i: change(N, rows[i])) for i in chosen]  # type: ignore[misc]
    capacities = [float(stable[-1]) for stable, *_ in found if stable.size]
    thresholds = [threshold for stable, threshold, _ in found if stable.size or threshold]
    capacity = capacities[0] if found[0].stable.size else None
    scale = float(np.median(capacities)) if capacities else max([scale, *thresholds])

    def slopes(N: Array, span: Array, at: Array) -> Array:
        """Give the size of the slope from N to N + span, for each row of parameters."""
        ends, columns = np.tile([N, N + span], len(at)), np.repeat(at, N.size, axis=0).T
        with np.errstate(all="ignore"):
            rise = change(ends[1], columns) - change(ends[0], columns)
            return np.nan_to_num(abs(rise.reshape(len(at), -1) / span), posinf=0)

    # A slope is cut down to about its mean over a wider stretch, so that a jump, or the infinite
    # slope of N log N at zero, does not ask for an endless number of steps.
    grid, tiny = scale * np.append(1e-9, np.arange(1, 17) / 16), np.full(17, 1e-9 * scale)
    local = slopes(grid, tiny, rows)
    fastest = min(local.max(), 1.25 * slopes(grid[:-1], np.diff(grid), rows).max())
    returns = []
    for i, (stable, *_) in zip(chosen, found, strict=True):
        if stable.size:
            narrow, wide = (
                slopes(stable * (1 - h), 2 * h * stable, rows[[i]]) for h in (1e-6, 1e-2)
            )
            returns.append(np.minimum(narrow, wide)[0])
            fastest = max(fastest, returns[-1].max())
    return_rate = None if capacity is None else float(returns[0][-1])
    # The rate of a sparse population, unless it is nil or boundless.
    rare = local[0, 0]
    slow = rare if fastest / 1000 < rare <= 1.001 * fastest else return_rate or fastest
    if system.model.discrete:
        slow = min(slow, 1.0)

    pulse = model.longest_step([[scale]], system.params, start, end)
    if pulse == 0:
        warn_of_pulse(system.model.name)
    # Just under each capacity, growth is positive at the times nearby as well.
    barriers = [(0.99 if system.varies else 1) * each for each in capacities]
    return Landmarks(
        capacity,
        min(thresholds, default=0) or None,
        return_rate,
        # The allowance keeps the error in a slope from adding a step.
        float(max(fastest * (1 - 1e-6), 0.4 / (pulse or math.inf))),
        float(f"{slow:.6g}"),
        scale,
        tuple(barriers),
        doomed=not system.varies and found[0].always_falls,
    )


def _rows_through_time(model: Compiled, system: System, start: float, end: float) -> Array:
    """Give the model's arguments at the start, and at other times if they vary."""
    first = model.row(system.params, start)
    if not system.varies or end == start:
        return first[None]
    forcing = model.forcing(system.params, start, end)
    # Steps of the golden ratio keep in time with no season.
    times = start + (end - start) * np.sort(np.arange(_MOMENTS) * (math.sqrt(5) - 1) / 2 % 1)
    ends = forcing.levels + forcing.slopes * np.diff(forcing.corners)[:, None]
    corners = np.vstack([forcing.levels, ends])
    extremes = corners[[*corners.argmin(axis=0), *corners.argmax(axis=0)]]
    driven = np.vstack([forcing.at(times), extremes])
    rows = np.tile(first, (len(driven), 1))
    rows[:, forcing.rows] = driven
    return rows[np.sort(np.unique(rows, axis=0, return_index=True)[1])]


class _Equilibria(NamedTuple):
    stable: Array  # Those above zero, ascending.
    threshold: float  # The Allee threshold, or 0.
    always_falls: bool


def _equilibria(change: Callable[[Array], Array]) -> _Equilibria:
    """Bracket the changes of sign on a logarithmic grid, and close in on them by bisection."""
    N = _DENSITIES
    with np.errstate(all="ignore"):
        # Near a fold, two equilibria lie between the same densities, about a peak or a trough.
        for _ in range(5):
            near = np.flatnonzero(may_touch_zero(change(N) / N))[:200]
            N = np.union1d(N, np.linspace(N[near], N[near + 1], 17))
        values = change(N)
        N, values = N[abs(values) > 0], values[abs(values) > 0]
        left = np.flatnonzero(np.diff(values > 0))
        low, high, sign = N[left], N[left + 1], np.sign(values[left])
        for _ in range(50 if left.size else 0):
            half = (low + high) / 2
            before = sign * change(half) >= 0
            low, high = np.where(before, half, low), np.where(before, high, half)
        # At a pole the sign changes too, but the rate grows on the way there.
        finite = abs(change(low)) <= 2 * np.maximum(abs(values[left]), abs(values[left + 1]))
        # Rounding changes it where the rate is no larger than its noise, as in 1 - exp(-N).
        noise = hidden_noise(lambda N: change(N.ravel()).reshape(N.shape), low[None], 0, 1e10 * low)
        real = np.maximum(abs(change(low / 1.5)), abs(change(1.5 * low))) > 4 * noise[0]
    doomed = not real.any() and bool((values[-1:] < 0).any())
    low, sign = low[finite & real], sign[finite & real]
    return _Equilibria(low[sign > 0], float(low[0]) if low.size and sign[0] < 0 else 0.0, doomed)

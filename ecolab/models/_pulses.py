"""Find the brief episodes that a reader's function makes in time.

A solver sees the rate only where it steps, so it can stride over a month's hunt and never know.
Here the rate is traced finely through time with the populations held still, and the narrowest
peak or dip, measured at half its prominence by `scipy.signal.find_peaks`, limits the step.
"""

from functools import lru_cache
from types import CodeType
from typing import TYPE_CHECKING

import numpy as np

from ecolab._arguments import Array
from ecolab.models import _snapshot

if TYPE_CHECKING:
    from ecolab.models._compiled import Compiled

_SAMPLES = (30_011, 1_000_003)  # Primes, so that no season falls between the same two each year.
# An episode may affect only large or small populations.
_SIZES = (1, 1 / 30, 30, 1000)


def clocks(compiled: "Compiled", times: Array) -> dict[str, float]:
    """Name the states whose rate is one constant whatever else happens, and give that rate."""
    if compiled.shipped or len(compiled.model.states) == 1:
        return {}
    return _constant_rates(compiled, times.min(), times.max())


@lru_cache(maxsize=8)
def _constant_rates(compiled: "Compiled", start: float, end: float) -> dict[str, float]:
    model, rng = compiled.model, np.random.default_rng(0)
    n_states = len(model.states)
    shape = (n_states + len(compiled.arguments), 1024)
    # Some are times, since a function may look a clock up in a table.
    kinds = [10 ** rng.uniform(-3, 7, shape), rng.uniform(start, end, shape), rng.random(shape)]
    probes = np.choose(rng.integers(3, size=shape), kinds)
    rates = compiled.rates_at(probes) - probes[:n_states] * model.discrete
    compiled._fault[:] = np.nan
    found = {}
    for state, row in zip(model.states, rates, strict=True):
        row = row[np.isfinite(row)]
        if row.size > 8 and row[0] != 0 and np.allclose(row, row[0], rtol=1e-7, atol=0):
            found[state] = float(np.median(row))
    return found


@lru_cache(maxsize=32)
def briefest(
    compiled: "Compiled",
    sizes: tuple[float, ...],
    values: tuple[float, ...],
    start: float,
    end: float,
) -> float:
    """Give the width of the narrowest peak or dip in any rate: inf for none, 0 for too narrow."""
    states, rows = np.array(sizes), np.array(values)
    speeds = _steady_rates(compiled, states, rows)
    if compiled.model.time is None and not speeds.any():
        return np.inf
    origins = [(start, 1.0), *((states[j], speeds[j]) for j in np.flatnonzero(speeds))]
    mentioned = np.array([*rows, *_numbers(compiled)], dtype=float)
    marks = np.concatenate([(mentioned - origin) / speed for origin, speed in origins])
    marks = np.concatenate([marks + side * 1e-10 * (end - start) for side in (-1, 1)])
    marks = marks[(marks > 0) & (marks < end - start)]

    def trace(size: float, elapsed: Array) -> Array:
        held = np.where(speeds != 0, states, size * np.where(states == 0, 1, states))
        driven = np.repeat(rows[:, None], elapsed.size, axis=1)
        if compiled.model.time is not None:
            driven[-1] = start + elapsed
        return compiled.rates(held[:, None] + speeds[:, None] * elapsed, driven)[speeds == 0]

    for count in _SAMPLES:
        grid = np.linspace(0, end - start, count + 1)
        cells = min(
            _narrowest(rate, np.searchsorted(grid, marks), at_marks)
            for size in _SIZES
            for rate, at_marks in zip(trace(size, grid), trace(size, marks), strict=True)
        )
        if cells >= 3:
            return (cells - 1) * grid[1]
    return 0.0


def _steady_rates(compiled: "Compiled", states: Array, rows: Array) -> Array:
    """Give the rate of each state that keeps time, as a clock or a ramp does; 0 for the others."""
    shifted = states[:, None] + 1e-3 * (np.abs(states[:, None]) + 1e-3) * np.arange(2)
    here, nearby = compiled.rates(shifted, rows).T
    steady = (here == nearby) & np.isfinite(here)
    return np.where(steady, here, 0) if (here[steady] != 0).sum() < states.size else 0 * states


def _numbers(compiled: "Compiled") -> list[float]:
    """List the numbers that the function mentions: a lone episode probably starts at one."""
    values = [value for _, value in _snapshot.reads(compiled.function)]
    for function in [compiled.function, *values]:
        if isinstance(code := getattr(function, "__code__", None), CodeType):
            values += code.co_consts
    return [value for value in values if isinstance(value, int | float)]


def _narrowest(rate: Array, cells: np.ndarray, at_marks: Array) -> float:
    """Give the narrowest peak or dip in cells, or 0 if a mark shows one between two samples."""
    from scipy.signal import find_peaks

    known = np.isfinite(rate)
    if not known.any():
        return np.inf
    rate = np.where(known, rate, rate[known][0])
    rounding = 1e-7 * np.abs(rate).max()
    before, after = rate[cells - 1], rate[cells]
    beyond = np.abs(at_marks - (before + after) / 2) - np.abs(after - before) / 2
    if (beyond[known[cells] & known[cells - 1]] > 1e-2 * np.ptp(rate) + rounding).any():
        return 0.0
    if np.ptp(rate) <= rounding:
        return np.inf
    # A plateau wider than the window would have no prominence, and is no danger.
    widths = [
        find_peaks(side * rate, prominence=rounding, width=0, wlen=rate.size // 2)[1]["widths"]
        for side in (1, -1)
    ]
    return float(np.concatenate(widths).min(initial=np.inf))

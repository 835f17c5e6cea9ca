"""Cut a simulation into equal steps, and find the steps at which to keep its state."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecolab._arguments import reals


def step_counts(lengths: Any, longest: Any, slack: Any = 0.0) -> NDArray[np.int64]:
    """Give the fewest equal steps, one at least, that fill each length with none over ``longest``.

    A length may overrun by the share ``slack`` of one step without needing another.
    """
    # The allowance keeps rounding from adding a step, as in 0.07 / 0.01.
    counts = np.maximum(np.ceil(lengths / longest * (1 - 1e-12) - slack), 1)
    if not counts.sum() <= 1e15:
        raise ValueError(f"Reaching t_end would take over 1e15 steps of dt = {np.min(longest):g}.")
    return counts.astype(np.int64)


def divide(span: float, longest: float) -> tuple[int, float]:
    """Give the number and the length of the steps, of which none is over ``longest``."""
    n_steps = int(step_counts(span, longest))
    return (n_steps, span / n_steps) if span else (0, 0.0)


def steps_at(
    name: str, times: ArrayLike, t_end: float, dt: float, t_start: float = 0.0
) -> NDArray[np.int64]:
    """Check a user's times, and give the step nearest to each."""
    array = np.atleast_1d(reals(name, times, at_least=t_start))
    is_flag = np.asarray(times).dtype == bool
    if is_flag or array.ndim != 1 or array.max(initial=t_start) > t_end + dt / 2:
        raise ValueError(f"{name} must be a list of times from {t_start:g} to t_end = {t_end:g}.")
    return np.rint((np.minimum(array, t_end) - t_start) / (dt or 1)).astype(np.int64)

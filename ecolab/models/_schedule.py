"""A parameter whose value changes with time."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ecolab._arguments import Array, choice, fits_in_memory, real, reals

# Times that differ by this share of their size are the same time, but for rounding.
ROUNDING = 1e-14


@dataclass(frozen=True, init=False)
class Schedule:
    """A parameter that changes with time: a season, a ramp, a cull, a column of rainfall.

    Give one wherever a parameter takes a value. The solver lands on every corner, so even the
    briefest episode counts in full. Calling it gives its values at some times.

    Parameters
    ----------
    values : dict or Series
        The parameter's value at each of some times, in the time unit of the model. Without a
        period, a time before the first or after the last is an error; an end may be ``-inf`` or
        ``inf``.
    between : {"steps", "linear"}
        Whether each value holds until the next, or changes steadily into it.
    period : float, optional
        The pattern repeats after this long, both ways in time.

    Attributes
    ----------
    times, values : tuple of float
        The corners, in order.

    Examples
    --------
    >>> import ecolab as eco
    >>> autumn_hunt = eco.Schedule({0: 0, 0.75: 2, 0.8: 0}, period=1)
    >>> autumn_hunt([2024.5, 2024.76]).tolist()
    [0.0, 2.0]
    >>> shrinking = eco.Schedule({0: 100, 50: 50}, between="linear")
    >>> eco.models.logistic.solve([0, 50], N0=100, r=1, K=shrinking).round().tolist()
    [100.0, 51.0]
    """

    times: tuple[float, ...]
    values: tuple[float, ...]
    between: str
    period: float | None

    def __init__(
        self,
        values: Mapping[float, float] | pd.Series,
        between: str = "steps",
        period: float | None = None,
    ) -> None:
        choice("between", between, ("steps", "linear"))
        times, levels = _corners(values)
        if period is not None:
            period = real("period", period, above=0)
            _require_one_period(times, levels, between, period)
        elif len(times) < 2:
            raise ValueError(
                "A Schedule needs a first and a last time, as in {1990: 0, 2005: 0.2, 2030: 0.2}."
            )
        for end, next_to in ((0, 1), (-1, -2)):
            if between == "linear" and np.isinf(times[end]) and levels[end] != levels[next_to]:
                raise ValueError("A linear Schedule must be level on its way to an infinite time.")
        vars(self).update(times=times, values=levels, between=between, period=period)

    def __repr__(self) -> str:
        pairs = [f"{t:g}: {value:g}" for t, value in zip(self.times, self.values, strict=True)]
        shown = pairs if len(pairs) <= 6 else [*pairs[:3], "...", pairs[-1]]
        period = "" if self.period is None else f", period={self.period:g}"
        return f"Schedule({{{', '.join(shown)}}}, between={self.between!r}{period})"

    def __call__(self, times: ArrayLike) -> Any:
        """Give the value at each time. At a step, it is the new value."""
        moments = reals("times", times)
        if moments.size:
            self._require_covered("The Schedule", moments.min(), moments.max())
        return self._lines(moments)[0][()]

    @cached_property
    def _table(self) -> tuple[Array, Array, Array]:
        """Each piece's start, its level there, and its slope."""
        times, levels = np.array(self.times), np.array(self.values)
        slopes = np.zeros_like(levels)
        if self.between == "linear":
            slopes[:-1] = np.diff(levels) / np.diff(times)
            if self.period is not None and (rest := times[0] + self.period - times[-1]) > 0:
                slopes[-1] = (levels[0] - levels[-1]) / rest
        return times, levels, slopes

    def _lines(self, times: Array) -> tuple[Array, Array]:
        """Give the value and the slope at each time."""
        starts, levels, slopes = self._table
        slack = ROUNDING * np.abs(times)
        if self.period is not None:
            times = times - self.period * np.floor((times + slack - starts[0]) / self.period)
        piece = np.maximum(np.searchsorted(starts, times + slack, side="right") - 1, 0)
        elapsed = np.where(slopes[piece] == 0, 0, times - starts[piece])
        return levels[piece] + slopes[piece] * elapsed, slopes[piece]

    def _corners_between(self, start: float, end: float) -> Array:
        corners = self._table[0]
        if self.period is not None:
            first, last = np.floor((np.array([start, end]) - corners[0]) / self.period)
            if (count := (last - first + 1) * corners.size) > 1e6:
                fits_in_memory(f"Following a Schedule round {count:,.0f} corners", 200 * count)
            corners = (corners + self.period * np.arange(first, last + 1)[:, None]).ravel()
        return corners[(corners > start) & (corners < end)]

    def _require_covered(self, subject: str, start: float, end: float) -> None:
        first, last = self.times[0], self.times[-1]
        slack = ROUNDING * max(abs(start), abs(end))
        if self.period is None and (start < first - slack or end > last + slack):
            raise ValueError(
                f"{subject} runs from time {first:g} to {last:g}, and has no value at "
                f"{start if start < first - slack else end:g}. Give it one there, or a period."
            )


Value: TypeAlias = float | Schedule


def checked_value(name: str, value: object) -> Value:
    """Return a parameter's value, which is a finite float or a Schedule."""
    if isinstance(value, pd.Series):
        raise TypeError(f"{name} must be a number, or eco.Schedule(series) if it changes in time.")
    return value if isinstance(value, Schedule) else real(name, value)


def _corners(values: object) -> tuple[tuple[float, ...], tuple[float, ...]]:
    if not isinstance(values, Mapping | pd.Series):
        raise TypeError(
            "A Schedule is made from a dict or a Series of values by time, as in {0: 1, 10: 2}; "
            f"not a {type(values).__name__}."
        )
    pairs = []
    for time, value in values.items():
        moment = real("Each time of a Schedule (such as a decimal year)", time, finite=False)
        pairs.append((moment, real(f"The Schedule's value at time {moment:g}", value)))
    if not pairs:
        raise ValueError("A Schedule needs at least one time and its value.")
    times, levels = zip(*sorted(pairs), strict=True)
    if repeated := [a for a, b in pairwise(times) if a == b]:
        raise ValueError(f"The Schedule has two values at time {repeated[0]:g}.")
    return times, levels


def _require_one_period(
    times: tuple[float, ...], levels: tuple[float, ...], between: str, period: float
) -> None:
    span = times[-1] - times[0]
    if not span <= period * (1 + 1e-12):
        raise ValueError(f"The Schedule's times span {span:g}, more than its period, {period:g}.")
    if span >= period * (1 - 1e-12) and between == "steps" and levels[-1] != levels[0]:
        raise ValueError(
            f"Time {times[-1]:g} is one period after {times[0]:g}, but has another value."
        )

"""A stretch of time, cut into the legs that the filters follow."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ecolab._arguments import Array, fits_in_memory
from ecolab._steps import step_counts
from ecolab.models.internal import Compiled, Value, whole_steps


@dataclass(frozen=True)
class Legs:
    """No leg spans one of the times or a corner of a schedule. A map's leg is one generation.

    The first time, and each repeat of a time, has a leg of no length.
    """

    lengths: Array
    ends_at: NDArray[np.intp]
    """The place among the times at which each leg ends, or -1."""
    forced: NDArray[np.intp]
    levels: Array
    slopes: Array
    """On each leg, the ``forced`` arguments are ``level + slope * (time since the leg began)``."""

    @classmethod
    def of(cls, code: Compiled, fixed: Mapping[str, Value], times: Array, longest: float) -> Self:
        """Cut ascending times into legs of at most ``longest``."""
        forcing = code.forcing(fixed, times[0], times[-1])
        corners = forcing.corners[1:-1]
        if code.model.discrete:
            times = times[0] + whole_steps(code.model.name, times)
            corners, longest = corners[:0], 1.0
        marks = np.concatenate([times, corners[~np.isin(corners, times)]])
        order = np.argsort(marks, kind="stable")
        spans = np.diff(marks[order], prepend=times[0])
        fits_in_memory("Following the model through these times", 200 * spans.sum() / longest)
        parts = step_counts(spans, longest, slack=1e-6)

        lengths = np.repeat(spans / parts, parts)
        ends_at = np.full(lengths.size, -1, np.intp)
        ends_at[np.cumsum(parts) - 1] = np.where(order < times.size, order, -1)
        # Rounding cannot put the middle of a leg on the wrong side of a corner.
        middles = times[0] + np.cumsum(lengths) - lengths / 2
        levels, slopes = forcing.lines(middles)
        levels -= slopes * lengths[:, None] / 2
        return cls(lengths, ends_at, forcing.rows, *map(np.ascontiguousarray, (levels, slopes)))

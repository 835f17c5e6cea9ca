"""A census, checked and laid out for the kernels."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ecolab._arguments import Array, Indices, Mask, choice, reals
from ecolab.models.internal import Compiled, clocks


@dataclass(frozen=True)
class Counts:
    """Ascending times, and a column of counts for each state with NaN in the gaps."""

    times: Array
    values: Array
    labels: tuple[object, ...]
    scale: str
    given: tuple[int, ...]
    """The states for which the user's table had a column."""
    clock_starts: dict[str, float | None] = field(default_factory=dict)
    """For each state that only keeps time, the initial value that its column implies.

    That is NaN if the column is blank, and None if there is none.
    """

    @classmethod
    def of(
        cls,
        data: pd.Series | pd.DataFrame,
        states: Sequence[str],
        scale: str,
        compiled: Compiled | None = None,
    ) -> Self:
        """Check a user's table against a model's states, of which some may be clocks or signed."""
        choice("scale", scale, ["linear", "log"])
        if not isinstance(data, pd.Series | pd.DataFrame):
            raise TypeError(
                "data must be a pandas Series or DataFrame indexed by time, as in "
                f"pd.Series(counts, index=years); not a {type(data).__name__}."
            )
        # Making a DataFrame of a Series would take longer than solving for one candidate.
        names = [data.name] if isinstance(data, pd.Series) else data.columns.tolist()
        if (index := data.index).dtype.kind == "M":
            raise TypeError("data is indexed by dates; index it by numbers, such as decimal years.")
        times = reals("data's index (the times)", index.to_numpy())
        if times.size == 0:
            raise ValueError("data holds no counts.")
        speeds = clocks(compiled, times) if compiled else {}
        columns = _columns(names, states, [state for state in states if state not in speeds])
        try:
            given = np.asarray(data.values)
            if given.dtype.kind not in "fiu":
                given = data.to_numpy(dtype=float, na_value=np.nan)
        except (TypeError, ValueError) as error:
            raise TypeError(f"data must hold numbers, with NaN for gaps ({error}).") from None

        order = times.argsort(kind="stable")
        times, values = times[order], given.take(order, axis=0).astype(float, copy=False)
        values = values.reshape(times.size, -1)
        if columns != list(range(len(states))):
            given, values = values, np.full((times.size, len(states)), np.nan)
            values[:, columns] = given
        labels: list[object] = list(states)
        for column, name in zip(columns, names, strict=True):
            labels[column] = states[column] if name is None else name
        # A clock is no evidence. Counted as data, it would shrink every standard error.
        starts: dict[str, float | None] = {}
        for state, speed in speeds.items():
            column = states.index(state)
            implied = np.fmin.reduce(values[:, column] - speed * (times - times[0]))
            starts[f"{state}0"] = float(implied) if column in columns else None
            values[:, column] = np.nan

        counts = cls(times, values, tuple(labels), scale, tuple(sorted(columns)), starts)
        if not 0 < np.fmin.reduce(values, None) <= np.fmax.reduce(values, None) < np.inf:
            counts._require_counts([bool(compiled and s in compiled.model.signed) for s in states])
        return counts

    def _require_counts(self, signed: list[bool]) -> None:
        values = self.values
        negative = (values < 0) & ~np.array(signed)
        self.refuse(np.isinf(values) | negative, "which is not a count.")
        if self.scale == "log":
            self.refuse(
                values <= 0,
                'which has no logarithm. Use scale="linear", or mark the zeros as gaps with '
                "data.replace(0, np.nan) if they mean that too few were present to be seen.",
            )
        if not self.seen.any():
            raise ValueError("data holds no counts.")

    def refuse(self, bad: Mask, reason: str) -> None:
        """Name the first of the ``bad`` counts, if there is one, and what is wrong with it."""
        if bad.any():
            row, column = np.argwhere(bad)[0]
            raise ValueError(
                f"data's column {self.labels[column]!r} is {self.values[row, column]:g} at time "
                f"{self.times[row]:g}, {reason}"
            )

    @cached_property
    def seen(self) -> Mask:
        """Mark the cells that are not gaps."""
        return ~np.isnan(self.values)

    @cached_property
    def scaled(self) -> Array:
        """Give the counts on the scale of the fit."""
        return np.ascontiguousarray(self.on_scale(self.values))

    def on_scale(self, sizes: Array) -> Array:
        """Put population sizes on the scale of the fit."""
        if self.scale != "log":
            return sizes
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.log(sizes)

    def later_times(self, times: ArrayLike) -> Array:
        """Check the times at which a user wants sizes."""
        moments = reals("times", times).reshape(-1)
        if (moments < self.times[0]).any():
            raise ValueError(
                f"times must start at {self.times[0]:g} or later, where the initial values hold; "
                f"not at {moments.min():g}."
            )
        return moments

    def from_start(self, times: ArrayLike) -> tuple[Array, Indices]:
        """Give the first time and then these in order, with the place of each among them."""
        ascending = np.union1d(self.times[0], times)
        return ascending, ascending.searchsorted(times)

    def rows(self, chosen: slice) -> "Counts":
        """Keep some of the times."""
        return replace(self, times=self.times[chosen], values=self.values[chosen])

    def to_frame(self) -> pd.DataFrame:
        """Give the counts back as a table."""
        return pd.DataFrame(self.values, pd.Index(self.times, name="time"), list(self.labels))


def _columns(names: list[object], states: Sequence[str], countable: list[str]) -> list[int]:
    """Say which state each of a table's columns counts."""
    if len(names) == len(states) == 1:
        return [0]
    if names and len(set(names)) == len(names) and all(name in states for name in names):
        return [states.index(name) for name in names]
    for in_order in (states, countable):
        if len(names) == len(in_order):
            for name, state in zip(names, in_order, strict=True):
                if name in states and name != state:
                    raise ValueError(
                        f"data's column {name!r} stands where {state} should. Name every column "
                        f"after its state, or put them in order: {', '.join(in_order)}."
                    )
            return [states.index(state) for state in in_order]
    raise ValueError(
        f"data must have one column for each state, in order ({', '.join(states)}), or name its "
        f"columns after the states that were counted, and have time as its index. Its columns are "
        f"{names}."
    )

"""An experiment in changing predation: its schedule, its record and the shifts found in it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ecolab._arguments import Array, real
from ecolab.models import Schedule
from ecolab.tipping._prey import Prey


def checked_predation(predation: Mapping[float, float] | Schedule) -> Schedule:
    """Give predation as a Schedule from time 0 to the end of the run. A dict is a linear one."""
    if not isinstance(predation, Mapping | Schedule):
        raise TypeError(
            f"predation must be a Schedule, or a dict from time to B such as {{0: 1, 500: 3}}; "
            f"not {predation!r}."
        )
    span = "predation must give B at time 0 and at later times, and end at the last of them."
    if isinstance(predation, Mapping):
        if len(predation) < 2:
            raise ValueError(span)
        predation = Schedule(predation, between="linear")
    times = predation.times
    if predation.period or times[0] != 0 or np.isinf(times[-1]):
        raise ValueError(span)
    real("B", min(predation.values), at_least=0)
    # The solver never finishes a piece that is too short to step along.
    if np.diff(times).min() < (least := 1e-12 * max(times[-1], 1)):
        raise ValueError(f"The times in predation must be at least {least:g} apart.")
    return predation


@dataclass(frozen=True, eq=False)
class Run:
    """The record made by `adapt` or `adapt_distribution`. Time 0 is the end of settling.

    Attributes
    ----------
    prey : Prey
    times, B, N : ndarray
        The recorded times, and the predation and total density at each.
    mean, variance : ndarray
        Of the trait. Once the population is extinct they keep their last recorded values.
    traits : ndarray or None
        The centres of the trait cells; None for `adapt`.
    distribution : ndarray or None
        Density per unit of trait, with a row for each time; None for `adapt`.

    Examples
    --------
    >>> import ecolab as eco
    >>> eco.tipping.adapt(eco.tipping.Prey(), {0: 0.5, 500: 3.5}, speed=0)
    <Run to t=500: collapse at B=2.7...; final N 0.3..., mean trait 0.052>
    """

    prey: Prey
    times: Array
    B: Array
    N: Array
    mean: Array
    variance: Array
    traits: Array | None = None
    distribution: Array | None = None

    def __repr__(self) -> str:
        found = ", ".join(f"{row.kind} at B={row.B:.3g}" for row in self.shifts().itertuples())
        end = f"final N {self.N[-1]:.3g}, mean trait {self.mean[-1]:.3f}"
        return (
            f"<Run to t={self.times[-1]:g}: {found or 'no shift'}; "
            f"{end if self.N[-1] else 'extinct'}>"
        )

    def to_frame(self) -> pd.DataFrame:
        """Tabulate predation, density and the trait's mean and variance, by time."""
        columns = {"B": self.B, "N": self.N, "mean": self.mean, "variance": self.variance}
        return pd.DataFrame(columns, pd.Index(self.times, name="time"))

    def shifts(self) -> pd.DataFrame:
        """Find the middle of each shift, where ∂²(dN/dt)/∂N² changes sign at the mean trait.

        The curvature changes sign at two densities, one either side of 1/√a. Only the upper one
        counts: the low state crosses the lower one without shifting.

        Returns
        -------
        DataFrame
            A row for each shift, in order: its ``kind`` ("collapse" or "recovery"), ``time``,
            ``B``, ``N``, and the ``rate`` dN/dt, which tells a jump from a slide.
        """
        own = self.prey.at(self.mean)
        # Holding a N² at 1 or more hides the lower change of sign.
        x2 = np.maximum(own["a"] * self.N**2, 1)
        curvature = own["a"] * self.B * (3 * x2 - 1) / (1 + x2) ** 3 - own["alpha"]
        high = (curvature < 0) & (x2 > 1)
        last = np.flatnonzero(high[:-1] != high[1:])
        # Where the curvature is negative at every density, the boundary is a N² = 1 itself.
        margin = np.minimum(-curvature, own["a"] * self.N**2 - 1)
        where = last + margin[last] / (margin[last] - margin[last + 1])
        columns = {"time": self.times, "B": self.B, "N": self.N}
        table = {name: np.interp(where, np.arange(v.size), v) for name, v in columns.items()}
        rate = (np.diff(self.N) / np.diff(self.times))[last]
        kind = np.where(high[last], "collapse", "recovery")
        return pd.DataFrame({"kind": kind, **table, "rate": rate})

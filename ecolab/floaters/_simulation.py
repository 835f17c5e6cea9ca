"""Yearly counts from the individual-based model, and their averages."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ecolab._arguments import choice

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Simulation:
    """The counts made by `simulate`, with a row for each replicate and a column for each year.

    Attributes
    ----------
    pairs, floaters : ndarray of int
        The numbers at the end of each year. Column 0 holds the founders.
    chicks : ndarray of int
        The young fledged during each year, whether or not they survived it.

    Examples
    --------
    >>> from ecolab import floaters
    >>> runs = floaters.simulate(floaters.Population(), t_end=50, replicates=4, rng=1)
    >>> runs.pairs.shape, runs.pairs[:, 0].tolist()
    ((4, 51), [15, 15, 15, 15])
    """

    pairs: NDArray[np.int64]
    floaters: NDArray[np.int64]
    chicks: NDArray[np.int64]

    def __repr__(self) -> str:
        last = self.pairs[:, -1]
        return (
            f"<Simulation of {last.size:,} runs to year {self.pairs.shape[1] - 1:,}: "
            f"{np.count_nonzero(last == 0):,} with no pairs, mean {last.mean():.3g} pairs>"
        )

    def to_frame(self, *, empty_years: str = "zero", pairs_at: str = "start") -> "pd.DataFrame":
        """Average each replicate over its years.

        Parameters
        ----------
        empty_years : {"zero", "skip"}, default "zero"
            Whether a year with no pairs has a fecundity of 0, or is left out of the mean fecundity.
            It always counts towards the mean number of pairs.
        pairs_at : {"start", "end"}, default "start"
            Whether a year's pairs are counted before its deaths and pairings, or after.

        Returns
        -------
        DataFrame
            ``pairs`` (the mean number), ``fecundity`` (the mean over years of chicks per pair) and
            ``occupied`` (the share of years with a pair). With ``"skip"``, the fecundity of a
            replicate that was never occupied is NaN.

        Examples
        --------
        >>> import numpy as np
        >>> from ecolab.floaters import Simulation
        >>> pairs, chicks = np.array([[2, 0, 0]]), np.array([[0, 3, 0]])
        >>> runs = Simulation(pairs=pairs, floaters=0 * pairs, chicks=chicks)
        >>> runs.to_frame()
                   pairs  fecundity  occupied
        replicate
        0            1.0       0.75       0.5
        >>> runs.to_frame(empty_years="skip").fecundity.item()
        1.5
        """
        import pandas as pd

        choice("empty_years", empty_years, ("zero", "skip"))
        choice("pairs_at", pairs_at, ("start", "end"))
        pairs = self.pairs[:, :-1] if pairs_at == "start" else self.pairs[:, 1:]
        occupied = pairs > 0
        yearly = np.divide(self.chicks[:, 1:], pairs, out=np.zeros(pairs.shape), where=occupied)
        years = pairs.shape[1] if empty_years == "zero" else occupied.sum(axis=1)
        with np.errstate(invalid="ignore"):
            fecundity = yearly.sum(axis=1) / years
        means = {"pairs": pairs.mean(1), "fecundity": fecundity, "occupied": occupied.mean(1)}
        return pd.DataFrame(means).rename_axis("replicate")

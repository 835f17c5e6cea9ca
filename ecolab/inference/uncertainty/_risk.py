"""Count-based viability analysis: the logarithm of a census as a random walk with drift."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from ecolab._arguments import Array, real, reals
from ecolab._messages import Note
from ecolab.inference._intervals import COLUMNS, tails
from ecolab.inference._summary import Summarised, Summary
from ecolab.inference.fitting._counts import Counts
from ecolab.inference.fitting._result import Fit

_FEW_COUNTS = 10
# 2**12 evenly spread pairs of μ and σ² stand in for random draws, so that a band needs no seed.
_PAIRS_POWER = 12
# Below this, a change in the logarithm of a count is rounding error.
_ROUNDING = 1e-7


@dataclass(frozen=True, repr=False, eq=False)
class Risk(Summarised):
    """The result of `ecolab.extinction_risk`.

    Attributes
    ----------
    mu : float
        The mean change in the logarithm of the count, per unit time.
    sigma2 : float
        The variance of that change, per unit time (the unbiased estimate).
    mu_interval, sigma2_interval : tuple of float
        Their confidence intervals, from Student's t and from χ².
    threshold : float
        The size that counts as extinct, in the units of the counts.
    level : float
        The confidence level of every interval and band.
    counts : Series
        The counts that were used, in order of time and without the gaps.
    residuals : Series
        Each interval's change, less the drift, in standard deviations; indexed by its end.
    notes : tuple of str
        Signs in these counts that the method's assumptions fail.

    Examples
    --------
    >>> import ecolab as eco
    >>> risk = eco.extinction_risk(eco.datasets.protection_island()["gulls"], threshold=1000)
    >>> risk.to_frame().round(3)
            estimate    low   high
    mu        -0.011 -0.062  0.039
    sigma2     0.021  0.012  0.046
    """

    mu: float
    sigma2: float
    mu_interval: tuple[float, float]
    sigma2_interval: tuple[float, float]
    threshold: float
    level: float
    counts: pd.Series
    residuals: pd.Series
    notes: tuple[Note, ...]

    _FLOAT_FORMAT = "{:.4g}"

    def probability(self, horizons: ArrayLike) -> pd.DataFrame:
        """Give the chance of having touched the threshold within each length of time.

        Parameters
        ----------
        horizons : array_like
            Lengths of time after the last count, in the unit of the census's times.

        Returns
        -------
        DataFrame
            A row for each horizon: the ``estimate``, and the ``low`` and ``high`` ends of its
            confidence interval. These allow for the uncertainty of μ and σ², and for nothing else.
        """
        times = checked_horizons(horizons)
        distance = float(np.log(self.counts.iloc[-1]) - np.log(self.threshold))
        mus, sigma2s = self._parameter_pairs()
        rows = [
            [
                _passage(distance, np.array(self.mu), np.array(self.sigma2), time).item(),
                *np.quantile(_passage(distance, mus, sigma2s, time), tails(self.level)),
            ]
            for time in times
        ]
        return pd.DataFrame(rows, pd.Index(times, name="horizon"), COLUMNS)

    def forecast(self, horizons: ArrayLike) -> pd.DataFrame:
        """Give the range of sizes to expect after each length of time.

        Parameters
        ----------
        horizons : array_like
            As for `probability`.

        Returns
        -------
        DataFrame
            Indexed by the census's own time: the median ``estimate``, and the ``low`` and ``high``
            ends of a prediction interval. This allows for luck to come as well as for the
            uncertainty of μ and σ². It takes no notice of the threshold.
        """
        times = checked_horizons(horizons)
        spread = np.sqrt(self.sigma2 * times * (1 + times / self._duration))
        half_width = special.stdtrit(self._freedom, (1 + self.level) / 2) * spread
        changes = self.mu * times[:, None] + half_width[:, None] * [0, -1, 1]
        with np.errstate(over="ignore"):
            sizes = self.counts.iloc[-1] * np.exp(changes)
        index = pd.Index(self.counts.index[-1] + times, name="time")
        return pd.DataFrame(sizes, index, COLUMNS)

    def to_frame(self) -> pd.DataFrame:
        """Tabulate μ and σ², with the ``low`` and ``high`` ends of their intervals."""
        rows = [[self.mu, *self.mu_interval], [self.sigma2, *self.sigma2_interval]]
        return pd.DataFrame(rows, ["mu", "sigma2"], COLUMNS)

    @property
    def _duration(self) -> float:
        return float(self.counts.index[-1] - self.counts.index[0])

    @property
    def _freedom(self) -> int:
        return self.counts.size - 2

    def _parameter_pairs(self) -> tuple[Array, Array]:
        """Invert the estimates' sampling laws: σ² from χ², and then μ from the normal.

        Drawing new estimates about the old ones, as a bootstrap does, would treat σ² as known in
        the error of μ, and so give bands that are too narrow for a short census.
        """
        first, second = _sobol_points()
        sigma2s = self.sigma2 * self._freedom / special.chdtri(self._freedom, 1 - first)
        return self.mu + np.sqrt(sigma2s / self._duration) * special.ndtri(second), sigma2s

    def _summary(self) -> Summary:
        headline = (
            f"Random walk through {self.counts.size} counts, with {100 * self.level:g}% intervals; "
            f"last count {self.counts.iloc[-1]:g}, threshold {self.threshold:g}"
        )
        return headline, self.to_frame(), self.notes


def extinction_risk(
    data: pd.Series | pd.DataFrame | Fit,
    *,
    threshold: float | None = None,
    level: float = 0.95,
    state: str | None = None,
) -> Risk:
    """Estimate from a census how likely the population is to fall to a threshold.

    The logarithm of the count is taken to drift by μ, and to gain variance σ², per unit time. That
    assumes exact counts, independent years, no crowding, no catastrophes, and a future like the
    past. Given a fit with ``noise="both"`` instead, the risk is that of the fitted model, which
    allows for counting error and for crowding. ``mu`` is then the drift at the present size.

    Parameters
    ----------
    data : Series or StateSpaceFit
        At least three positive counts, indexed by time. Times may be uneven, and NaN is a gap. A
        DataFrame with one column will do.
    threshold : float, optional
        The size that counts as extinct, in the units of the counts. By default, a tenth of the
        last count; for a fit, a tenth of the estimated present size, and at least 1 if the counts
        are whole numbers.
    level : float
        The confidence level.
    state : str, optional
        For a fit of several states, the one whose risk is wanted.

    Returns
    -------
    Risk

    References
    ----------
    Dennis, Munholland and Scott (1991). Estimation of growth and extinction parameters for
    endangered species. *Ecological Monographs* 61, 115-143.

    Examples
    --------
    >>> import ecolab as eco
    >>> risk = eco.extinction_risk(eco.datasets.protection_island()["gulls"], threshold=1000)
    >>> risk.probability([10, 50]).round(2)
             estimate   low  high
    horizon
    10.0         0.07  0.00  0.40
    50.0         0.57  0.04  0.99
    """
    level = real("level", level, above=0, at_most=0.999)
    if isinstance(data, Fit):
        return data._risk(threshold, level, state)
    if state is not None:
        raise ValueError("state is for a fit of several states. Of a table, pass one column.")
    counts = _positive_counts(data)
    last = float(counts.iloc[-1])
    threshold = last / 10 if threshold is None else real("threshold", threshold, above=0)

    gaps, changes = np.diff(counts.index), np.diff(np.log(counts))
    duration, freedom = gaps.sum(), gaps.size - 1
    mu = float(changes.sum() / duration)
    if np.abs(changes - mu * gaps).max() < _ROUNDING:
        pattern = "are constant" if np.ptp(counts) == 0 else "change at an exactly steady rate"
        raise ValueError(
            f"The counts {pattern}, so they show none of the luck on which a risk depends. Use "
            "the raw counts, not rounded, smoothed or interpolated ones."
        )
    surprises = (changes - mu * gaps) / np.sqrt(gaps)
    sigma2 = float((surprises**2).sum() / freedom)

    half_width = float(special.stdtrit(freedom, (1 + level) / 2) * np.sqrt(sigma2 / duration))
    low, high = freedom * sigma2 / special.chdtri(freedom, tails(level))
    residuals = pd.Series(surprises / np.sqrt(sigma2), counts.index[1:], name=counts.name)
    return Risk(
        mu,
        sigma2,
        (mu - half_width, mu + half_width),
        (float(low), float(high)),
        threshold,
        level,
        counts,
        residuals,
        tuple(_notes(counts, residuals, threshold)),
    )


def _sobol_points() -> Array:
    """Give Sobol's points in the unit square, without the slow import of `scipy.stats`."""
    points, second = np.zeros((1, 2), dtype=int), 1 << (_PAIRS_POWER - 1)
    for bit in reversed(range(_PAIRS_POWER)):
        points = np.concatenate([points, points ^ [1 << bit, second]])
        second ^= second >> 1
    return (points.T + 0.5) / len(points)


def _passage(distance: float, mu: Array, sigma2: Array, time: float) -> Array:
    """Give the chance that the walk has fallen by ``distance`` at some moment up to ``time``."""
    if distance <= 0 or time == 0:
        return np.full(mu.shape, float(distance <= 0))
    spread = np.sqrt(sigma2) * np.sqrt(time)
    below_now = special.ndtr((-distance - mu * time) / spread)
    # In a steep decline the first factor overflows as the second underflows, so add logarithms.
    recovered = -2 * mu * distance / sigma2 + special.log_ndtr((mu * time - distance) / spread)
    return np.minimum(below_now + np.exp(np.minimum(recovered, 0)), 1)


def checked_horizons(horizons: ArrayLike) -> Array:
    return reals("horizons", horizons, at_least=0).reshape(-1)


def _positive_counts(data: pd.Series | pd.DataFrame) -> pd.Series:
    if isinstance(data, pd.DataFrame) and data.shape[1] != 1:
        raise ValueError(
            f"data must be one series, but has the columns {list(data.columns)}. Choose one, as in "
            "data[name]."
        )
    counts = Counts.of(data, ["N"], "linear").to_frame().iloc[:, 0].dropna()
    if (counts == 0).any():
        raise ValueError(
            f"The count at time {counts.idxmin():g} is 0, which has no logarithm. If the animals "
            "were there but not seen, make it a gap. If they were gone, use only the counts "
            "before it, or those since their return."
        )
    if counts.index.has_duplicates:
        raise ValueError(
            f"There are several counts at time {counts.index[counts.index.duplicated()][0]:g}, "
            "and a random walk has one size at a time. Average them first."
        )
    if counts.size < 3:
        raise ValueError(
            f"Too few counts: {counts.size} cannot give both a trend and a variance. Use at least "
            f"3, and {_FEW_COUNTS} or more if you can."
        )
    return counts


def _notes(counts: pd.Series, residuals: pd.Series, threshold: float) -> list[Note]:
    notes = []
    if counts.iloc[-1] <= threshold:
        notes.append(
            Note(
                "The last count is already at or below the threshold, so the risk is 1.",
                "below_threshold",
            )
        )
    if threshold < 1 and (counts % 1 == 0).all():
        notes.append(
            Note(
                "The threshold is less than one individual, so the risk is too low.",
                "threshold_below_one",
            )
        )
    if counts.size < _FEW_COUNTS:
        few = Note(
            f"With only {counts.size} counts the variance is poorly known, and the assumptions "
            "cannot be checked. Quote the interval, not the estimate.",
            "few_counts",
        )
        return [*notes, few]

    values, n = residuals.to_numpy(), residuals.size
    # Durbin and Watson's statistic, rescaled to a correlation, and its normal approximation.
    correlation = 1 - (np.diff(values) ** 2).sum() / (2 * (values**2).sum())
    if abs(correlation) > 1.96 * np.sqrt((n - 2) / (n**2 - 1)):
        notes.append(
            Note(
                f"Changes tend to be reversed at the next count (correlation {correlation:.2f}). "
                "Counting error and crowding both do this, and usually make the risk look too "
                "high.",
                "reversals",
            )
            if correlation < 0
            else Note(
                f"Good and bad spells come in runs (correlation {correlation:.2f}), as when the "
                "trend shifts or numbers cycle. The method assumes that they do not, and its "
                "intervals may be far too narrow.",
                "runs",
            )
        )

    # Judge each change by the variance of the others, and allow for picking the worst of n.
    gaps = np.diff(counts.index)
    shares = values**2 / ((1 - gaps / gaps.sum()) * (n - 1))
    worst = int(shares.argmax())
    if n * special.betaincc(0.5, (n - 2) / 2, min(shares[worst], 1)) < 0.05:
        notes.append(
            Note(
                f"The change from time {counts.index[worst]:g} to {counts.index[worst + 1]:g} is "
                "too large for ordinary luck, and inflates the variance. Check it for a slip, a "
                "change of method or a catastrophe.",
                "outlier",
            )
        )
    return notes

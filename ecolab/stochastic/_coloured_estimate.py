"""Sample auto- and cross-correlation functions, by FFT, with their peak and correlation time."""

import math
import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy import fft
from scipy.integrate import cumulative_trapezoid

from ecolab._arguments import Array, fits_in_memory, real, reals

# Cutting an exponential off at this many correlation times shortens the estimate by 1.5%.
WINDOW = 6
# In a series of this many correlation times the median estimate is already a quarter too small.
SHORTEST_SERIES = 50


@dataclass(frozen=True, eq=False)
class Correlogram:
    """The estimates made by `correlogram`.

    Attributes
    ----------
    lags : ndarray
        How long after the first series the second is read (time), negative and positive. A lag at
        which gaps leave no pair of values is left out.
    covariance, correlation : ndarray
        The mean product of deviations at each lag, and that divided by the standard deviations.
    pairs : ndarray of int
        How many products each mean rests on.
    peak, peak_lag : float
        The correlation furthest from zero, and its lag. For a single series they are 1 and 0.

    Examples
    --------
    >>> correlogram([1, 2, 3, 2, 1, 2, 3, 2], max_lag=2).to_frame()
          covariance  correlation  pairs
    lag
    -2.0        -0.5         -1.0      6
    -1.0         0.0          0.0      7
     0.0         0.5          1.0      8
     1.0         0.0          0.0      7
     2.0        -0.5         -1.0      6
    """

    lags: Array
    covariance: Array
    correlation: Array
    pairs: NDArray[np.int64]
    peak: float
    peak_lag: float
    _duration: float

    def __repr__(self) -> str:
        return (
            f"<Correlogram of lags {self.lags[0]:g} to {self.lags[-1]:g}: "
            f"peak {self.peak:.3g} at lag {self.peak_lag:g}>"
        )

    def to_frame(self) -> pd.DataFrame:
        """Tabulate the estimates by lag."""
        columns = {name: getattr(self, name) for name in ("covariance", "correlation", "pairs")}
        return pd.DataFrame(columns, pd.Index(self.lags, name="lag"))

    def correlation_time(self) -> float:
        """Estimate the mean positive lag, weighted by the size of the correlation (time).

        Long lags add mostly sampling noise, so the sum stops at six times its own result, or sooner
        if the correlation falls to zero after its peak. Of a cycle, only one swing counts.

        Warns
        -----
        RuntimeWarning
            If the lags end before the correlation does, or the data span under 50 correlation
            times. The estimate is then likely to be too small.
        """
        ahead = self.lags >= 0
        lags, correlation = self.lags[ahead], self.correlation[ahead]
        if lags.size < 2 or not correlation.any():
            raise ValueError("A correlation time needs a correlation at two or more lags from 0.")
        weights = np.abs(correlation)
        top = 0 if self.peak_lag == 0 else weights.argmax()
        spent = (lags > lags[top]) & (correlation * correlation[top] <= 0)
        weights[spent] = 0
        area, moment = cumulative_trapezoid([weights, lags * weights], lags, initial=0)
        spent |= (lags > lags[top]) & (lags * area >= WINDOW * moment)
        last = spent.argmax() if spent.any() else -1
        time = float(moment[last] / area[last])

        if not spent.any():
            doubt = f"The correlation has not died away by the last lag, {lags[-1]:g}"
        elif self._duration < SHORTEST_SERIES * time:
            doubt = f"The data span only {self._duration / time:.0f} correlation times"
        else:
            return time
        message = f"{doubt}, so the estimate of {time:.3g} is likely to be too small."
        warnings.warn(message, RuntimeWarning, stacklevel=2)
        return time


def correlogram(
    first: ArrayLike,
    second: ArrayLike | None = None,
    *,
    dt: float | None = None,
    max_lag: float | None = None,
) -> Correlogram:
    """Estimate the correlation of one series with another, or with itself, at each lag.

    Each series' mean is removed. A trend or a seasonal cycle is not: remove those first.

    Parameters
    ----------
    first, second : array_like or Series
        Values at equal steps, with NaN for a gap. The rows of a 2-D array are replicates, and are
        pooled. A pandas Series is placed by its index of times, which may skip some. By default
        ``second`` is ``first``.
    dt : float, optional
        The time between values. By default 1, or for a Series the step of its index.
    max_lag : float, optional
        The longest lag (time). By default a quarter of the series' length.

    Returns
    -------
    Correlogram
        At a positive lag, ``second`` is read later than ``first``.

    Examples
    --------
    >>> import ecolab as eco
    >>> run = eco.stochastic.ColouredNoise(tau=1, T=10).simulate(t_end=200_000, dt=1, rng=1)
    >>> found = correlogram(run.environment, run.population, dt=1, max_lag=200)
    >>> round(found.peak, 1), found.peak_lag
    (0.5, 2.0)
    """
    series = {"first": first} if second is None else {"first": first, "second": second}
    dt = None if dt is None else real("dt", dt, above=0)
    if any(isinstance(values, pd.Series) for values in series.values()):
        series, dt = _on_shared_grid(series, dt)
    dt = dt or 1.0
    deviations = [_deviations(name, values) for name, values in series.items()]
    x, y = deviations[0], deviations[-1]
    if x.shape != y.shape:
        raise ValueError(f"first and second must have one shape, not {x.shape} and {y.shape}.")
    length = x.shape[1]
    greatest_lag = max(1, length // 4)
    if max_lag is not None:
        longest = real("max_lag", max_lag, at_least=0, at_most=(length - 1) * dt * (1 + 1e-9))
        greatest_lag = math.floor(longest / dt * (1 + 1e-9))
    fits_in_memory(f"Correlating {x.size:,} values", 100 * x.size)

    steps = np.arange(-greatest_lag, greatest_lag + 1)
    pairs = np.rint(_lagged_sums(np.isfinite(x), np.isfinite(y), steps)).astype(np.int64)
    if not pairs.any():
        raise ValueError("first and second have no values within max_lag of each other.")
    steps, pairs = steps[pairs > 0], pairs[pairs > 0]
    covariance = _lagged_sums(np.nan_to_num(x), np.nan_to_num(y), steps) / pairs
    correlation = covariance / (np.nanstd(x) * np.nanstd(y))
    top = np.abs(steps).argmin() if second is None else np.abs(correlation).argmax()
    peak, peak_lag = float(correlation[top]), float(steps[top] * dt)
    return Correlogram(steps * dt, covariance, correlation, pairs, peak, peak_lag, pairs.max() * dt)


def _lagged_sums(x: NDArray, y: NDArray, steps: NDArray[np.int64]) -> Array:
    """Sum x[i] y[i + step] over all rows. Padding keeps the ends from wrapping round."""
    size = fft.next_fast_len(x.shape[1] + int(np.abs(steps).max()), real=True)
    return fft.irfft((fft.rfft(x, size).conj() * fft.rfft(y, size)).sum(axis=0), size)[steps]


def _deviations(name: str, values: ArrayLike) -> Array:
    """Give the values less their mean, a row for each replicate and NaN in the gaps."""
    if isinstance(values, pd.DataFrame):
        raise TypeError(f"{name} must be one series, not a DataFrame: choose a column.")
    array = np.atleast_2d(np.asarray(values))
    present = ~pd.isna(array)
    known = reals(name, array[present])
    if array.ndim > 2 or array.shape[1] < 3 or known.size < 3:
        raise ValueError(f"{name} must be a series of at least 3 values, or rows of such series.")
    if not 1e-100 < np.ptp(known) < 1e100:
        raise ValueError(f"{name} must vary, by 1e-100 to 1e100; its range is {np.ptp(known):g}.")
    deviations = np.full(array.shape, np.nan)
    deviations[present] = known - known.mean()
    return deviations


def _on_shared_grid(
    series: dict[str, ArrayLike], dt: float | None
) -> tuple[dict[str, ArrayLike], float]:
    """Place pandas Series on one grid of equal steps, by their times."""
    checked = {}
    for name, values in series.items():
        if not isinstance(values, pd.Series):
            raise TypeError("first and second must both be Series, or neither, to be lined up.")
        if values.index.dtype.kind not in "iuf" or not values.index.is_unique or len(values) < 3:
            raise ValueError(f"{name} needs an index of 3 or more distinct times, as numbers.")
        checked[name] = values
    table = pd.DataFrame(checked).sort_index()
    times = reals("The index of times", table.index)
    elapsed, intervals = times - times[0], np.diff(times)
    if dt is None:
        dt = float(elapsed[-1] / np.rint(intervals / intervals.min()).sum())
    slots = np.rint(elapsed / dt)
    # Months and leap years are a little uneven.
    if np.abs(elapsed / dt - slots).max() > 0.1 or not np.diff(slots).all():
        raise ValueError(f"The times do not fall on equal steps of {dt:g}. Give a dt that fits.")
    fits_in_memory(f"A grid of {slots[-1]:,.0f} steps of {dt:g}", 100 * slots[-1])
    table = table.set_axis(slots.astype(int)).reindex(range(int(slots[-1]) + 1))
    return {name: table[name].to_numpy() for name in series}, dt

"""Rising variance and autocorrelation in a series, tested against surrogates."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.signal import lfilter, savgol_filter
from scipy.stats import kendalltau

from ecolab._arguments import Array, Rng, fits_in_memory, generator, integer, real, reals
from ecolab._parallel import check_cancelled, shows_clock

INDICATORS = ["variance", "autocorrelation"]


@dataclass(frozen=True, eq=False)
class EarlyWarnings:
    """The result of `early_warnings`.

    Attributes
    ----------
    trend, residuals : Series
        The smooth part of the series, and what is left.
    indicators : DataFrame
        The residuals' ``variance`` and lag-1 ``autocorrelation`` in each window, at its last time.
    tau : Series
        Kendall's rank correlation of each indicator with time.
    null : DataFrame
        The same for each surrogate.

    Examples
    --------
    >>> import numpy as np
    >>> import ecolab as eco
    >>> noise = np.random.default_rng(1).normal(size=200)
    >>> eco.tipping.early_warnings(noise, surrogates=99, rng=1).null.shape
    (99, 2)
    """

    trend: pd.Series
    residuals: pd.Series
    indicators: pd.DataFrame
    tau: pd.Series
    null: pd.DataFrame

    @property
    def p_value(self) -> pd.Series:
        """For each indicator, the share of series, counting the real one, that rise as steadily."""
        return (1 + (self.null >= self.tau).sum()) / (1 + len(self.null))

    def to_frame(self) -> pd.DataFrame:
        """Tabulate each indicator's trend and one-sided p-value."""
        return pd.DataFrame({"tau": self.tau, "p_value": self.p_value})

    def __repr__(self) -> str:
        rows = (
            f"{name} tau={tau:.2f} (p={p:.3g})" for name, tau, p in self.to_frame().itertuples()
        )
        return f"<EarlyWarnings: {', '.join(rows)}>"

    def _repr_html_(self) -> str:
        return self.to_frame().to_html(float_format="{:.3f}".format)


@shows_clock("Testing surrogates")
def early_warnings(
    series: ArrayLike,
    *,
    window: float = 0.5,
    smoothing: float = 0.25,
    surrogates: int = 999,
    rng: Rng = None,
) -> EarlyWarnings:
    """Test whether a series' fluctuations are growing larger and slower.

    Parameters
    ----------
    series : Series or array_like
        At least 30 evenly spaced values with no gaps, ending before any shift. They may be one run
        of any model. For counts, pass their logarithms.
    window : float, default 0.5
        The length of the rolling window, as a share of the series.
    smoothing : float, default 0.25
        The trend is a straight line fitted around each point to this share of the series.
    surrogates : int, default 999
        How many stationary AR(1) series to draw. They are matched to the residuals'
        autocorrelation, and are detrended and measured as the real series is.
    rng : int or Generator, optional

    Returns
    -------
    EarlyWarnings

    Notes
    -----
    A small p-value says that the fluctuations changed, not why. Noise that grows stronger or more
    persistent gives the same signal as an approaching fold.

    References
    ----------
    .. [1] Dakos, V. et al. (2012). Methods for detecting early warnings of critical transitions in
       time series illustrated using simulated ecological data. PLoS ONE 7, e41010.

    Examples
    --------
    >>> import numpy as np
    >>> import ecolab as eco
    >>> swelling = np.linspace(1, 4, 300) * np.random.default_rng(1).normal(size=300)
    >>> (eco.tipping.early_warnings(swelling, rng=1).p_value < 0.05).to_dict()
    {'variance': True, 'autocorrelation': False}
    """
    values, times = _checked(series)
    size = values.size
    width = _points("window", window, size, fewest=10, most=size - 9)
    span = _points("smoothing", smoothing, size, fewest=5, most=size)
    span -= 1 - span % 2
    count = integer("surrogates", surrogates)
    fits_in_memory(f"{count:,} surrogates of {size:,} values", 80 * count * size)
    shocks = generator(rng).standard_normal((count, size))

    residuals = _detrended(values, span)
    with np.errstate(invalid="ignore", divide="ignore"):
        observed = _indicators(residuals, width)
    floor = max(1e-12 * observed[0].max(), (1e-12 * np.abs(values).max()) ** 2)
    if observed[0].min() <= floor:
        raise ValueError("series does not fluctuate about its trend in every window.")

    memory = _matching_memory(_lag_one(residuals), shocks[:100], span)
    null = _trends(_indicators(_detrended(_autoregressive(shocks, memory), span), width))
    return EarlyWarnings(
        trend=pd.Series(values - residuals, times, name="trend"),
        residuals=pd.Series(residuals, times, name="residual"),
        indicators=pd.DataFrame(observed.T, times[width - 1 :], INDICATORS),
        tau=pd.Series(_trends(observed), INDICATORS),
        null=pd.DataFrame(null.T, columns=INDICATORS),
    )


def _checked(series: ArrayLike) -> tuple[Array, pd.Index]:
    if isinstance(series, pd.Series) and series.isna().any():
        raise ValueError(
            "series has gaps. Filling them would add autocorrelation: use a whole run."
        )
    values = reals("series", series)
    if values.ndim > 1:
        raise ValueError(
            f"series must be one list of values, not {values.shape}. Take one run and one state, "
            "as in runs.paths[0], or runs.paths[0, :, 0] if there are several states."
        )
    if values.size < 30:
        raise ValueError(f"series must be one list of at least 30 values, not {values.shape}.")
    times = series.index if isinstance(series, pd.Series) else pd.RangeIndex(values.size)
    if times.dtype.kind in "iufM":
        steps = np.diff(times.values).astype(float)
        # The allowance lets calendar months count as even.
        if steps.min() <= 0 or steps.max() > 1.15 * steps.min():
            raise ValueError("series must be indexed by evenly spaced, ascending times.")
    return values, times


def _points(name: str, share: float, size: int, *, fewest: int, most: int) -> int:
    points = round(size * real(name, share, above=0, at_most=1))
    if not fewest <= points <= most:
        raise ValueError(
            f"{name} must cover {fewest} to {most} of the {size} values, not {points}."
        )
    return points


def _detrended(values: Array, span: int) -> Array:
    return values - savgol_filter(values, span, polyorder=1)


def _lag_one(residuals: Array) -> float:
    return float((residuals[..., 1:] * residuals[..., :-1]).sum() / (residuals**2).sum())


def _autoregressive(shocks: Array, memory: float) -> Array:
    scaled = shocks.copy()
    scaled[:, 0] /= np.sqrt(1 - memory**2)
    return lfilter([1], [1, -memory], scaled)


def _matching_memory(target: float, shocks: Array, span: int) -> float:
    # Detrending lowers autocorrelation, so the surrogates must begin with more than the target.
    def excess(memory: float) -> float:
        check_cancelled()
        return _lag_one(_detrended(_autoregressive(shocks, memory), span)) - target

    limit = 0.999
    if excess(limit) <= 0:
        return limit
    return -limit if excess(-limit) >= 0 else brentq(excess, -limit, limit, xtol=1e-3)


def _indicators(residuals: Array, width: int) -> Array:
    """Stack the rolling variance and lag-1 correlation, taken along the last axis."""

    def means(values: Array, length: int) -> Array:
        sums = np.cumsum(np.insert(values, 0, 0, axis=-1), axis=-1)
        return (sums[..., length:] - sums[..., :-length]) / length

    variance = (means(residuals**2, width) - means(residuals, width) ** 2) * width / (width - 1)
    centre = means(residuals, width - 1)
    scatter = means(residuals**2, width - 1) - centre**2
    products = means(residuals[..., 1:] * residuals[..., :-1], width - 1)
    covariance = products - centre[..., 1:] * centre[..., :-1]
    return np.stack([variance, covariance / np.sqrt(scatter[..., 1:] * scatter[..., :-1])])


def _trend(indicator: Array) -> float:
    check_cancelled()
    return kendalltau(np.arange(indicator.size), indicator)[0]


def _trends(indicators: Array) -> Array:
    """Give Kendall's tau against time, along the last axis."""
    size = indicators.shape[-1]
    # SciPy sorts one row at a time, which beats comparing all pairs only when rows are long.
    # For a census of a few hundred counts it would make the whole test five times slower.
    if size > 1000:
        return np.apply_along_axis(_trend, -1, indicators)
    by_time = np.ascontiguousarray(np.moveaxis(indicators, -1, 0))
    rises = np.zeros(indicators.shape[:-1])
    for lag in range(1, size):
        check_cancelled()
        rises += (by_time[lag:] > by_time[:-lag]).sum(axis=0, dtype=np.int16)
    return 4 * rises / (size * (size - 1)) - 1

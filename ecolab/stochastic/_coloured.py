"""An environment with a memory, and the population that it drives."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ecolab._arguments import Array, Rng, choice, fits_in_memory, generator, integer, real, reals
from ecolab._parallel import shows_clock
from ecolab.stochastic._coloured_steps import response, sample_paths, stationary_covariance

if TYPE_CHECKING:
    import pandas as pd

VARIABLES = ("environment", "population")
# Wide enough for any unit, and narrow enough that no product of parameters overflows.
_SMALLEST, _LARGEST = 1e-30, 1e30


@dataclass(frozen=True, eq=False)
class Fluctuations:
    """The paths made by `ColouredNoise.simulate`.

    Attributes
    ----------
    times : ndarray
        From 0 to ``t_end`` in steps of ``dt``.
    environment, population : ndarray
        The anomaly A and the relative deviation ε at ``times``, with a row for each replicate.

    Examples
    --------
    >>> ColouredNoise(tau=1, T=2).simulate(t_end=10, dt=0.5, replicates=3, rng=1)
    <Fluctuations: 3 × 21 values to t=10>
    """

    times: Array
    environment: Array
    population: Array

    def __repr__(self) -> str:
        replicates, length = self.population.shape
        return f"<Fluctuations: {replicates:,} × {length:,} values to t={self.times[-1]:g}>"

    def to_frame(self) -> "pd.DataFrame":
        """Tabulate both variables, by replicate and time."""
        import pandas as pd

        levels = [np.arange(len(self.population)), self.times]
        index = pd.MultiIndex.from_product(levels, names=["replicate", "time"])
        return pd.DataFrame({name: getattr(self, name).ravel() for name in VARIABLES}, index)


@dataclass(frozen=True, kw_only=True)
class ColouredNoise:
    """Red environmental noise, and the small fluctuations that it causes in a population.

    The environment's anomaly A and the population's relative deviation ε = N/K - 1 follow ::

        dA = -A/τ dt + σ/τ dW
        dε = -ε/T dt + λ A dt

    Methods name the two ``"environment"`` and ``"population"``. Their results are for the
    stationary state, and keep full precision at and near T = τ.

    Parameters
    ----------
    tau : float
        The environment's correlation time (time).
    T : float
        The population's return time, 1/r for logistic growth (time).
    sigma : float
        The noise's amplitude (A's unit × √time). The variance of A is σ²/2τ.
    lam : float
        The growth rate that a unit of A adds, of either sign (1/time per unit of A).

    References
    ----------
    Crespo-Miguel and Cao-García (2022), Predictability of population fluctuations,
    *Mathematics* 10, 3176.

    Examples
    --------
    A slow population remembers for ten times as long as its environment.

    >>> noise = ColouredNoise(tau=1, T=10)
    >>> noise.correlation_time("environment"), round(noise.correlation_time("population"), 1)
    (1.0, 10.1)
    >>> round(noise.peak_lag, 1), round(noise.peak, 1)
    (1.9, 0.5)
    """

    tau: float
    T: float
    sigma: float = 1.0
    lam: float = 1.0

    def __post_init__(self) -> None:
        scales = {name: _scale(name, getattr(self, name)) for name in ("tau", "T", "sigma")}
        vars(self).update(scales, lam=real("lam", self.lam))
        if self.lam == 0:
            raise ValueError("lam must not be 0: the population would not fluctuate at all.")
        _scale("The size of lam", abs(self.lam))

    def correlation(self, lags: ArrayLike, first: str, second: str | None = None) -> Array:
        """Give the correlation of ``first`` now with ``second`` a lag later, from -1 to 1.

        Parameters
        ----------
        lags : float or array_like
            Times, of either sign.
        first, second : {"environment", "population"}
            By default ``second`` is ``first``, which gives the autocorrelation.

        Examples
        --------
        >>> ColouredNoise(tau=1, T=1).correlation([-1, 0, 1], "environment", "population").round(2)
        array([0.26, 0.71, 0.78])
        """
        i, j = _indices(first, second)
        lags, tau, T = reals("lags", lags), self.tau, self.T
        # Every correlation has underflowed to zero by then.
        wait = np.minimum(np.abs(lags), 1000 * max(tau, T))
        if i == j == 0:
            return np.exp(-wait / tau)
        own, driven = np.exp(-wait / T), response(wait, tau, T)
        if i == j:
            return own + driven / T
        environment_leads = lags > 0 if i == 0 else lags < 0
        shape = np.where(environment_leads, own + driven * (1 / tau + 1 / T), np.exp(-wait / tau))
        return math.copysign(math.sqrt(tau / (tau + T)), self.lam) * shape

    def covariance(self, lags: ArrayLike, first: str, second: str | None = None) -> Array:
        """Give the mean of ``first`` now times ``second`` a lag later, in their units.

        The arguments are those of `correlation`. At lag 0 a variable's own is its variance.

        Examples
        --------
        >>> print(ColouredNoise(tau=2, T=1, sigma=4).covariance(0, "environment"))
        4.0
        """
        i, j = _indices(first, second)
        spread = np.abs(self._units) * np.sqrt(stationary_covariance(self.tau, self.T).diagonal())
        return spread[i] * spread[j] * self.correlation(lags, first, second)

    def correlation_time(self, first: str, second: str | None = None) -> float:
        """Give the mean positive lag, weighted by the size of `correlation` (time).

        Examples
        --------
        >>> round(ColouredNoise(tau=1, T=10).correlation_time("environment", "population"), 1)
        10.5
        """
        i, j = _indices(first, second)
        if j == 0:
            return self.tau
        lead = self.tau if i == 1 else self.tau / 2
        return self.tau + self.T**2 / (self.T + lead)

    @property
    def peak_lag(self) -> float:
        """The lag at which the population is best correlated with the earlier environment."""
        excess = (self.T / self.tau - 1) / 2
        return self.T / 2 * (math.log1p(excess) / excess if excess else 1)

    @property
    def peak(self) -> float:
        """The correlation at `peak_lag`. It has the sign of ``lam``."""
        return float(self.correlation(self.peak_lag, "environment", "population"))

    @shows_clock("Simulating")
    def simulate(
        self,
        *,
        t_end: float,
        dt: float,
        replicates: int = 1,
        start: ArrayLike | None = None,
        rng: Rng = None,
    ) -> Fluctuations:
        """Draw paths from the exact distribution, with no error from the step.

        Parameters
        ----------
        t_end : float
            The last time, rounded down to a whole number of steps.
        dt : float
            The time between values. It may be longer than ``tau`` and ``T``.
        replicates : int
            The number of independent paths.
        start : (float, float), optional
            A and ε at time 0. By default they are drawn from the stationary state.
        rng : int or Generator, optional
            A seed gives the same replicate i whatever ``replicates`` is, and the same environment
            whatever ``T`` and ``lam`` are.

        Returns
        -------
        Fluctuations

        Examples
        --------
        >>> noise = ColouredNoise(tau=1, T=3, sigma=0.1)
        >>> run = noise.simulate(t_end=1_000_000, dt=5, rng=1)
        >>> print(f"{run.population.std():.2f} {noise.covariance(0, 'population') ** 0.5:.2f}")
        0.11 0.11
        """
        t_end, dt = real("t_end", t_end, at_least=0, at_most=_LARGEST), _scale("dt", dt)
        # The allowance keeps rounding from losing a step, as in 0.3 / 0.1.
        shape = integer("replicates", replicates), math.floor(t_end / dt * (1 + 1e-12)) + 1
        fits_in_memory(f"{shape[0]:,} paths of {shape[1]:,} values", (16 * shape[0] + 8) * shape[1])
        units, state = self._units, None
        if start is not None:
            state = reals("start", start)
            if state.shape != (2,) or np.abs(state).max() > _LARGEST:
                raise ValueError(f"start must be two numbers, A and ε, below {_LARGEST:g} in size.")
            state = state / units
        environment, population = sample_paths(self.tau, self.T, dt, shape, state, generator(rng))
        environment *= units[0]
        population *= units[1]
        return Fluctuations(np.arange(shape[1], dtype=float) * dt, environment, population)

    @property
    def _units(self) -> Array:
        """What turns A and ε for unit amplitudes into the real ones."""
        return self.sigma / self.tau * np.array([1, self.lam])


def _scale(name: str, value: float) -> float:
    return real(name, value, above=0, at_least=_SMALLEST, at_most=_LARGEST)


def _indices(first: str, second: str | None) -> tuple[int, int]:
    second = first if second is None else second
    choice("first", first, VARIABLES)
    choice("second", second, VARIABLES)
    return VARIABLES.index(first), VARIABLES.index(second)

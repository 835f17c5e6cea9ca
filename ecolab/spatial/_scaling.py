"""Scaling laws for the extinction threshold (Crespo Miguel 2022, Eqs. 6.11-6.17)."""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import least_squares

from ecolab._arguments import Array, instance, real, reals

# Limits on n and d. Beyond them the bend of the curve is as sharp, or as slow, as data can tell.
_SHAPE_LIMITS = (0.05, 200.0)


def _positive(name: str, values: ArrayLike) -> Array:
    array = reals(name, values)
    if (array <= 0).any():
        raise ValueError(f"{name} must be greater than 0, but holds {array.min():g}.")
    return array


@dataclass(frozen=True)
class ScalingLaw:
    """A curve that rises as a power of ``x`` and levels off at 1.

    ``y = (1 + (b / z)**n) ** (-1 / d)``, where ``z = x * (m / r)**s``. With ``x = l_m / l_e`` this
    is Eq. 6.11 or 6.12 of Crespo Miguel (2022); with ``x = L / l_m``, Eq. 6.13 or 6.14. That work
    found the form, and its values, for the Allee cubic. Another model needs a fit of its own.

    Parameters
    ----------
    n, d : float
        The shape. For small ``x`` the curve grows as ``x**(n / d)``.
    b : float
        The value of ``z`` at the bend.
    s : float
        How the bend moves with the dispersal rate; 0 if it does not.

    Examples
    --------
    >>> from ecolab import spatial
    >>> law = spatial.ScalingLaw(n=1.26, d=5.0, b=1.57, s=-0.667)
    >>> round(float(law(1, m_over_r=10)), 3)
    0.597
    """

    n: float
    d: float
    b: float
    s: float = 0.0

    def __post_init__(self) -> None:
        for name in "ndb":
            real(name, getattr(self, name), above=0)
        real("s", self.s)

    def __call__(self, x: ArrayLike, m_over_r: ArrayLike | None = None) -> Array:
        """Evaluate the law at the length ratio ``x``, and at ``m / r`` unless ``s`` is 0."""
        log_ratio = np.log(self._bend(m_over_r) / _positive("x", x))
        return np.exp(-np.logaddexp(0, self.n * log_ratio) / self.d)

    def _bend(self, m_over_r: ArrayLike | None) -> Array:
        if m_over_r is None and self.s != 0:
            raise ValueError(f"This law has s = {self.s:g}, so it needs m_over_r.")
        return self.b * _positive("m_over_r", 1 if m_over_r is None else m_over_r) ** -self.s


@dataclass(frozen=True, eq=False)
class ScalingFit:
    """A scaling law fitted by :func:`fit_scaling`.

    Attributes
    ----------
    law : ScalingLaw
        The most likely law.
    stderr : dict
        The standard error of each fitted parameter, taking the stated uncertainties at face value.
    squared_error : float
        The unweighted sum of squared residuals.
    neg_log_likelihood, aicc : float
        Eqs. 6.A2 and 6.A4 of Crespo Miguel (2022).
    residuals : ndarray
        Data minus law, in units of each point's uncertainty.
    """

    law: ScalingLaw
    stderr: dict[str, float]
    squared_error: float
    neg_log_likelihood: float
    aicc: float
    residuals: Array

    def __repr__(self) -> str:
        terms = [f"{k}={getattr(self.law, k):.3g} ± {e:.2g}" for k, e in self.stderr.items()]
        return f"ScalingFit({', '.join(terms)}, AICc={self.aicc:.1f})"

    def to_frame(self) -> pd.DataFrame:
        """Tabulate the estimates and their standard errors, one row a parameter."""
        estimates = {name: getattr(self.law, name) for name in self.stderr}
        return pd.DataFrame({"estimate": estimates, "stderr": self.stderr})


def fit_scaling(
    x: ArrayLike, y: ArrayLike, uncertainty: ArrayLike, *, m_over_r: ArrayLike | None = None
) -> ScalingFit:
    """Fit a :class:`ScalingLaw` by maximum likelihood, with independent Gaussian errors.

    Parameters
    ----------
    x : array_like
        A ratio of lengths, such as ``l_m / l_e`` or ``L / l_m``.
    y : array_like
        Each threshold, as a fraction of its limit for large ``x``.
    uncertainty : array_like
        The standard deviation of each ``y``, or one for all.
    m_over_r : array_like, optional
        The dispersal rate over ``r`` at each point. If given, ``s`` is fitted too.

    Returns
    -------
    ScalingFit

    Examples
    --------
    >>> from ecolab import spatial
    >>> x = [0.25, 0.5, 1, 2, 4, 8, 16, 32]
    >>> y = [0.42, 0.50, 0.59, 0.69, 0.79, 0.88, 0.94, 0.98]
    >>> law = spatial.fit_scaling(x, y, 0.01).law
    >>> round(law.n / law.d, 2)
    0.25
    """
    x, y, errors = _positive("x", x), reals("y", y), _positive("uncertainty", uncertainty)
    rates = None if m_over_r is None else _positive("m_over_r", m_over_r)
    if x.ndim != 1:
        raise ValueError(f"x must be a list of numbers, not an array of shape {x.shape}.")
    for name, array in (
        ("y", y),
        ("uncertainty", errors if errors.ndim else x),
        ("m_over_r", rates),
    ):
        if array is not None and array.shape != x.shape:
            raise ValueError(f"{name} must have the shape of x, {x.shape}, not {array.shape}.")
    names = "ndb" if rates is None else "ndbs"
    count, k = len(x), len(names)
    if count < k + 2:
        raise ValueError(f"AICc needs {k + 2} points or more for {k} parameters; x has {count}.")
    if len(set(x)) < 3:
        raise ValueError("x must take at least three different values.")
    if rates is not None and len(set(rates)) < 2:
        raise ValueError("m_over_r must take at least two different values to fit s; leave it out.")

    def law_at(point: Array) -> ScalingLaw:
        return ScalingLaw(*np.exp(point[:3]).tolist(), *point[3:].tolist())

    def residuals(point: Array) -> Array:
        return (y - law_at(point)(x, rates)) / errors

    shape = np.log(_SHAPE_LIMITS)
    limits = np.array([shape, shape, np.log([x.min() / 1e12, x.max() * 1e12]), [-10, 10]])[:k].T
    starts = [[0.5, 2, bend, 0][:k] for bend in np.quantile(np.log(x), [0.1, 0.5, 0.9])]
    best = min(
        (least_squares(residuals, start, bounds=limits, ftol=1e-12) for start in starts),
        key=lambda result: result.cost,
    )
    _, singular, directions = np.linalg.svd(best.jac, full_matrices=False)
    spread = np.linalg.norm(directions.T / np.maximum(singular, 1e-100), axis=1)
    if np.isclose(best.x, limits, atol=1e-3).any() or spread[:3].max() > 100:
        message = "These points do not fix every parameter of the law; add some near its bend."
        warnings.warn(message, stacklevel=2)
    spread[:3] *= np.exp(best.x[:3])
    constant = np.log(np.sqrt(2 * np.pi) * np.broadcast_to(errors, count)).sum()
    neg_log_likelihood = float(constant + best.cost)
    return ScalingFit(
        law=law_at(best.x),
        stderr=dict(zip(names, spread.tolist(), strict=True)),
        squared_error=float(np.sum((best.fun * errors) ** 2)),
        neg_log_likelihood=neg_log_likelihood,
        aicc=2 * neg_log_likelihood + 2 * k * count / (count - k - 1),
        residuals=best.fun,
    )


def effective_dispersal_length(
    dispersal_law: ScalingLaw,
    size_law: ScalingLaw,
    *,
    l_m: ArrayLike,
    length: ArrayLike,
    l_e: float = 1.0,
    m_over_r: ArrayLike | None = None,
) -> Array:
    """Find the dispersal length that gives an endless habitat the threshold of a finite one.

    This is Eq. 6.17 of Crespo Miguel (2022).

    Parameters
    ----------
    dispersal_law, size_law : ScalingLaw
        The laws in ``l_m / l_e`` and in ``length / l_m``.
    l_m, length, l_e : array_like
        The true dispersal length, the habitat's length and the environment's correlation length,
        in one unit, which is also the result's.
    m_over_r : array_like, optional
        The dispersal rate over ``r``; needed if either law has an ``s``.

    Examples
    --------
    >>> from ecolab import spatial
    >>> laws = spatial.ScalingLaw(1.26, 5, 7.3), spatial.ScalingLaw(1.91, 8.5, 21)
    >>> spatial.effective_dispersal_length(*laws, l_m=1, length=[10, 1000]).round(2)
    array([0.45, 1.  ])
    """
    instance("dispersal_law", dispersal_law, ScalingLaw)
    instance("size_law", size_law, ScalingLaw)
    l_m, l_e = _positive("l_m", l_m), real("l_e", l_e, above=0)
    size = _positive("length", length) / l_m
    fraction = dispersal_law(l_m / l_e, m_over_r) * size_law(size, m_over_r)
    excess = np.expm1(-dispersal_law.d * np.log(fraction))
    # Where both laws round to 1, the habitat takes nothing away.
    with np.errstate(divide="ignore"):
        return np.minimum(
            l_m, l_e * dispersal_law._bend(m_over_r) * excess ** (-1 / dispersal_law.n)
        )

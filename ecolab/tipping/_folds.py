"""Closed forms for the grazing model: its equilibria, folds and cusp."""

import math

import numpy as np
import pandas as pd

from ecolab._arguments import Array, real
from ecolab.models import System, grazing
from ecolab.tipping._cubic import cubic_roots


def equilibria(*, r: float, alpha: float, a: float, B: float) -> Array:
    """Find the positive equilibria of `ecolab.models.grazing`, which are the roots of a cubic.

    Parameters
    ----------
    r, alpha, a, B : float
        The model's parameters, in its units. ``B`` may be zero; the others are positive.

    Returns
    -------
    ndarray
        One density or three, ascending. Of three, the middle one is unstable.

    Examples
    --------
    >>> import ecolab as eco
    >>> eco.tipping.equilibria(r=1, alpha=0.1, a=1, B=2).round(3).tolist()
    [0.683, 2.0, 7.317]
    """
    r, alpha, a = _positive(r, alpha, a)
    return cubic_roots([alpha * a, -r * a, real("B", B, at_least=0) * a + alpha, -r])


def folds(
    system: System | None = None,
    /,
    *,
    r: float | None = None,
    alpha: float | None = None,
    a: float | None = None,
    variability: float = 0.0,
) -> pd.DataFrame:
    """Find the levels of predation at which a stable state of `ecolab.models.grazing` vanishes.

    This is the closed form. For any other model, use `ecolab.models.System.branches`.

    Parameters
    ----------
    system : System, optional
        One made by ``grazing.at``. Its ``B`` is ignored.
    r, alpha, a : float
        The model's parameters, in its units; by default the system's.
    variability : float, default 0
        The n̄ of an added death rate √(n̄/N) per head, in density per unit time squared.

    Returns
    -------
    DataFrame
        The density ``N`` and predation ``B`` at each fold. The high state ends at ``"collapse"``
        and the low state at ``"recovery"``; beyond the cusp there is neither. Variability adds
        ``"extinction"``, above which the lowest positive state is gone.

    Examples
    --------
    >>> import ecolab as eco
    >>> eco.tipping.folds(r=1, alpha=0.1, a=1).round(5)
                    N        B
    fold
    recovery  1.13781  1.78723
    collapse  4.78128  2.60437
    """
    if system is not None:
        if not isinstance(system, System) or system.model is not grazing:
            raise TypeError(
                "tipping.folds is the closed form for grazing.at(...). Any model gives its folds "
                'by model.at(...).branches("h", (low, high), N=(low, high)).bifurcations.'
            )
        given = {"r": r, "alpha": alpha, "a": a}.items()
        r, alpha, a = (system.params[name] if value is None else value for name, value in given)  # type: ignore[assignment]
    r, alpha, a = _positive(r, alpha, a)
    A_t = alpha / (r * math.sqrt(a))
    c = math.sqrt(real("variability", variability, at_least=0)) * a**0.25 / r
    # Where B, as a function of the equilibrium x, turns: a polynomial in √x.
    x = _positive_roots([-2 * A_t, 0, 1, -c / 2, 0, 0, -1, 1.5 * c]) ** 2
    B_t = (1 - A_t * x - c / np.sqrt(x)) * (1 + x**2) / x
    x, B_t = x[B_t > 0], B_t[B_t > 0]
    names = ["extinction"] * (x.size % 2) + ["recovery", "collapse"] * (x.size // 2)
    columns = {"N": x / math.sqrt(a), "B": B_t * r / math.sqrt(a)}
    return pd.DataFrame(columns, pd.Index(names, name="fold"))


def cusp(c: float = 0.0) -> pd.Series:
    """Find where the two folds meet, in the dimensionless model.

    Parameters
    ----------
    c : float, default 0
        Dimensionless variability, √n̄ a^(1/4) / r.

    Returns
    -------
    Series
        ``x`` = N √a, ``A_t`` = α / (r √a) and ``B_t`` = B √a / r. With a larger ``A_t`` there are
        never two positive stable states.

    Examples
    --------
    >>> import ecolab as eco
    >>> eco.tipping.cusp().round(4).to_dict()  # √3, 1/√27 and 8/√27
    {'x': 1.7321, 'A_t': 0.1925, 'B_t': 1.5396}
    """
    c = real("c", c, at_least=0)
    # Where A_t turns along the curve of folds: again a polynomial in √x.
    turns = _positive_roots([-1, 0.75 * c, 0, 0, 3, -5.25 * c]) ** 2
    if not (turns := turns[turns < 2]).size:
        raise ValueError(f"With c = {c:g} there is no cusp: variability has removed the low state.")
    x = turns[-1]
    A_t = (x**2 - 1 + c * (3 - x**2) / (2 * math.sqrt(x))) / (2 * x**3)
    B_t = (1 - 1.5 * c / math.sqrt(x)) * (1 + x**2) ** 2 / (2 * x**3)
    return pd.Series({"x": x, "A_t": A_t, "B_t": B_t})


def _positive(r: object, alpha: object, a: object) -> tuple[float, float, float]:
    return real("r", r, above=0), real("alpha", alpha, above=0), real("a", a, above=0)


def _positive_roots(coefficients: list[float]) -> Array:
    roots = np.roots(coefficients)
    return np.sort(roots.real[(roots.imag == 0) & (roots.real > 0)])

"""The real roots of a cubic: one by `numpy.roots`, and the others by deflation."""

import math
import sys

import numpy as np
from numpy.typing import ArrayLike

from ecolab._arguments import Array, reals


def cubic_roots(coefficients: ArrayLike) -> Array:
    """Find the real roots of A X³ + C X² + D X + E.

    Parameters
    ----------
    coefficients : array_like
        A, C, D and E, in the order that `numpy.roots` takes them. A must not be zero.

    Returns
    -------
    ndarray
        One root or three, ascending. A double root appears twice, and two roots that rounding
        cannot tell apart count as a double root.

    Notes
    -----
    `numpy.roots` is accurate for the root that stands apart from the other two, but can turn those
    complex when they coincide. So it is used for that root alone, and the others come from the
    quadratic that is left.

    Examples
    --------
    >>> import ecolab as eco
    >>> eco.tipping.cubic_roots([1, -7, 14, -8]).round(12).tolist()
    [1.0, 2.0, 4.0]
    >>> eco.tipping.cubic_roots([1, -5, 7, -3]).round(12).tolist()
    [1.0, 1.0, 3.0]
    """
    given = reals("coefficients", coefficients)
    if given.shape != (4,) or given[0] == 0:
        raise ValueError(f"coefficients must be four numbers, the first not zero; not {given}.")
    A, C, D, E = given.tolist()
    size = max(abs(C / A), math.sqrt(abs(D / A)), math.cbrt(abs(E / A)))
    if size == 0:
        return np.zeros(3)
    if size > 1e300:
        raise ValueError(f"The first of the coefficients is too small beside the rest: {given}.")
    # A power of two brings the largest root near 1 without rounding, so no cube overflows.
    unit = 2.0 ** round(math.log2(size))
    c, d, e = C / A / unit, D / A / unit / unit, E / A / unit / unit / unit
    return unit * np.sort(_monic_roots(c, d, e))


def _monic_roots(c: float, d: float, e: float) -> list[float]:
    # Measured from the mean of the roots, -c/3, the lone one is the real root that lies farthest.
    centred = np.roots([1, 0, d - c**2 / 3, 2 * c**3 / 27 - c * d / 3 + e])
    lone = max(centred.real[centred.imag == 0], key=abs) - c / 3
    # Vieta's formulas give the other pair's sum and product in two ways; take the one that does
    # not cancel. A lone root that is the smallest has itself cancelled, and is found again.
    total = -c - lone
    product = d - lone * total
    if lone**2 > abs(product):
        product = -e / lone
        total = (d - product) / lone
    elif product != 0:
        lone = -e / product

    gap_squared = total**2 - 4 * product
    if abs(gap_squared) <= 32 * sys.float_info.epsilon * total**2:
        return [lone, total / 2, total / 2]
    if gap_squared < 0:
        return [lone]
    larger = (total + math.copysign(math.sqrt(gap_squared), total)) / 2
    return [lone, larger, product / larger]

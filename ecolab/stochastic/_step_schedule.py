"""The constants of each Euler-Maruyama step of a run, laid out for the kernel."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ecolab import _kernels
from ecolab._arguments import Array
from ecolab._steps import Steps, Subintervals
from ecolab.models.internal import Compiled
from ecolab.stochastic._equation import Equation

# Sizes are kept where their cubes neither overflow nor fall into slow subnormal arithmetic.
SMALLEST, LARGEST = 1e-100, 1e100
# -ζ(1/2)/√(2π): the mean by which a Gaussian walk overshoots a barrier, in standard deviations.
_OVERSHOOT = 0.5825971579390107


@dataclass(frozen=True)
class StepSchedule:
    """All that the kernel needs to step an equation along some subintervals."""

    compiled: Compiled
    row: Array  # The parameters, of which those at the indices `driven` change.
    driven: Steps
    first_steps: Steps
    levels: Array  # For each subinterval, the driven parameters in its first step,
    increments: Array  # and what each step adds to them.
    rules: Array  # For each subinterval and state, the fields of the kernel's StepRule.
    discrete: bool
    shared: bool
    stops_when_empty: bool


def lay_out(
    equation: Equation,
    subintervals: Subintervals,
    low: ArrayLike = -LARGEST,
    high: ArrayLike = LARGEST,
    *,
    noisy: bool = True,
) -> StepSchedule:
    """Work out the constants of the rules in ``docs/stochastic.md``."""
    dt, signed, forcing = subintervals.dt[:, None], equation.signed, equation.forcing
    common = equation.sde.correlation if equation.several else 0.0
    environmental = equation.sigma_e * np.sqrt(dt) * noisy
    removal = equation.removal
    if equation.varies or equation.several:
        # How much is removed then depends on the time or on the others, so no limit is safe.
        removal = np.where(removal > 0, math.inf, 0)
    # One of several states may be absent, and must then stay so.
    smallest = np.where(equation.reaches_zero | equation.several, 0, SMALLEST)
    fields: dict[str, Any] = {
        "dt": dt,
        "environmental": environmental * math.sqrt(1 - common),
        "shared": environmental * math.sqrt(common),
        "demographic": equation.sigma_d**2 * dt * noisy,
        "drift_per_head": equation.per_head * dt,
        "drift_constant": equation.constant * dt,
        # The drift may take half of the population and this many more.
        "removal": np.where(signed, math.inf, removal) * dt,
        # A step leaves at least keep * N - slack, and at least smallest.
        "keep": 0.1,
        "slack": np.where(signed | equation.reaches_zero, math.inf, 0),
        "smallest": np.where(signed, -math.inf, smallest),
        # A replicate stops once a state is not strictly between these.
        "low": low,
        "high": high,
    }
    rules = np.empty((dt.size, signed.size, len(fields)))
    for index, name in enumerate(_kernels.load("sde").RULE_FIELDS):
        rules[..., index] = fields[name]

    levels = increments = np.empty((dt.size, 0))
    if equation.varies:
        # An equation reads the time in the middle of each step. A map's pieces are level.
        levels, slopes = forcing.lines(subintervals.corners[:-1] + subintervals.dt / 2)
        increments = slopes * dt
    return StepSchedule(
        equation.compiled,
        equation.row,
        forcing.rows.astype(np.int64),
        subintervals.first_steps,
        np.ascontiguousarray(levels),
        np.ascontiguousarray(increments),
        rules,
        equation.model.discrete,
        common > 0,
        equation.several and equation.stays_empty,
    )


def stopping_sizes(
    equation: Equation, lower: Array, upper: Array, dt: float
) -> tuple[Array, Array]:
    """Give the sizes of each state at which steps of ``dt`` should stop."""
    ends = np.clip([lower, upper], -LARGEST, LARGEST)
    # A path can cross and return within a step. Drawing the thresholds in makes up for that.
    spread = np.sqrt(equation.variance(ends) * dt) * (not equation.model.discrete)
    margins = np.minimum(_OVERSHOOT * spread, (upper - lower) / 4) * (np.abs(ends) < LARGEST)
    passes_zero = (lower == 0) & equation.passes_zero
    return np.where(passes_zero, -1, ends[0] + margins[0]), ends[1] - margins[1]

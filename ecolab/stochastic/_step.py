"""Choose the length of an Euler-Maruyama step, and tell when it is too long."""

import math
import warnings
from dataclasses import dataclass
from statistics import median

import numpy as np
from numpy.typing import ArrayLike

from ecolab._arguments import Array
from ecolab._steps import Subintervals
from ecolab.stochastic._drift_error import drift_error
from ecolab.stochastic._equation import Equation

# A step may be this share of the shortest time scale, and this share of steps may be cut short.
_COARSE, _RARE = 0.1, 1e-4
# The error in ln N that the drift may build up, and that which a chosen step aims at.
_TOLERATED, _AIMED_AT = 0.05, 0.005
_MOST_TRIAL_STEPS = 5_000_000
_NEAR_THRESHOLD = "a start so near a threshold"
_PULSE = "a brief episode in the model, which an eco.Schedule would give exactly"


class StepWarning(UserWarning):
    """The time step is too long for the result to be trusted. The message says what to use."""


@dataclass
class StepJudge:
    """Judges steps for runs from ``starts``, whose states are wanted at the times ``seen``."""

    equation: Equation
    starts: Array
    lower: Array
    upper: Array
    seen: Array

    def __post_init__(self) -> None:
        equation = self.equation
        self._floor = np.where((self.lower == 0) & equation.passes_zero, -math.inf, self.lower)
        self.starts = self._sample(self.starts)
        self._pulse = equation.briefest_pulse()

    def choose(self) -> float:
        """Give a round step that is short beside every time scale, and whose errors stay small."""
        paces = self._paces(self.starts[:0])
        near = paces.pop(_NEAR_THRESHOLD)
        dt = 1 / max(1000 / (self.equation.end - self.equation.start), 100 * max(paces.values()))
        dt = max(dt / 20, 1 / max(1 / dt, 2 * near / _COARSE))
        return self._refined(_round_down(dt))

    def warn_if_coarse(self, subintervals: Subintervals, ends: Array, limited: float) -> None:
        """Judge steps where runs started and ended, by the share limited, and by errors."""
        dt, paces = subintervals.dt.max(), self._paces(self._sample(ends))
        cause = max(paces, key=paces.__getitem__)
        if self._pulse == 0:
            message = "The model has an episode too brief for any step. Give it as an eco.Schedule."
            warnings.warn(message, StepWarning, stacklevel=3)
        if paces[cause] * dt > _COARSE * (1 + 1e-6):
            problem, advice = f" for {cause}", _COARSE / 2 / paces[cause]
            advice = self._refined(advice, _TOLERATED / 2)
        elif limited > _RARE:
            problem, advice = f": {limited:.2%} of steps overshot and were cut short", dt / 4
            advice = self._refined(advice, _TOLERATED / 2)
        elif (error := self._error(subintervals, paces[cause])) > _TOLERATED:
            problem = f": Euler's errors add up to about {-math.expm1(-error):.0%} of the size"
            advice = self._refined(_round_down(dt * _AIMED_AT / error))
        else:
            return
        message = f"dt={dt:g} is too long{problem}. Use dt={advice:.1g} or less."
        warnings.warn(message, StepWarning, stacklevel=3)

    def _refined(self, dt: float, aim: float = _AIMED_AT) -> float:
        """Shorten ``dt`` until a run without noise is accurate, or would take too long to try."""
        span = self.equation.end - self.equation.start
        while self.starts.size and span / dt < _MOST_TRIAL_STEPS:
            error, times, path = self._trial(
                Subintervals.between(self.equation.forcing.corners, dt)
            )
            inside = self._inside(path)
            excess = max(error / aim, self._stiffness(path[inside], times[inside]) * dt / _COARSE)
            if excess <= 1:
                break
            dt = _round_down(dt / min(max(excess, 2), 20))
        return dt

    def _error(self, subintervals: Subintervals, pace: float) -> float:
        if not self.starts.size:
            return 0.0
        # While it is small, Euler's error is in proportion to the step. So a quick trial, with
        # steps that are longer but still short beside every time scale, can show that all is well.
        longer = 1 / max(3 * pace, 0.01 / subintervals.dt.max())
        quick = Subintervals.between(subintervals.corners, longer)
        error = self._trial(quick)[0]
        if error < _TOLERATED / 2 * min(subintervals.n_steps / quick.n_steps, 5):
            return 0.0
        return self._trial(subintervals)[0]

    def _trial(self, subintervals: Subintervals) -> tuple[float, Array, Array]:
        return drift_error(
            self.equation, subintervals, self._middling, self.lower, self.upper, self.seen
        )

    @property
    def _middling(self) -> Array:
        return self.starts[self.starts.sum(axis=1).argsort()[len(self.starts) // 2]]

    def _paces(self, ends: Array) -> dict[str, float]:
        """Give the reciprocal of each time scale."""
        equation, starts = self.equation, self.starts
        room = np.minimum(starts - self._floor, self.upper - starts)
        with np.errstate(all="ignore"):
            speed = np.abs(equation.drift(starts, equation.start))
            nearness = np.maximum(equation.variance(starts) / room / room, speed / room)
        return {
            "the environmental noise": equation.sigma_e.max() ** 2,
            "the model's rates": max(
                self._stiffness(starts, equation.start), self._stiffness(ends, equation.end)
            ),
            _NEAR_THRESHOLD: _typical(nearness.max(axis=1)),
            _PULSE: 1 / self._pulse if self._pulse else 0.0,
        }

    def _stiffness(self, states: Array, times: ArrayLike) -> float:
        """Give the typical size of the Jacobian's largest eigenvalue, which for one state is F'."""
        count, n_states = states.shape
        # A wide difference, so that a jump in a reader's model does not look infinitely fast.
        nudges = 0.02 * states * np.eye(n_states)[:, None]
        nudged = np.concatenate([states + nudges, states - nudges]).reshape(-1, n_states)
        # A model that looks time up in a table has no entry for the very end.
        last = self.equation.end - 1e-9 * (self.equation.end - self.equation.start)
        when = np.resize(np.minimum(times, last), len(nudged)) if self.equation.varies else last
        above, below = self.equation.rates(nudged, when).reshape(2, n_states, count, n_states)
        with np.errstate(all="ignore"):
            slopes = (above - below) / (0.04 * states.T[..., None])
        if n_states == 1:
            return _typical(np.abs(slopes))
        jacobians = np.where(np.isfinite(slopes), slopes, 0).swapaxes(0, 1)
        return _typical(np.abs(np.linalg.eigvals(jacobians)).max(axis=1))

    def _inside(self, states: Array) -> np.ndarray:
        return np.asarray(((states > self._floor) & (states < self.upper)).all(axis=1))

    def _sample(self, states: Array) -> Array:
        states = states[self._inside(states)]
        return states[:: len(states) // 256 + 1]


def _typical(paces: Array) -> float:
    # For so few values, this is many times quicker than NumPy's.
    return median(paces[np.isfinite(paces)].tolist() or [0.0])


def _round_down(dt: float) -> float:
    """Give 1, 2 or 5 times a power of ten, so that round times fall on a step."""
    power = 10.0 ** math.floor(math.log10(dt) + 1e-9)
    return power * max(digit for digit in (1, 2, 5) if digit * power <= dt * (1 + 1e-8))

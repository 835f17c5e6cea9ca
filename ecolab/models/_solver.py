"""Follow a model through time: the Python side of ``_kernels/ode/fitness.pyx``.

An equation is solved by the adaptive Runge-Kutta pair of Dormand and Prince (1980), which
``_kernels/ode/dormand_prince.pxi`` sets out. A map is iterated.
"""

import warnings
from collections.abc import Iterable, Mapping
from functools import lru_cache
from pathlib import Path
from sys import _getframe
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecolab import _kernels
from ecolab._arguments import Array, fits_in_memory
from ecolab._steps import whole_steps
from ecolab.models._compiled import Compiled
from ecolab.models._schedule import Schedule, Value
from ecolab.models._times import FEW

_PACKAGE = str(Path(__file__).parents[1])


class ModelWarning(UserWarning):
    """A solution may not be what the model's author meant. The message says what to write.

    Examples
    --------
    >>> import ecolab as eco
    >>> issubclass(eco.models.ModelWarning, UserWarning)
    True
    """


class Solver:
    """One model and its schedules over some ascending times, for any number of candidates.

    A candidate is a column with a value for each of the model's parameters; that of a scheduled
    one is not read. No step is longer than ``longest_step``.
    """

    def __init__(
        self,
        compiled: Compiled,
        params: Mapping[str, Any],
        times: Array,
        longest_step: float = np.inf,
    ) -> None:
        model = compiled.model
        self.compiled, self.times, self.longest_step = compiled, times, longest_step
        self._schedules = {n: v for n, v in params.items() if isinstance(v, Schedule)}
        elapsed = whole_steps(model.name, times) if model.discrete else times - times[0]
        self.kernel = _kernels.load("fitness").Solver(
            compiled.address,
            [state in model.signed for state in model.states],
            len(compiled.arguments),
            elapsed,
            discrete=model.discrete,
            smooth=compiled.shipped,
            longest_step=longest_step,
        )
        if self._schedules or model.time:
            forcing = compiled.forcing(params, times[0], times[-1])
            corners = forcing.corners - times[0]
            corners = corners.round() if model.discrete else _snapped(corners, elapsed, times[0])
            self.kernel.drive(forcing.rows, corners, forcing.levels, forcing.slopes)
        elif prepared := _kernels.load("rates").PREPARED.get(compiled.address):
            self.kernel.prepare(*prepared)

    @staticmethod
    def of(
        compiled: Compiled, params: Mapping[str, Any], times: Array, longest_step: float
    ) -> "Solver":
        """Give a recent solver again if it is the same, as it is in a reader's loop."""
        if times.size > FEW:
            return Solver(compiled, params, times, longest_step)
        schedules = tuple(item for item in params.items() if isinstance(item[1], Schedule))
        return _recent(compiled, schedules, times.tobytes(), longest_step)

    def __reduce__(self) -> tuple[Any, ...]:
        return Solver, (self.compiled, self._schedules, self.times, self.longest_step)

    def paths(
        self, candidates: Array, tolerance: float, max_steps: float, *, hold: bool = False
    ) -> tuple[Array, NDArray[np.int8]]:
        """Give the paths, (candidates, times, states), NaN from a failure; and their outcomes.

        With ``hold``, a single population that would go below zero waits there instead.
        """
        n_states = len(self.compiled.model.states)
        if (size := candidates.shape[1] * self.times.size * n_states) > 1e7:
            fits_in_memory(f"Solving for {size:,} values", 8 * size)
        columns = np.ascontiguousarray(candidates)
        return self.kernel.paths(columns, hold and n_states == 1, tolerance, max_steps)


@lru_cache(maxsize=2)
def _recent(compiled: Compiled, schedules: Any, times: bytes, longest_step: float) -> Solver:
    return Solver(compiled, dict(schedules), np.frombuffer(times), longest_step)


def safe_step(
    compiled: Compiled, points: Iterable[Any], params: Mapping[str, Any], times: Array, most: float
) -> float:
    """Give a step too short to miss a pulse; or warn, if that would take over ``most`` steps."""
    if not compiled.may_pulse:
        return np.inf
    pulse = compiled.longest_step(points, params, times[0], times[-1])
    if pulse >= (affordable := (times[-1] - times[0]) / most):
        return pulse
    warn_of_pulse(compiled.model.name)
    return affordable


def warn_of_pulse(name: str) -> None:
    """Say that a model changes too briefly for the solver to be sure of it."""
    warn(
        f"The rate of {name} changes so briefly that the solver may step over it, and give a wrong "
        "answer. Make what changes a parameter, and give it as an eco.Schedule; or see "
        '"Instant culls" in the guide Recipes.'
    )


def solve(compiled: Compiled, values: Mapping[str, Value], times: Array) -> Array:
    """Give one accurate path at ascending times, or say why there is none."""
    model = compiled.model
    point = [0.0 if isinstance(v := values[name], Schedule) else v for name in model.parameters]
    solver = Solver.of(compiled, values, times, safe_step(compiled, [point], values, times, 1e6))
    paths, outcomes = solver.paths(np.array(point)[:, None], 1e-10, 1e7, hold=True)
    path, outcome, kinds = paths[0], outcomes.item(), _kernels.load("fitness").Outcome
    if outcome == kinds.SOLVED:
        return path
    if not np.isnan(path[-1, 0]):
        if model._warns_at_zero:
            state, emptied = model.states[0], times[1:][path[1:, 0] == 0]
            warn(
                f"{state} reaches zero{f' by time {emptied[0]:g}' if emptied.size else ''}, where "
                f"it is held, though {model.name} would take it lower. If {state} can be negative, "
                "as a logarithm can, give eco.model signed=True. If this is extinction, "
                "signed=False says so."
            )
        return path
    compiled.explain()
    cause, advice = {
        kinds.NEGATIVE: (
            "takes a population below zero",
            " Make each loss stop when its state is empty, as `h if P > 0 else 0` does; or name a "
            "state that may be negative in signed=.",
        ),
        kinds.UNDEFINED: ("grows without limit, or has an undefined rate,", ""),
        kinds.STIFF: (
            "needs over ten million steps",
            ' If its rates are far apart, see "Stiff systems" in the guide Recipes. If it slides '
            "along a threshold that moves, make the switch gradual.",
        ),
    }[outcome]
    when = times[np.isnan(path[:, 0]).argmax()]
    raise ValueError(
        f"With these parameters {model.name} {cause} before time {when:g}."
        + advice * (not compiled.shipped)
    )


def _snapped(corners: Array, times: Array, origin: float) -> Array:
    """Move each corner that misses a time only by rounding onto it, to save a sliver of a step."""
    slack = 1e-14 * (abs(origin) + times[-1])
    nearest = times[np.searchsorted(times[:-1], corners - slack)]
    return np.where(np.abs(nearest - corners) <= slack, nearest, corners)


def warn(message: str) -> None:
    """Issue a ModelWarning at the first line outside the package."""
    level, frame = 1, _getframe()
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, ModelWarning, stacklevel=level)

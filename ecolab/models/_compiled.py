"""A model as it stands at one moment, in the form that the kernels take."""

import threading
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ecolab import _kernels
from ecolab._arguments import Array
from ecolab.models import _pulses, _slips, _snapshot
from ecolab.models._forcing import Forcing
from ecolab.models._schedule import Schedule, Value

if TYPE_CHECKING:
    from ecolab.models._model import Model

_COMPILING = threading.Lock()


class Compiled:
    """A model whose constants can no longer change. Keep it for as long as a kernel runs it.

    ``arguments`` names the rows of the kernels' parameters: the model's own, and then time.
    """

    def __init__(self, model: "Model") -> None:
        self.model = model
        self.shipped = model._shipped
        self.function = model.function if self.shipped else _snapshot.copy(model.function)
        self.arguments = (*model.rate_parameters, *([model.time] if model.time else []))
        timeless = model.time is None and len(model.states) == 1
        self.may_pulse = not (self.shipped or model.discrete or timeless)
        self._fault = np.full(len(model.states) + len(self.arguments), np.nan)
        # A Numba cfunc; or the TypeError that says why there is none.
        self._code: Any = None

    def __getstate__(self) -> tuple["Model", bytes | None]:
        import cloudpickle

        return self.model, None if self.shipped else cloudpickle.dumps(self.function)

    def __setstate__(self, state: tuple["Model", bytes | None]) -> None:
        import cloudpickle

        model, function = state
        Compiled.__init__(self, model)
        if function is not None:
            self.function = cloudpickle.loads(function)

    @property
    def address(self) -> int:
        """Where the compiled rates are, with the signature in ``_kernels/lanes.pxd``."""
        if self.shipped:
            return _kernels.load("rates").ADDRESSES[self.model.name]
        if self._is_interpreted():
            raise self._code
        return self._code.address

    def _is_interpreted(self) -> bool:
        # A second compilation would free code that another thread is running.
        with _COMPILING:
            if self._code is None and not self.shipped:
                from ecolab.models._verify import verified_code  # Numba takes a second to load.

                self._code = verified_code(self)
        return isinstance(self._code, TypeError)

    def rates(self, states: ArrayLike, rows: ArrayLike) -> Array:
        """Evaluate the function at each column of ``states``, with one or as many ``rows``."""
        n_states = len(self.model.states)
        points = np.empty((n_states + len(self.arguments), np.shape(states)[1]))
        points[:n_states], points[n_states:].T[:] = states, np.transpose(rows)
        return self.rates_at(points)

    def rates_at(self, points: Array) -> Array:
        """Evaluate the function at each column: the states, followed by the ``arguments``."""
        if self._is_interpreted():
            return self._interpreted(points)
        return _kernels.load("rates").evaluate(self.address, len(self.model.states), points)

    def _interpreted(self, columns: Array) -> Array:
        # What needs no stepping, such as an equilibrium, works for any Python function.
        names = (*self.model.states, *self.arguments)
        points = (dict(zip(names, column, strict=True)) for column in columns.T)
        with np.errstate(all="ignore"):
            rates = [_slips.rates_in_python(self.model, self.function, each) for each in points]
        return np.reshape(rates, (-1, len(self.model.states))).T

    def explain(self) -> None:
        """Raise the exception, if there was one, that a kernel could only report as NaN."""
        arguments = self._fault.copy()
        self._fault[:] = np.nan
        if np.isnan(arguments).any():
            return
        try:
            with np.errstate(all="ignore"):
                self.function(*arguments)
        except Exception as error:
            names = self.function.__code__.co_varnames
            where = ", ".join(f"{n} = {v:g}" for n, v in zip(names, arguments, strict=False))
            error.add_note(f"The model {self.model.name!r} raised this at {where}.")
            raise

    def row(self, params: Mapping[str, Value], time: float = 0.0) -> Array:
        """Give the parameter rows at one time."""
        values = (time if name == self.model.time else params[name] for name in self.arguments)
        return np.array([v(time) if isinstance(v, Schedule) else v for v in values], dtype=float)

    def forcing(self, params: Mapping[str, Any], start: float, end: float) -> Forcing:
        """Say how time, and the Schedules among ``params``, drive the rows."""
        drivers = {
            row: (name, None if name == self.model.time else params[name])
            for row, name in enumerate(self.arguments)
            if name == self.model.time or isinstance(params.get(name), Schedule)
        }
        return Forcing.of(drivers, float(start), float(end), self.model.discrete)

    def longest_step(
        self, points: Iterable[Any], params: Mapping[str, Any], start: float, end: float
    ) -> float:
        """Give the length of the briefest pulse that the function itself makes in time, or inf.

        Each row of ``points`` holds values of the model's parameters, initial ones first. It may
        stop short of those that are in ``params``. A pulse too brief to measure gives 0.
        """
        model = self.model
        if not self.may_pulse or end <= start:
            return np.inf
        if self._is_interpreted():
            raise self._code
        widths = []
        schedules = {name: value for name, value in params.items() if isinstance(value, Schedule)}
        for point in points:
            values = {**params, **dict(zip(model.parameters, point, strict=False)), **schedules}
            states, rows = point[: len(model.states)], self.row(values, start)
            widths.append(_pulses.briefest(self, tuple(states), tuple(rows), start, end))
        self._fault[:] = np.nan
        return min(widths, default=np.inf)


def compiled(model: "Model") -> Compiled:
    """Give the model as it is now, compiling it afresh if anything that it reads has changed."""
    marks = None if model._shipped else _snapshot.fingerprint(model.function)
    if model._latest is None or model._latest[0] != marks:
        model._latest = marks, Compiled(model)
    return model._latest[1]

"""A population model: named states, named parameters and a rule for how they change."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from types import FunctionType
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ecolab._arguments import identifier, instance, real
from ecolab.models._box import Bounds, BoxRule, checked_interval
from ecolab.models._compiled import Compiled, compiled
from ecolab.models._schedule import Schedule, Value, checked_value
from ecolab.models._slips import if_it_is_time
from ecolab.models._solver import solve, warn
from ecolab.models._system import System
from ecolab.models._times import in_order


class Model:
    """Differential equations, or a map, for one or more populations.

    Make one with `ecolab.model`. Calling it gives the rates of change, or a map's next state.

    Attributes
    ----------
    name : str
    states : tuple of str
        The populations, such as ``("N",)``.
    parameters : tuple of str
        The initial values (each state's name followed by 0), and then ``rate_parameters``.
    rate_parameters : tuple of str
        The parameters of the equation itself.
    defaults : dict
        The values that the function gives to any of those by default.
    function : callable
        The plain function.
    time : str or None
        The argument that is time.
    discrete : bool
        Whether it is a map.
    signed : tuple of str
        The states that may be negative.

    Examples
    --------
    >>> import ecolab as eco
    >>> eco.models.logistic.parameters
    ('N0', 'r', 'K')
    >>> eco.models.logistic(50, r=0.2, K=100)
    5.0
    """

    _shipped = False
    # Two parameters that the equation cannot tell apart, the smaller first.
    _box: BoxRule | None = None
    _interchangeable: tuple[str, ...] = ()
    # What the function read when it was last used, and its compiled form then.
    _latest: tuple[Any, Compiled] | None = None

    def __init__(
        self,
        function: Callable[..., Any],
        states: Sequence[str],
        bounds: Bounds | None = None,
        *,
        time: str | None = None,
        discrete: bool = False,
        signed: bool | Sequence[str] | None = None,
    ) -> None:
        if not isinstance(function, FunctionType):
            raise TypeError(f"A model is made from a plain Python function, not {function!r}.")
        instance("discrete", discrete, bool)
        self.function, self.time, self.discrete = function, time and identifier(time), discrete
        self.__doc__ = function.__doc__
        self.name: str = function.__name__
        self.states = _names(states)
        # Copying an Index of names is far quicker than making one.
        self._columns = pd.Index(self.states)
        self.signed = self.states if signed is True else _names(signed or ())
        if not set(self.signed) <= set(self.states):
            raise ValueError(f"signed must be True, False or some of {', '.join(self.states)}.")
        self._warns_at_zero = signed is None
        arguments = _rate_parameters(function, self.states, self.time)
        self.rate_parameters = tuple(arguments)
        self.defaults = {
            name: checked_value(f"The default of {name}", argument.default)
            for name, argument in arguments.items()
            if argument.default is not argument.empty
        }
        self.parameters = (*(f"{state}0" for state in self.states), *self.rate_parameters)
        self._bounds = {
            name: checked_interval(name, ends)
            for name, ends in require_known(self, "bounds", bounds).items()
        }

    def __repr__(self) -> str:
        return f"<Model {self.name}: {', '.join(self.parameters)}>"

    def __call__(self, /, *states: ArrayLike, **params: Any) -> Any:
        """Evaluate the function at the given states. Initial values are ignored."""
        if len(states) != len(self.states) or (self.time and self.time not in params):
            then = f"{self.time} and " if self.time else ""
            raise TypeError(
                f"Call {self.name} with {', '.join(self.states)}, then {then}its parameters by "
                "name."
            )
        clock = {self.time: params.pop(self.time)} if self.time else {}
        params = require_exactly(self, self.rate_parameters, params)
        values = {name: params[name] for name in self.rate_parameters}
        for name, value in values.items():
            if isinstance(value, Schedule):
                if self.time is None:
                    raise TypeError(f"Give {name} its value at one time, as in schedule(2005).")
                values[name] = value(clock[self.time])
        arrays = (np.asarray(s, dtype=float) if isinstance(s, list | tuple) else s for s in states)
        return compiled(self).function(*arrays, **clock, **values)

    def at(self, /, **params: Value) -> System:
        """Give the parameters values.

        Parameters
        ----------
        **params : float or Schedule
            A value for each of ``rate_parameters`` that has no default, and any initial values.

        Returns
        -------
        System

        Examples
        --------
        >>> import ecolab as eco
        >>> eco.models.ricker.at(r=2.2, K=100)
        <System ricker: r=2.2, K=100>
        """
        params = require_exactly(self, self.rate_parameters, params)
        values = {n: self._checked(n, n, params[n]) for n in self.parameters if n in params}
        return System(self, {name: values.pop(name) for name in self.rate_parameters}, values)  # type: ignore[arg-type]

    def solve(self, times: ArrayLike, /, **params: Value) -> pd.Series | pd.DataFrame:
        """Follow the populations through time.

        Parameters
        ----------
        times : array_like
            When to report them, in the time unit of the rates; for a map, whole units apart. The
            initial values hold at the earliest, so give at least two.
        **params : float or Schedule
            A value for each of ``parameters`` that has no default.

        Returns
        -------
        Series or DataFrame
            Indexed by time; a DataFrame if there are several states. A single population does
            not go below zero. The method is Dormand and Prince's, with a relative tolerance of
            1e-10 for each step, however rare a population becomes.

        Examples
        --------
        >>> import ecolab as eco
        >>> eco.models.logistic.solve([0, 10, 20], N0=5, r=0.3, K=100).round(1).tolist()
        [5.0, 51.4, 95.5]
        """
        params = require_exactly(self, self.parameters, params)
        values = {name: self._checked(name, name, params[name]) for name in self.parameters}
        ascending, places, index = in_order(times)
        if ascending.size == 1:
            advice = (
                "solve starts from the earliest of the times, so one time gives only the initial "
                f"values. Give the start too, as in solve([0, {ascending[0] or 10:g}], ...)."
            )
            if np.ndim(times) == 0:
                raise ValueError(advice)
            if ascending[0]:
                warn(advice)
        path = solve(compiled(self), values, ascending).take(places, axis=0)
        if len(self.states) == 1:
            return pd.Series(path[:, 0], index, name=self.states[0], copy=False)
        return pd.DataFrame(path, index, self._columns.copy(deep=True), copy=False)

    def equilibria(self, low: float, high: float, /, **params: float) -> pd.DataFrame:
        """Find where a single population neither grows nor shrinks, as `System.equilibria` does.

        Parameters
        ----------
        low, high : float
            The range of population sizes to search.
        **params : float
            The model's parameters. The initial value is not needed.

        Returns
        -------
        DataFrame
            A row for each equilibrium: its size, the ``slope`` of the rate of change there (per
            unit time) or of the map, and whether it is ``stable``.

        Examples
        --------
        >>> import ecolab as eco
        >>> eco.models.allee.equilibria(0, 150, r=0.1, K=100, A=20).round(3)
               N  slope  stable
        0    0.0  -0.10    True
        1   20.0   0.08   False
        2  100.0  -0.40    True
        """
        if len(self.states) != 1:
            ranges = ", ".join(f"{state}=(low, high)" for state in self.states)
            raise ValueError(
                f"equilibria needs a model with one state; {self.name} has several. "
                f"Use {self.name}.at(...).equilibria({ranges})."
            )
        ends = real("low", low), real("high", high, above=low)
        table = self.at(**params).equilibria(**{self.states[0]: ends})
        return table.rename(columns={"eigenvalue": "slope"})[[*self.states, "slope", "stable"]]

    def __reduce__(self) -> tuple[Any, ...]:
        # Pickle would look the function up by name, and find this model in its place.
        import cloudpickle

        signed = None if self._warns_at_zero else self.signed
        options = {"time": self.time, "discrete": self.discrete, "signed": signed}
        parts = compiled(self).function, self.states, self._bounds, options
        return _unpickled, (cloudpickle.dumps(parts),)

    def _checked(self, label: str, name: str, value: object) -> Value:
        if isinstance(value, list | tuple | np.ndarray) and np.ndim(value):
            raise TypeError(
                f"{label} must be a number, not an array.{if_it_is_time([name])} Give each state "
                'and parameter a name of its own, or see "Vector states" in the guide Recipes.'
            )
        if name in self.rate_parameters:
            return checked_value(label, value)
        return real(label, value, at_least=None if name[:-1] in self.signed else 0)


def require_known(model: Model, argument: str, values: Mapping[str, Any] | None) -> dict[str, Any]:
    """Spell the keys as the function does, and refuse any that is not a parameter."""
    values = {} if values is None else values
    instance(argument, values, Mapping)
    named = {identifier(name): value for name, value in values.items()}
    if unknown := [name for name in named if name not in model.parameters]:
        raise ValueError(
            f"{argument} names {', '.join(map(repr, unknown))}, but the parameters of "
            f"{model.name} are {', '.join(model.parameters)}."
        )
    return named


def require_exactly(model: Model, needed: Sequence[str], params: dict[str, Any]) -> dict[str, Any]:
    """Add the defaults to some parameters, which must then hold all that are needed."""
    if params.keys() == set(needed):
        return params
    params = model.defaults | require_known(model, "params", params)
    if missing := [name for name in needed if name not in params]:
        raise ValueError(
            f"{model.name} needs a value for {', '.join(missing)}.{if_it_is_time(missing)}"
        )
    return params


@lru_cache(maxsize=32)
def _unpickled(pickled: bytes) -> Model:
    # Cached, so that a worker compiles a model once and not for each of its tasks.
    import cloudpickle

    *arguments, options = cloudpickle.loads(pickled)
    return Model(*arguments, **options)


def model(
    states: Sequence[str],
    bounds: Bounds | None = None,
    *,
    time: str | None = None,
    discrete: bool = False,
    signed: bool | Sequence[str] | None = None,
) -> Callable[[Callable[..., Any]], Model]:
    """Turn a function into a model that can be solved, fitted, given noise and put in space.

    The function takes the states and then the parameters, and returns one rate of change for each
    state (as a tuple, list or array if there are several). Numba compiles it when it is first
    used, so it may contain arithmetic, ``if``, functions from NumPy and `math`, and helpers of the
    same kind. It is compiled again if a constant, array or helper that it reads has changed. A
    parameter's default is used wherever it is given no value; a fit holds it there unless it has
    bounds.

    Parameters
    ----------
    states : sequence of str
        The names of the function's first arguments. State ``N`` has the initial value ``N0``.
    bounds : dict, optional
        ``(low, high)`` for each parameter, in its own units: where `ecolab.fit` will search.
        Initial values need none.
    time : str, optional
        The argument that receives the time, in the data's own terms, such as the calendar year.
        For a change that comes at known times, a `Schedule` is exact and faster.
    discrete : bool
        Whether the function is a map, which returns the states one unit of time later.
    signed : bool or sequence of str, optional
        The states that may be negative, as a logarithm may; True means all. Otherwise a single
        population is held at zero, with a warning unless this is False.

    Returns
    -------
    callable
        A decorator, which returns a `~ecolab.models.Model`.

    Examples
    --------
    >>> import ecolab as eco
    >>> @eco.model(states=["N"], time="t")
    ... def warming(N, t, b):
    ...     return -b * (t - 2000) * N
    >>> warming.solve([2000, 2020], N0=100, b=0.005).round(1).tolist()
    [100.0, 36.8]
    >>> @eco.model(states=["N"], discrete=True)
    ... def hassell(N, R, b):
    ...     return R * N / (1 + N) ** b
    >>> hassell.solve([0, 1, 2], N0=1, R=8, b=2).round(2).tolist()
    [1.0, 2.0, 1.78]
    """
    if callable(states):
        raise TypeError('Name the states in the decorator, as in @eco.model(states=["N"]).')
    return lambda function: Model(
        function, states, bounds, time=time, discrete=discrete, signed=signed
    )


def _names(names: Sequence[str]) -> tuple[str, ...]:
    return tuple(map(identifier, [names] if isinstance(names, str) else names))


def _rate_parameters(
    function: Callable[..., Any], states: tuple[str, ...], time: str | None
) -> dict[str, inspect.Parameter]:
    arguments = inspect.signature(function).parameters
    names = tuple(arguments)
    if not states or names[: len(states)] != states:
        raise ValueError(
            f"states must name the first arguments of {function.__name__}, in order. "
            f"It takes {', '.join(names) or 'none'}, and states is {list(states)}. Each state is "
            'an argument of its own, before any time; or see "Vector states" in the guide Recipes.'
        )
    others = names[len(states) :]
    for name, argument in arguments.items():
        if argument.kind > argument.POSITIONAL_OR_KEYWORD:
            raise ValueError(
                f"The argument {name} of {function.__name__} must be a plain name, with no *."
            )
        if name in others and name[:-1] in states and name.endswith("0"):
            raise ValueError(f"{name} is the initial value of {name[:-1]}; rename the parameter.")
    if time is not None and time not in others:
        raise ValueError(
            f"time must name an argument of {function.__name__} that is not a state; not {time!r}."
        )
    return {name: arguments[name] for name in others if name != time}

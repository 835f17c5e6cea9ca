"""A stochastic differential equation: a growth model and its noise."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

import numpy as np

from ecolab._arguments import choice, identifier, real
from ecolab.models import Model, System
from ecolab.models.internal import Value, require_exactly

ByState: TypeAlias = float | Sequence[float] | Mapping[str, float]


@dataclass(frozen=True, init=False)
class SDE:
    """Populations in white noise: dN = F(N) dt + √(σe² N² + σd² N) dW, for each state N.

    A map, N' = f(N), becomes N' = f(N) exp(σe Z), where Z is a standard normal number.

    Parameters
    ----------
    model : Model or System
        Gives F. Any model will do, including one made by `ecolab.model`.
    params : dict, optional
        The model's parameters, as numbers or Schedules; or changes to those of a System. An initial
        value is ignored, so a least-squares ``fit.params`` can be passed whole.
    sigma_e : float, list or dict, default 0
        Strength of environmental noise, per square root of time: one number for every state, or
        one each. States that a dict leaves out have none.
    sigma_d : float, list or dict, default 0
        Strength of demographic noise, in √(individuals per unit time). If N counts individuals,
        its square is the sum of the birth and death rates per head. It is not for maps. Each state
        gets its own, so a closed epidemic's total is not conserved: see the guide *Recipes*.
    correlation : float, default 0
        Between any two states' environmental noise. At 0 each has its own, and at 1 they share
        their good and bad years. Demographic noise is never shared.
    calculus : {"ito", "stratonovich"}, default "ito"
        How the noise term is read. Under Itô's reading F is the expected rate of change.

    Examples
    --------
    >>> import ecolab as eco
    >>> eco.stochastic.SDE(eco.models.logistic, {"r": 0.5, "K": 100}, sigma_e=0.2)
    <SDE logistic: r=0.5, K=100, sigma_e=0.2, sigma_d=0, ito>
    >>> eco.stochastic.SDE(eco.models.ricker.at(r=2, K=100), sigma_e=0.2)
    <SDE ricker: r=2, K=100, sigma_e=0.2, a map>
    """

    model: Model
    params: Mapping[str, Value]
    sigma_e: float | tuple[float, ...] = 0.0
    sigma_d: float | tuple[float, ...] = 0.0
    calculus: Literal["ito", "stratonovich"] = "ito"
    correlation: float = field(default=0.0, metadata={"since": "0.2"})

    def __init__(
        self,
        model: Model | System,
        params: Mapping[str, Value] | None = None,
        *,
        sigma_e: ByState = 0.0,
        sigma_d: ByState = 0.0,
        correlation: float = 0.0,
        calculus: Literal["ito", "stratonovich"] = "ito",
    ) -> None:
        if not isinstance(model, Model | System):
            raise TypeError(f"model must be a Model or a System, not a {type(model).__name__}.")
        if params is not None and not hasattr(params, "keys"):
            raise TypeError(f"params must be a dict of names and values, not {params!r}.")
        given = {} if params is None else dict(params)
        if isinstance(model, System):
            given, model = {**model.params, **given}, model.model
        given = require_exactly(model, model.rate_parameters, given)
        choice("calculus", calculus, ("ito", "stratonovich"))
        vars(self).update(
            model=model,
            params=model.at(**{name: given[name] for name in model.rate_parameters}).params,
            sigma_e=_strengths("sigma_e", sigma_e, model),
            sigma_d=_strengths("sigma_d", sigma_d, model),
            correlation=real("correlation", correlation, at_least=0, at_most=1),
            calculus=calculus,
        )
        if model.discrete and (np.any(self.sigma_d) or calculus != "ito"):
            raise ValueError(
                f"{model.name} is a map, whose noise is N' = f(N) exp(sigma_e Z). sigma_d and "
                "calculus apply only to differential equations."
            )
        for state in model.signed:
            if by_state("sigma_d", self.sigma_d, model, 0)[model.states.index(state)]:
                raise ValueError(
                    f"sigma_d must be 0 for {state}, which may be negative and so counts no "
                    "individuals. Give sigma_d as a dict of the states that do."
                )

    def __repr__(self) -> str:
        values: dict[str, Any] = {**self.params, "sigma_e": self.sigma_e}
        values |= {} if self.model.discrete else {"sigma_d": self.sigma_d}
        values |= {"correlation": self.correlation} if len(self.model.states) > 1 else {}
        listed = (f"{n}={v:g}" if isinstance(v, float) else f"{n}={v}" for n, v in values.items())
        reading = "a map" if self.model.discrete else self.calculus
        return f"<SDE {self.model.name}: {', '.join(listed)}, {reading}>"


def by_state(name: str, values: Any, model: Model, default: Any) -> list[Any]:
    """Give a value for each state, from one for them all, a list or a dict."""
    states = model.states
    if hasattr(values, "keys"):
        values = {identifier(key): value for key, value in dict(values).items()}
        if unknown := [key for key in values if key not in states]:
            raise ValueError(
                f"{name} names {unknown[0]!r}, but the states of {model.name} are "
                f"{', '.join(states)}."
            )
        return [values.get(state, default) for state in states]
    if not isinstance(values, list | tuple) and np.ndim(values) == 0:
        return [values] * len(states)
    if len(values) != len(states):
        raise ValueError(f"{name} must be one number, or one for each of {', '.join(states)}.")
    return list(values)


def _strengths(name: str, values: ByState, model: Model) -> float | tuple[float, ...]:
    each = [real(name, v, at_least=0, at_most=1e50) for v in by_state(name, values, model, 0)]
    return each[0] if len(set(each)) == 1 else tuple(each)

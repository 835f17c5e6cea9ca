"""A state-space model: an equation or a map, two kinds of noise, a start, and the counts."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from ecolab._arguments import Array, Indices, Mask, choice, instance, real
from ecolab._messages import Note
from ecolab.inference.fitting._counts import Counts
from ecolab.inference.fitting._problem import Problem
from ecolab.models import Model
from ecolab.models.internal import Bounds, Value, checked_interval

NOISES = ("sigma_e", "sigma_obs")


@dataclass(frozen=True)
class StateSpace:
    """A *position* is a row with a coordinate for each free parameter.

    A noise's coordinate is its variance, in which the likelihood still has a slope at zero. Any
    other parameter's is its logarithm if its bounds are positive, and otherwise its value.
    """

    problem: Problem
    scale: str
    noise: str
    initial: str
    fixed: dict[str, Value]
    bounds: Bounds
    notes: tuple[Note, ...] = ()
    """What was done to the counts that their owner should know of."""

    @classmethod
    def of(
        cls,
        model: Model,
        data: pd.Series | pd.DataFrame,
        scale: str,
        noise: str,
        initial: str | None,
        fixed: Mapping[str, Value] | None,
        bounds: Bounds | None,
    ) -> Self:
        """Check a user's arguments."""
        instance("model", model, Model)
        initial = "flat" if initial is None else initial
        _require_meaningful(model, scale, noise, initial)
        held, held_noises = split_off_noises("fixed", fixed)
        box, noise_box = split_off_noises("bounds", bounds)
        problem = Problem.of(model, data, "linear", held, box)
        problem = replace(problem, counts=_on_scale(problem.counts, scale))
        initials = model.parameters[: len(model.states)]
        if not set(initials) & set(held):
            first = int(problem.counts.seen.any(axis=1).argmax())
            problem = replace(problem, counts=problem.counts.rows(slice(first, None)))

        noises = _fixed_noises(scale, noise, held_noises, noise_box)
        hidden = _hidden_initials(problem, scale, initial, noises.get("sigma_obs"))
        if unused := [name for name in hidden if name in box]:
            raise ValueError(
                f"bounds has {unused[0]}, but the filter infers that size and does not search for "
                "it. Leave it out, or give its value in fixed."
            )
        free = {name: ends for name, ends in problem.bounds.items() if name not in hidden}
        space = cls(problem, scale, noise, initial, {**problem.fixed, **noises}, free)
        wanted = [name for name in NOISES if name in space.names and name not in noises]
        noise_bounds = {name: space._noise_range(name, noise_box.get(name)) for name in wanted}
        return replace(space, bounds={**free, **noise_bounds})._with_repeats_checked()

    def _with_repeats_checked(self) -> Self:
        """Deal with several counts at one time, if the counting error is or may become zero.

        Unequal ones rule that out. If all are equal, each adds -ln σobs to the log-likelihood,
        which then has no maximum.
        """
        counts = self.counts
        if not self.exact and (self.whole or self.bounds.get("sigma_obs", [1])[0] > 0):
            return self
        changes = counts.to_frame().groupby("time").ffill().groupby("time").diff().to_numpy()
        repeats = counts.seen & ~np.isnan(changes)
        if not repeats.any():
            return self
        time = counts.times[repeats.any(axis=1)][0]
        if self.exact:
            raise ValueError(
                f"There are several counts at time {time:g}, so they cannot all be exact. Use "
                'noise="both", which learns the counting error from them.'
            )
        if changes[repeats].any():
            return self
        note = Note(
            f"Every repeated count is exactly the same as the first, as at time {time:g}. That "
            "would make a counting error of zero infinitely likely, so each is used only once. If "
            "they are true recounts and not rows pasted twice, fix sigma_obs at a small value.",
            "equal_repeats",
        )
        once = replace(counts, values=np.where(repeats, np.nan, counts.values))
        return replace(self, problem=replace(self.problem, counts=once), notes=(note,))

    def _noise_range(self, name: str, given: object) -> tuple[float, float]:
        low, high = (0.0, np.inf) if given is None else checked_interval(name, given)
        if np.isinf(high):
            high = max(10 * float(np.sqrt(self.typical_variance(name))), 2 * low)
        return max(low, 0.0), real(f"The upper bound of {name}", high, above=0)

    @property
    def model(self) -> Model:
        return self.problem.model

    @property
    def counts(self) -> Counts:
        return self.problem.counts

    @property
    def whole(self) -> bool:
        """Say whether the counts are Poisson or negative binomial, and not lognormal."""
        return self.scale != "log"

    @property
    def exact(self) -> bool:
        """Say whether the counts are taken to have no error."""
        return not self.whole and self.fixed.get("sigma_obs") == 0

    @cached_property
    def initials(self) -> tuple[str, ...]:
        return self.model.parameters[: len(self.model.states)]

    @cached_property
    def names(self) -> tuple[str, ...]:
        """Name every parameter: the model's, and then the noises."""
        return (*self.model.parameters, *NOISES[: 1 + (self.scale != "poisson")])

    @cached_property
    def hidden(self) -> tuple[str, ...]:
        """Name the initial sizes that are neither fixed nor searched for."""
        return tuple(n for n in self.initials if n not in self.fixed and n not in self.bounds)

    @cached_property
    def flat(self) -> Mask:
        """Mark the states of which nothing is known before their count at the first time."""
        # An exact first count says the same as a fixed initial size, and has no density.
        unknown = np.array([name in self.hidden or self.exact for name in self.initials])
        return unknown & self.counts.seen[0] & (self.initial != "stationary")

    @cached_property
    def entered(self) -> Mask:
        """Mark the counts of which the likelihood is the density."""
        entered = self.counts.seen.copy()
        entered[0, self.flat] = False
        return entered

    @cached_property
    def rough_logs(self) -> Array:
        """Give the logarithms of the counts, with half an individual for a zero."""
        return np.log(np.where(self.counts.values == 0, 0.5, self.counts.values))

    @cached_property
    def typical_gap(self) -> float:
        gaps = np.diff(np.unique(self.counts.times))
        return float(max(np.median(gaps), gaps.mean() / 4)) if gaps.size else 1.0

    def typical_variance(self, name: str) -> float:
        """Give the variance with which one noise alone would explain every change in the counts."""
        changes = np.concatenate([np.diff(logs[~np.isnan(logs)]) for logs in self.rough_logs.T])
        square = max(float((changes**2).sum()) / max(changes.size, 1), 1e-12)
        if name == "sigma_obs":
            return square / 2
        return square / (1 if self.model.discrete else self.typical_gap)

    def prediction_errors(self, predicted: Array, censuses: Array) -> Array:
        """Give counts less their predictions from earlier ones, and 0 where none enters."""
        ahead = np.exp(np.minimum(predicted, 300)) if self.whole else predicted
        return np.where(self.entered, censuses - ahead, 0)

    @cached_property
    def squared(self) -> Mask:
        return np.array([name in NOISES for name in self.bounds], dtype=bool)

    @cached_property
    def logged(self) -> Mask:
        return (self.limits[0] > 0) & ~self.squared

    @cached_property
    def limits(self) -> Array:
        """Give the free parameters' lower and upper bounds, as two rows."""
        return np.array(list(self.bounds.values())).reshape(-1, 2).T

    @cached_property
    def box(self) -> Array:
        """Give the bounds as positions."""
        return self.positions(self.limits)

    def positions(self, values: Array) -> Array:
        """Turn rows of the free parameters' values into positions."""
        logs = np.log(np.where(self.logged, values, 1))
        return np.where(self.logged, logs, self.from_uniform(values))

    def values(self, positions: Array) -> Array:
        """Turn positions into the free parameters' values."""
        unlogged = np.exp(np.where(self.logged, positions, 0))
        values = np.where(self.logged, unlogged, self.to_uniform(positions))
        for edge, limit in zip(self.box, self.limits, strict=True):
            values = np.where(positions == edge, limit, values)
        return values

    def params(self, position: Array) -> dict[str, Any]:
        """Name the values of the fixed parameters, and of the free ones at a position."""
        return self.fixed | dict(zip(self.bounds, self.values(position).tolist(), strict=True))

    def to_uniform(self, positions: Array) -> Array:
        """Give the coordinates in which the prior is uniform: each noise's is then its σ."""
        return np.where(self.squared, np.sqrt(np.abs(positions)), positions)

    def from_uniform(self, rows: Array) -> Array:
        return np.where(self.squared, rows**2, rows)

    def units(self, positions: Array) -> Array:
        """Give, for each coordinate, a change that would matter."""
        return np.where(self.logged, 1, np.abs(positions) + self._least_units)

    @cached_property
    def _least_units(self) -> Array:
        sizes = [
            self.typical_variance(name) if name in NOISES else high - low
            for name, (low, high) in self.bounds.items()
        ]
        return 1e-2 * np.array(sizes)

    def counting_variances(self, positions: Array) -> Array:
        """Give the variance of a log count at each position, as a column."""
        return positions[:, -1:] if "sigma_obs" in self.bounds else self._layout[0][-1:]

    def points(self, positions: Array) -> Array:
        """Lay positions out as the kernels take them; see ``filters.pyx``."""
        template, columns = self._layout
        points = template[None].repeat(len(positions), axis=0)
        points[:, columns] = positions
        # The kernels take initial sizes as logarithms, and the noises as variances.
        raised = columns[self.logged & (columns >= len(self.model.states))]
        points[:, raised] = np.exp(points[:, raised])
        return points

    @cached_property
    def _layout(self) -> tuple[Array, Indices]:
        n = len(self.model.states)
        names = [*self.initials, *self.problem.compiled.arguments, *NOISES]
        numbers = {name: v for name, v in self.fixed.items() if isinstance(v, float)}
        template = np.array([numbers.get(name, 0.0) for name in names])
        template[:n] = np.log(np.where((template[:n] == 0) | self.flat, np.nan, template[:n]))
        template[-2:] **= 2
        return template, np.array([names.index(name) for name in self.bounds], dtype=np.intp)


def _require_meaningful(model: Model, scale: str, noise: str, initial: str) -> None:
    choice("initial", initial, ["flat", "stationary", "estimated"])
    if scale == "linear":
        raise ValueError(
            f'With noise={noise!r}, scale must be "log"; or, for small counts and zeros, '
            '"negative_binomial" or "poisson". '
            "Good and bad years multiply a population, so its logarithm is what is followed."
        )
    if scale != "log" and noise == "process":
        raise ValueError(
            f'noise="process" takes the counts as exact, but with scale={scale!r} they have an '
            'error of their own. Use noise="both".'
        )
    if model.signed:
        raise ValueError(f"The states of {model.name} may be negative, so they have no logarithm.")
    if clash := [name for name in NOISES if name in model.parameters]:
        raise ValueError(f"{clash[0]} names one of the fit's noises; rename it in {model.name}.")


def _on_scale(counts: Counts, scale: str) -> Counts:
    """Refuse counts that the scale cannot have produced, with advice that suits all of them."""
    fractions = counts.values % 1 > 0
    gaps = "mark the zeros as gaps with data.replace(0, np.nan), if too few were there to be seen."
    if scale != "log":
        advice = f'For an index or a mean, use scale="log", and {gaps}'
        counts.refuse(fractions, f"but with scale={scale!r} a count is a whole number. {advice}")
        return counts
    advice = (
        "Go back to the whole numbers that were counted" if fractions.any() else "Keep the zeros"
    ) + ', with noise="both" and scale="negative_binomial" (or scale="poisson")'
    counts.refuse(counts.values == 0, f"which has no logarithm. {advice}; or {gaps}")
    return replace(counts, scale=scale)


def split_off_noises(
    argument: str, given: Mapping[str, Any] | None
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Divide an argument into its entries for the model, and those for the two noises."""
    given = {} if given is None else given
    instance(argument, given, Mapping)
    noises = {name: given[name] for name in NOISES if name in given}
    return {name: value for name, value in given.items() if name not in noises}, noises


def _fixed_noises(
    scale: str, noise: str, given: Mapping[str, Any], bounded: Mapping[str, Any]
) -> dict[str, float]:
    if any(np.ndim(value) for value in given.values()):
        raise TypeError(
            "sigma_e and sigma_obs in fixed must each be one number, which serves every count. Of "
            "counting errors that vary, give the root mean square."
        )
    noises = {name: real(f"fixed[{name!r}]", value, at_least=0) for name, value in given.items()}
    if scale == "poisson" and "sigma_obs" in {**given, **bounded}:
        raise ValueError(
            "Poisson counts have no sigma_obs: their variance is their mean. To give them more, "
            'use scale="negative_binomial".'
        )
    if absent := {"process": "sigma_obs", "observation": "sigma_e"}.get(noise):
        if noises.get(absent) or absent in bounded:
            raise ValueError(f'With noise={noise!r}, {absent} is 0. Use noise="both" to set it.')
        noises[absent] = 0.0
    if scale == "log" and noises == dict.fromkeys(NOISES, 0):
        raise ValueError("sigma_e and sigma_obs cannot both be 0: no real census is possible then.")
    return noises


def _hidden_initials(problem: Problem, scale: str, initial: str, error: float | None) -> list[str]:
    """Check the start against the first counts; name the initial sizes that the filter infers."""
    model, counts = problem.model, problem.counts
    names = model.parameters[: len(model.states)]
    if initial == "stationary":
        varies = model.time or not all(isinstance(v, float) for v in problem.fixed.values())
        if varies or set(names) & set(problem.fixed):
            raise ValueError(
                'initial="stationary" needs a model that does not change with time, and no fixed '
                "initial size."
            )
        return list(names)

    hidden = []
    for name, first in zip(names, counts.values[0], strict=True):
        if name in problem.fixed:
            _require_possible_start(name, problem.fixed[name], first, scale, error)
        elif first > 0 and initial == "flat":
            hidden.append(name)
        elif first > 0 and scale == "log" and not error:
            raise ValueError(
                f'initial="estimated" needs a positive sigma_obs in fixed. Otherwise {name} would '
                "match the first count, and the likelihood would grow without limit."
            )
        elif problem.bounds[name][0] <= 0:
            raise ValueError(f"The lower bound of {name} must be above 0, to have a logarithm.")
    return hidden


def _require_possible_start(
    name: str, size: Any, first: float, scale: str, error: float | None
) -> None:
    if size == 0:
        raise ValueError(f"{name} is 0, which has no logarithm. Start when the population exists.")
    matches = abs(first - size) <= 1e-9 * size
    if error == 0 and scale == "log" and first > 0 and not matches:
        raise ValueError(
            f"{name} is fixed at {size:g}, but the first count is {first:g} and counts are taken "
            f"as exact. Leave {name} out of fixed."
        )
    if error is None and scale == "log" and matches:
        raise ValueError(
            f"{name} is fixed at exactly the first count, so the likelihood grows without limit as "
            f"sigma_obs falls to 0. Leave {name} out of fixed or, if it is truly known, replace "
            "the first count by NaN."
        )

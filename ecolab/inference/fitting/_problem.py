"""What a fit or a search minimises: a model, its counts, and the box of its free parameters."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from ecolab._arguments import Array, choice, instance
from ecolab.inference.fitting._counts import Counts
from ecolab.inference.fitting._misfit import MOST_PULSE_STEPS, errors_of
from ecolab.models import Model, Schedule
from ecolab.models.internal import (
    Bounds,
    Compiled,
    Scales,
    Solver,
    Value,
    checked_interval,
    checked_values,
    compiled,
    default_bounds,
    if_it_is_time,
    interchangeable,
    require_known,
    safe_step,
)


@dataclass(frozen=True)
class Problem:
    """A *point* is a row with a value for each of the model's parameters, fixed ones included.

    A scheduled parameter has 0 there, which nothing reads.
    """

    compiled: Compiled
    counts: Counts
    fixed: dict[str, Value]
    bounds: Bounds
    objective: str = "norm"
    longest_step: float = np.inf

    @classmethod
    def of(
        cls,
        model: Model,
        data: pd.Series | pd.DataFrame,
        scale: str,
        fixed: Mapping[str, Value] | None,
        bounds: Bounds | None,
        objective: str = "norm",
    ) -> Self:
        """Check a user's arguments, and complete the box from the model and the counts."""
        instance("model", model, Model)
        choice("objective", objective, ["norm", "rms_sum"])
        now = compiled(model)
        counts = Counts.of(data, model.states, scale, now)
        held = checked_values(model, "fixed", fixed)
        bounds = require_known(model, "bounds", bounds)
        held |= _clock_starts(counts, bounds, held)
        default = _default_box(model, counts)
        # A parameter with a default and nowhere to search is held at the default.
        held = {n: v for n, v in model.defaults.items() if n not in {*bounds, *default}} | held
        box = {
            name: _finite_interval(name, bounds.get(name), default.get(name))
            for name in model.parameters
            if name not in held
        }
        return cls(now, counts, held, box, objective).wary_of_pulses()

    def wary_of_pulses(self) -> Self:
        """Limit the step to the briefest pulse that the model makes at a few points of the box."""
        low, high = self.box
        shares = np.random.default_rng(0).uniform(0.05, 0.95, (4, low.size))
        probes = self.points(low + shares * (high - low))
        step = safe_step(self.compiled, probes, self.fixed, self.counts.times, MOST_PULSE_STEPS)
        return replace(self, longest_step=step)

    @property
    def model(self) -> Model:
        """The model, whose constants may have changed since it was ``compiled``."""
        return self.compiled.model

    @cached_property
    def solver(self) -> Solver:
        """Follow the model to the times of the counts."""
        return Solver(self.compiled, self.fixed, self.counts.times, self.longest_step)

    @cached_property
    def schedules(self) -> dict[str, Schedule]:
        """Give the fixed parameters that change with time."""
        return {name: value for name, value in self.fixed.items() if isinstance(value, Schedule)}

    @cached_property
    def numbers(self) -> dict[str, float]:
        """Give the fixed parameters as a point holds them."""
        return {n: 0.0 if isinstance(v, Schedule) else v for n, v in self.fixed.items()}

    @cached_property
    def free(self) -> list[int]:
        """Give the free parameters' places in a point."""
        return [self.model.parameters.index(name) for name in self.bounds]

    @cached_property
    def box(self) -> Array:
        """Give the free parameters' lower and upper bounds, as two rows."""
        return np.array(list(self.bounds.values())).reshape(-1, 2).T

    @cached_property
    def targets(self) -> Array:
        """List the counts on the scale of the fit, time by time, without the gaps."""
        return self.counts.scaled[self.counts.seen]

    @cached_property
    def magnitudes(self) -> Array:
        """Give the change in each of ``targets`` per unit of relative change in its count."""
        return np.ones_like(self.targets) if self.counts.scale == "log" else self.targets

    @cached_property
    def series(self) -> np.ndarray:
        """Say which state each of ``targets`` counts."""
        return np.nonzero(self.counts.seen)[1].copy()

    @cached_property
    def sizes(self) -> np.ndarray:
        """Say how many of ``targets`` each series has."""
        return np.bincount(self.series)

    @cached_property
    def membership(self) -> Array:
        """A row for each series, with a 1 for each of ``targets`` that belongs to it."""
        return np.eye(self.sizes.size).take(self.series, axis=1)

    @cached_property
    def directions(self) -> Array:
        """A row for each free parameter, with a 1 at its place in a point."""
        return np.eye(len(self.model.parameters))[self.free]

    def points(self, free_values: Array) -> Array:
        """Complete rows of free values with the fixed ones."""
        template = [self.numbers.get(name, np.nan) for name in self.model.parameters]
        points = np.tile(template, (len(free_values), 1))
        points[:, self.free] = free_values
        return points

    def point(self, params: Mapping[str, Any]) -> Array:
        """Lay a result's named values out as a point."""
        return self.points(np.array([[params[name] for name in self.bounds]]))[0]

    def params(self, free_values: Array) -> dict[str, Any]:
        """Name one row of free values, and the fixed ones."""
        (point,) = self.points(free_values[None])
        return dict(zip(self.model.parameters, point.tolist(), strict=True)) | self.schedules

    def free_values(
        self, argument: str, params: Mapping[str, float], inside: bool = False
    ) -> Array:
        """Pick the free values out of a user's candidate, which may have to be inside the box."""
        values = checked_values(self.model, argument, params)
        for name, (low, high) in self.bounds.items():
            if name not in values:
                raise ValueError(f"{argument} needs a value for {name}.")
            if isinstance(value := values[name], Schedule):
                raise TypeError(f"A Schedule is not estimated; give that of {name} in fixed.")
            if inside and not low <= value <= high:
                raise ValueError(
                    f"{argument} has {name} = {value:g}, outside its bounds ({low:g}, {high:g})."
                )
        return np.array([values[name] for name in self.bounds])

    def errors(self, free_values: Array, workers: int | None) -> Array:
        """Give the Euclidean error of each row of free values."""
        values = {**self.numbers, **dict(zip(self.bounds, free_values.T, strict=True))}
        ordered = [values[name] for name in self.model.parameters]
        return errors_of(self.solver, self.counts, ordered, (len(free_values),), workers)

    def predictions(self, points: Array, tolerance: float) -> Array:
        """Give each point's prediction of ``targets``; it is NaN from where the path fails.

        Both points and predictions lie along the last axis.
        """
        counts = self.counts
        max_steps = (1000 + 10 * counts.times.size) * (1e-6 / tolerance) ** 0.2
        columns = points.reshape(-1, points.shape[-1]).T
        paths, outcomes = self.solver.paths(columns, tolerance, max_steps)
        predicted = paths.reshape(len(paths), counts.seen.size)
        if self.targets.size < counts.seen.size:
            # Unlike a mask, compress keeps rows contiguous, so sums round alike in any batch.
            predicted = predicted.compress(counts.seen.ravel(), axis=1)
        predicted = counts.on_scale(predicted)
        if np.count_nonzero(outcomes):
            predicted[outcomes != 0, -1] = np.nan
        return predicted.reshape(*points.shape[:-1], self.targets.size)

    def factors(self, squares: Array) -> Array:
        """Give the factors with which the series' sums of squares add up to the cost."""
        if self.objective == "norm":
            return np.ones(squares.shape)
        # With S a series' sum of squares over n counts, √(S/n) is S / √(n S).
        with np.errstate(all="ignore"):
            return np.maximum(self.sizes * squares, 1e-300) ** -0.5

    def squares(self, residuals: Array) -> Array:
        """Give each series' sum of squares, along the last axis."""
        # Unlike a product of matrices, this rounds alike in any batch.
        return np.vecdot(residuals[..., None, :] ** 2, self.membership)

    def cost(self, residuals: Array) -> Array:
        """Give the sum of squares that least squares lowers; it is inf for a failed path."""
        with np.errstate(all="ignore"):
            squares = self.squares(residuals)
            return np.fmin(np.vecdot(self.factors(squares), squares), np.inf)

    def error(self, cost: Array) -> Array:
        """Turn a cost into the objective as it is reported."""
        return np.sqrt(cost) if self.objective == "norm" else cost


def in_order(model: Model, bounds: Bounds, values: Array) -> Array:
    """Sort two free values that the equation treats alike, if their bounds allow it."""
    places = [list(bounds).index(name) for name in interchangeable(model) if name in bounds]
    ordered = values.copy()
    ordered[places] = np.sort(values[places])
    inside = all(low <= x <= high for x, (low, high) in zip(ordered, bounds.values(), strict=True))
    return ordered if inside else values


def _clock_starts(counts: Counts, bounds: Bounds, held: Mapping[str, Value]) -> dict[str, float]:
    """Give the initial values of clocks that only their columns supply."""
    starts = {}
    for name, start in counts.clock_starts.items():
        if name in held or name in bounds:
            continue
        if start is None:
            raise ValueError(
                f"The state {name[:-1]} only keeps time. Say where it starts, as in "
                f"fixed={{{name!r}: {counts.times[0]:g}}}, or make it the model's time= instead."
            )
        if not np.isnan(start):
            starts[name] = start
    return starts


def _default_box(model: Model, counts: Counts) -> Bounds:
    positive = np.where(counts.values != 0, np.abs(counts.values), np.nan)
    overall = np.nanmax(positive) if np.isfinite(positive).any() else 1.0
    peaks = np.nan_to_num(np.fmax.reduce(positive), nan=overall)
    smallest = np.nan_to_num(np.fmin.reduce(positive), nan=overall)
    gaps = np.diff(np.unique(counts.times))
    # Five e-foldings between neighbouring counts, but no more than a solver follows cheaply.
    rate = min(5 / np.quantile(gaps, 0.25), 500 / gaps.sum()) if gaps.size else 1.0
    # Nothing says how large an uncounted state is, so its range is far wider.
    reach = np.where(counts.seen.any(axis=0), 10, 1e4) * peaks
    initial = {
        f"{state}0": (-high if state in model.signed else 1e-6 * max(low, 1e-30 * high), high)
        for state, low, high in zip(model.states, smallest.tolist(), reach.tolist(), strict=True)
    }
    return {**initial, **default_bounds(model, Scales(tuple(peaks.tolist()), float(rate)))}


def _finite_interval(
    name: str, given: object, default: tuple[float, float] | None
) -> tuple[float, float]:
    low, high = (-np.inf, np.inf) if given is None else checked_interval(name, given)
    if default is not None:
        low, high = (default[0] if np.isinf(low) else low), (default[1] if np.isinf(high) else high)
    if not -np.inf < low < high < np.inf:
        raise ValueError(
            f"The search needs a finite range for {name}. Pass bounds={{{name!r}: (low, high)}}, "
            "as wide as you like, or give its value in fixed." + if_it_is_time([name])
        )
    return float(low), float(high)

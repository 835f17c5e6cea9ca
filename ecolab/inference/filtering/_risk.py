"""The risk of extinction under a fitted state-space model, by simulating its futures."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ecolab._arguments import Array, real
from ecolab._messages import Note
from ecolab._parallel import shows_clock
from ecolab._steps import STEP_TOLERANCE
from ecolab.inference._intervals import COLUMNS, tails
from ecolab.inference._summary import Summary
from ecolab.inference.filtering import _simulation
from ecolab.inference.uncertainty._profile import profile
from ecolab.inference.uncertainty._risk import Risk, checked_horizons

if TYPE_CHECKING:
    from ecolab.inference.filtering._result import StateSpaceFit

# The kinds of a fit's notes that bear directly on its risk.
_INHERITED = ("poisson", "no_scatter")
# The estimate averages this many futures. Each end of its interval comes from sets of futures,
# each set with its own parameters and present size.
_FUTURES = 16384
_FUTURES_EACH = 128


@dataclass(frozen=True, repr=False, eq=False)
class FittedRisk(Risk):
    """A `Risk` whose ``mu`` is the drift of ln N at its present size, and ``sigma2`` is σe²."""

    fit: "StateSpaceFit"
    _state: int

    @shows_clock("Following futures")
    def probability(self, horizons: ArrayLike) -> pd.DataFrame:
        """Give the chance that the true size has touched the threshold within each length of time.

        Parameters
        ----------
        horizons : array_like
            Lengths of time after the data's last time.

        Returns
        -------
        DataFrame
            A row for each horizon: the ``estimate``, at the fitted parameters, and the ``low`` and
            ``high`` ends of an interval that allows for the doubt in them and in the present size.
            All come from simulated futures; the estimate's Monte Carlo error is at most 0.004.
        """
        fit, rng = self.fit, self.fit._generator("risk")
        spans = checked_horizons(horizons)
        steps = np.floor(spans + STEP_TOLERANCE) if fit.model.discrete else spans
        distinct, places = np.unique(np.append(steps, 0), return_inverse=True)
        best, now = _simulation.draw_present_logs(fit._filter, fit._maxima[:1], _FUTURES, rng)
        others, sizes = _simulation.draw_present_logs(fit._rough, fit._few_draws, 1, rng)
        positions = np.vstack([best.repeat(_FUTURES, 0), others.repeat(_FUTURES_EACH, 0)])
        logs = np.vstack([now[0], sizes[:, 0].repeat(_FUTURES_EACH, 0)])

        rows = []
        for fallen in self._fallen(fit._space.points(positions), logs, distinct, rng):
            estimate = fallen[:_FUTURES].mean()
            low, high = np.quantile(
                fallen[_FUTURES:].reshape(-1, _FUTURES_EACH).mean(axis=1), tails(self.level)
            )
            rows.append([estimate, min(low, estimate), max(high, estimate)])
        index = pd.Index(spans, name="horizon")
        return pd.DataFrame(np.array(rows)[places[:-1]], index, COLUMNS)

    def _fallen(
        self, points: Array, logs: Array, horizons: Array, rng: np.random.Generator
    ) -> list[Array]:
        """Give, at each horizon, each future's chance of having touched the threshold."""
        fit, floor = self.fit, np.log(self.threshold)
        times = fit._space.counts.times[-1] + horizons
        usual = np.maximum(np.median(logs, axis=0), -50)
        longest = 1 if fit.model.discrete else self._step_length(horizons[-1], usual)
        steps = fit._filter.steps_through(times, longest)
        futures = _simulation.paths(
            fit._filter, steps, points, logs, lambda _: rng.normal(size=logs.shape)
        )
        before, safe, fallen = np.maximum(logs[:, self._state] - floor, 0), np.ones(len(logs)), []
        for future, length, time in zip(futures, steps.lengths, steps.ends_at, strict=True):
            after = np.maximum(future[:, self._state] - floor, 0)
            # A path that was lost while still above the threshold counts as safe from then on.
            after[np.isnan(after)] = np.inf
            safe *= after > 0
            if length > 0 and not fit.model.discrete:
                # Between two steps the path is a Brownian bridge, which may dip and return.
                with np.errstate(all="ignore"):
                    dips = np.exp(-2 * before * after / (points[:, -2] * length))
                safe *= 1 - np.where(safe > 0, dips, 0)
            if time >= 0:
                fit._followed(np.where(safe[:, None] > 0, future, 0), horizons[time])
                fallen.append(1 - safe)
            before = after
        return fallen

    def _step_length(self, horizon: float, usual: Array) -> float:
        """Give a step over which crowding barely pulls a path back, as a Brownian bridge needs."""
        fit, state = self.fit, self._state
        positions = np.vstack([fit._maxima[:1], fit._few_draws])
        sizes = np.log([self.threshold, self.counts.median() or 1])
        return_rates = np.zeros(len(positions))
        for size in np.fmax([*sizes, usual[state]], sizes[0]):
            logs = np.tile(usual, (2, len(positions), 1))
            logs[..., state] = size + np.array([[0.0], [0.01]])
            low, high = (_drift(fit, positions, each)[:, state] for each in logs)
            return_rates = np.fmax(return_rates, np.abs(high - low) / 0.01)
        return_rate = max(return_rates[0], np.quantile(return_rates, 0.8) / 2, 1e-12)
        return max(min(0.25 / return_rate, 2 * fit._step_length(horizon)), horizon / 2000)

    def forecast(self, horizons: ArrayLike) -> pd.DataFrame:
        """Give the range of true sizes to expect, as `StateSpaceFit.forecast` does."""
        table = self.fit.forecast(horizons, level=self.level)
        return table[self.counts.name] if table.columns.nlevels > 1 else table

    def _summary(self) -> Summary:
        headline = (
            f"{self.fit.model.name} fitted to {self.counts.size} counts, with "
            f"{100 * self.level:g}% intervals; threshold {self.threshold:g}"
        )
        return headline, self.to_frame(), self.notes


@shows_clock("Working out the risk")
def fitted_risk(
    fit: "StateSpaceFit", threshold: float | None, level: float, state: object
) -> FittedRisk:
    """Check the arguments of `ecolab.extinction_risk` against a fit."""
    space, place = fit._space, _place(fit, state)
    label, seen = space.counts.labels[place], space.counts.seen[:, place]
    counts = space.counts.to_frame().iloc[seen, place]
    rng = fit._generator("present")
    now = np.median(
        _simulation.draw_present_logs(fit._filter, fit._maxima[:1], 4001, rng)[1][0], axis=0
    )
    present = float(np.exp(now[place]))
    if threshold is None:
        threshold = max(present / 10, float((counts % 1 == 0).all()))
    threshold = real("threshold", threshold, above=0)

    positions = np.vstack([fit._maxima[:1], fit._few_draws])
    drifts = _drift(fit, positions, np.tile(np.maximum(now, -50), (len(positions), 1)))[:, place]
    sigma = ends = fit.params["sigma_e"]
    if "sigma_e" in fit.bounds:
        table = profile(fit, "sigma_e", level=level, workers=1, progress=False).to_frame()
        ends = table[["low", "high"]].to_numpy(float)[0]
    notes = [note for note in fit.notes if note.kind in _INHERITED]
    if present <= threshold:
        notes.append(
            Note(
                "The estimated present size is already at or below the threshold.",
                "below_threshold",
            )
        )
    if sigma == 0:
        notes.append(
            Note(
                "This fit has no good or bad years, so the estimate leaves out luck. Quote the "
                "interval, not the estimate.",
                "zero_noise",
            )
        )
    if counts.size and threshold < counts.min() and fit.model.name != "exponential":
        notes.append(
            Note(
                f"The threshold is below every count, so the risk rests on how {fit.model.name} "
                "behaves at sizes that were never seen.",
                "extrapolated",
            )
        )
    return FittedRisk(
        float(drifts[0]),
        sigma**2,
        tuple(np.nanquantile(drifts[1:], tails(level)).tolist()),
        tuple(np.broadcast_to(ends**2, 2).tolist()),
        threshold,
        level,
        counts,
        pd.Series(fit._residuals[:, place], space.counts.times, name=label).dropna(),
        tuple(notes),
        fit,
        place,
    )


def _place(fit: "StateSpaceFit", state: object) -> int:
    states, labels = fit.model.states, fit._space.counts.labels
    if state is None and len(states) == 1:
        return 0
    for names in (states, labels):
        if state in names:
            return names.index(state)
    raise ValueError(f"state must say whose risk is wanted, one of {list(labels)}; not {state!r}.")


def _drift(fit: "StateSpaceFit", positions: Array, logs: Array) -> Array:
    """Give the mean change in ln N per unit time, at the data's last time."""
    space, n, steps = fit._space, logs.shape[1], fit._filter.steps
    points, sizes = space.points(positions), np.exp(logs.T)
    rows = points[:, n:-2].copy()
    rows[:, steps.forced] = steps.levels[-1] + steps.slopes[-1] * steps.lengths[-1]
    rates = space.problem.compiled.rates(sizes, rows.T)
    if space.model.discrete:
        with np.errstate(divide="ignore"):
            return np.log(np.maximum(rates / sizes, 0)).T
    return (rates / sizes).T - points[:, -2:-1] / 2

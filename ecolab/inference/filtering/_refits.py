"""Refits of a state-space model: along a profile, and to simulated censuses."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ecolab._arguments import Array
from ecolab._messages import Note
from ecolab._parallel import progress_bar, thread_map
from ecolab.inference.filtering import _simulation
from ecolab.inference.filtering._ascent import ascend
from ecolab.inference.filtering._filter import Filter
from ecolab.inference.filtering._search import reshared
from ecolab.inference.filtering._smoothing import smoothed_gaussians, unpacked
from ecolab.inference.fitting._resampling import Refits

if TYPE_CHECKING:
    from ecolab.inference.filtering._result import StateSpaceFit

_BATCH = 64
# Starts near each of the models that have only one noise.
_NESTED = np.array([0.98, 0.02])


class StateSpaceProfile:
    """A `ProfileObjective` for a filter's likelihood. A point holds the free values."""

    def __init__(self, fit: "StateSpaceFit") -> None:
        self.filter, self.space, self.maxima = fit._filter, fit._space, fit._maxima
        self.optimiser = self.filter.economical(self.maxima)
        self.names, self.bounds = tuple(fit.bounds), self.space.bounds
        self.best = self.space.values(self.maxima[0])
        self.highest = self.filter.log_likelihood(self.maxima[0])
        self.solved, self.count = True, int(self.space.entered.sum())
        # One noise plays the part of least squares' variance, which costs no degree of freedom.
        self.residual_freedom = self.count - len(self.names) + int(self.space.squared.any())

    def deviances(self, points: Array) -> Array:
        return 2 * (self.highest - self.filter.run(self.space.positions(points)).log_likelihoods)

    def descend(self, name: str, points: Array) -> tuple[Array, Array]:
        held = np.array(self.names) == name
        starts = self.space.positions(points)
        value = starts[0, held]
        if len(points) > 1:
            starts = np.vstack([starts, reshared(self.space, starts[0], _NESTED)])
        starts = np.vstack([starts, self.maxima[1:]])
        starts[:, held] = value
        ascent = ascend(
            self.optimiser, starts, held=held, iterations=20, negligible=5e-4, behind=0.5
        )
        found = np.where(held, points[0], self.space.values(ascent.positions))
        # Near a maximum, a slightly wrong position costs far less than a slightly wrong filter.
        same = self.optimiser is self.filter
        return found, 2 * (self.highest - ascent.log_likelihoods) if same else self.deviances(found)

    def tabulate(self, curve: pd.DataFrame) -> pd.DataFrame:
        known = {name: v for name, v in self.space.fixed.items() if isinstance(v, float)}
        order = [name for name in self.space.names if name in known or name in self.names]
        return curve.assign(**known)[[*order, "deviance"]]

    def notes(self, intervals: pd.DataFrame) -> list[Note]:
        others = pd.DataFrame(self.space.values(self.maxima[1:]), columns=list(self.names))
        return [
            Note(
                f"A second maximum, which the counts cannot reject either, has {name} outside this "
                "interval.",
                "second_maximum",
            )
            for name, row in intervals.iterrows()
            if not others[name].between(row["low"], row["high"]).all()
        ]


def refit_simulated(
    fit: "StateSpaceFit", replicates: int, rng: np.random.Generator, workers: int, progress: bool
) -> Refits:
    """Simulate censuses from the fit, with both kinds of noise, and fit each."""
    space, seeds = fit._space, rng.integers(2**63, size=replicates)
    gaussian, start = Filter(space, pulse=fit._filter.pulse), _start(fit)
    starts = np.vstack([fit._maxima, reshared(space, fit._maxima[0], _NESTED)])

    def refit(first: int) -> tuple[np.ndarray, ...]:
        censuses = _simulation.censuses(
            fit._filter, starts[0], start, seeds[first : first + _BATCH]
        )
        rows = np.arange(len(censuses))
        rough = ascend(
            replace(fit._rough, censuses=censuses),
            np.tile(starts, (rows.size, 1)),
            census_of=rows.repeat(len(starts)),
            iterations=40,
            negligible=1e-3,
        )
        best = rough.log_likelihoods.reshape(rows.size, -1).argmax(axis=1) + len(starts) * rows
        fine = ascend(
            replace(fit._filter, censuses=censuses),
            rough.positions[best],
            census_of=rows,
            iterations=30,
            negligible=5e-4,
        )
        run = replace(gaussian, censuses=censuses).run(fine.positions, rows, recording=True)
        first_logs = smoothed_gaussians(run.record, len(space.initials))[0][:, 0]
        errors = np.linalg.norm(space.prediction_errors(run.means, censuses), axis=(1, 2))
        return fine.positions, first_logs, errors, fine.converged, censuses

    batches = []
    with progress_bar(replicates, "refits", progress) as bar:
        for batch in thread_map(refit, range(0, replicates, _BATCH), workers):
            batches.append(batch)
            bar.update(len(batch[0]))
    positions, first_logs, errors, converged, censuses = map(
        np.concatenate, zip(*batches, strict=True)
    )
    inferred = pd.DataFrame(np.exp(first_logs), columns=space.initials)[list(space.hidden)]
    free = pd.DataFrame(space.values(positions), columns=list(space.bounds))
    samples = pd.DataFrame({**fit.params, **inferred, **free})
    return Refits(samples, errors, converged, censuses if space.whole else np.exp(censuses))


def _start(fit: "StateSpaceFit") -> tuple[Array, Array]:
    """Give the mean and covariance of the first logarithms of a simulated census."""
    space, n = fit._space, len(fit.model.states)
    if space.initial != "stationary":
        return np.log([fit.params[name] for name in space.initials]), np.zeros((n, n))
    record = Filter(space, substep=0.2).run(fit._maxima[:1], recording=True).record
    return unpacked(record[0, 0, 0], n)[:2]

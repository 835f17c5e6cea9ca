"""What a bootstrap returns: the refits, and the intervals and bands that follow from them."""

from collections.abc import Callable
from dataclasses import dataclass
from operator import itemgetter

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ecolab._arguments import Array
from ecolab._messages import Note
from ecolab._parallel import shows_clock
from ecolab.inference._intervals import COLUMNS, bands, tails
from ecolab.inference._summary import Summarised, Summary
from ecolab.inference.fitting._result import Fit
from ecolab.models.internal import Solver, safe_step

Quantity = Callable[[pd.DataFrame], ArrayLike]


@dataclass(frozen=True, repr=False, eq=False)
class Bootstrap(Summarised):
    """The result of `ecolab.bootstrap`.

    Attributes
    ----------
    fit : Fit
        The fit to the real counts.
    samples : DataFrame
        A row for each refit and a column for each parameter, fixed ones included but not Schedules.
    errors : Series
        Each refit's minimised objective.
    converged : Series
        Whether each refit ended at a minimum. One that did not keeps the best values it reached,
        and counts in every interval: such refits are seldom a random sample of the rest.
    surrogates : ndarray
        The resampled counts, with shape (refits, times, series) and NaN in the census's gaps. On
        the linear scale a small count may have become negative.

    Examples
    --------
    >>> import ecolab as eco
    >>> fit = eco.fit(eco.models.logistic, eco.datasets.audouin_gulls().loc[:1997], rng=1)
    >>> boot = eco.bootstrap(fit, 500, rng=1)
    >>> boot.interval(doubling_time=lambda p: 0.693 / p["r"]).round(1)
                   estimate  low  high
    doubling_time       2.0  1.5   2.6
    >>> boot.band([2000]).columns.tolist()
    ['estimate', 'low', 'high']
    """

    fit: Fit
    samples: pd.DataFrame
    errors: pd.Series
    converged: pd.Series
    surrogates: Array

    @property
    def notes(self) -> tuple[Note, ...]:
        """Reasons to distrust the intervals, in words."""
        notes = []
        if failed := int((~self.converged).sum()):
            notes.append(
                Note(
                    f"{failed:,} of {len(self.samples):,} refits did not converge. They are kept, "
                    "at the best values they reached; `converged` marks them.",
                    "not_converged",
                )
            )
        shares = {
            name: max((self.samples[name] == end).mean() for end in ends)
            for name, ends in self.fit.bounds.items()
        }
        if pressed := [f"{n} ({share:.0%})" for n, share in shares.items() if share >= 0.025]:
            notes.append(
                Note(
                    f"Many refits end on a bound of {', '.join(pressed)}. There the bound sets the "
                    "interval's end, and the counts do not.",
                    "at_bound",
                )
            )
        return tuple(notes)

    def interval(self, *, level: float = 0.95, **quantities: Quantity) -> pd.DataFrame:
        """Give percentile intervals for the free parameters, or for quantities made from them.

        Parameters
        ----------
        level : float
            The share of the refits that each interval holds.
        **quantities : callable
            Each takes a table like ``samples`` and returns a number for each row.

        Returns
        -------
        DataFrame
            The ``estimate`` from the real counts, and the ``low`` and ``high`` ends.
        """
        ends = tails(level, highest=1)
        estimates = pd.DataFrame([self.fit.params])[self.samples.columns]
        quantities = quantities or {name: itemgetter(name) for name in self.fit.bounds}
        rows = {
            name: [
                *_evaluated(name, quantity, estimates),
                *_percentiles(_evaluated(name, quantity, self.samples), ends),
            ]
            for name, quantity in quantities.items()
        }
        return pd.DataFrame(rows, COLUMNS).T

    @shows_clock("Solving the refits")
    def predict(self, times: ArrayLike | None = None) -> Array:
        """Follow every refit.

        Parameters
        ----------
        times : array_like, optional
            As for `Fit.predict`.

        Returns
        -------
        ndarray
            Population sizes with shape (refits, times, series). A single population that reaches
            zero stays there.
        """
        problem = self.fit._problem
        from_start, places = problem.counts.from_start(self.fit.predict(times).index)
        candidates = self.samples.reindex(columns=self.fit.model.parameters, fill_value=0.0)
        estimates = problem.point(self.fit.params)
        step = safe_step(problem.compiled, [estimates], problem.fixed, from_start, 1e6)
        solver = Solver(problem.compiled, problem.fixed, from_start, step)
        paths, _ = solver.paths(candidates.to_numpy().T, 1e-9, 1e6, hold=True)
        if (lost := np.isnan(paths)).any():
            problem.compiled.explain()
            refits, places, _ = np.nonzero(lost)
            raise ValueError(
                f"{np.unique(refits).size:,} of the refits go negative, blow up or change too fast "
                f"to follow, the first before time {from_start[places.min()]:g}. Ask for earlier "
                "times."
            )
        return paths[:, places]

    def band(self, times: ArrayLike | None = None, *, level: float = 0.95) -> pd.DataFrame:
        """Give a percentile interval for the fitted curve at each time.

        The band is for the curve. A new count would scatter about it by a further residual.

        Parameters
        ----------
        times : array_like, optional
            As for `Fit.predict`.
        level : float
            The share of the refits that the band holds at each time.

        Returns
        -------
        DataFrame
            Indexed by time, with columns ``estimate``, ``low`` and ``high``. With several series,
            each has these three under its name, as in ``band["gulls"]["low"]``.
        """
        ends = tails(level, highest=1)
        curves = pd.DataFrame(self.fit.predict(times))
        table = np.dstack([curves, *_percentiles(self.predict(times), ends)])
        return bands(curves.index, curves.columns, table)

    def to_frame(self) -> pd.DataFrame:
        """Tabulate each refit's parameters, its error and whether it converged."""
        return pd.concat([self.samples, self.errors, self.converged], axis=1)

    def _summary(self) -> Summary:
        refits = f"{len(self.samples):,} refits of {self.fit.model.name}"
        return f"{refits}: 95% percentile intervals", self.interval(), self.notes


def _percentiles(values: Array, ends: Array) -> Array:
    # Interpolating towards an infinite value would give NaN.
    if np.isinf(values).any():
        return np.quantile(values, ends, axis=0, method="nearest")
    return np.quantile(values, ends, axis=0)


def _evaluated(name: str, quantity: Quantity, samples: pd.DataFrame) -> Array:
    if not callable(quantity):
        raise TypeError(f"{name} must be a function of the samples, such as lambda p: 1 / p['r'].")
    values = np.asarray(quantity(samples.copy()), dtype=float)
    if values.shape != (len(samples),):
        raise ValueError(f"{name} must return a number for each row, not shape {values.shape}.")
    if undefined := int(np.isnan(values).sum()):
        raise ValueError(
            f"{name} is NaN for {undefined:,} of {len(samples):,} rows. Return inf for a time that "
            "never comes, so that those refits still count."
        )
    return values

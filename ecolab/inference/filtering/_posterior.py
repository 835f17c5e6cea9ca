"""Bayesian intervals for the parameters of a state-space fit."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ecolab._arguments import Rng, generator, instance
from ecolab._messages import Note
from ecolab._parallel import shows_clock
from ecolab.inference._intervals import COLUMNS, OPEN_ENDS, tails
from ecolab.inference._summary import Summarised, Summary
from ecolab.inference.filtering._mcmc import MIXED
from ecolab.inference.filtering._result import StateSpaceFit
from ecolab.inference.fitting._result import Fit, FitWarning


@dataclass(frozen=True, repr=False, eq=False)
class Posterior(Summarised):
    """The result of `ecolab.posterior`.

    Attributes
    ----------
    fit : StateSpaceFit
    samples : DataFrame
        A row for each of 2048 draws, and a column for each free parameter. Any function of the
        parameters has its own posterior: work it out for each row.
    prior : Series
        What was believed of each parameter before the counts, in words.
    r_hat : Series
        For each parameter, the spread of all the draws over that within one chain. It falls towards
        1 as the chains mix, and they are run until it is below 1.1.
    level : float
        The share of the draws that each interval holds.
    notes : tuple of str
        Reasons to distrust the intervals, in words.

    Examples
    --------
    >>> import ecolab as eco
    >>> gulls = eco.datasets.protection_island()["gulls"]
    >>> draws = eco.posterior(eco.fit(eco.models.exponential, gulls, noise="process", rng=1))
    >>> draws.prior["sigma_e"]
    'flat from 0 to 1.99'
    >>> round(float((draws.samples["r"] < 0).mean()), 1)
    0.5
    """

    fit: StateSpaceFit
    samples: pd.DataFrame
    prior: pd.Series
    r_hat: pd.Series
    level: float
    notes: tuple[Note, ...]
    _intervals: pd.DataFrame

    _FLOAT_FORMAT = "{:.4g}"

    def to_frame(self) -> pd.DataFrame:
        """Tabulate each parameter's median ``estimate``, and its interval's ``low`` and ``high``.

        ``open`` says which ends ("below", "above" or "both") the bounds set and the counts do not.
        There the draws run on to the bound without thinning out.
        """
        return self._intervals.copy()

    def plot(self) -> Any:
        """Draw a histogram of each parameter's draws, with its interval and the best fit.

        Returns
        -------
        ndarray of matplotlib.axes.Axes
            One for each column of ``samples``, in a new figure.
        """
        from ecolab.inference.filtering._plot import plot_posterior

        return plot_posterior(self)

    def _summary(self) -> Summary:
        headline = (
            f"Posterior medians and {100 * self.level:g}% intervals for {self.fit.model.name}, "
            f"from {len(self.samples)} draws (R-hat at most {self.r_hat.max():.2f})"
        )
        return headline, self._intervals.assign(prior=self.prior), self.notes


@shows_clock("Drawing parameters")
def posterior(fit: Fit, *, level: float = 0.95, rng: Rng = None, warn: bool = True) -> Posterior:
    """Give Bayesian intervals for the parameters of a fit with process noise.

    A profile asks how well a value fits when the other parameters are at their best. A posterior
    averages over all that they might be, and so stays honest when a short census cannot tell the
    two noises apart. The draws come from Markov chain Monte Carlo.

    The prior is flat between the fit's ``bounds``. For a parameter whose lower bound is above
    zero, other than a noise, it is flat in the logarithm. To change the prior, fit again with other
    bounds.

    Parameters
    ----------
    fit : StateSpaceFit
        From `ecolab.fit` with process noise, or with Poisson or negative binomial counts.
    level : float
        The share of the draws that each interval holds.
    rng : int or numpy.random.Generator, optional
        By default the draws are seeded by the fit, and are those that its forecasts use.
    warn : bool
        Whether chains that have not mixed give a `FitWarning`, as well as a note.

    Returns
    -------
    Posterior

    Examples
    --------
    >>> import ecolab as eco
    >>> growth = eco.datasets.audouin_gulls().loc[:1997]
    >>> fit = eco.fit(eco.models.gompertz, growth, noise="both", fixed={"sigma_obs": 0.05}, rng=1)
    >>> eco.posterior(fit).to_frame().loc["r", ["estimate", "low"]].astype(float).round(1)
    estimate    0.3
    low         0.2
    Name: r, dtype: float64
    """
    instance("fit", fit, Fit)
    if not isinstance(fit, StateSpaceFit):
        raise ValueError(
            'A posterior needs a likelihood. Fit again with noise="both" and scale="log", or use '
            "eco.profile or eco.bootstrap on this least-squares fit."
        )
    if not fit.bounds:
        raise ValueError("Every parameter of this fit is fixed, so there is nothing to draw.")
    space, names, quantiles = fit._space, list(fit.bounds), tails(level)
    draws = fit._draws if rng is None else fit._sample_posterior(generator(rng))
    samples = pd.DataFrame(space.values(draws.positions), columns=names)
    intervals = samples.quantile([0.5, *quantiles]).set_axis(COLUMNS).T

    # If the draws beyond an end were spread evenly up to the bound, half would be past halfway.
    uniform = space.to_uniform(draws.positions)
    halfway = (np.quantile(uniform, quantiles, axis=0) + space.to_uniform(space.box)) / 2
    shares = np.mean([uniform < halfway[0], uniform > halfway[1]], axis=1)
    below, above = shares > quantiles[0] / 3
    intervals["open"] = np.take(OPEN_ENDS, below + 2 * above)

    notes, r_hat = [], pd.Series(draws.r_hat, names)
    if unmixed := ", ".join(r_hat.index[r_hat >= MIXED]):
        notes.append(
            Note(
                f"The chains have not mixed for {unmixed} (R-hat {r_hat.max():.2f}), so these "
                "intervals are rough. Narrower bounds, or fixing a parameter, would help.",
                "not_mixed",
            )
        )
        if warn:
            warnings.warn(notes[0], FitWarning, stacklevel=3)
    # A noise of zero is a real limit, which no other choice of bounds could move.
    if loose := ", ".join(
        samples.columns[above | (below & ~(space.squared & (space.box[0] == 0)))]
    ):
        notes.append(
            Note(
                f"The counts leave the range of {loose} open. At an open end the prior and its "
                "bounds decide the interval, so choose bounds that you believe.",
                "open_interval",
            )
        )
    prior = [
        f"flat{' in its logarithm' * logged} from {low:.3g} to {high:.3g}"
        for logged, (low, high) in zip(space.logged.tolist(), fit.bounds.values(), strict=True)
    ]
    return Posterior(fit, samples, pd.Series(prior, names), r_hat, level, tuple(notes), intervals)

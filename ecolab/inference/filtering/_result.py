"""What a fit with process noise returns."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ecolab._arguments import Array
from ecolab._messages import Note
from ecolab._parallel import shows_clock
from ecolab.inference._intervals import bands, tails
from ecolab.inference._summary import Summary
from ecolab.inference.filtering import _simulation
from ecolab.inference.filtering._counting import draw_counts
from ecolab.inference.filtering._filter import Filter
from ecolab.inference.filtering._mcmc import Draws, sample_posterior
from ecolab.inference.filtering._particle_check import ParticleCheck
from ecolab.inference.filtering._refits import StateSpaceProfile, refit_simulated
from ecolab.inference.filtering._smoothing import at_times, one_step_residuals, smoothed
from ecolab.inference.filtering._space import NOISES, StateSpace
from ecolab.inference.fitting._resampling import Refits
from ecolab.inference.fitting._result import Fit
from ecolab.inference.uncertainty._risk import Risk, checked_horizons

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Bands and risks use this many of the posterior draws, and a forecast this many paths from each.
_FEW_DRAWS, _PATHS_EACH = 256, 40


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class StateSpaceFit(Fit):
    """The result of `ecolab.fit` with process noise or a scale for whole counts: a `Fit`, and more.

    Attributes
    ----------
    params, stderr : dict
        As for `Fit`, with ``sigma_e`` (the process noise, per root of unit time; per generation for
        a map) and ``sigma_obs`` (of a count's logarithm; for a negative binomial count, the
        relative error beyond a Poisson count's). An initial size that was neither fixed nor
        searched for is the estimate of the true size at the first time.
    log_likelihood : float
        The log density of the log counts, or the log probability of whole counts. By default it
        is that of the later counts given the first.
    aicc : float
        From ``log_likelihood``. It is not comparable with that of a least-squares fit.
    error, r_squared, adjusted_r_squared, generalised_r_squared : float
        As for `Fit`, but of the predictions of each count from the counts before it.
    findings : tuple of str
        Those of ``notes`` that concern the two noises, a second maximum or the filter's accuracy.
    particle_check : tuple or None
        For several states, the log-likelihood by the ``gaussian`` filter, the same by
        ``particles``, the second's Monte Carlo ``error``, and whether the first ``agrees``.
        Particles cannot follow nearly exact counts, so both may use a larger ``sigma_obs``.

    Examples
    --------
    >>> import ecolab as eco
    >>> gulls = eco.datasets.protection_island()["gulls"]
    >>> fit = eco.fit(eco.models.exponential, gulls, noise="both", rng=1, warn=False)
    >>> fit.method, round(fit.params["sigma_e"], 2), round(fit.params["sigma_obs"], 2)
    ('Kalman', 0.14, 0.0)
    """

    log_likelihood: float
    findings: tuple[Note, ...]
    particle_check: ParticleCheck | None
    _filter: Filter
    _rough: Filter
    """The Gaussian filter if it is close to the truth, for work that needs many likelihoods."""
    _maxima: Array
    _errors: Array
    _seed: int

    @property
    def scale(self) -> str:
        """How counts scatter about the true size, "log", "poisson" or "negative_binomial"."""
        return self._space.scale

    @property
    def noise(self) -> str:
        """Which kinds of noise the fit allows: "both", "process" or "observation"."""
        return self._space.noise

    @property
    def method(self) -> str:
        """The filter: "Kalman" or "grid", which are exact; or "Gaussian", for several states."""
        return self._filter.method

    @property
    def bounds(self) -> dict[str, tuple[float, float]]:
        """The range in which each free parameter was sought."""
        return dict(self._space.bounds)

    @property
    def hints(self) -> tuple[Note, ...]:
        """Nothing: the remedy that a least-squares fit hints at is this fit."""
        return ()

    @property
    def residuals(self) -> pd.Series | pd.DataFrame:
        """Each count's departure from what the earlier ones foretold, in standard deviations.

        If the model is right they are independent and standard normal (roughly, for whole
        counts). They are NaN in the gaps, and for a first count that nothing foretold.
        """
        return self._counted(self._residuals)

    def sizes(
        self, times: ArrayLike | None = None, *, level: float = 0.95, doubt: bool = True
    ) -> pd.DataFrame:
        """Estimate the true sizes behind the counts, from the counts before and after.

        Parameters
        ----------
        times : array_like, optional
            From the data's first time onwards. By default, its times, gaps included.
        level : float
            The chance that each interval holds the true size.
        doubt : bool
            Whether the intervals allow for the doubt in the parameters. If not, they take the
            estimates as true, and have no width where ``sigma_obs`` is estimated as zero.

        Returns
        -------
        DataFrame
            Indexed by time: the median ``estimate``, and ``low`` and ``high``. With several states,
            each has these three under its name, as in ``sizes["gulls"]["low"]``.

        Examples
        --------
        >>> import ecolab as eco
        >>> gulls = eco.datasets.protection_island()["gulls"]
        >>> fit = eco.fit(eco.models.exponential, gulls, noise="process", rng=1)
        >>> fit.sizes([2000]).columns.tolist()
        ['estimate', 'low', 'high']
        """
        counts, ends = self._space.counts, tails(level)
        moments = np.unique(counts.times) if times is None else counts.later_times(times)

        def quantiles(filter_: Filter, positions: Array, shares: Array) -> Array:
            widened, rows = at_times(filter_, moments)
            mixtures = smoothed(widened, positions)
            return np.array([[each.quantiles(shares) for each in mixtures[row]] for row in rows])

        table = quantiles(self._filter, self._maxima[:1], np.array([0.5, *ends]))
        if doubt and self.bounds and moments.size:
            positions = self._few_draws[:: 4 if self._rough.method == "grid" else 1]
            table[..., 1:] = quantiles(self._rough, positions, ends)
            table[..., 1], table[..., 2] = table.min(axis=-1), table.max(axis=-1)
        return bands(moments, counts.labels, table)

    @shows_clock("Following futures")
    def forecast(
        self, horizons: ArrayLike, *, level: float = 0.95, counts: bool = False
    ) -> pd.DataFrame:
        """Give the range of sizes to expect after each length of time.

        It allows for good and bad years to come, for the error in the last counts, and for the
        doubt in the parameters. It comes from 10,000 simulated futures, seeded by the fit.

        Parameters
        ----------
        horizons : array_like
            Lengths of time after the data's last time. A schedule must cover them.
        level : float
            The chance that each interval holds the outcome.
        counts : bool
            Whether to forecast a count, with its own error, in place of the true size.

        Returns
        -------
        DataFrame
            As for `sizes`, indexed by the census's own time.

        Examples
        --------
        >>> import ecolab as eco
        >>> gulls = eco.datasets.protection_island()["gulls"]
        >>> fit = eco.fit(eco.models.exponential, gulls, noise="process", rng=1)
        >>> (fit.forecast([5, 10]).index - gulls.index[-1]).tolist()
        [5.0, 10.0]
        """
        ends, space = tails(level), self._space
        spans = checked_horizons(horizons)
        distinct, places = np.unique(np.append(spans, 0), return_inverse=True)
        last, rng = space.counts.times[-1], self._generator("forecast")
        positions, logs = _simulation.draw_present_logs(
            self._rough, self._few_draws, _PATHS_EACH, rng
        )
        points = space.points(positions).repeat(_PATHS_EACH, axis=0)
        logs = logs.reshape(len(points), -1)
        steps = self._filter.steps_through(last + distinct, self._step_length(distinct[-1]))
        futures = _simulation.paths(
            self._filter, steps, points, logs, lambda _: rng.normal(size=logs.shape)
        )
        rows = []
        for future, time in zip(futures, steps.ends_at, strict=True):
            if time < 0:
                continue
            followed = self._followed(future, distinct[time])
            sizes = future[followed]
            if counts:
                sizes = draw_counts(sizes, points[followed, -1:], space.whole, rng)
            if not (counts and space.whole):
                sizes = np.exp(np.minimum(sizes, 700))
            rows.append(np.quantile(sizes, [0.5, *ends], axis=0).T)
        return bands(last + spans, space.counts.labels, np.array(rows)[places[:-1]])

    def plot(
        self, *, until: float | None = None, level: float = 0.95, ax: "Axes | None" = None
    ) -> "Axes":
        """Draw the counts as dots, and the estimated true sizes as a line within a band.

        Parameters
        ----------
        until : float, optional
            A time after the last count, up to which to draw the forecast too.
        level : float
            The chance that the band holds the true size at each time.
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default, a new figure.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import ecolab as eco
        >>> gulls = eco.datasets.protection_island()["gulls"]
        >>> fit = eco.fit(eco.models.exponential, gulls, noise="process", rng=1)
        >>> fit.plot(until=2030).get_xlabel()
        'Time'
        """
        from ecolab.inference.filtering._plot import plot_sizes

        return plot_sizes(self, until, level, ax)

    def to_frame(self) -> pd.DataFrame:
        """Tabulate each parameter's estimate, standard error and any trouble."""
        table, space = super().to_frame(), self._space
        table.loc[[name for name in NOISES if name in space.fixed], "status"] = "fixed"
        table.loc[list(space.hidden), "status"] = "inferred"
        return table

    @property
    def _space(self) -> StateSpace:
        return self._filter.space

    @cached_property
    def _residuals(self) -> Array:
        return one_step_residuals(self._filter, self._maxima[0])

    def _profile_objective(self) -> StateSpaceProfile:
        return StateSpaceProfile(self)

    def _refit(
        self, replicates: int, inflate: bool, rng: np.random.Generator, workers: int, progress: bool
    ) -> Refits:
        if inflate:
            raise ValueError(
                "inflate is for resampled residuals; this fit's censuses are simulated."
            )
        return refit_simulated(self, replicates, rng, workers, progress)

    def _risk(self, threshold: float | None, level: float, state: object) -> Risk:
        # That module's profile needs scipy.optimize, which is slow to import.
        from ecolab.inference.filtering._risk import fitted_risk

        if self.noise == "observation":
            return super()._risk(threshold, level, state)
        return fitted_risk(self, threshold, level, state)

    def _sample_posterior(self, rng: np.random.Generator) -> Draws:
        filter_ = self._filter.economical(self._maxima) if self.method == "grid" else self._rough
        return sample_posterior(filter_, self._maxima, self._errors, rng)

    @cached_property
    def _draws(self) -> Draws:
        return self._sample_posterior(self._generator("parameters"))

    @property
    def _few_draws(self) -> Array:
        return self._draws.positions[:_FEW_DRAWS]

    def _generator(self, purpose: str) -> np.random.Generator:
        return np.random.default_rng([self._seed, *purpose.encode()])

    def _step_length(self, horizon: float) -> float:
        """Give a step short enough for simulating: over it, a path's spread is taken as normal."""
        return max(self._space.typical_gap / (2 * self._filter.steps_per_gap), horizon / 1000)

    def _followed(self, logs: Array, horizon: float) -> np.ndarray:
        """Mark the simulated paths that could be followed, which must be nearly all of them."""
        followed = ~np.isnan(logs).any(axis=-1)
        if followed.mean() < 0.98:
            self._space.problem.compiled.explain()
            raise ValueError(
                f"{1 - followed.mean():.0%} of the futures of {self.model.name} blow up or change "
                f"too fast to follow before horizon {horizon:g}. Ask for a shorter one."
            )
        return np.asarray(followed)

    def _summary(self) -> Summary:
        kinds = {
            "both": "both kinds of noise",
            "process": "process noise",
            "observation": "counting error",
        }
        headline = (
            f"{self.model.name} on {self._space.counts.seen.sum()} counts, {self.scale} scale, "
            f"{kinds[self.noise]} ({self.method} filter): log-likelihood "
            f"{self.log_likelihood:.2f}, AICc {self.aicc:.1f}"
        )
        return headline, self._formatted(), self.notes

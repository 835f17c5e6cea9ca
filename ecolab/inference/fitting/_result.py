"""What a fit returns."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ecolab._arguments import Array
from ecolab._messages import Note
from ecolab.inference._summary import Summarised, Summary
from ecolab.inference.fitting._diagnostics import carry_over
from ecolab.inference.fitting._problem import Problem
from ecolab.inference.fitting._profile_objective import LeastSquaresProfile, ProfileObjective
from ecolab.inference.fitting._resampling import Refits, refit_resampled
from ecolab.models import Model, System
from ecolab.models.internal import solve

if TYPE_CHECKING:
    from ecolab.inference.uncertainty._risk import Risk


class FitWarning(UserWarning):
    """A fit did not converge, sits on a bound, or cannot identify a parameter.

    Examples
    --------
    >>> import ecolab as eco
    >>> issubclass(eco.FitWarning, UserWarning)
    True
    """


@dataclass(frozen=True, repr=False, eq=False)
class Fit(Summarised):
    """The result of `ecolab.fit`.

    Attributes
    ----------
    params : dict
        Every parameter's value, fixed ones and Schedules included, in the model's units.
    stderr : dict
        Their standard errors, from the slopes at the minimum: 0 for a fixed parameter, and ``inf``
        for one that the counts cannot separate from the others.
    error : float
        The minimised objective.
    r_squared, adjusted_r_squared : float
        The share of the variation about each series' mean that the model accounts for, on the
        scale of the fit; and the same with a penalty for each free parameter. Both compare sums of
        squares, whatever the objective.
    generalised_r_squared : float
        The share of the sum of each series' root mean square error that the model removes, as in
        Henson et al. (2019). It is lower than R² for the same curve, so never set one beside the
        other.
    aicc : float
        Akaike's criterion for small samples, with Gaussian errors; lower is better. It counts the
        error variance as a parameter, and is ``inf`` if there are too few counts to define it.
    converged : bool
        Whether the search ended at a minimum.
    at_bounds, unidentified : tuple of str
        The parameters that sit on a bound, and those that the counts do not determine.
    notes : tuple of str
        These troubles in words, with what to do about them. Each has a ``kind``, such as
        "not_converged", for a program to test.

    Examples
    --------
    >>> import ecolab as eco
    >>> fit = eco.fit(eco.models.logistic, eco.datasets.audouin_gulls().loc[:1997], rng=1)
    >>> fit.predict([1997, 2010]).round().tolist()
    [12097.0, 14283.0]
    """

    params: dict[str, Any]
    stderr: dict[str, float]
    error: float
    r_squared: float
    adjusted_r_squared: float
    generalised_r_squared: float
    aicc: float
    converged: bool
    at_bounds: tuple[str, ...]
    unidentified: tuple[str, ...]
    notes: tuple[Note, ...]
    _problem: Problem

    @property
    def model(self) -> Model:
        """The model that was fitted."""
        return self._problem.model

    @property
    def system(self) -> System:
        """The model with the fitted values, for its equilibria, noise or a habitat."""
        return self.model.at(**{name: self.params[name] for name in self.model.parameters})

    @property
    def scale(self) -> str:
        """The scale of the residuals, "linear" or "log"."""
        return self._problem.counts.scale

    @property
    def bounds(self) -> dict[str, tuple[float, float]]:
        """The range in which each free parameter was sought."""
        return dict(self._problem.bounds)

    @property
    def data(self) -> pd.Series | pd.DataFrame:
        """The counts, in order of time."""
        return self._counted(self._problem.counts.values)

    @property
    def residuals(self) -> pd.Series | pd.DataFrame:
        """Observed minus predicted, on the scale of the fit, with NaN in the gaps."""
        return self._counted(self._residuals)

    @property
    def hints(self) -> tuple[Note, ...]:
        """What the residuals suggest trying instead. Unlike ``notes``, these are never warnings."""
        try:
            residuals = self._residuals
        except ValueError:
            return ()
        correlation = None if self.model.signed else carry_over(self._problem, residuals)
        if correlation is None:
            return ()
        return (
            Note(
                f"The residuals come in runs (correlation {correlation:.2f}), as when good and bad "
                "years carry over or the model has the wrong shape. Standard errors and intervals "
                'are then too narrow. To allow for process noise, fit with noise="both" and '
                'scale="log".',
                "runs",
            ),
        )

    def predict(self, times: ArrayLike | None = None) -> pd.Series | pd.DataFrame:
        """Follow the fitted model.

        Parameters
        ----------
        times : array_like, optional
            In the units of the data's index, from its first time onwards. By default, its times.

        Returns
        -------
        Series or DataFrame
            Sizes of all the states, indexed by time and named as the data were.
        """
        counts = self._problem.counts
        moments = counts.times if times is None else counts.later_times(times)
        return _table(moments, self._path(moments), list(counts.labels))

    def to_frame(self) -> pd.DataFrame:
        """Tabulate each parameter's estimate, standard error and any trouble."""
        marks = {
            "fixed": self._problem.fixed.keys() - self._problem.schedules.keys(),
            "scheduled": self._problem.schedules,
            "on a bound": self.at_bounds,
            "not identified": self.unidentified,
        }
        status = {
            name: ", ".join(mark for mark, names in marks.items() if name in names)
            for name in self.params
        }
        estimates = self.params | dict.fromkeys(self._problem.schedules, np.nan)
        table = pd.DataFrame({"estimate": estimates, "stderr": self.stderr, "status": status})
        return table.rename_axis(columns="parameter")

    # Each class of fit has its own answer to `profile`, `bootstrap` and `extinction_risk`.

    def _profile_objective(self) -> ProfileObjective:
        return LeastSquaresProfile(self._problem, self._problem.point(self.params))

    def _refit(
        self, replicates: int, inflate: bool, rng: np.random.Generator, workers: int, progress: bool
    ) -> Refits:
        estimates = self._problem.point(self.params)
        return refit_resampled(
            self._problem, estimates, replicates, inflate, rng, workers, progress
        )

    def _risk(self, threshold: float | None, level: float, state: object) -> "Risk":
        raise ValueError(
            "This fit has no good or bad years, so it holds no risk. Fit again with "
            'noise="both", or pass the counts themselves.'
        )

    @property
    def _residuals(self) -> Array:
        counts = self._problem.counts
        return counts.scaled - counts.on_scale(self._path(counts.times))

    def _path(self, times: Array) -> Array:
        # With the model's constants as they were when it was fitted.
        from_start, places = self._problem.counts.from_start(times)
        return solve(self._problem.compiled, self.params, from_start)[places]

    def _counted(self, values: Array) -> pd.Series | pd.DataFrame:
        counts = self._problem.counts
        labels = [counts.labels[state] for state in counts.given]
        return _table(counts.times, values[:, counts.given], labels)

    def _summary(self) -> Summary:
        headline = (
            f"{self.model.name} on {self._problem.targets.size} counts, {self.scale} scale: "
            f"error {self.error:.7g}, R² {self.r_squared:.3f}, AICc {self.aicc:.1f}"
        )
        return headline, self._formatted(), (*self.notes, *self.hints)

    def _formatted(self) -> pd.DataFrame:
        table = self.to_frame()
        table["estimate"] = [
            "" if np.isnan(value) else f"{value:.6g}" for value in table["estimate"]
        ]
        table["stderr"] = [f"{float(f'{se:.3g}'):g}" if se else "" for se in table["stderr"]]
        return table if table["status"].any() else table.drop(columns="status")


def _table(times: Array, values: Array, labels: list[object]) -> pd.Series | pd.DataFrame:
    table = pd.DataFrame(values, pd.Index(times, name="time"), labels, copy=True)
    return table.iloc[:, 0] if len(labels) == 1 else table

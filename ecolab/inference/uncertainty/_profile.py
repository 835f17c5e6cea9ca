"""Profile likelihood: hold one parameter at a run of values, and refit the others at each."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from ecolab._arguments import identifier, instance, real
from ecolab._messages import Note
from ecolab._parallel import progress_bar, thread_map
from ecolab.inference._intervals import COLUMNS, OPEN_ENDS
from ecolab.inference._summary import Summarised, Summary
from ecolab.inference.fitting._result import Fit
from ecolab.inference.uncertainty._profiler import Profiler


@dataclass(frozen=True, repr=False, eq=False)
class Profile(Summarised):
    """The result of `ecolab.profile`.

    Attributes
    ----------
    curves : dict of DataFrame
        For each profiled parameter, a row for each value at which it was held, in order: all the
        parameters after refitting, and the ``deviance``. That is twice the log-likelihood lost,
        and is ``inf`` where the model could not be solved.
    threshold : float
        The deviance at the ends of an interval.
    level : float
        The confidence level.
    notes : tuple of str
        Reasons to distrust the intervals, in words.

    Examples
    --------
    >>> import ecolab as eco
    >>> fit = eco.fit(eco.models.logistic, eco.datasets.audouin_gulls().loc[:1997], rng=1)
    >>> eco.profile(fit, "K").curves["K"].columns.tolist()
    ['N0', 'r', 'K', 'deviance']
    """

    curves: dict[str, pd.DataFrame]
    threshold: float
    level: float
    notes: tuple[Note, ...]
    _intervals: pd.DataFrame

    def to_frame(self) -> pd.DataFrame:
        """Tabulate each parameter's ``estimate`` and the ``low`` and ``high`` ends of its interval.

        ``open`` says which ends ("below", "above" or "both") the counts leave open. There the
        profile reached the parameter's bound without passing the threshold, and the bound is given.
        """
        return self._intervals.copy()

    def _summary(self) -> Summary:
        headline = f"{100 * self.level:g}% profile-likelihood intervals"
        return headline, self._intervals, self.notes


def profile(
    fit: Fit,
    names: str | Iterable[str] | None = None,
    *,
    level: float = 0.95,
    workers: int | None = None,
    progress: bool = True,
) -> Profile:
    """Find the values of each parameter that the counts cannot reject.

    The parameter is moved away from its estimate in steps, and the others are refitted at each,
    until the fit is significantly worse or a bound is reached. For a least-squares fit, errors are
    taken to be independent and normal on the scale of the fit; a fit with process noise has its own
    likelihood. The threshold comes from Student's t, which makes the interval exact for least
    squares with a model that is linear in its parameters.

    Parameters
    ----------
    fit : Fit
        If its objective is "rms_sum", each series has its own variance. That objective is not a
        likelihood, so the estimates reported here, which maximise one, differ a little from its.
    names : str or list of str, optional
        The parameters to profile; by default all the free ones.
    level : float
        The confidence level.
    workers : int, optional
        Threads; by default one for each core. The result does not depend on it.
    progress : bool
        Whether a long run shows a progress bar.

    Returns
    -------
    Profile

    Examples
    --------
    >>> import ecolab as eco
    >>> fit = eco.fit(eco.models.logistic, eco.datasets.audouin_gulls().loc[:1997], rng=1)
    >>> eco.profile(fit, "r").to_frame().round(3)
       estimate    low   high open
    r     0.349  0.256  0.468
    """
    instance("fit", fit, Fit)
    level = real("level", level, above=0, at_most=0.999999)
    chosen = _free_names(fit, names)
    objective = fit._profile_objective()
    count, residual_freedom = objective.count, objective.residual_freedom
    threshold = float(
        count * np.log1p(special.stdtrit(residual_freedom, (1 + level) / 2) ** 2 / residual_freedom)
    )

    def trace(name: str) -> tuple[Profiler, list[object]]:
        profiler = Profiler(objective, name, threshold)
        if not objective.solved:
            return profiler, [profiler.estimate, *profiler.bounds, "both"]
        (low, open_below), (high, open_above) = (profiler.end(fit.stderr[name], s) for s in (-1, 1))
        open_ends = OPEN_ENDS[open_below + 2 * open_above]
        return profiler, [profiler.estimate, low, high, open_ends]

    profilers, rows = {}, {}
    with progress_bar(len(chosen), "parameters", progress) as bar:
        for name, traced in zip(chosen, thread_map(trace, chosen, workers), strict=True):
            profilers[name], rows[name] = traced
            bar.update()
    curves = {name: profiler.curve() for name, profiler in profilers.items()}
    intervals = pd.DataFrame(list(rows.values()), chosen, [*COLUMNS, "open"])
    notes = tuple(
        Note(
            f"The profile of {name} found a better fit than the one it began from. Fit again, with "
            f"start= the row of curves[{name!r}] that has the lowest deviance.",
            "better_fit",
        )
        for name, curve in curves.items()
        if curve["deviance"].min() < -0.01
    )
    doubtful = [
        f"{name} {'above' if direction > 0 else 'below'}"
        for name, profiler in profilers.items()
        for direction in profiler.doubtful
    ]
    if doubtful:
        notes += (
            Note(
                f"These intervals may reach further than is shown: {', '.join(doubtful)}. There a "
                "change of one part in a million spoils the fit, so the refits could not follow "
                "it.",
                "stalled",
            ),
        )
    return Profile(curves, threshold, level, (*notes, *objective.notes(intervals)), intervals)


def _free_names(fit: Fit, names: str | Iterable[str] | None) -> list[str]:
    free = list(fit.bounds)
    if names is not None and not isinstance(names, Iterable):
        raise TypeError(f"names must be a parameter's name or a list of them, not {names!r}.")
    given = [names] if isinstance(names, str) else free if names is None else names
    chosen = list(dict.fromkeys(identifier(str(name)) for name in given))
    if not chosen or not set(chosen) <= set(free):
        raise ValueError(
            f"names must be among the fit's free parameters ({', '.join(free) or 'it has none'}), "
            f"not {chosen}."
        )
    return chosen

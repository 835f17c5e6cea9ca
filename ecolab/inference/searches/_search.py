"""What the searches share: their result, and the record of the best candidate so far."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ecolab._arguments import Array
from ecolab.inference.fitting._problem import Problem
from ecolab.models import Schedule


@dataclass(frozen=True, eq=False)
class Search:
    """The best candidate that a search met. Polish it with ``eco.fit(..., start=params)``.

    Attributes
    ----------
    params : dict
        Every parameter's value, fixed ones included.
    error : float
        Its error, as `ecolab.misfit` gives it.
    evaluations : int
        How many candidates were tried.
    history : DataFrame
        The search's course; each search says what a row is.

    Examples
    --------
    >>> import ecolab as eco
    >>> growth = eco.datasets.audouin_gulls().loc[:1997]
    >>> search = eco.inference.monte_carlo_search(eco.models.logistic, growth, 1000, rng=1)
    >>> search.evaluations
    1000
    """

    params: dict[str, Any]
    error: float
    evaluations: int
    history: pd.DataFrame

    def to_frame(self) -> pd.DataFrame:
        """Give the best candidate and its error as one row."""
        return pd.DataFrame([{**self.params, "error": self.error}])

    def __repr__(self) -> str:
        pairs = [
            f"{name} = {value if isinstance(value, Schedule) else format(value, '.6g')}"
            for name, value in self.params.items()
        ]
        values = ",\n".join(", ".join(pairs[i : i + 4]) for i in range(0, len(pairs), 4))
        return f"Error {self.error:.7g} after {self.evaluations:,} evaluations, at\n{values}"


class Best:
    """Keeps the first of the best candidates offered, and a row for each improvement."""

    def __init__(self, problem: Problem) -> None:
        if not problem.free:
            raise ValueError("Every parameter is fixed, so there is nothing to search.")
        self.problem = problem
        self.error = np.inf
        self.evaluations = 0
        self.values = np.full(len(problem.free), np.nan)
        self._improvements: list[dict[str, float]] = []

    def offer(self, free_values: Array, error: float, evaluations: int) -> None:
        """Note the best of a batch of candidates."""
        self.evaluations += evaluations
        if error < self.error:
            self.error, self.values = float(error), np.array(free_values)
            row = dict(zip(self.problem.bounds, self.values.tolist(), strict=True))
            self._improvements.append({"evaluations": self.evaluations, "error": self.error, **row})

    def result(self, history: pd.DataFrame | None = None) -> Search:
        """Describe the search; by default its history is its improvements."""
        if np.isinf(self.error):
            self.problem.compiled.explain()
            raise ValueError(
                f"None of {self.evaluations:,} candidates gave {self.problem.model.name} a path "
                "that stays finite and not negative. Search elsewhere, or try more candidates."
            )
        if history is None:
            history = pd.DataFrame(self._improvements)
        return Search(self.problem.params(self.values), self.error, self.evaluations, history)

"""Every branch of equilibria along one parameter."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ecolab._arguments import Array, choice, identifier
from ecolab._parallel import shows_clock
from ecolab.models._solver import warn
from ecolab.models.stability._field import Field, Range, checked_range, column_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ecolab.models._system import System
    from ecolab.models.stability._continuation import Face

# Where in the parameter's range to look for branches: not at round values, which are often special.
_SLICES = np.r_[(np.arange(24) + 0.4142) / 24, 1e-3, 1 - 1e-3]


@dataclass(frozen=True, eq=False)
class Branches:
    """The result of `System.branches`: a bifurcation diagram, as tables.

    Attributes
    ----------
    system : System
    parameter : str
    ranges : dict
        The ``(low, high)`` that was searched, for the parameter and each state.
    points : DataFrame
        The equilibria in order along each numbered ``branch``: the parameter, the states, and
        whether each is ``stable``.
    bifurcations : DataFrame
        The ``kind`` of each, the parameter and the states, in order of the parameter. At a "fold"
        two equilibria meet and vanish. At a "transcritical" point two branches cross. At a "hopf"
        point a spiral gains or loses stability. At a "flip" a map's slope passes -1.

    Examples
    --------
    >>> import ecolab as eco
    >>> eco.models.ricker.at(r=1, K=100).branches("r", (0.5, 3), N=(0, 400))
    <Branches of ricker along r: flip at 2>
    """

    system: "System"
    parameter: str
    ranges: Mapping[str, Range]
    points: pd.DataFrame
    bifurcations: pd.DataFrame

    def __repr__(self) -> str:
        rows = self.bifurcations.iloc[:, :2].to_numpy()
        found = ", ".join(f"{kind} at {value:.5g}" for kind, value in rows) or "no bifurcation"
        return f"<Branches of {self.system.model.name} along {self.parameter}: {found}>"

    def to_frame(self) -> pd.DataFrame:
        """Give a copy of ``points``."""
        return self.points.copy()

    def plot(self, state: str | None = None, **options: object) -> "Axes":
        """Draw the bifurcation diagram, as `ecolab.display.plot_branches` does.

        Parameters
        ----------
        state : str, optional
            The state to draw; by default the first.
        **options
            As for `ecolab.display.plot_branches`.

        Returns
        -------
        matplotlib.axes.Axes
        """
        from ecolab.display import plot_branches

        return plot_branches(self, state, **options)  # type: ignore[arg-type]


@shows_clock("Following branches")
def branches(system: "System", name: str, ends: Range, ranges: Mapping[str, Range]) -> Branches:
    """Trace the branches and find their bifurcations."""
    from ecolab.models.stability._bifurcations import survey

    model = system.model
    name = identifier(name)
    choice("The parameter", name, model.rate_parameters)
    ends, index = checked_range(name, ends), model.rate_parameters.index(name)
    with np.errstate(all="ignore"):
        field = Field(system.at(**{name: sum(ends) / 2}), ranges)
        surveys = [survey(face, branch) for face, branch in _trace(field, index, ends)]
    if not surveys:
        field.require_no_clock()
    shown, names = [field.n + index, *range(field.n)], list(map(column_name, (name, *model.states)))
    searched = {name: ends} | field.ranges
    low, high = np.array(list(searched.values())).T

    rows: list[tuple] = []
    events: list[tuple] = []
    for number, (points, stable, found) in enumerate(surveys):
        values = points[shown].T.clip(low, high)
        rows += [(number, *row, steady) for row, steady in zip(values, stable, strict=True)]
        for kind, point in found:
            # Both eigenvalues of a pair, and both branches of a crossing, report the same point.
            close = np.r_[1e-6, np.full(field.n, 1e-4)] * (high - low)
            if not any(e[0] == kind and (abs(e[1:] - point[shown]) < close).all() for e in events):
                rounded = (low < 0) & (abs(point[shown]) < 1e-10 * (high - low))
                events.append((kind, *np.where(rounded, 0, point[shown])))
    floats = dict.fromkeys(names, float)
    table = pd.DataFrame(rows, columns=["branch", *names, "stable"])
    changes = pd.DataFrame(sorted(events, key=lambda event: event[1:]), columns=["kind", *names])
    table = table.astype({"branch": int, **floats, "stable": bool})
    return Branches(system, name, searched, table, changes.astype(floats))


def _trace(field: Field, index: int, ends: Range) -> list[tuple["Face", Array]]:
    """Search for equilibria at each slice, and follow those that are on no branch yet."""
    from ecolab.models.stability._continuation import Face
    from ecolab.models.stability._equilibria import search

    left_out: set[str] = set()
    name, row, found = field.model.rate_parameters[index], field.row.copy(), []
    for row[index] in ends[0] + (ends[1] - ends[0]) * _SLICES:
        states, _, _, kinds = search(field, row, thorough=False)
        special = np.isin(kinds, ["line", "sliding"])
        left_out.update(kinds[special])
        found.append(field.points(states[:, ~special], row))
    seeds, traced = np.hstack(found), []
    while seeds.size:
        absent = (seeds[: field.n] == 0) & (field.low == 0)
        face = Face(field, index, ends, absent[:, 0])
        alike = np.flatnonzero((absent == absent[:, :1]).all(axis=0))
        places, done = face.places(seeds[:, alike]), [0]
        if face.margins(places[0]) >= -1e-9 and len(branch := face.branch(places[0])) > 1:
            traced.append((face, branch))
            done.extend(alike[face.meetings(branch, places)[0]])
        seeds = np.delete(seeds, done, axis=1)
    if "line" in left_out:
        warn(f"Lines of equilibria of {field.model.name} are left out: see .equilibria().")
    if "sliding" in left_out:
        warn(f"{field.model.name} can slide along a threshold, which is left out of its branches.")
    elif broken := [
        face.points(end[None])[field.n + index, 0]
        for face, branch in traced
        for end in branch[[0, -1]]
        if not face.ends_at(end) and (branch[0] != branch[-1]).any()
    ]:
        warn(
            f"A branch stops at {name} = {broken[0]:.6g}, where the rates of {field.model.name} "
            "may jump or be undefined. No bifurcation is listed there."
        )
    return traced

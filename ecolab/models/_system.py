"""A model with values for its parameters."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import pandas as pd
from numpy.typing import ArrayLike

from ecolab.models._schedule import Schedule, Value

if TYPE_CHECKING:
    from ecolab.models._model import Model
    from ecolab.models.stability._branches import Branches


@dataclass(frozen=True)
class System:
    """A model with a value for each parameter: what every analysis takes.

    Make one with `Model.at`, or take a fit's ``system``.

    Attributes
    ----------
    model : Model
    params : dict
        A number or a `~ecolab.Schedule` for each parameter of the equation.
    initial : dict
        The initial values that were given, such as ``N0``.

    Examples
    --------
    >>> import ecolab as eco
    >>> system = eco.models.logistic.at(r=0.3, K=100)
    >>> system.at(K=50)
    <System logistic: r=0.3, K=50>
    >>> system.solve([0, 10], N0=5).round(1).tolist()
    [5.0, 51.4]
    """

    model: "Model"
    params: Mapping[str, Value]
    initial: Mapping[str, float] = field(default_factory=dict)

    def __repr__(self) -> str:
        values = {**self.initial, **self.params}.items()
        listed = (f"{n}={v}" if isinstance(v, Schedule) else f"{n}={v:g}" for n, v in values)
        return f"<System {self.model.name}: {', '.join(listed)}>"

    def __hash__(self) -> int:
        return hash((self.model, *self.params.items(), *self.initial.items()))

    @property
    def varies(self) -> bool:
        """Whether the equation changes with time, by itself or through a schedule."""
        scheduled = any(isinstance(value, Schedule) for value in self.params.values())
        return scheduled or self.model.time is not None

    def at(self, /, **changes: Value) -> "System":
        """Give the same system with some values changed.

        Parameters
        ----------
        **changes : float or Schedule
            New values for any of the parameters or initial values.

        Returns
        -------
        System

        Examples
        --------
        >>> import ecolab as eco
        >>> eco.models.logistic.at(r=0.3, K=100).at(N0=5, K=50)
        <System logistic: N0=5, r=0.3, K=50>
        """
        return self.model.at(**{**self.initial, **self.params, **changes})

    def solve(self, times: ArrayLike, /, **changes: Value) -> pd.Series | pd.DataFrame:
        """Follow the populations through time, as `Model.solve` does.

        Parameters
        ----------
        times : array_like
            When to report them. The initial values hold at the earliest.
        **changes : float or Schedule
            The initial values that the system lacks, and any values to change.

        Returns
        -------
        Series or DataFrame

        Examples
        --------
        >>> import ecolab as eco
        >>> eco.models.exponential.at(r=0.1).solve([0, 10], N0=100).round(1).tolist()
        [100.0, 271.8]
        """
        return self.model.solve(times, **{**self.initial, **self.params, **changes})

    def equilibria(self, /, **ranges: tuple[float, float]) -> pd.DataFrame:
        """Find where nothing changes, and how paths behave nearby.

        Parameters
        ----------
        **ranges : (float, float)
            The lowest and highest value to search, for each state. The ends are included.

        Returns
        -------
        DataFrame
            A row for each equilibrium: the states, whether it is ``stable``, its ``kind`` (such
            as "saddle" or "stable spiral"), and the leading ``eigenvalue`` of the `jacobian`
            (per unit time; for a map, a pure number).

        Examples
        --------
        >>> import ecolab as eco
        >>> birds = eco.models.predator_prey.at(r=0.25, K=8000, alpha=2.5e-4, s=0.2, C=800, beta=0)
        >>> birds.equilibria(G=(0, 10_000), E=(0, 1000)).round(2)
                G      E  stable           kind  eigenvalue
        0     0.0    0.0   False  unstable node        0.25
        1     0.0  800.0   False         saddle        0.05
        2  1600.0  800.0    True    stable node       -0.05
        3  8000.0    0.0   False         saddle        0.20
        """
        from ecolab.models.stability._equilibria import equilibria

        return equilibria(self, ranges)

    def jacobian(self, point: Mapping[str, float] | None = None, /, **at: float) -> pd.DataFrame:
        """Give the slope of each state's rate of change, or of a map's next state, along each.

        Parameters
        ----------
        point : Series or dict, optional
            The states, such as a row of `equilibria`. Anything else in it is ignored.
        **at : float
            The states, by name.

        Returns
        -------
        DataFrame
            A row for each rate, and a column for each state that is varied. The diagonal is per
            unit time, or for a map a pure number.

        Examples
        --------
        >>> import ecolab as eco
        >>> eco.models.logistic.at(r=0.3, K=100).jacobian(N=100).round(6)
             N
        N -0.3
        """
        from ecolab.models.stability._equilibria import jacobian

        if point is not None and not hasattr(point, "keys"):
            raise TypeError(f"Give the states by name, as in jacobian({self.model.states[0]}=1).")
        given = {} if point is None else {s: point[s] for s in self.model.states if s in point}
        return jacobian(self, given | at)

    def branches(
        self, parameter: str, between: tuple[float, float], /, **ranges: tuple[float, float]
    ) -> "Branches":
        """Follow every equilibrium as one parameter changes, and find the bifurcations.

        Parameters
        ----------
        parameter : str
            The one to change. Its value in this system is ignored.
        between : (float, float)
            Its lowest and highest value.
        **ranges : (float, float)
            The lowest and highest value to search, for each state.

        Returns
        -------
        Branches

        Examples
        --------
        >>> import ecolab as eco
        >>> prey = eco.models.grazing.at(r=1, alpha=0.1, a=1, B=2)
        >>> prey.branches("B", (0.5, 3.5), N=(0, 10)).bifurcations.round(4)
           kind       B       N
        0  fold  1.7872  1.1378
        1  fold  2.6044  4.7813
        """
        from ecolab.models.stability._branches import branches

        return branches(self, parameter, between, ranges)

"""What a spatial simulation returns."""

from dataclasses import dataclass, field

import pandas as pd

from ecolab._arguments import Array, Mask
from ecolab.spatial._environment import Environment
from ecolab.spatial._habitat import Habitat
from ecolab.spatial._population import Population


@dataclass(frozen=True, eq=False)
class Simulation:
    """The replicates run by `simulate`. The first axis of each result is the replicate.

    Attributes
    ----------
    population, habitat, environment, t_start, t_end
        What was simulated.
    dt : float
        The step that was used.
    final : ndarray, shape ``(replicates, *cells)``
        The density at ``t_end``.
    extinction_times : ndarray, shape (replicates,)
        When every cell was first below ``extinct_below``; ``inf`` if that was not seen.
    snapshot_times, mean_times : ndarray
        The times asked for, each moved to the nearest step.
    snapshots : ndarray, shape ``(replicates, times, *cells)``
        The density at ``snapshot_times``.
    means : ndarray, shape (replicates, times)
        The mean density over the habitable cells at ``mean_times``.
    occupied_from : float or None
        The Allee threshold, if the model has one: the density below which it always declines.
    """

    population: Population
    habitat: Habitat
    environment: Environment
    t_end: float
    dt: float
    final: Array
    extinction_times: Array
    snapshot_times: Array
    snapshots: Array
    mean_times: Array
    means: Array
    t_start: float = field(default=0.0, metadata={"since": "0.2"})
    occupied_from: float | None = field(default=None, metadata={"since": "0.2"})

    def __post_init__(self) -> None:
        if self.occupied_from is None:
            object.__setattr__(self, "occupied_from", getattr(self.population, "A", None))

    @property
    def occupancy(self) -> Array:
        """The fraction of the habitat that ends at or above ``occupied_from``, or else above 0."""
        cells, threshold = self.final[:, self.habitat.mask], self.occupied_from
        return (cells > 0 if threshold is None else cells >= threshold).mean(axis=1)

    @property
    def extinct(self) -> Mask:
        """Whether each replicate ends with no cell occupied."""
        return self.occupancy == 0

    def to_frame(self) -> pd.DataFrame:
        """Summarise how each replicate ended, one to a row."""
        columns = {
            "mean_density": self.final[:, self.habitat.mask].mean(axis=1),
            "occupancy": self.occupancy,
            "extinct": self.extinct,
            "extinction_time": self.extinction_times,
        }
        return pd.DataFrame(columns).rename_axis("replicate")

    def __repr__(self) -> str:
        return (
            f"<Simulation of {self.habitat.n_cells:,} cells to t = {self.t_end:g}: "
            f"{self.extinct.sum()} of {len(self.final)} extinct, "
            f"mean density {self.final[:, self.habitat.mask].mean():.3g}>"
        )

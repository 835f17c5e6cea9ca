"""Environmental stochasticity that is white in time and correlated in space."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecolab import _kernels
from ecolab._arguments import (
    Array,
    Mask,
    Rng,
    fits_in_memory,
    instance,
    integer,
    real,
    stream_seeds,
)
from ecolab._parallel import check_cancelled
from ecolab.spatial._fields import LEAK, field_plan
from ecolab.spatial._habitat import Habitat, runs_of

# A few hundredths of a second of work.
CELLS_BETWEEN_CANCELLATION_CHECKS = 2_000_000


@dataclass(frozen=True)
class Environment:
    """Environmental noise ``sigma N dB``, with correlation ``exp(-√2 distance / l_e)``.

    Distance is measured in a straight line, across any gaps. In a periodic habitat the correlation
    is summed over every way round, and scaled to be 1 at distance zero.

    Parameters
    ----------
    sigma : float
        The amplitude of the noise (1/√time).
    l_e : float
        The scale of environmental synchrony (length). With 0 every cell has a noise of its own,
        and with ``inf`` all share the same.
    skip_gaps : bool
        Draw no noise for wide gaps between patches, which is quicker if they are scattered. The
        statistics are the same, but a seed gives other fields.

    Examples
    --------
    >>> fields = Environment(sigma=0.7, l_e=1).sample(Habitat.line(140), 100, rng=1)
    >>> fields.shape, round(float(fields.var()), 1)
    ((100, 2800), 1.0)
    """

    sigma: float
    l_e: float = 1.0
    skip_gaps: bool = field(default=False, metadata={"since": "0.2"})

    def __post_init__(self) -> None:
        vars(self).update(
            sigma=real("sigma", self.sigma, at_least=0, at_most=1e50),
            l_e=real("l_e", self.l_e, at_least=0, finite=False),
        )
        instance("skip_gaps", self.skip_gaps, bool)

    def sample(self, habitat: Habitat, count: int = 1, *, rng: Rng = None) -> Array:
        """Draw ``count`` independent fields with unit variance, of shape ``(count, *cells)``.

        They cover the whole grid, though with ``skip_gaps`` they are zero outside the habitat. With
        the same seed, they are the fields that the first replicate of `simulate` meets in its first
        ``count`` steps.
        """
        instance("habitat", habitat, Habitat)
        count, size = integer("count", count, at_least=0), habitat.mask.size
        fits_in_memory(f"{count:,} fields of {size:,} cells", 8 * count * size)
        drawn = habitat.mask if self.skip_gaps else np.ones_like(habitat.mask)
        source = noise_fields(self, habitat, drawn)(stream_seeds(rng, 1)[0])
        fields, n_drawn = np.zeros((count, size)), int(drawn.sum())
        batch = max(1, CELLS_BETWEEN_CANCELLATION_CHECKS // size)
        for first in range(0, count, batch):
            check_cancelled()
            source.sample(packed := np.empty((min(batch, count - first), n_drawn)))
            fields[first : first + batch, drawn.ravel()] = packed
        return fields.reshape(count, *habitat.shape)


def noise_fields(
    environment: Environment, habitat: Habitat, cells: Mask
) -> Callable[[NDArray[np.uint64]], Any]:
    """Give the function that turns a seed into the kernel's source of fields for these cells."""
    decay = math.sqrt(2) * habitat.spacing / environment.l_e if environment.l_e else math.inf
    if environment.skip_gaps and decay > 0:
        cells = _without_gaps(cells, -math.log(LEAK) / decay)
    kernel, runs, size = _kernels.load("spatial"), runs_of(cells), cells.size
    if decay * size < 1e-12:
        return lambda seed: kernel.NoiseField(seed, runs)
    periodic = habitat.boundary == "periodic"
    # A grid that is one cell thick is a line.
    if max(cells.shape) < size and decay < math.inf:
        plan = field_plan(cells.shape, 1 / decay, periodic)
        return lambda seed: kernel.PlaneField(seed, runs, plan)
    return lambda seed: kernel.LineField(seed, runs, size, decay, periodic)


def _without_gaps(cells: Mask, widest: float) -> Mask:
    """Narrow each band of empty rows or columns to a width across which noise is unrelated."""
    for axis, side in enumerate(cells.shape):
        used = np.moveaxis(cells, axis, 0).reshape(side, -1).any(axis=1)
        places = np.arange(side)
        last_used = np.maximum.accumulate(np.where(used, places, -np.inf))
        cells = cells.compress(places - last_used <= widest, axis)
    return cells

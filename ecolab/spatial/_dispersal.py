"""Where dispersers land, in a habitat of any shape: a separable Gaussian convolution.

A Gaussian on the plane is the product of one along each axis, so the kernel disperses along every
column and then along every row. `_line_plan` gives the weights for one unbroken line.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ecolab import _kernels
from ecolab._arguments import Array, Indices, Mask, instance, real
from ecolab._parallel import check_cancelled
from ecolab.spatial._habitat import Habitat, on_cells, runs_of
from ecolab.spatial._line_plan import LinePlan, line_plan

# This must match _kernels/space/dispersal.pxi.
STRIP = 8
_NO_RUNS = np.zeros((0, 2), np.intp)


class Columns(NamedTuple):
    """How to turn the columns into rows of a small buffer, one strip of them at a time."""

    # Each run's first place in the buffer, and which of the lines it is.
    runs: Indices = _NO_RUNS
    # Each stretch of a row within a strip: its first place, its first cell and its length.
    pieces: Indices = _NO_RUNS
    # The first piece and run of each strip, and lastly their totals.
    strips: Indices = _NO_RUNS
    # The length of the buffer's rows.
    pitch: int = 0


class DispersalPlan(NamedTuple):
    """What the kernel needs to know. It numbers only the cells that a disperser can pass over."""

    # "stay" put, "mix" over the whole habitat, or "jump" along the runs.
    kind: str
    boundary: str
    n_cells: int
    # When mixing, the fraction of all dispersers that lands in each cell.
    share: float = 0.0
    n_passable: int = 0
    # A run is an unbroken stretch of cells. These give its first cell and its length.
    habitable: Indices = _NO_RUNS
    lines: tuple[LinePlan, ...] = ()
    # These give its first cell, and which of the lines it is.
    row_runs: Indices = _NO_RUNS
    columns: Columns = Columns()
    both_orders: bool = False


@lru_cache(maxsize=8)
def dispersal_plan(habitat: Habitat, l_m: float) -> DispersalPlan:
    """Split a move into one along a column and one along a row, as a Gaussian allows."""
    mask, width = np.atleast_2d(habitat.mask), l_m / habitat.spacing
    boundary, n_cells = habitat.boundary, habitat.n_cells
    absorbing = boundary == "absorbing"
    if width < 1e-9:
        return DispersalPlan("stay", boundary, n_cells)
    if width == np.inf:
        return DispersalPlan("mix", boundary, n_cells, 0 if absorbing else 1 / n_cells)

    # Absorbing edges stop nobody in flight.
    passable = np.ones_like(mask) if absorbing else mask
    numbers = np.cumsum(passable).reshape(mask.shape) - 1
    by_row = runs_of(passable)
    by_row[:, 0] = numbers.flat[by_row[:, 0]]
    columns = _columns(passable, numbers) if habitat.mask.ndim == 2 else Columns(_NO_RUNS.copy())
    lengths = np.union1d(by_row[:, 1], columns.runs[:, 1])
    for runs in (by_row, columns.runs):
        runs[:, 1] = np.searchsorted(lengths, runs[:, 1])
    return DispersalPlan(
        "jump",
        boundary,
        n_cells,
        n_passable=int(passable.sum()),
        habitable=runs_of(mask[passable]),
        lines=tuple(line_plan(int(length), width, boundary) for length in lengths),
        row_runs=by_row,
        columns=columns,
        # Among irregular walls the order matters, and the mean of the two favours neither axis.
        both_orders=habitat.mask.ndim == 2 and not absorbing and not mask.all(),
    )


def _columns(passable: Mask, numbers: Indices) -> Columns:
    rows, width = passable.shape
    # An odd number of cache lines keeps the buffer's rows from evicting one another.
    pitch, n_strips = 8 * (math.ceil(rows / 8) | 1), math.ceil(width / STRIP)
    padded = np.pad(passable, ((0, 0), (0, -width % STRIP))).reshape(rows, n_strips, STRIP)
    first, counts = runs_of(padded.swapaxes(0, 1).reshape(-1, STRIP)).T
    strip, row, lane = np.unravel_index(first, (n_strips, rows, STRIP))
    pieces = np.column_stack([lane * pitch + row, numbers[row, STRIP * strip + lane], counts])
    runs = runs_of(passable.T)
    column, top = np.divmod(runs[:, 0], rows)
    runs[:, 0] = column % STRIP * pitch + top
    firsts = [np.searchsorted(each, np.arange(n_strips + 1)) for each in (strip, column // STRIP)]
    return Columns(runs, pieces, np.column_stack(firsts), pitch)


def disperse(density: ArrayLike, habitat: Habitat, l_m: float) -> Array:
    """Move every individual once, and give the density of where they land.

    Unless the edges absorb, the total is conserved and a flat density stays flat.

    Parameters
    ----------
    density : array_like
        A density for each cell, or a stack of such maps. Outside the habitat it counts as zero.
    habitat : Habitat
    l_m : float
        The standard deviation of the Gaussian move along each axis (length), from 0 to ``inf``.

    Returns
    -------
    ndarray
        The same shape as ``density``.

    Examples
    --------
    >>> river = Habitat.line(length=5, spacing=1, boundary="reflecting")
    >>> disperse([100, 0, 0, 0, 0], river, l_m=1).round()
    array([64., 30.,  6.,  0.,  0.])
    """
    instance("habitat", habitat, Habitat)
    plan = dispersal_plan(habitat, real("l_m", l_m, at_least=0, finite=False))
    result = on_cells("density", density, habitat, stacked=True)
    if result.max(initial=0) > 1e100:
        raise ValueError(f"density must be at most 1e100, but holds {result.max():g}.")
    move = _kernels.load("spatial").Dispersal(plan)
    for grid in result.reshape(-1, *habitat.shape):
        check_cancelled()
        grid[habitat.mask] = move(grid[habitat.mask])
    return result

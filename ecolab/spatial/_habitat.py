"""Where a population lives: a grid of cells, its edges, and what people take and add."""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecolab._arguments import Array, Indices, Mask, choice, fits_in_memory, real, reals


@dataclass(frozen=True, eq=False)
class Habitat:
    """A line or a landscape, divided into equal cells.

    Make one with `line`, `rectangle`, `disc`, `patches` or `from_mask`. Two-dimensional arrays
    are indexed ``[y, x]``, as ``imshow`` and ``pcolormesh`` expect.

    Attributes
    ----------
    mask : ndarray of bool
        Which cells of the grid are habitable. The density is zero in the others.
    spacing : float
        The side of a cell (length).
    boundary : {"reflecting", "absorbing", "periodic"}
        What happens to a disperser at an edge. It bounces back; or it flies on, and dies if it
        lands outside the habitat; or it comes in at the opposite side.
    harvest : ndarray
        The rate at which each individual is removed, in each cell (1/time).
    immigration : ndarray
        The rate at which individuals are added, in each cell (density/time).

    Examples
    --------
    >>> river = Habitat.line(length=140, spacing=0.05)
    >>> river.shape
    (2800,)
    >>> reserve = river.x < 35
    >>> float(river.with_harvest(np.where(reserve, 0, 0.2)).harvest.mean().round(2))
    0.15
    """

    mask: Mask
    spacing: float
    boundary: str
    harvest: Array
    immigration: Array

    def __post_init__(self) -> None:
        mask = np.asarray(self.mask)
        if mask.dtype.kind not in "biuf" or not np.isin(mask, (0, 1)).all():
            raise TypeError("mask must hold only True and False, or 1 and 0.")
        if mask.ndim not in (1, 2):
            raise ValueError(f"mask must have one or two dimensions, not {mask.ndim}.")
        if not mask.any():
            raise ValueError("mask must have at least one habitable cell.")
        choice("boundary", self.boundary, ("reflecting", "absorbing", "periodic"))
        if self.boundary == "periodic" and not mask.all():
            raise ValueError("boundary can be 'periodic' only if every cell is habitable.")
        fields = vars(self)
        fields.update(
            spacing=real("spacing", self.spacing, above=0), mask=mask.astype(bool, order="C")
        )
        for name in ("harvest", "immigration"):
            fields[name] = on_cells(name, fields[name], self)
        for array in (self.mask, self.harvest, self.immigration):
            array.flags.writeable = False

    @classmethod
    def from_mask(
        cls, mask: ArrayLike, spacing: float = 0.25, boundary: str = "reflecting"
    ) -> "Habitat":
        """Make a habitat of any shape from an array that is True in its cells.

        >>> Habitat.from_mask([[True, True], [True, False]], spacing=0.5).size
        0.75
        """
        return cls(np.asarray(mask), spacing, boundary, np.zeros(()), np.zeros(()))

    @classmethod
    def line(cls, length: float, spacing: float = 0.05, boundary: str = "periodic") -> "Habitat":
        """Make a line from 0 to ``length``. The spacing is adjusted to fit whole cells.

        >>> Habitat.line(2, spacing=0.5).x
        array([0.25, 0.75, 1.25, 1.75])
        """
        (cells,) = _grid_shape(spacing, length=length)
        if not math.isclose(cells * spacing, length, rel_tol=1e-12):
            spacing = length / cells
        return cls.from_mask(np.ones(cells, bool), spacing, boundary)

    @classmethod
    def rectangle(
        cls, width: float, height: float, spacing: float = 0.25, boundary: str = "reflecting"
    ) -> "Habitat":
        """Make a rectangle, with its sides rounded to whole cells.

        >>> Habitat.rectangle(8, 2).shape
        (8, 32)
        """
        shape = _grid_shape(spacing, height=height, width=width)
        return cls.from_mask(np.ones(shape, bool), spacing, boundary)

    @classmethod
    def disc(cls, radius: float, spacing: float = 0.25, boundary: str = "reflecting") -> "Habitat":
        """Make a disc from the cells whose centres lie within ``radius`` of its middle.

        >>> round(Habitat.disc(10).size)
        314
        """
        return cls.patches([radius], gap=0, spacing=spacing, boundary=boundary)

    @classmethod
    def patches(
        cls,
        radii: Sequence[float],
        gap: float,
        corridor: float = 0,
        spacing: float = 0.25,
        boundary: str = "reflecting",
    ) -> "Habitat":
        """Make a row of discs, ``gap`` apart, joined by a corridor of width ``corridor``.

        The gap is rounded to whole cells, and the corridor to an even number of cells.

        >>> apart, joined = Habitat.patches([2, 2], gap=3), Habitat.patches([2, 2], 3, corridor=1)
        >>> joined.size - apart.size
        3.0
        """
        sizes = reals("radii", radii)
        if sizes.ndim != 1 or sizes.size == 0:
            raise ValueError("radii must be a list of one or more numbers.")
        spacing = real("spacing", spacing, above=0)
        cells = np.array([real("radius", size, at_least=0.75 * spacing) for size in sizes])
        cells /= spacing
        gap_cells = round(real("gap", gap, at_least=0) / spacing)
        half_corridor = round(real("corridor", corridor, at_least=0) / spacing / 2)
        if corridor > 0 and not 1 <= half_corridor <= np.rint(cells.min()):
            raise ValueError(
                f"corridor must be wider than a cell ({spacing:g}) and no wider than the "
                f"smallest patch ({2 * sizes.min():g}), not {corridor:g}."
            )
        halves = np.rint(cells)
        centres = np.cumsum(2 * halves + gap_cells) - halves - gap_cells
        rows, columns = _grid_shape(1, height=2 * halves.max(), width=centres[-1] + halves[-1])
        y, x = np.arange(rows)[:, None] + 0.5 - rows / 2, np.arange(columns) + 0.5
        mask = (abs(y) < half_corridor) & (x > centres[0]) & (x < centres[-1])
        for centre, radius in zip(centres, cells, strict=True):
            mask |= np.hypot(x - centre, y) <= radius
        return cls.from_mask(mask, spacing, boundary)

    def with_harvest(self, rate: ArrayLike) -> "Habitat":
        """Copy the habitat, with ``rate * N`` harvested: one rate, or a map of them (1/time)."""
        return replace(self, harvest=reals("harvest", rate))

    def with_immigration(self, rate: ArrayLike) -> "Habitat":
        """Copy the habitat, with arrivals from outside: one rate, or a map (density/time)."""
        return replace(self, immigration=reals("immigration", rate))

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the grid."""
        return self.mask.shape

    @cached_property
    def n_cells(self) -> int:
        """The number of habitable cells."""
        return int(self.mask.sum())

    @property
    def size(self) -> float:
        """The habitable length or area."""
        return self.n_cells * self.spacing**self.mask.ndim

    @property
    def x(self) -> Array:
        """The centres of the cells along the line, or of the columns."""
        return np.arange(0.5, self.shape[-1]) * self.spacing

    @property
    def y(self) -> Array:
        """The centres of the rows. A line has one."""
        return np.arange(0.5, self.mask.size // self.shape[-1]) * self.spacing

    @cached_property
    def _description(self) -> str:
        parts = [f"shape={self.shape}", f"spacing={self.spacing}", f"boundary={self.boundary!r}"]
        if not self.mask.all():
            parts.append(f"mask={_digest(self.mask)}")
        for name in ("harvest", "immigration"):
            rates = getattr(self, name)[self.mask]
            if rates.any():
                parts.append(f"{name}={_digest(rates) if np.ptp(rates) else rates[0]}")
        return f"Habitat({', '.join(parts)})"

    def __repr__(self) -> str:
        return self._description

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Habitat) and self._description == other._description

    def __hash__(self) -> int:
        return hash(self._description)

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        # Going through the constructor makes the copy's arrays read-only too.
        return Habitat, (self.mask, self.spacing, self.boundary, self.harvest, self.immigration)


def on_cells(name: str, values: ArrayLike, habitat: Habitat, *, stacked: bool = False) -> Array:
    """Check a number, a map or (if ``stacked``) a stack of maps, and zero it off the habitat."""
    array = reals(name, values, at_least=0)
    cells = array.shape[-len(habitat.shape) :] if stacked else array.shape
    if array.ndim and cells != habitat.shape:
        raise ValueError(
            f"{name} must be one number or match the habitat's shape, {habitat.shape}; "
            f"it has shape {array.shape}."
        )
    # Adding zero turns -0.0 into 0.0, so that equal maps have equal bytes.
    return np.ascontiguousarray(np.where(habitat.mask, array + 0.0, 0.0))


def runs_of(mask: Mask) -> Indices:
    """List the flat index and the length of each unbroken stretch within a row."""
    rows, edges = np.nonzero(np.diff(np.atleast_2d(mask), axis=1, prepend=False, append=False))
    starts, stops = edges[::2], edges[1::2]
    return np.column_stack([rows[::2] * mask.shape[-1] + starts, stops - starts])


def _digest(array: NDArray[Any]) -> str:
    return f"<map {hashlib.sha256(array.tobytes()).hexdigest()[:16]}>"


def _grid_shape(spacing: float, **sides: float) -> tuple[int, ...]:
    spacing = real("spacing", spacing, above=0)
    cells = [max(1, real(name, side, above=0) / spacing) for name, side in sides.items()]
    fits_in_memory(f"A grid of {math.prod(cells):.3g} cells", 40 * math.prod(cells))
    return tuple(round(count) for count in cells)

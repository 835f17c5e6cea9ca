"""Gaussian random fields on a plane, with correlation exp(-distance / length), in cells.

The exponential is a scale mixture of Gaussians, so the field is a sum of independent fields, one
for each Gaussian component. The narrow components are drawn together by circulant embedding: a
Fourier transform on a torus, with enough margin that they cannot reach round it. The wide ones
would need a vast margin, but they are smooth: they are drawn at a few Chebyshev nodes by a Cholesky
factor, and interpolated.

References
----------
Kroese, D. P. and Botev, Z. I. (2015). Spatial process simulation. In Stochastic Geometry, Spatial
Statistics and Random Fields, 369-404. Springer.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeAlias

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander
from numpy.typing import NDArray
from scipy import fft

from ecolab._arguments import Array, fits_in_memory

Singles: TypeAlias = NDArray[np.float32]
Shape: TypeAlias = tuple[int, ...]

# The correlation that may leak round the torus.
LEAK = 2e-5
_MOST_NODES = 1600
_CELLS_IN_A_BATCH = 60_000


@dataclass(frozen=True)
class FieldPlan:
    """How to turn independent deviates into fields of one shape."""

    shape: Shape
    # The standard deviation of the real and of the imaginary part of each mode of the torus.
    amplitudes: Singles
    # The transposed Cholesky factor at the nodes, and interpolation along y and along x.
    smooth: tuple[Singles, Singles, Singles] | None

    def draw(self, deviates: Callable[[Singles, int], Singles]) -> Singles:
        """Give a batch of shape (pairs, 2, rows, columns), from ``deviates(scale, count)``."""
        rows, columns = self.shape
        pairs = max(1, _CELLS_IN_A_BATCH // self.amplitudes.size)
        modes = deviates(self.amplitudes.reshape(len(self.amplitudes), -1), pairs)
        modes = modes.view(np.complex64)
        # The margin's rows need no second transform.
        modes = fft.fft(modes, axis=1, overwrite_x=True, workers=1)[:, :rows]
        modes = fft.fft(modes, axis=2, overwrite_x=True, workers=1)[..., :columns]
        # The real and the imaginary part are two independent fields.
        fields = modes[..., None].view(np.float32).transpose(0, 3, 1, 2)
        if self.smooth is None:
            return fields
        factor, along_y, along_x = self.smooth
        at_nodes = deviates(np.ones((1, len(factor)), np.float32), 2 * pairs)[:, 0] @ factor
        smooth = along_y @ at_nodes.reshape(pairs, 2, along_y.shape[1], -1) @ along_x.T
        return np.add(smooth, fields, out=smooth)


@lru_cache(maxsize=8)
def field_plan(shape: Shape, length: float, periodic: bool) -> FieldPlan:
    """Split the components into narrow and wide wherever that makes a field cheapest."""
    widths, weights = _components(length)
    white = max(0.0, 1 - weights.sum())
    if periodic:
        power = white + _power(shape, widths, weights)
        return FieldPlan(shape, _amplitudes(power / power.mean()), None)

    def cost(split: int) -> float:
        torus = _torus(shape, widths[:split], weights[:split])
        nodes = _node_counts(shape, widths[split:])
        if math.prod(nodes) > _MOST_NODES:
            return math.inf
        # A point of the transform takes about as long as 100 terms of a matrix product.
        return 100 * math.prod(torus) + math.prod(nodes) ** 2 + math.prod(shape) * nodes[1]

    # Components wider than the habitat are never worth a margin.
    split = min(range(np.searchsorted(widths, max(shape)) + 1), key=cost)
    narrow, wide = (widths[:split], weights[:split]), (widths[split:], weights[split:])
    torus = _torus(shape, *narrow)
    fits_in_memory(f"Noise with this l_e on a grid of shape {shape}", 40 * math.prod(torus))
    amplitudes = _amplitudes(white + _power(torus, *narrow))
    return FieldPlan(shape, amplitudes, _smooth(shape, *wide) if split < len(widths) else None)


def _components(length: float) -> tuple[Array, Array]:
    """Give widths s, rising, and weights w such that exp(-r / length) = Σ w exp(-r² / 2s²)."""
    # The trapezium rule in log u for exp(-x) = ∫ exp(-u - x²/4u) / √(πu) du. Components under a
    # fifth of a cell are left out, since on the grid they are white noise.
    u = np.exp(np.arange(-70, 3, 0.5))
    widths, weights = length * np.sqrt(2 * u), 0.5 * np.exp(-u) * np.sqrt(u / np.pi)
    return widths[widths > 0.2], weights[widths > 0.2]


def _torus(shape: Shape, widths: Array, weights: Array) -> Shape:
    half_widths = widths * np.sqrt(2 * np.log(np.maximum(weights / LEAK, 1)))
    margin = int(half_widths.max(initial=0))
    return tuple(fft.next_fast_len(side + margin, real=True) for side in shape)


def _power(torus: Shape, widths: Array, weights: Array) -> Array:
    """Give the spectrum of the components, sampled at whole cells and wrapped round the torus."""

    def along(side: int) -> Array:
        aliases = 2 * np.pi * (fft.fftfreq(side)[:, None, None] + np.arange(-4, 5))
        return np.exp(-0.5 * (aliases * widths[:, None]) ** 2).sum(axis=2)

    return along(torus[0]) * (2 * np.pi * widths**2 * weights) @ along(torus[1]).T


def _amplitudes(power: Array) -> Singles:
    return np.sqrt(power / power.size).astype(np.float32)[..., None].repeat(2, axis=2)


def _node_counts(shape: Shape, widths: Array) -> Shape:
    if not widths.size:
        return 0, 0
    return tuple(min(side, math.ceil(1.9 * side / widths[0]) + 4) for side in shape)


def _smooth(shape: Shape, widths: Array, weights: Array) -> tuple[Singles, Singles, Singles]:
    nodes, interpolations = [], []
    for side, count in zip(shape, _node_counts(shape, widths), strict=True):
        cells = np.linspace(-1, 1, side)
        points = cells if count == side else chebpts1(count)
        nodes.append(points * (side - 1) / 2)
        interpolations.append(
            np.eye(side)
            if count == side
            else chebvander(cells, count - 1) @ np.linalg.inv(chebvander(points, count - 1))
        )
    # So smooth a covariance is singular to rounding error, which a trace of white noise mends.
    covariance = 1e-8 * np.eye(math.prod(map(len, nodes)))
    for width, weight in zip(widths, weights, strict=True):
        y, x = (np.exp(-0.5 * (np.subtract.outer(at, at) / width) ** 2) for at in nodes)
        covariance += np.kron(weight * y, x)
    factor = np.linalg.cholesky(covariance).T
    # Entries this small would be subnormal in single precision, and slow.
    factor[abs(factor) < 1e-15] = 0
    along_y, along_x = (matrix.astype(np.float32) for matrix in interpolations)
    return factor.astype(np.float32), along_y, along_x

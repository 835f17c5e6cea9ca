"""Smoothing, which gives the true sizes in the light of all the counts; and one-step residuals.

A filter's estimate at time t uses only the counts up to t. The smoother of Rauch, Tung and Striebel
(1965, *AIAA Journal* 3, 1445-1450) then runs backwards. With m and P for the filtered mean and
variance at t, m⁻ and P⁻ for their prediction at t + 1, and A for the sensitivity of m⁻ to m
(Kalman's transition matrix), the smoother gain is G = P Aᵀ (P⁻)⁻¹, and

    smoothed mean at t = m + G (smoothed mean at t + 1 - m⁻),
    smoothed variance at t = P + G (smoothed variance at t + 1 - P⁻) Gᵀ.

For the grid filter, `_step_back` applies these to each component of the Gaussian sum. A *position*
is a vector of the free parameters (see `StateSpace`), and a *record* is what a filter stored before
and after each update.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from ecolab._arguments import Array
from ecolab.inference.filtering._counting import LEAST_VARIANCE
from ecolab.inference.filtering._filter import Filter

# Gauss-Hermite quadrature for a standard normal.
_NODES, _NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(5)


class Mixture(NamedTuple):
    """A Gaussian mixture in ln N. What its weights lack of 1 is the chance that N is 0."""

    weights: Array
    means: Array
    variances: Array

    @classmethod
    def pooled(cls, mixtures: list["Mixture"]) -> "Mixture":
        weights, means, variances = map(np.concatenate, zip(*mixtures, strict=True))
        return cls(weights / len(mixtures), means, variances)

    @property
    def mean(self) -> float:
        return float(np.average(self.means, weights=self.weights))

    @property
    def sd(self) -> float:
        squares = self.variances + (self.means - self.mean) ** 2
        # The filters hold a variance of zero as 1e-16, which must come out as zero again.
        return float(np.sqrt(max(np.average(squares, weights=self.weights) - 1e-15, 0)))

    def above(self, logs: Array, error_variance: float = 0.0) -> Array:
        """Give the chance that ln N, plus a normal error of this variance, exceeds each."""
        sds = np.sqrt(np.maximum(self.variances + error_variance, 1e-24))
        return special.ndtr((self.means - logs[:, None]) / sds) @ self.weights

    def quantiles(self, shares: Array) -> Array:
        """Give the sizes below which these shares of the chance lie, by bisection."""
        if self.weights.size == 0:
            return np.zeros_like(shares)
        half_widths = 8 * np.sqrt(np.maximum(self.variances, 0))
        ends = (self.means - half_widths).min(), (self.means + half_widths).max()
        low, high = (np.full(shares.size, end) for end in ends)
        for _ in range(30):
            middle = (low + high) / 2
            short = self.above(middle) > 1 - shares
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        return np.where(self.weights.sum() > 1 - shares, np.exp((low + high) / 2), 0)


def at_times(filter_: Filter, times: Array) -> tuple[Filter, np.ndarray]:
    """Give a filter with a missing count at each time that is new, and each time's row."""
    space, counts = filter_.space, filter_.space.counts
    extra = np.setdiff1d(times, counts.times)
    all_times = np.concatenate([counts.times, extra])
    order = np.argsort(all_times, kind="stable")
    values = np.vstack([counts.values, np.full((extra.size, counts.values.shape[1]), np.nan)])
    longer = replace(counts, times=all_times[order], values=values[order])
    widened = replace(space, problem=replace(space.problem, counts=longer))
    steps_per_gap = int(np.ceil(filter_.steps_per_gap * widened.typical_gap / space.typical_gap))
    rows = np.searchsorted(longer.times, times, "right") - 1
    return replace(filter_, space=widened, steps_per_gap=steps_per_gap), rows


def smoothed(filter_: Filter, positions: Array) -> list[list[Mixture]]:
    """Give ln N for each time and state, given every count, pooled over the positions."""
    run = filter_.run(positions, recording=True)
    followed = np.flatnonzero(np.isfinite(run.log_likelihoods))
    if followed.size == 0:
        raise ValueError(f"{filter_.space.model.name} cannot be followed through these times.")
    if filter_.method == "grid":
        each = [_smoothed_grid(run.record[row], filter_.steps.ends_at) for row in followed]
        return [[Mixture.pooled(list(mixtures))] for mixtures in zip(*each, strict=True)]
    means, covariances = smoothed_gaussians(run.record[followed], run.means.shape[2])
    weights = np.full(followed.size, 1 / followed.size)
    return [
        [Mixture(weights, m, v) for m, v in zip(mean.T, np.einsum("nii->in", c), strict=True)]
        for mean, c in zip(means.swapaxes(0, 1), covariances.swapaxes(0, 1), strict=True)
    ]


def unpacked(moments: Array, n: int) -> tuple[Array, Array, Array]:
    """Split rows of the Gaussian filter's record into means, covariances and sensitivities."""
    square = (*moments.shape[:-1], n, n)
    covariances, sensitivities = moments[..., n : n + n * n], moments[..., -n * n :]
    return moments[..., :n], covariances.reshape(square), sensitivities.reshape(square)


def smoothed_gaussians(record: Array, n: int) -> tuple[Array, Array]:
    """Smooth the Gaussian filter's records. Give means and covariances, by position and time."""
    # The record's axes are position, time, before or after the update, and the rows of flow.pxi.
    predicted, predicted_covariances, sensitivities = unpacked(record[:, 1:, 0], n)
    means, covariances, _ = unpacked(record[:, :, 1].copy(), n)
    gains = np.linalg.solve(
        predicted_covariances + 1e-15 * np.eye(n), sensitivities @ covariances[:, :-1]
    ).mT
    for time in reversed(range(means.shape[1] - 1)):
        gain = gains[:, time]
        means[:, time] += np.vecdot(gain, (means[:, time + 1] - predicted[:, time])[:, None])
        change = covariances[:, time + 1] - predicted_covariances[:, time]
        covariances[:, time] += gain @ change @ gain.mT
    return means, covariances


def _smoothed_grid(record: list[tuple[Array, Array]], ends_at: np.ndarray) -> list[Mixture]:
    """Smooth the grid filter's record: its components before and after each step's update."""
    # Components have five rows: weights, means, variances, skews and sensitivities.
    mixtures = [Mixture(*record[-1][1][:3])]
    for (_, filtered), (predicted, _) in zip(record[-2::-1], record[:0:-1], strict=True):
        mixtures.append(_step_back(Mixture(*filtered[:3]), predicted, mixtures[-1]))
    return [mixture for mixture, time in zip(mixtures[::-1], ends_at, strict=True) if time >= 0]


def _step_back(filtered: Mixture, predicted: Array, later: Mixture) -> Mixture:
    """Smooth each ``filtered`` component, given its prediction and the smoothed next step.

    The later distribution is replaced by quadrature nodes. Bayes's rule shares each node's mass
    among the components that may have led to it, which gives each its own later mean and variance.
    """
    weights, means, variances, skews, sensitivities = predicted
    nodes = (later.means[:, None] + np.sqrt(later.variances)[:, None] * _NODES).ravel()
    masses = np.outer(later.weights, _NODE_WEIGHTS / _NODE_WEIGHTS.sum()).ravel()

    # A row for each node and a column for each component. The density is the skewed (Cornish-
    # Fisher) Gaussian of `add_component` in grid.pxi.
    deviations = nodes[:, None] - means
    u = deviations / np.sqrt(variances)
    bent, stretch = skews * u, 1 + skews**2
    z = skews + u * (stretch + bent * (bent * 4 / 3 - 1))
    shares = weights / np.sqrt(variances) * (stretch + bent * (4 * bent - 2)) * np.exp(-z * z / 2)
    shares *= (masses / np.maximum(shares.sum(axis=1), 1e-300))[:, None]

    new_weights = shares.sum(axis=0)
    shares /= np.maximum(new_weights, 1e-300)
    shift = (shares * deviations).sum(axis=0)
    later_variances = (shares * deviations**2).sum(axis=0) - shift**2
    gains = np.where(weights > 0, filtered.variances * sensitivities / variances, 0)
    # If the population may be extinct later, some of that comes from dying out in this step.
    died = np.where(weights > 0, 0, filtered.weights)
    extinct_ratio = max(1 - later.weights.sum(), 0) / max(1 - weights.sum(), 1e-9)
    return Mixture(
        new_weights + died * extinct_ratio,
        filtered.means + gains * shift,
        np.maximum(filtered.variances + gains**2 * (later_variances - variances), 1e-24),
    )


def one_step_residuals(filter_: Filter, position: Array) -> Array:
    """Give each count's place in its own prediction from earlier counts, as a normal deviate.

    These are quantile residuals (Dunn and Smyth 1996, *Journal of Computational and Graphical
    Statistics* 5, 236-244). The chance of a Poisson or negative binomial (*whole*) count spans a
    range of quantiles. It takes the middle of that range, and not a random place.
    """
    space, run = filter_.space, filter_.run(position[None], recording=True)
    error_variance = space.counting_variances(position[None]).item()
    residuals = np.full(space.entered.shape, np.nan)
    steps = np.flatnonzero(filter_.steps.ends_at >= 0)
    for time, state in np.argwhere(space.entered):
        count, cell = space.counts.values[time, state], (slice(1), time, state)
        if filter_.method == "grid":
            predicted = Mixture(*run.record[0][steps[time]][0][:3])
        else:
            predicted = Mixture(np.ones(1), run.means[cell], run.variances[cell])
        if space.whole:
            above = np.mean([_at_least(y, predicted, error_variance) for y in (count, count + 1)])
        else:
            above = predicted.above(np.log([count]), error_variance)[0]
        residuals[time, state] = -special.ndtri(np.clip(above, 1e-16, 1 - 1e-16))
    return residuals


def _at_least(count: float, predicted: Mixture, error_variance: float) -> float:
    """Give the chance of a whole count of at least this.

    That is the chance that N G(k) / k exceeds G(count), where G is a gamma deviate of that shape
    and k = 1 / σobs²: the first is the mean of a Poisson count, and the second the wait for that
    many events. The logarithms of both deviates are taken to be normal, with their true means
    (digamma) and variances (trigamma).
    """
    if count == 0:
        return 1.0
    shapes = np.array([count, 1 / max(error_variance, LEAST_VARIANCE)])
    threshold = np.log(shapes[1]) - np.diff(special.digamma(shapes))
    return float(predicted.above(threshold, special.polygamma(1, shapes).sum())[0])

"""How far many candidates' solutions lie from the counts."""

import math
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from ecolab import _kernels
from ecolab._arguments import Array, fits_in_memory, instance, integer, reals
from ecolab._parallel import shows_clock, thread_map, worker_count
from ecolab.inference.fitting._counts import Counts
from ecolab.models import Model, Schedule
from ecolab.models.internal import Solver, checked_values, compiled, require_exactly, safe_step

# Of two million social-copying candidates, this leaves none wrong by one part in a thousand.
TOLERANCE = 1e-9
MAX_STEPS = 100_000
# A search cannot afford more steps than this to be sure of meeting a brief pulse.
MOST_PULSE_STEPS = 5000
# Fewer candidates than this take less time than starting a thread.
_SMALLEST_BATCH = 2000


def kernel_errors(
    solver: Solver,
    counts: Counts,
    columns: Array,
    *,
    cutoff: float = np.inf,
    tolerance: float = TOLERANCE,
    max_steps: float = MAX_STEPS,
) -> tuple[Array, NDArray[np.int8]]:
    """Give the error and the solver's outcome for each column of parameter values."""
    log_scale = counts.scale == "log"
    return solver.kernel.errors(columns, counts.scaled, log_scale, cutoff, tolerance, max_steps)


def errors_of(
    solver: Solver,
    counts: Counts,
    values: Sequence[Any],
    shape: tuple[int, ...],
    workers: int | None,
) -> Array:
    """Broadcast a checked value for each parameter to a shape, and give each candidate's error."""
    size = math.prod(shape)
    if size >= _SMALLEST_BATCH:
        fits_in_memory(f"The errors of {size:,} candidates", 8 * size)
    errors, rows = np.empty(size), [_flattened(value, shape) for value in values]

    def fill(batch: slice) -> int:
        """Fill in some of the errors, and count the candidates that needed too many steps."""
        columns = np.empty((len(rows), errors[batch].size))
        for place, row in enumerate(rows):
            columns[place] = row if isinstance(row, float) else row[batch]
        errors[batch], outcomes = kernel_errors(solver, counts, columns)
        return outcomes.tobytes().count(_kernels.load("fitness").Outcome.STIFF)

    unsolved = fill(slice(None)) if size < _SMALLEST_BATCH else _in_batches(fill, size, workers)
    if unsolved:
        warnings.warn(
            f"{unsolved} of {size} candidates needed over {MAX_STEPS:,} steps, and were given an "
            "error of inf. Their rates are far faster than the counts can resolve.",
            RuntimeWarning,
            stacklevel=3,
        )
    if not solver.compiled.shipped and np.isinf(errors).any():
        solver.compiled.explain()
    return errors.reshape(shape)


@shows_clock("Scoring candidates")
def _in_batches(fill: Callable[[slice], int], size: int, workers: int | None) -> int:
    workers = min(worker_count(workers), 1 + size // _SMALLEST_BATCH)
    length = min(-(-size // workers), 16384)
    batches = (slice(first, first + length) for first in range(0, size, length))
    return sum(thread_map(fill, batches, workers))


def _shape(values: Iterable[Any]) -> tuple[int, ...]:
    shapes = {value.shape for value in values if not isinstance(value, float)} or {()}
    return shapes.pop() if len(shapes) == 1 else np.broadcast_shapes(*shapes)


def _flattened(value: Any, shape: tuple[int, ...]) -> Any:
    if isinstance(value, float) or (value.ndim == 1 and value.shape == shape):
        return value
    # Slicing `flat` is slower, but copies only the slice of a broadcast array.
    return np.broadcast_to(value, shape).flat


def misfit(
    model: Model,
    data: pd.Series | pd.DataFrame,
    params: Mapping[str, ArrayLike | Schedule],
    *,
    scale: str = "linear",
    workers: int | None = None,
) -> Array:
    """Measure how far a model lies from the counts, for many parameter values at once.

    Parameters
    ----------
    model : Model
    data : Series or DataFrame
        Counts indexed by time, as for `ecolab.fit`. The initial values hold at its first time.
    params : dict
        A number, an array or a Schedule for each of ``model.parameters``. Arrays are broadcast.
    scale : {"linear", "log"}
        Whether a residual is a difference of sizes or of their natural logarithms.
    workers : int, optional
        Threads; by default one for each core. The result does not depend on it.

    Returns
    -------
    ndarray
        The Euclidean norm of each candidate's residuals, in the unit of the counts (or of their
        logarithms). It is ``inf`` if the path goes negative or stops being finite.

    Examples
    --------
    >>> import ecolab as eco
    >>> growth = eco.datasets.audouin_gulls().loc[:1997]
    >>> eco.misfit(eco.models.logistic, growth, {"N0": 288, "r": [0.3, 0.35], "K": 14311}).round()
    array([6166., 2595.])
    """
    instance("model", model, Model)
    now = compiled(model)
    counts = Counts.of(data, model.states, scale, now)
    if not hasattr(params, "keys"):
        raise TypeError(f"params must map names to values, not be a {type(params).__name__}.")
    params = require_exactly(model, model.parameters, dict(params))
    if workers is not None:
        integer("workers", workers)
    values = [_checked(model, name, params[name]) for name in model.parameters]
    try:
        shape = _shape(values)
    except ValueError:
        named = zip(model.parameters, values, strict=True)
        shapes = {name: np.shape(value) for name, value in named if np.ndim(value)}
        raise ValueError(f"The arrays in params must broadcast together; got {shapes}.") from None
    step = safe_step(now, _probes(values, shape), params, counts.times, MOST_PULSE_STEPS)
    return errors_of(Solver.of(now, params, counts.times, step), counts, values, shape, workers)


def _checked(model: Model, name: str, value: Any) -> float | Array:
    if isinstance(value, (float, int)) and math.isfinite(value):
        return float(value)
    if isinstance(value, Schedule):
        checked_values(model, "params", {name: value})
        return 0.0
    return reals(f"params[{name!r}]", value)


def _probes(arrays: list[float | Array], shape: tuple[int, ...]) -> Iterator[list[float]]:
    """Yield a few of the candidates, with those at which any value is least or greatest."""
    if 0 in shape:
        return
    spread = [np.broadcast_to(array, shape) for array in arrays]
    ends = {int(end) for array in spread for end in (array.argmin(), array.argmax())}
    for place in ends | {spread[0].size // 2}:
        yield [array.flat[place] for array in spread]

"""What the rest of ecolab may use of the models, beyond their public names. It is no promise."""

from collections.abc import Mapping

from ecolab.models._box import Bounds, Scales, checked_interval
from ecolab.models._compiled import Compiled, compiled
from ecolab.models._model import Model, require_exactly, require_known
from ecolab.models._pulses import clocks
from ecolab.models._schedule import Value
from ecolab.models._slips import if_it_is_time
from ecolab.models._solver import Solver, safe_step, solve, warn_of_pulse


def checked_values(
    model: Model, argument: str, values: Mapping[str, Value] | None
) -> dict[str, Value]:
    """Check a mapping from some of a model's parameters to numbers or Schedules."""
    named = require_known(model, argument, values)
    return {n: model._checked(f"{argument}[{n!r}]", n, value) for n, value in named.items()}


def default_bounds(model: Model, scales: Scales) -> Bounds:
    """Give the model's own search box, for a census of these scales."""
    return model._box(scales) if model._box else model._bounds


def interchangeable(model: Model) -> tuple[str, ...]:
    """Name two parameters that the equation cannot tell apart, the smaller first; or none."""
    return model._interchangeable


def warns_at_zero(model: Model) -> bool:
    """Say whether the reader left it open that a state which is held at zero could be negative."""
    return model._warns_at_zero

"""How the package declares a model of its own."""

from collections.abc import Callable, Sequence
from typing import Any

from ecolab.models._box import BoxRule
from ecolab.models._model import Model


class _ShippedModel(Model):
    """A model with a Cython twin of the same name, and a search box drawn from the counts."""

    _shipped = True

    def __reduce__(self) -> tuple[Any, ...]:
        return _by_name, (self.name,)


def _by_name(name: str) -> Model:
    from ecolab import models

    return getattr(models, name)


def shipped(
    states: Sequence[str],
    box: BoxRule,
    interchangeable: tuple[str, ...] = (),
    discrete: bool = False,
) -> Callable[[Callable[..., Any]], Model]:
    """Declare one of the package's own models."""

    def declare(function: Callable[..., Any]) -> Model:
        declared = _ShippedModel(function, states, discrete=discrete, signed=False)
        declared._box, declared._interchangeable = box, interchangeable
        return declared

    return declare

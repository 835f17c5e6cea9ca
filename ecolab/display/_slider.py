"""One control of an explorer."""

from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np


class Slider:
    """The values that one argument of an explorer can take.

    Parameters
    ----------
    label : str
        Plain text, with the unit.
    values : iterable
        At least two numbers or words, in order.
    start : optional
        The value shown first, or a number near it; by default the first.

    Examples
    --------
    >>> from ecolab.display import Slider
    >>> Slider("Growth rate r (per year)", [0.1, 0.2, 0.4], start=0.2).texts
    ['0.1', '0.2', '0.4']
    """

    def __init__(self, label: str, values: Iterable[Any], start: Any = None) -> None:
        self.label = label
        self.values = [v.item() if isinstance(v, np.generic) else v for v in values]
        if len(self.values) < 2:
            raise ValueError(f"The slider {label!r} needs at least two values.")
        self.texts = [_text(v) for v in self.values]
        if start is None or start in self.values:
            self._first = 0 if start is None else self.values.index(start)
        elif all(isinstance(v, Real) for v in [start, *self.values]):
            self._first = int(np.abs(np.array(self.values) - start).argmin())
        else:
            raise ValueError(f"start must be one of {self.values}, not {start!r}.")


def _text(value: Any) -> str:
    if not isinstance(value, float):
        return str(value)
    text = f"{value:.5g}"
    return np.format_float_positional(float(text), trim="-") if 1e-7 < abs(value) < 1e7 else text

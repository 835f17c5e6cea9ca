"""Accept compiled code only if it gives the Python function's rates."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ecolab import _kernels
from ecolab._arguments import Array
from ecolab.models import _rewrites, _slips
from ecolab.models._compile import compile_rates

if TYPE_CHECKING:
    from ecolab.models._compiled import Compiled

_PROBES = 64


def verified_code(compiled: "Compiled") -> Any:
    """Give a Numba ``cfunc``, or the TypeError that says why there is none."""
    name = compiled.model.name
    _slips.refuse_silent_slips(name, compiled.function)
    # Every other probe holds only fractions, since some states and parameters must be.
    highest = np.resize([0, 4], _PROBES)
    probes = 10 ** np.random.default_rng(0).uniform(-2, highest, (compiled._fault.size, _PROBES))
    expected, slip = _in_python(compiled, probes)
    refusal = None
    for rewrites in _rewrites.CHOICES:
        try:
            code = compile_rates(compiled, rewrites)
        except TypeError as error:
            refusal = refusal or error
            continue
        found = _kernels.load("rates").evaluate(code.address, len(expected), probes)
        compiled._fault[:] = np.nan
        differs = np.isfinite(expected) & ~np.isclose(found, expected, rtol=1e-6, atol=0)
        # Rounding may spoil one probe, at which two terms nearly cancel.
        if differs.any(axis=0).sum() > 1:
            refusal = TypeError(
                f"Compiled, the model {name!r} gives {found[differs][0]:.9g} where Python gives "
                f"{expected[differs][0]:.9g}. Numba keeps whole numbers whole, and lets them "
                "overflow: write them with a point, as in 10.0 or [0.0, 0.0]."
            )
        # Python cannot run a stub that only Numba has a body for, and that is no slip.
        elif not (slip and np.isnan(found).all()):
            return code
    return slip or refusal


def _in_python(compiled: "Compiled", probes: Array) -> tuple[Array, TypeError | None]:
    """Give the function's rates, NaN where it raises; and any slip, if no probe escapes."""
    rates, slip = np.full((len(compiled.model.states), _PROBES), np.nan), None
    for place in range(_PROBES):
        try:
            rates[:, [place]] = compiled._interpreted(probes[:, [place]])
        except TypeError as error:
            slip = error
        except Exception:  # These are not the reader's values, and may be out of range.
            continue
    return rates, slip if np.isnan(rates).all() else None

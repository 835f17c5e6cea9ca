"""Compile a reader's model with Numba, to the signature that the kernels call."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numba
import numpy as np
from numba.core import cgutils
from numba.core.errors import NumbaError, UnsupportedBytecodeError
from numba.extending import intrinsic

from ecolab import _kernels
from ecolab.models import _rewrites, _slips, _snapshot

if TYPE_CHECKING:
    from ecolab.models._compiled import Compiled

# An exception cannot cross a kernel. It becomes NaN, and its arguments are kept so that Python can
# raise it again. A lane whose first state is 1 may be idle, so any other is the better witness.
_LOOP = """
def all_lanes(y, p, out, used):
    for i in range(used):
        worked, result = attempt(({arguments},))
        {targets} = result
        if not worked:
            {blanks} = nan
            fault = pointer_to({fault})
            if 0 * ({total}) == 0 and (y[i] != 1 or fault[0] != fault[0]):
                {witness}, = {arguments},
"""
# The loop takes only numbers and tuples, so a list or an array is first unpacked.
_UNPACK = """
def unpacked({arguments}):
    {rates}, = listed({arguments})
    return {rates},
"""
_POINTER = numba.types.CPointer(numba.float64)


def compile_rates(compiled: "Compiled", rewrites: Sequence[Any]) -> Any:
    """Return a Numba ``cfunc``, whose address is valid for as long as it and ``compiled`` are."""
    states, rows, fault = compiled.model.states, compiled.arguments, compiled._fault
    code = compiled.function.__code__
    names = code.co_varnames[: code.co_argcount]
    one_lane = _one_lane(compiled, len(names), rewrites)
    returned = one_lane.nopython_signatures[0].return_type
    is_tuple = isinstance(returned, numba.types.BaseTuple)
    rates = list(returned) if is_tuple else [returned]
    real = numba.types.Float | numba.types.Integer
    if len(rates) != len(states) or not all(isinstance(rate, real) for rate in rates):
        raise _slips.wrong_return(compiled.model, f"{returned}, as Numba sees it")

    lanes = _kernels.load("rates").LANE_COUNT
    cells = {
        name: f"{array}[{row * lanes} + i]"
        for array, held in (("y", states), ("p", rows))
        for row, name in enumerate(held)
    }
    outputs = [f"out[{row * lanes} + i]" for row in range(len(states))]
    source = _LOOP.format(
        targets=", ".join(outputs) + "," * is_tuple,
        blanks=" = ".join(outputs),
        arguments=", ".join(cells[name] for name in names),
        total=" + ".join(cells.values()),
        fault=fault.ctypes.data,
        witness=", ".join(f"fault[{place}]" for place in range(len(names))),
    )
    namespace = dict(attempt=_without_raising(one_lane), pointer_to=_pointer_to, nan=np.nan)
    exec(source, namespace)
    signature = numba.void(_POINTER, _POINTER, _POINTER, numba.intc)
    return numba.cfunc(signature, error_model="numpy")(namespace["all_lanes"])


def _one_lane(compiled: "Compiled", n_arguments: int, rewrites: Sequence[Any]) -> Any:
    # NumPy's error model turns a division by zero into inf, which the solver rejects.
    jit = partial(
        numba.njit,
        error_model="numpy",
        boundscheck=True,
        no_cpython_wrapper=True,  # Only compiled code calls these, and wrappers are slow to build.
        pipeline_class=_rewrites.pipeline(rewrites),
    )
    signature = (numba.float64,) * n_arguments
    try:
        one_lane = jit(signature)(_snapshot.copy(compiled.function, jit))
        returned = one_lane.nopython_signatures[0].return_type
        if not isinstance(returned, numba.types.List | numba.types.Array):
            return one_lane
        namespace = {"listed": one_lane}
        rates = ", ".join(f"rate{row}" for row in range(len(compiled.model.states)))
        arguments = ", ".join(f"argument{place}" for place in range(n_arguments))
        exec(_UNPACK.format(rates=rates, arguments=arguments), namespace)
        return jit(signature)(namespace["unpacked"])
    except (NumbaError, UnsupportedBytecodeError) as error:
        lines = [line.strip() for line in str(error).splitlines() if line.strip()]
        reason = next((line for line in lines if not line.startswith("Failed in")), "")
        raise TypeError(
            f"Numba cannot compile the model {compiled.model.name!r}. In it and in any helper, use "
            "only arithmetic (with ** for powers), `if`, NumPy arrays, and functions from numpy "
            "or math (no SciPy or pandas). Keep imports outside it, and give a column of a table "
            f"as an eco.Schedule. {_slips.DELAYS} Numba said: {reason}"
        ) from error


def _without_raising(one_lane: Any) -> Any:
    """Give a call that returns whether it raised. Numba's own try takes seconds to compile."""
    (built,) = one_lane.overloads.values()
    outcome = numba.types.Tuple([numba.boolean, built.signature.return_type])

    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        context.add_linking_libs([built.library])
        values = cgutils.unpack_tuple(builder, arguments[0])
        status, result = context.call_internal_no_propagate(
            builder, built.fndesc, built.signature, values
        )
        return context.make_tuple(builder, outcome, [status.is_ok, result])

    return intrinsic(lambda typing_context, values: (outcome(values), call))


@intrinsic
def _pointer_to(typing_context: Any, address: Any) -> Any:
    def cast(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(_POINTER))

    return _POINTER(numba.uintp), cast

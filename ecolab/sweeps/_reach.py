"""Find what a function reads from around it."""

import dis
import inspect
import types
from collections.abc import Iterator
from typing import Any

from ecolab._origins import is_readers


def variables_read(function: Any) -> dict[str, Any]:
    """Give the global and enclosing variables that a function names."""
    code, namespace = function.__code__, function.__globals__
    names = [name for block in _blocks(code) for name in block.co_names]
    variables = {name: namespace[name] for name in names if name in namespace}
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        try:
            variables[name] = cell.cell_contents
        except ValueError:  # Not yet assigned.
            continue
    return variables


def attributes_read(function: Any, variables: dict[str, Any]) -> dict[str, Any]:
    """Give what a function reads as ``owner.name`` from the reader's modules, classes and objects.

    What it assigns to is a counter or a log, and not a setting. So may an object's list be.
    """
    found, visited = {}, set()
    queue = [(name, owner, function) for name, owner in variables.items()]
    for path, owner, reader in queue:
        kind = owner if inspect.ismodule(owner) or inspect.isclass(owner) else type(owner)
        if (id(owner), reader) in visited or not (
            kind is types.SimpleNamespace or is_readers(kind)
        ):
            continue
        visited.add((id(owner), reader))
        for name in _attribute_names(reader):
            value = inspect.getattr_static(owner, name, None)
            value = value.fget if isinstance(value, property) else value
            if value is None or (isinstance(value, list) and not inspect.ismodule(owner)):
                continue
            library = inspect.isfunction(value) and not is_readers(value)
            found[f"{path}.{name}"] = value.__qualname__ if library else value
            queue.append((f"{path}.{name}", value, reader))
            if inspect.isfunction(value) and not (library or inspect.ismodule(owner)):
                # A method reads more of its own object.
                queue.append((path, owner, value))
    return found


def _attribute_names(function: Any) -> list[str]:
    steps = [step for block in _blocks(function.__code__) for step in dis.get_instructions(block)]
    loaded = {step.argval for step in steps if step.opname in ("LOAD_ATTR", "LOAD_METHOD")}
    return sorted(loaded - {step.argval for step in steps if step.opname == "STORE_ATTR"})


def _blocks(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _blocks(constant)

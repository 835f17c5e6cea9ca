"""Tell a reader's own code, which may be edited at any moment, from what is installed."""

import os
import sys
import sysconfig
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

_LIBRARY_FOLDERS = (
    os.path.join(sysconfig.get_path("stdlib"), ""),
    os.path.join(Path(np.__file__).parents[1], ""),
)


def in_ecolab(value: Any) -> bool:
    """Say whether a function, class or module is the package's own."""
    return _module_name(value).partition(".")[0] == "ecolab"


def is_readers(value: Any) -> bool:
    """Say whether a function, class or module is the reader's, and not an installed library's."""
    name = _module_name(value)
    module = value if isinstance(value, ModuleType) else sys.modules.get(name)
    file = str(getattr(module, "__file__", None) or "")
    installed = (
        name in sys.builtin_module_names
        or file.startswith(_LIBRARY_FOLDERS)
        or not {"site-packages", "dist-packages"}.isdisjoint(file.split(os.sep))
    )
    return name == "__main__" or not (installed or in_ecolab(value))


def _module_name(value: Any) -> str:
    return value.__name__ if isinstance(value, ModuleType) else str(value.__module__)

"""Models and sweeps watch a reader's code for edits, and take a library's not to change."""

import json
import math
from pathlib import Path
from types import ModuleType

import numpy as np
import pytest

import ecolab
from ecolab._origins import is_readers


@pytest.mark.parametrize("value", [math, json.dumps, np.interp, Path, ecolab.fit, ecolab.models])
def test_what_is_installed_is_not_the_readers(value):
    assert not is_readers(value)


@pytest.mark.parametrize(
    ("folder", "expected"),
    [
        ("/usr/lib/python3/dist-packages", False),
        ("/home/ann/.local/site-packages", False),
        ("/home/ann/my-site-packages-notes", True),
        (f"{Path(ecolab.__file__).parent}_homework", True),
    ],
)
def test_a_module_is_judged_by_the_whole_names_of_its_folders(folder, expected):
    module = ModuleType("settings")
    module.__file__ = str(Path(folder, "settings.py"))
    assert is_readers(module) is expected

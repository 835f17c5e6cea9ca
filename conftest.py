"""Settings for the tests and the docstrings' examples."""

import _thread
import gc
import signal
import threading

import matplotlib
import pytest
from hypothesis import settings

matplotlib.use("Agg")

# The same examples on every run, and no time limit for a busy machine to trip.
settings.register_profile("ecolab", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("ecolab")


def pytest_collection_finish():
    # The libraries and the tests last for the whole run, so no collection need look at them again.
    gc.freeze()


@pytest.fixture
def press_ctrl_c_soon():
    # A job started in the background ignores SIGINT, and Python then installs no handler.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(0.2, _thread.interrupt_main)
    yield timer.start
    timer.cancel()
    signal.signal(signal.SIGINT, previous)

import sys

import pytest

from machinery.budget import measure
from machinery.contents import Page

CELLS = [
    """
import sys, time
import matplotlib.pyplot as plt
from ecolab.display import Explorer, Slider
def work(seconds):
    end = time.process_time() + seconds
    while time.process_time() < end:
        pass
def draw(seconds):
    work(seconds)
    return plt.figure(figsize=(0.2, 0.2))
shade = "red"
def tint(size):
    return plt.figure(figsize=(size, size), facecolor=shade)
""",
    "work(0.1)\nprint(file=sys.stderr)\nwork(0.1)",
    "Explorer(draw, alt='', seconds=Slider('Wait', [0, 0.1, 0.001]))",
    "Explorer(tint, alt='', size=Slider('Size', [0.1, 0.2]))",
    "shade = 'blue'",
]


@pytest.mark.skipif(sys.platform != "linux", reason="make budget needs Linux")
def test_the_stopwatch_finds_the_slow_setting_the_silence_and_a_reused_name(monkeypatch):
    monkeypatch.delenv("ECOLAB_STATIC", raising=False)
    text = "".join(f"```{{code-cell}} ipython3\n{cell}\n```\n\n" for cell in CELLS)
    reading = measure(Page("trial", None, text))
    slow, spoilt = reading["explorers"]
    assert slow["slowest"] == "Wait = 0.1" and slow["seconds"] >= 0.1
    assert slow["intact"] and not spoilt["intact"]
    (cell,) = (cell for cell in reading["cells"] if cell["code"] == CELLS[1])
    assert 0.1 <= cell["silence"] <= cell["seconds"] - 0.1

"""Time a chapter from inside its kernel. Every time is processor time, in seconds."""

import resource
import sys
import time
from functools import partial
from itertools import pairwise
from typing import Any

import ipywidgets as widgets

_TURNS = 3


class Stopwatch:
    """Start it before a chapter's first cell, and read it after the last."""

    def __init__(self, shell: Any) -> None:
        self._events = shell.events
        self._cells: list[dict[str, Any]] = []
        self._explorers: list[tuple[Any, str]] = []
        self._start_cell(None)
        self._events.register("pre_run_cell", self._start_cell)
        self._events.register("post_run_cell", self._end_cell)
        widgets.Widget.on_widget_constructed(self._note_picture)

    def read(self) -> dict[str, Any]:
        usage = resource.getrusage(resource.RUSAGE_SELF)
        return {
            "seconds": usage.ru_utime + usage.ru_stime,
            "megabytes": usage.ru_maxrss * 1024e-6,
            "cells": self._cells,
            "explorers": [self._explore(*shown) for shown in self._explorers],
        }

    def _note_picture(self, widget: widgets.Widget) -> None:
        if isinstance(widget, widgets.HTML):
            self._picture = widget.value

    def _start_cell(self, cell: Any) -> None:
        self._signs_of_life = [time.process_time()]
        # IPython puts back each stream's own `write` after every cell.
        for stream in (sys.stdout, sys.stderr):
            vars(stream)["write"] = partial(self._write, stream)

    def _write(self, stream: Any, text: str) -> int:
        self._signs_of_life.append(time.process_time())
        return type(stream).write(stream, text)

    def _end_cell(self, outcome: Any) -> None:
        signs = [*self._signs_of_life, time.process_time()]
        silence = max(later - earlier for earlier, later in pairwise(signs))
        code = outcome.info.raw_cell
        self._cells.append({"code": code, "seconds": signs[-1] - signs[0], "silence": silence})
        if type(outcome.result).__name__ == "Explorer":
            self._explorers.append((outcome.result, self._picture))

    def _explore(self, explorer: Any, first_picture: str) -> dict[str, Any]:
        """Take each slider to both ends and the middle, and back to its start."""
        times: dict[str, list[float]] = {}
        intact = True
        for _ in range(_TURNS):
            # A new widget has seen none of these values, so every redraw is a first visit.
            *controls, picture = explorer.to_widget().children
            # A later cell may have given a name that the figure uses to something else.
            intact &= picture.value == first_picture
            sliders = [each for each in controls if isinstance(each, widgets.SelectionSlider)]
            for slider in sliders:
                start, last = slider.index, len(slider.options) - 1
                for place in [*sorted({0, last // 2, last} - {start}), start]:
                    seconds = self._move(slider, place)
                    times.setdefault(f"{slider.description} = {slider.label}", []).append(seconds)
                    intact &= picture.value.startswith("<img")
        slowest = max(times, key=lambda setting: min(times[setting]))
        return {"slowest": slowest, "seconds": min(times[slowest]), "intact": intact}

    def _move(self, slider: widgets.SelectionSlider, place: int) -> float:
        """Do what the kernel does with a browser's message."""
        before = time.process_time()
        slider.set_state({"index": place})
        self._events.trigger("post_execute")
        return time.process_time() - before

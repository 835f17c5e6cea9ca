"""Run chapters on Binder's allowance, one core and 2 GB, and report where a reader waits."""

import ast
import os
import statistics
import sys
from pathlib import Path
from typing import Any

from machinery.contents import Book, BookError, Page
from machinery.running import value_after

_CAP_BYTES = 2 * 10**9
_MOST_SECONDS, _MOST_MEGABYTES = 60, 1000
_REDRAW_SECONDS, _SILENT_SECONDS = 0.2, 3

Reading = dict[str, Any]


def report_budget(book: Book, pages: list[Page]) -> None:
    """A slow redraw or a silent cell is only marked, since a busy machine can cause one."""
    if sys.platform != "linux":
        raise BookError("Limiting a chapter's cores and memory needs Linux.")
    import resource

    # The kernels inherit both limits, and must behave as a reader's do.
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    resource.setrlimit(resource.RLIMIT_DATA, (_CAP_BYTES, _CAP_BYTES))
    for switch in ("ECOLAB_STATIC", "TQDM_DISABLE"):
        os.environ.pop(switch, None)

    _heading("Chapter", "Processor (s)", "Peak memory (MB)", f"Within {_MOST_SECONDS} s and 1 GB")
    readings, faults = {}, []
    for page in pages:
        try:
            readings[page.name] = reading = measure(page)
        except BookError as error:
            faults.append(str(error))
            continue
        seconds, megabytes = reading["seconds"], reading["megabytes"]
        met = seconds <= _MOST_SECONDS and megabytes <= _MOST_MEGABYTES
        _row(page.name, f"{seconds:.0f}", f"{megabytes:.0f}", met=met)
        if not met:
            faults.append(f"{page.name} takes over {_MOST_SECONDS} s or {_MOST_MEGABYTES} MB.")
        faults += [
            f"{page.name}: the explorer with {explorer['slowest']} fails, or draws something else "
            "once the whole chapter has run. Does a later cell reuse one of its names?"
            for explorer in reading["explorers"]
            if not explorer["intact"]
        ]
    _report_sliders(readings)
    _report_long_cells(readings)
    if faults:
        raise BookError("\n".join(faults))


def measure(page: Page) -> Reading:
    """Run a chapter under a `Stopwatch`, and read it."""
    source = str(Path(__file__).with_name("stopwatch.py"))
    start = f"_stopwatch = __import__('runpy').run_path({source!r})['Stopwatch'](get_ipython())"
    return ast.literal_eval(value_after(page, "_stopwatch.read()", start))


def _report_sliders(readings: dict[str, Reading]) -> None:
    _heading("Chapter", "Slowest setting", "Redraw (ms)", f"Within {_REDRAW_SECONDS} s")
    times = []
    for name, reading in readings.items():
        for explorer in reading["explorers"]:
            times.append(seconds := explorer["seconds"])
            _row(name, explorer["slowest"], f"{1e3 * seconds:.0f}", met=seconds <= _REDRAW_SECONDS)
    if times:
        median, worst = 1e3 * statistics.median(times), 1e3 * max(times)
        print(f"\nExplorers: {len(times)}. Median {median:.0f} ms, worst {worst:.0f} ms.")


def _report_long_cells(readings: dict[str, Reading]) -> None:
    target = f"Silent for at most {_SILENT_SECONDS} s"
    _heading("Chapter", "Long cell", "Processor (s)", "Longest silence (s)", target)
    for name, reading in readings.items():
        for cell in reading["cells"]:
            if cell["seconds"] > _SILENT_SECONDS:
                opening = cell["code"].partition("\n")[0][:40].replace("|", r"\|")
                times = f"{cell['seconds']:.1f}", f"{cell['silence']:.1f}"
                _row(name, f"`{opening}`", *times, met=cell["silence"] <= _SILENT_SECONDS)


def _heading(*columns: str) -> None:
    print(f"\n| {' | '.join(columns)} |\n{'|---' * len(columns)}|")


def _row(*cells: str, met: bool) -> None:
    print(f"| {' | '.join(cells)} | {'met' if met else '**missed**'} |", flush=True)

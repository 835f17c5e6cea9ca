"""What the benchmarks share: a fair timer, and one way to print a comparison."""

import time
import tracemalloc
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from statistics import median
from typing import Any


def best_times(
    *contenders: Callable[[], object], repeats: int = 5, seconds: float = 5
) -> list[float]:
    """Give each contender's best time in seconds. They take turns, so drift slows all alike.

    There are at least ``repeats`` turns, and more until ``seconds`` have passed: on a shared
    machine it takes many for every contender to meet a quiet moment.
    """
    best, end = [float("inf")] * len(contenders), time.perf_counter() + seconds
    while (repeats := repeats - 1) >= 0 or time.perf_counter() < end:
        for index, contender in enumerate(contenders):
            start = time.perf_counter()
            contender()
            best[index] = min(best[index], time.perf_counter() - start)
    return best


def peak_memory(work: Callable[[], object]) -> str:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{peak / 1e6:.2f} MB"


def duration(seconds: float) -> str:
    for unit, size in (("s", 1), ("ms", 1e-3), ("µs", 1e-6)):
        if seconds >= size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds / 1e-9:.3g} ns"


@dataclass(frozen=True)
class Row:
    """One comparison. The times are seconds for one unit of work, which ``work`` names."""

    work: str
    baseline: str
    baseline_time: float
    ecolab_time: float
    target: float | None = None
    agreement: str = ""

    def __str__(self) -> str:
        ratio = self.baseline_time / self.ecolab_time
        goal = ""
        if self.target is not None:
            goal = f"{self.target:.4g}×, {'met' if ratio >= self.target else 'MISSED'}"
        times = duration(self.baseline_time), duration(self.ecolab_time)
        shown = f"{ratio:,.0f}×" if ratio >= 100 else f"{ratio:.3g}×"
        return f"| {' | '.join([self.work, self.baseline, *times, shown, goal, self.agreement])} |"


def require_agreement(agree: bool, measured: str) -> str:
    """Stop if the two sides gave different answers, since a ratio would then mean nothing."""
    if not agree:
        raise SystemExit(f"The two sides disagree: {measured}")
    return measured


def two_threads(work: str, run: Callable[..., Any], units: float) -> Row:
    """Compare ``run(workers=2)`` with one thread, which must give the same array."""
    one, two = partial(run, workers=1), partial(run, workers=2)
    identical = require_agreement(bool((one() == two()).all()), "identical")
    busy = []

    def watched() -> None:
        start, cpu_start = time.perf_counter(), time.process_time()
        two()
        busy.append((time.process_time() - cpu_start) / (time.perf_counter() - start))

    # On a shared machine, two idle cores are rarer than one, and take more turns to catch.
    times = [seconds / units for seconds in best_times(one, watched, repeats=20)]
    note = f"{identical}; {median(busy):.2f} cores busy"
    return Row(f"{work}, two threads", "one thread", *times, 1.7, note)


def report(rows: Callable[[], Iterable[Row]]) -> None:
    """Print, as a Markdown table, the rows that a benchmark's ``rows()`` yields."""
    print("| Work | Baseline | Its time | ecolab | Ratio | Target | Agreement |")
    print("|---" * 7 + "|")
    for row in rows():
        print(row, flush=True)

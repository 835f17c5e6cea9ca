"""Threads over kernels that release the GIL, with progress and a prompt answer to Ctrl-C."""

import functools
import os
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import Any, ParamSpec, TypeVar

from tqdm import tqdm

from ecolab import _cgroups
from ecolab._arguments import integer

Arguments = ParamSpec("Arguments")
Task = TypeVar("Task")
Result = TypeVar("Result")

_PATIENCE = 2.0
_thread = threading.local()


class _Cancelled(BaseException):
    """Unwinds a worker whose caller has stopped waiting."""


def checkpoint() -> None:
    """Stop here if the work was interrupted. Long loops call this many times a second.

    In the main thread, running any Python code lets Ctrl-C through; in a worker, this raises once
    the caller has gone. It also keeps the progress bar's clock running.
    """
    if any(event.is_set() for event in getattr(_thread, "cancelled", ())):
        raise _Cancelled
    if tick := getattr(_thread, "tick", None):
        tick()


def worker_count(workers: int | None) -> int:
    """Check ``workers``; None means as many as the cores that this process may use."""
    if workers is not None:
        return integer("workers", workers)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return int(min(cores or 1, _cgroups.cores()))


def thread_map(
    work: Callable[[Task], Result], tasks: Iterable[Task], workers: int | None
) -> Iterator[Result]:
    """Yield ``work(task)`` in order, holding only a few tasks at a time."""
    workers = worker_count(workers)
    if workers == 1:
        for task in tasks:
            checkpoint()
            yield work(task)
        return

    cancel = threading.Event()
    inherited = (*getattr(_thread, "cancelled", ()), cancel)
    pool = ThreadPoolExecutor(workers, initializer=lambda: setattr(_thread, "cancelled", inherited))
    running: deque[Future[Result]] = deque()

    def oldest() -> Result:
        # Windows cannot interrupt a wait that has no time limit.
        while not wait([running[0]], timeout=0.1).done:
            checkpoint()
        checkpoint()
        return running.popleft().result()

    try:
        for task in tasks:
            running.append(pool.submit(work, task))
            if len(running) >= 4 * workers:
                yield oldest()
        while running:
            yield oldest()
    finally:
        cancel.set()
        pool.shutdown(cancel_futures=True)


@contextmanager
def progress_bar(total: int | None, unit: str, progress: bool) -> Iterator[tqdm]:
    """Make a bar that appears only once the work has taken two seconds, and then tidies itself."""
    large = total is not None and total >= 100_000
    bar = _bar(progress, total=total, unit=f" {unit}", unit_scale=large, delay=_PATIENCE)
    outer, due = getattr(_thread, "tick", None), time.monotonic() + _PATIENCE

    def tick() -> None:
        if progress and time.monotonic() >= due:
            bar.update(0)
        elif outer:
            outer()

    # One unit may take minutes, so the clock runs between updates. Even a bar that is switched
    # off sets this, which keeps `shows_clock` quiet.
    _thread.tick = tick
    try:
        with bar:
            yield bar
    finally:
        _thread.tick = outer


def shows_clock(doing: str) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """Make a function with nothing to count show the time taken, once that is two seconds.

    There is no argument to switch this off, so it shows only in a terminal or a notebook.
    """

    def decorate(work: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        @functools.wraps(work)
        def clocked(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
            if getattr(_thread, "tick", None) or hasattr(_thread, "cancelled"):
                return work(*args, **kwargs)
            _thread.tick = clock = _Clock(doing)
            try:
                return work(*args, **kwargs)
            finally:
                _thread.tick = None
                clock.close()

        return clocked

    return decorate


class _Clock:
    """Makes its bar only when it is due, since a bar costs more than a small call does."""

    def __init__(self, doing: str) -> None:
        self._doing, self._start = doing, time.monotonic()
        self._bar: tqdm | None = None

    def __call__(self) -> None:
        seconds = time.monotonic() - self._start
        if self._bar is not None:
            self._bar.update(int(seconds) - self._bar.n)
        elif seconds >= _PATIENCE:
            watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
            self._bar = _bar(watched, initial=int(seconds), bar_format=self._doing + ": {n} s")

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


def _bar(shown: bool, **options: Any) -> tqdm:
    # Passing nothing leaves tqdm's own switch, TQDM_DISABLE, in force.
    switch: dict[str, Any] = {} if shown else {"disable": True}
    # A notebook cannot move up a line, so a bar inside another takes the same one.
    return tqdm(leave=False, position=0, miniters=0, smoothing=0, **options, **switch)

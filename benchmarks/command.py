"""`ecolab fit` on the gulls with default options, against release 0.1.0. Needs Unix.

The first run builds that release from the repository's history, under _build. Both use the same
libraries and one core, and the time is CPU time, with Python's start.
"""

import json
import os
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from harness import Row, report, require_agreement

ROOT = Path(__file__).resolve().parents[1]
RELEASE, COMMIT = "0.1.0", "a6ae5c35ef3cdb0da3fc7431542fb6ca80a8058f"
COMMAND = "import sys; from ecolab._cli import main; sys.exit(main())"
TURNS = 3


def released() -> Path | None:
    """Give the folder in which the release is built, or None if git does not have it."""
    folder = ROOT / "_build" / f"release-{RELEASE}-{sys.implementation.cache_tag}"
    if folder.exists():
        return folder
    try:
        archive = subprocess.check_output(
            ["git", "archive", COMMIT], cwd=ROOT, stderr=subprocess.DEVNULL
        )
    except (OSError, subprocess.CalledProcessError):
        return None
    print(f"Building release {RELEASE}, once. This takes a few minutes.", file=sys.stderr)
    folder.parent.mkdir(exist_ok=True)
    # Only a finished build gets the name, so an interrupted one is never timed.
    with TemporaryDirectory(dir=folder.parent) as scratch:
        (source := Path(scratch, "source")).mkdir()
        subprocess.run(["tar", "-x"], input=archive, cwd=source, check=True)
        build = [sys.executable, "setup.py", "--quiet", "build_ext", "--inplace"]
        subprocess.run(build, cwd=source, stdout=sys.stderr, check=True)
        source.rename(folder)
    return folder


def run(folder: Path) -> tuple[float, dict]:
    """Give the time that the package in this folder takes, and its results."""
    census = ROOT / "ecolab/data/audouin_gulls.csv"
    one_core = None
    if hasattr(os, "sched_setaffinity"):
        one_core = partial(os.sched_setaffinity, 0, [min(os.sched_getaffinity(0))])
    before = os.times()
    output = subprocess.check_output(
        [sys.executable, "-c", COMMAND, "fit", census, "--json"], cwd=folder, preexec_fn=one_core
    )
    after = os.times()
    seconds = after.children_user + after.children_system
    return seconds - before.children_user - before.children_system, json.loads(output)


def figures(results: dict) -> np.ndarray:
    """Give each model's AICc, and the ends of its interval for K."""
    models = results["analyses"][0]["models"]
    capacities = [model["parameters"]["K"] for model in models if "K" in model["parameters"]]
    ends = [K[end] for K in capacities for end in ("low", "high")]
    return np.array([model["aicc"] for model in models] + ends)


def rows() -> Iterator[Row]:
    if (release := released()) is None:
        print(
            f"Skipped: release {RELEASE} is built from commit {COMMIT[:7]}, which git cannot find "
            "here. Run this in a clone with its whole history (`git fetch --unshallow`).",
            file=sys.stderr,
        )
        return
    best = np.full(2, np.inf)
    for turn in range(TURNS):
        if sys.stderr.isatty():
            print(f"Turn {turn + 1} of {TURNS}", end="\r", file=sys.stderr, flush=True)
        times, (old, new) = zip(run(release), run(ROOT), strict=True)
        best = np.minimum(best, times)
    require_agreement(old["ecolab"] == RELEASE, f"the baseline is release {old['ecolab']}")
    gap = np.abs(figures(new) / figures(old) - 1).max()
    agreement = require_agreement(gap < 1e-4, f"AICc and the intervals for K to {gap:.0e}")
    yield Row("`ecolab fit` on the gulls", f"release {RELEASE}", *best, 4, agreement)


if __name__ == "__main__":
    report(rows)

"""Ensembles of a logistic population in environmental noise."""

import math
from collections.abc import Iterator
from importlib.util import find_spec

import numpy as np
from harness import Row, best_times, peak_memory, report, require_agreement, two_threads

import ecolab as eco
from ecolab import _kernels
from ecolab._arguments import stream_seeds

R, K, SIGMA, DT = 0.5, 100.0, 0.3, 0.01
REPLICATES, STEPS = 4096, 2000


def with_numpy(replicates: int, steps: int) -> np.ndarray:
    rng = np.random.default_rng(1)
    N, factor = np.full(replicates, K), np.empty(replicates)
    for _ in range(steps):
        rng.standard_normal(out=factor)
        factor *= SIGMA * math.sqrt(DT)
        factor += 1 + R * DT - R * DT / K * N
        N *= factor
    return N


def with_floats(deviates: np.ndarray) -> float:
    # For one replicate, Python's own floats are many times faster than arrays of length 1.
    N, crowding = K, R * DT / K
    for factor in (1 + R * DT + SIGMA * math.sqrt(DT) * deviates).tolist():
        N *= factor - crowding * N
    return N


def with_sdeint(deviates: np.ndarray) -> float:
    import sdeint

    path = sdeint.itoEuler(
        lambda N, t: R * N * (1 - N / K),
        lambda N, t: SIGMA * N,
        K,
        DT * np.arange(deviates.size + 1),
        dW=math.sqrt(DT) * deviates[:, None],
    )
    return path[-1, 0]


def with_ecolab(replicates: int, steps: int, model=eco.models.logistic, workers=1) -> np.ndarray:
    sde = eco.stochastic.SDE(model, {"r": R, "K": K}, sigma_e=SIGMA)
    settings = {"replicates": replicates, "rng": 1, "workers": workers, "progress": False}
    return eco.stochastic.simulate(sde, start=K, t_end=steps * DT, dt=DT, **settings).final


@eco.model(["N"])
def own_logistic(N, r, K):
    return r * N * (1 - N / K)


def same_path(theirs: float, ours: float) -> str:
    error = abs(theirs / ours - 1)
    return require_agreement(error < 1e-9, f"same noise, within {max(error, 1e-16):.0e}")


def ensemble_rows() -> Iterator[Row]:
    def usual(**options) -> np.ndarray:
        return with_ecolab(REPLICATES, STEPS, **options)

    ours, theirs = usual(), with_numpy(REPLICATES, STEPS)
    error = math.sqrt((ours.var() + theirs.var()) / REPLICATES)
    means = require_agreement(
        abs(ours.mean() - theirs.mean()) < 4 * error,
        f"means {theirs.mean():.1f} and {ours.mean():.1f}; the difference has s.e. {error:.1f}",
    )
    own = require_agreement(np.allclose(usual(model=own_logistic), ours, rtol=1e-9), "within 1e-9")
    times = best_times(
        lambda: with_numpy(REPLICATES, STEPS), usual, lambda: usual(model=own_logistic)
    )
    numpy_time, each, own_time = (time / (REPLICATES * STEPS) for time in times)
    yield Row("SDE ensemble, a step", "vectorised NumPy", numpy_time, each, 4, means)
    yield Row("SDE, a reader's model", "shipped", each, own_time, 1 / 3, own)

    def longer(workers: int = 1) -> np.ndarray:
        return with_ecolab(REPLICATES, 10 * STEPS, workers=workers)

    def wider() -> np.ndarray:
        return with_ecolab(10 * REPLICATES, STEPS)

    yield two_threads("SDE", longer, 10 * REPLICATES * STEPS)
    longer_time, wider_time = (t / (10 * REPLICATES * STEPS) for t in best_times(longer, wider))
    for name, work, time in (("steps", longer, longer_time), ("replicates", wider, wider_time)):
        memory = f"peak memory {peak_memory(usual)}, then {peak_memory(work)}"
        yield Row(f"SDE, ten times the {name}", "the usual size", each, time, None, memory)


def single_rows() -> Iterator[Row]:
    steps, work = 50_000, "SDE, one replicate, a step"
    deviates = _kernels.load("random").normals(stream_seeds(1, 1)[0], steps)
    (ours,) = with_ecolab(1, steps)
    rng = np.random.default_rng(1)
    times = best_times(
        lambda: with_ecolab(1, steps),
        lambda: with_numpy(1, steps),
        lambda: with_floats(rng.standard_normal(steps)),
    )
    each, numpy_time, float_time = (time / steps for time in times)
    yield Row(work, "vectorised NumPy", numpy_time, each, 2)
    agreement = same_path(with_floats(deviates), ours)
    yield Row(work, "a loop over Python floats", float_time, each, None, agreement)
    if find_spec("sdeint"):
        (time,) = best_times(lambda: with_sdeint(deviates), repeats=2)
        agreement = same_path(with_sdeint(deviates), ours)
        yield Row(work, "sdeint's `itoEuler`", time / steps, each, None, agreement)


def rows() -> Iterator[Row]:
    yield from ensemble_rows()
    yield from single_rows()
    (seed,), rng, count = stream_seeds(1, 1), np.random.default_rng(1), 100_000
    times = best_times(
        lambda: rng.standard_normal(count), lambda: _kernels.load("random").normals(seed, count)
    )
    yield Row("A normal deviate", "NumPy's `standard_normal`", times[0] / count, times[1] / count)


if __name__ == "__main__":
    report(rows)

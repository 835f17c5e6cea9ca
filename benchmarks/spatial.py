"""The spatial model: the line of Crespo Miguel's thesis, and a 256 × 256 landscape."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from importlib.util import find_spec

import numba
import numpy as np
from harness import Row, best_times, peak_memory, report, require_agreement, two_threads
from scipy import fft

import ecolab as eco
from ecolab.spatial import Environment, Habitat, Population, simulate

DT = 0.02
STORMS = Environment(sigma=0.7, l_e=1)
LINE = Habitat.line(140, spacing=0.05)
PLANE = Habitat.rectangle(64, 64, spacing=0.25, boundary="periodic")
SCATTERED = Habitat.patches([16, 16, 16], gap=200)
DISC = "disc 256 across with walls"
TARGETS = {DISC: 1 / 1.5}


def growth(N):
    return 0.1 * N * (N / 0.1 - 1) * (1 - N)


@eco.model(states=["N"])
def readers_cubic(N, r, A, K):
    return r * N * (N / A - 1) * (1 - N / K)


class Fourier:
    """Dispersal and noise on a periodic grid, by SciPy's FFT, for a batch of replicates."""

    def __init__(self, habitat: Habitat):
        self.shape, self.axes = habitat.shape, tuple(range(-len(habitat.shape), 0))
        offsets = np.meshgrid(*(fft.fftfreq(n, 1 / n) for n in self.shape), indexing="ij")
        distance = habitat.spacing * np.linalg.norm(offsets, axis=0)
        kernel = np.exp(-(distance**2) / 2)
        self.transfer = fft.rfftn(kernel / kernel.sum()).real
        self.amplitudes = np.sqrt(fft.fftn(np.exp(-np.sqrt(2) * distance)).real / distance.size)

    def disperse(self, N):
        spectrum = fft.rfftn(N, axes=self.axes)
        spectrum *= self.transfer
        return fft.irfftn(spectrum, self.shape, axes=self.axes, overwrite_x=True)

    def fields(self, replicates: int) -> Iterator[np.ndarray]:
        """Draw the noise in Fourier space, where one transform gives two steps' worth."""
        rng = np.random.default_rng(1)
        while True:
            modes = rng.standard_normal((replicates, *self.shape, 2)).view(complex)[..., 0]
            modes *= self.amplitudes
            pair = fft.fftn(modes, axes=self.axes, overwrite_x=True)
            yield from (pair.real, pair.imag)


def with_fft(habitat: Habitat, replicates: int, steps: int, fields=None) -> np.ndarray:
    fourier = Fourier(habitat)
    fields = fourier.fields(replicates) if fields is None else iter(fields)
    N = np.ones((replicates, *habitat.shape))
    for _ in range(steps):
        change = DT * (growth(N) + fourier.disperse(N) - N)
        N += change + STORMS.sigma * np.sqrt(DT) * N * next(fields)
        np.maximum(N, 0, out=N)
    return N


compiled_growth = numba.njit(growth, fastmath=True)


@numba.njit(fastmath=True)
def direct_sum(cells, replicates, steps, rng, given):
    reach, rho = 100, np.exp(-np.sqrt(2) / 20)
    kernel = np.exp(-((np.arange(-reach, reach + 1) / 20) ** 2) / 2)
    kernel /= kernel.sum()
    result, field = np.ones((replicates, cells)), np.empty(cells)
    for N in result:
        for step in range(steps):
            if len(given):
                field[:] = given[step]
            else:
                value = rng.standard_normal()
                for i in range(cells):
                    field[i] = value = rho * value + np.sqrt(1 - rho**2) * rng.standard_normal()
            padded = np.concatenate((N[-reach:], N, N[:reach]))
            for i in range(cells):
                window, landed = padded[i : i + len(kernel)], 0.0
                for j in range(len(kernel)):
                    landed += kernel[j] * window[j]
                change = DT * (compiled_growth(N[i]) + landed - N[i])
                N[i] = max(0.0, N[i] + change + 0.7 * np.sqrt(DT) * N[i] * field[i])
    return result


def with_numba(habitat: Habitat, replicates: int, steps: int, fields=None) -> np.ndarray:
    given = np.empty((0, 0)) if fields is None else fields
    return direct_sum(habitat.n_cells, replicates, steps, np.random.default_rng(1), given)


def with_py_pde(habitat: Habitat, replicates: int, steps: int, fields=None) -> np.ndarray:
    """py-pde has no dispersal kernel or exponential noise, so its solver is handed SciPy's."""
    import pde

    fourier = Fourier(habitat)
    fields = (field[0] for field in fourier.fields(1)) if fields is None else iter(fields)

    class Allee(pde.SDEBase):
        use_noise_variance, use_noise_realization = False, True

        def evolution_rate(self, state, t=0):
            N = state.data
            return pde.ScalarField(state.grid, growth(N) + fourier.disperse(N) - N)

        def make_noise_realization(self, state, backend):
            return lambda N, t: STORMS.sigma * N * next(fields)

    start = pde.ScalarField(pde.UnitGrid(habitat.shape, periodic=True), 1.0)
    solve = partial(Allee().solve, start, steps * DT, dt=DT, tracker=None, backend="numpy")
    return np.array([solve().data for _ in range(replicates)])


def with_ecolab(
    habitat: Habitat, replicates: int, steps: int, l_m=1, workers=1, system=None, weather=STORMS
) -> np.ndarray:
    options = {"replicates": replicates, "rng": 1, "workers": workers, "progress": False}
    population = Population(l_m=l_m) if system is None else Population.of(system, l_m=l_m)
    return simulate(population, habitat, weather, t_end=steps * DT, dt=DT, **options).final


def agreement(baseline: Callable, habitat: Habitat) -> str:
    theirs = baseline(habitat, 1, 50, STORMS.sample(habitat, 50, rng=1))
    gap = abs(theirs / with_ecolab(habitat, 1, 50) - 1).max()
    return require_agreement(gap < 1e-5, f"within {gap:.0e} after 50 steps on the same noise")


def cell_steps(habitat: Habitat, replicates: int, steps: int) -> int:
    return habitat.n_cells * replicates * steps


def against(work: str, size: tuple, baselines: dict[str, Callable], target: float) -> Iterator[Row]:
    agreements = [agreement(baseline, size[0]) for baseline in baselines.values()]
    contenders = [partial(run, *size) for run in (with_ecolab, *baselines.values())]
    ours, *theirs = np.array(best_times(*contenders, repeats=15)) / cell_steps(*size)
    for name, time, agreed in zip(baselines, theirs, agreements, strict=True):
        yield Row(work, name, time, ours, target if time == min(theirs) else None, agreed)


def scaling(work: str, usual: tuple, others: dict[str, tuple]) -> Iterator[Row]:
    """Compare the cost of a cell-step, and the memory, with those of the usual problem."""
    sizes = [usual, *others.values()]
    runs = [partial(with_ecolab, *size) for size in sizes]
    times = best_times(*runs) / np.array([cell_steps(*size[:3]) for size in sizes])
    peaks = [peak_memory(run) for run in runs]
    for name, time, peak in zip(others, times[1:], peaks[1:], strict=True):
        memory = f"peak memory {peak}, from {peaks[0]}"
        target = TARGETS.get(name)
        yield Row(f"Spatial cell-step, {name}", f"ecolab, {work}", times[0], time, target, memory)


def own_model(work: str, size: tuple) -> Row:
    """Compare a reader's copy of the cubic, which may cost twice as much, with the built-in one."""
    shipped = partial(with_ecolab, *size)
    own = partial(shipped, system=readers_cubic.at(r=0.1, A=0.1, K=1))
    gap = abs(own() - shipped()).max()
    agreed = require_agreement(gap < 1e-9, f"within {gap:.0e} on the same noise")
    times = np.array(best_times(shipped, own)) / cell_steps(*size)
    return Row(f"Spatial cell-step, a reader's cubic, {work}", "the shipped", *times, 0.5, agreed)


def rows() -> Iterator[Row]:
    batched = {"SciPy FFT": with_fft}
    both = {**batched, "Numba direct sum": with_numba}
    others = {"py-pde": with_py_pde} if find_spec("pde") else {}
    yield from against("Spatial cell-step, 2800 cells × 8", (LINE, 8, 500), both | others, 15)
    yield from against("Spatial cell-step, one replicate", (LINE, 1, 2000), both, 2)
    yield from against("Spatial cell-step, 256 × 256 × 4", (PLANE, 4, 50), batched, 4)
    yield own_model("2800 cells × 8", (LINE, 8, 2000))
    yield own_model("256 × 256", (PLANE, 1, 100))

    for work, size in (("2800 cells × 8", (LINE, 8, 5000)), ("256 × 256 × 8", (PLANE, 8, 50))):
        run = partial(with_ecolab, *size)
        yield two_threads(f"Spatial cell-step, {work}", run, cell_steps(*size))

    lines = {
        "10× the cells": (Habitat.line(1400), 8, 1000),
        "10× the steps": (LINE, 8, 10_000),
        "10× the replicates": (LINE, 80, 1000),
        "l_m 100× wider": (LINE, 8, 1000, 100),
        "l_m 5× narrower": (LINE, 8, 1000, 0.2),
    }
    yield from scaling("2800 cells × 8", (LINE, 8, 1000), lines)
    planes = {
        "810 × 810": (Habitat.rectangle(202.5, 202.5, boundary="periodic"), 1, 100),
        "256 × 256, l_m 100× wider": (PLANE, 1, 100, 100),
        "256 × 256 with walls": (Habitat.rectangle(64, 64), 1, 100),
        DISC: (Habitat.disc(32), 1, 100),
        "three discs far apart": (SCATTERED, 1, 100),
        "the same with skip_gaps": (SCATTERED, 1, 100, 1, 1, None, replace(STORMS, skip_gaps=True)),
    }
    yield from scaling("256 × 256", (PLANE, 1, 100), planes)


if __name__ == "__main__":
    report(rows)

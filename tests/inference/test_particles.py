import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

import ecolab as eco
from ecolab import _kernels
from ecolab._arguments import stream_seeds
from ecolab.inference.filtering._particles import particle_filter
from ecolab.models import exponential, logistic, ricker
from ecolab.stochastic import SDE

pytestmark = pytest.mark.filterwarnings("error")

NAN = np.nan
RICKER = SDE(ricker.at(r=1.5, K=8), sigma_e=0.3)
TIMES = np.array([2000, 2001, 2001, 2003, 2004, 2008, 2009])
COUNTS = np.array([7, 9, 6, NAN, 4, 11, 8])
LINKS = np.array([[0.7, -0.2], [0.4, 0.5]])
LEVELS = np.linspace(0, 1, 21)
RAIN = np.zeros(3)


@eco.model(["N", "P"], discrete=True)
def log_linear(N, P):
    return np.e * N**0.7 * P**-0.2, N**0.4 * P**0.5


@eco.model(["J", "A"], time="t")
def stages(J, A, t, b):
    return b * A - 0.7 * J, 0.5 * J - (0.5 + 0.05 * (t - 2000)) * A


def kalman(moves, logs, mean, variance, sigma_obs):
    """Each move is x' = shift + links x + noise of the given covariance."""
    terms, means, spreads = [], [], []
    for (shift, links, noise), y in zip([(0, np.eye(len(mean)), 0), *moves], logs, strict=True):
        mean, variance = shift + links @ mean, links @ variance @ links.T + noise
        seen, term = ~np.isnan(y), 0
        if seen.any():
            total = (variance + np.diag(np.square(sigma_obs)))[np.ix_(seen, seen)]
            term = stats.multivariate_normal(mean[seen], total).logpdf(y[seen])
            gain = variance[:, seen] @ np.linalg.inv(total)
            mean, variance = mean + gain @ (y - mean)[seen], variance - gain @ variance[seen]
        terms.append(term), means.append(mean), spreads.append(np.sqrt(np.diag(variance)))
    return np.array(terms), np.array(means), np.array(spreads)


def assert_agrees(found, terms, means, spreads):
    assert abs(found.log_likelihood - terms.sum()) < 4 * found.error < 0.1
    expected = means + spreads * stats.norm.ppf([0.1, 0.5, 0.9])[:, None, None]
    np.testing.assert_allclose(np.log(found.quantiles), expected, atol=0.02)


def test_an_equation_with_a_brief_hunt_agrees_with_the_kalman_filter():
    times = np.array([2000, 2000.6, 2000.6, 2003, 2004.1, 2008, 2009])
    r = eco.Schedule({2000: 0.05, 2002.5: -5, 2002.51: 0.05, 2010: 0.05})
    growth = 0.03 * np.diff(times) - 0.0505 * (times[1:] == 2003)
    moves = [(g, np.eye(1), 0.04 * gap) for g, gap in zip(growth, np.diff(times), strict=True)]
    exact = kalman(moves, np.log(COUNTS)[:, None], np.log([8]), np.zeros((1, 1)), [0.3])
    options = dict(sigma_obs=0.3, steps=100, particles=65_536, quantiles=[0.1, 0.5, 0.9], rng=1)
    sde = SDE(exponential, {"r": r}, sigma_e=0.2)
    assert_agrees(particle_filter(sde, times, COUNTS, start=[8], **options), *exact)


@pytest.mark.parametrize("predators", [[NAN] * 7, [NAN, 6, NAN, 5, 7, NAN, 6]])
def test_two_states_with_shared_weather_agree_with_the_kalman_filter(predators):
    times, counts = np.arange(7), np.column_stack([COUNTS, predators])
    noise = np.array([[0.09, 0.03], [0.03, 0.04]])
    exact = kalman([([1, 0], LINKS, noise)] * 6, np.log(counts), np.full(2, 2.0), noise, [0.3, 0.2])
    cloud = np.exp(np.random.default_rng(2).multivariate_normal([2, 2], noise, 100_001))
    sde = SDE(log_linear, sigma_e=[0.3, 0.2], correlation=0.5)
    options = dict(sigma_obs=[0.3, 0.2], quantiles=[0.1, 0.5, 0.9], rng=2)
    assert_agrees(particle_filter(sde, times, counts, start=cloud, **options), *exact)


def twin(move, log_density, start, counts, steps_between, particles, runs):
    """The filter in plain NumPy, given the kernel's random numbers."""
    rng = np.random.default_rng(1)
    seeds, offsets = stream_seeds(rng, runs), rng.random((runs, len(counts)))
    size, n_states = particles // runs, len(start)
    groups, n_steps = -(-size // 64), sum(steps_between)
    normals = _kernels.load("random").normals
    drawn = np.array([normals(seed, n_steps * groups * n_states * 64) for seed in seeds])
    drawn = drawn.reshape(runs, n_steps, groups, n_states, 64).swapaxes(2, 3)
    totals, clouds = np.zeros(runs), [[] for _ in counts]
    for run, deviates in enumerate(drawn.reshape(runs, n_steps, n_states, -1)[..., :size]):
        N, step = np.outer(start, np.ones(size)), 0
        for time, (count, steps) in enumerate(zip(counts, [0, *steps_between], strict=True)):
            for _ in range(steps):
                N, step = move(N, step, deviates[step]), step + 1
            weights = np.exp(np.nansum(log_density(np.reshape(count, (-1, 1)), N), axis=0))
            totals[run] += np.log(weights.mean())
            picks = (np.arange(1, size + 1) - offsets[run, time]) / size
            N = N[:, np.searchsorted(weights.cumsum() / weights.sum(), picks)]
            clouds[time].extend(N.T)
    return special.logsumexp(totals, b=1 / runs), np.quantile(clouds, LEVELS, axis=1)


def assert_same(found, log_likelihood, quantiles):
    assert found.log_likelihood == pytest.approx(log_likelihood, abs=1e-9)
    np.testing.assert_allclose(found.quantiles, quantiles, rtol=1e-9)


@pytest.mark.parametrize("particles", [2, 128, 300])
def test_a_map_with_poisson_counts_matches_numpy_given_the_same_noise(particles):
    def move(N, step, z):
        return N * np.exp(1.5 * (1 - N / 8) + 0.3 * z)

    counts = np.array([7, 0, 6, NAN, 4, 11, 0])
    options = dict(scale="poisson", particles=particles, runs=2, quantiles=LEVELS, rng=1)
    found = particle_filter(RICKER, TIMES, counts, start=[5], **options)
    assert_same(found, *twin(move, stats.poisson.logpmf, [5], counts, np.diff(TIMES), particles, 2))


def test_an_equation_with_time_and_two_states_matches_numpy_given_the_same_noise():
    births = eco.Schedule({2000: 1, 2002: 0.5, 2009: 1}, between="linear")

    def move(N, step, z):
        t = 2000 + (step + 0.5) / 8
        rates = np.array(stages.function(*N, t, births(t)))
        return N + rates / 8 + [[0.2], [0.1]] * N * z / np.sqrt(8)

    def log_density(count, N):
        return stats.norm.logpdf(np.log(count), np.log(N), 0.4)

    sde, steps = SDE(stages, {"b": births}, sigma_e=[0.2, 0.1]), 8 * np.diff(TIMES)
    counts = np.column_stack([COUNTS, COUNTS[::-1]])
    options = dict(sigma_obs=0.4, steps=steps, particles=300, runs=3, quantiles=LEVELS, rng=1)
    found = particle_filter(sde, TIMES, counts, start=[8, 6], **options)
    assert_same(found, *twin(move, log_density, [8, 6], counts, steps, 300, 3))


def test_the_reported_error_is_the_scatter_between_seeds():
    options = dict(start=[5], scale="poisson", particles=1024)
    found = [particle_filter(RICKER, TIMES, COUNTS, rng=seed, **options) for seed in range(150)]
    scatter = np.std([each.log_likelihood for each in found], ddof=1)
    assert np.sqrt(np.mean([each.error**2 for each in found])) == pytest.approx(scatter, rel=0.2)


def test_workers_and_quantiles_do_not_change_the_result():
    options = dict(start=[5], scale="poisson", particles=2001, rng=3)
    one = particle_filter(RICKER, TIMES, COUNTS, **options)
    other = particle_filter(RICKER, TIMES, COUNTS, workers=3, quantiles=[0, 1], **options)
    assert (one.log_likelihood, one.error) == (other.log_likelihood, other.error)


@settings(max_examples=30)
@given(counts=st.lists(st.integers(0, 10**6), min_size=1, max_size=4), size=st.floats(0.1, 1e5))
def test_without_noise_the_likelihood_is_that_of_the_path(counts, size):
    sde, options = SDE(logistic.at(r=1, K=size)), dict(scale="poisson", particles=9, rng=1)
    found = particle_filter(sde, np.arange(len(counts)), counts, start=[size], **options)
    assert found.log_likelihood == pytest.approx(stats.poisson.logpmf(counts, size).sum(), abs=1e-6)
    assert found.error < 1e-6


def test_a_count_that_no_particle_explains_has_no_likelihood():
    options = dict(start=[0], scale="poisson", quantiles=[0.5], rng=1)
    with pytest.warns(RuntimeWarning, match="All-NaN"):
        found = particle_filter(RICKER, [0, 1, 2, 3], [0, 0, 4, 0], **options)
    assert (found.log_likelihood, found.error) == (-np.inf, np.inf)
    assert np.isnan(found.quantiles).ravel().tolist() == [False, False, True, True]


def test_particles_that_overflow_are_dropped():
    sde, cloud = SDE(ricker.at(r=-1, K=1)), np.repeat([[1.0], [900]], 64, axis=0)
    found = particle_filter(sde, [0, 1], [NAN, 1], start=cloud, scale="poisson", runs=2, rng=1)
    assert found.log_likelihood == pytest.approx(np.log(0.5) - 1)


def test_negative_binomial_counts_of_a_steady_size_have_scipys_likelihood():
    sde, counts = SDE(logistic.at(r=1, K=6)), [0, 3, 25]
    options = dict(scale="negative_binomial", sigma_obs=0.5, particles=9, rng=1)
    found = particle_filter(sde, range(3), counts, start=[6], **options)
    assert found.log_likelihood == pytest.approx(stats.nbinom.logpmf(counts, 4, 0.4).sum())


def test_an_index_past_the_end_raises_the_readers_error():
    @eco.model(["N"], time="t", discrete=True)
    def rain_fed(N, t):
        return N + RAIN[int(t)]

    with pytest.raises(IndexError):
        particle_filter(SDE(rain_fed), [0, 5], [1, 1], start=[1], scale="poisson")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"times": [1, 0]}, "descend"),
        ({"counts": [1, 2, 3]}, "a row for each time"),
        ({"counts": [1, -2]}, "counts"),
        ({"counts": [1, np.inf]}, "counts"),
        ({"counts": [1, 0]}, "poisson"),
        ({"counts": [1, 2.5], "scale": "poisson"}, "whole"),
        ({"sigma_obs": 0}, "sigma_obs"),
        ({"start": [1, 2]}, "start"),
        ({"start": [-1]}, "start"),
        ({"steps": 0}, "steps"),
        ({"steps": [2, 2]}, "steps"),
        ({"particles": 3}, "particles"),
        ({"particles": 10**13}, "memory"),
        ({"quantiles": [95]}, "quantiles"),
        ({"sde": RICKER, "times": [0, 0.5]}, "whole units"),
    ],
)
def test_bad_input_is_named(change, message):
    usual = dict(sde=SDE(exponential.at(r=0)), times=[0, 1], counts=[1, 2], start=[1], sigma_obs=1)
    with pytest.raises(ValueError, match=message):
        particle_filter(**usual | change)


@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_stops_an_endless_filter(workers, press_ctrl_c_soon):
    options = dict(start=[1], sigma_obs=1, steps=10**12, workers=workers)
    with pytest.raises(KeyboardInterrupt):
        press_ctrl_c_soon()
        particle_filter(SDE(logistic.at(r=1, K=1), sigma_e=0.1), [0, 1], [1, 1], **options)

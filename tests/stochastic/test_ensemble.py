import pickle
import tracemalloc
import warnings
from importlib import import_module

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import ecolab as eco
from ecolab import _kernels
from ecolab._arguments import stream_seeds
from ecolab.models import allee, constant_dispersal, exponential, logistic
from ecolab.stochastic import (
    SDE,
    StepWarning,
    mean_passage_time,
    passage_probability,
    simulate,
)

pytestmark = pytest.mark.filterwarnings("error")

LOGISTIC = SDE(logistic, {"r": 0.5, "K": 1}, sigma_e=0.3)
ALLEE = {"r": 0.1, "K": 1, "A": 0.1}
FIELDS = ("final", "passage_times", "extinct", "paths", "limited_steps")


@eco.model(["N"])
def gompertz(N, r, K):
    return r * N * np.log(K / N)


def twin(sde, start, steps, dt, lower, upper, deviates):
    """The documented rules, in plain NumPy."""

    def spread(N):
        return np.sqrt((sde.sigma_e**2 * N**2 + sde.sigma_d**2 * N) * dt)

    overshoot = -special.zeta(0.5) / np.sqrt(2 * np.pi)
    at_zero = sde.model(0.0, **sde.params)
    low = lower + overshoot * spread(lower) if lower > 0 or at_zero <= 0 else -1
    high = upper - overshoot * spread(upper) if upper < np.inf else upper
    N = np.full(len(deviates), float(start))
    path, times, limited = [N], np.full(N.size, np.inf), 0
    for step in range(steps):
        drift = sde.model(N, **sde.params)
        if sde.calculus == "stratonovich":
            drift = drift + sde.sigma_e**2 * N / 2 + sde.sigma_d**2 / 4
        most_lost = N / 2 - min(at_zero, 0) * dt
        new = N + np.maximum(drift * dt, -most_lost) + spread(N) * deviates[:, step]
        cut = drift * dt < -most_lost
        if sde.sigma_d == 0 and at_zero >= 0:
            cut |= new < N / 10
            new = np.maximum(new, np.maximum(N / 10, 1e-100))
        new = np.maximum(new, 0)
        moving = np.isinf(times)
        limited += moving & cut
        times[moving & ((new <= low) | (new >= high))] = (step + 1) * dt
        N = np.where(moving, np.select([new <= low, new >= high], [lower, upper], new), N)
        path.append(N)
    return np.transpose(path), times, limited


def simulate_coarsely(sde, **settings):
    with warnings.catch_warnings(action="ignore", category=StepWarning):
        return simulate(sde, **settings)


def assert_mean(samples, expected):
    assert abs(np.mean(samples) - expected) < 4 * stats.sem(samples)


def assert_same_runs(first, second, count=None):
    for field in FIELDS:
        assert np.array_equal(getattr(first, field)[:count], getattr(second, field)[:count])


TWIN_CASES = {
    "free": (LOGISTIC, 0.05, 0, np.inf),
    "two thresholds": (LOGISTIC, 0.05, 0.6, 1.5),
    "demographic": (SDE(allee, ALLEE, sigma_e=0.3, sigma_d=0.4), 0.05, 0, np.inf),
    "stratonovich": (
        SDE(allee, ALLEE, sigma_e=0.3, sigma_d=0.4, calculus="stratonovich"),
        0.05,
        0.1,
        np.inf,
    ),
    "coarse": (SDE(allee, ALLEE, sigma_e=1.0), 0.3, 0, np.inf),
    "removal": (SDE(constant_dispersal, dict(alpha=1, beta=1, nu=0.3), sigma_e=0.2), 0.1, 0, 9),
    "immigration": (
        SDE(constant_dispersal, dict(alpha=-1, beta=0, nu=-0.1), sigma_d=1),
        0.05,
        0,
        9,
    ),
}


@pytest.mark.parametrize("variant", sorted({"portable", _kernels.variant()}))
@pytest.mark.parametrize("steps", [1, 63, 64, 65, 200])
@pytest.mark.parametrize("case", TWIN_CASES)
def test_matches_numpy_given_the_same_noise(case, steps, variant, monkeypatch):
    monkeypatch.setattr(
        _kernels, "load", lambda name: import_module(f"ecolab._kernels.{variant}.{name}")
    )
    sde, dt, lower, upper = TWIN_CASES[case]
    settings = dict(start=1, dt=dt, lower=lower, upper=upper)
    times = dt * np.arange(steps + 1)
    runs = simulate_coarsely(
        sde, t_end=times[-1], replicates=37, snapshot_times=times, rng=1, **settings
    )
    normals = _kernels.load("random").normals
    deviates = np.array([normals(seed, steps) for seed in stream_seeds(1, 37)])
    paths, passage_times, limited = twin(sde, steps=steps, deviates=deviates, **settings)
    np.testing.assert_allclose(runs.paths, paths, rtol=1e-7)
    np.testing.assert_allclose(runs.passage_times, passage_times)
    assert np.array_equal(runs.final, runs.paths[:, -1])
    assert np.array_equal(runs.limited_steps, limited)
    assert np.array_equal(runs.extinct, np.isfinite(passage_times) & (paths[:, -1] == lower))


@pytest.mark.parametrize(("calculus", "log_rate"), [("ito", -0.025), ("stratonovich", 0.1)])
def test_exponential_growth_is_lognormal(calculus, log_rate):
    sde = SDE(exponential, {"r": 0.1}, sigma_e=0.5, calculus=calculus)
    final = simulate(sde, start=1, t_end=4, dt=0.005, replicates=20_000, rng=2).final
    assert stats.kstest(np.log(final), stats.norm(4 * log_rate, 1).cdf).pvalue > 1e-4
    assert_mean(final, np.exp(4 * log_rate + 0.5))


def test_logistic_growth_settles_to_a_gamma_distribution():
    final = simulate(LOGISTIC, start=1, t_end=20, dt=0.01, replicates=20_000, rng=3).final
    assert stats.kstest(final, stats.gamma(1 / 0.09 - 1, scale=0.09).cdf).pvalue > 1e-4


def test_a_readers_model_has_its_known_distribution():
    sde = SDE(gompertz, {"r": 1, "K": 50}, sigma_e=0.4)
    final = simulate(sde, start=50, t_end=8, dt=0.01, replicates=5000, rng=4).final
    assert stats.kstest(np.log(final / 50), stats.norm(-0.08, np.sqrt(0.08)).cdf).pvalue > 1e-4


def test_demographic_noise_gives_fellers_extinction_probability():
    sde = SDE(exponential, {"r": 0}, sigma_d=1)
    runs = simulate(sde, start=10, t_end=20, dt=0.004, replicates=10_000, rng=5)
    assert_mean(runs.extinct, np.exp(-2 * 10 / 20))
    assert_mean(runs.final, 10)


def test_passage_times_are_inverse_gaussian():
    sde = SDE(exponential, {"r": -0.375}, sigma_e=0.5)
    times = simulate(
        sde, start=np.e, t_end=100, dt=0.004, lower=1, replicates=50_000, rng=6
    ).passage_times
    assert stats.kstest(times, stats.invgauss(0.5, scale=4).cdf).pvalue > 1e-4
    # Without the allowance for crossings between steps, the mean would be 0.037 too long, which is
    # six standard errors.
    assert_mean(times, 2)


def test_first_passage_agrees_with_quadrature():
    sde = SDE(allee, ALLEE, sigma_e=0.3, sigma_d=0.2, calculus="stratonovich")
    ends = {"start": 0.2, "lower": 0.05, "upper": 0.8}
    runs = simulate(sde, t_end=1000, dt=0.004, replicates=20_000, rng=7, **ends)
    assert_mean(runs.passage_times, mean_passage_time(sde, **ends))
    assert_mean(runs.extinct, passage_probability(sde, **ends))


def test_workers_and_count_do_not_change_a_replicate():
    settings = dict(start=1, t_end=10, dt=0.02, lower=0.5, snapshot_times=[0, 3, 3, 10], rng=8)
    many = simulate(LOGISTIC, replicates=9001, workers=1, **settings)
    assert 0 < many.extinct.sum() < 9001
    assert_same_runs(many, simulate(LOGISTIC, replicates=9001, workers=3, **settings))
    for count in (1, 15, 17):
        assert_same_runs(many, simulate(LOGISTIC, replicates=count, **settings), count)


def test_recording_and_run_length_do_not_change_a_path():
    settings = dict(start=1, dt=2**-6, replicates=5, rng=9)
    long = simulate(LOGISTIC, t_end=9, snapshot_times=[0.7, 5], **settings)
    assert long.times.tolist() == [45 / 64, 5]
    assert np.array_equal(long.paths[:, 1], simulate(LOGISTIC, t_end=5, **settings).final)


def test_snapshots_come_in_the_order_asked_for():
    settings = dict(start=1, t_end=3, dt=0.01, replicates=3, rng=1)
    ascending = simulate(LOGISTIC, snapshot_times=[0, 1, 3], **settings)
    shuffled = simulate(LOGISTIC, snapshot_times=[3, 0, 1, 3], **settings)
    assert shuffled.times.tolist() == [3, 0, 1, 3]
    assert np.array_equal(shuffled.paths, ascending.paths[:, [2, 0, 1, 2]])


def test_memory_does_not_grow_with_the_steps():
    def peak(t_end):
        tracemalloc.start()
        simulate(LOGISTIC, start=1, t_end=t_end, dt=0.01, replicates=16, rng=1, workers=1)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    # Both runs are long enough to fill the samples with which the step is judged.
    assert peak(10_000) + 20_000 > peak(100_000)


@given(
    sigma_e=st.floats(0, 5),
    sigma_d=st.sampled_from([0, 0.01, 3]),
    dt=st.floats(0.001, 50),
    start=st.floats(0, 1e6),
)
def test_no_step_gives_a_negative_or_undefined_size(sigma_e, sigma_d, dt, start):
    sde = SDE(allee, ALLEE, sigma_e=sigma_e, sigma_d=sigma_d)
    times = dt * np.arange(100)
    settings = dict(start=start, dt=dt, replicates=9, upper=1e12, rng=1)
    runs = simulate_coarsely(sde, t_end=times[-1], snapshot_times=times, **settings)
    assert ((runs.paths >= 0) & (runs.paths <= 1e12)).all()
    if sigma_d == 0 and start > 0:
        assert not runs.extinct.any()


def test_an_unstable_step_halves_the_population_and_does_not_kill_it():
    runs = simulate_coarsely(
        SDE(allee, ALLEE), start=64, t_end=30, dt=0.1, snapshot_times=[0.1, 0.2]
    )
    assert runs.paths.tolist() == [[32, 16]]
    assert runs.final == pytest.approx(1) and runs.limited_steps > 2


def test_steady_removal_empties_a_population_on_time():
    sde = SDE(constant_dispersal, {"alpha": 0, "beta": 0, "nu": 1})
    runs = simulate(sde, start=2.005, t_end=3, dt=0.01)
    assert runs.passage_times == pytest.approx(2.01) and runs.limited_steps == 0


def test_immigrants_refill_an_empty_site():
    sde = SDE(constant_dispersal, {"alpha": -1, "beta": 0, "nu": -2}, sigma_d=1)
    runs = simulate(sde, start=0, t_end=8, dt=0.01, replicates=5000, rng=10)
    assert not runs.extinct.any()
    assert stats.kstest(runs.final, stats.gamma(4, scale=0.5).cdf).pvalue > 1e-4


@pytest.mark.parametrize(
    ("sde", "settings", "cause"),
    [
        (SDE(logistic, {"r": 30, "K": 1}), {"start": 0.9}, "model's rates"),
        (SDE(logistic, {"r": 0.5, "K": 1}, sigma_e=2), {"start": 1}, "noise|threshold"),
        (LOGISTIC, {"start": 1, "lower": 0.9}, "near a threshold"),
    ],
)
def test_a_coarse_step_is_warned_of_and_the_advice_works(sde, settings, cause):
    with pytest.warns(StepWarning, match=cause) as caught:
        simulate(sde, t_end=5, dt=0.1, replicates=50, rng=1, **settings)
    assert caught[0].filename == __file__
    advice = float(str(caught[0].message).split("Use dt=")[1].split()[0])
    simulate(sde, t_end=5, dt=advice, replicates=50, rng=1, **settings)


def test_overshoots_are_warned_of_even_if_the_start_and_end_look_calm():
    sde = SDE(allee, {"r": 0.1, "K": 1, "A": 0.01}, sigma_e=1)
    with pytest.warns(StepWarning, match="overshot"):
        simulate(sde, start=0.02, t_end=50, dt=0.05, replicates=200, rng=1)


def test_strided_and_read_only_input_is_accepted_and_left_alone():
    starts, times = np.linspace(0.5, 2, 21)[::-3], np.arange(10.0)[::2]
    starts.flags.writeable = times.flags.writeable = False
    settings = dict(t_end=8, dt=0.01, rng=1)
    runs = simulate(LOGISTIC, start=starts, snapshot_times=times, **settings)
    assert np.array_equal(runs.paths[:, 0], starts)
    assert_same_runs(
        runs, simulate(LOGISTIC, start=list(starts), snapshot_times=list(times), **settings)
    )


def test_a_start_on_a_threshold_has_already_arrived():
    runs = simulate(LOGISTIC, start=[0, 2], t_end=1, dt=0.01, upper=2, snapshot_times=[0, 1])
    assert runs.paths.tolist() == [[0, 0], [2, 2]]
    assert runs.to_frame().to_numpy().tolist() == [[0, 0, True], [2, 0, False]]
    assert "1 extinct, 1 at the upper threshold" in repr(runs)


def test_the_step_is_shortened_to_fill_the_run():
    assert simulate(LOGISTIC, start=1, t_end=0.07, dt=0.01).dt == pytest.approx(0.01)
    assert simulate(LOGISTIC, start=1, t_end=0.1, dt=0.03).dt == pytest.approx(0.025)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"start": []}, "start"),
        ({"start": [[1]]}, "start"),
        ({"start": np.nan}, "start"),
        ({"start": [1, np.inf]}, "start"),
        ({"start": -1}, "start"),
        ({"start": [1, 2], "replicates": 3}, "replicates is 3"),
        ({"replicates": 0}, "replicates"),
        ({"replicates": 10**13}, "memory"),
        ({"t_end": np.inf}, "t_end"),
        ({"dt": 0}, "dt"),
        ({"dt": 1e-300}, "steps"),
        ({"lower": 2}, "between"),
        ({"lower": 0.5, "upper": 0.5}, "upper"),
        ({"upper": np.nan}, "upper"),
        ({"snapshot_times": [2]}, "snapshot_times"),
        ({"snapshot_times": True}, "snapshot_times"),
        ({"snapshot_times": [np.nan]}, "snapshot_times"),
        ({"workers": 0}, "workers"),
        ({"rng": -1}, "rng"),
    ],
)
def test_bad_settings_are_named(change, message):
    with pytest.raises(ValueError, match=message):
        simulate(LOGISTIC, **{"start": 1, "t_end": 1, "dt": 0.01, **change})


@pytest.mark.parametrize(
    ("model", "params", "noise", "message"),
    [
        (len, {}, {}, "Model"),
        (exponential, {"r": 1}, {"sigma_e": [1, 2]}, "one for each of N"),
        (exponential, {"r": 1}, {"sigma_e": {"P": 1}}, "names 'P'"),
        (exponential, {"r": 1}, {"sigma_e": "much"}, "sigma_e"),
        (exponential, {"r": 1}, {"correlation": 2}, "correlation"),
        (eco.models.ricker, {"r": 1, "K": 1}, {"sigma_d": 1}, "is a map"),
        (logistic, [1, 2], {}, "dict"),
        (logistic, {"r": 1}, {}, "needs a value for K"),
        (logistic, {"r": 1, "K": np.inf}, {}, "K"),
        (exponential, {"r": 1, "sigma": 1}, {}, "sigma"),
        (exponential, {"r": 1}, {"sigma_d": -1}, "sigma_d"),
        (exponential, {"r": 1}, {"calculus": "Itô"}, "calculus"),
    ],
)
def test_a_bad_equation_is_named(model, params, noise, message):
    with pytest.raises((TypeError, ValueError), match=message):
        SDE(model, params, **noise)


@pytest.mark.parametrize(
    "sde", [SDE(exponential, {"r": 5}, sigma_d=1), SDE(gompertz, {"r": 1, "K": -1})]
)
def test_an_explosion_or_undefined_rate_is_an_error(sde):
    with pytest.raises(ValueError, match="without limit, or has an undefined rate"):
        simulate(sde, start=100, t_end=1000, dt=0.01, rng=1)


def test_an_equation_survives_pickling():
    assert pickle.loads(pickle.dumps(LOGISTIC)) == LOGISTIC


@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_stops_an_endless_run(workers, press_ctrl_c_soon):
    with pytest.raises(KeyboardInterrupt):
        press_ctrl_c_soon()
        simulate(LOGISTIC, start=1, t_end=1e10, dt=0.01, replicates=64, workers=workers)

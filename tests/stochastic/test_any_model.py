"""Noise in models with several states, time, schedules, signed states or discrete steps."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg, stats

import ecolab as eco
from ecolab import _kernels
from ecolab._arguments import stream_seeds
from ecolab.models import constant_dispersal, exponential, logistic, ricker
from ecolab.stochastic import (
    SDE,
    StepWarning,
    mean_passage_time,
    passage_probability,
    simulate,
    stationary_density,
)

pytestmark = pytest.mark.filterwarnings("error")

START = {"J": 100, "A": 10}
RAIN = np.array([0.1, 0.3, -0.2])


@eco.model(["J", "A"])
def stages(J, A, g, b):
    return b * A - (g + 0.2) * J, g * J - 0.3 * A


@eco.model(["N"], time="t")
def warming(N, t, b):
    return b * (t - 2000) * N


@eco.model(["N"], time="t")
def rain_fed(N, t):
    return RAIN[int(t)] * N


@eco.model(["x", "y"], signed=True)
def circling(x, y):
    return -y, x


@eco.model(["J", "A"], time="t", discrete=True)
def generations(J, A, t, b):
    return b * A * (1 + t % 2), 0.5 * J / (1 + A / 100)


STAGES = stages.at(g=0.5, b=1)


def assert_mean(samples, expected):
    assert (np.abs(np.mean(samples, axis=0) - expected) < 4 * stats.sem(samples)).all()


def deviates(replicates, steps, each_step):
    """Give z[step, deviate, replicate]. A stream deals 64 steps of each deviate in turn."""
    blocks = -(-steps // 64)
    normals = _kernels.load("random").normals
    drawn = np.array(
        [normals(seed, blocks * each_step * 64) for seed in stream_seeds(1, replicates)]
    )
    drawn = drawn.reshape(replicates, blocks, each_step, 64).transpose(1, 3, 2, 0)
    return drawn.reshape(-1, each_step, replicates)[:steps]


@pytest.mark.parametrize(("correlation", "sigma_d"), [(0, 0), (0, [0, 0.3]), (0.4, [0.2, 0])])
def test_several_states_on_a_schedule_match_numpy_given_the_same_noise(correlation, sigma_d):
    births = eco.Schedule({0: 1, 0.333: 2, 1.5: 0}, between="linear")
    noise = dict(sigma_e=[0.3, 0.1], sigma_d=sigma_d, correlation=correlation)
    edges = np.append(np.linspace(0, 0.333, 35)[:-1], np.linspace(0.333, 1.5, 118))
    options = dict(t_end=1.5, dt=0.01, replicates=70, snapshot_times=edges, rng=1)
    runs = simulate(SDE(STAGES.at(b=births), **noise), start=START, **options)

    N = np.outer([100.0, 10.0], np.ones(70))
    sigma_e, sigma_d = np.reshape([0.3, 0.1], (2, 1)), np.reshape(sigma_d, (-1, 1))
    path, drawn = [N], deviates(70, 151, 2 + (correlation > 0))
    for t, dt, z in zip(edges, np.diff(edges), drawn, strict=False):
        rates = np.array(stages.function(*N, g=0.5, b=births(t + dt / 2)))
        own = np.sqrt((1 - correlation) * sigma_e**2 * N**2 + sigma_d**2 * N) * z[:2]
        N = N + rates * dt + np.sqrt(dt) * (own + np.sqrt(correlation) * sigma_e * N * z[-1])
        path.append(N)
    np.testing.assert_allclose(runs.times, edges)
    np.testing.assert_allclose(runs.paths, np.transpose(path, (2, 0, 1)), rtol=1e-10)


def test_a_map_matches_numpy_given_the_same_noise():
    sde = SDE(generations, {"b": eco.Schedule({1991: 3, 2000: 2, 2100: 2})}, sigma_e=[0.2, 0.1])
    runs = simulate(sde, start=START, t_start=1991, t_end=2061, replicates=40, rng=1)
    N = np.outer([100.0, 10.0], np.ones(40))
    for t, z in enumerate(deviates(40, 70, 2), start=1991):
        N = generations.function(*N, t, 3 if t < 2000 else 2) * np.exp([[0.2], [0.1]] * z)
    np.testing.assert_allclose(runs.final, N.T, rtol=1e-10)
    assert runs.dt == 1


def test_a_noisy_ricker_map_averages_its_carrying_capacity():
    # The mean of ln(N'/N) = r (1 - N/K) + σ Z is zero.
    sde = SDE(ricker.at(r=2.3, K=50), sigma_e=0.3)
    assert_mean(simulate(sde, start=5, t_end=200, replicates=5000, rng=2).final, 50)


def test_a_map_stops_at_its_threshold_and_no_sooner():
    sde = SDE(ricker.at(r=-np.log(2), K=1e300), sigma_e=1e-3)
    runs = simulate(sde, start=64, t_end=9, lower=3, rng=1)
    assert runs.to_frame().to_numpy().tolist() == [[3, 5, True]]


@pytest.mark.parametrize("correlation", [0, 0.5, 1])
def test_linear_states_have_the_exact_first_and_second_moments(correlation):
    sde = SDE(STAGES, sigma_e=0.3, correlation=correlation)
    final = simulate(sde, start=START, t_end=2, replicates=5000, rng=3).final
    matrix, start, one = np.array([[-0.7, 1], [0.5, -0.3]]), np.array([100, 10]), np.eye(2)
    squares = np.kron(matrix, one) + np.kron(one, matrix)
    squares += 0.09 * np.diag([1, correlation, correlation, 1])
    assert_mean(final, linalg.expm(2 * matrix) @ start)
    products = np.einsum("ri,rj->rij", final, final).reshape(-1, 4)
    assert_mean(products, linalg.expm(2 * squares) @ np.kron(start, start))


def test_a_start_may_be_a_dict_a_list_or_a_row_for_each_replicate():
    def final(start, **options):
        return simulate(SDE(STAGES, sigma_e=0.2), start=start, t_end=1, rng=1, **options).final

    expected = final({"A": 10, "J": 100}, replicates=3)
    assert expected.shape == (3, 2)
    assert np.array_equal(final([100, 10], replicates=3), expected)
    assert np.array_equal(final([[100, 10]] * 3), expected)
    assert np.array_equal(final({"J": [100] * 3, "A": 10}), expected)


def test_workers_and_count_do_not_change_a_replicate():
    season = eco.Schedule({0: 0, 0.5: 0.8}, period=1)
    sde = SDE(STAGES.at(b=season), sigma_e=0.5, correlation=0.3)
    options = dict(start=START, t_end=4, dt=0.01, lower={"J": 20}, snapshot_times=[1, 3], rng=4)
    many = simulate(sde, replicates=1500, workers=1, **options)
    assert 0 < many.extinct.sum() < 1500
    assert (many.final[many.extinct, 0] == 20).all() and (many.final[:, 1] > 0).all()
    for count, workers in [(1500, 3), (33, 1), (1, 1)]:
        few = simulate(sde, replicates=count, workers=workers, **options)
        assert np.array_equal(few.paths, many.paths[:count])
        assert np.array_equal(few.passage_times, many.passage_times[:count])


def test_a_run_goes_on_past_an_empty_state_and_ends_when_all_are_empty():
    sde = SDE(stages.at(g=0, b=0), sigma_d=1)
    runs = simulate(sde, start=[1, 2], t_end=4, dt=0.001, replicates=3000, rng=5)
    # Feller's chance that each is gone: exp(-2 d N / (exp(d t) - 1)), for a death rate d.
    gone = np.exp(-2 * np.array([0.2, 0.6]) / np.expm1([0.8, 1.2]))
    assert_mean(runs.final == 0, gone)
    assert np.array_equal(runs.extinct, ~runs.final.any(axis=1))
    assert np.array_equal(runs.extinct, runs.passage_times <= 4)
    assert list(runs.to_frame()) == ["J", "A", "passage_time", "extinct"]
    assert "mean final size J=" in repr(runs)


def test_an_absent_state_stays_absent():
    runs = simulate(SDE(stages.at(g=0, b=0), sigma_e=0.2), start=[5, 0], t_end=1, rng=1)
    assert runs.final[0, 0] > 0 == runs.final[0, 1]


def test_a_hunt_shorter_than_the_step_is_not_stepped_over():
    hunt = eco.Schedule({0: 0, 0.72: -3.9, 0.73: 0}, period=1)
    runs = simulate(SDE(exponential, {"r": hunt}), start=1, t_start=1990, t_end=2000, dt=0.25)
    assert runs.final == pytest.approx((1 - 0.039) ** 10)


def test_a_quota_that_begins_later_empties_the_population_on_time():
    quota = eco.Schedule({2000: 0, 2005: 2, 2020: 2})
    sde = SDE(constant_dispersal, {"alpha": 0, "beta": 0, "nu": quota})
    runs = simulate(sde, start=4.99, t_start=2000, t_end=2020, dt=0.01)
    assert runs.passage_times == pytest.approx(2007.5) and runs.limited_steps == 0


def test_time_is_the_calendar_year():
    sde = SDE(warming, {"b": -0.02}, sigma_e=0.1)
    options = dict(t_start=1995, t_end=2010, snapshot_times=[2000, 2010], replicates=3000, rng=6)
    runs = simulate(sde, start=1, **options)
    assert runs.times == pytest.approx([2000, 2010])
    assert_mean(runs.paths, np.exp([0.25, -0.75]))


def test_signed_states_pass_through_zero():
    runs = simulate(SDE(circling, sigma_e=0.1), start=[1, 0], t_end=4, replicates=2000, rng=7)
    assert_mean(runs.final, [np.cos(4), np.sin(4)])
    assert not runs.extinct.any() and not runs.limited_steps.any()
    runs = simulate(SDE(circling), start=[1, 0], t_end=4, lower={"x": -0.5})
    assert runs.passage_times == pytest.approx(2 * np.pi / 3, abs=0.01)
    runs = simulate(SDE(circling), start=[1, 1], t_end=4, dt=0.001, lower=0.0)
    assert runs.passage_times == pytest.approx(np.pi / 4, abs=0.01)
    with pytest.raises(ValueError, match="sigma_d must be 0 for x"):
        SDE(circling, sigma_d=1)


def test_a_state_held_at_zero_is_warned_of():
    unsigned = eco.model(["x", "y"])(circling.function)
    with pytest.warns(eco.models.ModelWarning, match="x reaches zero"):
        runs = simulate(SDE(unsigned), start=[1, 0], t_end=4)
    assert runs.final[0] == pytest.approx([0, 1], abs=0.01)


def test_a_changed_constant_is_seen_and_an_index_past_the_end_raises(monkeypatch):
    sde = SDE(rain_fed)
    assert simulate(sde, start=1, t_end=3).final == pytest.approx(np.exp(0.2), rel=1e-3)
    with pytest.raises(IndexError):
        simulate(sde, start=1, t_end=4)
    monkeypatch.setitem(globals(), "RAIN", np.array([0.1, 0.3, 0.5]))
    assert simulate(sde, start=1, t_end=3).final == pytest.approx(np.exp(0.9), rel=1e-3)


def test_a_clock_state_is_warned_of_if_noisy_or_if_its_episodes_are_brief():
    @eco.model(["N", "clock"])
    def hunted(N, clock):
        return (-3.9 * N if 0.72 <= clock % 1 < 0.74 else 0.0), 1.0

    with pytest.warns(eco.models.ModelWarning, match="like a clock"):
        simulate(SDE(hunted, sigma_e=0.01), start=[1, 0], t_end=3)
    with pytest.warns(StepWarning, match="Schedule"):
        simulate(SDE(hunted), start=[1, 0], t_end=3, dt=0.1)
    final = simulate(SDE(hunted), start=[1, 0], t_end=3).final
    assert final[0, 0] == pytest.approx(np.exp(-3 * 0.078), rel=0.01)


@pytest.mark.parametrize(
    ("system", "start", "options"),
    [
        (exponential.at(r=0.09), [100], dict(t_end=100, dt=1)),
        (exponential.at(r=-0.09), [100], dict(t_end=100, dt=1)),
        (logistic.at(r=0.5, K=1e6), [1], dict(t_end=1000, dt=0.1, snapshot_times=[25])),
        (
            exponential.at(r=eco.Schedule({0: 0, 0.7: -40, 0.71: 0}, period=1)),
            [1],
            dict(t_end=3, dt=0.1),
        ),
        (STAGES, [100, 10], dict(t_end=100, dt=0.05)),
        (circling.at(), [1, 0], dict(t_end=60, dt=0.01)),
    ],
)
def test_errors_that_add_up_are_warned_of_and_the_advice_works(system, start, options):
    times = [0, *options.get("snapshot_times", [options["t_end"]])]
    initial = dict(zip(system.model.parameters, start, strict=False))
    right = np.ravel(system.solve(times, **initial).iloc[-1])
    options = {**options, "start": start, "snapshot_times": times}
    with pytest.warns(StepWarning, match="errors add up") as caught:
        simulate(SDE(system), **options)
    for dt in (float(str(caught[0].message).split("Use dt=")[1].split()[0]), None):
        found = simulate(SDE(system), **{**options, "dt": dt}).paths[0, -1]
        assert np.abs(found - right).max() < 0.01 * np.abs(right).max()


def test_the_warning_gives_the_size_of_the_error():
    assert 1 - 1.09**100 / np.exp(9) == pytest.approx(0.32, abs=0.005)
    with pytest.warns(StepWarning, match="about 3[0-2]%"):
        simulate(SDE(exponential, {"r": 0.09}, sigma_e=0.05), start=100, t_end=100, dt=1, rng=1)


def test_errors_that_are_forgotten_are_not_warned_of():
    runs = simulate(SDE(logistic.at(r=0.5, K=1e6)), start=1, t_end=1000, dt=0.1)
    assert runs.final == pytest.approx(1e6)


@settings(max_examples=25)
@given(r=st.floats(-3, 3), t_end=st.floats(0.01, 4), t_start=st.sampled_from([-7, 0, 1990]))
def test_the_default_step_keeps_growth_within_a_per_cent(r, t_end, t_start):
    runs = simulate(SDE(exponential, {"r": r}), start=1, t_start=t_start, t_end=t_start + t_end)
    assert runs.final == pytest.approx(np.exp(r * t_end), rel=0.01)


@pytest.mark.parametrize(
    ("system", "options", "message"),
    [
        (STAGES, {"start": 1}, "each of J, A"),
        (STAGES, {"start": {"J": 1}}, "a value for A"),
        (STAGES, {"start": {"J": 1, "A": 1, "P": 1}}, "names 'P'"),
        (STAGES, {"start": {"J": [1, 2], "A": [1, 2, 3]}}, "equally many"),
        (STAGES, {"start": [1, -1]}, "at least 0"),
        (STAGES, {"start": START, "lower": 20}, "not at 10"),
        (STAGES, {"start": START, "t_start": 2}, "t_end"),
        (STAGES, {"start": START, "t_start": 1, "snapshot_times": [0.5]}, "from 1 to"),
        (STAGES.at(b=eco.Schedule({0: 1, 1: 2}, between="linear")), {"start": START}, "Schedule"),
        (ricker.at(r=1, K=1), {"start": 1, "dt": 0.1}, "dt must be 1"),
        (ricker.at(r=1, K=1), {"start": 1, "t_start": 0.5}, "whole units"),
        (ricker.at(r=800, K=1e9), {"start": 1}, "without limit"),
    ],
)
def test_bad_settings_are_named(system, options, message):
    with pytest.raises(ValueError, match=message):
        simulate(SDE(system), t_end=2, **options)


@pytest.mark.parametrize(
    ("system", "reason"),
    [
        (STAGES, "several states"),
        (ricker.at(r=1, K=1), "is a map"),
        (warming.at(b=1), "changes with time"),
        (exponential.at(r=eco.Schedule({0: 1, 0.5: 2}, period=1)), "changes with time"),
        (eco.model(["x"], signed=True)(lambda x: -x).at(), "may be negative"),
    ],
)
def test_the_theory_refuses_what_it_does_not_cover(system, reason):
    for formula in (stationary_density, mean_passage_time, passage_probability):
        with pytest.raises(ValueError, match=f"{reason}. Use simulate"):
            formula(SDE(system, sigma_e=0.1), 1, lower=0.5, upper=2)


def test_an_equation_is_the_same_from_a_system_and_after_pickling():
    hunt = eco.Schedule({0: 1, 0.5: 2}, period=1)
    sde = SDE(logistic, {"r": hunt, "K": 2}, sigma_e={"N": 0.1})
    assert sde == SDE(logistic.at(r=1, K=2), {"r": hunt}, sigma_e=0.1)
    assert sde == pickle.loads(pickle.dumps(sde))


def test_a_parameter_takes_its_default():
    fading = eco.model(["N"])(lambda N, d=0.5: -d * N)
    assert eco.stochastic.SDE(fading, sigma_e=0.1).params == {"d": 0.5}

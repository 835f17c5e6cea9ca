import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

import ecolab as eco
from ecolab import Schedule, models


@eco.model(states=["N"], bounds={"r": (0, 2), "K": (10, 1000), "h": (0, 10)})
def hunted(N, r, K, h):
    return r * N * (1 - N / K) - h * N


@eco.model(states=["N", "t"], bounds={"r": (0, 2), "K": (10, 1000), "h": (0, 10)})
def hunted_by_the_clock(N, t, r, K, h):
    return r * N * (1 - N / K) - (h * N if 0.5 < t % 1 < 0.55 else 0.0), 1.0


@eco.model(states=["N"], time="t", bounds={"r": (0, 2), "K": (10, 1000), "h": (0, 10)})
def hunted_in_time(N, r, t, K, h):
    return r * N * (1 - N / K) - (h * N if 0.5 < t % 1 < 0.55 else 0.0)


SEASON = Schedule({0: 0, 0.5: 4, 0.55: 0}, period=1)


def hunted_exactly(years, N=60.0, r=0.3, K=100, h=4):
    def after(N, g, time):
        return g * N * np.exp(g * time) / (g + r / K * N * np.expm1(g * time))

    sizes = [N]
    for _ in range(years):
        sizes.append(after(after(after(sizes[-1], r, 0.5), r - h, 0.05), r, 0.45))
    return np.array(sizes)


@pytest.mark.parametrize("start", [0, 1990, -7])
@pytest.mark.parametrize("reports", [2, 21, 333])
def test_a_short_season_counts_however_it_is_written(start, reports):
    times, values = np.linspace(start, start + 20, reports), dict(N0=60, r=0.3, K=100)
    ends = [
        hunted.solve(times, h=SEASON, **values).iloc[-1],
        hunted_in_time.solve(times, h=4, **values).iloc[-1],
        hunted_by_the_clock.solve(times, t0=start + 7, h=4, **values)["N"].iloc[-1],
    ]
    np.testing.assert_allclose(ends, hunted_exactly(20)[-1], rtol=1e-6)
    assert ends[0] == pytest.approx(hunted_exactly(20)[-1], rel=1e-9)


def test_a_season_is_fitted_however_it_is_written():
    counts, known = pd.Series(hunted_exactly(12), name="N"), dict(N0=60, r=0.3, K=100)
    for model, more in [(hunted_in_time, {}), (hunted_by_the_clock, {"t0": 0})]:
        fit = eco.fit(model, counts, fixed=known | more, rng=1, warn=False)
        assert fit.params["h"] == pytest.approx(4, rel=1e-6)
        assert eco.misfit(model, counts, fit.params) < 1e-3


def test_a_smooth_pulse_is_not_stepped_over():
    @eco.model(states=["N"], time="t")
    def spill(N, t, dose):
        return -dose * N * np.exp(-(((t - 6.3) / 0.01) ** 2))

    final = spill.solve([0, 50], N0=1, dose=40).iloc[-1]
    assert final == pytest.approx(np.exp(-0.4 * np.sqrt(np.pi)), rel=1e-7)


def test_a_pulse_too_brief_to_follow_names_the_remedy():
    @eco.model(states=["N"], time="t")
    def instant(N, t, h):
        return -h * N if 5.123 < t < 5.12300001 else 0.0

    with pytest.warns(models.ModelWarning, match="Schedule") as caught:
        instant.solve([0, 20], N0=1, h=1e7)
    assert caught[0].filename == __file__


corners = st.dictionaries(
    st.integers(0, 99).map(lambda n: n / 100), st.floats(-1, 1), min_size=1, max_size=5
)


@given(corners, st.sampled_from(["steps", "linear"]), st.floats(-3, 2000), st.floats(0.1, 3))
def test_growth_is_the_integral_of_a_scheduled_rate(values, between, start, span):
    rate, end = Schedule(values, between, period=1), start + span
    breaks = [c + year for c in values for year in range(int(start) - 1, int(end) + 1)]
    edges = np.unique(np.clip([start, *breaks, end], start, end))
    # The midpoint rule is exact on each straight piece.
    total = np.sum(np.diff(edges) * rate((edges[1:] + edges[:-1]) / 2))
    path = models.exponential.solve([start, end], N0=1, r=rate)
    assert np.log(path.iloc[-1]) == pytest.approx(total, abs=1e-8)


def test_a_schedule_interpolates_as_numpy_does():
    times = np.linspace(-5, 9, 281)
    season = Schedule({0.5: 2, 1: -1, 1.75: 4}, "linear", period=2)
    expected = np.interp(times, [0.5, 1, 1.75], [2, -1, 4], period=2)
    np.testing.assert_allclose(season(times), expected, atol=1e-12)
    assert SEASON([2000.5, 2000.55, 2000.549]).tolist() == [4, 0, 4]


def test_two_schedules_and_time_act_together():
    @eco.model(states=["N"], time="year")
    def mixed(N, a, year, b):
        return N * (a * b + 0.01 * np.sin(year))

    a = Schedule(pd.Series([0.1, -0.2, 0.3], [1990, 1993, 2000]), between="linear")
    b = Schedule({-np.inf: 1, 1995.5: 2, np.inf: 2})
    total, _ = quad(lambda t: a(t) * b(t) + 0.01 * np.sin(t), 1991, 1999, points=[1993, 1995.5])
    assert mixed.solve([1991, 1999], N0=1, a=a, b=b).iloc[-1] == pytest.approx(np.exp(total))
    assert mixed(2, year=1990, a=a, b=3) == pytest.approx(2 * (0.3 + 0.01 * np.sin(1990)))


def test_a_map_reads_its_schedule_as_each_step_begins():
    capacity = pd.Series([100, 50, 200, 80], range(2000, 2004))
    sizes = [30]
    for K in capacity:
        sizes.append(sizes[-1] * np.exp(0.9 * (1 - sizes[-1] / K)))
    path = models.ricker.solve([2000, 2001, 2004], N0=30, r=0.9, K=Schedule(capacity))
    np.testing.assert_allclose(path, np.array(sizes)[[0, 1, 4]], rtol=1e-13)


@pytest.mark.parametrize("times", [[1989, 1995], [1995, 2001]])
def test_a_time_outside_a_schedule_is_refused(times):
    with pytest.raises(ValueError, match=r"Schedule for r runs from time 1990 to 2000"):
        models.exponential.solve(times, N0=1, r=Schedule({1990: 0, 2000: 1}))


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (([1, 2],), "dict or a Series"),
        (({},), "at least one time"),
        (({0: 1},), "first and a last"),
        (({0: 1, 1: np.nan},), "value at time 1"),
        ((pd.Series([1, 2], [3, 3]),), "two values at time 3"),
        ((pd.Series([1, 2], pd.to_datetime(["2001", "2002"])),), "decimal year"),
        (({0: 1, 2: 0}, "steps", 1), "more than its period"),
        (({0: 1, 1: 0}, "steps", 1), "one period after"),
        (({0: 1, np.inf: 0}, "linear"), "must be level"),
        (({0: 1, 1: 0}, "smooth"), "between"),
    ],
)
def test_a_bad_schedule_is_refused(arguments, complaint):
    with pytest.raises((TypeError, ValueError), match=complaint):
        Schedule(*arguments)


def test_a_schedule_goes_through_a_fit_and_all_that_follows():
    noise = np.random.default_rng(1).normal(0, 0.01, 21)
    counts = pd.Series(hunted_exactly(20, N=5.0) * np.exp(noise), range(2000, 2021))
    fit = eco.fit(hunted, counts, scale="log", fixed={"h": SEASON}, rng=1)
    assert fit.params["h"] is SEASON
    assert abs(fit.params["r"] - 0.3) < 3 * fit.stderr["r"] < 0.01
    assert "scheduled" in repr(fit)
    np.testing.assert_allclose(fit.system.solve(counts.index), fit.predict())

    boot = pickle.loads(pickle.dumps(eco.bootstrap(fit, 40, rng=1)))
    assert list(boot.samples) == ["N0", "r", "K"]
    truth, band = hunted_exactly(25, N=5.0)[-1], boot.band([2025]).iloc[0]
    assert 0.9 * truth < band["low"] < band["high"] < 1.1 * truth
    for interval in (boot.interval(), eco.profile(fit, "r").to_frame()):
        assert interval.loc["r", "low"] < fit.params["r"] < interval.loc["r", "high"]

    axes = {"N0": [5], "r": [0.2, 0.3, 0.4], "K": [50, 100]}
    search = eco.inference.grid_search(hunted, counts, axes, fixed={"h": SEASON})
    assert search.params == dict(N0=5, r=0.3, K=100, h=SEASON)
    assert search.error == pytest.approx(eco.misfit(hunted, counts, search.params))
    assert "Schedule" in repr(search)

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import ecolab as eco
from ecolab import models
from ecolab_book.colony import BETA, BOX


def candidates(count):
    rng = np.random.default_rng(1)
    return {name: rng.uniform(*ends, count) for name, ends in BOX.items()} | {"beta": BETA}


def logistic(t, N0, r, K):
    return K / (1 + (K / N0 - 1) * np.exp(-r * t))


def test_matches_scipy_over_the_search_box(collapse):
    params = pd.DataFrame(candidates(60))
    expected = []
    for row in params.to_dict("records"):

        def rate(t, N, row=row):
            return models.social_copying(N, **row)

        def emptied(t, N):
            return N[0]

        emptied.terminal = True
        run = solve_ivp(
            rate, (0, 11), [row["N0"]], "DOP853", range(12), events=emptied, rtol=1e-11, atol=1e-8
        )
        expected.append(np.inf if run.status else np.linalg.norm(run.y[0] - collapse))
    assert np.isinf(expected).any() and np.isfinite(expected).any()
    np.testing.assert_allclose(eco.misfit(models.social_copying, collapse, params), expected, 1e-5)


@given(st.integers(0, 200), st.integers(1, 3))
def test_a_candidates_error_does_not_depend_on_its_company(count, workers):
    collapse, many = eco.datasets.audouin_gulls().loc[2006:2017], pd.DataFrame(candidates(6001))
    together = eco.misfit(models.social_copying, collapse, many, workers=workers)
    apart = eco.misfit(models.social_copying, collapse, many.iloc[:count][::-1], workers=1)
    np.testing.assert_array_equal(apart[::-1], together[:count])


@pytest.mark.parametrize(("scale", "transform"), [("linear", np.asarray), ("log", np.log)])
def test_gaps_uneven_times_and_scale(scale, transform):
    data = pd.Series([np.nan, 9, 30, 28, np.nan, 70], [2000, 2000.5, 2003, 2003, 2004, 2011.25])
    seen, rates = data.dropna(), np.array([[0.2], [0.6]])
    curves = logistic(seen.index.to_numpy() - 2000, 5, rates, 80)
    expected = np.linalg.norm(transform(curves) - transform(seen.to_numpy()), axis=1)
    found = eco.misfit(models.logistic, data[::-1], dict(N0=5, r=rates, K=80), scale=scale)
    np.testing.assert_allclose(found, expected[:, None], rtol=1e-7)


def test_each_species_has_its_own_gaps():
    data = eco.datasets.protection_island()
    params = dict(G0=3663, E0=106.7, r=0.23, K=7395, alpha=0, s=0.18, C=823, beta=0)
    t = data.index.to_numpy() - 1980
    curves = np.c_[logistic(t, 3663, 0.23, 7395), logistic(t, 106.7, 0.18, 823)]
    expected = np.sqrt(np.nansum((curves - data.to_numpy()) ** 2))
    assert eco.misfit(models.predator_prey, data, params) == pytest.approx(expected, rel=1e-7)


def test_a_readers_model_gives_the_shipped_result(growth):
    own = eco.model(states=["N"])(lambda N, r, K: r * N * (1 - N / K))
    params = dict(N0=300, r=np.linspace(0.1, 1, 77), K=14000)
    expected = eco.misfit(models.logistic, growth, params)
    np.testing.assert_allclose(eco.misfit(own, growth, params), expected, rtol=1e-8)


def test_strided_and_read_only_arrays_are_read_correctly(growth):
    rates = np.linspace(0.1, 1, 99)
    rates.flags.writeable = False
    strided = eco.misfit(models.logistic, growth, dict(N0=300, r=rates[::-3], K=14000))
    plain = eco.misfit(models.logistic, growth, dict(N0=300, r=rates[::-3].tolist(), K=14000))
    np.testing.assert_array_equal(strided, plain)


@pytest.mark.parametrize("shape", [(0,), (0, 3), (1,), (33,), (3, 11)], ids=str)
def test_any_number_of_candidates_is_solved(growth, shape):
    rates = np.random.default_rng(1).uniform(0.1, 1, shape)
    found = eco.misfit(models.logistic, growth, dict(N0=300, r=rates, K=14000))
    paths = logistic(np.arange(17), 300, rates[..., None], 14000)
    assert found.shape == shape
    np.testing.assert_allclose(found, np.linalg.norm(paths - growth.values, axis=-1), rtol=1e-6)


@pytest.mark.parametrize("counts", [[], [np.nan], [1, np.inf]])
def test_empty_and_non_finite_counts_are_refused(counts):
    with pytest.raises(ValueError, match="data"):
        eco.misfit(models.exponential, pd.Series(counts, dtype=float), dict(N0=1, r=1))


def test_one_count_needs_no_steps():
    found = eco.misfit(models.exponential, pd.Series([7.0]), dict(N0=[3, 7], r=1))
    assert found.tolist() == [4, 0]


def test_impossible_paths_are_infinite_and_spoil_no_neighbour(growth):
    params = dict(N0=[-1, 300, 300, 1e308, 300], r=[1, 1, 1e300, 1, 0.35], K=[9, 0, 9, 9, 14000])
    found = eco.misfit(models.logistic, growth, params)
    assert np.isinf(found[:4]).all()
    expected = np.linalg.norm(logistic(np.arange(17), 300, 0.35, 14000) - growth)
    assert found[4] == pytest.approx(expected, rel=1e-7)


@given(st.floats(-3, 3), st.floats(-6, -0.1))
def test_a_colony_is_given_up_only_if_it_empties_before_the_last_count(alpha, log_margin):
    # Without crowding, this many leaving each year empty the colony at exactly t = 3.
    fatal = 1000 * alpha / -np.expm1(-3 * alpha) if abs(alpha) > 1e-9 else 1000 / 3
    nu = fatal * (1 + np.array([-1, 1]) * 10**log_margin)
    params = dict(N0=1000, alpha=alpha, beta=0, nu=nu)
    found = eco.misfit(models.constant_dispersal, pd.Series([1000, 1], [0, 3]), params)
    assert np.isinf(found).tolist() == [False, True]


def test_a_steep_decay_is_not_mistaken_for_a_fall_through_zero():
    rates, data = -np.geomspace(1, 300, 3000), pd.Series([1.0, 1.0])
    found = eco.misfit(models.exponential, data, dict(N0=1, r=rates))
    np.testing.assert_allclose(found, -np.expm1(rates), rtol=1e-8)


@pytest.mark.parametrize("edge", [{}, {"delta": 0}, {"sigma": 0}, {"mu": 0}], ids=str)
def test_a_constant_schedule_gives_the_error_of_a_constant(collapse, edge):
    # Only constants let the solver work out part of D(N) beforehand.
    params = candidates(500) | {"lam": 900} | edge
    scheduled = params | {"lam": eco.Schedule({2006: 900, 2017: 900})}
    np.testing.assert_allclose(
        eco.misfit(models.social_copying, collapse, params),
        eco.misfit(models.social_copying, collapse, scheduled),
        rtol=1e-6,
    )


def test_a_path_too_stiff_to_follow_is_reported(growth):
    with pytest.warns(RuntimeWarning, match="1 of 2 candidates"):
        found = eco.misfit(models.logistic, growth, dict(N0=300, r=[0.3, 1e7], K=14000))
    assert np.isinf(found).tolist() == [False, True]


@pytest.mark.parametrize(
    ("changes", "error", "complaint"),
    [
        ({"r": [1, np.nan]}, ValueError, r"params\['r'\] must be finite"),
        ({"r": "fast"}, TypeError, r"params\['r'\]"),
        ({"r": [1, 2], "K": [1, 2, 3]}, ValueError, "broadcast"),
        ({"r": np.ones((10**6, 1)), "K": np.ones(10**6)}, ValueError, "memory"),
    ],
)
def test_bad_candidates_are_refused(growth, changes, error, complaint):
    with pytest.raises(error, match=complaint):
        eco.misfit(models.logistic, growth, dict(N0=1, r=1, K=1) | changes)

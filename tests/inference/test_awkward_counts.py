"""Counts and models that cannot be fitted say what to do, and units change nothing."""

import numpy as np
import pandas as pd
import pytest
from scipy import special
from scipy.integrate import solve_ivp
from scipy.optimize import curve_fit

import ecolab as eco
from ecolab import models

GROWTH = eco.datasets.audouin_gulls().loc[:1997]


def fit(model, data, **options):
    return eco.fit(model, data, rng=1, workers=1, progress=False, warn=False, **options)


def yearly(counts):
    return pd.Series(counts, range(2000, 2000 + len(counts)), dtype=float)


@pytest.mark.parametrize(
    ("counts", "scale", "message"),
    [
        ([3, 0, 9, 20, 22], "log", r'0 at time 2001.*scale="linear".*gaps'),
        ([5, 5, np.nan, 5, 5], "linear", "constant.*Use a stretch"),
        ([0, 0, 0, 0, 0], "linear", "constant"),
        ([3, np.nan, 9, np.nan, 20], "linear", "Too few counts: 3.*at least 4.*fixed"),
        ([3, -1, 9, 20, 22], "linear", "-1 at time 2001"),
        ([np.nan] * 5, "linear", "no counts"),
        ([1e200, 2e200, 4e200, 5e200], "linear", "other units"),
        ([1e-200, 2e-200, 4e-200, 5e-200], "linear", "other units"),
    ],
)
def test_counts_that_cannot_be_fitted(counts, scale, message):
    with pytest.raises(ValueError, match=message):
        fit(models.logistic, yearly(counts), scale=scale)


def test_zeros_on_the_linear_scale_fit_as_in_scipy():
    counts = yearly([0, 2, 0, 9, 14, 20, 22, 21])

    def curve(t, N0, r, K):
        return K / (1 + (K / N0 - 1) * np.exp(-r * t))

    expected, _ = curve_fit(curve, np.arange(8), counts, [1, 1, 20], xtol=1e-13, ftol=1e-13)
    assert list(fit(models.logistic, counts).params.values()) == pytest.approx(expected, rel=1e-4)


def test_trouble_after_leading_gaps_points_at_them():
    padded = GROWTH.reindex(range(1900, 1998))
    assert "time 1900, before the first count" in fit(models.logistic, padded).notes[-1]
    assert not fit(models.logistic, padded.dropna(how="all")).notes
    # A start that is given belongs where it is.
    notes = fit(models.logistic, padded, fixed={"N0": 1}, bounds={"K": (1, 100)}).notes
    assert notes and "before the first count" not in notes[-1]


def calls_scipy(N, r):
    return r * special.expit(N)


def calls_python(N, r):
    return calls_scipy(N, r)


def forgets_to_return(N, r):
    r * N


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (calls_scipy, "cannot compile the model 'calls_scipy'.*no SciPy.*expit"),
        (calls_python, "cannot compile the model 'calls_python'.*any helper"),
        (forgets_to_return, "must return one number"),
    ],
)
def test_a_model_that_cannot_be_compiled(function, message):
    with pytest.raises(TypeError, match=message):
        fit(eco.model(["N"], {"r": (0, 1)})(function), GROWTH)


@pytest.mark.parametrize(
    ("model", "scale"),
    [
        (models.exponential, "linear"),
        (models.logistic, "linear"),
        (models.logistic, "log"),
    ],
)
def test_a_fit_is_the_same_in_any_units(model, scale):
    usual = fit(model, GROWTH, scale=scale)
    for size, tick in (1e-9, 365), (1e9, 1e-3):
        other = fit(model, (size * GROWTH).set_axis(tick * (GROWTH.index - 1900)), scale=scale)
        factors = {"N0": size, "K": size, "r": 1 / tick}
        for name, value in usual.params.items():
            assert other.params[name] / factors[name] == pytest.approx(value, rel=1e-4)
            assert other.stderr[name] / factors[name] == pytest.approx(usual.stderr[name], rel=1e-3)


def predation(t, y):
    return [0.6 * y[0] - 0.03 * y[0] * y[1], 0.02 * y[0] * y[1] - 0.9 * y[1]]


def rivalry(t, y):
    return [
        1.2 * y[0] * (1 - (y[0] + 1.4 * y[1]) / 220),
        0.8 * y[1] * (1 - (y[1] + 0.3 * y[0]) / 150),
    ]


@pytest.mark.parametrize(
    ("model", "rates", "expected"),
    [
        (models.lotka_volterra, predation, [20e3, 0.5, 0.6, 0.3, 0.9, 2e-5]),
        (models.competition, rivalry, [20e3, 0.5, 1.2, 220e3, 14e3, 0.8, 15, 3e-5]),
    ],
)
def test_two_species_in_unlike_units_are_recovered_with_no_guess(model, rates, expected):
    times = np.arange(21)
    paths = solve_ivp(rates, (0, 20), [20, 5], t_eval=times, rtol=1e-10, atol=1e-10).y.T
    result = fit(model, pd.DataFrame(paths * [1000, 0.1], times), scale="log")
    assert list(result.params.values()) == pytest.approx(expected, rel=1e-5)

"""A fit with process noise, as a user meets it: its notes, what takes it, and what it refuses."""

import pickle

import matplotlib.figure
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import linalg, stats

import ecolab as eco
from ecolab.models import exponential, gompertz, logistic, ricker

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

GROWTH = eco.datasets.audouin_gulls().loc[:1997]
GULLS = eco.datasets.protection_island()["gulls"]
QUIET = {"noise": "both", "rng": 1, "warn": False, "workers": 1}


@pytest.fixture(scope="module")
def colony():
    return eco.fit(logistic, GROWTH, fixed={"sigma_obs": 0.05}, **QUIET)


@pytest.fixture(scope="module")
def walk():
    return eco.fit(exponential, GULLS, **{**QUIET, "noise": "process"})


def test_the_fit_depends_on_neither_seed_nor_units(colony):
    other = GROWTH.set_axis(12 * GROWTH.index) / 1000
    fit = eco.fit(logistic, other, fixed={"sigma_obs": 0.05}, **{**QUIET, "rng": 2})
    assert fit.log_likelihood == pytest.approx(colony.log_likelihood, abs=1e-3)
    assert 12 * fit.params["r"] == pytest.approx(colony.params["r"], rel=2e-3)
    assert 1000 * fit.params["K"] == pytest.approx(colony.params["K"], rel=2e-3)


@pytest.mark.filterwarnings("error")
def test_a_variance_of_zero_is_an_ordinary_result():
    fit = eco.fit(logistic, GROWTH, noise="both", rng=1)
    assert fit.params["sigma_obs"] == 0 and fit.at_bounds == ("sigma_obs",)
    assert "sigma_obs is estimated as zero" in fit.notes[0]
    np.testing.assert_allclose(fit.sizes(doubt=False)["high"], GROWTH, rtol=1e-5)
    assert (fit.sizes()["high"] > 1.02 * GROWTH).all()


def test_a_second_maximum_and_confusable_noises_are_reported(monkeypatch):
    with pytest.warns(eco.FitWarning, match="second maximum.*cannot tell the two noises apart"):
        fit = eco.fit(
            eco.models.predator_prey, eco.datasets.protection_island(), noise="both", rng=1
        )
    assert fit.particle_check.agrees
    # Chains would take long to mix between the two maxima, and only the table's shape is tested.
    monkeypatch.setattr("ecolab.inference.filtering._mcmc._MOST_SWEEPS", 120)
    assert fit.forecast([5]).columns.get_level_values(0).unique().tolist() == ["gulls", "eagles"]
    with pytest.raises(ValueError, match="state must say whose"):
        eco.extinction_risk(fit)


def test_a_profile_ends_where_a_fit_held_there_loses_the_threshold(colony):
    profile = eco.profile(colony, "r", workers=1)
    for end in profile.to_frame().loc["r", ["low", "high"]]:
        held = eco.fit(logistic, GROWTH, fixed={"sigma_obs": 0.05, "r": end}, **QUIET)
        lost = 2 * (colony.log_likelihood - held.log_likelihood)
        assert lost == pytest.approx(profile.threshold, abs=0.03)


def test_a_random_walks_profile_of_its_noise_has_the_closed_form(walk):
    profile, n = eco.profile(walk, "sigma_e", workers=1), GULLS.count() - 1
    curve = profile.curves["sigma_e"]
    ratio = (walk.params["sigma_e"] / curve["sigma_e"]) ** 2
    np.testing.assert_allclose(curve["deviance"], n * (ratio - 1 - np.log(ratio)), atol=0.005)


def test_the_bootstrap_gives_a_random_walks_sampling_laws(walk):
    boot = eco.bootstrap(walk, 400, rng=1, workers=2)
    n, variance = GULLS.count() - 1, walk.params["sigma_e"] ** 2
    assert stats.kstest(n * boot.samples["sigma_e"] ** 2 / variance, "chi2", (n - 1,)).pvalue > 0.01
    drifts = boot.samples["r"] - boot.samples["sigma_e"] ** 2 / 2
    law = walk.params["r"] - variance / 2, np.sqrt(variance / np.ptp(walk.data.index))
    assert stats.kstest(drifts, stats.norm(*law).cdf).pvalue > 0.01
    few = eco.bootstrap(walk, 5, rng=1, workers=1)
    np.testing.assert_allclose(few.samples, boot.samples[:5], rtol=1e-6)


def test_the_risk_and_forecast_of_a_random_walk_have_their_closed_forms(walk):
    risk = eco.extinction_risk(walk, threshold=1500)
    years, distance = np.array([0, 5, 30]), np.log(GULLS.dropna().iloc[-1] / 1500)
    assert risk.mu == pytest.approx(eco.extinction_risk(GULLS).mu, abs=1e-4)
    mean = distance / -risk.mu
    shape = distance**2 / risk.sigma2
    table = risk.probability(years)
    expected = stats.invgauss.cdf(years, mean / shape, scale=shape)
    np.testing.assert_allclose(table["estimate"], expected, atol=0.012)
    assert (table["high"] - table["low"]).iloc[-1] > 0.5
    # Student's t is the answer for a prior flat in ln σ; the fit's is flat in σ, a little wider.
    plain = eco.extinction_risk(GULLS).forecast([10])
    np.testing.assert_allclose(np.log(walk.forecast([10])), np.log(plain), atol=0.12)


def test_the_risk_under_strong_crowding_solves_the_backward_equation():
    held = {"r": 2, "K": 3500, "sigma_e": 0.5}
    fit = eco.fit(gompertz, GULLS, noise="process", fixed=held, rng=1)
    x, gap = np.linspace(np.log(1800), np.log(20000), 300, retstep=True)
    drift, spread = (2 * (np.log(3500) - x[1:]) - 0.125) / (2 * gap), 0.125 / gap**2
    rates = np.diag(spread + drift[:-1], 1) + np.diag(spread - drift[1:], -1)
    safe = linalg.expm(2 * (rates - 2 * spread * np.eye(299))).sum(axis=1)
    expected = 1 - np.interp(np.log(GULLS.iloc[-1]), x[1:], safe)
    estimate = eco.extinction_risk(fit, threshold=1800).probability([2])["estimate"].item()
    assert estimate == pytest.approx(expected, abs=0.012)


def test_crowding_lowers_the_risk_and_counts_scatter_more_than_sizes():
    held = {"sigma_e": 0.2, "sigma_obs": 0.2, "K": 3500}
    strong, none = (eco.fit(ricker, GULLS, fixed={**held, "r": r}, **QUIET) for r in (0.8, 0))
    risks = [eco.extinction_risk(f, threshold=1000).probability([50]) for f in (strong, none)]
    assert risks[0].iloc[0, 0] < 0.01 < 0.3 < risks[1].iloc[0, 0]
    sizes, counts = (np.log(none.forecast([4], counts=c)).iloc[0] for c in (False, True))
    variances = [((band["high"] - band["low"]) / 3.92) ** 2 for band in (sizes, counts)]
    assert variances[1] - variances[0] == pytest.approx(0.04, abs=0.02)


def test_poisson_counts_with_no_weather_are_a_poisson_regression():
    counts = pd.Series([0.0, 2, 1, 0, 3, 5, 4, 9, 7, 15])
    fit = eco.fit(exponential, counts, scale="poisson", rng=1)
    twin = sm.GLM(counts, sm.add_constant(np.arange(10.0)), sm.families.Poisson()).fit()
    assert fit.log_likelihood == pytest.approx(twin.llf, abs=1e-4)
    assert fit.params["r"] == pytest.approx(twin.params.iloc[1], abs=1e-3)
    assert fit.stderr["r"] == pytest.approx(twin.bse.iloc[1], rel=0.01)


def test_compare_takes_only_likelihoods_of_the_same_counts(colony):
    held = {"sigma_obs": 0.05}
    table = eco.compare([colony, eco.fit(gompertz, GROWTH, fixed=held, **QUIET)])
    assert table.index[0] == "gompertz"
    assert table.loc["logistic", "aicc"] == pytest.approx(6 + 2 - 2 * colony.log_likelihood)
    with pytest.raises(ValueError, match="only one is by least squares"):
        eco.compare([colony, eco.fit(logistic, GROWTH, scale="log", rng=1)])
    with pytest.raises(ValueError, match="first count enters only one"):
        eco.compare([colony, eco.fit(gompertz, GROWTH, fixed={**held, "N0": 40}, **QUIET)])


def test_a_fit_pickles_and_plots(colony):
    copy = pickle.loads(pickle.dumps(colony))
    pd.testing.assert_frame_equal(copy.forecast([3]), colony.forecast([3]))
    ax = colony.plot(until=2005, ax=matplotlib.figure.Figure().subplots())
    assert ax.lines[1].get_xdata()[-1] == 2005 and len(ax.collections) == 2


@pytest.mark.filterwarnings("error")
def test_least_squares_hints_at_process_noise_without_a_warning_or_a_note():
    times = np.arange(30.0)
    curve = logistic.solve(times, N0=50, r=0.3, K=1000)
    runs = eco.fit(logistic, curve * np.exp(0.2 * np.sin(times / 1.5)), scale="log", rng=1)
    assert runs.notes == () and 'noise="both"' in runs.hints[0] and runs.hints[0] in repr(runs)
    for factors in (np.exp(0.2 * np.sin(2.5 * times)), 1):
        assert eco.fit(logistic, curve * factors, scale="log", rng=1).hints == ()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"noise": "weather"}, "noise must be one of"),
        ({"scale": "linear"}, 'scale must be "log"'),
        ({"scale": "poisson", "noise": "process"}, "error of their own"),
        ({"scale": "poisson", "data": GROWTH / 7}, "whole number"),
        ({"scale": "poisson", "fixed": {"sigma_obs": 0.1}}, "no sigma_obs"),
        ({"objective": "rms_sum"}, "objective is for least squares"),
        ({"fixed": {"sigma_e": -1}}, "at least 0"),
        ({"fixed": {"sigma_e": 0, "sigma_obs": 0}}, "cannot both be 0"),
        ({"fixed": {"N0": 36}}, "grows without limit"),
        ({"fixed": {"N0": 30}, "noise": "process"}, "taken as exact"),
        ({"initial": "estimated"}, "needs a positive sigma_obs"),
        ({"initial": "stationary", "model": exponential}, "no stationary state"),
        ({"bounds": {"N0": (1, 50)}}, "filter infers that size"),
        ({"start": {"r": 1}}, "start needs a value for K"),
        ({"data": GROWTH[:5]}, "Too few counts"),
        ({"data": pd.concat([GROWTH, GROWTH[:1]]), "noise": "process"}, "cannot all be exact"),
        ({"data": GROWTH.set_axis(GROWTH.index / 2), "model": ricker}, "whole"),
    ],
)
def test_what_cannot_be_fitted_is_refused_with_the_reason(changes, message):
    with pytest.raises(ValueError, match=message):
        eco.fit(**{"model": logistic, "data": GROWTH, **QUIET, **changes})


def test_a_risk_needs_a_fit_with_weather():
    with pytest.raises(ValueError, match='noise="both"'):
        eco.extinction_risk(eco.fit(logistic, GROWTH, rng=1))


@pytest.mark.parametrize("seed", range(3))
def test_wild_counts_fit_both_noises_at_least_as_well_as_weather_alone(seed):
    # The quick filter underrates strong weather, which can hide that summit from the search.
    rng = np.random.default_rng(seed)
    counts = pd.Series(np.geomspace(14, 5, 30) * np.exp(0.55 * rng.normal(size=30)))
    both, weather = (
        eco.fit(eco.models.logistic, counts, noise=noise, rng=1, warn=False)
        for noise in ("both", "process")
    )
    assert both.log_likelihood > weather.log_likelihood - 0.01


def test_counts_too_scattered_to_be_poisson_are_named_as_the_cause():
    gulls = eco.datasets.audouin_gulls()
    with pytest.raises(ValueError, match=r'root of their size.*noise="both"'):
        eco.fit(exponential, gulls, scale="poisson", rng=1)

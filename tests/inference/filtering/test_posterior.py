"""The posterior's draws, against closed forms and plain sums over a grid."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ecolab as eco
from ecolab.inference.filtering import _mcmc
from ecolab.models import exponential, gompertz

pytestmark = pytest.mark.filterwarnings("error")

GULLS = eco.datasets.protection_island()["gulls"]
QUIET = {"rng": 1, "warn": False, "workers": 1}


@pytest.fixture(scope="module")
def walk():
    return eco.fit(exponential, GULLS, noise="process", **QUIET)


def middles(low, high, count):
    return low + (high - low) * (np.arange(count) + 0.5) / count


def assert_distributed(samples, axes, log_likelihoods, draws=400):
    """Require each marginal to match, to Kolmogorov and Smirnov's 1% limit for so many draws."""
    chances = np.exp(log_likelihoods - log_likelihoods.max())
    for place, (name, axis) in enumerate(axes.items()):
        marginal = np.moveaxis(chances, place, 0).reshape(axis.size, -1).sum(axis=1)
        expected = (marginal.cumsum() - marginal / 2) / marginal.sum()
        found = (samples[name].to_numpy() < axis[:, None]).mean(axis=1)
        assert np.abs(found - expected).max() < 1.63 / np.sqrt(draws), name


def test_a_random_walks_variance_has_an_inverse_chi_squared_posterior(walk):
    changes = GULLS.count() - 1
    squares = changes * walk.params["sigma_e"] ** 2
    draws = eco.posterior(walk, level=0.9)
    table = draws.to_frame()
    held = stats.chi2.sf(squares / table.loc["sigma_e"].iloc[:3].astype(float) ** 2, changes - 2)
    np.testing.assert_allclose(held, [0.5, 0.05, 0.95], atol=3 * np.sqrt(0.25 / 600))
    np.testing.assert_allclose(held[1:], [0.05, 0.95], atol=3 * np.sqrt(0.05 / 600))
    assert table["open"].tolist() == ["", ""] and draws.notes == ()
    assert list(table) == ["estimate", "low", "high", "open"] and (draws.r_hat < 1.1).all()


def test_a_plateau_that_reaches_a_bound_is_found_and_marked():
    rng = np.random.default_rng(3)
    logs = np.log(50) + np.cumsum(rng.normal(0.15, 0.15, 12))
    held = {"sigma_obs": 0.1}
    box = {"r": (0, 1), "K": (100, 1e6), "sigma_e": (0, 0.6)}
    fit = eco.fit(gompertz, pd.Series(np.exp(logs)), noise="both", fixed=held, bounds=box, **QUIET)

    axes = {
        "r": middles(0, 1, 250),
        "K": np.exp(middles(*np.log(box["K"]), 60)),
        "sigma_e": middles(0, 0.6, 40),
    }
    r, K, sigma = np.meshgrid(*axes.values(), indexing="ij", sparse=True)
    level, memory = np.log(K) - sigma**2 / (2 * r), np.exp(-r)
    mean, variance, total = logs[0], 0.01, 0
    for y in logs[1:]:
        mean = level + memory * (mean - level)
        variance = memory**2 * variance + sigma**2 * (1 - memory**2) / (2 * r)
        total = total - ((y - mean) ** 2 / (variance + 0.01) + np.log(variance + 0.01)) / 2
        gain = variance / (variance + 0.01)
        mean, variance = mean + gain * (y - mean), gain * 0.01

    draws = eco.posterior(fit)
    assert_distributed(draws.samples, axes, total)
    # Where r is near 0, any K will do.
    assert draws.to_frame().loc["K", "open"] == "both"
    assert [note.kind for note in draws.notes] == ["open_interval"]
    assert "flat in its logarithm from 100 to 1e+06" in repr(draws)


def test_draws_by_the_gaussian_filter_are_corrected_to_the_exact_likelihood():
    # With r = 1, ln N forgets its past. So each count is a Poisson-lognormal on its own.
    @eco.model(["N"], discrete=True, bounds={"K": (0.05, 20)})
    def forgetful(N, K):
        return K + 0 * N

    counts = np.array([1, 0, 0, 4, 0, 1, 0, 9, 0, 0, 2, 0, 0, 1, 6, 0, 0, 0, 3, 0.0])
    options = {"noise": "both", "scale": "poisson", "bounds": {"sigma_e": (0, 3)}}
    fit = eco.fit(forgetful, pd.Series(counts), **options, **QUIET)
    axes = {"K": np.exp(middles(*np.log([0.05, 20]), 40)), "sigma_e": middles(0, 3, 30)}
    z = middles(-6, 6, 120)
    means = axes["K"][:, None, None] * np.exp(axes["sigma_e"][:, None] * z)
    total = sum(np.log(stats.poisson.pmf(y, means) @ stats.norm.pdf(z)) for y in counts[1:])
    # Uncorrected, the Gaussian filter's median of K would be the true one's 57th percentile.
    samples = pd.concat(eco.posterior(fit, rng=seed).samples for seed in range(3))
    assert_distributed(samples, axes, total, draws=1200)


def test_the_draws_are_the_fits_own_unless_a_seed_is_given(walk):
    own, first, second = (eco.posterior(walk, rng=rng).samples for rng in (None, 2, 2))
    assert own.equals(eco.posterior(walk).samples) and own.shape == (2048, 2)
    assert first.equals(second) and not first.equals(own)


def test_chains_that_have_not_mixed_are_warned_of(walk, monkeypatch):
    monkeypatch.setattr(_mcmc, "_MOST_SWEEPS", 120)
    monkeypatch.setattr(_mcmc, "_proposals", lambda movers, *_: movers * 1.00001)
    with pytest.warns(eco.FitWarning, match="not mixed for r, sigma_e") as caught:
        eco.posterior(walk, rng=1)
    assert caught[0].filename == __file__


def test_the_plot_has_a_histogram_of_every_draw_of_each_parameter(walk):
    axes = eco.posterior(walk).plot()
    assert [ax.get_xlabel() for ax in axes] == ["r", "sigma_e"]
    assert sum(bar.get_height() for bar in axes[0].containers[0]) == 2048
    plt.close(axes[0].figure)


def test_a_fit_with_no_likelihood_or_nothing_free_is_refused():
    with pytest.raises(ValueError, match='noise="both"'):
        eco.posterior(eco.fit(exponential, GULLS, **QUIET))
    held = eco.fit(exponential, GULLS, noise="process", fixed={"r": 0, "sigma_e": 0.1})
    with pytest.raises(ValueError, match="nothing to draw"):
        eco.posterior(held)

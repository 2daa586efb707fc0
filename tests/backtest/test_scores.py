import numpy as np
import pytest
from scipy import integrate, optimize, stats

from tailreg.stats import _scores


def test_the_quantile_score_is_the_check_loss():
    scores = _scores.quantile_scores(np.array([1.0, np.nan]), np.array([[3.0, 0.0]] * 2), 0.1)
    np.testing.assert_allclose(scores, [[1.8, 0.1], [np.nan, np.nan]])


def test_an_outcome_on_the_quantile_is_a_hit():
    hits = _scores.hits(np.array([1.0, np.nan]), np.array([[0.0, 1.0, 2.0]] * 2))
    np.testing.assert_array_equal(hits, [[0, 1, 1], [np.nan] * 3])


@pytest.mark.parametrize("tau", [np.arange(1, 1000) / 1000, np.linspace(0.02, 0.999, 900) ** 1.5])
def test_crps_converges_to_the_normal_closed_form(tau):
    y = 0.7
    exact = y * (2 * stats.norm.cdf(y) - 1) + 2 * stats.norm.pdf(y) - np.pi**-0.5
    scores = _scores.quantile_scores(np.array(y), stats.norm.ppf(tau), tau)
    assert scores @ _scores.crps_weights(tau) == pytest.approx(exact, rel=2e-3)


@pytest.mark.parametrize(
    ("name", "weight"),
    [
        ("crps-left", lambda p: 1 - 2 * p + p * p),
        ("crps-right", lambda p: p * p),
        ("crps-center", lambda p: p - p * p),
        ("crps-tails", lambda p: 1 - 4 * p + 4 * p * p),
    ],
)
def test_weighted_crps_converges_to_its_integral(name, weight):
    def integrand(p):
        q = stats.norm.ppf(p)
        return 2 * ((q > 0.7) - p) * (q - 0.7) * weight(p)

    tau = np.arange(1, 1000) / 1000
    scores = _scores.quantile_scores(np.array(0.7), stats.norm.ppf(tau), tau)
    exact = integrate.quad(integrand, 0, 1, points=[stats.norm.cdf(0.7)])[0]
    assert scores @ _scores.crps_weights(tau, name) == pytest.approx(exact, rel=2e-3)


def test_the_largest_even_grid_is_used_and_otherwise_cells():
    eleven = np.array([0.05, *np.arange(1, 10) / 10, 0.95])
    np.testing.assert_allclose(_scores.crps_weights(eleven), [0, *[2 / 9] * 9, 0])
    np.testing.assert_allclose(_scores.crps_weights(np.arange(1, 20) / 20), 2 / 19)
    five = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
    np.testing.assert_allclose(_scores.crps_weights(five), [0.3, 0.45, 0.5, 0.45, 0.3])


def test_the_interval_score_is_a_sum_of_two_quantile_scores():
    y, ends = np.array([-3.0, 0.2, 5.0]), np.array([[-1.0, 2.0]] * 3)
    both = _scores.quantile_scores(y, ends, np.array([0.05, 0.95])).sum(axis=1)
    np.testing.assert_allclose(_scores.interval_scores(y, *ends.T, 0.1), 20 * both)


def test_pseudo_r2_matches_highs():
    rng = np.random.default_rng(0)
    forecast = rng.normal(size=60)
    y = forecast + rng.normal(size=60)

    def loss(X):
        bounds = (0.25 - 1, 0.25)
        return -optimize.linprog(-y, A_eq=X.T, b_eq=np.zeros(X.shape[1]), bounds=bounds).fun

    X = np.column_stack([np.ones(60), forecast])
    expected = 1 - loss(X) / loss(X[:, :1])
    assert _scores.pseudo_r2_terms(y, forecast, 0.25).mean() == pytest.approx(expected)
    assert _scores.pseudo_r2_terms(y, np.ones(60), 0.25).mean() == pytest.approx(0, abs=1e-12)

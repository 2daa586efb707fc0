import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailreg as tr
from tailreg.stats._dynamic_quantile import dynamic_quantile


def overlapping_hits(size, series, tau, horizon, seed=0):
    shocks = np.random.default_rng(seed).normal(size=(size + horizon - 1, series))
    sums = np.lib.stride_tricks.sliding_window_view(shocks, horizon, axis=0).sum(axis=2)
    return (sums <= np.sqrt(horizon) * stats.norm.ppf(tau)).astype(float)


def by_the_formula(hits, tau, h, lags):
    """Plain loops over a dict from period to hit."""
    rate = np.mean(list(hits.values()))
    power = sum((x - rate) ** 2 for x in hits.values())

    def rho(j):
        pairs = [(hits[t] - rate) * (hits[t - j] - rate) for t in hits if t - j in hits]
        return max(sum(pairs) / power, 0)

    W = {
        t: np.array([1, *(hits[t - h - j] for j in range(lags))])
        for t in hits
        if all(t - h - j in hits for j in range(lags))
    }
    total = sum(W[t] * (hits[t] - tau) for t in W)
    gram = sum(rho(j) * np.outer(W[t], W[t - j]) for j in range(1 - h, h) for t in W if t - j in W)
    return total @ np.linalg.solve(tau * (1 - tau) * gram, total)


@pytest.mark.parametrize("horizon", [1, 3])
@pytest.mark.parametrize("lags", [0, 4])
def test_matches_the_formula_with_gaps(horizon, lags):
    hits = overlapping_hits(150, 3, 0.25, horizon)
    hits[40:44, 0] = hits[:20, 1] = np.nan
    result = dynamic_quantile(hits, np.array([0.25, 0.2, 0.3]), horizon, lags)
    for i, tau in enumerate([0.25, 0.2, 0.3]):
        there = {t: x for t, x in enumerate(hits[:, i]) if not np.isnan(x)}
        expected = by_the_formula(there, tau, horizon, lags)
        assert result.statistic[i] == pytest.approx(expected)
        assert result.pvalue[i] == pytest.approx(stats.chi2.sf(expected, lags + 1))


@pytest.mark.parametrize("lags", [0, 4])
def test_size_and_power_with_overlap(lags):
    hits = overlapping_hits(420, 600, 0.05, 3)
    assert 0.03 < (dynamic_quantile(hits, 0.05, 3, lags).pvalue < 0.05).mean() < 0.14
    assert (dynamic_quantile(hits, 0.01, 3, lags).pvalue < 0.05).mean() > 0.8


def test_clustered_hits_fail_only_the_conditional_test():
    hits = np.tile([1.0] * 5 + [0.0] * 45, 4)
    assert dynamic_quantile(hits, 0.1, 1).pvalue == pytest.approx(1)
    assert dynamic_quantile(hits, 0.1, 1, 4).pvalue < 1e-6


def test_no_hits_and_no_rows():
    result = dynamic_quantile(np.zeros(104), 0.05, 1, 4)
    assert (result.df, result.statistic) == (1, pytest.approx(100 * 0.05 / 0.95))
    assert np.isnan(dynamic_quantile(np.zeros(6), 0.05, 4, 4).pvalue)
    assert np.isnan(dynamic_quantile(np.full(9, np.nan), 0.05, 2).pvalue)


def backtest_with(hits, tau, horizon):
    index = pd.period_range("1980-01", periods=len(hits), freq="M")
    return tr.Backtest.from_frame(pd.DataFrame({tau: 0.0}, index), 1 - 2 * hits, horizon)


@pytest.mark.parametrize("horizon", [1, 6])
def test_bartlett_variance_and_regressors_match_least_squares(horizon):
    hits = overlapping_hits(200, 1, 0.2, horizon)[:, 0]
    backtest = backtest_with(hits, 0.2, horizon)
    x = pd.Series(np.random.default_rng(1).normal(size=200), backtest.actual.index, name="x")
    rows = np.arange(horizon + 1, 200)
    W = np.column_stack([rows * 0 + 1, *(hits[rows - horizon - j] for j in (0, 1)), x.iloc[rows]])
    slopes = np.linalg.lstsq(W, hits[rows] - 0.2, rcond=None)[0]
    scores, meat = W * (hits[rows] - 0.2 - W @ slopes)[:, None], 0.16 * W.T @ W
    for j in range(1, horizon):
        meat += (1 - j / horizon) * (scores[j:].T @ scores[:-j] + scores[:-j].T @ scores[j:])
    bread = np.linalg.inv(W.T @ W)
    expected = slopes @ np.linalg.solve(bread @ meat @ bread, slopes)
    # Joined by date, and in any units.
    tests = backtest.tests(dq="bartlett", lags=2, regressors=1e9 + 1e7 * x[::-1])
    assert tests.statistics.loc["DQC", 0.2] == pytest.approx(expected)
    assert tests.pvalues.loc["DQC", 0.2] == pytest.approx(stats.chi2.sf(expected, 4))


def test_a_regressor_finds_what_past_hits_cannot():
    x, noise = np.random.default_rng(0).normal(size=(2, 300))
    backtest = backtest_with(1.0 * (x + noise < np.sqrt(2) * stats.norm.ppf(0.1)), 0.1, 1)
    known = pd.Series(x, backtest.actual.index, name="stress")
    tests = backtest.tests(dq="simulated", lags=0, regressors=known)
    assert tests.pvalues.loc["DQC", 0.1] < 0.001 < 0.05 < backtest.tests().pvalues.loc["DQC", 0.1]
    assert "predicted from stress" in " ".join(str(tests).split())


@pytest.mark.parametrize("horizon", [6, 12])
def test_simulated_p_values_keep_their_size_and_have_power(horizon):
    hits = overlapping_hits(420, 1500, 0.05, horizon, seed=5)
    usual, simulated = (
        (dynamic_quantile(hits, 0.05, horizon, 4, method).pvalue < 0.05).mean()
        for method in ("asymptotic", "simulated")
    )
    assert 0.025 < simulated < 0.075 < usual
    wrong = overlapping_hits(420, 200, 0.25, horizon)
    assert (dynamic_quantile(wrong, 0.05, horizon, 4, "simulated").pvalue < 0.05).mean() > 0.8


@pytest.mark.parametrize("horizon", [6, 12])
def test_the_bartlett_variance_rejects_less_often_at_long_horizons(horizon):
    hits = overlapping_hits(420, 1500, 0.05, horizon, seed=5)
    bartlett, usual = (
        (dynamic_quantile(hits, 0.05, horizon, 4, method).pvalue < 0.05).mean()
        for method in ("bartlett", "asymptotic")
    )
    assert 0.03 < bartlett < usual


def test_simulated_coverage_at_one_period_is_the_binomial_test():
    backtest = backtest_with(1.0 * (np.arange(60) % 10 == 0), 0.05, 1)
    exact = stats.binom.sf(5, 60, 0.05) + stats.binom.pmf(0, 60, 0.05)
    assert backtest.tests(dq="simulated").pvalues.iloc[0, 0] == pytest.approx(exact, abs=0.025)
    assert 'tests(dq="simulated")' in str(backtest)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"dq": "exact"}, "dq"),
        ({"lags": 0}, "repeat DQU"),
        ({"regressors": np.ones(60)}, "dated at the origins"),
        ({"regressors": pd.Series(np.ones(60))}, "joined by date"),
        (
            {"regressors": pd.Series(1.0, pd.period_range("1960-01", "1961-01", freq="M"))},
            "no comp",
        ),
        ({"regressors": pd.Series(np.inf, pd.period_range("1981", "1982", freq="M"))}, "infinite"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(tr.TailregError, match=message):
        backtest_with(1.0 * (np.arange(60) % 10 == 0), 0.05, 1).tests(**options)


def test_summaries_point_to_the_simulated_test(macro):
    df = macro[0]
    panel = pd.concat({"A": df, "B": df + 1}, names=["unit", "period"])
    for data in (df, panel):
        backtest = tr.rq("gdp_h6 ~ gdp", data, 0.1).backtest("1990Q1")
        for table in (backtest.summary(), backtest.tests().summary()):
            assert 'tests(dq="simulated")' in " ".join(table.notes)

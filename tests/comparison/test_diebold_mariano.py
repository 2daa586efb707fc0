from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailreg as tr
from tailreg.stats._diebold_mariano import TESTS, diebold_mariano

REFERENCE = Path(__file__).parent / "reference"
LOSSES = pd.read_csv(REFERENCE / "losses.csv")
FROM_R = pd.read_csv(REFERENCE / "diebold_mariano.csv")


@pytest.mark.parametrize("test", TESTS)
def test_statistics_match_r(test):
    assert set(FROM_R.hln_variance) == {"acf", "bartlett"}
    for _, case in FROM_R.iterrows():
        losses = LOSSES.to_numpy()[: case["size"], [LOSSES.columns.get_loc(case.model), 0]]
        result = tr.dm_test(*losses.T, horizon=case.h, test=test)
        expected = case[test.replace("-", "_")]
        assert result.statistic == pytest.approx(expected, rel=1e-6)
        pvalue = case.hln_pvalue if test == "hln" else stats.norm.cdf(expected)
        assert result.pvalue == pytest.approx(pvalue, abs=1e-7)


def test_alternatives():
    less, greater, both = (
        tr.dm_test(LOSSES.overlapping, LOSSES.benchmark, 4, alternative=side).pvalue
        for side in ("less", "greater", "two-sided")
    )
    assert less + greater == pytest.approx(1)
    assert both == pytest.approx(2 * min(less, greater))


@pytest.mark.parametrize("test", TESTS)
@pytest.mark.parametrize("alternative", ["less", "greater", "two-sided"])
def test_identical_losses_even_after_rounding(test, alternative):
    for loss in (LOSSES.heavy, LOSSES.heavy * (1 - 1e-14)):
        result = tr.dm_test(loss, LOSSES.heavy, 2, test, alternative)
        assert (result.statistic, result.pvalue) == (0, 1)


@pytest.mark.parametrize("test", TESTS)
@pytest.mark.parametrize("size", [40, 41])
def test_alternating_differences_give_a_finite_test(test, size):
    result = tr.dm_test(2 + (-1.0) ** np.arange(size), np.full(size, 2.1), 2, test)
    assert np.isfinite(result.statistic) and 0 <= result.pvalue < 0.5


@pytest.mark.parametrize("test", TESTS)
def test_a_constant_gain_is_certain(test):
    result = tr.dm_test(LOSSES.heavy, LOSSES.heavy + 1, test=test)
    assert (result.statistic, result.pvalue) == (-np.inf, 0)


@pytest.mark.parametrize("test", TESTS)
@pytest.mark.parametrize("unit", [1e-170, 1e170])
def test_units_do_not_matter(test, unit):
    scaled = tr.dm_test(unit * LOSSES.heavy, unit * LOSSES.benchmark, 4, test)
    plain = tr.dm_test(LOSSES.heavy, LOSSES.benchmark, 4, test)
    assert scaled.statistic == pytest.approx(plain.statistic)


def test_no_lag_reaches_across_a_gap():
    dated = LOSSES.set_axis(pd.period_range("1990Q1", periods=len(LOSSES), freq="Q"))
    kept = dated.drop(dated.index[10::3])
    u = (kept.persistent - kept.benchmark).pipe(lambda d: d - d.mean())
    neighbours = sum(u[t] * u[t - 1] for t in u.index if t - 1 in u.index)
    n = len(u)
    variance = (u @ u + 2 * neighbours) / n**2
    expected = (kept.persistent - kept.benchmark).mean() / np.sqrt(variance)
    result = tr.dm_test(kept.persistent[::-1], dated.benchmark.to_timestamp(), 2, "hln")
    assert result.statistic == pytest.approx(expected * np.sqrt((n - 3 + 2 / n) / n))
    assert result.nobs == n


@pytest.mark.parametrize("test", TESTS)
def test_many_ragged_series_at_once_equal_each_alone(test):
    losses = LOSSES.to_numpy(copy=True)
    losses[:30, 1] = losses[-9:, 2] = losses[50:55, 3] = losses[3:, 4] = np.nan
    together = diebold_mariano(losses[:, 1:], losses[:, :1], 3, test).statistic
    alone = [
        tr.dm_test(LOSSES.independent[30:], LOSSES.benchmark[30:], 3, test),
        tr.dm_test(LOSSES.overlapping[:-9], LOSSES.benchmark[:-9], 3, test),
        tr.dm_test(losses[:, 3], losses[:, 0], 3, test),
    ]
    np.testing.assert_allclose(together[:3], [result.statistic for result in alone])
    assert np.isnan(together[3])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, 2, 3, 4], [1, 2, 3]), "4 values"),
        (([1, 2], [2, 1]), "at least 4"),
        (([1, 2, np.inf, 4], [1, 2, 3, 4]), "infinite at position 2"),
        ((list("abcd"), [1, 2, 3, 4]), "numbers only"),
        ((np.ones((5, 2)), np.ones((5, 2))), "one value for each origin"),
        (([1, 2, 3, 4], [1, 2, 3, 5], 0), "horizon"),
        (([1, 2, 3, 4], [1, 2, 3, 5], 1, "andrew"), "Did you mean 'andrews'"),
        (([1, 2, 3, 4], [1, 2, 3, 5], 1, "hln", "two.sided"), "Did you mean 'two-sided'"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(tr.TailregError, match=message):
        tr.dm_test(*arguments)


def test_gaps_do_not_hide_an_overlap_from_the_andrews_bandwidth():
    from tailreg.stats._diebold_mariano import diebold_mariano

    shocks = np.random.default_rng(0).normal(size=(411, 500))
    sums = np.lib.stride_tricks.sliding_window_view(shocks, 12, axis=0).sum(axis=2)
    sums[::3] = np.nan
    verdict = diebold_mariano(sums, np.zeros((400, 1)), 12, "andrews", "two-sided")
    # The data's own bandwidth rejects a third of these.
    assert 0.02 < (verdict.pvalue < 0.05).mean() < 0.12

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailreg as tr
from tailreg.comparison._fluctuation import null_draws


@pytest.fixture
def takes_turns():
    """Two medians, each off by 1 for half of the sample."""
    y, early = np.random.default_rng(0).normal(size=300), np.arange(300) < 150
    biases = {"late": 1.0 * early, "early": 1.0 * ~early}
    return {k: tr.Backtest.from_frame(pd.DataFrame({0.5: q}), y, 1) for k, q in biases.items()}


def test_a_reversal_that_the_mean_hides_is_found(takes_turns):
    result = tr.compare(takes_turns, alternative="two-sided")
    test = result.fluctuation()
    assert result.pvalues["early"].item() > 0.1 and test.pvalue["early"] < 0.05
    assert test.path["early"].iloc[0] < 0 < test.path["early"].iloc[-1]
    assert abs(test.statistic["early"]) == test.path["early"].abs().max() > test.critical_value


def test_the_whole_sample_as_one_window_is_the_diebold_mariano_test(takes_turns):
    result = tr.compare(takes_turns, end=199)
    test = result.fluctuation(window=200)
    assert test.statistic.item() == pytest.approx(result.tstats["early"].item())
    assert test.pvalue.item() == pytest.approx(result.pvalues["early"].item(), abs=0.01)
    assert test.critical_value == pytest.approx(stats.norm.ppf(0.95), abs=0.05)


def test_the_null_law_matches_slepians_formula():
    # The chance that a moving sum over half of the sample stays below a.
    a, (cdf, pdf) = 2.5, (stats.norm.cdf, stats.norm.pdf)
    stays = cdf(a) ** 2 - pdf(a) * (a * cdf(a) + pdf(a))
    assert (null_draws(500, 250, "greater") < a).mean() == pytest.approx(stays, abs=0.012)


def test_identical_models_and_bad_windows(takes_turns):
    result = tr.compare([takes_turns["late"]] * 2)
    assert result.fluctuation().pvalue.item() == 1
    for window in (301, 0, 1.5, "long"):
        with pytest.raises(tr.ArgumentError, match="window"):
            result.fluctuation(window=window)

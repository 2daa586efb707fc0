"""Densities as fits, scenarios and backtests give them."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import tailreg as tr

GRID = np.arange(1, 20) / 20


@pytest.fixture(scope="module")
def df():
    """Two humps, which no skew-t can follow."""
    rng = np.random.default_rng(0)
    y = np.where(rng.random(300) < 0.35, -3, 2) + rng.normal(size=300) / 2
    return pd.DataFrame({"y": y, "x": rng.normal(size=300)})


def misses(density):
    return [note for note in density.notes if "misses the model's quantile" in note]


def test_a_missed_quantile_is_noted_and_can_be_fitted(df):
    fit = tr.rq("y_h1 ~ x", df)
    scenario, backtest = fit.scenario({"x": 1}), fit.backtest(295)
    for quantiles, make in [
        (fit.forecast().iloc[0], fit.density),
        (scenario.shifted, scenario.density),
        (backtest.forecast().iloc[0], lambda *a, **k: backtest.density(*a, at=None, **k)),
    ]:
        assert abs(make().cdf(quantiles[0.5]) - 0.5) > 0.05
        assert "0.5" in misses(make())[0]
        assert not misses(make("interp"))
        every = tr.fit_density(quantiles.index, quantiles)
        np.testing.assert_allclose(make(tau="all").params, every.params)
        np.testing.assert_allclose(make(tau=fit.tau).params, every.params)
    assert "5 of 5 origins" in misses(backtest.density())[0]
    with pytest.raises(tr.ArgumentError, match=r"no 0\.1 quantile"):
        backtest.density(tau=[0.05, 0.1, 0.5, 0.95])


def test_a_close_fit_has_no_such_note():
    quantiles = pd.DataFrame([stats.t.ppf(GRID, 5)] * 2, columns=GRID)
    backtest = tr.Backtest.from_frame(quantiles, [0.0, 1.0], 1)
    assert not misses(backtest.density())
    assert not misses(backtest.density("kernel"))


@pytest.mark.parametrize("kind", ["skewt", "kernel", "interp"])
def test_sf(kind):
    d = tr.fit_density(GRID, stats.skewnorm.ppf(GRID, 3), kind)
    x = np.array([-np.inf, -0.5, 1, 2, np.inf])
    np.testing.assert_allclose(d.sf(x), 1 - d.cdf(x), atol=1e-12)
    far = d.ppf(1 - 1e-12) + 1
    assert d.sf(far) == pytest.approx(integrate.quad(d.pdf, far, np.inf, epsabs=0)[0], 1e-5, 0)


@pytest.mark.parametrize("name", ["shortfall", "longrise"])
def test_a_tail_of_over_a_half_warns(name):
    tail_mean = getattr(tr.fit_density([0.05, 0.95], [-1, 1], "interp"), name)
    tail_mean([0.05, 0.5, 1])
    with pytest.warns(tr.TailregWarning, match=rf"write {name}\(0\.05\)"):
        tail_mean(0.95)


def test_the_log_score_takes_a_bandwidth(df):
    backtest = tr.rq("y_h1 ~ x", df, GRID).backtest(290, 298)
    q, y = backtest.quantiles.to_numpy(), backtest.actual.to_numpy()[:, None]
    mad = stats.median_abs_deviation(q, axis=1)[:, None] / 0.6745 * (4 / 57) ** 0.2
    for ending, width in {"0.7": 0.7, "mad": mad}.items():
        expected = np.log(stats.norm.pdf(y, q, width).mean(axis=1)).mean()
        assert backtest.scores(f"log-kernel-{ending}").iloc[0] == pytest.approx(expected)
        pits = stats.norm.cdf(y, q, width).mean(axis=1)
        np.testing.assert_allclose(backtest.pit(f"kernel-{ending}"), pits)
    for name in ("log-kernel-0", "log-kernel-wide", "log-kernel-inf"):
        with pytest.raises(tr.ArgumentError, match="bandwidth"):
            backtest.scores(name)


@pytest.mark.filterwarnings("ignore::tailreg.MixingWarning")
def test_the_volatility_models_own_density():
    rng = np.random.default_rng(0)
    y = rng.normal(size=200) * np.exp(np.cumsum(rng.normal(size=200)) / 5)
    fit = tr.sv("y_h2 ~ y", pd.DataFrame({"y": y}), draws=300, burn=100)
    every = fit.density("mixture", at="all")
    np.testing.assert_allclose(every.ppf(fit.tau), fit.predict(), atol=1e-6)
    d = fit.density("mixture", at=150)
    assert d.params.tolist() == pytest.approx(every.params.loc[150].tolist())
    low = d.ppf(0.05)

    def moment(power, end=np.inf):
        return integrate.quad(lambda x: x**power * d.pdf(x), -np.inf, end)[0]

    assert [moment(0, low), d.cdf(low)] == pytest.approx([0.05, 0.05])
    assert d.shortfall(0.05) == pytest.approx(moment(1, low) / 0.05)
    assert d.std() ** 2 == pytest.approx(moment(2) - moment(1) ** 2)
    assert stats.kstest(d.rvs(2000), d.cdf).pvalue > 0.01

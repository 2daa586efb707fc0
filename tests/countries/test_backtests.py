"""Country panels out of sample."""

import numpy as np
import pandas as pd
import pytest
from quantile_forest import RandomForestQuantileRegressor as Forest

import tailreg as tr

TAU = [0.1, 0.5, 0.9]
ORIGIN = pd.Period("2004Q3")
equal = pd.testing.assert_frame_equal

MODELS = {
    "pooled": lambda data: tr.rq("y_h2 ~ y + x", data, TAU),
    "effects": lambda data: tr.rq("y_h2 ~ y + x + fe(unit)", data, TAU),
    "effects alone": lambda data: tr.rq("y_h2 ~ fe(unit)", data, TAU),
    "shrunk": lambda data: tr.rq("y_h2 ~ x + fe(unit, lam=2)", data, TAU),
    "learned": lambda data: tr.rq("y_h2 ~ pc(lag(y, 0:2)) + scale(x) + fe(unit)", data, TAU),
    "code": lambda data: tr.rq("y_h2 ~ x.rank() + fe(unit)", data, TAU),
    "lasso": lambda data: tr.rq("y_h2 ~ ar(y, 2) + lasso(lag(x, 0:2), c=0.3)", data, TAU),
    "each": lambda data: tr.rq("y_h2 ~ each(x, y)", data, TAU),
    "ridge": lambda data: tr.rq("y_h2 ~ ridge(x, y, lam=[1, 50]) + fe(unit)", data, TAU),
    "shrunk lasso": lambda data: tr.rq("y_h2 ~ lasso(x, y, c=0.3) + fe(unit, lam=2)", data, TAU),
    "each with effects": lambda data: tr.rq("y_h2 ~ each(x, y) + fe(unit)", data, TAU),
    "weighted": lambda data: tr.rq(
        "y_h2 ~ x + fe(unit, lam=2)", data, TAU, weights=data["y"] ** 2, half_life=12
    ),
    "noncrossing": lambda data: tr.rq("y_h2 ~ y + x + fe(unit)", data, TAU, noncrossing=True),
    "forest": lambda data: tr.external("y_h2 ~ x + fe(unit)", data, Forest(2), TAU, half_life=30),
    "garch": lambda data: tr.lsr("y_h2 ~ x + fe(unit) | x + fe(unit)", data, TAU),
    "garch alone": lambda data: tr.lsr("y_h2 ~ x", data, TAU, garch=False, pool=False),
    "bayes": lambda data: tr.brq("y_h2 ~ x + fe(unit)", data, TAU, method="vb"),
    "alone": lambda data: tr.rq("y_h2 ~ x", data, TAU, pool=False),
    "combined": lambda data: tr.combine([MODELS[k](data) for k in ("effects", "alone")], "score"),
    "calibrated": lambda data: MODELS["effects"](data).calibrate(),
}


@pytest.mark.filterwarnings("ignore:Left out")
@pytest.mark.parametrize("name", MODELS)
def test_no_country_s_future_moves_a_forecast(long, name):
    past = long.index.get_level_values(1) <= ORIGIN
    noisy = long.copy()
    noisy[~past] = np.random.default_rng(5).normal(size=noisy[~past].shape) * 9
    newcomer = noisy[~past].loc[["A"]].rename({"A": "AA"})
    fresh = MODELS[name](long[past]).forecast()
    assert len(fresh) == 4
    for data in (long, pd.concat([noisy, newcomer])):
        made = MODELS[name](data).backtest("2004Q1", ORIGIN).forecast()
        equal(made, fresh, atol=1e-8)


def test_a_rolling_window_counts_periods(long):
    fit, periods = MODELS["effects"](long), long.index.get_level_values(1)
    fresh = fit.update(data=long[(periods > ORIGIN - 30) & (periods <= ORIGIN)])
    equal(fit.backtest("2003", ORIGIN, window=30).forecast(), fresh.forecast())


def test_a_unit_is_forecast_once_it_has_an_effect(long):
    backtest = MODELS["effects"](long).backtest("1993Q1")
    assert backtest.quantiles.loc["C"].index[0] == pd.Period("1994Q3")
    assert "2 origins (1994Q1 to 1994Q2) for C" in " ".join(backtest.summary().notes)
    alone = MODELS["alone"](long).backtest("1993Q1")
    assert alone.quantiles.loc["C"].index[0] > pd.Period("2000Q1")


def test_scores_and_tests_by_unit(long):
    backtest = MODELS["effects"](long).backtest("2000Q1")
    errors = backtest.quantiles.rsub(backtest.actual, axis=0).dropna()
    losses = errors * (np.array(TAU) - (errors < 0))
    np.testing.assert_allclose(backtest.scores("qs"), losses.mean())
    np.testing.assert_allclose(backtest.losses("qs"), losses)
    np.testing.assert_allclose(backtest.scores("qs", by="unit"), losses.groupby("unit").mean())
    equal(backtest.coverage(by="unit"), (errors <= 0).groupby("unit").mean())
    one = backtest.select("C")
    np.testing.assert_allclose(backtest.pit().loc["C"], one.pit())
    equal(backtest.tests().pvalues.loc["C"], one.tests().pvalues)
    equal(backtest.calibrate().quantiles.loc["C"], one.calibrate().quantiles)
    assert backtest.params.index.names == ["origin", "tau"]
    assert backtest.summary(by="unit").to_frame().index.tolist() == [*"ABCD", "All units"]
    assert "4 units" in repr(backtest) and "DQC" in repr(backtest.tests())
    assert len(backtest.density("interp", at=None).mean()) == 4
    assert len(backtest.plot().axes) == 4 and backtest.plot("heatmap") and backtest.plot("coef")


def test_stars_come_from_the_mean_loss_over_units(long):
    models = {name: MODELS[name](long) for name in ("pooled", "effects", "alone")}
    result = tr.compare(models, start="2001Q1", scores="crps", mcs=True)
    losses = {
        name: result.backtest(name).losses("crps").groupby("origin").mean() for name in models
    }
    expected = tr.dm_test(losses["effects"], losses["pooled"], horizon=2)
    assert result.pvalues.loc[(2, "crps"), "effects"] == pytest.approx(expected.pvalue)
    np.testing.assert_allclose(result.cumulative().iloc[-1], result.ratios.iloc[0])
    own = tr.compare({name: result.backtest(name).select("B") for name in models}, scores="crps")
    equal(result.select("B").ratios, own.ratios)
    row = result.summary(by="unit").to_frame().loc[("Horizon 2, CRPS", "B")]
    assert row["alone"] == pytest.approx(own.ratios["alone"].item())
    assert len(result.fluctuation().pvalue) == 2
    fewer = tr.compare([models["pooled"], MODELS["pooled"](long.drop("B"))], start="2001Q1")
    assert fewer.nobs.item() == 3 * 24 and "for B of Model 1" in " ".join(fewer.summary().notes)


def test_files_and_outside_forecasts(long, tmp_path):
    models = {name: MODELS[name](long) for name in ("effects", "alone")}
    result = tr.compare(models, start="2001Q1")
    for saved in (result, result.backtest("effects"), result.backtest("alone")):
        saved.save(tmp_path / "saved.tailreg")
        loaded = tr.load(tmp_path / "saved.tailreg")
        assert repr(loaded) == repr(saved)
    equal(loaded.params, saved.params)
    outside = tr.Backtest.from_frame(saved.quantiles[::-1], saved.actual, 2)
    equal(outside.scores(by="unit"), saved.scores(by="unit"))


def mean_loss(countries, right, h, tau=0.05, pool=False):
    fit = tr.rq(f"lead(gdp, {h}) ~ {right}", countries, tau, pool=pool)
    return fit.backtest("1983Q4").scores().item()


@pytest.mark.parametrize(
    ("h", "alone", "pooled", "ours"),
    [(1, 0.134390, 0.1286, 0.128661), (4, 0.158575, 0.1428, 0.143104)],
)
def test_brownlees_and_souza_out_of_sample(countries, h, alone, pooled, ours):
    assert mean_loss(countries, "gdp + nfci", h) == pytest.approx(alone, abs=5e-7)
    # In every twentieth window each effect has an interval of minimisers. The two levels
    # pick its ends, and another solver's choice lies between.
    ends = [
        mean_loss(countries, "gdp + nfci + fe(unit)", h, tau, True) for tau in (0.05, 0.0500001)
    ]
    assert round(min(ends), 4) <= pooled <= round(max(ends), 4)
    assert ends[0] == pytest.approx(ours, abs=5e-7)


@pytest.mark.parametrize(("h", "documented"), [(1, 0.139857), (4, 0.142168)])
def test_the_historical_quantile_of_each_country(countries, h, documented):
    gdp = countries.gdp.unstack(0)
    values, losses = gdp.to_numpy(), []
    for t in range(gdp.index.get_loc("1983Q4"), len(gdp) - h):
        error = values[t + h] - np.quantile(values[h : t + 1], 0.05, axis=0, method="inverted_cdf")
        losses.append(error * (0.05 - (error < 0)))
    assert mean_loss(countries, "1", h) == pytest.approx(np.mean(losses), abs=1e-12)
    assert np.mean(losses) == pytest.approx(documented, abs=5e-7)

"""latest() and as_of=: what part of a quarter tells."""

import numpy as np
import pandas as pd
import pytest

import tailreg as tr

TAU = [0.13, 0.51]


@pytest.fixture(scope="module")
def world(economy):
    final = economy.on("2100")
    return economy.data.assign(y=final["y"]), final["m"]


def month(monthly, data, k):
    """Month k after each quarter's end; 0 is its last."""
    return monthly.reindex(data.index.asfreq("M", "end") + k).to_numpy()


@pytest.mark.parametrize(
    ("delay", "as_of", "newest"),
    [("17D", "80D", 2), ("17D", "50D", 1), ("17D", "17D", 0), ("17D", "16D", -1), (None, "1M", 1)],
)
def test_training_rows_have_the_timing_of_the_forecast(world, delay, as_of, newest):
    data, monthly = world
    data = data.iloc[:-1]
    m = monthly if delay is None else tr.published(monthly, delay)
    fit = tr.rq("y_h1 ~ latest(m, 2)", data, TAU, context={"m": m}, as_of=as_of)
    by_hand = data.assign(a=month(monthly, data, newest), b=month(monthly, data, newest - 1))
    other = tr.rq("y_h1 ~ a + b", by_hand, TAU)
    np.testing.assert_allclose(fit.params, other.params)
    np.testing.assert_allclose(fit.forecast(), other.forecast())
    np.testing.assert_allclose(fit.backtest("2003").quantiles, other.backtest("2003").quantiles)


def test_values_are_the_vintages_and_older_rows_keep_its_timing(economy):
    context, origin = economy.context(), pd.Period("1999Q2")
    fit = tr.rq("y_h1 ~ y + latest(diff(m))", economy.data, TAU, context=context, as_of="80D")
    then = economy.on(origin.end_time.normalize() + pd.Timedelta(days=80))
    data = economy.data.loc[:origin]
    by_hand = data.assign(y=then["y"], m=month(then["m"].diff(), data, 2))
    expected = tr.rq("y_h1 ~ y + m", by_hand, TAU).forecast()
    np.testing.assert_allclose(fit.backtest(origin, origin).quantiles, expected)


def test_a_live_nowcast_waits_for_the_data_that_it_was_trained_on(world):
    data, monthly = world
    context = {"m": tr.published(monthly[:"2005-10"], "17D")}
    fit = tr.rq("y_h1 ~ latest(m)", data.loc[:"2005Q3"], TAU, context=context, as_of="50D")
    assert str(fit.forecast().index[0]) == "2005Q3"
    with pytest.warns(tr.DataWarning, match=r"latest\(m\).*date is 2005-12-19.*shorten as_of"):
        assert str(fit.update(as_of="80D").forecast().index[0]) == "2005Q2"


def test_each_column_of_a_set_has_its_own_edge(world):
    data, monthly = world
    frame = pd.DataFrame({"quick": monthly, "slow": np.roll(monthly, 5)})
    context = {"X": tr.published(frame, {"quick": "3D", "slow": "100D"})}
    fit = tr.rq("y_h1 ~ latest(X)", data, TAU, context=context, as_of="35D")
    by_hand = data.assign(a=month(frame.quick, data, 1), b=month(frame.slow, data, -3))
    np.testing.assert_allclose(fit.params, tr.rq("y_h1 ~ a + b", by_hand, TAU).params)


def test_daily_and_slower_series(world):
    data, _ = world
    days = pd.bdate_range("1985", "2006-03-31")
    daily = pd.Series(np.random.default_rng(1).normal(size=len(days)), days)
    years = pd.period_range("1984", "2005", freq="Y")
    yearly = pd.Series(np.random.default_rng(2).normal(size=len(years)), years)
    context = {"d": daily, "a": tr.published(yearly, "4M")}
    fit = tr.rq("y_h1 ~ latest(d) + latest(a)", data, TAU, context=context, as_of="10D")
    asked = data.index.to_timestamp(how="end").normalize() + pd.Timedelta(days=10)
    known = asked.to_period("Y") - np.where(asked.month > 4, 1, 2)
    by_hand = data.assign(d=daily.asof(asked).to_numpy(), a=yearly.reindex(known).to_numpy())
    np.testing.assert_allclose(fit.params, tr.rq("y_h1 ~ d + a", by_hand, TAU).params)


def test_scores_improve_as_the_quarter_arrives(economy):
    fit = tr.rq("y_h1 ~ z + latest(m, 2)", economy.data, context=economy.context())
    result = tr.compare({"Now": fit}, start="1997Q1", as_of=["20D", "50D", "80D"], release=1)
    crps = result.scores.loc[(1, "crps")]
    assert list(crps.index) == ["Now, 20D", "Now, 50D", "Now, 80D"]
    assert crps.is_monotonic_decreasing


def test_a_shock_moves_what_is_new_at_the_forecast_date(world):
    data, monthly = world
    context = {"m": tr.published(monthly, "17D")}
    for as_of in ("80D", "5D"):
        fit = tr.rq("y_h1 ~ latest(m, 3)", data.iloc[:-1], TAU, context=context, as_of=as_of)
        response = fit.qirf("m", 1, horizons=[1]).effects
        np.testing.assert_allclose(response.to_numpy().ravel(), fit.params.iloc[1:].sum())


def test_exclude_sees_how_far_latest_reaches(world):
    data, monthly = world
    fit = tr.rq("lead(y, 4) ~ latest(m)", data, context={"m": monthly}, as_of="40D")
    lost = fit.fittedvalues.index.difference(fit.update(exclude="2000Q1").fittedvalues.index)
    assert list(map(str, lost)) == ["1999Q1", "1999Q4"]


def test_mistakes(world):
    data, monthly = world
    with pytest.raises(tr.FormulaError, match="from outside the data"):
        tr.rq("y_h1 ~ latest(z)", data)
    with pytest.raises(tr.FormulaError, match="only on the right"):
        tr.rq("lead(latest(m)) ~ z", data, context={"m": monthly})
    with pytest.raises(tr.ArgumentError, match="as_of must be a time"):
        tr.rq("y_h1 ~ z", data, as_of=80)
    with pytest.raises(tr.ArgumentError, match="index the data by date"):
        tr.rq("y_h1 ~ z", data.reset_index(drop=True), as_of="80D")
    with pytest.warns(tr.TailregWarning, match="as_of= has no effect"):
        tr.rq("y_h1 ~ z", data, as_of="80D")
    with pytest.raises(tr.ArgumentError, match="for fits with vintages"):
        tr.compare([tr.rq("y_h1 ~ z", data)], as_of=["10D"])

"""Vintages that drop periods, fill holes late, begin late or run ahead of the calendar."""

import numpy as np
import pandas as pd
import pytest

import tailreg as tr

TAU = [0.13, 0.51]


def fitted(formula, data, frames, **options):
    context = {name: tr.Vintages(frame) for name, frame in frames.items()}
    return tr.rq(formula, data, TAU, context=context, **options)


def until(frames, day):
    return {name: frame.loc[:, :day] for name, frame in frames.items()}


def panel(frames):
    days = sorted({day for frame in frames.values() for day in frame.columns})
    return pd.concat({unit: x.reindex(columns=days) for unit, x in frames.items()})


@pytest.mark.parametrize("formula", ["y_h1 ~ y", "y_h1 ~ y + latest(m)"])
def test_an_origin_counts_although_later_vintages_drop_it(economy, formula):
    y = economy.frames["y"].copy()
    for place in range(y.shape[1]):
        y.iloc[: place + 12, place] = np.nan
    frames = {"y": y, "m": economy.frames["m"]}
    fit = fitted(formula, economy.data, frames)
    backtest = fit.backtest("1996Q1", "1998Q4", release=1)
    assert backtest.nobs == 12
    then = fitted(formula, economy.data.loc[:"1996Q1"], until(frames, "1996-04-30"))
    np.testing.assert_allclose(backtest.quantiles.iloc[:1], then.forecast(), atol=1e-9)
    # The latest vintage has no outcome for them, and no other stands in.
    assert fit.backtest("1998Q1", "2001Q4").actual.loc["1998"].isna().all()


@pytest.mark.parametrize(("name", "hole"), [("m", "1996-05"), ("y", "1996Q2")])
def test_a_hole_that_is_filled_years_later_holds_up_nothing(economy, name, hole):
    frames = {key: economy.frames[key].copy() for key in "ym"}
    frames[name].loc[hole, :"2001"] = np.nan
    backtest = fitted("y_h1 ~ latest(m, 2)", economy.data, frames).backtest("1999Q1", "2002Q4")
    assert len(backtest.quantiles) == 16
    for origin, day in ("1999Q1", "1999-04-30"), ("2002Q4", "2003-01-30"):
        then = fitted("y_h1 ~ latest(m, 2)", economy.data.loc[:origin], until(frames, day))
        np.testing.assert_allclose(backtest.quantiles.loc[[origin]], then.forecast(), atol=1e-9)


def test_no_training_row_reads_its_own_outcome(economy):
    quarterly = economy.frames["m"].iloc[:, 1::3]
    data = quarterly.iloc[:, -1].dropna().to_frame("other")
    fit = fitted("m_h1 ~ latest(m)", data, {"m": quarterly})
    late = fit.fittedvalues.loc["1995":].index
    assert len(late) > 40
    assert set(late.month) == {3, 6, 9, 12}
    with pytest.raises(tr.DataError, match="known by every forecast date"):
        fit.update(as_of="200D")


def test_projections_are_not_taken_for_first_releases(economy):
    ahead = economy.frames["y"].rename(columns=lambda day: day - pd.Timedelta(days=400))
    with pytest.raises(tr.LookAheadError, match="projections"):
        fitted("y_h1 ~ y + z", economy.data, {"y": ahead}).backtest("2000Q1")


def test_a_unit_whose_vintages_begin_later_moves_no_earlier_date(economy):
    data = pd.concat({"A": economy.data, "B": economy.data})
    units = {"A": economy.frames["y"], "B": economy.frames["late"].loc[:, "2003":]}
    frames = {"y": panel(units), "m": economy.frames["m"]}
    both = fitted("y_h1 ~ y + latest(m)", data, frames).backtest("2000Q1", "2000Q4")
    alone = fitted("y_h1 ~ y + latest(m)", economy.data, {**frames, "y": units["A"]})
    np.testing.assert_allclose(both.quantiles, alone.backtest("2000Q1", "2000Q4").quantiles)


def test_a_unit_that_is_not_waited_for_opens_no_later_month(economy):
    data = pd.concat({"A": economy.data, "B": economy.data})
    slow = economy.frames["a"].rename(columns=lambda day: day + pd.Timedelta(days=200))
    y, monthly = tr.Vintages(panel({"A": economy.frames["y"], "B": slow})), economy.on("2006")["m"]
    forecasts = [
        tr.rq("y_h1 ~ latest(m)", data, TAU, context={"y": y, "m": m}).backtest("2000Q1", "2000Q1")
        for m in (monthly, monthly.where(monthly.index < "2000-05", 99.0))
    ]
    np.testing.assert_array_equal(*(backtest.quantiles for backtest in forecasts))


def test_live_rules_learn_from_the_last_origin_that_had_a_forecast_date(economy):
    frames = until({"y": economy.frames["y"]}, "2005-11-15")
    fits = {x: fitted(f"y_h1 ~ {x}", economy.data, frames) for x in ("z", "lag(z)")}
    calibrated = fits["z"].calibrate()
    assert str(calibrated.forecast().index[0]) == "2005Q4"
    shifts = calibrated.backtest("2005Q3").tuning["shift"].to_numpy()
    np.testing.assert_allclose(calibrated.forecast(), fits["z"].forecast() + shifts)
    assert str(tr.combine(fits, weights="score").forecast().index[0]) == "2005Q4"


@pytest.mark.parametrize("term", ["y.shift(-1)", "latest(m.shift(-1))"])
def test_code_that_reads_ahead_is_not_taken_for_a_late_release(economy, term):
    with pytest.raises(tr.LookAheadError, match="reads the future"):
        fitted(f"y_h2 ~ {term}", economy.data, economy.frames).backtest("2000Q1")


def test_vintages_are_no_weights(economy):
    weights = tr.Vintages(economy.frames["y"].abs())
    with pytest.raises(tr.ArgumentError, match="cannot be Vintages"):
        fitted("y_h1 ~ z", economy.data, economy.frames, weights=weights)


def test_undated_rows_do_not_feed_each_other_through_latest(economy):
    fit = tr.rq("z_h1 ~ latest(x, 2)", economy.data, TAU, context={"x": economy.data.z**2})
    with pytest.raises(tr.DataError, match="which period each row"):
        fit.predict({"x": [0.0, 1.0]})

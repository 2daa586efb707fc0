"""What a user sees of a country panel: plots, tables and messages."""

import numpy as np
import pandas as pd
import pytest

import tailreg as tr

TAU = [0.1, 0.5, 0.9]


def titles(figure):
    return [ax.get_title() for ax in figure.axes]


def path(ax, label):
    return next(line for line in ax.lines if line.get_label() == label).get_ydata()


@pytest.fixture
def fit(long):
    return tr.rq("y_h2 ~ x + fe(unit)", long.sample(frac=1, random_state=0), TAU)


def test_each_unit_s_outlook_joins_its_own_past_and_forecast(fit, long):
    with tr.labels(A="Austria"):
        figure = fit.plot("outlook")
    assert titles(figure) == ["Austria", "B", "C", "D"]
    latest, following = long.y.groupby("unit").last(), fit.update(horizon=1).forecast()[0.5]
    medians = np.array([path(ax, "Median") for ax in figure.axes])
    np.testing.assert_allclose(medians[:, 1], (latest + following.to_numpy()) / 2)
    np.testing.assert_allclose(medians[:, 2], fit.forecast()[0.5])


def test_units_can_be_picked_and_those_without_data_are_left_out(fit):
    assert titles(fit.plot("fan", unit=["D", "A"])) == ["D", "A"]
    assert titles(fit.plot("fan", end="1993")) == titles(fit.plot("outlook", at="1993Q1"))
    assert titles(fit.plot("fan", end="1993")) == ["A", "B", "D"]
    for kind in ("heatmap", "ranking"):
        assert {x.get_text() for x in fit.plot(kind, unit=["A", "C"]).get_yticklabels()} == {*"AC"}
    with pytest.raises(tr.ArgumentError, match="nothing to plot"):
        fit.plot("fan", end="1980")
    with pytest.raises(tr.ArgumentError, match=r"C: at='1993Q1' is not an origin"):
        fit.plot("outlook", at="1993Q1", unit="C")
    with pytest.raises(tr.ArgumentError, match="Did you mean 'start'"):
        fit.plot("fan", strat="2000")


def test_factors_and_volatility_are_drawn_by_unit(long):
    factors = tr.rq("y_h1 ~ pc(lag(x, 0:1)) + fe(unit)", long, 0.5).plot("factors")
    volatility = tr.lsr("y_h1 ~ x | x", long, garch=False).plot("volatility")
    assert titles(factors) == titles(volatility) == [*"ABCD"]


def test_backtests_and_comparisons_are_drawn_by_unit(fit):
    backtest = fit.backtest("2000Q1")
    shares = backtest.coverage(by="unit")[0.1]
    figure = backtest.plot("hits", title="Misses")
    assert titles(figure) == [f"{unit}: {share:.1%}" for unit, share in shares.items()]
    assert figure.get_suptitle() == "Misses" and len(figure.legends[0].texts) == 3
    race = tr.compare({"own": backtest, "pooled": fit.update(". ~ x").backtest("2000Q1")})
    for ax in (race.plot("forecasts").axes[2], race.plot("forecasts", unit="C")):
        np.testing.assert_array_equal(path(ax, "own"), backtest.quantiles.loc["C", 0.1])


def test_a_term_has_one_colour_in_every_panel(long):
    loud = long.assign(x=long.x * np.where(long.index.get_level_values(0) == "A", 1, 1e-3))
    figure = tr.rq("y_h1 ~ x + y + lag(y)", loud, 0.5).contributions().plot(most=2)
    assert len({tuple(ax.get_legend_handles_labels()[1]) for ax in figure.axes}) == 1


def test_a_table_shows_the_effects_and_the_units(fit):
    others = [fit.update(f". ~ {x}") for x in ("x", "x + fe(unit, lam=1)")]
    table = tr.table(others[0], fit, tau=0.5, se="iid").to_frame()
    assert table.loc["Fixed effects: unit"].tolist() == ["No", "Yes"]
    assert table.loc["Units"].tolist() == [4, 4]
    assert "Shrunk" in tr.table(others[1], tau=0.5).to_text()


def test_results_from_one_origin_name_the_units_that_lack_it(fit):
    for result in (fit.scenario({"x": 1}, at="1997Q2"), fit.term_structure([1, 2], at="1997Q2")):
        assert "no forecast from 1997Q2: B." in " ".join(result.summary().notes)


def test_one_unit_s_change_is_its_row_of_the_panel_s(fit):
    own, every = fit.change(since="2005Q1", unit="B"), fit.change(since="2005Q1")
    np.testing.assert_allclose(own.parts, every.parts.loc["B", own.parts.index])


def test_messages_name_the_unit(long):
    flat = long.reset_index()
    with pytest.raises(tr.DataError, match="for A has no date"):
        tr.rq("y_h1 ~ x", flat.assign(period=flat.period.mask(flat.index == 3)), unit="unit")
    short = pd.concat([long, long.loc[["A"]].tail(7).rename({"A": "E"})])
    alone = tr.rq("y_h1 ~ x", short, 0.5, pool=False)
    with pytest.warns(tr.DataWarning, match="For E: It has only 6 complete rows"):
        alone.backtest("2005Q1")
    with pytest.raises(tr.NotAvailableError, match="unit='A'"):
        alone.plot()
    with pytest.warns(tr.DataWarning, match=r"for D, .*: x ends in 2007Q1\. Add"):
        tr.rq("y_h1 ~ x + fe(unit)", long.iloc[:-1], 0.5).forecast()

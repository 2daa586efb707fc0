"""What moves a quantile: changes between dates, groups of terms, and scenarios."""

from itertools import permutations

import numpy as np
import pandas as pd
import pytest

import tailreg as tr

TAU = [0.1, 0.5, 0.9]


@pytest.fixture
def df(macro):
    return macro[0]


@pytest.fixture
def long(df):
    return tr.stack(y=df[["gdp", "infl"]], spread=df["spread"])


class Product:
    """An outside estimator whose columns interact."""

    def __init__(self, tau):
        self.tau = tau

    def fit(self, X, y):
        return self

    def predict(self, X):
        X = np.asarray(X)
        return self.tau + X[:, 0] * X[:, 1] * X[:, 2] + X[:, 1] ** 2


def product(tau):
    return Product(tau)


def test_a_change_is_each_slope_times_its_move(df):
    fit = tr.rq("gdp_h4 ~ gdp + spread", df, TAU)
    moved = fit.change(tail="upper")
    step = df.loc["2009Q3", ["gdp", "spread"]] - df.loc["2008Q3", ["gdp", "spread"]]
    assert (moved.tau, str(moved.since), str(moved.origin)) == (0.9, "2008Q3", "2009Q3")
    assert np.allclose(moved.parts, fit.params[0.9].iloc[1:] * step)
    assert moved.after == pytest.approx(fit.forecast()[0.9].item())
    bars = sorted(bar.get_width() for bar in moved.plot().patches)
    assert np.allclose(bars, sorted(moved.parts))


def test_a_change_ends_at_the_sorted_quantile(df):
    fit = tr.rq("gdp_h1 ~ gdp + spread + infl", df, [0.1, 0.15])
    raw = fit.predict(rearrange=False).dropna()
    crossed = (raw[0.1] - raw[0.15]).idxmax()
    moved = fit.change(raw.index[0], at=crossed)
    assert moved.after == pytest.approx(raw.loc[crossed, 0.15])
    assert moved.parts.sum() == pytest.approx(moved.after - moved.before)
    assert moved.parts.index[-1] == "Sorting"


@pytest.mark.parametrize("formula, pool", [("+ fe(unit)", True), ("", False)])
def test_a_country_panel_changes_unit_by_unit(long, formula, pool):
    fit = tr.rq(f"y_h4 ~ y + spread {formula}", long, TAU, pool=pool)
    moved, quantile = fit.change("2006Q1"), fit.predict()[0.1].unstack(0)
    assert moved.parts.columns.tolist() == ["y", "spread"]
    assert np.allclose(moved.parts.sum(axis=1), quantile.loc["2009Q3"] - quantile.loc["2006Q1"])
    assert np.allclose(fit.change("2006Q1", unit="infl").parts, moved.parts.loc["infl"])
    assert moved.to_frame().shape == (2, 5)
    assert len(moved.plot().patches) == 4


def test_a_model_without_coefficients_gets_shapley_values(df):
    names = ["gdp", "spread", "infl"]
    fit = tr.external("gdp_h1 ~ gdp + spread + infl", df, product, tau=TAU)
    means, row = df.loc[fit.fittedvalues.index, names].mean(), df.loc["2008Q4", names]
    expected = pd.Series(0.0, names)
    for order in permutations(names):
        point = means.copy()
        for name in order:
            before = Product(0).predict([point])[0]
            point[name] = row[name]
            expected[name] += (Product(0).predict([point])[0] - before) / 6
    assert np.allclose(fit.contributions().parts.loc["2008Q4", names], expected)
    mix = tr.combine([fit, tr.rq("gdp_h1 ~ spread", df, TAU)])
    moved = mix.change()
    assert moved.before + moved.parts.sum() == pytest.approx(mix.forecast().iloc[0, 0])


def test_many_terms_without_coefficients_still_add_up(macro):
    df, X = macro
    drivers = tr.external("gdp_h1 ~ X", df, product, tau=0.5, context={"X": X}).contributions()
    assert np.allclose(drivers.parts.sum(axis=1), drivers.total)
    assert (drivers.parts.iloc[:, 4:] == 0).all(axis=None)


def test_groups_take_every_term_of_their_series(df):
    fit = tr.rq("gdp_h4 ~ gdp + lag(gdp) + spread + infl + gdp:spread", df, TAU)
    parts = fit.contributions().parts
    groups = {"Real": "gdp", "Financial": ["spread", "gdp:spread"]}
    joined = fit.contributions(groups=groups).parts
    assert joined.columns.tolist() == ["Baseline", "Real", "Financial", "infl"]
    assert np.allclose(joined["Real"], parts["gdp"] + parts["lag(gdp)"])
    assert np.allclose(joined.sum(axis=1), parts.sum(axis=1))
    assert fit.change(groups=groups).parts.index.tolist() == ["Real", "Financial", "infl"]
    by_series = pd.Series({"infl": "Prices", "spread": "Prices", "unread": "Other"})
    assert "Prices" in fit.contributions(groups=by_series).parts


@pytest.mark.parametrize(
    "options, message",
    [
        ({"groups": {"A": "gdp", "B": "spread"}}, "gdp:spread falls in the groups A, B"),
        ({"groups": {"A": "spred"}}, "Did you mean 'spread'"),
        ({"groups": {"gdp": "gdp:spread"}}, "name of a part outside it"),
        ({"groups": ["gdp"]}, "names each group's terms"),
        ({"tail": "upper", "tau": 0.05}, "not in the upper tail"),
        ({"tail": "top"}, "'lower', 'upper'"),
        ({"since": "2009Q3"}, "must come before"),
        ({"since": "1900Q1"}, "since='1900Q1' is not an origin"),
    ],
)
def test_bad_requests_are_explained(df, options, message):
    with pytest.raises(tr.ArgumentError, match=message):
        tr.rq("gdp_h4 ~ gdp * spread", df, TAU).change(**options)


def test_a_scenario_across_horizons_is_each_horizons_own(df, long):
    fit = tr.rq("gdp_h4 ~ gdp + spread", df, TAU)
    stress = fit.scenario({"spread": 0.5}, horizons=[1, 8])
    far = fit.update(horizon=8)
    assert np.allclose(stress.effects.loc[8], 0.5 * far.params.loc["spread"])
    assert stress.baseline.equals(fit.term_structure([1, 8]).quantiles)
    assert stress.density(horizon=8).cdf(0) == far.scenario({"spread": 0.5}).density().cdf(0)
    assert np.allclose(stress.plot(tail="upper").lines[-1].get_ydata(), stress.shifted[0.9])
    with pytest.raises(tr.ArgumentError, match="Name one horizon"):
        stress.density()
    panel = tr.rq("y_h4 ~ y + spread + fe(unit)", long, TAU)
    every = panel.scenario({"spread": 0.5}, horizons=[1, 2])
    one = panel.scenario({"spread": 0.5}, horizons=[1, 2], unit="infl")
    assert every.shifted.loc["infl"].equals(one.shifted)
    assert len(every.plot().axes) == 2
    assert len(every.to_frame()) == 12


def test_a_change_reaches_a_filled_value(df):
    ragged = df.assign(spread=df["spread"].iloc[:-2])
    fit = tr.rq("gdp_h4 ~ fill(spread) + lag(fill(spread))", ragged, 0.1, se="ker")
    slope = fit.params.loc["fill(spread)"]
    assert np.allclose(fit.scenario({"spread": 2.0}).effects, 2 * slope)
    assert np.allclose(fit.qirf("spread", 2.0).effects, 2 * slope)
    with pytest.raises(tr.ArgumentError, match=r"fill\(log\(spread\)\) stands in"):
        fit.update(". ~ fill(log(spread))").scenario({"spread": 1.0})


def test_a_scenario_names_a_variable_that_moves_nothing(df):
    stress = tr.rq("gdp_h4 ~ lag(gdp) + spread", df).scenario({"gdp": -1, "spread": 1})
    assert "gdp moves nothing" in str(stress)

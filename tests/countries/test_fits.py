"""Country panels: their data, their fits against HiGHS and single series, and their errors."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import tailreg as tr

TAU = [0.113, 0.507]
equal = pd.testing.assert_frame_equal


def highs(y, X, tau, penalty=None):
    n, k = X.shape
    penalty = np.zeros(k) if penalty is None else penalty
    cost = np.concatenate([penalty, penalty, np.full(n, tau), np.full(n, 1 - tau)])
    found = linprog(cost, A_eq=np.hstack([X, -X, np.eye(n), -np.eye(n)]), b_eq=y).x
    return found[:k] - found[k : 2 * k]


def by_hand(long, common):
    wide = long.unstack(0).asfreq("Q")
    columns = {
        "target": (wide["y"].shift(-1) + wide["y"].shift(-2)) / 2,
        "lag": wide["y"].shift(1),
        "x": wide["x"],
    }
    rows = pd.DataFrame({name: frame.T.stack() for name, frame in columns.items()}).dropna()
    return rows.assign(common=common.shift(6)[rows.index.get_level_values(1)].to_numpy())


@pytest.mark.parametrize("lam", [None, 1.7])
def test_fixed_effects_against_highs(long, common, lam):
    formula = f"y_h2 ~ lag(y) + x + lag(w, 6) + fe(unit, lam={lam})"
    fit, rows = tr.rq(formula, long, TAU, context={"w": common}), by_hand(long, common)
    assert fit.fittedvalues.index.tolist() == rows.index.tolist()
    dummies = pd.get_dummies(rows.index.get_level_values(0)).to_numpy(float)
    X = np.column_stack([rows[["lag", "x", "common"]], dummies])
    X = X if lam is None else np.column_stack([np.ones(len(X)), X])
    penalty = np.where(np.arange(X.shape[1]) >= X.shape[1] - 4, lam or 0.0, 0.0)
    for tau in TAU:
        expected = highs(rows["target"], X, tau, penalty)
        # With four shrunk effects, any common intercept between the middle two is as good.
        np.testing.assert_allclose(fit.params[tau][-3:], expected[-7:-4], atol=1e-7)
        np.testing.assert_allclose(fit.fittedvalues[tau], X @ expected, atol=1e-7)
    assert ("Intercept" in fit.params.index) == (lam is not None)
    assert fit.unit_effects.index.tolist() == list("ABCD")


def test_every_form_of_the_data_gives_one_fit(long, tmp_path):
    expected = tr.rq("y_h1 ~ lag(y) + fe(unit)", long, TAU)
    flat = long.reset_index().rename(columns={"unit": "country"}).sample(frac=1, random_state=0)
    flat.to_csv(tmp_path / "long.csv", index=False)
    stamps = flat.assign(period=flat["period"].dt.to_timestamp())
    parts = flat.assign(year=flat["period"].dt.year, quarter=flat["period"].dt.quarter)
    for data, unit in [
        (flat, "country"),
        (flat.assign(period=flat["period"].astype(str)), "country"),
        (stamps.set_index("period"), "country"),
        (stamps.set_index(["period", "country"]), None),
        (parts.drop(columns="period"), "country"),
        (tmp_path / "long.csv", "country"),
    ]:
        fit = tr.rq("y_h1 ~ lag(y) + fe(country)", data, TAU, unit=unit)
        equal(fit.params, expected.params)
        equal(fit.forecast(), expected.forecast())
    counted = flat.assign(period=flat["period"].array.asi8, country=flat["country"].map(ord))
    fit = tr.rq("y_h1 ~ lag(y) + fe(unit)", counted, TAU, unit="country")
    np.testing.assert_allclose(fit.forecast(), expected.forecast())
    equal(pickle.loads(pickle.dumps(fit)).update(data=counted).forecast(), fit.forecast())


@pytest.mark.parametrize(
    "term",
    ["lag(x, 2)", "diff(x)", "rollmean(x, 3)", "x.cumsum()", "x.shift(1)", "midas(m, 2)", "lag(w)"],
)
def test_terms_stay_inside_a_unit(long, common, term):
    months = pd.period_range("1990-01", periods=210, freq="M")
    m = tr.stack(m=pd.DataFrame(np.random.default_rng(2).normal(size=(210, 4)), months, [*"ABCD"]))
    formula = f"y_h1 ~ 0 + unit + ({term}):unit"
    fit = tr.rq(formula, long, TAU, context={"w": common, "m": m["m"]})
    for unit in "ABCD":
        context = {"w": common, "m": m["m"].loc[unit]}
        alone = tr.rq(f"y_h1 ~ {term}", long.loc[unit], TAU, context=context)
        equal(fit.predict().loc[unit], alone.predict(), atol=1e-8)


@pytest.mark.parametrize(
    ("function", "options"),
    [("rq", {}), ("lsr", {}), ("brq", {"method": "vb"}), ("sv", {"draws": 20, "burn": 5})],
)
@pytest.mark.filterwarnings("ignore::tailreg.MixingWarning")
def test_without_pooling_each_unit_is_a_fit_of_its_own(long, function, options):
    model = getattr(tr, function)
    fit = model("y_h1 ~ x", long, TAU, pool=False, subset="x < 2", **options)
    alone = model("y_h1 ~ x", long.loc["C"], TAU, subset="x < 2", **options)
    equal(fit.params.loc["C"], alone.params)
    equal(fit.conf_int().loc["C"], alone.conf_int())
    equal(fit.forecast().loc["C"], alone.forecast())
    equal(fit.qirf("x", 1.0).effects.loc["C"], alone.qirf("x", 1.0).effects)
    equal(fit.predict(long.tail(2).rename({"D": "C"})).loc["C"], alone.predict(long.loc["D"][-2:]))
    ours, theirs = fit.backtest("2006Q1"), alone.backtest("2006Q1")
    equal(ours.quantiles.loc["C"], theirs.quantiles)
    equal(ours.params.loc["C"], theirs.params)
    assert "each unit alone" in repr(fit)


def test_results_for_all_units_and_for_one(long):
    fit = tr.rq("y_h1 ~ y + x + fe(unit)", long)
    forecast, slope = fit.forecast(), fit.params.loc["x"]
    assert forecast.index.names == ["unit", "origin"] and len(forecast) == 4
    latest = long.groupby(level=0).tail(1).to_numpy()
    np.testing.assert_allclose(forecast, np.sort(latest @ fit.params.to_numpy() + fit.unit_effects))
    every, one = fit.density("interp"), fit.density("interp", unit="B")
    assert one.ppf(0.05) == pytest.approx(forecast.loc["B", 0.05].item())
    assert every.at("B").shortfall() == pytest.approx(one.shortfall())
    np.testing.assert_allclose(fit.qirf("x", 2.0).effects.loc[1], 2 * slope)
    stress = fit.scenario({"x": 0.1})
    np.testing.assert_allclose(stress.effects, np.tile(0.1 * slope, (4, 1)))
    np.testing.assert_allclose(fit.scenario({"x": 0.1}, unit="C").shifted, stress.shifted.loc["C"])
    path = fit.term_structure([1, 3])
    equal(path.quantiles.loc["D"], fit.term_structure([1, 3], unit="D").quantiles)
    np.testing.assert_allclose(path.quantiles.xs(1, level="horizon"), forecast)
    drivers = fit.contributions(0.25)
    np.testing.assert_allclose(drivers.parts.sum(axis=1), fit.predict(rearrange=False)[0.25])
    assert drivers.parts.columns.tolist() == ["Baseline", "fe(unit)", "y", "x"]
    assert fit.ranking().index.tolist() == forecast[0.05].sort_values().index.unique(0).tolist()
    rows = pd.DataFrame({"unit": ["B"], "y": latest[1, 0], "x": latest[1, 1]})
    np.testing.assert_allclose(fit.predict(rows), forecast.loc["B"])
    for result in (every, stress, path, drivers):
        assert "B" in repr(result) and len(result.plot().axes) == 4
    assert len(fit.plot("fan").axes) == 4
    for kind in ("heatmap", "ranking"):
        assert {label.get_text() for label in fit.plot(kind).get_yticklabels()} == set("ABCD")


def test_slopes_by_group_give_responses_by_unit(long):
    data = long.assign(
        region=long.index.get_level_values(0).map(dict(zip("ABCD", "NNSS", strict=True)))
    )
    fit = tr.rq("y_h1 ~ x:region + fe(unit)", data, TAU, se="ker")
    effects = fit.qirf("x", 1.0).effects
    np.testing.assert_allclose(effects.xs(1, level="horizon"), fit.params.iloc[[0, 0, 1, 1]])
    equal(fit.qirf("x", 1.0, unit="D").effects, effects.loc["D"])


def test_a_short_unit_is_left_out_with_one_warning(long):
    short = pd.concat([long, long.loc[["A"]].tail(2).rename({"A": "E"})])
    for options in ({"formula": "y_h4 ~ x + fe(unit)"}, {"formula": "y_h4 ~ x", "pool": False}):
        with pytest.warns(tr.DataWarning, match=r"Left out.* E") as caught:
            fit = tr.rq(data=short, **options)
        assert len(caught) == 1
        equal(fit.forecast(), tr.rq(data=long, **options).forecast())
        with pytest.raises(tr.ArgumentError, match="E was left out"):
            fit.density(unit="E")


def test_a_unit_whose_data_end_early_says_so(long):
    fit = tr.rq("y_h1 ~ x", long.drop(("B", pd.Period("2007Q2"))))
    with pytest.warns(tr.DataWarning, match=r"from 2007Q1 for B.* x ends in 2007Q1"):
        assert fit.forecast().loc["B"].index[0] == pd.Period("2007Q1")


def test_errors_name_the_unit_and_the_date(long, macro):
    flat = long.reset_index()
    with pytest.raises(tr.DataError, match="A has more than one row for 1990Q3"):
        tr.rq("y_h1 ~ x", pd.concat([long, long.iloc[[1]]]))
    with pytest.raises(tr.DataError, match="dated 1990Q4 has no unit"):
        tr.rq("y_h1 ~ x", flat.assign(unit=flat["unit"].mask(flat.index == 2)), unit="unit")
    with pytest.raises(tr.DataError, match="Did you mean 'unit'"):
        tr.rq("y_h1 ~ x", flat, unit="units")
    with pytest.raises(tr.DataError, match="unit="):
        tr.rq("y_h1 ~ x", flat)
    new = long.tail(1).rename({"D": "Z"})
    with pytest.raises(tr.DataError, match=r"Z at 2007Q2, for which fe\(unit\) has no effect"):
        tr.rq("y_h1 ~ x + fe(unit)", long).predict(new)
    shrunk = tr.rq("y_h1 ~ x + fe(unit, lam=1)", long, 0.5)
    assert shrunk.predict(new).iloc[0, 0] == pytest.approx(
        [1, new["x"].item()] @ shrunk.params[0.5]
    )
    size = long.assign(size=long.index.get_level_values(0).map(ord))
    with pytest.raises(tr.FormulaError, match="size never changes within a level of fe"):
        tr.rq("y_h1 ~ x + size + fe(unit)", size)
    for right in ("x:fe(unit)", "lag(fe(unit))", "fe(unit) + fe(x > 0)"):
        with pytest.raises(tr.FormulaError, match="fe"):
            tr.rq(f"y_h1 ~ {right}", long)
    with pytest.raises(tr.ArgumentError, match="pool=False"):
        tr.sv("y_h1 ~ x", long)
    with pytest.raises(tr.ArgumentError, match="one series"):
        tr.rq("gdp_h1 ~ gdp", macro[0], pool=False)
    with pytest.raises(tr.DataError, match="share no unit"):
        tr.stack(a=macro[0], b=macro[1].add_prefix("x"))


@pytest.mark.parametrize(
    ("h", "tau", "n", "expected"),
    [
        (1, 0.05, 4200, [0.034015, -0.147141, 535.85918]),
        (1, 0.5, 4200, [0.203596, -0.026343, 1699.66648]),
        (4, 0.05, 4128, [-0.025537, -0.050285, 563.21397]),
    ],
)
def test_brownlees_and_souza_in_sample(countries, h, tau, n, expected):
    fit = tr.rq(f"lead(gdp, {h}) ~ gdp + nfci + fe(unit)", countries, tau)
    assert fit.nobs == n
    np.testing.assert_allclose([*fit.params[tau], fit.loss[tau]], expected, rtol=0, atol=1e-5)

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import tailreg as tr


def notes(result):
    return " ".join(result.summary().notes)


def effect(fit, *arguments):
    return fit.qirf(*arguments).effects.iloc[0]


def test_a_linear_response_is_the_slope_times_the_shock(toy):
    df = toy[0]
    response = tr.rq("y_h1 ~ x + lag(x) + z", df).qirf("x", horizons=[1, 3])
    shock = np.subtract(*df.x.iloc[1:-1].quantile([0.95, 0.5]))
    assert response.shock == pytest.approx(shock)
    for h in (1, 3):
        fit = tr.rq(f"y_h{h} ~ x + lag(x) + z", df)
        assert_allclose(response.effects.loc[h], shock * fit.params.loc["x"])
        assert_allclose(response.lower.loc[h], shock * fit.conf_int(0.1).lower["x"])
        assert_allclose(response.constancy.pvalue[h], fit.anova().terms.pvalue["x"])


def test_a_negative_shock_keeps_its_band_in_order(toy):
    response = tr.rq("y_h1 ~ x", toy[0]).qirf("x", -1)
    assert ((response.lower < response.effects) & (response.effects < response.upper)).all(
        axis=None
    )


def test_interactions_and_squares_start_from_the_medians(toy):
    df = toy[0]
    fit = tr.rq("y_h1 ~ x * z + I((x - x.mean()) ** 2)", df)
    b, (x, z, _) = fit.params, df.iloc[:-1].median()
    gap = x - df.x.iloc[:-1].mean()
    curve = b.drop(["Intercept", "x", "z", "x:z"]).iloc[0] * ((gap + 2) ** 2 - gap**2)
    assert_allclose(effect(fit, "x", 2), 2 * b.loc["x"] + 2 * z * b.loc["x:z"] + curve)


def test_a_spline_and_categories(toy):
    df = toy[0].assign(q=lambda d: d.index.quarter, era=["old"] * 40 + ["new"] * 81)
    fit = tr.rq("y_h1 ~ bs(x, df=4) + C(q) + era * z", df.iloc[:-1], 0.5)
    x = df.x.iloc[:-2].median()
    ends = fit.predict({"x": [x, x + 1], "z": [0, 0], "q": [2, 2], "era": ["new", "new"]})
    assert_allclose(effect(fit, "x", 1), ends.diff().iloc[1])
    assert_allclose(effect(fit, "C(q)[T.3]", 1), fit.params.loc["C(q)[T.3]"])
    with pytest.raises(tr.ArgumentError, match="holds categories"):
        fit.qirf("era")


def test_a_column_inside_a_factor_and_an_outside_series(toy):
    df, X = toy
    fit = tr.rq("y_h1 ~ pc(X) + outer", df, context={"X": X, "outer": df.z.iloc[::-1]})
    weights = np.linalg.lstsq(X.loc[df.index].assign(one=1), fit.factors, None)[0]
    assert_allclose(effect(fit, "b", 1), weights[1] * fit.params.loc["pc(X)"])
    assert_allclose(effect(fit, "outer", 3), 3 * fit.params.loc["outer"])


def test_a_learned_term_carries_its_shock_into_other_terms(toy):
    df, X = toy
    fit = tr.rq("y_h1 ~ pc(X) + I(pc(X) ** 2) + lag(pc(X))", df, context={"X": X})
    start, b = fit.factors.loc[fit.resid.index].median().item(), fit.params
    assert_allclose(effect(fit, "pc(X)", 1), b.iloc[1] + b.iloc[2] * (2 * start + 1))


def test_a_faster_series_moves_all_through_the_period(toy):
    months = pd.period_range("1980-01", "2012-06", freq="M")
    monthly = pd.Series(np.random.default_rng(0).normal(size=len(months)), months)
    fit = tr.rq("y_h1 ~ midas(monthly, 4)", toy[0], context={"monthly": monthly})
    assert_allclose(effect(fit, "monthly", 1), fit.params.iloc[1:4].sum())


def test_a_panel_column_that_shares_a_name_is_told_apart(toy):
    df, X = toy
    fit = tr.rq("y_h1 ~ x + X", df, context={"X": X.rename(columns={"a": "x"})})
    assert_allclose(effect(fit, "x", 1), fit.params.loc["x"])
    assert_allclose(effect(fit, "X[x]", 1), fit.params.loc["X[x]"])


def test_a_true_or_false_variable(toy):
    fit = tr.rq("y_h1 ~ x * high", toy[0].eval("high = z > 2"))
    x = toy[0].x.iloc[:-1].median()
    assert_allclose(effect(fit, "high"), fit.params.loc["high"] + x * fit.params.loc["x:high"])


def test_a_variable_that_enters_only_lagged(toy):
    fit = tr.rq("y_h1 ~ lag(x)", toy[0])
    assert not effect(fit, "x").any() and "qirf('lag(x)')" in notes(fit.qirf("x"))
    assert_allclose(effect(fit, "lag(x)", 1), fit.params.loc["lag(x)"])
    with pytest.raises(tr.ArgumentError, match="also enters"):
        tr.rq("y_h1 ~ lag(x) * z", toy[0]).qirf("lag(x)")


def test_the_scale_equation_bends_the_response(toy):
    df = toy[0]
    fit = tr.lsr("y_h1 ~ x | x", df, garch=False)
    b, x = fit.params.estimate, df.x.iloc[:-1].median()
    ends = fit.predict({"x": [x, x + 1]})
    assert_allclose(effect(fit, "x", 1), ends.diff().iloc[1])
    assert b["scale", "x"] > 0 and effect(fit, "x", 1).is_monotonic_increasing
    ratio = b["scale", "x"] / fit.bse.estimate["scale", "x"]
    assert fit.anova().statistic == pytest.approx(ratio**2)


def test_bad_shocks_are_named(toy):
    fit = tr.rq("y_h1 ~ np.log(x) + rare", toy[0].eval("rare = 1.0 * (z > 3)"))
    for arguments, message in [
        (("rar",), "Did you mean 'rare'"),
        (("z",), "not a variable or term"),
        (("rare",), "no default shock"),
        (("x", np.nan), "finite number"),
        (("x", 1, []), "empty"),
        (("x", -50), "undefined"),
    ]:
        with pytest.raises(tr.TailregError, match=message):
            fit.qirf(*arguments)
    with pytest.raises(tr.ArgumentError, match="maps variables"):
        fit.scenario("x")


@pytest.mark.parametrize("at", [None, "1999Q2"])
def test_a_scenario_is_a_prediction_on_changed_data(toy, at):
    df, X = toy
    fit = tr.rq("y_h2 ~ x * z + diff(x) + pqr_factor(X)", df, context={"X": X})
    stress = fit.scenario({"x": 1, "a": -2}, at)
    row = df.join(X).loc[[stress.origin]]
    assert str(stress.origin) == (at or "2012Q2")
    assert_allclose(stress.baseline, fit.predict(row).iloc[0])
    assert_allclose(stress.shifted, fit.predict(row.assign(x=row.x + 1, a=row.a - 2)).iloc[0])
    assert ("whole sample" in notes(stress)) == (at is not None)
    assert stress.density("interp").ppf(0.25) == pytest.approx(stress.shifted[0.25])
    assert stress.density(baseline=True).cdf(0) == pytest.approx(fit.density(at=at).cdf(0))


def test_a_term_structure_is_each_horizons_forecast(toy):
    df = toy[0]
    fit = tr.rq("y_h1 ~ x", df)
    latest, past = fit.term_structure([4, 1]), fit.term_structure([1, 4], at="1999Q4")
    assert_allclose(latest.quantiles, pd.concat([fit.forecast(), fit.update(horizon=4).forecast()]))
    assert_allclose(past.quantiles.loc[4], tr.rq("y_h4 ~ x", df).predict().loc["1999Q4"])
    assert_allclose(past.actual, [df.y["2000Q1"], df.y["2000Q1":"2000Q4"].mean()])
    assert dict(latest.summary().header)["Target"] == "mean of y over t+1..t+h"
    with pytest.raises(tr.FormulaError, match="needs a column 'y_h2'"):
        tr.rq("y_h1 ~ x", df.assign(y_h1=df.y.shift(-1))).term_structure([1, 2])


def test_contributions_add_up_by_term(toy):
    df = toy[0]
    drivers = tr.rq("y_h1 ~ z + bs(x, df=4)", df).contributions(0.1)
    fit = tr.rq("y_h1 ~ z + bs(x, df=4)", df, 0.1)
    assert drivers.parts.columns.tolist() == ["Baseline", "z", "bs(x, df=4)"]
    assert_allclose(drivers.parts.z, fit.params.loc["z", 0.1] * (df.z - df.z.iloc[:-1].mean()))
    assert_allclose(drivers.parts.sum(axis=1), fit.predict()[0.1])


def test_contributions_through_a_scale_equation(toy):
    df = toy[0]
    fit = tr.lsr("y_h1 ~ z + x | x", df)
    parts = fit.contributions(0.05).parts
    slope = fit.params.estimate["location", "z"]
    assert_allclose(parts.z, slope * (df.z - df.z.iloc[:-1].mean()), atol=1e-7)
    assert_allclose(parts.sum(axis=1), fit.predict()[0.05])


def test_plots_draw_the_results_numbers(toy):
    fit = tr.rq("y_h1 ~ x + z", toy[0])

    def draws(ax, values):
        lines = [np.asarray(line.get_ydata(), dtype=float) for line in ax.lines]
        return any(len(y) == len(values) and np.allclose(y, values) for y in lines)

    response, structure = fit.qirf("x", 1, [1, 2]), fit.term_structure([1, 2, 3])
    drivers = fit.contributions()
    assert draws(fit.plot().axes[1], fit.params.loc["x"])
    assert draws(fit.plot("fan"), fit.predict()[0.5])
    assert draws(response.plot(tau=0.05), response.effects[0.05])
    assert draws(structure.plot(), structure.quantiles[0.5])
    assert draws(drivers.plot(), drivers.total - drivers.parts.Baseline)
    assert {"Baseline", "Scenario"} <= {x.get_label() for x in fit.scenario({"x": 1}).plot().lines}
    with pytest.raises(tr.ArgumentError, match="'fan'"):
        fit.plot("fans")


def test_a_single_horizon_is_drawn_across_quantiles(toy):
    response = tr.rq("y_h1 ~ x", toy[0]).qirf("x", 1.0)
    drawn = response.plot().lines[-1]
    assert_allclose(drawn.get_xdata(), response.effects.columns)
    assert_allclose(drawn.get_ydata(), response.effects.iloc[0])


@pytest.mark.parametrize("kind", ["coef", "fan", "density"])
def test_every_plot_of_a_fit_takes_a_title(toy, kind):
    drawn = tr.rq("y_h1 ~ x", toy[0]).plot(kind, title="Mine")
    assert (drawn.get_suptitle() if kind == "coef" else drawn.get_title()) == "Mine"

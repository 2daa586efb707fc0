import numpy as np
import pandas as pd
import pytest
from matplotlib.dates import num2date

import tailreg as tr

TAU = [0.05, 0.5, 0.95]


def line(ax, label):
    """A labelled line as a Series by quarter."""
    x, y = next(own for own in ax.lines if own.get_label() == label).get_xydata().T
    return pd.Series(y, pd.PeriodIndex([f"{num2date(day):%Y-%m}" for day in x], freq="Q"))


@pytest.fixture
def df(macro):
    return macro[0].assign(level=lambda d: np.exp(d.gdp.cumsum() / 400))


def test_the_outlook_continues_the_history_and_ends_in_the_forecast(df):
    fit = tr.rq("gdp_h4 ~ gdp + spread", df, tau=TAU)
    ax = fit.plot("outlook")
    history, median = line(ax, "Outcome").dropna(), line(ax, "Median")
    np.testing.assert_allclose(history, df.gdp.rolling(4).mean()["2006Q3":])
    assert list(median.index) == list(pd.period_range("2009Q3", "2010Q3", freq="Q"))
    assert median.iloc[0] == history["2009Q3"] and median.iloc[-1] == fit.forecast()[0.5].item()
    assert [text.get_text() for text in ax.texts] == [
        f"{x:.1f}".replace("-", "−") for x in fit.forecast().iloc[0]
    ]


@pytest.mark.parametrize(
    ("target", "of_path"),
    [
        ("ahead(gdp, {})", lambda x: x[-4:].mean()),
        ("ahead(gdp, {}, span=2)", lambda x: x[-2:].mean()),
        ("ahead(gdp, {}, 'sum')", lambda x: x[-4:].sum()),
        ("ahead(gdp, {}, 'min')", lambda x: x[-4:].min()),
        ("ahead(gdp, {}, 'max')", lambda x: x[-4:].max()),
        ("lead(gdp, {})", lambda x: x[-1]),
        ("ahead(level, {}, 'growth')", lambda x: x[-4:].mean()),
    ],
)
def test_the_first_step_is_the_target_with_the_next_quarter_at_its_median(df, target, of_path):
    ax = tr.rq(f"{target.format(4)} ~ spread", df, tau=TAU).plot("outlook", at="2008Q3")
    following = tr.rq("gdp_h1 ~ spread", df, tau=TAU).predict().loc["2008Q3", 0.5]
    expected = of_path(np.append(df.gdp[:"2008Q3"], following))
    assert line(ax, "Median")["2008Q4"] == pytest.approx(expected, abs=1e-9)


def test_a_change_adds_what_has_already_happened(df):
    fits = [tr.rq(f"ahead(unemp, {h}, 'change') ~ spread", df, tau=TAU) for h in (1, 4)]
    expected = df.unemp.iloc[-1] - df.unemp.iloc[-4] + fits[0].forecast()[0.5].item()
    assert line(fits[1].plot("outlook"), "Median")["2009Q4"] == pytest.approx(expected)
    longer = fits[0].plot("outlook", horizon=4)
    assert line(longer, "Median")["2009Q4"] == pytest.approx(expected)


def test_a_ready_made_target_has_its_own_horizon_only(df):
    fit = tr.rq("y ~ spread", df.assign(y=df.gdp.shift(-4)), horizon=4, tau=TAU)
    assert line(fit.plot("outlook"), "Median").to_dict() == {
        pd.Period("2010Q3"): fit.forecast()[0.5].item()
    }
    with pytest.raises(tr.ArgumentError, match="no outlook"):
        tr.rq("gdp ~ spread", df).plot("outlook")


def test_an_outcome_stands_at_its_own_date_unless_asked_otherwise(df):
    fit = tr.rq("lead(gdp, 4) ~ spread", df, tau=TAU)
    backtest = fit.backtest("2000Q1")
    race = tr.compare({"a": backtest, "b": fit.update(". ~ 1").backtest("2000Q1")})
    for result, kind in [(fit, "fan"), (backtest, "fan"), (backtest, "hits"), (race, "forecasts")]:
        assert line(result.plot(kind), "Outcome")["2008Q4"] == df.gdp["2008Q4"]
        assert line(result.plot(kind, dated="origin"), "Outcome")["2007Q4"] == df.gdp["2008Q4"]
        ax = result.plot(kind, start="2003", end="2006Q2")
        np.testing.assert_array_equal(line(ax, "Outcome"), df.gdp["2003Q1":"2006Q2"])
        assert ax.get_ylim()[0] > df.gdp["2008Q4"]
    assert backtest.plot("hits", start="2003", end="2006").get_title().startswith("0.0%")
    with pytest.raises(tr.ArgumentError, match="The dates run from 2001Q1"):
        backtest.plot(end="1990")
    with pytest.raises(tr.ArgumentError, match="dated='target'"):
        fit.plot("fan", dated="target")


def test_other_plots_over_time_take_a_span(df):
    fit = tr.rq("gdp_h1 ~ gdp + spread", df, tau=TAU)
    backtest = fit.backtest("1990Q1")
    race = tr.compare({"a": backtest, "b": fit.update(". ~ 1").backtest("1990Q1")})
    span = {"start": "2001", "end": "2004"}
    axes = [fit.contributions().plot(**span), backtest.plot("coef", **span)]
    axes += [race.plot(kind, **span) for kind in ("cumulative", "fluctuation")]
    for ax in axes:
        assert [round(1970 + day / 365.25) for day in ax.get_xlim()] == [2001, 2005]
    ridge = backtest.plot("density", density="interp", **span)
    assert len(ridge.get_yticks()) == 16


def test_a_density_marks_its_value_at_risk(df):
    fit = tr.rq("gdp_h4 ~ spread", df)
    for tail, p in (("lower", 0.05), ("upper", 0.95)):
        (mark,) = fit.density().plot(tail=tail).texts
        assert mark.xy[0] == pytest.approx(fit.density().ppf(p))
        assert float(mark.get_text().replace("−", "-")) == round(mark.xy[0], 1)


def test_the_ridge_keeps_the_extreme_dates(df):
    fit = tr.rq("gdp_h1 ~ gdp + spread", df)
    density = fit.density("interp", at="all")
    shown = {x.get_text() for x in density.plot(actual=fit.actual).get_yticklabels()}
    dates = [density.ppf(0.05).idxmin(), fit.actual.idxmin(), fit.actual.idxmax(), df.index[-1]]
    assert set(map(str, dates)) <= shown and len(shown) < 45


def test_coefficients_state_their_band_and_show_least_squares(df):
    figure = tr.rq("gdp_h1 ~ gdp + spread", df).plot(level=0.8, se="ker", ols=True)
    band, other = (text.get_text() for text in figure.legends[0].texts)
    assert band == "80% band (errors: Powell kernel sandwich)" and other == "Least squares"
    x = np.column_stack([np.ones(len(df)), df.gdp, df.spread])[:-1]
    expected = np.linalg.solve(x.T @ x, x.T @ df.gdp.to_numpy()[1:])
    np.testing.assert_allclose([ax.lines[-1].get_ydata()[0] for ax in figure.axes], expected)
    with pytest.raises(tr.ArgumentError, match="one equation"):
        tr.lsr("gdp_h1 ~ gdp | spread", df).plot(ols=True)


def test_least_squares_absorbs_the_same_effects(df):
    df = df.assign(decade=df.index.year // 10)
    absorbed, spelled = (
        tr.rq(f"gdp_h1 ~ spread + {term}(decade)", df).plot(terms="spread", se="iid", ols=True)
        for term in ("fe", "C")
    )
    np.testing.assert_allclose(*(x.axes[0].lines[-1].get_ydata() for x in (absorbed, spelled)))

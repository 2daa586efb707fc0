"""A backtest on vintages sees what a forecaster saw on the day, and nothing else."""

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import QuantileRegressor

import tailreg as tr

TAU = [0.13, 0.51]
ORIGIN = pd.Period("2002Q3")


def day_of(origin, days=30):
    return origin.end_time.normalize() + pd.Timedelta(days=days)


def fitted(economy, formula="y_h2 ~ y + z", model=tr.rq, **options):
    return model(formula, economy.data, tau=TAU, context=economy.context(), **options)


def text(result):
    return " ".join(str(result).split())


@pytest.mark.parametrize(
    ("formula", "options", "window"),
    [
        ("y_h2 ~ y + z", {}, None),
        ("y_h1 ~ diff(y) + lag(late) + X.a:z", {"exclude": "1990"}, 30),
        ("I(2 * lead(y, 2)) ~ lag(y, 0:1)", {"subset": slice("1988", None)}, None),
        ("y_h2 ~ y + pc(X)", {}, None),
        ("y_h2 ~ y.rank() + midas(m, 3)", {}, None),
        ("y_h2 ~ fill(late)", {}, 40),
    ],
)
def test_each_forecast_is_a_fresh_fit_to_the_data_of_its_day(economy, formula, options, window):
    backtest = fitted(economy, formula, **options).backtest("2001Q1", window=window)
    assert len(backtest.quantiles) >= 19
    for origin in backtest.quantiles.index[::6]:
        own = options if window is None else {**options, "subset": slice(origin - window + 1, None)}
        data, context = economy.data.loc[:origin], economy.on(day_of(origin))
        fresh = tr.rq(formula, data, TAU, context=context, **own)
        np.testing.assert_allclose(backtest.quantiles.loc[[origin]], fresh.forecast(), atol=1e-9)


@pytest.mark.parametrize(("as_of", "days"), [(None, 30), ("80D", 80)])
def test_donors_are_read_as_they_stood_on_the_day(economy, as_of, days):
    def donors(series):
        return {"context": series, "donors": series["late"]}

    fit = tr.auto("y_h2 ~ z", economy.data, TAU, as_of=as_of, **donors(economy.context()))
    then = donors(economy.on(day_of(ORIGIN, days)))
    fresh = tr.auto("y_h2 ~ z", economy.data.loc[:ORIGIN], TAU, **then)
    np.testing.assert_allclose(fit.backtest(ORIGIN, ORIGIN).quantiles, fresh.forecast(), atol=1e-9)


def regressor(tau):
    return QuantileRegressor(quantile=tau, alpha=0)


MODELS = {
    "rq": fitted,
    "factor": lambda e: fitted(e, "y_h2 ~ pqr_factor(X) + lag(late)"),
    "penalty": lambda e: fitted(e, "y_h1 ~ lasso(X, z)"),
    "nowcast": lambda e: fitted(e, "y_h1 ~ y + latest(m, 2) + latest(X)", as_of="30D"),
    "lsr": lambda e: fitted(e, model=tr.lsr),
    "brq": lambda e: fitted(e, model=tr.brq, method="vb"),
    "sv": lambda e: fitted(e, "y_h1 ~ y", model=tr.sv, draws=100, burn=20),
    "external": lambda e: fitted(e, model=tr.external, estimator=regressor),
    "auto": lambda e: fitted(e, "y_h2 ~ z", model=tr.auto, donors=e.context()["X"]),
    "calibrated": lambda e: fitted(e).calibrate(),
    "weighted": lambda e: tr.combine([fitted(e), fitted(e, "y_h2 ~ X.a")], "score"),
}


@pytest.mark.filterwarnings("ignore::tailreg.TailregWarning")
@pytest.mark.parametrize("name", MODELS)
def test_what_is_published_later_has_no_say(economy, name):
    def forecasts(after):
        fit = MODELS[name](economy if after is None else economy.scrambled_after(after))
        return fit.backtest(ORIGIN - 1, ORIGIN + 1, n_jobs=1).quantiles

    real, scrambled = forecasts(None), forecasts(day_of(ORIGIN))
    pd.testing.assert_frame_equal(real.loc[:ORIGIN], scrambled.loc[:ORIGIN], check_exact=True)
    assert (real.loc[ORIGIN + 1] != scrambled.loc[ORIGIN + 1]).all()


@pytest.mark.parametrize("release", [1, "latest"])
def test_a_saved_backtest_still_learns_from_outcomes_as_published(economy, tmp_path, release):
    def learned(world):
        for name in ("z", "y"):
            backtest = fitted(world, f"y_h2 ~ {name}").backtest("1995Q1", release=release)
            backtest.save(tmp_path / name)
        both = [tr.load(tmp_path / name) for name in ("z", "y")]
        return tr.combine(both, "score").calibrate().quantiles.loc[:ORIGIN]

    pd.testing.assert_frame_equal(
        learned(economy), learned(economy.scrambled_after(day_of(ORIGIN)))
    )


def test_calibration_uses_the_vintage_of_the_day(economy):
    backtest = fitted(economy).backtest("1995Q1", ORIGIN)
    then = economy.on(day_of(ORIGIN))["y"].rolling(2).mean().shift(-2)
    plain = tr.Backtest.from_frame(backtest.quantiles, then, horizon=2)
    np.testing.assert_allclose(
        backtest.calibrate().quantiles.loc[ORIGIN], plain.calibrate().quantiles.loc[ORIGIN]
    )


@pytest.mark.parametrize("release", [1, 3])
def test_a_whole_outcome_comes_from_one_vintage(economy, release):
    fit, frame = fitted(economy), economy.frames["y"]
    backtest = fit.backtest("2000Q1", release=release)
    for origin, outcome in backtest.actual.items():
        holding = frame.reindex([origin + 2]).dropna(axis=1).columns
        if len(holding) < release:
            assert np.isnan(outcome)
        else:
            vintage = frame[holding[release - 1]]
            assert outcome == pytest.approx(vintage[origin + 1 : origin + 2].mean())
    pd.testing.assert_frame_equal(backtest.quantiles, fit.backtest("2000Q1").quantiles)


def test_every_table_names_the_release(economy):
    fit = fitted(economy)
    revised = tr.rq("y_h2 ~ y", economy.data, TAU, context=economy.on("2100"))
    backtest = fit.backtest("1997Q1", release=1)
    comparison = tr.compare({"Revised": revised, "Real time": fit}, start="1997Q1", release=1)
    tables = [backtest, backtest.tests(), backtest.calibrate(), comparison]
    tables += [comparison.fluctuation("qs-0.13")]
    assert all("first release" in text(table) for table in tables)
    assert "latest vintage" in text(tr.compare([revised, fit], start="1997Q1"))
    pd.testing.assert_series_equal(comparison.backtest("Revised").actual, backtest.actual)


def test_releases_that_cannot_be_had(economy):
    fit, plain = fitted(economy), tr.rq("z_h2 ~ z", economy.data, TAU)
    with pytest.raises(tr.ArgumentError, match="needs vintages"):
        plain.backtest("2000Q1", release=1)
    with pytest.raises(tr.ArgumentError, match="release"):
        fit.backtest("2000Q1", release=0)
    with pytest.raises(tr.DataError, match="different targets"):
        tr.compare([fit, plain], release=1)
    with pytest.raises(tr.DataError, match="one release="):
        tr.compare([fit, fit.backtest("2000Q1", release=1)])


@pytest.mark.parametrize("formula", ["y_h2 ~ y", "y_h2 ~ pc(X)", "y_h2 ~ z"])
def test_origins_before_the_first_vintage_are_counted(economy, formula):
    backtest = fitted(economy, formula).backtest("1993Q1")
    assert str(backtest.quantiles.index[0]) == "1994Q1"
    assert "not yet published: 4 origins (1993Q1 to 1993Q4)" in text(backtest)


def test_a_late_release_is_never_filled_from_the_next(economy):
    frame = economy.frames["a"].copy()
    frame.loc[ORIGIN, day_of(ORIGIN, 20)] = np.nan
    context = {"y": economy.context()["y"], "a": tr.Vintages(frame)}
    backtest = tr.rq("y_h1 ~ a", economy.data, context=context).backtest("2002Q1", "2002Q4")
    assert ORIGIN not in backtest.quantiles.index
    assert "not yet published: 1 origin (2002Q3)" in text(backtest)
    assert "not yet published" in text(tr.compare([backtest, backtest.calibrate()]))


def test_a_term_that_always_comes_too_late(economy):
    with pytest.raises(tr.DataError, match=r"late is not yet published.*a later as_of="):
        fitted(economy, "y_h2 ~ late").backtest("2004Q1")
    assert fitted(economy, "y_h2 ~ late", as_of="70D").backtest("2004Q1").nobs == 6


def test_an_outcome_that_is_out_is_no_forecast(economy):
    with pytest.raises(tr.LookAheadError, match="known by every forecast date"):
        fitted(economy, "y_h1 ~ y", as_of="130D").backtest("2000Q1")


def test_vintages_as_the_data(economy):
    data = tr.Vintages({name: economy.frames[name] for name in "yab"})
    own = tr.rq("y_h2 ~ y + pc(['a', 'b'])", data, TAU).backtest("2003Q1", release=1)
    other = fitted(economy, "y_h2 ~ y + pc(X[['a', 'b']])").backtest("2003Q1", release=1)
    np.testing.assert_allclose(own.quantiles, other.quantiles)
    np.testing.assert_allclose(own.actual, other.actual)
    with pytest.raises(tr.LookAheadError, match="revised data"):
        tr.rq("y_h2 ~ y", data, subset="a > -9").backtest("2003Q1")


def test_a_ready_made_target_appears_when_its_row_does(economy):
    ready = economy.context()["y"].apply(lambda y: y.rolling(2).mean().shift(-2))
    context = {**economy.context(), "ready": ready}
    own = tr.rq("ready ~ y + z", economy.data, TAU, context=context, horizon=2)
    one, other = (fit.backtest("2000Q1", release=2) for fit in (own, fitted(economy)))
    np.testing.assert_allclose(one.quantiles, other.quantiles)
    np.testing.assert_allclose(one.actual, other.actual)


@pytest.mark.parametrize("pool", [True, False])
def test_country_panels(economy, pool):
    def panel(world):
        y = tr.Vintages(pd.concat({"A": world.frames["a"], "B": world.frames["b"]}))
        data = pd.concat(dict.fromkeys("AB", world.data))
        context = {"y": y, "m": world.context()["m"]}
        formula = "y_h2 ~ y + z + latest(m)" + " + fe(unit)" * pool
        return tr.rq(formula, data, TAU, context=context, pool=pool)

    day = day_of(ORIGIN, 20)
    backtest = panel(economy).backtest("1999Q1", ORIGIN, release=1)
    other = panel(economy.scrambled_after(day)).backtest("1999Q1", ORIGIN)
    pd.testing.assert_frame_equal(backtest.calibrate().quantiles, other.calibrate().quantiles)
    first = economy.frames["b"][day_of(ORIGIN + 2, 20)]
    assert backtest.actual["B", ORIGIN] == pytest.approx(first[ORIGIN + 1 : ORIGIN + 2].mean())


def test_cores_do_not_change_the_numbers(economy):
    fit = fitted(economy, "y_h2 ~ pc(X)")
    one, two = (fit.backtest("1993Q1", n_jobs=n).quantiles for n in (1, 2))
    pd.testing.assert_frame_equal(one, two, check_exact=True)


def test_a_study_takes_vintages_as_predictors_only(economy):
    fit = fitted(economy, "z_h1 ~ z + lag(late)")
    study = tr.compare_panel([fit], economy.data, tau=TAU, start="2003Q1")
    expected = fit.backtest("2003Q1").quantiles
    np.testing.assert_allclose(study.backtest("Model 1", "z").quantiles, expected)
    with pytest.raises(tr.FormulaError, match="has vintages"):
        tr.compare_panel([fitted(economy)], economy.data, start="2003Q1")


def test_a_column_that_hides_vintages_is_not_passed_over(economy):
    data = economy.data.assign(y=economy.on("2100")["y"])
    with pytest.warns(tr.DataWarning, match="not in real time"):
        tr.rq("y_h2 ~ z", data, context=economy.context())


def test_a_track_record_begins_with_the_first_vintage(economy):
    context = {"y": tr.Vintages(economy.frames["y"].loc[:, "1999":])}
    fit = tr.rq("y_h2 ~ y", economy.data, TAU, context=context)
    backtest = fit.calibrate().backtest("2003Q1")
    expected = fit.backtest("1998Q4").calibrate().quantiles.loc["2003Q1":]
    pd.testing.assert_frame_equal(backtest.quantiles, expected)
    assert "not yet published" not in text(backtest)

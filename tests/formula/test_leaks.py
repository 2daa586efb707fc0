"""Routes by which later data could reach a backtest, though the data are cut at each origin."""

from functools import partial
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import tailreg as tr

TAU = [0.23, 0.61]
ORIGIN = pd.Period("2015Q2")
ENTRIES = {
    "backtest": lambda fit: fit.backtest(ORIGIN, ORIGIN + 2),
    "compare": lambda fit: tr.compare([fit], start=ORIGIN, end=ORIGIN + 2),
}


@pytest.fixture(params=ENTRIES)
def run(request):
    return ENTRIES[request.param]


@pytest.fixture
def ready(data):
    outcome = data.y.rolling(4).mean().shift(-4)
    return data.assign(y_h4=outcome, later=outcome)


def zscore(x):
    return (x - x.mean()) / x.std()


def assert_equals_fresh_fit(model, formula, data, subset=None, **outside):
    def known(x):
        dates = x.index.to_timestamp() if isinstance(x.index, pd.PeriodIndex) else x.index
        return x[dates <= ORIGIN.end_time]

    cut = {name: known(x) for name, x in outside.items()}
    fresh = model(formula, known(data), TAU, subset=subset, context=cut).forecast()
    backtest = model(formula, data, TAU, subset=subset, context=outside).backtest(ORIGIN, ORIGIN)
    np.testing.assert_allclose(backtest.quantiles, fresh, rtol=0, atol=1e-8)


@pytest.mark.parametrize(
    ("formula", "horizon", "message"),
    [
        ("y_h4 ~ lag(y_h4.rank(), 4)", None, r"lag\(y_h4, 4\)"),
        ("y_h4 ~ lag(I(zscore(2 * y_h4) ** 2), 8)", None, r"lag\(y_h4, 4\)"),
        ("later ~ lag(later.rank(), 4)", 4, r"lag\(later, 4\)"),
        ("zscore(y_h4) ~ x", None, "whole sample"),
        ("zscore(later) ~ x", 4, "whole sample"),
        ("ahead(zscore(y), 2) ~ x", None, "whole sample"),
        ("y_h1.shift(-3) ~ x", None, "needs later data"),
        ("y.shift(-4) ~ x", 3, "needs later data"),
    ],
)
def test_code_that_sees_unknown_outcomes_is_refused(ready, run, formula, horizon, message):
    fit = tr.rq(formula, ready, TAU, horizon=horizon, context={"zscore": zscore})
    with pytest.raises(tr.LookAheadError, match=message):
        run(fit)


@pytest.mark.parametrize(
    "formula",
    [
        "y_h4 ~ lag(y_h4, 4).rank()",
        "y_h4.clip(-0.5, 0.5) ~ x",
        "lead(y.rolling(3).mean(), 2) ~ x",
        "y_h1 ~ lag(lead(x, 2).rank(), 2)",
    ],
)
def test_code_that_sees_known_outcomes_alone_runs(ready, formula):
    changed = ready.copy()
    changed.loc[ORIGIN + 1 :, ["y", "x"]] += 5
    changed.loc[ORIGIN - 3 :, "y_h4"] += 5
    one, other = (tr.rq(formula, x, TAU).backtest(ORIGIN, ORIGIN) for x in (ready, changed))
    np.testing.assert_allclose(one.quantiles, other.quantiles, rtol=0, atol=1e-10)


def test_a_shifted_target_with_its_true_horizon_runs(data):
    shifted = tr.rq("y.shift(-4) ~ x", data, TAU, horizon=4).backtest(ORIGIN)
    built = tr.rq("lead(y, 4) ~ x", data, TAU).backtest(ORIGIN)
    np.testing.assert_allclose(shifted.quantiles, built.quantiles, rtol=0, atol=1e-8)


def test_an_option_cannot_read_the_future(ready):
    with pytest.raises(tr.FormulaError, match="reads y_h4"):
        tr.rq("y_h4 ~ bs(x, knots=[y_h4.median()])", ready)


@pytest.mark.parametrize(
    ("formula", "horizon", "condition"),
    [
        ("y_h1 ~ x", None, "x < x.quantile(0.8)"),
        ("y_h1 ~ x", None, "z > z.mean()"),
        ("y_h1 ~ x", None, "z.shift(-1) == z.shift(-1)"),
        ("y_h1 ~ x", None, "y_h4 > -0.3"),
        ("y_h4 ~ pc(x, z)", None, "`y_h4` > -0.3"),
        ("later ~ pc(x, z)", 4, "later > -0.3"),
    ],
)
def test_a_condition_that_reads_the_future_is_refused(ready, run, formula, horizon, condition):
    fit = tr.rq(formula, ready, TAU, horizon=horizon, subset=condition)
    with pytest.raises(tr.LookAheadError, match="subset="):
        run(fit)


@pytest.mark.parametrize("condition", ["z < 1", "z.abs() < 1", "z.shift(1) > -1", "y_h4 > -0.5"])
def test_a_condition_on_what_is_known_runs(ready, condition):
    assert_equals_fresh_fit(tr.rq, "y_h4 ~ x", ready, condition)


def test_a_shift_in_a_condition_follows_the_calendar(data):
    gapped = data.drop(data.index[10:80:7])
    mask = gapped.reindex(data.index).z.shift(1) > 0
    expected = tr.rq("y_h1 ~ x", gapped, TAU, subset=mask)
    for rows in (gapped, gapped[::-1], gapped.to_timestamp()):
        fit = tr.rq("y_h1 ~ x", rows, TAU, subset="z.shift(1) > 0")
        pd.testing.assert_frame_equal(fit.params, expected.params)


@pytest.mark.parametrize("condition", ["z", "2001", "z.mean() > 0"])
def test_a_condition_must_be_true_or_false_by_row(data, condition):
    with pytest.raises(tr.ArgumentError, match="true or false"):
        tr.rq("y_h1 ~ x", data, subset=condition)


def hiding_places(series):
    def closure(x):
        return x - series.mean()

    scope = {"series": series}
    exec("def by_global(x): return x - (lambda: series.mean())()", scope)
    return {
        "closure": ("f(x)", closure),
        "global": ("f(x)", scope["by_global"]),
        "helper": ("f(x)", lambda x: closure(x)),
        "default": ("f(x)", lambda x, other=series: x - other.mean()),
        "partial": ("f(x)", partial(lambda x, other: x - other.mean(), other=series)),
        "dict": ("I(x - f['a'].mean())", {"a": series}),
        "attribute": ("I(x - f.a.mean())", SimpleNamespace(a=series)),
    }


@pytest.mark.parametrize("place", hiding_places(None))
def test_a_series_that_cannot_be_cut_is_warned_of(data, run, place):
    term, value = hiding_places(data.z)[place]
    fit = tr.rq(f"y_h1 ~ {term}", data, TAU, context={"f": value})
    with pytest.warns(tr.DataWarning, match="f (reads series|holds a series) from outside"):
        run(fit)


def test_weights_by_column_are_no_cause_for_a_warning(data, panel):
    weights = pd.Series(np.arange(5.0), panel.columns)
    context = {"f": lambda X: X @ weights, "X": panel}
    assert tr.rq("y_h1 ~ f(X)", data, TAU, context=context).backtest(ORIGIN).nobs > 0


@pytest.mark.parametrize("day", ["MON", "TUE", "FRI"])
@pytest.mark.parametrize("code", ["w.rank()", "w.rolling(3, center=True, min_periods=1).mean()"])
def test_the_week_that_straddles_the_origin_has_no_say(data, day, code):
    weeks = pd.date_range("1999-06-01", "2024-06-01", freq=f"W-{day}")
    weekly = pd.Series(np.random.default_rng(2).normal(size=len(weeks)), weeks)
    assert_equals_fresh_fit(tr.rq, f"y_h1 ~ midas({code}, 2)", data.drop(columns="w"), w=weekly)


@pytest.mark.parametrize("term", ["outside", "lag(regime)", "C(lag(regime))"])
def test_a_later_category_does_not_become_the_baseline(data, term):
    regime = pd.Series(np.random.default_rng(3).choice(["b", "c", "d"], 96), data.index)
    regime.iloc[-1] = "a"
    model = partial(tr.brq, method="vb")
    assert_equals_fresh_fit(model, f"y_h1 ~ {term}", data.assign(regime=regime), outside=regime)

"""exclude= and excluding(): dates of the data, not origins."""

import numpy as np
import pandas as pd
import pytest

import tailreg as tr

SPAN = ("2000Q1", "2000Q4")


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(5)
    index = pd.period_range("1975Q1", periods=140, freq="Q")
    return pd.DataFrame(rng.normal(size=(140, 5)), index, list("yxabc"))


@pytest.fixture(scope="module")
def monthly():
    index = pd.period_range("1974-01", periods=432, freq="M")
    return pd.Series(np.random.default_rng(6).normal(size=432), index)


def wrecked(frame):
    frame = frame.copy()
    frame.loc["2000":"2000"] = frame.loc["2000":"2000"] * 50 + 9
    return frame


def left_out(fit, whole):
    lost = whole.fittedvalues.index.difference(fit.fittedvalues.index)
    return str(lost[0]), str(lost[-1]), len(lost)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("y_h4 ~ x", ("1999Q1", "2000Q4", 8)),
        ("y_h4 ~ 1", ("1999Q1", "2000Q3", 7)),
        ("lead(y, 8) ~ x", ("1998Q1", "2000Q4", 8)),
        ("y_h1 ~ lag(x, 0:2)", ("1999Q4", "2001Q2", 7)),
        ("y_h1 ~ lag(fill(x))", ("1999Q4", "2001Q1", 6)),
        ("y_h1 ~ rollmean(x, 4):a", ("1999Q4", "2001Q3", 8)),
        ("y_h1 ~ x.rolling(2).max()", ("1999Q4", "2001Q1", 6)),
        ("y_h1 ~ lag(pc(X))", ("1999Q4", "2001Q1", 6)),
        ("y_h1 ~ I(x - x.mean())", ("1999Q4", "2000Q4", 5)),
        ("y_h1 ~ midas(m, 6)", ("1999Q4", "2001Q1", 6)),
        ("y_h1 ~ midas(diff(m), 3)", ("1999Q4", "2001Q1", 6)),
    ],
)
def test_no_training_row_reads_the_dates(data, monthly, formula, expected):
    def fitted(frame, m, **options):
        return tr.rq(formula, frame, context={"X": list("abc"), "m": m}, **options)

    fit = fitted(data, monthly, exclude=SPAN)
    assert left_out(fit, fitted(data, monthly)) == expected
    other = fitted(wrecked(data), wrecked(monthly), exclude=SPAN)
    pd.testing.assert_frame_equal(fit.params, other.params)
    assert fit.predict().loc["2000"].notna().all().all()


@pytest.mark.parametrize("model", [tr.rq, tr.lsr])
def test_a_backtest_forecasts_everywhere_and_learns_nothing_from_the_dates(data, model):
    options = {"garch": False} if model is tr.lsr else {}
    one, other = (
        model("y_h4 ~ y + x", frame, exclude=SPAN, **options).backtest("1998Q1").quantiles
        for frame in (data, wrecked(data))
    )
    assert len(one.loc["2000"]) == 4
    pd.testing.assert_frame_equal(one.loc["2001":], other.loc["2001":])


def test_a_ready_made_target_covers_dates_beyond_the_data(data):
    frame = data.assign(z=data.y.rolling(4).mean().shift(-4)).loc[:"1999Q4"]
    fit = tr.rq("z ~ x", frame, horizon=4, exclude=SPAN)
    assert str(fit.fittedvalues.index[-1]) == "1998Q4"


def test_several_spans_and_update(data):
    fit = tr.rq("y_h1 ~ x", data)
    spans = [SPAN, "1990Q2", ("2009Q1", None)]
    assert fit.update(exclude=spans).nobs == fit.nobs - 5 - 2 - 4
    assert fit.update(exclude=spans).update(exclude=None).nobs == fit.nobs
    assert "2000Q1 to 2000Q4, 1990Q2, from 2009Q1" in " ".join(
        str(fit.update(exclude=spans).summary()).split()
    )


def test_units_lose_the_same_dates(data):
    long = tr.stack(y=data[["a", "b"]])
    for pool in (True, False):
        fit = tr.rq("y_h2 ~ y", long, exclude=SPAN, pool=pool)
        assert len(fit.fittedvalues) == 2 * (138 - 6)


@pytest.mark.parametrize(
    ("exclude", "message"),
    [
        (list(SPAN), "could be a span or two dates"),
        (SPAN[::-1], "Swap them"),
        (("soon", "2000Q1"), "not a date"),
        ((None, None), "must be a span"),
        (("1900", "2100"), "exclude= leaves no rows"),
    ],
)
def test_bad_spans(data, exclude, message):
    with pytest.raises(tr.TailregError, match=message):
        tr.rq("y_h1 ~ x", data, exclude=exclude)


def test_subset_says_when_its_dates_still_enter(data):
    def summary(formula):
        return " ".join(str(tr.rq(formula, data, subset=slice(None, "1999")).summary()).split())

    assert "still enter 4 training rows" in summary("y_h4 ~ x")
    assert "still enter" not in summary("y ~ lag(x)")


@pytest.mark.parametrize(("target", "count"), [("y_h4", 7), ("lead(y, 4)", 4)])
def test_excluding_drops_the_outcomes_that_cover_the_dates(data, tmp_path, target, count):
    def results(frame):
        fit = tr.rq(f"{target} ~ x", frame, exclude=SPAN)
        backtest = fit.backtest("1995Q1")
        comparison = tr.compare([fit, fit.update(f"{target} ~ a")], start="1995Q1")
        return backtest, comparison, tr.compare_panel([fit], frame[["y"]], start="1995Q1")

    for whole in results(data):
        whole.save(tmp_path / "whole.tailreg")
        tr.load(tmp_path / "whole.tailreg").excluding(*SPAN).save(tmp_path / "part.tailreg")
        part = tr.load(tmp_path / "part.tailreg")
        sizes = [np.max(x.nobs if hasattr(x, "nobs") else x.tidy().nobs) for x in (whole, part)]
        assert sizes[0] - sizes[1] == count
        assert "cover 2000Q1 to 2000Q4 are left out" in " ".join(str(part.summary()).split())
    one, other = (results(x)[0].excluding(*SPAN).actual for x in (data, wrecked(data)))
    pd.testing.assert_series_equal(one, other)


def test_without_says_when_its_dates_still_enter(data):
    backtest = tr.rq("y_h4 ~ x", data).backtest("1995Q1")
    text = " ".join(str(backtest.without(*SPAN).summary()).split())
    assert "4 origins (1999Q1 to 1999Q4) still cover" in text
    with pytest.raises(tr.ArgumentError, match="none is left"):
        backtest.excluding("1990", "2020")


@pytest.mark.parametrize("how", ["min", "max"])
def test_the_worst_and_the_peak_over_the_horizon(data, how):
    fit = tr.rq(f"ahead(y, 3, '{how}') ~ x", data)
    expected = data.y.rolling(3).agg(how).shift(-3).loc["1990Q1":]
    np.testing.assert_array_equal(fit.backtest("1990Q1").actual, expected)
    assert f"{how}imum of y over t+1..t+3" in str(fit.summary())

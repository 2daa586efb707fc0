import datetime

import numpy as np
import pandas as pd
import pytest

import tailreg as tr
from tailreg.dates._calendar import Calendar, Frequency

QUARTERS = Calendar.covering(pd.period_range("1990Q1", periods=40, freq="Q"))


@pytest.mark.parametrize(
    ("rule", "first", "per_year"),
    [
        *((rule, "2000Q1", 4) for rule in ("QS", "QS-MAR", "QE", "BQE")),
        *((rule, "2000-01", 12) for rule in ("MS", "ME", "BMS", "BME", "WOM-1FRI")),
        ("YS", "2000", 1),
        ("YE-JUN", "2000", 1),
        ("6MS", "2000Q1", 2),
        ("W-FRI", "2000-01-01/2000-01-07", 52),
        ("2W-FRI", "2000-01-01/2000-01-07", 26),
        ("4W-FRI", "2000-01-01/2000-01-07", 13),
        ("B", "2000-01-03", 252),
        ("D", "2000-01-01", 365),
    ],
)
@pytest.mark.parametrize("zone", [None, "Asia/Tokyo"])
def test_dates_become_consecutive_periods_with_gaps_kept(rule, first, per_year, zone):
    kept = np.random.default_rng(0).permutation(np.delete(np.arange(30), [7, 8, 20]))
    dates = pd.date_range("2000-01-01", periods=30, freq=rule, tz=zone)[kept]
    calendar = Calendar.covering(dates)
    assert (len(calendar), calendar.label(0), calendar.periods_per_year) == (30, first, per_year)
    np.testing.assert_array_equal(calendar.rows(dates), kept)
    np.testing.assert_array_equal(calendar.rows(calendar.index), np.arange(30))


def test_a_holiday_moves_a_weekly_date_but_not_its_week():
    fridays = pd.date_range("2024-03-01", periods=8, freq="W-FRI")
    dates = fridays.where(fridays != "2024-03-29", pd.Timestamp("2024-03-28"))
    assert Calendar.covering(dates).index.equals(fridays.to_period("W-FRI"))


def test_twice_a_month_is_not_weekly():
    assert Frequency.of(pd.date_range("2000-01-01", periods=30, freq="SMS")).kind == "D"


def test_a_stray_weekend_is_reported():
    days = pd.bdate_range("2000-01-03", periods=100).union(pd.to_datetime(["2000-02-05"]))
    with pytest.warns(tr.DataWarning, match="2000-02-05"):
        Calendar.covering(days)


def test_integers_count_periods():
    calendar = Calendar.covering(pd.Index([5, 3, 4, 8]))
    assert (len(calendar), calendar.periods_per_year, calendar.locate(4, "start")) == (6, None, 1)
    with pytest.raises(tr.ArgumentError):
        calendar.locate(4.5, "start")


def test_refusals():
    with pytest.raises(tr.DataError, match="1990Q2 appears more than once"):
        Calendar.covering(pd.PeriodIndex(["1990Q1", "1990Q2", "1990Q2"], freq="Q"))
    with pytest.raises(tr.DataError, match="several times in one day"):
        Calendar.covering(pd.date_range("2000-01-01", periods=5, freq="h"))
    with pytest.raises(tr.LimitError):
        Calendar.covering(pd.Index([0, 1, 10**12]))


@pytest.mark.parametrize(
    "when",
    [
        *("1991Q2", "1991q2", "1991 Q2", "Q2 1991", "1991:2", "1991-05", "1991M05", "May 1991"),
        *("1991-06-30", "30/06/1991", 199105, pd.Period("1991Q2"), pd.Timestamp("1991-04-01")),
        *(datetime.date(1991, 5, 5), np.datetime64("1991-05-05")),
    ],
)
def test_a_date_argument_in_any_spelling(when):
    assert QUARTERS.locate(when, "start") == QUARTERS.locate(when, "end", "end") == 5


@pytest.mark.parametrize(
    "when", ["soon", "", "1991Q5", "01/06/1991", 1991.25, 12, None, pd.NaT, [1]]
)
def test_a_doubtful_date_argument_is_refused(when):
    with pytest.raises(tr.ArgumentError, match="Write it like '1995Q1'"):
        QUARTERS.locate(when, "start")


def test_a_longer_span_gives_its_first_or_last_period():
    assert (QUARTERS.locate(1991, "start"), QUARTERS.locate("1991", "end", "end")) == (4, 7)
    days = Calendar.covering(pd.bdate_range("2000-01-03", periods=200))
    assert days.label(days.locate("2000-04", "start")) == "2000-04-03"
    assert days.label(days.locate("2000-04", "end", "end")) == "2000-04-28"


def test_fiscal_quarters_and_far_years_keep_their_labels():
    for first, freq in (("1990Q1", "Q-SEP"), ("3500Q1", "Q"), ("1500Q1", "Q")):
        calendar = Calendar.covering(pd.period_range(first, periods=8, freq=freq))
        assert calendar.locate(calendar.label(5), "start") == 5

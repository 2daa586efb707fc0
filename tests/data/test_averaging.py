import numpy as np
import pandas as pd
import pytest

import tailreg as tr


def counting(dates):
    return pd.DataFrame({"x": np.arange(len(dates), dtype=float)}, pd.Index(dates, name="date"))


@pytest.mark.parametrize(
    ("rule", "end"),
    [("MS", "2001-09"), ("W-FRI", "2001-09-28"), ("B", "2001-09-28"), ("D", "2001-09-30")],
)
def test_means_and_the_unfinished_period(read, rule, end):
    frame = counting(pd.date_range("2000-01-01", end, freq=rule))
    expected = frame["x"].resample("QE").mean().to_numpy()
    np.testing.assert_allclose(read(frame.to_csv(), freq="Q")["x"], expected)
    with pytest.warns(tr.DataWarning, match="unfinished.*2001Q3"):
        np.testing.assert_allclose(read(frame[:-1].to_csv(), freq="Q")["x"], expected[:-1])


def test_each_column_has_its_own_end(read):
    frame = counting(pd.date_range("2000-01-01", periods=6, freq="MS"))
    frame["late"] = frame["x"].where(frame["x"] < 5)
    with pytest.warns(tr.DataWarning, match="2000Q2 for late"):
        means = read(frame.to_csv(), freq="Q")
    np.testing.assert_array_equal(means, [[1, 1], [4, np.nan]])


def test_a_holiday_does_not_leave_a_period_unfinished(read):
    frame = counting(pd.bdate_range("2024-01-01", "2024-03-29"))
    frame.iloc[-1] = np.nan
    assert read(frame.to_csv(), freq="Q")["x"].tolist() == [frame["x"].mean()]


def test_a_stray_weekend_does_not_leave_a_period_unfinished(read):
    days = pd.bdate_range("2001-01-01", "2001-09-28").union(pd.to_datetime(["2001-02-03"]))
    assert str(read(counting(days).to_csv(), freq="Q").index[-1]) == "2001Q3"


def test_irregular_days_can_be_averaged(read):
    text = "date,x\n2000-01-05,1\n2000-02-15,2\n2000-03-02,3\n2000-03-31,6\n2000-05-01,9\n"
    with pytest.raises(tr.DataError, match="average the rows with freq="):
        read(text)
    with pytest.warns(tr.DataWarning, match="2000Q2. That is 1 of its rows"):
        assert read(text, freq="Q", steps=False)["x"].tolist() == [3]


def test_fiscal_years(read):
    frame = counting(pd.date_range("1999-10-01", periods=24, freq="MS"))
    assert read(frame.to_csv(), freq="Y-SEP")["x"].tolist() == [5.5, 17.5]


def test_freq_cannot_make_data_faster(read):
    with pytest.raises(tr.DataError, match="quarterly, and freq='M' is faster"):
        read("date,x\n1990Q1,1\n1990Q2,2\n", freq="M")

import numpy as np
import pandas as pd
import pytest

import tailreg as tr
from tailreg.data._frames import as_frame, as_numbers

FORMULA = "gdp_h1 ~ lag(gdp) + spread"


def with_column(df, name, values):
    return df.reset_index(drop=True).assign(**{name: np.asarray(values)})


def polars_of(df, dates):
    polars = pytest.importorskip("polars")
    return polars.DataFrame({"when": dates, **{name: df[name].to_numpy() for name in df}})


FORMS = {
    "text index": lambda df: df.set_axis(df.index.astype(str)),
    "spelled index": lambda df: df.set_axis(df.index.strftime("Q%q %Y")),
    "decimal index": lambda df: df.set_axis(df.index.year + (df.index.quarter - 1) / 4),
    "yyyymm index": lambda df: df.set_axis(df.index.year * 100 + df.index.month),
    "date objects": lambda df: df.set_axis(df.index.to_timestamp().date),
    "year and quarter index": lambda df: df.set_axis(
        pd.MultiIndex.from_arrays([df.index.year, df.index.quarter], names=["year", "quarter"])
    ),
    "period column": lambda df: df.reset_index(),
    "datetime column": lambda df: df.set_axis(df.index.to_timestamp()).reset_index(),
    "text column": lambda df: with_column(df, "Unnamed: 0", df.index.strftime("%Y:%q")),
    "day-first column": lambda df: with_column(df, "Datum", df.index.strftime("01/%m/%Y")),
    "decimal column": lambda df: with_column(
        df, "time", df.index.year + df.index.quarter / 4 - 0.25
    ),
    "year and quarter": lambda df: with_column(df, "year", df.index.year).assign(
        quarter=np.asarray(df.index.quarter)
    ),
    "numbers as text": lambda df: df.assign(spread=[repr(x).replace(".", ",") for x in df.spread]),
    "polars dates": lambda df: polars_of(df, list(df.index.to_timestamp().date)),
    "polars text": lambda df: polars_of(df, list(df.index.astype(str))).lazy(),
    "polars zoned": lambda df: polars_of(
        df, list(df.index.to_timestamp().tz_localize("Asia/Tokyo").to_pydatetime())
    ),
}


@pytest.fixture
def gappy(macro):
    """With a year missing and the rows shuffled, so that only the dates give the right lags."""
    df = macro[0]
    return df[df.index.year != 1980].sample(frac=1, random_state=0)


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_fit(gappy, form):
    expected, fit = tr.rq(FORMULA, gappy, 0.5), tr.rq(FORMULA, FORMS[form](gappy), 0.5)
    pd.testing.assert_frame_equal(fit.params, expected.params)
    assert fit.fittedvalues.index.equals(expected.fittedvalues.index)


def test_a_path_keeps_its_categories(gappy, tmp_path):
    gappy["era"] = np.where(gappy.index.year < 1984, "early", "late")
    gappy.to_csv(tmp_path / "macro.csv", sep=";", decimal=",")
    fits = [tr.rq(FORMULA + " + era", data, 0.5) for data in (gappy, tmp_path / "macro.csv")]
    pd.testing.assert_frame_equal(fits[0].params, fits[1].params)


def test_the_users_frame_is_left_alone():
    frame = pd.DataFrame({"date": ["1990Q1", "1990Q2"], 1: [1.0, 2.0]})
    frame.attrs["note"] = "mine"
    before = frame.copy()
    assert list(as_frame(frame).columns) == ["1"]
    pd.testing.assert_frame_equal(frame, before)
    assert frame.attrs == {"note": "mine"}


@pytest.mark.parametrize(
    "column",
    [
        {"year": [1990, 1990, 1991, 1991]},
        {"time": [0.5, 1.5, 2.25, 9.0]},
        {"period": ["before", "before", "after", "after"]},
        {"month": [1, 2, 3, 4]},
    ],
)
def test_columns_that_only_sound_like_dates(column):
    frame = as_frame(pd.DataFrame(column))
    assert frame.index.equals(pd.RangeIndex(4))
    assert list(frame.columns) == list(column)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"date": ["1990Q1", "1990Q2", "1990Q7"]}, "'1990Q7' at row 2"),
        ({"date": ["1990Q1", None, "1990Q3"]}, "no date at row 1"),
        ({"date": pd.to_datetime(["1990-01-01", None])}, "Row 1 of data has no date"),
        ({"date": ["spring 90", "summer 90"]}, "'spring 90'"),
        ({"date": ["1990Q1", "1990Q2", "1990"]}, "quarterly, but annual at row 2"),
        ({"date": ["03/04/2003", "04/04/2003", "07/04/2003"]}, "could be 2003-04-03"),
        ({"a": [1, 2], "b": [1]}, "does not make a table"),
        (pd.DataFrame({"a": [1]}, ["US"]), "neither dates nor integers"),
        (pd.DataFrame({"a": [1]}, [["US"], ["1990Q1"]]), "unstack"),
        (pd.DataFrame([[1, 2]], columns=[1, "1"]), "two columns named '1'"),
        (np.ones((2, 2)), "must be a DataFrame"),
    ],
)
def test_refusals(data, message):
    with pytest.raises(tr.DataError, match=message):
        as_frame(data)


def test_numbers_read_as_text():
    column = pd.Series(["1.5", ".", " 2,000.5 ", "n/a", None, 3], dtype=object)
    np.testing.assert_array_equal(as_numbers(column, "x"), [1.5, np.nan, 2000.5, np.nan, np.nan, 3])
    assert as_numbers(pd.Series(["low", "high", "1"]), "x") is None
    assert as_numbers(pd.Series([True, None, False]), "x") is None
    with pytest.raises(tr.DataError, match="'x' looks numeric but holds the text 'oops' at c"):
        as_numbers(pd.Series(["1", "2", "oops"], list("abc")), "x")

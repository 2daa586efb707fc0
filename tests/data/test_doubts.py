"""Files that could be read as they stand, to the wrong numbers or dates."""

import io
import unicodedata

import numpy as np
import pandas as pd
import pytest

import tailreg as tr

MONTHS = pd.period_range("2003-01", periods=18, freq="M")


def dated(dates):
    return "date;x\n" + "".join(f"{date};{k}\n" for k, date in enumerate(dates))


def valued(cells):
    return "year;x\n" + "".join(f"{1990 + k};{cell}\n" for k, cell in enumerate(cells))


@pytest.mark.parametrize(
    ("cell", "code"), [("-999", -999), ("-99.99", -99.99), ("-999,0", -999), ("9999", 9999)]
)
def test_a_number_that_marks_a_missing_value(read, cell, code):
    text = valued([3, -20, cell, 41])
    with pytest.warns(tr.DataWarning, match=rf"line 4.*replace=\{{{code}: None\}}"):
        assert read(text)["x"].iloc[2] == code
    np.testing.assert_array_equal(read(text, replace={code: None})["x"], [3, -20, np.nan, 41])


def test_such_a_number_among_its_like_is_a_value(read):
    assert read(valued([-850, 120, -999, 40]))["x"].min() == -999


def test_replace_corrects_values_dates_and_names(read):
    text = "date;x\n199OQ1;-\n1990Q2;.\n1990Q3;conf.\n1990Q4;-1,5\n1991Q1;<0,1\n"
    with pytest.raises(tr.DataError, match=r"replace=\{'conf.': None\}"):
        read(text, replace={"199OQ1": "1990Q1", "-": 0})
    changes = {"199OQ1": "1990Q1", "-": 0, "conf.": np.nan, "<0,1": 0.05, "x": "y"}
    frame = read(text, replace=changes)
    assert str(frame.index[0]) == "1990Q1"
    np.testing.assert_array_equal(frame["y"], [0, np.nan, np.nan, -1.5, 0.05])


@pytest.mark.parametrize("changes", [[-999], {"a": [1]}, {None: 1}])
def test_replace_takes_a_dict(read, changes):
    with pytest.raises(tr.ArgumentError, match="replace must be a dict"):
        read(valued([1, 2]), replace=changes)


def test_percent_signs_on_some_cells(read):
    assert read(valued(["2.5%", 2.1, 1.9]))["x"].tolist() == [2.5, 2.1, 1.9]
    with pytest.raises(tr.DataError, match="fractions or percentages"):
        read(valued(["2.5%", 0.021, 0.019]))


def test_months_that_a_program_took_for_days(read):
    text = dated(MONTHS.strftime("%Y-01-%m"))
    with pytest.raises(tr.DataError, match=r"swapped day and month.*dayfirst=True"):
        read(text)
    assert read(text, dayfirst=True).index.equals(MONTHS)
    assert str(read(text, dayfirst=False).index[1]) == "2003-01-02"
    frame = pd.read_csv(io.StringIO(dated(MONTHS.strftime("01/%m/%Y"))), sep=";", parse_dates=[0])
    with pytest.raises(tr.DataError, match="probably swapped"):
        tr.rq("x_h1 ~ x", frame)


def test_the_first_trading_day_of_each_year_is_annual(read):
    assert read(dated(["2003-01-02", "2004-01-02", "2005-01-03"])).index.freqstr == "Y-DEC"


def test_a_working_week_is_not_taken_for_months(read):
    with pytest.raises(tr.DataError, match="dayfirst="):
        read(dated(f"01/0{day}/2003" for day in (2, 3, 6, 7, 8)))


def test_days_counted_from_another_origin(read):
    with pytest.warns(tr.DataWarning, match="Stata and SAS count from 1960"):
        read(dated((MONTHS.to_timestamp() - pd.Timestamp("1960-01-01")).days))


def test_midnight_written_in_utc(read):
    moments = MONTHS.to_timestamp().tz_localize("Europe/Berlin").tz_convert("UTC")
    with pytest.warns(tr.DataWarning, match="a day early"):
        read(dated(moments.strftime("%Y-%m-%dT%H:%M:%SZ")))


def test_a_footnote_is_no_part_of_a_date(read):
    assert str(read(dated(["1990M11", "1990M12", "1991M1¹"])).index[-1]) == "1991-01"
    assert str(read(dated(["FY1990", "FY 1991", "1992²"])).index[-1]) == "1992"


@pytest.mark.parametrize(("row", "slip"), [(3, "2030-04"), (3, "2002-04"), (17, "2204-06")])
def test_a_mistyped_year(read, row, slip):
    dates = list(MONTHS)
    dates[row] = slip
    with pytest.warns(tr.DataWarning, match=f"line {row + 2} of data.csv is in {slip[:4]}"):
        read(dated(dates))


def test_a_row_that_is_only_out_of_place(read):
    assert read(dated([*MONTHS[1:], MONTHS[0]])).index.equals(MONTHS)


def test_frequencies_mixed_among_days(read):
    years = list(pd.date_range("1980", periods=10, freq="YS").date)
    quarters = list(pd.date_range("1990", periods=16, freq="QS").date)
    mixture = r"mix annual \(line 2.*quarterly \(line 12.*freq='Y'"
    with pytest.warns(tr.DataWarning, match=mixture):
        read(dated(years + quarters))
    with pytest.raises(tr.DataError, match=mixture):
        read(dated(years + quarters[:8]))
    assert read(dated(years + quarters), freq="Y")["x"].tolist()[9:11] == [9, 11.5]


def test_a_quarterly_column_among_monthly_ones(read):
    rows = (f"{t},{k},{'' if k % 3 else k}\n" for k, t in enumerate(MONTHS))
    text = "date,cpi,gdp\n" + "".join(rows)
    with pytest.warns(tr.DataWarning, match="'gdp' is quarterly.*freq='Q'"):
        read(text)
    assert read(text, freq="Q").iloc[-1].tolist() == [16, 15]


def long_table(first, others):
    names = [first, others, others]
    return "year,name,x\n" + "".join(f"199{k},{n},1\n199{k},b,2\n" for k, n in enumerate(names))


@pytest.mark.parametrize("slip", ["GDP", "gdp.", "ｇｄｐ"])
def test_one_name_typed_in_two_ways(read, slip):
    with pytest.warns(tr.DataWarning, match="nearly alike"):
        read(long_table(slip, "gdp"))
    assert list(read(long_table(slip, "gdp"), replace={slip: "gdp"}).columns) == ["gdp", "b"]


def test_an_accent_is_one_letter_however_it_is_stored(read):
    assert read(long_table(unicodedata.normalize("NFD", "é"), "é")).shape == (3, 2)


def test_the_categories_of_a_models_file(macro, tmp_path):
    df, path = macro[0], tmp_path / "macro.csv"
    df["era"] = np.where(df.index.year < 1984, "до", "после")
    df.to_csv(path, encoding="cp1251")
    with pytest.warns(tr.DataWarning, match="encoding="):
        tr.rq("gdp_h1 ~ era", path, 0.5)
    df.loc["1960", "era"] = "До"
    df.to_csv(path)
    with pytest.warns(tr.DataWarning, match="nearly alike"):
        tr.rq("gdp_h1 ~ era", path, 0.5)

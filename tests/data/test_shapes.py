"""Tables that are not one column of dates with a column for each series."""

import numpy as np
import pandas as pd
import pytest

import tailreg as tr

QUARTERS = pd.period_range("1990Q1", periods=5, freq="Q", name="date")
EXPECTED = pd.DataFrame({"a": [1.5, 2.5, 3.5, 4.5, 5.5], "b": [10.0, 20, 30, 40, 50]}, QUARTERS)
MONTHS = "Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec"


def lines(header, form):
    rows = (
        form.format(t=t, year=t.year, q=t.quarter, a=a, b=b) for t, a, b in EXPECTED.itertuples()
    )
    return "\n".join([header, *rows, ""])


LAYOUTS = {
    "years above quarters": "Line,,1990,,,,1991\n,,Q1,Q2,Q3,Q4,Q1\n1,a,1.5,2.5,3.5,4.5,5.5\n"
    "2,b,10,20,30,40,50\n",
    "eurostat": "geo\\TIME_PERIOD\t1990-Q1 \t1990-Q2 \t1990-Q3 \t1990-Q4\t1991-Q1\n"
    "a\t1.5 b\t2.5 \t3.5 bp\t4.5\t5.5\nb\t10\t20 d\t30\t40\t50 p\n",
    "year only once": "t,a,b\n1990 Q1,1.5,10\nQ2,2.5,20\nQ3,3.5,30\nQ4,4.5,40\n1991 Q1,5.5,50\n",
    "spaces in dates": lines("date a b", "{year} Q{q} {a} {b}"),
    "zoo's print": lines("  a b", "{year} Q{q} {a} {b}"),
    "spaces between year and quarter": lines("year quarter a b", "{year} Q{q} {a} {b}"),
    "units beside the date's name": lines(",a,b\nQuarter,$bn,yoy", "{t},{a},{b}"),
    "two tables, the same dates": lines("date,a,,date,b", "{t},{a},,{t},{b}"),
    "merged keys": "name,date,x\n"
    + "".join(
        f"{name * (k == 0)},{t},{value}\n"
        for name in "ab"
        for k, (t, value) in enumerate(EXPECTED[name].items())
    ),
    "long with attributes": lines(
        "REF_DATE,GEO,UOM_ID,VALUE,STATUS", "{t},a,17,{a},\n{t},b,81,{b},"
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(read, layout):
    pd.testing.assert_frame_equal(read(LAYOUTS[layout]), EXPECTED)


@pytest.mark.parametrize(
    "header", ["date,a,,date,b", "when,a,,other,b", ",a,,,b", "date,a,date.1,b"]
)
@pytest.mark.parametrize("length", [2, 5])
def test_tables_side_by_side_are_joined_by_date(read, header, length):
    left = [f"{t},{a}" for t, a in EXPECTED["a"].items()]
    right = [f"{t + 2},{b}" for t, b in EXPECTED["b"][:length].items()] + [","] * (5 - length)
    gap = "," * (header.count(",") - 2)
    frame = read("\n".join([header, *map(gap.join, zip(left, right, strict=True))]))
    pd.testing.assert_series_equal(frame["a"].dropna(), EXPECTED["a"])
    assert frame["b"].dropna().to_dict() == {t + 2: b for t, b in EXPECTED["b"][:length].items()}


def test_tables_side_by_side_under_their_tickers(read):
    text = "SPX,,,NDX,\nYear,LAST,,Year,LAST\n1990,1,,1991,5\n1991,2,,1992,6\n1992,3,,1993,7\n"
    frame = read(text)
    assert list(frame.columns) == ["SPX LAST", "NDX LAST"]
    assert frame.loc["1991"].tolist() == [2, 5]
    with pytest.raises(tr.DataError, match="two columns named 'LAST'"):
        read(text.partition("\n")[2])


def test_tables_side_by_side_at_two_frequencies(read):
    quarters = ["1990Q1,1", "1990Q2,2", *[","] * 4]
    text = "date,a,,date,b\n" + "".join(f"{q},,1990-0{k},{k}\n" for k, q in enumerate(quarters, 1))
    with pytest.raises(tr.DataError, match=r"quarterly \(a\), monthly \(b\).*freq="):
        read(text)
    assert read(text, freq="Q").to_dict("list") == {"a": [1, 2], "b": [2, 5]}


def test_a_short_second_column_of_dates_is_reported(read):
    text = lines("date,a,b_date,b", "{t},{a},,").replace("1.5,,", "1.5,1991Q1,1")
    with pytest.warns(tr.DataWarning, match="'b_date' were left out"):
        read(text.replace("2.5,,", "2.5,1991Q2,2"))


def test_a_row_for_each_year(read):
    text = f"Year,{MONTHS},Annual\n1990,1,2,3,4,5,6,7,8,9,10,11,12,6.5\n1991,13,14,15{',' * 10}\n"
    frame = read(text)
    assert frame.index.equals(pd.period_range("1990-01", "1991-03", freq="M"))
    assert frame.to_dict("list") == {"value": list(range(1, 16))}
    assert read(text, freq="Q")["value"].tolist() == [2, 5, 8, 11, 14]


def test_four_columns_are_quarters_only_on_request(read):
    text = "Year,Q1,Q2,Q3,Q4\n1990,1,2,3,4\n1991,5,6,7,8\n"
    assert read(text).shape == (2, 4)
    assert read(text, freq="Q").loc["1991Q2", "value"] == 6


def test_years_below_months(read):
    text = ",x\n199011,1\n199012,2\n199101,3\n199102,4\n\nAnnual:\n,x\n1990,5\n1991,6\n"
    with pytest.raises(tr.DataError, match="freq='Y' or freq='M'"):
        read(text)
    with pytest.warns(tr.DataWarning, match="left out the 2 that are annual"):
        assert read(text, freq="M")["x"].tolist() == [1, 2, 3, 4]
    with pytest.warns(tr.DataWarning, match="left out the 4 that are monthly"):
        assert read(text, freq="Y")["x"].tolist() == [5, 6]


@pytest.mark.parametrize(
    ("header", "dates"),
    [
        ("country,197011,197012,197101", ["1970-11", "1970-12", "1971-01"]),
        (",19704,19711,19712", ["1970Q4", "1971Q1", "1971Q2"]),
        ("country,X1990,X1995,X2005", ["1990", "1995", "2005"]),
        ("country,2019,2020", ["2019", "2020"]),
    ],
)
def test_numbered_dates_along_the_top(read, header, dates):
    values = ["1990", "2.5", "3"][-len(dates) :]
    frame = read(f"{header}\nUS,{','.join(values)}\nUK,,{','.join(values[1:])}\n")
    assert list(map(str, frame.index)) == dates
    assert frame["US"].tolist() == list(map(float, values))
    np.testing.assert_array_equal(frame["UK"], [np.nan, *frame["US"][1:]])


def test_names_typed_over_several_lines(read):
    text = "A title,,,,\n,,Net,,Net\n,Real,Total,Real,Real\nDate,Price,Price,Pay,Pay\n"
    frame = read(text + "1990,1,2,3,4\n1991,5,6,7,8\n")
    assert list(frame) == ["Real Price", "Net Total Price", "Real Pay", "Net Real Pay"]


@pytest.mark.parametrize("widths", [(1, 1, 2, 2), (2, 2, 1, 1), (2, 1, 1, 2), (1, 2, 2, 1)])
def test_series_that_start_late_or_end_early_leave_short_lines(read, widths):
    text = "year,a,b\n" + "".join(f"{1990 + k}{',1' * n}\n" for k, n in enumerate(widths))
    assert read(text).count(axis=1).tolist() == list(widths)


def test_countries_that_follow_one_another_are_not_spliced(read):
    frame = read("country,year,x\nUS,1990,1\nUS,1991,2\nUK,1992,3\nUK,1993,4\n")
    np.testing.assert_array_equal(frame.fillna(0)[["US", "UK"]].T, [[1, 2, 0, 0], [0, 0, 3, 4]])


@pytest.mark.parametrize("corner", ["", "origin"])
def test_quantile_levels_as_names(read, corner):
    assert list(read(lines(f"{corner},0.05,0.95", "{t},{a},{b}")).columns) == ["0.05", "0.95"]


@pytest.mark.parametrize("name", ["X", "index"])
def test_only_a_count_is_a_row_number(read, name):
    assert name in read(f"{name},year,y\n5,1990,1\n3,1991,2\n9,1992,3\n")
    assert name not in read(f"{name},year,y\n1,1990,1\n2,1991,2\n3,1992,3\n")

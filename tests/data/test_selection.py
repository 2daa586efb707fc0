"""header=, rows=, columns=, date_format= and steps=, and the messages that advise them."""

import numpy as np
import pandas as pd
import pytest

import tailreg as tr

QUARTERS = pd.period_range("1990Q1", periods=3, freq="Q", name="date")
EXPECTED = pd.DataFrame({"a": [1.5, 2.5, 3.5], "b": [10.0, 20, 30]}, QUARTERS)
ROWS = "1990Q1,1.5,10\n1990Q2,2.5,20\n1990Q3,3.5,30\n"
PLAIN = "date,a,b\n" + ROWS
WIDER = "date,a,c,b\n1990Q1,1.5,1,10\n1990Q2,2.5,{},20\n1990Q3,3.5,3,30\n"


def dated(*dates):
    return "period,a,b\n{},1.5,10\n{},2.5,20\n{},3.5,30\n".format(*dates)


ADVICE = {
    "text in another column": (WIDER.format("oops"), "columns=", {"columns": ["a", "B"]}),
    "one name twice": (WIDER.format(2).replace("c", "a"), "columns=", {"columns": [2, 4]}),
    "a mean on a line of its own": (
        WIDER.format(2).replace("1990Q3", ",,1.5,\n1990Q3"),
        "rows=",
        {"rows": [(2, 3), (5, None)], "columns": ["a", "b"]},
    ),
    "a bad first line": (PLAIN.replace("b\n", "b\n1989Q5,1,1\n"), "rows=", {"rows": (3, None)}),
    "undated numbers": (PLAIN + "Guess,1.5,2\n", "rows=", {"rows": range(2, 5)}),
    "a wider table below": (PLAIN + "\nt,c,d,e\n1991Q1,1,2,3\n", "rows=", {"rows": (2, 4)}),
    "a long preamble": ("note\n" * 600 + PLAIN, "header=", {"header": 601}),
    "Stata's quarters": (dated(120, 121, 122), "'%tq'", {"date_format": "%tq"}),
    "Stata's months": (dated(360, 363, 366), "date_format=", {"date_format": "%tm"}),
    "Stata's days": (dated(10958, 11048, 11139), "'%td'", {"date_format": "%td"}),
    "Stata's name": (
        dated(120, 121, 122).replace("period", "qdate"),
        "%tq",
        {"date_format": "%tq"},
    ),
    "a pattern": (dated("y90m01", "y90m04", "y90m07"), "'y90m01'", {"date_format": "y%ym%m"}),
    "two frequencies side by side": (
        "date,a,b,,date,c\n" + ROWS.replace("0\n", "0,,{},1\n").format(1990, 1991, 1992),
        "columns=",
        {"columns": ["a", "b"]},
    ),
}


@pytest.mark.parametrize("case", ADVICE)
def test_following_the_advice_gives_the_table(read, case):
    text, advice, options = ADVICE[case]
    with pytest.raises((tr.DataError, tr.DataWarning), match=advice):
        read(text)
    pd.testing.assert_frame_equal(read(text, **options), EXPECTED)


POINTED = {
    "the second of two tables": ("date,x,y\n" + ROWS + "\n" + PLAIN, {"rows": (7, 9)}),
    "the middle of a table": ("t,a,b\n1989Q4,0,0\n" + ROWS + "1990Q4,0,0", {"rows": (3, 5)}),
    "another line of names": ("t,a,b\ndate,x,y\n" + ROWS, {"header": 1}),
    "names beneath": (ROWS + "t,a,b\n", {"header": 4, "rows": (1, 3)}),
    "series of a long file": (
        EXPECTED.assign(c=1).reset_index().melt("date").to_csv(),
        {"columns": ["a", "b"]},
    ),
    "rows on their side": (EXPECTED.assign(c=1)[["c", "a", "b"]].T.to_csv(), {"rows": (3, 4)}),
    "years over quarters": (",1990,,\n,Q1,Q2,Q3\na,1.5,2.5,3.5\nb,10,20,30", {"header": [1, 2]}),
    "dates among the columns": (WIDER.format(2), {"columns": ["date", "a", "b"]}),
}


@pytest.mark.parametrize("case", POINTED)
def test_pointing(read, case):
    text, options = POINTED[case]
    pd.testing.assert_frame_equal(read(text, **options), EXPECTED)


def test_names(read):
    assert list(read(",US,\nt,a,b\n" + ROWS, header=[1, 2])) == ["US a", "b"]
    assert list(read(PLAIN, header=False, rows=(2, 4))) == ["column_2", "column_3"]
    assert list(read(PLAIN, columns=["b", "a"])) == ["b", "a"]
    assert read("t,x,c\n1990,1,p\n1991,2,q\n1992,3,q\n", columns=["c", "x"])["c"].tolist() == [
        *"pqq"
    ]
    with pytest.raises(tr.ArgumentError, match="Its series are 'a', 'b'"):
        read(PLAIN, columns="z")


@pytest.mark.parametrize(
    "option",
    [
        {"header": 0},
        {"header": 99},
        {"rows": 5},
        {"rows": (4, 2)},
        {"rows": (50, 60)},
        {"columns": []},
        {"columns": [9]},
        {"date_format": "%q"},
        {"steps": "soon"},
        {"steps": "1980"},
        {"unit": 3},
    ],
)
def test_bad_arguments(read, option):
    with pytest.raises(tr.ArgumentError, match=next(iter(option))):
        read(PLAIN, **option)


def test_statas_counts_keep_their_gaps(read):
    with pytest.warns(tr.DataWarning, match="Stata's %tq"):
        frame = read("x,qdate\n1,-1\n2,0\n3,80\n")
    assert list(map(str, frame.index)) == ["1959Q4", "1960Q1", "1980Q1"]


def test_counts_are_never_taken_from_a_column_that_is_not_named(read):
    text = "y,t\n1,80\n2,81\n3,82\n"
    with pytest.raises(tr.DataError, match="Name the column"):
        read(text, date_format="%tq")
    assert str(read(text, date="t", date_format="%tq").index[0]) == "1980Q1"


def test_changes_at_evenly_spaced_meetings(read):
    days = pd.date_range("2022-03-17", periods=8, freq="45D", name="date")
    with pytest.warns(tr.DataWarning, match="steps=True"):
        read(pd.DataFrame({"r": range(8)}, days).to_csv())


@pytest.mark.parametrize("slip", ["1990-0430", "1990-13"])
def test_a_mistyped_last_date_is_no_stretch_of_time(read, slip):
    with pytest.raises(tr.DataError, match=slip):
        read(f"date,a\n1990-01,1\n1990-02,2\n1990-03,3\n{slip},4\n")


def test_change_dates(read):
    text = "date,r\n2001-01-01,4\n2001-01-11,1\n2001-05-22,2\n2001-07-01,3\n2002-09-17,5\n"
    text += "2002-12-02,6\n"
    with pytest.raises(tr.DataError, match=r"irregular.*steps=True"):
        read(text)
    with pytest.warns(tr.DataWarning) as caught:
        read(text, freq="Q")
    assert "steps=True" in str(caught[0].message)
    daily = read(text, steps=True)["r"]
    assert (daily["2001-05-21"], daily["2001-05-22"], len(daily)) == (1, 2, 701)
    means = [(10 * 4 + 80) / 90, (51 + 40 * 2) / 91, 3, 3, 3, 3, (78 * 3 + 14 * 5) / 92]
    means += [(62 * 5 + 30 * 6) / 92]
    np.testing.assert_allclose(read(text, steps="2002", freq="Q")["r"], means)
    with pytest.warns(tr.DataWarning, match="2002Q4"):
        np.testing.assert_allclose(read(text, steps=True, freq="Q")["r"], means[:-1])
    with pytest.warns(tr.DataWarning, match="2002Q4"):
        assert read(text, steps=False, freq="Q")["r"].iloc[0] == 2.5


def test_each_unit_has_its_own_steps(read):
    text = "id,date,r\nA,2001-01,1\nB,2001-02,5\nA,2001-04,2\nB,2001-03,6\n"
    assert read(text, unit="id", steps="2001-04")["r"].tolist() == [1, 1, 1, 2, 5, 6, 6]

"""The layouts that vintages are published in."""

import zipfile

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

import tailreg as tr

NAN = np.nan
VALUES = [[1.5, 1.5, NAN], [2.5, 2.75, 2.75], [NAN, 3.5, 3.25], [NAN, NAN, 4.5]]
DAYS = ["1999-10-28", "2000-01-28", "2000-04-27"]
WIDE = """observation_date,X_19991028,X_20000128,X_20000427
1999-04-01,1.5,1.5,.
1999-07-01,2.5,2.75,2.75
1999-10-01,.,3.5,3.25
2000-01-01,.,.,4.5
"""
LONG = """vintage,period,X
2000-04-27,2000Q1,4.5
1999-10-28,1999Q2,1.5
1999-10-28,1999Q3,2.5
2000-01-28,1999Q2,1.5
2000-01-28,1999Q3,2.75
2000-01-28,1999Q4,3.5
2000-04-27,1999Q3,2.75
2000-04-27,1999Q4,3.25
"""
SPANS = """period_start_date,X,realtime_start_date,realtime_end_date
1999-04-01,1.5,1999-10-28,2000-04-26
1999-07-01,2.5,1999-10-28,2000-01-27
1999-07-01,2.75,2000-01-28,
1999-10-01,3.5,2000-01-28,2000-04-26
1999-10-01,3.25,2000-04-27,9999-12-31
2000-01-01,4.5,2000-04-27,.
"""


def read(tmp_path, text, **options):
    (tmp_path / "x.csv").write_text(text)
    return tr.read_vintages(tmp_path / "x.csv", **options)


def days(vintages):
    return vintages.dates.strftime("%Y-%m-%d").tolist()


def check(vintages, dates=DAYS):
    frame = vintages.to_frame()
    assert_array_equal(frame, VALUES)
    assert frame.index.equals(pd.period_range("1999Q2", "2000Q1", freq="Q"))
    assert (days(vintages), vintages.columns) == (dates, ["X"])


@pytest.mark.parametrize("text", [WIDE, LONG, SPANS], ids=["wide", "long", "spans"])
def test_layouts(tmp_path, text):
    check(read(tmp_path, text))
    check(read(tmp_path, f"Real output\n\n{text}Source: a bank\n".replace(",", "\t")))
    german = text.replace(",.", ",").replace(",", ";").replace(".", ",")
    check(read(tmp_path, german))
    frame = pd.read_csv(tmp_path / "x.csv", sep=";", decimal=",")
    check(tr.read_vintages(frame))
    check(tr.read_vintages(frame.set_index(frame.columns[0])))
    with zipfile.ZipFile(tmp_path / "x.zip", "w") as archive:
        archive.writestr("README.txt", "About")
        archive.writestr("x.txt", text)
    check(tr.read_vintages(tmp_path / "x.zip"))


@pytest.mark.parametrize(
    ("labels", "day", "dates"),
    [
        ("X99Q4 X00Q1 X00Q2", None, "1999-11-15 2000-02-15 2000-05-15"),
        ("X99Q4 X00Q1 X00Q2", "end", "1999-12-31 2000-03-31 2000-06-30"),
        ("X99M11 X00M2 X00M5", None, "1999-11-30 2000-02-29 2000-05-31"),
        ("X99M11 X00M2 X00M5", 30, "1999-11-30 2000-02-29 2000-05-30"),
        ("X_1999Q4 X_2000Q1 X_2000Q2", None, "1999-12-31 2000-03-31 2000-06-30"),
        ("X_1999-10 X_2000-01 X_2000-04", None, "1999-10-31 2000-01-31 2000-04-30"),
        ("X_19991001 X_20000101 X_20000401", 20, "1999-10-20 2000-01-20 2000-04-20"),
    ],
)
def test_the_day_of_a_month_or_a_quarter(tmp_path, labels, day, dates):
    index = pd.Index(["1999:Q2", "1999:Q3", "1999:Q4", "2000:Q1"], name="DATE")
    with pd.ExcelWriter(tmp_path / "x.xlsx") as book:
        pd.DataFrame(["Notes"]).to_excel(book, sheet_name="About")
        pd.DataFrame(VALUES, index, labels.split()).to_excel(book, sheet_name="X", na_rep="#N/A")
    check(tr.read_vintages(tmp_path / "x.xlsx", day=day), dates.split())


def test_columns_by_name_and_units_with_their_own_dates(tmp_path):
    rows = [line.split(",") for line in LONG.splitlines()[1:]]
    usa = pd.DataFrame(rows, columns=["when", "what", "X"]).assign(country="USA")
    deu = usa.assign(country="DEU", when=pd.to_datetime(usa.when) + pd.Timedelta("15D"))
    both = pd.concat([usa.astype({"when": "datetime64[ns]"}), deu]).assign(size=1)
    panel = tr.read_vintages(both, vintage="when", period="what", value="X", unit="country")
    known = panel.as_of("2000-02-01")
    assert (known["DEU"].tolist(), known["USA"].tolist()) == ([1.5, 2.5], [1.5, 2.75, 3.5])
    assert panel.release(2)["DEU"].tolist() == panel.release(2)["USA"].tolist() == [2.75, 3.25]
    by_series = tr.read_vintages(both, vintage="when", period="what", value="X", series="country")
    assert_array_equal(by_series.as_of("2000-02-01"), [[1.5, 1.5], [2.75, 2.5], [3.5, NAN]])
    with pytest.raises(tr.DataError, match="unit="):
        tr.read_vintages(pd.concat([usa, usa.assign(country="DEU")]), vintage="when", period="what")


def test_changes_alone_are_never_taken_for_whole_vintages():
    rows = [(f"2000Q{q}", "2001-01-30", q) for q in (1, 2, 3, 4)]
    rows += [("2000Q4", "2001-02-28", 5), ("2001Q1", "2001-04-30", 6)]
    frame = pd.DataFrame(rows, columns=["period", "vintage", "value"])
    with pytest.raises(tr.DataError, match="changes_only=True"):
        tr.read_vintages(frame)
    assert tr.read_vintages(frame, changes_only=True).latest().tolist() == [1, 2, 3, 5, 6]
    assert tr.read_vintages(frame, changes_only=False).latest().tolist() == [6]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (WIDE.replace("20000128", "20000528"), "out of order"),
        (WIDE.replace("20000128", "19991028"), "repeated"),
        (WIDE.replace("X_20000128", "revised"), "'revised' .* has no date"),
        (WIDE.replace("X_20000128", ""), "has no date"),
        (WIDE.replace("3.25", "about 3"), "about 3"),
        (LONG + "2000-04-27,1999Q4,9\n", "1999Q4 is repeated"),
        (LONG + ",1999Q1,9\n", "has no date"),
        (SPANS.replace("2000-01-27", "2000-02-27"), "out of order"),
        ("date,gdp\n2000Q1,1\n2000Q2,2\n", "no dated vintages"),
        ("date,gdp\n2000,2001\n2001,2002\n2002,2003\n", "no dated vintages"),
    ],
)
def test_bad_files(tmp_path, text, message):
    with pytest.raises(tr.DataError, match=message):
        read(tmp_path, text)


@pytest.fixture
def folder(tmp_path):
    rows = "1/1/2015,1,10\n2/1/2015,2,20\n3/1/2015,4,50\n"
    (tmp_path / "2015-04.csv").write_text(f"sasdate,A,PPIFGS\nTransform:,2,1\n{rows}")
    newer = f"sasdate,A,WPSFD49207\nTransform:,5,1\n{rows}4/1/2015,16,70\n"
    (tmp_path / "FRED-MD_2015m5.csv").write_text(newer)
    (tmp_path / "appendix.pdf").write_text("")
    return tmp_path


def test_a_folder_uses_each_vintages_own_codes(folder):
    vintages = tr.read_vintages(folder)
    assert days(vintages) == ["2015-04-30", "2015-05-31"]
    assert_allclose(vintages["A"].as_of("2015-04"), [1, 2])
    assert_allclose(vintages["A"].latest(), np.log([2, 2, 4]))
    assert vintages["WPSFD49207"].as_of("2015-04").tolist() == [10, 20, 50]
    assert tr.read_vintages(folder, transform=False)["A"].latest().tolist() == [1, 2, 4, 16]
    assert tr.read_vintages(folder, transform={"A": 2})["A"].latest().tolist() == [1, 2, 12]
    assert tr.read_vintages(folder, rename=False).latest()["PPIFGS"].isna().all()
    assert tr.read_vintages(folder, rename={"A": "B"}).columns == ["B", "WPSFD49207"]
    with zipfile.ZipFile(folder / "all.zip", "w") as archive:
        for file in folder.glob("*.csv"):
            archive.write(file, f"1999-2015/{file.name}")
    assert_frame_equal(tr.read_vintages(folder / "all.zip").to_frame(), vintages.to_frame())


@pytest.mark.parametrize(
    ("name", "message"),
    [("current.csv", "has no date"), ("2015-04-md.csv", "repeated"), ("2015-01.csv", "2015-03")],
)
def test_bad_folders(folder, name, message):
    (folder / name).write_bytes((folder / "2015-04.csv").read_bytes())
    with pytest.raises(tr.DataError, match=message):
        tr.read_vintages(folder)


def test_first_releases_are_those_that_the_philadelphia_fed_lists(real_data):
    files = real_data / "real-time"
    gdp = tr.read_vintages(files / "ROUTPUTQvQd.xlsx")
    listed = pd.read_excel(
        files / "routput_first_second_third.xlsx", "DATA", header=4, engine="calamine"
    )
    listed = listed.set_axis(pd.PeriodIndex(listed["Date"].str.replace(":", ""), freq="Q"))["First"]
    first = gdp.apply(lambda x: 100 * ((x / x.shift()) ** 4 - 1)).release(1)
    assert_allclose(first["1996Q1":"2018Q3"], listed["1996Q1":"2018Q3"], atol=1e-3)
    assert str(gdp.as_of("1996-02-15").index[-1]) == "1995Q3"
    assert str(gdp.as_of("1996-02-15").index[0]) == "1959Q3"
    alfred = tr.read_vintages(files / "alfred-GDPC1.txt")
    for day in ("1999-02-15", "2009-02-15", "2019-08-15"):
        assert_allclose(gdp.as_of(day).tail(40), alfred.as_of(day).tail(40), atol=0.06)

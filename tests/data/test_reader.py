import datetime
import gzip
import io
import tracemalloc

import numpy as np
import openpyxl
import pandas as pd
import pytest

import tailreg as tr
from tailreg.io.reader import _files

ROWS = "1990Q1,1.5,10\n1990Q2,2.5,20\n1990Q3,3.5,30\n"
PLAIN = "date,a,b\n" + ROWS
EXPECTED = pd.DataFrame(
    {"a": [1.5, 2.5, 3.5], "b": [10.0, 20, 30]},
    pd.period_range("1990Q1", periods=3, freq="Q", name="date"),
)
LAYOUTS = {
    "plain": PLAIN,
    "titles": "National accounts, 1990\nJanuary 2020\n\n" + PLAIN,
    "export details": "Exported,2020-01-05\nRows,3\n\n" + PLAIN,
    "comments": "# made by, a program\n# date,a,b\n" + ROWS,
    "units": "date,a,b\n,%,bn\n" + ROWS,
    "labelled notes": ",a,b\n,First thing,Second thing\nunit,x,y\ndecimals,1,0\n" + ROWS,
    "groups above": ",Group,\nwhen,a,b\n" + ROWS,
    "codes": "sasdate,a,b\nfactors,0,1\ntransform,5,2\n" + ROWS,
    "pandas' two levels": "Price,a,b\nTicker,Z,Z\nDate,,\n" + ROWS,
    "footer": PLAIN + "\nSource: an office, 2020\n1,Provisional\n2020-01-05\n",
    "totals": PLAIN + "Total,7.5,60\n",
    "empty rows and columns": ",date,a,b,,\n,1990Q1,1.5,10,,\n,,,,,\n,1990Q2,2.5,20,,\n"
    ",1990Q3,3.5,30,,\n,1990Q4,,,,\n,,,,,\n",
    "R's empty row": PLAIN.replace("1990Q2", "NA,NA,NA\n1990Q2"),
    "means for stretches": PLAIN + "\nFull sample mean,2.5,20\n1990:1-1990:2,2,15\n"
    "Since 1990:2,3,25\n\nPast 2 qtrs,3,25\n",
    "counts among the names": ",a,b\nNo. Obs,3,3\nSeries ID,A1,A2\n" + ROWS,
    "haver": "19901 *Q,.excel_last,a,b\n.DESC,,One,Two\n.T1,,Q1-1950,Q1-1960\n.NT,,9,8\n"
    "19901,1990-03-31,1.5,10\n19902,1990-06-30,2.5,20\n19903,1990-09-30,3.5,30\n",
    "haver without days": "19901 *Q,a,b\n.DESC,One,Two\n.T1,19501,19601\n" + ROWS.replace("Q", ""),
    "header again": "date,a,b\n1990Q1,1.5,10\ndate,a,b\n1990Q2,2.5,20\n1990Q3,3.5,30\n",
    "newest first": "date,a,b\n" + "".join(reversed(ROWS.splitlines(True))),
    "date last": "a,b,date\n1.5,10,1990Q1\n2.5,20,1990Q2\n3.5,30,1990Q3\n",
    "write.csv": '"","t","a","b"\n"1","1990Q1",1.5,10\n"2","1990Q2",2.5,20\n"3","1990Q3",3.5,30\n',
    "write.table": '"t" "a" "b"\n"1" "1990Q1" 1.5 10\n"2" "1990Q2" 2.5 20\n"3" "1990Q3" 3.5 30\n',
    "row names": '"a" "b"\n' + ROWS.replace(",", " "),
    "aligned": "DATE        a    b\n" + ROWS.replace(",", "   "),
    "sep line": "sep=;\n" + PLAIN.replace(",", ";"),
    "semicolons": PLAIN.replace(",", ";").replace(".", ","),
    "long": "date,name,value\n1990Q1,a,1.5\n1990Q1,b,10\n1990Q2,a,2.5\n1990Q2,b,20\n"
    "1990Q3,b,30\n1990Q3,a,3.5\n",
    "sdmx": "FREQ,REF_AREA,Area,TIME_PERIOD,OBS_VALUE,UNIT_MULT,OBS_STATUS\n"
    + "".join(f"Q,a,Aa,1990-Q{k},{k}.5,0,A\nQ,b,Bb,1990-Q{k},{k}0,3,P\n" for k in (1, 2, 3)),
    "on its side": "Title\nLine,Series,1990Q1,1990Q2,1990Q3\n1,a,1.5,2.5,3.5\n2,b,10,20,30\n",
}


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


SHEET = [["date", "a", "b"]] + [[datetime.date(1990, 3 * k, 1), k + 0.5, 10 * k] for k in (1, 2, 3)]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(read, layout):
    pd.testing.assert_frame_equal(read(LAYOUTS[layout]), EXPECTED)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_unicode(read, encoding, newline):
    content = PLAIN.replace("a,", "Δy,").replace("\n", newline).encode(encoding)
    pd.testing.assert_frame_equal(read(content), EXPECTED.rename(columns={"a": "Δy"}))


def test_a_code_page_matters_only_if_it_reaches_a_name(read):
    pd.testing.assert_frame_equal(read((PLAIN + "© 2020\n").encode("cp1252")), EXPECTED)
    with pytest.warns(tr.DataWarning, match="encoding="):
        assert "Größe" in read(PLAIN.replace("a,", "Größe,").encode("cp1252"))
    assert "ВВП" in read(PLAIN.replace("a,", "ВВП,").encode("cp1251"), encoding="cp1251")


def test_streams_and_gzip(read):
    for frame in tr.read(io.StringIO(PLAIN)), read(gzip.compress(PLAIN.encode())):
        pd.testing.assert_frame_equal(frame, EXPECTED)


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ("date,1,10", ["1", "10"]),
        (",1,10", ["1", "10"]),
        ("date,S&P 500,a.b", ["S&P 500", "a.b"]),
        ("date,index,%", ["index", "%"]),
        (",US,UK\ndate,gdp,gdp", ["US gdp", "UK gdp"]),
        ("", ["column_2", "column_3"]),
        ("A title", ["column_2", "column_3"]),
    ],
)
def test_names(read, header, names):
    frame = read(f"{header}\n{ROWS}")
    assert list(frame.columns) == names
    np.testing.assert_array_equal(frame, EXPECTED)


def test_a_panel_gets_a_column_for_each_variable_and_country(read):
    frame = read("country,year,y,x\nUS,1990,1,5\nUS,1991,2,6\nTotal,1990,3,7\nTotal,1991,4,8\n")
    assert frame.to_dict("list") == {
        "y_US": [1, 2],
        "y_Total": [3, 4],
        "x_US": [5, 6],
        "x_Total": [7, 8],
    }


def test_sdmx_series_of_two_frequencies(read):
    text = "KEY,FREQ,TIME_PERIOD,OBS_VALUE\nA.x,A,1990-12-31,9\n"
    text += "Q.x,Q,1990-09-30,1\nQ.x,Q,1990-12-31,2\n"
    with pytest.raises(tr.DataError, match="freq='Q'"):
        read(text)
    with pytest.warns(tr.DataWarning, match="chose 2 of 3 rows"):
        assert read(text, freq="Q").to_dict("list") == {"Q.x": [1, 2]}


def test_rows_without_dates(read):
    text = "Survey\nincome,food\n420.5,255\nNA,NA\n901.25,485\n"
    with pytest.raises(tr.DataError, match="date=False"):
        read(text)
    np.testing.assert_array_equal(read(text, date=False)["food"], [255, np.nan, 485])


def test_sheets(read):
    notes = [["Notes"], ["Updated", datetime.date(2020, 1, 5), 3], [1, "First"], [2, "Second"]]
    pd.testing.assert_frame_equal(read(workbook(notes=notes, data=SHEET)), EXPECTED)
    both = workbook(one=SHEET, two=[row[:2] for row in SHEET])
    with pytest.raises(tr.DataError, match=r"'one', 'two'.*sheet='one'"):
        read(both)
    assert list(read(both, sheet="two").columns) == list(read(both, sheet=1).columns) == ["a"]
    with pytest.raises(tr.ArgumentError, match="Did you mean 'two'"):
        read(both, sheet="twoo")


@pytest.mark.parametrize("starts", [(1, 1, 1), (1, 2, 3)])
def test_a_sheet_that_lists_the_series_is_not_the_data(read, starts):
    contents = [["Series", "Start", "End", "Count"]]
    for name, month in zip("abc", starts, strict=True):
        contents.append([name, datetime.date(1990, month, 1), datetime.date(1990, 9, 1), 3])
    pd.testing.assert_frame_equal(read(workbook(index=contents, data=SHEET)), EXPECTED)


def test_a_large_file_is_refused_before_it_is_split():
    stream = io.BytesIO((b"1990" + b",1.5" * 199 + b"\n") * 60_000)
    tracemalloc.start()
    try:
        with pytest.raises(tr.LimitError, match=r"cells.*12,000,000"):
            tr.read(stream)
        assert tracemalloc.get_traced_memory()[1] < 1.5 * len(stream.getbuffer())
    finally:
        tracemalloc.stop()


def test_dates_that_a_spreadsheet_half_converted(read):
    days = [datetime.date(1990, 11, 1), datetime.date(1990, 12, 1), "13/01/1990", "14/01/1990"]
    with pytest.raises(tr.DataError, match="swapped day and month"):
        read(workbook(data=[["date", "x"], *([day, 1] for day in days)]))


def test_percent_as_text_among_a_sheets_fractions(read):
    with pytest.raises(tr.DataError, match="'5%' at row 3"):
        read(workbook(data=[["year", "x"], [1990, 0.04], [1991, "5%"]]))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("date,a,b\n", "no rows of numbers follow 'date' at line 1"),
        ("day,x\nfirst,10.5\nsecond,-\nthird,10.25\n", "line 2 of data.csv begins with 'first'"),
        ("<!DOCTYPE html><html>Not found</html>", "web page"),
        ('{"date": [1990]}', "JSON"),
        (bytes(range(256)) * 4, "neither text nor a workbook"),
        (workbook(data=SHEET)[:900], "cannot be opened as a workbook"),
        (gzip.compress(PLAIN.encode())[:30], "cut short"),
        ("date,a,a\n" + ROWS, "two columns named 'a'"),
        (PLAIN.replace("2.5", "2,5"), "more cells at line 3"),
        ("date,a\n1990Q1,1,5\n1990Q2,2,5\n", "more cells at line 2"),
        ('date,a,b,c\n1990Q1,1,2,x\n1990Q2,1,2,"y\n1990Q3,1,2,z\n', "Line 3.*quotation mark"),
        ("date a b\n1990Q1 1 2\n1990Q2   2\n", "fewer cells at line 3"),
        (PLAIN + "date,b,a\n1990Q4,40,4.5\n", "'date' at line 5"),
    ],
    ids=lambda value: None if isinstance(value, str) else "bytes",
)
def test_refusals_name_the_cause(read, content, message):
    with pytest.raises(tr.DataError, match=message):
        read(content)


def test_what_is_passed_over_is_reported(read):
    with pytest.warns(tr.DataWarning, match="line 5 of data.csv have no date, only 'Forecast'"):
        read(PLAIN + "Forecast,4.5,40\n")
    with pytest.warns(tr.DataWarning, match="fewer cells at line 5") as caught:
        read(PLAIN + "1990Q4,4.")
    assert caught[0].filename.endswith("conftest.py")


def test_paths(tmp_path):
    (tmp_path / "macro.csv").write_text(PLAIN)
    with pytest.raises(tr.DataError, match=r"Did you mean 'macro\.csv'"):
        tr.read(tmp_path / "marco.csv")
    with pytest.raises(tr.DataError, match="is a folder"):
        tr.read(tmp_path)
    with pytest.raises(tr.ArgumentError, match="Download the file"):
        tr.read("http://127.0.0.1/macro.csv")


@pytest.mark.parametrize(
    "option",
    [
        {"freq": "X"},
        {"dayfirst": "no"},
        {"decimal": ";"},
        {"date": 3},
        {"encoding": "x"},
        {"sheet": "a"},
    ],
)
def test_bad_arguments(read, option):
    with pytest.raises(tr.ArgumentError, match=next(iter(option))):
        read(PLAIN, **option)


def test_limits(read, tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(_files.BYTES + 1)
    with pytest.raises(tr.LimitError, match="200,000,000"):
        tr.read(tmp_path / "big.csv")
    with pytest.raises(tr.LimitError, match=r"rows.*1,000,000"):
        read("1\n" * 1_000_001)
    with pytest.raises(tr.LimitError, match=r"columns.*50,000"):
        read("1," * 50_001)
    with pytest.raises(tr.LimitError, match=r"cells.*10,000,000"):
        read("x," * 40_000 + "\n" + "1,2\n" * 300)
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD900000"] = 1
    book.save(tmp_path / "far.xlsx")
    with pytest.raises(tr.LimitError, match="cells"):
        tr.read(tmp_path / "far.xlsx")

import csv

import numpy as np
import openpyxl
import pandas as pd
import pytest

import tailreg as tr
from tailreg._support.files import atomic_write
from tailreg.report._table import Tabular


def test_the_frame_holds_unrounded_numbers(table):
    expected = [[-123.45678, 2], [0.25, np.nan], [7, np.nan], [200, 180]]
    np.testing.assert_array_equal(table.to_frame(), expected)
    assert (table.to_frame().dtypes == "float64").all()


def test_panels_and_groups_are_levels_of_the_frame(hostile, names):
    assert hostile.to_frame().loc[(names[4], names[0]), (names[0], names[2])] == 1


def test_csv_reads_back_as_numbers(table, tmp_path):
    table.save(tmp_path / "t.csv", digits=1)
    read = pd.read_csv(tmp_path / "t.csv", index_col=[0, 1])
    assert (read.dtypes == "float64").all()
    assert read["0.05"]["Intercept"].dropna().to_dict() == {
        "estimate": -123.45678,
        "std. error": 10.5,
    }
    assert read["0.5"]["Intercept", "upper"] == 3


def test_csv_holds_no_formula(hostile, names, tmp_path):
    hostile.save(tmp_path / "t.csv")
    with (tmp_path / "t.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.reader(file))
    assert not any(field.startswith(tuple("=+-@")) for row in rows for field in row)
    assert [row[1].removeprefix("'") for row in rows[1:]] == names


@pytest.mark.parametrize("name", ["+1", "-1", "-.5", " +1", "+1e3", "＝1+1"])
def test_a_name_like_a_signed_number_stays_text_in_csv(table, tmp_path, name):
    table.save(tmp_path / "t.csv", rename={"Intercept": name, "0.5": name})
    rows = list(csv.reader((tmp_path / "t.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert rows[0][-1] == rows[1][0] == f"'{name}" and rows[1][2] == "-123.45678"


def test_xlsx_holds_numbers_with_stars_in_their_format(table, tmp_path):
    table.save(tmp_path / "t.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "t.xlsx").active
    cells = {cell.value: cell for cell in sheet["B"]}
    assert cells[-123.45678].number_format == r"0.000\*\*\*;-0.000\*\*\*"
    assert cells[10.5].number_format.startswith(r"\(0.000\)")
    assert cells[7].font.bold and not cells[200].font.bold


def test_xlsx_holds_no_formula(hostile, names, tmp_path):
    hostile.save(tmp_path / "t.xlsx")
    cells = [c for row in openpyxl.load_workbook(tmp_path / "t.xlsx").active for c in row]
    assert {cell.data_type for cell in cells} == {"s", "n"}
    assert set(names) <= {cell.value for cell in cells}


@pytest.mark.parametrize(
    ("name", "method"),
    [("t.tex", "to_latex"), ("t.HTML", "to_html"), ("t.md", "to_markdown"), ("t.txt", "to_text")],
)
def test_a_result_saves_its_summary_by_suffix(table, tmp_path, name, method):
    class Result(Tabular):
        def summary(self):
            return table

    Result().save(tmp_path / "new" / name, caption="τ")
    expected = getattr(table, method)(caption="τ")
    assert expected in (tmp_path / "new" / name).read_text(encoding="utf-8")
    assert repr(Result()) == repr(table)


@pytest.mark.parametrize(
    ("options", "labels"),
    [
        ({"drop": "Intercept"}, ["gdp[t]", "gdp[t-1]", "N"]),
        ({"drop": ["gdp*", "N"]}, ["Intercept"]),
        ({"keep": ["gdp[t-1]", "Intercept"]}, ["gdp[t-1]", "Intercept", "N"]),
        ({"keep": "gdp[t]", "rename": {"gdp[t]": "Growth", "Intercept": "c"}}, ["Growth", "N"]),
    ],
)
def test_rows_are_kept_dropped_and_renamed(table, options, labels):
    assert list(table.to_frame(**options).index) == labels
    assert len(table.to_frame()) == 4


def test_notes_and_digits(table):
    assert "1%.\nSource: FRED." in table.to_text(notes="Source: FRED.")
    bare = table.to_text(notes=False, digits=1)
    assert "-123.5***" in bare and "10%" not in bare and "Target" not in bare


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("t.pdf", {}, r"\.tex, \.docx, \.html"),
        ("t.pkl", {}, r"^[^\n]*not the object[^\n]*backtest\(start\)\.save[^\n]*$"),
        ("t.md", {"digit": 2}, "Did you mean 'digits'"),
        ("t.md", {"digits": -1}, "at least 0"),
        ("t.md", {"digits": 10**9}, "at most 15"),
        ("t.md", {"drop": "intercep"}, "Did you mean 'Intercept'"),
        ("t.md", {"rename": {"gdp": "x"}}, "rename names 'gdp'"),
        ("t.md", {"rename": ["x"]}, "must be a dict"),
    ],
)
def test_bad_options_lose_no_file(table, tmp_path, name, options, message):
    (tmp_path / name).write_text("old")
    with pytest.raises(tr.ArgumentError, match=message):
        table.save(tmp_path / name, **options)
    assert (tmp_path / name).read_text() == "old"


def test_a_path_that_cannot_be_written_is_named(table, tmp_path):
    (tmp_path / "t.md").mkdir()
    with pytest.raises(OSError, match=r"t\.md'$") as caught:
        table.save(tmp_path / "t.md")
    assert "partial" not in str(caught.value)


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    target = tmp_path / "a.csv"
    target.write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_write(target) as temporary:
        temporary.write_text("half")
        raise KeyboardInterrupt
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_write_keeps_links_and_permissions(tmp_path):
    target, link = tmp_path / "a.csv", tmp_path / "link.csv"
    target.touch(0o600)
    link.symlink_to(target)
    with atomic_write(link) as temporary:
        temporary.write_text("new")
    assert link.is_symlink() and target.read_text() == "new"
    assert target.stat().st_mode & 0o777 == 0o600

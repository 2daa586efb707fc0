"""Printing to streams that lack some characters."""

import io
from contextlib import redirect_stdout

import pytest

import tailreg as tr
from tailreg.report._contents import Cell, Row, Section
from tailreg.report._table import Table

ENCODINGS = ["cp1252", "cp932", "gbk", "ascii", "cp437"]


def printed(encoding, *makers):
    stream = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
    with redirect_stdout(stream):
        for make in makers:
            print(make())
    return stream.buffer.getvalue()


@pytest.fixture
def foreign():
    names = ["R²", "√v ± 1", "Δτ", "国内", "Côte", "e\u0301", "ВВП", "😀", "국내"]
    rows = [Row(name, [Cell(1.5, 2, suffix="†"), Cell(2.25)]) for name in names]
    return Table("τ", ["α", "β"], [Section(rows, "λ")], [("σ", "µ")], ["† ≤"], "π", [("€", 2)])


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_columns_stay_aligned(foreign, encoding):
    # In these encodings a character takes as many columns as bytes.
    foreign = foreign.edit(drop="ВВП") if encoding in ("cp932", "gbk") else foreign
    makers = [lambda: foreign, lambda: repr(foreign), lambda: f"{foreign}", foreign.to_text]
    lines = [line for line in printed(encoding, *makers).splitlines() if b"2.250" in line]
    assert len(lines) == 4 * len(foreign.to_frame())
    assert len({(line.index(b"1.500"), line.index(b"2.250")) for line in lines}) == 1


def test_only_what_the_stream_lacks_is_respelt(foreign):
    plain = printed("ascii", lambda: foreign).decode()
    for text in ("R^2", "sqrt v +/- 1", "Deltatau", r"\u56fd\u5185", "Cote", "sigma: mu", "+ <="):
        assert text in plain
    western = printed("cp1252", lambda: foreign).decode("cp1252")
    assert all(text in western for text in ("R²", "Côte", "é", "†", "€"))
    assert "国内" in printed("gbk", lambda: foreign).decode("gbk")
    assert "√v ± 1" in printed("utf-8", lambda: foreign).decode()


def test_exports_print_and_files_stay_whole(foreign, tmp_path):
    def save():
        for name in ("t.txt", "t.md", "t.html", "t.csv"):
            foreign.save(tmp_path / name)
        (tmp_path / "own.txt").write_text(foreign.to_text(), encoding="utf-8")

    assert b"&#22269;" in printed("ascii", save, foreign.to_markdown, foreign.to_html)
    assert [("国内" in path.read_text("utf-8")) for path in tmp_path.iterdir()] == [True] * 5


def test_results_print(macro):
    fit = tr.rq("gdp_h1 ~ spread", macro[0], se="ker")
    results = [fit, fit.backtest("2005Q1"), fit.density(), tr.table(fit)]
    for encoding in ENCODINGS:
        assert b"tau = 0.05" in printed(encoding, lambda: results)

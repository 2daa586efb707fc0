import sys

import pytest

import tailreg as tr
from tailreg.report._contents import Cell, Row, Section
from tailreg.report._table import Table

docx = pytest.importorskip("docx")


@pytest.fixture
def opened(tmp_path):
    def run(table, **options):
        table.save(tmp_path / "t.docx", **options)
        return docx.Document(tmp_path / "t.docx")

    return run


def texts(grid):
    return [[cell.text for cell in row.cells] for row in grid.rows]


def test_the_cells_are_those_of_the_table(table, opened):
    document = opened(table, caption="$y_t$", math=True)
    assert texts(document.tables[0])[:3] == [
        ["", "0.05", "0.5"],
        ["Intercept", "−123.457***", "2.000"],
        ["", "(10.500)", "[1.000, 3.000]"],
    ]
    caption, about, _ = document.paragraphs
    assert [(run.text, run.font.subscript) for run in caption.runs] == [("y", None), ("t", True)]
    assert about.text == "Target: y."


def test_names_stay_text(hostile, names, opened):
    rows = texts(opened(hostile, caption="\x00\ufffe" + "long " * 99).tables[0])
    assert rows[-len(names) :] == [[name, "1.000", name] for name in names]


def test_blocks_share_one_size_and_keep_their_groups(opened):
    row = Row("x", [Cell(-1.5, 3, 0.25)] * 14)
    grids = opened(Table("T", ["c"] * 14, [Section([row])], spanners=[("A", 9), ("B", 5)])).tables
    assert [len(grid.columns) for grid in grids] == [10, 6]
    assert [grid.cell(0, 1).grid_span for grid in grids] == [9, 5]
    assert len({grid.cell(2, 1).paragraphs[0].runs[0].font.size for grid in grids}) == 1


def test_without_the_library_the_message_says_how_to_get_it(table, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "docx", None)
    with pytest.raises(tr.NotAvailableError, match=r'pip install "\.\[word\]"'):
        table.save(tmp_path / "t.docx")
    assert not list(tmp_path.iterdir())

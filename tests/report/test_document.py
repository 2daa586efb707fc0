import html
import re
from dataclasses import replace

import pytest
from matplotlib.figure import Figure

import tailreg as tr
from tailreg.report._document import Document
from tailreg.report._parts import Caution, Chart, Heading, Headline

TEXT = r"<b>50%</b> & $x$ \input{y} #1"


@pytest.fixture
def note(table):
    figure = Figure(figsize=(4, 2))
    figure.subplots().plot([1, 3, 2])
    table = replace(table, title=TEXT, notes=['Errors run small. Use se="boot".'])
    parts = [Headline([TEXT], TEXT), Heading(TEXT), TEXT, Caution(TEXT, TEXT), table]
    return Document(TEXT, TEXT, [*parts, Chart(figure, TEXT, TEXT), Chart(figure, "Again")])


def assert_whole(text):
    text = re.sub(r"\s", "", text)
    assert text.count(TEXT.replace(" ", "")) == 11
    assert all(part in text for part in ("Table1.", "Chart2.Again", "123.457", "Errorsrunsmall."))
    assert "boot" not in text


def test_html_is_one_file(note, tmp_path):
    note.save(tmp_path / "n.html")
    (page,) = (path.read_text("utf-8") for path in tmp_path.iterdir())
    assert re.findall(r'(?:src|href)="(\w+)', page) == ["data", "data"]
    assert_whole(html.unescape(re.sub("<[^>]*>", "", page.partition("<body>")[2])))


def test_word(note, tmp_path):
    docx = pytest.importorskip("docx")
    note.save(tmp_path / "n.docx")
    document = docx.Document(tmp_path / "n.docx")
    assert [shape.width.inches for shape in document.inline_shapes] == [4, 4]
    assert_whole("".join(document.element.xpath("//w:t/text()")))


def test_latex_compiles_whatever_its_name(note, tmp_path, pdflatex):
    note.save(tmp_path / "new" / "né & 5%.v2.tex")
    assert_whole(pdflatex((tmp_path / "new" / "né & 5%.v2.tex").rename(tmp_path / "new" / "n.tex")))


def test_a_new_chart_never_replaces_that_of_an_earlier_source(note, tmp_path):
    note.save(tmp_path / "n.tex")
    note.save(tmp_path / "n.tex")
    before = {path: path.read_bytes() for path in (tmp_path / "n-charts").iterdir()}
    note.parts[-1].figure.suptitle("Changed")
    note.save(tmp_path / "n.tex")
    assert len(before) == 2 and all(path.read_bytes() == old for path, old in before.items())


@pytest.mark.parametrize(
    ("name", "part", "message"),
    [("n.pdf", "text", "pdflatex makes"), ("n.tex", Figure(), "in a Chart")],
)
def test_a_refusal_loses_no_file(note, tmp_path, name, part, message):
    (tmp_path / name).write_text("old")
    with pytest.raises(tr.ArgumentError, match=message):
        replace(note, parts=[*note.parts, part]).save(tmp_path / name)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]

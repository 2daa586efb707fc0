import math
import re
import subprocess

import pytest

import tailreg as tr
from tailreg.report._contents import Cell, Row, Section
from tailreg.report._table import Table
from tailreg.report.formats._latex_text import escape


@pytest.fixture
def typeset(pdflatex, tmp_path):
    """The text of the pages that pdflatex makes of a table."""

    def run(table, **options):
        table.save(tmp_path / "t.tex", standalone=True, **options)
        return pdflatex(tmp_path / "t.tex")

    return run


def test_a_row(table):
    text = table.to_latex(caption="Risk", label="tab:risk")
    assert r"\caption{Risk}\label{tab:risk}" in text
    assert r"Intercept & $-$123&.457$^{***}$ & 2&.000 \\" in text
    assert r"\textbf{7}&\textbf{.000}" in text


@pytest.mark.parametrize("long", [False, True])
def test_names_stay_text(hostile, typeset, long):
    text = typeset(hostile, long=long).replace(" ", "")
    for name in ("50%{x}", "<b>x</b>", "=1+1", "a|b", "[x](y)", "*x*", "$x$#1", r"\input{x}"):
        assert text.count(name) >= 3, name
    assert "(x)--y" in text and "τ≤R" in text


def test_any_character_compiles(typeset):
    codes = [*range(0x250), *range(0x300, 0x460), *range(0x2000, 0x2270), 0x4E2D, 0x1F600]
    words = " ".join(map(chr, codes))
    notes = [words[i : i + 200] for i in range(0, len(words), 200)]
    rows = [Row("", [Cell(1e-9, 1, (-1e-9, 1e20))])]
    assert "U+4E2D" in typeset(Table("τ", ["Δ"], [Section(rows)], notes=notes))


def test_accents():
    assert escape("Côte µ") == r"C\^{o}te ${\mu}$"


@pytest.mark.parametrize(("height", "width"), [(70, 3), (3, 19), (40, 19)])
def test_long_and_wide_tables_stay_on_the_page(typeset, height, width):
    rows = [Row(f"term{i}", [Cell(-1.5, 3, 0.25)] * width) for i in range(height)]
    rows.append(Row("a_long_name:" * 6, [Cell("some words " * 5)]))
    text = typeset(Table("T", ["c"] * width, [Section(rows, "Panel")], notes=["The end."]))
    assert text.count("1.500") == text.count("(0.250)") == height * width
    assert all(page.count("1.500") == page.count("(0.250)") for page in text.split("\f"))
    assert "The end." in text


def test_a_label_that_latex_would_run_is_refused(table):
    with pytest.raises(tr.ArgumentError, match="tab:growth"):
        table.to_latex(label=r"}\input{x")


def test_an_interval_is_parted_under_its_estimate_and_a_dagger_is_raised():
    rows = [Row("x", [Cell(0.5, 1, (-1.25, 2.0), suffix="†")])]
    text = Table("T", ["c"], [Section(rows)]).to_latex()
    assert r".500$^{*}$\,\textsuperscript{\dag{}}" in text and r"[$-$1.250,&\,2.000]" in text


@pytest.mark.parametrize("method", ["to_latex", "to_text"])
def test_a_block_of_columns_leaves_out_the_rows_of_other_blocks(method):
    full, blank = [Cell(-1.5, 3, 0.25)] * 9, [Cell(None)] * 9
    sections = [
        Section([Row("shared", full + full), Row("empty", [])]),
        Section([Row("first", [Cell(1.0)])], "Left"),
        Section([Row("last", blank + blank[1:] + [Cell(1.0, below=0.5)])], "Right"),
    ]
    text = getattr(Table("T", ["c"] * 18, sections), method)()
    assert text.count("shared") == text.count("empty") > 1
    assert [text.count(word) for word in ("Left", "first", "Right", "last", ".500)")] == [1] * 5


def test_a_bare_tabular_is_one_block_and_nothing_else(table, typeset):
    lines = table.to_latex(bare=True).splitlines()
    assert lines[1].startswith(r"\begin{tabular}") and lines[-1] == r"\end{tabular}"
    text = typeset(table, bare=True)
    assert "123.457" in text and "Title" not in text and "10%" not in text
    with pytest.raises(tr.ArgumentError, match="long or bare"):
        table.to_latex(bare=True, long=True)


def test_blocks_share_one_size(typeset, tmp_path):
    row = Row("x", [Cell(-1.5, 3, 0.25)] * 14)
    typeset(Table("T", ["c"] * 14, [Section([row])], spanners=[("A", 9), ("B", 5)]))
    boxes = subprocess.check_output(["pdftotext", "-bbox", "t.pdf", "-"], cwd=tmp_path).decode()
    found = re.findall(r'yMin="([\d.]+)".*yMax="([\d.]+)">\(0.250\)', boxes)
    assert len(found) == 14 and len({top for top, _ in found}) == 2
    assert len({round(float(bottom) - float(top), 1) for top, bottom in found}) == 1


def test_mathematics_compiles(table, typeset):
    names = {
        "gdp[t]": r"$\Delta y_{t}$ & co",
        "0.5": r"a long heading with $\tau = 5%$, $β$ inside",
    }
    text = typeset(table, math=True, rename=names, notes=r"$\hat\beta_1$ costs \$3")
    assert "yt&co" in text.replace(" ", "") and "5%" in text and "costs $3" in text


def test_an_open_interval_ends_at_infinity():
    rows = [Row("x", [Cell(0.5, 0, (-math.inf, 2.0)), Cell(math.inf, 0, (-1.0, math.inf))])]
    text = Table("T", ["a", "b"], [Section(rows)]).to_latex()
    assert r"[$-$$\infty$,&\,2.000]" in text and r"[$-$1.000,&\,$\infty$]" in text
    assert text.count("inf") == text.count(r"\infty") == 3

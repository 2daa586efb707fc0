import shutil
import subprocess

import pytest

from tailreg.report._contents import STARS_NOTE, Cell, Row, Section
from tailreg.report._table import Table

_NAMES = [
    "R&D_50% {x}",
    "<b>x</b>",
    "=1+1",
    "a|b",
    "[x](y)",
    "*x*",
    "_x_",
    "$x$ #1 ^~",
    r"\input{x} \\",
    "@SUM(A1)",
    "-x",
    "`x` &amp;",
    "(x)--y",
    "1. x",
    "Δτ ≤ R²",
]


@pytest.fixture
def pdflatex():
    """The text of the pages that pdflatex makes of a file."""
    if not (shutil.which("pdflatex") and shutil.which("pdftotext")):
        pytest.skip("pdflatex or pdftotext is not installed")

    def run(path):
        command = ["pdflatex", "-halt-on-error", "-no-shell-escape", "-jobname=t", path.name]
        done = subprocess.run(command, cwd=path.parent, capture_output=True, input=b"")
        log = done.stdout.decode(errors="replace")
        assert done.returncode == 0, log[-1000:]
        assert "Overfull" not in log and "too large" not in log
        command = ["pdftotext", "-layout", "t.pdf", "-"]
        return subprocess.check_output(command, cwd=path.parent).decode()

    return run


@pytest.fixture
def names():
    """Names that mean something in some format."""
    return list(_NAMES)


@pytest.fixture
def hostile(names):
    """A table with such a name in every place that takes one."""
    rows = [Row(name, [Cell(1.0), Cell(name)]) for name in names]
    return Table(
        names[1],
        names[2:4],
        [Section(rows, names[4])],
        header=[(names[5], names[0])],
        notes=names,
        stub=names[4],
        spanners=[(names[0], 2)],
    )


@pytest.fixture
def table():
    terms = [
        Row("Intercept", [Cell(-123.45678, 3, 10.5), Cell(2.0, 0, (1.0, 3.0))]),
        Row("gdp[t]", [Cell(0.25, 1, 0.125), Cell(float("nan"), 0, float("nan"))]),
        Row("gdp[t-1]", [Cell(7.0, 0, 8.0, bold=True), Cell(None)]),
    ]
    foot = [Row("N", [Cell(200, digits=0), Cell(180)])]
    sections = [Section(terms), Section(foot, is_foot=True)]
    return Table("Title", ["0.05", "0.5"], sections, [("Target", "y")], [STARS_NOTE])

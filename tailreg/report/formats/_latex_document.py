"""A document for pdflatex, with its charts as PDF files in a folder beside it."""

from __future__ import annotations

import hashlib
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby

from tailreg.report import _parts
from tailreg.report._contents import TableContents
from tailreg.report._parts import Caution, Chart, Heading, Headline, Part
from tailreg.report._predictors import in_series
from tailreg.report.formats import _latex
from tailreg.report.formats._latex_text import escape

# In points.
_WIDTH, _TALLEST = 453, 560
_COLOURS = {
    "navy": _parts.NAVY,
    "palenavy": _parts.PALE_NAVY,
    "rust": _parts.RUST,
    "palerust": _parts.PALE_RUST,
    "slate": _parts.SLATE,
}
_PREAMBLE = r"""\documentclass[a4paper]{article}
\usepackage[margin=2.5cm]{geometry}
\usepackage[T1]{fontenc}
\IfFileExists{lmodern.sty}{\usepackage{lmodern}}{}
\usepackage{booktabs,caption,graphicx,longtable,xcolor}
\renewcommand{\familydefault}{\sfdefault}
\renewcommand{\figurename}{Chart}
\DeclareCaptionFont{navy}{\color{navy}}
\captionsetup{font={small,bf,navy},labelsep=period,justification=raggedright,
  singlelinecheck=false,position=top,skip=4pt}
\setlength{\LTcapwidth}{\textwidth}
\setlength{\LTleft}{0pt}
\setlength{\parindent}{0pt}
\setlength{\parskip}{6pt}
\setlength{\fboxsep}{9pt}
\setlength{\emergencystretch}{3em}
\linespread{1.08}
\raggedbottom
\renewcommand{\topfraction}{.95}
\renewcommand{\bottomfraction}{.95}
\renewcommand{\textfraction}{.05}
\renewcommand{\floatpagefraction}{.9}
\makeatletter\setlength{\@fptop}{0pt}\setlength{\@fpsep}{12pt}\makeatother
\newcommand{\callout}[4]{\par\smallskip\colorbox{#2}{\parbox{\dimexpr\linewidth-2\fboxsep}{%
  \raggedright\textcolor{#1}{\textbf{#3}}\par\smallskip#4}}\par\smallskip}
\newcommand{\point}[1]{\par\smallskip\hangindent1.2em\makebox[1.2em][l]{$\bullet$}#1\par}"""


def render(
    title: str, subtitle: str, parts: Sequence[Part], stem: str
) -> tuple[str, dict[str, bytes]]:
    """The source, and the charts by their paths from its folder."""
    folder = f"{re.sub(r'[^A-Za-z0-9-]+', '-', stem)}-charts".lstrip("-")
    charts: dict[str, bytes] = {}
    lines = [
        _PREAMBLE,
        *(rf"\definecolor{{{name}}}{{HTML}}{{{x[1:].upper()}}}" for name, x in _COLOURS.items()),
        r"\begin{document}",
        rf"{{\raggedright\color{{navy}}\LARGE\bfseries {escape(title)}\par}}",
        rf"\textcolor{{slate}}{{{escape(subtitle)}}}\par",
        r"\vspace{-8pt}\textcolor{navy}{\rule{\linewidth}{1.2pt}}",
    ]
    for part in _with_pointers(parts):
        lines.append("")
        if isinstance(part, Chart):
            image = part.image("pdf")
            # Named by its content, a chart never replaces one that an earlier source shows.
            name = f"{folder}/{len(charts) + 1}-{hashlib.sha256(image).hexdigest()[:8]}.pdf"
            charts[name] = image
            lines += _chart(part, name)
        else:
            lines += _lines(part)
    return "\n".join([*lines, "", r"\end{document}", ""]), charts


def _with_pointers(parts: Sequence[Part]) -> Iterator[Part]:
    """Charts and tables float to fill the pages, so the paragraph before them names them."""
    counts: Counter[str] = Counter()
    last: list[Part] = []
    for floats, group in groupby(parts, lambda part: isinstance(part, Chart | TableContents)):
        run = list(group)
        if floats:
            names = []
            for kind in ("Chart" if isinstance(part, Chart) else "Table" for part in run):
                counts[kind] += 1
                names.append(f"{kind} {counts[kind]}")
            pointer = f"See {in_series(names)}."
            last += [f"{last.pop()} {pointer}" if isinstance(last[-1], str) else pointer]
        yield from last
        last = run
    yield from last


def _chart(chart: Chart, name: str) -> Iterator[str]:
    yield rf"\begin{{figure}}[!htbp]\caption{{{escape(chart.caption)}}}"
    yield rf"\centerline{{\includegraphics[width={chart.width(_WIDTH, _TALLEST):.0f}bp]{{{name}}}}}"
    if chart.note:
        yield rf"\footnotesize\raggedright {escape(chart.note)}\par"
    yield r"\end{figure}"


def _lines(part: str | Heading | Headline | Caution | TableContents) -> Iterator[str]:
    if isinstance(part, Heading):
        yield rf"\subsection*{{\textcolor{{navy}}{{{escape(part.text)}}}}}"
    elif isinstance(part, Headline):
        points = "%\n".join(rf"\point{{{escape(point)}}}" for point in part.points)
        yield rf"\callout{{navy}}{{palenavy}}{{{escape(part.title)}}}{{{points}}}"
    elif isinstance(part, Caution):
        text = re.sub(r"\(p (\S+) ", r"(p~\1~", escape(part.text))
        yield rf"\callout{{rust}}{{palerust}}{{{escape(part.title)}}}{{{text}}}"
    elif isinstance(part, TableContents):
        yield from _latex.environment(part, in_place=True)
    else:
        yield escape(part)

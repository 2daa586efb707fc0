"""A document for pdflatex, with its charts as PDF files in a folder beside it."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Iterator, Sequence

from tailreg.report import _parts
from tailreg.report._contents import TableContents
from tailreg.report._parts import Caution, Chart, Heading, Headline, Part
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
\usepackage{booktabs,caption,float,graphicx,longtable,xcolor}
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
    for part in parts:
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


def _chart(chart: Chart, name: str) -> Iterator[str]:
    yield rf"\begin{{figure}}[H]\caption{{{escape(chart.caption)}}}"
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
        yield rf"\callout{{rust}}{{palerust}}{{{escape(part.title)}}}{{{escape(part.text)}}}"
    elif isinstance(part, TableContents):
        yield from _latex.environment(part, in_place=True)
    else:
        yield escape(part)

"""LaTeX with booktabs rules. Each number takes two columns, which meet at its decimal point."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterator, Sequence
from itertools import groupby

from tailreg.errors import ArgumentError
from tailreg.report._contents import TableContents
from tailreg.report._math import Math
from tailreg.report.formats import _blocks
from tailreg.report.formats._blocks import LONGEST_HEADING, LONGEST_LABEL, LONGEST_WORDS
from tailreg.report.formats._latex_text import escape
from tailreg.report.formats._layout import Entry, group_of_each, panels, paragraphs, plain

_LINES_ON_A_PAGE = 42
# The characters that fit across a page at full size.
_FULL_SIZE = 76


def render(
    table: TableContents, standalone: bool = False, long: bool | None = None, bare: bool = False
) -> str:
    if bare and long:
        raise ArgumentError("A bare tabular cannot break across pages. Leave out long or bare.")
    if bare:
        packages, lines = "booktabs", list(_tabular(table))
    else:
        long = _is_long(table) if long is None else long
        packages = "booktabs,longtable" if long else "booktabs,graphicx"
        lines = environment(table, long)
    if not standalone:
        return "\n".join([rf"% Needs \usepackage{{{packages}}}", *lines])
    preamble = [
        r"\documentclass{article}",
        r"\usepackage[margin=2.5cm]{geometry}",
        rf"\usepackage{{{packages}}}",
    ]
    return "\n".join([*preamble, r"\begin{document}", *lines, r"\end{document}"])


def environment(
    table: TableContents, long: bool | None = None, in_place: bool = False
) -> list[str]:
    """The lines of a float, or of a longtable, with the caption and the notes.

    `in_place` sets a float at the left, and where it stands if the page has room.
    """
    if table.label and not re.fullmatch(r"[\w:./+ -]+", table.label, re.ASCII):
        raise ArgumentError(
            f"label={table.label!r} cannot be a LaTeX label. "
            "Use letters, digits and : . _ -, as in 'tab:growth'."
        )
    blocks, long = _blocks.blocks(table), _is_long(table) if long is None else long
    return list(_long(table, blocks) if long else _float(table, blocks, in_place))


def _is_long(table: TableContents) -> bool:
    bodies = map(panels, _blocks.blocks(table))
    lines = sum(3 + sum(len(panel.lines) + bool(panel.title) for panel in body) for body in bodies)
    prose = sum(1 + len(text) // 90 for text in _notes(table))
    return lines + prose > _LINES_ON_A_PAGE


def _tabular(table: TableContents) -> Iterator[str]:
    yield rf"\begin{{tabular}}{{{_columns(table)}}}"
    yield from (*_head(table), *_body(table), r"\bottomrule", r"\end{tabular}")


def _float(table: TableContents, blocks: list[TableContents], in_place: bool) -> Iterator[str]:
    opening = [r"\begin{table}[!htbp]"] if in_place else [r"\begin{table}[htbp]", r"\centering"]
    yield from (*opening, _caption(table), r"\smallskip")
    # The blocks share a box, so that they shrink alike.
    yield r"\sbox0{\vbox{%"
    for i, block in enumerate(blocks):
        yield from (r"\medskip\hbox{%" if i else r"\hbox{%", *_tabular(block), r"\unskip}%")
    yield "}}%"
    yield r"\ifdim\wd0>\linewidth\sbox0{\resizebox{\linewidth}{!}{\usebox0}}\fi"
    yield r"\usebox0\par\smallskip"
    # The notes are as wide as the table, unless it is narrow.
    yield r"\dimen0=\wd0 \ifdim\dimen0<.7\linewidth\dimen0=.7\linewidth\fi"
    yield from _foot(table, r"\linewidth" if in_place else r"\dimen0")
    yield r"\end{table}"


def _long(table: TableContents, blocks: list[TableContents]) -> Iterator[str]:
    # A longtable cannot be scaled, so a wide one gets smaller type.
    widest = max(map(_blocks.characters, blocks))
    size = "" if widest <= _FULL_SIZE else r"\footnotesize\setlength{\tabcolsep}{3pt}"
    yield r"\begingroup" + size
    for i, block in enumerate(blocks):
        if i:
            yield r"\addtocounter{table}{-1}"
        yield rf"\begin{{longtable}}{{{_columns(block)}}}"
        if not i:
            yield _caption(table) + r"\\"
        yield from (*_head(block), r"\endfirsthead", *_head(block), r"\endhead")
        yield from (r"\bottomrule", r"\endfoot", *_body(block), r"\end{longtable}")
    if notes := _notes(table):
        yield r"\nopagebreak\vspace{-\medskipamount}\footnotesize\raggedright"
        yield from (rf"\noindent {note}\par" for note in notes)
    yield r"\endgroup"


def _caption(table: TableContents) -> str:
    label = rf"\label{{{table.label}}}" if table.label else ""
    return rf"\caption{{{escape(table.title)}}}{label}"


def _notes(table: TableContents) -> list[str]:
    return [" ".join(map(escape, texts)) for texts in paragraphs(table)]


def _foot(table: TableContents, width: str) -> Iterator[str]:
    if notes := _notes(table):
        yield rf"\begin{{minipage}}{{{width}}}\footnotesize\raggedright"
        yield from (rf"{note}\par" for note in notes)
        yield r"\end{minipage}"


def _columns(table: TableContents) -> str:
    stub = (
        "l" if _blocks.stub_width(table) <= LONGEST_LABEL else rf"p{{{LONGEST_LABEL * 0.45:g}em}}"
    )
    return stub + " r@{}l" * len(table.columns)


def _head(table: TableContents) -> Iterator[str]:
    yield r"\toprule"
    spans = [(text, len(list(members))) for text, members in groupby(group_of_each(table))]
    if any(text for text, _ in spans):
        yield _row("", [_across(text, 2 * n, LONGEST_HEADING * n) for text, n in spans])
        first = 2
        for text, count in spans:
            if text:
                yield rf"\cmidrule(lr){{{first}-{first + 2 * count - 1}}}"
            first += 2 * count
    if table.stub or any(table.columns):
        yield _row(escape(table.stub), [_across(c, 2, LONGEST_HEADING) for c in table.columns])
        yield r"\midrule"


def _body(table: TableContents) -> Iterator[str]:
    for i, panel in enumerate(panels(table)):
        if i > 0:
            yield r"\midrule"
        if panel.title:
            count = 2 * len(table.columns) + 1
            yield rf"\multicolumn{{{count}}}{{l}}{{\textit{{{escape(panel.title)}}}}} \\*"
        for line, following in zip(panel.lines, [*panel.lines[1:], None], strict=True):
            label = escape(line.label)
            if len(line.label) > LONGEST_LABEL and not isinstance(line.label, Math):
                # Long names often have no space to break at.
                label = r"\raggedright " + re.sub(r"\\_|[:,]", r"\g<0>\\allowbreak{}", label)
            # The star keeps a page from ending between a number and its brackets.
            star = "*" if following and following.is_below else ""
            yield _row(label, list(map(_cell, line.entries))) + star


def _row(label: str, cells: Sequence[str]) -> str:
    return " & ".join([label, *cells]) + r" \\"


def _across(text: str, count: int, longest: int) -> str:
    """A centred heading, on several lines if it is long."""
    folded = textwrap.wrap(plain(text), longest, break_long_words=False)
    lines = r"\\".join(map(escape, [text] if isinstance(text, Math) else folded))
    if r"\\" in lines:
        lines = rf"\begin{{tabular}}[b]{{@{{}}c@{{}}}}{lines}\end{{tabular}}"
    return rf"\multicolumn{{{count}}}{{c}}{{{lines}}}"


def _cell(entry: Entry) -> str:
    def weighted(text: str) -> str:
        return rf"\textbf{{{text}}}" if entry.bold and text else text

    marks = (f"$^{{{'*' * entry.stars}}}$" if entry.stars else "") + escape(entry.suffix)
    if entry.mark:
        marks += rf"\,\textsuperscript{{{escape(entry.mark)}}}"
    if interval := re.fullmatch(r"(\[(?:-?inf|[-+\d.e]+),) ((?:-?inf|[-+\d.e]+)\])", entry.whole):
        # Parted at the comma, an interval is centred under its estimate's decimal point.
        low, high = (weighted(_figures(end)) for end in interval.groups())
        return rf"{low}&\,{high}{marks}"
    if entry.is_word:
        is_long = len(entry.whole) > LONGEST_WORDS
        column = rf"p{{{LONGEST_WORDS * 0.45:g}em}}" if is_long else "c"
        text = _figures(entry.whole) if entry.whole in ("inf", "-inf") else escape(entry.whole)
        return rf"\multicolumn{{2}}{{{column}}}{{{weighted(text)}{marks}}}"
    return f"{weighted(_figures(entry.whole))}&{weighted(_figures(entry.rest))}{marks}"


def _figures(text: str) -> str:
    """True minus signs, powers of ten and infinity's sign."""
    parts = re.split(r"e([+-]\d+)", text.replace("inf", r"$\infty$"))
    return "".join(
        rf"${{\times}}10^{{{int(part)}}}$" if i % 2 else re.sub("[-<]", r"$\g<0>$", part)
        for i, part in enumerate(parts)
    )

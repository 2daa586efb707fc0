"""LaTeX with booktabs rules. Each number takes two columns, which meet at its decimal point."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

from tailreg.errors import ArgumentError
from tailreg.report._contents import TableContents
from tailreg.report.formats._latex_text import escape
from tailreg.report.formats._layout import Entry, by_column, group_of_each, padded, panels, plain

_LINES_ON_A_PAGE = 42
# In characters: what fits across a page at full size, and the most that may be shrunk to fit.
_FULL_SIZE = 76
_SMALLEST = 116
_LONGEST_LABEL = 36
_LONGEST_WORDS = 30
_LONGEST_HEADING = 16


def render(table: TableContents, standalone: bool = False, long: bool | None = None) -> str:
    if table.label and not re.fullmatch(r"[\w:./+ -]+", table.label, re.ASCII):
        raise ArgumentError(
            f"label={table.label!r} cannot be a LaTeX label. "
            "Use letters, digits and : . _ -, as in 'tab:growth'."
        )
    blocks = _blocks(table)
    if long is None:
        height = len(blocks) * (3 + sum(len(p.lines) + bool(p.title) for p in panels(table)))
        prose = sum(1 + len(escape(text)) // 90 for text in _notes(table))
        long = height + prose > _LINES_ON_A_PAGE
    packages = "booktabs,longtable" if long else "booktabs,graphicx"
    lines = list((_long if long else _float)(table, blocks))
    if not standalone:
        return "\n".join([rf"% Needs \usepackage{{{packages}}}", *lines])
    preamble = [
        r"\documentclass{article}",
        r"\usepackage[margin=2.5cm]{geometry}",
        rf"\usepackage{{{packages}}}",
    ]
    return "\n".join([*preamble, r"\begin{document}", *lines, r"\end{document}"])


def _float(table: TableContents, blocks: list[TableContents]) -> Iterator[str]:
    yield from (r"\begin{table}[htbp]", r"\centering", _caption(table), r"\smallskip")
    for block in blocks:
        yield rf"\sbox0{{\begin{{tabular}}{{{_columns(block)}}}"
        yield from (*_head(block), *_body(block), r"\bottomrule", r"\end{tabular}}%")
        yield r"\ifdim\wd0>\linewidth\sbox0{\resizebox{\linewidth}{!}{\usebox0}}\fi"
        yield r"\usebox0\par\smallskip"
    # The notes are as wide as the table, unless it is narrow.
    yield r"\dimen0=\wd0 \ifdim\dimen0<.7\linewidth\dimen0=.7\linewidth\fi"
    yield from _foot(table, r"\dimen0")
    yield r"\end{table}"


def _long(table: TableContents, blocks: list[TableContents]) -> Iterator[str]:
    # A longtable cannot be scaled, so a wide one gets smaller type.
    widest = max(map(_characters, blocks))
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
        yield from (rf"\noindent {escape(note)}\par" for note in notes)
    yield r"\endgroup"


def _caption(table: TableContents) -> str:
    label = rf"\label{{{table.label}}}" if table.label else ""
    return rf"\caption{{{escape(table.title)}}}{label}"


def _notes(table: TableContents) -> list[str]:
    about = " ".join(f"{key}: {plain(text).rstrip('.')}." for key, text in table.header)
    return [text for text in (about, " ".join(map(plain, table.notes))) if text]


def _foot(table: TableContents, width: str) -> Iterator[str]:
    if notes := _notes(table):
        yield rf"\begin{{minipage}}{{{width}}}\footnotesize\raggedright"
        yield from (rf"{escape(note)}\par" for note in notes)
        yield r"\end{minipage}"


def _columns(table: TableContents) -> str:
    stub = "l" if _stub(table) <= _LONGEST_LABEL else rf"p{{{_LONGEST_LABEL * 0.45:g}em}}"
    return stub + " r@{}l" * len(table.columns)


def _head(table: TableContents) -> Iterator[str]:
    yield r"\toprule"
    spans = [(text, len(list(members))) for text, members in groupby(group_of_each(table))]
    if any(text for text, _ in spans):
        yield _row("", [_across(text, 2 * n, _LONGEST_HEADING * n) for text, n in spans])
        first = 2
        for text, count in spans:
            if text:
                yield rf"\cmidrule(lr){{{first}-{first + 2 * count - 1}}}"
            first += 2 * count
    if table.stub or any(table.columns):
        yield _row(escape(table.stub), [_across(c, 2, _LONGEST_HEADING) for c in table.columns])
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
            if len(line.label) > _LONGEST_LABEL:
                # Long names often have no space to break at.
                label = r"\raggedright " + re.sub(r"\\_|[:,]", r"\g<0>\\allowbreak{}", label)
            # The star keeps a page from ending between a number and its brackets.
            star = "*" if following and following.is_below else ""
            yield _row(label, list(map(_cell, line.entries))) + star


def _row(label: str, cells: Sequence[str]) -> str:
    return " & ".join([label, *cells]) + r" \\"


def _across(text: str, count: int, longest: int) -> str:
    """A centred heading, on several lines if it is long."""
    lines = r"\\".join(map(escape, textwrap.wrap(plain(text), longest, break_long_words=False)))
    if r"\\" in lines:
        lines = rf"\begin{{tabular}}[b]{{@{{}}c@{{}}}}{lines}\end{{tabular}}"
    return rf"\multicolumn{{{count}}}{{c}}{{{lines}}}"


def _cell(entry: Entry) -> str:
    def weighted(text: str) -> str:
        return rf"\textbf{{{text}}}" if entry.bold and text else text

    raised, suffix = "*" * entry.stars, escape(entry.suffix)
    if entry.suffix == "†":
        raised, suffix = raised + r"\dagger", ""
    marks = f"$^{{{raised}}}${suffix}" if raised else suffix
    if interval := re.fullmatch(r"(\[[-+\d.e]+,) ([-+\d.e]+\])", entry.whole):
        # Parted at the comma, an interval is centred under its estimate's decimal point.
        low, high = (weighted(_figures(end)) for end in interval.groups())
        return rf"{low}&\,{high}{marks}"
    if entry.is_word:
        is_long = len(entry.whole) > _LONGEST_WORDS
        column = rf"p{{{_LONGEST_WORDS * 0.45:g}em}}" if is_long else "c"
        text = _figures(entry.whole) if entry.whole == "-inf" else escape(entry.whole)
        return rf"\multicolumn{{2}}{{{column}}}{{{weighted(text)}{marks}}}"
    return f"{weighted(_figures(entry.whole))}&{weighted(_figures(entry.rest))}{marks}"


def _figures(text: str) -> str:
    """True minus signs and powers of ten."""
    parts = re.split(r"e([+-]\d+)", text)
    return "".join(
        rf"${{\times}}10^{{{int(part)}}}$" if i % 2 else part.replace("-", "$-$")
        for i, part in enumerate(parts)
    )


def _stub(table: TableContents) -> int:
    return max((len(plain(row.label)) for s in table.sections for row in s.rows), default=0)


def _widths(table: TableContents) -> list[int]:
    """Roughly how many characters each column takes, with its margins."""
    columns = by_column(panels(table), len(table.columns))
    return [
        2
        + max(
            min(len(plain(name)), _LONGEST_HEADING),
            *(min(len(e.whole + e.tail), _LONGEST_WORDS) for e in [Entry(), *entries]),
        )
        for name, entries in zip(table.columns, columns, strict=True)
    ]


def _characters(table: TableContents) -> int:
    return min(_stub(table), _LONGEST_LABEL) + sum(_widths(table))


def _blocks(table: TableContents) -> list[TableContents]:
    """Tables of neighbouring columns, each narrow enough to be read once it fits the page."""
    room, widths = _SMALLEST - min(_stub(table), _LONGEST_LABEL), _widths(table)
    owners = group_of_each(table)
    blocks: list[list[int]] = [[]]
    for _, members in groupby(range(len(widths)), owners.__getitem__):
        group = list(members)
        for part in [group] if sum(widths[j] for j in group) <= room else [[j] for j in group]:
            if blocks[-1] and sum(widths[j] for j in blocks[-1] + part) > room:
                blocks.append([])
            blocks[-1] += part
    return [_part(table, block, owners) for block in blocks]


def _part(table: TableContents, block: list[int], owners: list[str]) -> TableContents:
    """Some columns, without the rows whose entries all lie in other blocks."""
    sections = []
    for section in table.sections:
        rows = []
        for row in section.rows:
            cells = padded(row, table)
            filled = {j for j, cell in enumerate(cells) if cell.value is not None}
            if not filled or not filled.isdisjoint(block):
                rows.append(replace(row, cells=[cells[j] for j in block]))
        sections.append(replace(section, rows=rows))
    columns, spanners = [table.columns[j] for j in block], [(owners[j], 1) for j in block]
    return replace(table, sections=sections, columns=columns, spanners=spanners)

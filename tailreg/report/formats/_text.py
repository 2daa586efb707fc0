"""Plain text that fits 100 columns.

tabulate has no headings over groups, no panels, and loses the decimal point behind stars and
brackets, so the columns are laid out here.
"""

from __future__ import annotations

import textwrap
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, zip_longest

from tailreg.report._contents import TableContents
from tailreg.report.formats._layout import Entry, Line, Panel, by_column, groups, panels, plain

WIDTH = 100
_GAP = "  "
_LONGEST_LABEL = 44
# Labels are folded down to this width if that keeps the table in one block.
_SHORTEST_FOLD = 24
_LONGEST_WORDS = 48
_LONGEST_HEADING = 18
_NARROWEST_PROSE = 72
_BEST = "<"


@dataclass(frozen=True)
class _Column:
    # The number and heading of its group.
    group: tuple[int, str]
    heading: list[str]
    # The folded text of each line of the body.
    cells: list[list[str]]
    width: int


def render(table: TableContents) -> str:
    body = panels(table)
    columns = _columns(table, body)
    labels = [plain(table.stub), *(line.label for panel in body for line in panel.lines)]
    stub = min(max(map(_width, labels)), _LONGEST_LABEL)
    if _SHORTEST_FOLD <= WIDTH - _span(columns) < stub:
        stub = WIDTH - _span(columns)
    blocks = _blocks(columns, WIDTH - stub)
    prose = max(_NARROWEST_PROSE, *(stub + _span(block) for block in blocks))

    lines = [*(_fold(plain(table.title), WIDTH) if table.title else []), *_header(table)]
    for i, block in enumerate(blocks):
        if i > 0:
            lines.append("")
        lines += _block(block, body, plain(table.stub), stub)
    notes = list(map(plain, table.notes))
    if any(entry.bold for panel in body for line in panel.lines for entry in line.entries):
        notes.append(f"{_BEST} marks the best.")
    lines += [line for note in notes for line in _fold(note, prose)]
    return "\n".join(line.rstrip() for line in lines)


def _header(table: TableContents) -> Iterator[str]:
    keys = [f"{plain(key)}: " for key, _ in table.header]
    indent = min(max(map(_width, keys), default=0), _SHORTEST_FOLD)
    for key, (_, text) in zip(keys, table.header, strict=True):
        sides = zip_longest(_fold(key, indent), _fold(plain(text), WIDTH - indent), fillvalue="")
        yield from (_left(left, indent) + right for left, right in sides)


def _columns(table: TableContents, body: Sequence[Panel]) -> list[_Column]:
    spans = groups(table) or [("", len(table.columns))]
    owners = [(i, text) for i, (text, count) in enumerate(spans) for _ in range(count)]
    columns = []
    entries = by_column(body, len(table.columns))
    for owner, name, column in zip(owners, table.columns, entries, strict=True):
        cells = _aligned(column)
        width = max((_width(text) for cell in cells for text in cell), default=1)
        heading = _fold(plain(name), max(width, _LONGEST_HEADING))
        width = max(width, *map(_width, heading))
        if spans[owner[0]][1] == 1:
            width = max(width, min(_width(owner[1]), _LONGEST_HEADING))
        columns.append(_Column(owner, heading, cells, width))
    return columns


def _aligned(entries: Sequence[Entry]) -> list[list[str]]:
    """Numbers padded to one width about their points, and words folded."""
    tails = _tails(entries)
    numbers = [(e.whole, tail) for e, tail in zip(entries, tails, strict=True) if not e.is_word]
    before = max((len(whole) for whole, _ in numbers), default=0)
    after = max((_width(tail) for _, tail in numbers), default=0)
    cells = [
        _fold(entry.whole + tail, _LONGEST_WORDS)
        if entry.is_word
        else [entry.whole.rjust(before) + _left(tail, after)]
        for entry, tail in zip(entries, tails, strict=True)
    ]
    if before:
        return cells
    widest = max((_width(text) for cell in cells for text in cell), default=0)
    return [[_left(text, widest) for text in cell] for cell in cells]


def _tails(entries: Sequence[Entry]) -> list[str]:
    """Footnotes' marks, and that of the best, each have their own place clear of the stars."""
    tails = [entry.tail for entry in entries]
    for marks in ([e.mark for e in entries], [_BEST if e.bold else "" for e in entries]):
        marked = (tail for e, tail in zip(entries, tails, strict=True) if e.mark or e.bold)
        edge = max(map(_width, marked), default=0)
        tails = [
            f"{tail if entry.is_word else _left(tail, edge)} {mark}" if mark else tail
            for entry, tail, mark in zip(entries, tails, marks, strict=True)
        ]
    return tails


def _blocks(columns: list[_Column], room: int) -> list[list[_Column]]:
    """Columns in blocks that fit, breaking a group only if it is too wide for a block."""
    blocks: list[list[_Column]] = [[]]
    for _, members in groupby(columns, lambda column: column.group):
        group = list(members)
        for part in [group] if _span(group) <= room else [[column] for column in group]:
            if blocks[-1] and _span(blocks[-1] + part) > room:
                blocks.append([])
            blocks[-1] += part
    # Columns are easier to read with more air, where there is room.
    spare = min(room - _span(block) - len(block) for block in blocks)
    return [[replace(c, width=c.width + (spare >= 0)) for c in block] for block in blocks]


def _block(block: list[_Column], body: Sequence[Panel], corner: str, stub: int) -> Iterator[str]:
    total, widths = stub + _span(block), [column.width for column in block]
    yield "=" * total
    spans = [
        (text, _span(list(c)) - len(_GAP)) for (_, text), c in groupby(block, lambda c: c.group)
    ]
    if any(text for text, _ in spans):
        sizes = [size for _, size in spans]
        yield from _beside([""], [_fold(*span) for span in spans], stub, sizes, at_foot=True)
        yield from _beside(
            [""], [["-" * size if text else ""] for text, size in spans], stub, sizes
        )
    if corner or any(any(column.heading) for column in block):
        headings = [column.heading for column in block]
        yield from _beside(_fold(corner, stub), headings, stub, widths, at_foot=True)
        yield "-" * total
    for i, (title, lines) in enumerate(_filled(block, body)):
        if i > 0:
            yield "-" * total
        yield from _fold(title, max(total, _NARROWEST_PROSE)) if title else []
        overflow: list[str] = []
        for (line, cells), following in zip_longest(lines, lines[1:]):
            label = overflow or _fold(line.label, stub, "  ")
            # A folded label runs on beside the brackets, which stay under their numbers.
            label, overflow = (
                (label[:1], label[1:]) if following and following[0].is_below else (label, [])
            )
            yield from _beside(label, cells, stub, widths)
    yield "=" * total


def _filled(
    block: list[_Column], body: Sequence[Panel]
) -> Iterator[tuple[str, list[tuple[Line, list[list[str]]]]]]:
    """Each panel's lines with their cells, but not those whose entries all lie in other blocks."""
    position = 0
    for panel in body:
        lines = []
        for line in panel.lines:
            cells = [column.cells[position] for column in block]
            position += 1
            is_blank = not any(text.strip() for cell in cells for text in cell)
            if not is_blank or not any(entry.whole for entry in line.entries):
                lines.append((line, cells))
        if lines:
            yield panel.title, lines


def _beside(
    label: list[str], cells: list[list[str]], stub: int, widths: list[int], at_foot: bool = False
) -> Iterator[str]:
    """Folded texts set side by side."""
    stacks = [label, *cells]
    if at_foot:
        height = max(map(len, stacks))
        stacks = [[""] * (height - len(stack)) + stack for stack in stacks]
    for first, *texts in zip_longest(*stacks, fillvalue=""):
        centred = (_centre(text, width) for text, width in zip(texts, widths, strict=True))
        yield _GAP.join([_left(first, stub), *centred])


def _span(columns: Sequence[_Column]) -> int:
    return sum(column.width + len(_GAP) for column in columns)


def _width(text: str) -> int:
    """Columns on a terminal: none for an accent, two for an ideograph."""
    if text.isascii():
        return len(text)
    visible = (char for char in text if not unicodedata.combining(char))
    return sum(1 + (unicodedata.east_asian_width(char) in "WF") for char in visible)


def _left(text: str, width: int) -> str:
    return text + " " * (width - _width(text))


def _centre(text: str, width: int) -> str:
    return _left(" " * ((width - _width(text) + 1) // 2) + text, width)


def _fold(text: str, width: int, indent: str = "") -> list[str]:
    if _width(text) <= width:
        return [text]
    # textwrap counts characters, so wide ones need a second try with fewer.
    for count in range(max(width, len(indent) + 1), len(indent), -1):
        lines = textwrap.wrap(text, count, subsequent_indent=indent, break_on_hyphens=False)
        if all(_width(line) <= width for line in lines):
            break
    return lines or [""]

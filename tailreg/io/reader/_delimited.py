"""Split a text file into cells."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

from tailreg._support.cells import CellGrid, padded
from tailreg.dates._spellings import spelled_date
from tailreg.errors import DataError
from tailreg.io.reader._files import CELLS, check_shape, decode
from tailreg.io.reader._numbers import is_number

# In order of preference: a comma or a space may also stand inside a number or a date.
_SEPARATORS = "\t;|, "
_SAMPLE_LINES = 60
_SAMPLE_LENGTH = 400


def text_grid(content: bytes, name: str, encoding: Any) -> CellGrid:
    if len(content) > CELLS:
        _check_size(content, name)
    text, is_assumed = decode(content, name, encoding)
    check_shape(max(text.count("\n"), text.count("\r")), 1, name)
    lines = io.StringIO(text, newline=None).readlines()
    if declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0] if lines else "", re.IGNORECASE):
        separator, lines[0] = declared[1] if declared[1] in _SEPARATORS else ",", "\n"
    else:
        separator = _separator(_sample(lines))
    rows: list[list[str]] = []
    numbers, widest = [], 0
    for number, row in _records(lines, separator, name):
        widest = max(widest, len(row))
        if len(row) > 1000 or len(rows) % 1000 == 0:
            check_shape(len(rows) + 1, widest, name)
        if any(row):
            rows.append(row)
            numbers.append(number)
    check_shape(len(rows), widest, name)
    if separator == " ":
        rows = _with_whole_dates(rows)
    widths, is_cut = list(map(len, rows)), not text.endswith(("\n", "\r"))
    return CellGrid(name, padded(rows), numbers, "line", separator, widths, is_assumed, is_cut)


def _check_size(content: bytes, name: str) -> None:
    """Refuse a long file from its bytes and a sample, as its cells take ten times the memory."""
    count = max(content.count(b"\n"), content.count(b"\r"))
    middle = len(content) // 2
    lines = content[middle : middle + 1_000_000].replace(b"\0", b"").decode("latin-1").splitlines()
    sample = [line[:100_000] for line in lines[1:-1] if line][:_SAMPLE_LINES]
    separator = _separator(_sample(sample))
    width = min((len(next(_split([line], separator))) for line in sample), default=1)
    # Blank lines have no separators, and quoted separators make no cells.
    check_shape(count, 1, name, min(count * width, count + content.count(separator.encode())))


def _with_whole_dates(rows: list[list[str]]) -> list[list[str]]:
    """Join "1990" and "Q1" again, unless the header has a name for each."""

    def is_split(row: list[str]) -> bool:
        start = row[:2]
        return (
            len(row) > 2 and not all(map(is_number, start)) and bool(spelled_date(" ".join(start)))
        )

    first = next((i for i, row in enumerate(rows[:_SAMPLE_LINES]) if is_split(row)), 0)
    if not first or len(rows[first - 1]) >= len(rows[first]):
        return rows
    return [[" ".join(row[:2]), *row[2:]] if is_split(row) else row for row in rows]


def _separator(sample: list[str]) -> str:
    scores = {candidate: float(_digits_understood(sample, candidate)) for candidate in _SEPARATORS}
    # Spaces split tabs, titles and grouped digits too, so they must win by a margin.
    scores[" "] *= 0.6
    if not any(scores.values()):
        return max(_SEPARATORS[:-1], key="".join(sample).count)
    return max(scores, key=scores.__getitem__)


def _sample(lines: list[str]) -> list[str]:
    step = max(1, len(lines) // _SAMPLE_LINES)
    return [line[:_SAMPLE_LENGTH] for line in islice(lines, 0, None, step)]


def _digits_understood(lines: list[str], separator: str) -> int:
    """How many digits fall in cells that are numbers or dates, if the lines are split so."""
    rows: Iterator[list[str]] = (next(_split([line], separator), []) for line in lines)
    cells = (cell.strip() for row in rows if len(row) > 1 for cell in row)
    understood = "".join(cell for cell in cells if is_number(cell) or spelled_date(cell))
    return sum(map(str.isdigit, understood))


def _split(lines: Iterable[str], separator: str) -> Any:
    if separator == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _records(lines: list[str], separator: str, name: str) -> Iterator[tuple[int, list[str]]]:
    reader, start = _split(lines, separator), 0
    try:
        for row in reader:
            if reader.line_num > start + 1 and _swallows_rows(row, separator):
                raise csv.Error
            yield start + 1, [cell.strip() for cell in row]
            start = reader.line_num
    except csv.Error:
        raise DataError(
            f"Line {start + 1} of {name} has a quotation mark that is not closed, or a cell of "
            f"more than {csv.field_size_limit():,} characters. Correct the line."
        ) from None


def _swallows_rows(row: list[str], separator: str) -> bool:
    """Whether a cell that runs over several lines has taken in rows of data."""
    for line in (line for cell in row for line in cell.split("\n")[1:]):
        parts = [part.strip('" ') for part in line.split(separator) if part]
        understood = sum(is_number(part) or bool(spelled_date(part)) for part in parts)
        if understood >= max(2, len(parts) / 2) or (parts and spelled_date(parts[0])):
            return True
    return False

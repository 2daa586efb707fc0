"""Find the table in a grid: its rows among titles and footers, and its columns' names."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tailreg._support.cells import Cell, CellGrid, carried_on, quoted, text_of
from tailreg._support.notices import warn
from tailreg.dates._numbers import is_year
from tailreg.dates._spellings import PLAIN_NUMBER, folded, part_of_year, spelled_date
from tailreg.errors import DataError, DataWarning
from tailreg.io.reader._dates import refuse_date
from tailreg.io.reader._numbers import Readings, is_missing, is_number
from tailreg.io.reader._time_axis import role_of

# The dates must begin within this many rows.
TOP = 500
# Begins the cause of each warning that a whole file would not give.
DAMAGE = "damage"
TELL_APART = (
    "Rename one, choose by number with columns=, or join several lines of names with header=."
)
_SUMMARY = re.compile(
    r"(grand |sub|annual |year )?(totals?|sum|summe|mean|average|avg|median|min(imum)?|"
    r"max(imum)?|count|std|st\.? ?dev|insgesamt|gesamt|mittelwert|moyenne)\b.{0,20}"
)
# Under a table, a row for a stretch of time is a summary too.
_STRETCH = re.compile(
    r".*\b(mean|average|avg|median|total)s?\b.*"
    r"|.*([12]\d{3}\S{0,4} ?(-|–|—|to|bis) ?\S{0,4} ?(19|20)\d\d).*"
    r"|(since|past|last|latest|pre|post|before|after)\b.*\d.*|\d{3}0'?s"
)

_NOTE_LABEL = re.compile(
    r"(units?|einheit|dimension|multiplier|scale|decimals|currency|frequency|sources?|quelle|"
    r"notes?|important|comments?|last update|updated|release|next release|publication|"
    r"export(ed)?|generated|created|downloaded|transform|tcode|factors|preunit)\b.*"
    # Haver's .DESC and .T1
    r"|\.(?!excel)[a-z]\w*"
)
_UNIT = re.compile(
    r"[(\[].*[)\]]|(in )?\(?(%|percent|per cent|pct|index|points|usd|eur|gbp|bn|mn|mio|"
    r"(b|m)illions?|thousands?|[$€£] ?(bn?|mn?|k)?|n?sa(ar)?|y[o/]y|q[o/]q|m[o/]m|bps?)\)?"
    r"([ ,].*)?|%.*|.*= ?100\)?"
)
# The most rows of names, units and notes that are looked at.
TALLEST = 40


@dataclass(frozen=True)
class Body:
    """The rows of a grid that hold data, and the column by which they were recognised."""

    rows: list[int]
    anchor: int | None
    # Whether the column is spelled or named as dates, and not merely the first with numbers.
    is_sure: bool = False


@dataclass(frozen=True)
class Region:
    names: list[str]
    # By position, without the empty unnamed columns and the row numbers.
    columns: dict[int, Readings]
    rows: list[int]
    # FRED-MD's and FRED-QD's row of transformation codes.
    codes: dict[str, float]
    anchor: int | None
    header: int | None
    # The columns of numbers, and those that columns= names, if it is given.
    values: list[int]
    chosen: list[int] | None = None

    def name(self, position: int) -> str:
        return self.names[position] or f"column_{position + 1}"


def no_dates(grid: CellGrid, row: int, name: str) -> DataError:
    first = next(filter(text_of, grid.rows[row]), "")
    return DataError(
        f"No column of dates with numbers beside it was found in {name}; {grid.place(row)} begins "
        f"with {quoted(first)}. Name the column, as in tr.read(path, date='period') or "
        "date=['year', 'quarter'], with a date_format= such as '%d%b%Y' or Stata's '%tq' if it "
        "needs one. Pass date=False if the rows are not dated."
    )


def find_body(grid: CellGrid, date: Sequence[str] | None) -> Body | None:
    """The rows with a date; if `date` is empty, those with numbers."""
    if not grid.rows:
        return None
    if date is not None and not date:
        marked = [i for i, row in enumerate(grid.rows) if _is_mostly_numbers(row)]
        marked = [i for i in marked if not _is_summary(grid.rows[i])]
        inside = range(marked[0], marked[-1] + 1) if marked else []
        rows = [i for i in inside if not _is_comment(grid.rows[i])]
        rows = list(range(1, len(grid.rows))) if grid.has_header else rows
        return Body(rows, None) if rows else None
    anchor, is_sure = _anchor(grid.rows[:TOP], date)
    if anchor is None:
        return None
    rows = [i for i, row in enumerate(grid.rows) if _form(row[anchor]) and not _is_comment(row)]
    rows = [i for i in rows if i or not grid.has_header]

    def has_values(i: int) -> bool:
        return any(is_number(cell) for j, cell in enumerate(grid.rows[i]) if j != anchor)

    def form(i: int) -> object:
        return _form(grid.rows[i][anchor])

    # A row of totals can have a number in the column of months or quarters.
    while len(rows) > 1 and _is_total_of(grid.rows[rows[-1]], grid.rows[rows[0]]):
        rows.pop()
    # A title or a footnote may begin with a date or a number too.
    start, stop = 0, len(rows)
    while stop - start > 1 and rows[start + 1] > rows[start] + 1 and not has_values(rows[start]):
        start += 1
    last = next((k for k in range(stop - 1, start - 1, -1) if has_values(rows[k])), None)
    if last is None:
        return None
    stop = last + 1
    while stop < len(rows) and form(rows[stop]) == form(rows[last]):
        if grid.lines[rows[stop]] > grid.lines[rows[stop - 1]] + 1:
            break
        stop += 1
    return Body(rows[start:stop], anchor, is_sure)


def table_of(grid: CellGrid, body: Body) -> Region:
    cells = zip(*(grid.rows[row] for row in body.rows), strict=True)
    columns = {position: Readings.of(column) for position, column in enumerate(cells)}
    numeric = [j for j, c in columns.items() if j != body.anchor and c.count and c.is_numeric]
    counter = next((j for j in list(columns)[:1] if _counts_rows(columns[j])), None)
    values = [j for j in numeric if j != counter] or numeric
    header = 0 if grid.has_header else header_row(grid, body.rows[0], body.anchor, values)
    is_shifted = header is not None and _lacks_first_name(grid, header, body, counter)
    names = column_names(grid, header, body.rows[0], values, is_shifted)
    if header is not None:
        _check_widths(grid, header, body, names, is_shifted)
    for position, column in list(columns.items()):
        is_unnamed = re.fullmatch(r"|\.\.\.1|Unnamed: \d+|#", names[position]) or (
            # A variable can have these names too, but does not count in ones.
            names[position] in ("X", "V1", "index")
            and (np.abs(np.diff(column.values["."])) == 1).all()
        )
        is_empty = not names[position] and not any(cell != "" for cell in column.cells)
        if is_empty or (position == counter and is_unnamed and len(columns) > 1):
            del columns[position]
    codes = {}
    for row in grid.rows[header or 0 : body.rows[0]]:
        if any(text_of(cell).lower().rstrip(":") in ("transform", "tcode") for cell in row):
            codes = dict(zip(names, Readings.of(row).values["."].tolist(), strict=True))
    return Region(names, columns, body.rows, codes, body.anchor, header, values)


def _form(cell: Cell) -> object:
    """Something true that is alike for dates written alike, or None for what cannot be a date."""
    if stamp := spelled_date(cell):
        return stamp.kind
    text = text_of(cell)
    if PLAIN_NUMBER.fullmatch(text):
        return max(2, len(re.split("[.,]", text)[0]))
    return "part" if part_of_year(cell) or text == "M13" else None


class _Evidence(NamedTuple):
    """What speaks for a column as the one that dates the rows."""

    dates: int
    is_spelled: bool
    is_named: bool
    has_years: bool
    is_varied: bool


def _anchor(top: list[list[Cell]], date: Sequence[str] | None) -> tuple[int | None, bool]:
    columns = list(zip(*top, strict=True))
    # Of a year and a month, the month is the one that every row has.
    wanted = text_of(date[min(1, len(date) - 1)]).lower() if date else None
    evidence = [_evidence(cells, wanted) for cells in columns]
    most = max(column.dates for column in evidence)
    with_numbers = sum(any(map(is_number, row)) for row in top)
    if most and (wanted or most >= 0.25 * with_numbers):
        best = max(
            (column for column in evidence if 2 * column.dates >= most),
            key=lambda column: (column.is_spelled, column.is_named, column.dates, column.has_years),
        )
        return evidence.index(best), best.is_named or best.is_varied
    for position, cells in enumerate([] if wanted else columns):
        if 2 * sum(bool(_form(cell)) for cell in cells) > with_numbers:
            return position, False
    return None, False


def _evidence(cells: tuple[Cell, ...], wanted: str | None) -> _Evidence:
    def is_date(cell: Cell) -> bool:
        return bool(spelled_date(cell) or part_of_year(cell))

    if wanted:
        headings = [row for row, cell in enumerate(cells) if text_of(cell).lower() == wanted]
    else:
        headings = [row for row, cell in enumerate(cells[:TALLEST]) if role_of(cell)]
    # Most columns of a wide table show in a few cells that they hold no dates.
    probe = cells[:: max(1, len(cells) // 12)] + cells[-1:]
    if headings:
        dates = [cell for cell in cells[headings[0] + 1 :] if _form(cell)]
    else:
        dates = list(filter(is_date, cells)) if not wanted and any(map(is_date, probe)) else []
    return _Evidence(
        len(dates),
        any(map(spelled_date, dates[-3:])) and len(set(dates)) > 1,
        bool(headings),
        any(is_year(text_of(cell)[:4]) for cell in dates[-3:]),
        len(set(dates)) > 1,
    )


def _is_mostly_numbers(row: list[Cell]) -> bool:
    filled = [cell for cell in row if cell != ""]
    numbers = sum(map(is_number, filled))
    return numbers > 0 and 4 * (numbers + sum(map(is_missing, filled))) > len(filled)


def _is_comment(row: list[Cell]) -> bool:
    return isinstance(row[0], str) and row[0].startswith("#") and not is_missing(row[0])


def _is_summary(row: list[Cell]) -> bool:
    labels = (cell for cell in row if isinstance(cell, str) and cell and not is_number(cell))
    return bool(_SUMMARY.fullmatch(folded(next(labels, ""))))


def _is_total_of(row: list[Cell], data: list[Cell]) -> bool:
    """Whether a row has a word such as "Total" where the data have a number."""
    return _is_summary(row) and any(
        is_number(datum) and _is_summary([cell]) for cell, datum in zip(row, data, strict=True)
    )


def _counts_rows(column: Readings) -> bool:
    """Whether a column is the row numbers that R and pandas write, perhaps of a subset."""
    values = column.values["."]
    if not all(text_of(cell).isdecimal() for cell in column.cells):
        return False
    return len(set(values)) == len(values) and values.min() < 1200


def _lacks_first_name(grid: CellGrid, header: int, body: Body, counter: int | None) -> bool:
    """Whether the header is R's, which has no cell above the row names."""
    if grid.widths is None:
        return False
    width = grid.widths[header]
    if any(grid.widths[row] != width + 1 for row in body.rows):
        return False
    if all(grid.rows[row][width] == "" for row in body.rows):
        return False
    if counter == 0:
        return True
    first = grid.rows[header][0]
    # "x,y" over "1990Q1,1,5" may instead be a decimal comma that split a cell.
    is_split = grid.separator == "," and all(grid.rows[row][width].isdigit() for row in body.rows)
    return body.anchor == 0 and first != "" and not role_of(first) and not is_split


def _check_widths(
    grid: CellGrid, header: int, body: Body, names: list[str], is_shifted: bool
) -> None:
    if grid.widths is None:
        return
    room = grid.widths[header] + is_shifted
    named = max((j + 1 for j, name in enumerate(names) if name), default=0)
    for row in body.rows:
        is_longer = grid.widths[row] > room and any(grid.rows[row][room:])
        # With a separator at the end of each line, a split cell moves into the spare column.
        if is_longer or (grid.widths[row] > room > named and any(grid.rows[row][named:])):
            raise DataError(
                f"There are more cells at {grid.place(row)} than names in the header, at line "
                f"{grid.lines[header]}. Put quotation marks around cells that hold "
                f"{grid.separator!r}, name every column, or point to the table with header= and "
                "rows=."
            )
    short = [row for row in body.rows if grid.widths[row] < named]
    if short and grid.separator == " ":
        raise DataError(
            f"There are fewer cells at {grid.place(short[0])} than names in the header, and "
            "spaces do not show which is absent. Write NA for a missing value, and put quotation "
            "marks around names that hold a space."
        )
    if short := _cut_short(grid, body.rows, short):
        warn(
            f"There are fewer cells at {grid.place(short[0])} than names in the header "
            f"({len(short)} such lines). The last columns were read as missing there. Check that "
            "the file is whole.",
            DataWarning,
            cause=f"{DAMAGE}: short lines in {grid.name}",
        )


def _cut_short(grid: CellGrid, rows: list[int], short: list[int]) -> list[int]:
    """Of the short lines, those that a series' late start, gap or early end does not explain."""
    if grid.widths is None or len(short) in (1, len(rows)):
        return short
    widths = np.array([grid.widths[row] for row in rows])
    beside = np.r_[0, widths, widths.max() if grid.ends_mid_line else 0]
    is_dip = (widths < beside[:-2]) & (widths < beside[2:])
    return [row for row, dips in zip(rows, is_dip.tolist(), strict=True) if dips]


def check_other_rows(grid: CellGrid, table: Region) -> None:
    """No row of numbers is passed over in silence, unless its label says what it is."""
    if table.anchor is None:
        return
    anchor, header = table.anchor, table.header
    values = [j for j in table.values if table.chosen is None or j in table.chosen]
    dated, first, last = set(table.rows), table.rows[0], table.rows[-1]
    start = max(first - 1, 0) if header is None else header + 1
    # Numbers above a line of text describe the columns, as counts of observations do.
    for i in range(start, first):
        if all(not is_missing(grid.rows[i][j]) and not is_number(grid.rows[i][j]) for j in values):
            start = i + 1 if not any(_form(row[anchor]) for row in grid.rows[start:i]) else start
    undated = []
    for i in range(start, len(grid.rows)):
        row = grid.rows[i]
        if i in dated or _is_comment(row) or _is_summary(row):
            continue
        if header is not None and row == grid.rows[header]:
            continue
        label, numbers = text_of(row[anchor]), sum(is_number(row[j]) for j in values)
        is_like_date = len(label) < 24 and any(map(str.isdigit, label)) and label.count(" ") < 3
        if first < i < last:
            if numbers or sum(not is_missing(row[j]) for j in values) > len(values) / 2:
                refuse_date(row[anchor], grid.place(i))
        elif is_labelled(row, anchor) if i < first else _STRETCH.fullmatch(folded(label[:80])):
            continue
        elif numbers and is_like_date and grid.lines[i] <= grid.lines[last] + 1:
            refuse_date(row[anchor], grid.place(i))
        # A note can have a comma in it: "Source: BEA, 2020".
        elif any(is_number(row[j]) and not is_year(text_of(row[j])) for j in values):
            undated.append(i)
    if undated:
        label = text_of(grid.rows[undated[0]][anchor])
        warn(
            f"The numbers at {grid.place(undated[0])} have no date"
            + (f", only {quoted(label)}," if label else "")
            + f" and were left out (such rows: {len(undated):,}). If that is right, name the "
            "lines of data with rows=.",
            DataWarning,
            cause=f"{DAMAGE}: undated rows in {grid.name}",
        )


def header_row(grid: CellGrid, first: int, anchor: int | None, values: Sequence[int]) -> int | None:
    """The row above `first` that names the columns `values`, if there is one."""
    above = [
        row
        for row in range(max(0, first - TALLEST), first)
        if not _is_slipped_data(grid.rows[row], anchor, values)
        or (first == 1 and _is_scale(grid.rows[row], anchor, values))
    ]
    filled = {row: sum(grid.rows[row][j] != "" for j in values) for row in above}
    # R's header is one cell short.
    for row in above:
        if grid.widths and grid.widths[row] + 1 == grid.widths[first] and grid.widths[row] > 1:
            filled[row] = max(filled[row], sum(grid.rows[row][j - 1] != "" for j in values if j))
    named = [row for row in above if filled[row] and not _is_note(grid.rows[row], anchor, values)]
    named = named or [
        row for row in above if filled[row] and not is_labelled(grid.rows[row], anchor)
    ]
    if not named:
        # R's header for one column of numbers beside row names.
        return (
            first - 1
            if first
            and grid.widths
            and grid.widths[first - 1 : first + 1] == [1, 2]
            and " " not in grid.rows[first - 1][0]
            else None
        )
    most = max(filled[row] for row in named)
    if anchor is not None:
        for row in reversed(named):
            if role_of(grid.rows[row][anchor]) and filled[row] == most:
                has_names_above = row - 1 in named and filled[row - 1] == most
                return row - (has_names_above and _are_units(grid.rows[row], values))
    full = [row for row in named if filled[row] == most]
    # Only the lowest block counts: a blank line sets a preamble apart.
    top = full[-1]
    while top > above[0] and grid.lines[top - 1] + 1 == grid.lines[top]:
        top -= 1
    full = [row for row in full if row >= top]
    distinct = [row for row in full if _are_distinct([grid.rows[row][j] for j in values])] or full
    unlabelled = [row for row in distinct if anchor is not None and grid.rows[row][anchor] == ""]
    return unlabelled[0] if unlabelled else distinct[-1]


def column_names(
    grid: CellGrid, header: int | None, first: int, values: Sequence[int], is_shifted: bool
) -> list[str]:
    """A name for each column, "" where there is none."""
    if header is None:
        return [""] * len(grid.rows[first])
    names = [text_of(cell) for cell in grid.rows[header]]
    if is_shifted:
        return ["", *names[:-1]]
    names[0] = names[0].removeprefix("# ")
    if grid.has_header:
        return names
    neighbours = [row for row in (header - 1, header + 1) if 0 <= row < first]
    for row in neighbours:
        # A name in a merged cell, or the date's name on a line of its own.
        others = [text_of(cell) for cell in grid.rows[row]]
        names = [
            name
            or (
                other
                if role_of(other) or (j in values and any(others[k] for k in values if k != j))
                else ""
            )
            for j, (name, other) in enumerate(zip(names, others, strict=True))
        ]
    for row in neighbours:
        if not _are_distinct([names[j] for j in values]):
            cells = [text_of(cell) for cell in grid.rows[row]]
            groups = carried_on(cells)
            joined = [
                " ".join((groups[j], name) if row < header else (name, groups[j])).strip()
                if j in values and groups[j] != name
                else name
                for j, name in enumerate(names)
            ]
            names = joined if _are_distinct([joined[j] for j in values]) else names
    if _are_distinct([names[j] for j in values]):
        return names
    # Long names are typed over several lines, of which no one tells the columns apart.
    lines = [row for row in range(first) if sum(grid.rows[row][j] != "" for j in values) > 1]
    block = [r for r in lines if grid.lines[r] - r == grid.lines[header] - header]
    joined = stacked_names([grid.rows[row] for row in block or [header]])
    return joined if _are_distinct([joined[j] for j in values]) else names


def stacked_names(rows: Sequence[list[Cell]]) -> list[str]:
    """Each column's words from top to bottom. A group's name is repeated where it is needed."""

    def joined(lines: list[list[str]]) -> list[str]:
        words = [[word for word in column if word] for column in zip(*lines, strict=True)]
        # A title may stand above the dates' name.
        return [own[-1] if own and role_of(own[-1]) else " ".join(own) for own in words]

    *upper, lowest = [[text_of(cell) for cell in row] for row in rows]
    names = joined([*upper, lowest])
    if _are_distinct(names) and not any(is_year(text) for line in upper for text in line):
        return names
    carried = joined([*map(carried_on, upper), lowest])
    return [full if own else name for full, own, name in zip(carried, lowest, names, strict=True)]


def _are_distinct(names: Sequence[Cell]) -> bool:
    given = [name for name in names if name != ""]
    return len(set(given)) == len(given)


def is_labelled(row: list[Cell], anchor: int | None) -> bool:
    """Whether a row says, at or before its date, that it holds notes on the columns."""
    if anchor is None:
        return False
    label = row[anchor] or next(filter(None, row[:anchor]), "")
    return bool(_NOTE_LABEL.fullmatch(folded(text_of(label))))


def _is_note(row: list[Cell], anchor: int | None, values: Sequence[int]) -> bool:
    if anchor is not None and role_of(row[anchor]):
        return False
    texts = [folded(text_of(row[j])) for j in values if row[j] != ""]
    return is_labelled(row, anchor) or all(
        _UNIT.fullmatch(text) or is_number(text) or spelled_date(text) for text in texts
    )


def _are_units(row: list[Cell], values: Sequence[int]) -> bool:
    return all(_UNIT.fullmatch(folded(text_of(row[j]))) for j in values)


def _is_scale(row: list[Cell], anchor: int | None, values: Sequence[int]) -> bool:
    """Whether a row is rising numbers with no date, as quantile levels and maturities are."""
    if anchor is None or any(map(str.isdigit, text_of(row[anchor]))):
        return False
    numbers = Readings.of([row[j] for j in values])
    return len(values) > 1 and bool((np.diff(numbers.values[numbers.mark or "."]) > 0).all())


def _is_slipped_data(row: list[Cell], anchor: int | None, values: Sequence[int]) -> bool:
    """Whether a row is data whose date is mistyped or absent, and so must not become names."""
    cells = [row[j] for j in values if row[j] != ""]
    if anchor is None or not cells or not all(map(is_number, cells)):
        return False
    label = text_of(row[anchor])
    are_whole = all(text_of(cell).isdecimal() for cell in cells)
    return any(map(str.isdigit, label)) or not (are_whole or role_of(label))

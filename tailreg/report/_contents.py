"""A table's contents, and keeping, dropping and renaming its rows."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from itertools import zip_longest
from typing import Any, TypeVar

from tailreg._support.checks import listing, suggestion
from tailreg.errors import ArgumentError

STAR_LEVELS = (0.1, 0.05, 0.01)


class Stars(int):
    """A number of stars that remembers its p-value, so that it can be counted at other levels."""

    pvalue: float


def stars(pvalue: float, levels: Sequence[float] = STAR_LEVELS) -> int:
    """One for each level that the p-value is below; none for NaN."""
    count = Stars(sum(int(pvalue < level) for level in levels))
    count.pvalue = pvalue
    return count


def stars_note(levels: Sequence[float]) -> str:
    legend = ", ".join(f"{'*' * i} {100 * level:g}%" for i, level in enumerate(levels, 1))
    return legend and f"{legend}."


STARS_NOTE = stars_note(STAR_LEVELS)


@dataclass(frozen=True)
class Cell:
    """A number or a word. None and NaN are blank and "NaN"."""

    value: float | str | None
    stars: int = 0
    # Shown in brackets beneath: a standard error, or the two ends of an interval.
    below: float | tuple[float, float] | None = None
    bold: bool = False
    # Fixes the decimals, as 0 does for a count, whatever the table's setting.
    digits: int | None = None
    # Text after the number, such as "%" or a footnote's mark.
    suffix: str = ""
    # Gives a coefficient's row of `Fit.tidy`, for intervals of a given coverage.
    coefficient: Callable[[float], Mapping[str, Any]] | None = field(
        default=None, compare=False, repr=False
    )


@dataclass(frozen=True)
class Row:
    label: str
    cells: Sequence[Cell]


@dataclass(frozen=True)
class Section:
    """Rows between two rules, such as one horizon's panel."""

    rows: Sequence[Row]
    title: str | None = None
    # Statistics at the foot, such as the sample's size, which `keep=` leaves in place.
    is_foot: bool = False


@dataclass(frozen=True, repr=False)
class TableContents:
    """All that a renderer needs."""

    title: str
    columns: Sequence[str]
    sections: Sequence[Section]
    # Lines such as ("Target", "mean of gdp over t+1..t+4") above the body.
    header: Sequence[tuple[str, str]] = ()
    notes: Sequence[str] = ()
    # The heading over the row labels.
    stub: str = ""
    # Headings over groups of columns: (text, number of columns).
    spanners: Sequence[tuple[str, int]] = ()
    digits: int = 3
    # For cross-references: LaTeX's \label and HTML's id.
    label: str | None = None
    # The p-values below which an estimate has one, two and three stars.
    star_levels: tuple[float, ...] = STAR_LEVELS
    # What a single number in brackets is: "se", "t" or "p".
    below: str = "se"
    # Stands for the header in a paper, if that has code.
    paper_header: Sequence[tuple[str, str]] | None = None


AnyTable = TypeVar("AnyTable", bound=TableContents)


def cells_of(table: TableContents) -> Iterator[Cell]:
    return (cell for section in table.sections for row in section.rows for cell in row.cells)


def with_cells_changed(table: AnyTable, change: Callable[[Cell], Cell]) -> AnyTable:
    sections = [
        replace(s, rows=[replace(row, cells=list(map(change, row.cells))) for row in s.rows])
        for s in table.sections
    ]
    return replace(table, sections=sections)


def reworded(table: AnyTable, change: Callable[[str], str]) -> AnyTable:
    """The table with each of its texts changed."""

    def cell(old: Cell) -> Cell:
        value = change(old.value) if isinstance(old.value, str) else old.value
        return replace(old, value=value, suffix=change(old.suffix))

    def section(old: Section) -> Section:
        rows = [Row(change(row.label), list(map(cell, row.cells))) for row in old.rows]
        return replace(old, rows=rows, title=old.title and change(old.title))

    return replace(
        table,
        title=change(table.title),
        columns=list(map(change, table.columns)),
        sections=list(map(section, table.sections)),
        header=[(change(key), change(text)) for key, text in table.header],
        notes=list(map(change, table.notes)),
        stub=change(table.stub),
        spanners=[(change(text), count) for text, count in table.spanners],
    )


def matching(names: Any, labels: Sequence[str], option: str) -> list[str]:
    """The labels that the names ask for, in the names' order.

    Terms are full of brackets and dots, so the only wildcard is `*`, and an exact label wins.
    """
    several = isinstance(names, Iterable) and not isinstance(names, str)
    found: list[str] = []
    for name in map(str, names if several else [names]):
        pattern = re.sub(r"[?\[]", r"[\g<0>]", name)
        matches = [name] if name in labels else [x for x in labels if fnmatchcase(x, pattern)]
        if not matches:
            raise _unknown(name, labels, option)
        found += matches
    return list(dict.fromkeys(found))


def chosen(sections: Sequence[Section], keep: Any, drop: Any) -> Sequence[Section]:
    if keep is None and drop is None:
        return sections
    labels = list(dict.fromkeys(str(row.label) for section in sections for row in section.rows))
    dropped = set() if drop is None else set(matching(drop, labels, "drop"))
    kept = [] if keep is None else matching(keep, labels, "keep")
    place = {label: i for i, label in enumerate(kept)}
    remaining = []
    for section in sections:
        rows = [row for row in section.rows if str(row.label) not in dropped]
        if keep is not None and not section.is_foot:
            rows = [row for row in rows if str(row.label) in place]
            rows.sort(key=lambda row: place[str(row.label)])
        if rows:
            remaining.append(replace(section, rows=rows))
    return remaining


def renamed(
    table: AnyTable, names: Any, original: TableContents, read: Callable[[Any], str]
) -> AnyTable:
    """`original` has the rows that were dropped, which may be renamed to no effect.

    `read` makes text of a new name.
    """
    if names is None:
        return table
    if not isinstance(names, Mapping):
        raise ArgumentError(f"rename must be a dict such as {{'gdp': 'Growth'}}, not {names!r}.")
    new = {str(old): read(name) for old, name in names.items()}
    known = [str(row.label) for section in original.sections for row in section.rows]
    known += [*map(str, table.columns), *(str(text) for text, _ in table.spanners)]
    known += [str(section.title) for section in original.sections if section.title]
    for old in new:
        if old not in known:
            raise _unknown(old, known, "rename")

    def name(old: Any) -> Any:
        return new.get(str(old), old)

    def rows(section: Section) -> list[Row]:
        return _merged([replace(r, label=name(r.label)) for r in section.rows], set(new.values()))

    sections = [replace(s, title=name(s.title), rows=rows(s)) for s in table.sections]
    spanners = [(name(text), count) for text, count in table.spanners]
    return replace(
        table, sections=sections, columns=list(map(name, table.columns)), spanners=spanners
    )


def _merged(rows: Sequence[Row], labels: set[str]) -> list[Row]:
    """Rows that share one of these labels become one, unless that would hide a number."""
    merged: list[Row] = []
    for row in rows:
        for i, earlier in enumerate(merged if row.label in labels else ()):
            pairs = list(zip_longest(earlier.cells, row.cells, fillvalue=Cell(None)))
            if earlier.label == row.label and all(None in (a.value, b.value) for a, b in pairs):
                merged[i] = Row(row.label, [b if a.value is None else a for a, b in pairs])
                break
        else:
            merged.append(row)
    return merged


def _unknown(name: str, labels: Sequence[str], option: str) -> ArgumentError:
    return ArgumentError(
        f"{option} names {name!r}, which is not among {listing(dict.fromkeys(labels))}."
        + suggestion(name, labels)
    )

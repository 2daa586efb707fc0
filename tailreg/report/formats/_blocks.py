"""Parting a wide table into blocks of columns that fit a page."""

from __future__ import annotations

from dataclasses import replace
from itertools import groupby

from tailreg.report._contents import TableContents
from tailreg.report.formats._layout import Entry, by_column, group_of_each, padded, panels, plain

# In characters: what fits across a page with little or no shrinking, and with the most.
_COMFORTABLE = 92
_SMALLEST = 116
LONGEST_LABEL = 36
LONGEST_WORDS = 30
LONGEST_HEADING = 16


def stub_width(table: TableContents) -> int:
    return max((len(plain(row.label)) for s in table.sections for row in s.rows), default=0)


def widths(table: TableContents) -> list[int]:
    """Roughly how many characters each column takes, with its margins."""
    columns = by_column(panels(table), len(table.columns))
    return [
        2
        + max(
            min(len(plain(name)), LONGEST_HEADING),
            *(min(len(e.whole + e.tail + e.mark), LONGEST_WORDS) for e in [Entry(), *entries]),
        )
        for name, entries in zip(table.columns, columns, strict=True)
    ]


def characters(table: TableContents) -> int:
    return min(stub_width(table), LONGEST_LABEL) + sum(widths(table))


def blocks(table: TableContents) -> list[TableContents]:
    """Tables of neighbouring columns. One that must be parted anyway need not be small too."""
    owners, sizes = group_of_each(table), widths(table)
    stub = min(stub_width(table), LONGEST_LABEL)
    members = [list(own) for _, own in groupby(range(len(sizes)), owners.__getitem__)]
    spans = [stub + sum(sizes[j] for j in group) for group in members]
    limit = max([_COMFORTABLE, *(span for span in spans if span <= _SMALLEST)])
    room = (_SMALLEST if stub + sum(sizes) <= _SMALLEST else limit) - stub
    found: list[list[int]] = [[]]
    for group in members:
        for part in [group] if sum(sizes[j] for j in group) <= room else [[j] for j in group]:
            if found[-1] and sum(sizes[j] for j in found[-1] + part) > room:
                found.append([])
            found[-1] += part
    return [_part(table, block, owners) for block in found]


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
    columns = [table.columns[j] for j in block]
    spanners = [(text, len(list(own))) for text, own in groupby(block, owners.__getitem__)]
    return replace(table, sections=sections, columns=columns, spanners=spanners)

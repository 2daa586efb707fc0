"""Keeping, dropping and renaming a table's rows."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from typing import TYPE_CHECKING, Any

from tailreg._support.checks import listing, suggestion
from tailreg.errors import ArgumentError
from tailreg.report._cells import Section

if TYPE_CHECKING:
    from tailreg.report._table import Table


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


def renamed(table: Table, names: Any, original: Table) -> Table:
    """`original` has the rows that were dropped, which may be renamed to no effect."""
    if names is None:
        return table
    if not isinstance(names, Mapping):
        raise ArgumentError(f"rename must be a dict such as {{'gdp': 'Growth'}}, not {names!r}.")
    new = {str(old): str(name) for old, name in names.items()}
    known = [str(row.label) for section in original.sections for row in section.rows]
    known += [*map(str, table.columns), *(str(text) for text, _ in table.spanners)]
    known += [str(section.title) for section in original.sections if section.title]
    for old in new:
        if old not in known:
            raise _unknown(old, known, "rename")

    def name(old: Any) -> Any:
        return new.get(str(old), old)

    sections = [
        replace(s, title=name(s.title), rows=[replace(r, label=name(r.label)) for r in s.rows])
        for s in table.sections
    ]
    spanners = [(name(text), count) for text, count in table.spanners]
    return replace(
        table, sections=sections, columns=list(map(name, table.columns)), spanners=spanners
    )


def _unknown(name: str, labels: Sequence[str], option: str) -> ArgumentError:
    return ArgumentError(
        f"{option} names {name!r}, which is not among {listing(dict.fromkeys(labels))}."
        + suggestion(name, labels)
    )

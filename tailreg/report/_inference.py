"""A table's stars, and what stands beneath its estimates."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from tailreg._support.checks import one_of, probabilities, probability
from tailreg.errors import ArgumentError
from tailreg.report._contents import (
    STAR_LEVELS,
    AnyTable,
    Cell,
    Row,
    Stars,
    cells_of,
    stars,
    stars_note,
    with_cells_changed,
)
from tailreg.report._notes import sentences, with_notes_changed

_COLUMNS = {"se": "std_error", "t": "statistic", "p": "p_value"}
_NOTES = {
    "se": "Standard errors in parentheses.",
    "t": "t statistics in parentheses.",
    "p": "p-values in parentheses.",
}
_STATED_LEVEL = re.compile(r"[\d.]+% (?:intervals in brackets\.|(?=(?:\w+ )?intervals))")
_LEVEL = 0.95

# A coefficient's equation, if the model has several; its term; and its column.
_Key = tuple[str | None, str, int]


@dataclass
class _Details:
    """A fit's `tidy` frames, made only when asked for."""

    tidy: Callable[[float], pd.DataFrame]
    by_level: dict[float, dict[_Key, dict[str, Any]]] = field(default_factory=dict)

    def at(self, level: float) -> dict[_Key, dict[str, Any]]:
        if level not in self.by_level:
            records, seen = {}, Counter[tuple[str | None, str]]()
            for record in self.tidy(1 - level).to_dict("records"):
                title = ", ".join(str(record[key]) for key in ("unit", "part") if key in record)
                row = title or None, record["term"]
                records[(*row, seen[row])] = record
                seen[row] += 1
            self.by_level[level] = records
        return self.by_level[level]


@dataclass(frozen=True)
class _Coefficient:
    details: _Details
    key: _Key

    def __call__(self, level: float) -> dict[str, Any]:
        return self.details.at(level)[self.key]

    def __deepcopy__(self, memo: Any) -> _Coefficient:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        # A pickled table must not take the fit and its data along.
        return type(None), ()


def with_details(summary: AnyTable, tidy: Callable[[float], pd.DataFrame]) -> AnyTable:
    """A table of coefficients that can show any of `tidy(alpha)`'s numbers beneath them."""
    details = _Details(tidy)

    def linked(part: str | None, row: Row) -> Row:
        cells = [
            replace(cell, coefficient=_Coefficient(details, (part, row.label, j)))
            for j, cell in enumerate(row.cells)
        ]
        return replace(row, cells=cells)

    sections = [
        s if s.is_foot else replace(s, rows=[linked(s.title, row) for row in s.rows])
        for s in summary.sections
    ]
    return replace(summary, sections=sections)


def with_below(table: AnyTable, below: Any, level: Any) -> AnyTable:
    if below is None and level is None:
        return table
    if below not in (None, "ci") and level is not None:
        raise ArgumentError(f'level is for below="ci". Leave it out with below={below!r}.')
    kind = None if below is False else one_of(below or "ci", [*_COLUMNS, "ci"], "below")
    if kind and not any(cell.coefficient for cell in cells_of(table)):
        raise ArgumentError(
            f"below={kind!r} is for a fit's coefficients, as in tr.table(fit, below={kind!r}). "
            "This table takes only below=False."
        )
    coverage = _LEVEL if level is None else probability(level, "level")
    if coverage < 0.5:
        raise ArgumentError(f"level is the intervals' coverage. Use level={1 - coverage:g}.")

    def changed(cell: Cell) -> Cell:
        if kind is None or cell.coefficient is None or cell.value is None:
            return replace(cell, below=None)
        known = cell.coefficient(coverage)
        ends = known["lower"], known["upper"]
        return replace(cell, below=ends if kind == "ci" else known[_COLUMNS[kind]])

    table = with_notes_changed(
        with_cells_changed(table, changed),
        lambda note: "" if note in _NOTES.values() else _STATED_LEVEL.sub("", note),
    )
    if kind is None:
        return table
    note = _NOTES.get(kind, f"{100 * coverage:g}% intervals in brackets.")
    return replace(table, notes=[note, *table.notes], below=kind)


def with_stars(table: AnyTable, choice: Any) -> AnyTable:
    if choice is None:
        return table
    levels = _star_levels(choice)
    old, new = stars_note(table.star_levels), stars_note(levels)

    def starred(cell: Cell) -> Cell:
        if isinstance(cell.stars, Stars):
            return replace(cell, stars=stars(cell.stars.pvalue, levels))
        if cell.stars and levels and levels != table.star_levels:
            raise ArgumentError("This table's stars have fixed levels. It takes only stars=False.")
        return cell if levels else replace(cell, stars=0)

    def explained(note: str) -> str:
        if levels:
            return note.replace(old, new) if old else note
        own = sentences(note.replace(old, ""))
        return " ".join(text for text in own if not text.startswith("Stars"))

    result = with_notes_changed(with_cells_changed(table, starred), explained)
    if not old and any(cell.stars for cell in cells_of(result)):
        result = replace(result, notes=[*result.notes, new])
    return replace(result, star_levels=levels)


def _star_levels(choice: Any) -> tuple[float, ...]:
    if isinstance(choice, bool):
        return STAR_LEVELS if choice else ()
    levels = sorted(set(probabilities(choice, "stars").tolist()), reverse=True)
    if len(levels) > len(STAR_LEVELS) or levels[0] > 0.5:
        raise ArgumentError(
            f"stars takes False, or up to three p-values such as [0.05, 0.01], not {choice!r}."
        )
    return tuple(levels)

"""A table's cells as a frame of numbers with one row for each period."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from tailreg._support.cells import Cell, CellGrid, quoted, text_of
from tailreg._support.checks import listing, suggestion
from tailreg._support.notices import warn
from tailreg._support.types import Floats, Ints
from tailreg.dates._spellings import spelled_date
from tailreg.errors import ArgumentError, DataError, DataWarning
from tailreg.io.reader import _doubts
from tailreg.io.reader._dates import KIND_WORDS, Dates, Hints
from tailreg.io.reader._layout import TELL_APART, Region, no_dates
from tailreg.io.reader._numbers import Readings, is_missing
from tailreg.io.reader._options import Options
from tailreg.io.reader._reshaping import field, is_numbered_key, series_keys, widened
from tailreg.io.reader._steps import irregularity
from tailreg.io.reader._time_axis import (
    Axis,
    are_same_dates,
    find_axis,
    leading_axis,
    named_axis,
    role_of,
)
from tailreg.io.reader._units import unit_index, varying_within_units

_TRUTH = {"true": 1.0, "false": 0.0, "wahr": 1.0, "falsch": 0.0}
_WITH_UNIT = re.compile(r"(.*\d) ([^\W\d]{1,12})")
_BEGINS_AS_NUMBER = re.compile(r"[-+−(<>~$€£]*\d")


def assemble(grid: CellGrid, table: Region, options: Options) -> pd.DataFrame:
    """The frame, oldest row first."""

    def place(row: int) -> str:
        return grid.place(table.rows[row])

    if options.unit is not None:
        position = _position(table, "unit", options.unit, grid.name)
        units = table.columns[position].cells
        table = replace(table, columns={j: c for j, c in table.columns.items() if j != position})
    axis = _axis(grid, table, options, Hints(place, options.dayfirst, (options.freq or " ")[0]))
    names = {j: table.name(j) for j in table.columns}
    left = _other_columns(table, axis)
    others = {names[j]: table.columns[j] for j in left}
    counts = Counter(names[j] for j in left)
    for j in left:
        if counts[names[j]] > 1 and table.columns[j].count:
            raise DataError(f"{grid.name} has two columns named {names[j]!r}. {TELL_APART}")
    chosen = None if table.chosen is None else [names[j] for j in table.chosen if j in left]
    observed = [name for name in others if field(name) == "obs_value"]
    numbers, labels = _split_columns(others, observed, chosen, grid, options, place)
    if not any((~np.isnan(values)).any() for values in numbers.values()):
        raise DataError(f"{grid.name} has no column of numbers. Check that it is the right file.")
    if axis is None:
        return _with_categories(pd.DataFrame(numbers), labels, chosen, options, grid.name)
    if axis.dates.assumption:
        warn(f"The dates in {grid.name} {axis.dates.assumption}", DataWarning)
    rows = _rows_of_one_kind(axis.dates, labels, options, place)
    index = _periods(axis.dates.take(rows), options).rename("date")
    if options.unit is not None:
        index = unit_index([units[r] for r in rows], index, options.unit, lambda r: place(rows[r]))
        _doubts.note_like_labels(map(str, index.levels[0]), grid.name)
    if index.has_duplicates and not observed:
        for name in [name for name in numbers if is_numbered_key(name) and len(numbers) > 1]:
            labels[name] = others[name].cells
            del numbers[name]
    numbers = {name: values[rows] for name, values in numbers.items()}
    labels = {name: [cells[row] for row in rows] for name, cells in labels.items()}
    candidates = labels if options.unit is None else varying_within_units(index, labels)
    keys = series_keys(index, candidates, bool(observed))
    _check_dates(index, keys, axis.dates.take(rows), options, lambda row: place(rows[row]))
    if keys is not None:
        _doubts.note_like_labels(keys, grid.name)
        frame = widened(index, keys, numbers, grid.name)
    else:
        frame = _with_categories(pd.DataFrame(numbers, index), labels, chosen, options, grid.name)
        if not options.date:
            _note_rivals(axis, names, table, numbers, grid.name)
    if len(rows) < len(table.rows):
        frame = _without_other_kinds(frame, grid.name)
    frame = frame.sort_index()
    if options.freq is None and not options.steps:
        _doubts.note_slower_columns(frame, grid.name)
    return frame


def _other_columns(table: Region, axis: Axis | None) -> list[int]:
    """The columns to read beside the dates: the user's first, then any that could be keys."""
    used = {*axis.positions, *axis.rivals} if axis else set()
    # A code for the period can come before the date.
    first = min(table.columns)
    if axis and first not in used and not role_of(table.names[first]):
        code, dates = table.columns[first], table.columns[axis.positions[0]]
        if are_same_dates(code.cells, dates.cells):
            used.add(first)
    left = [j for j in table.columns if j not in used]
    if table.chosen is None:
        return left
    names = set(map(table.name, table.chosen))
    keys = [
        j
        for j in left
        if table.name(j) not in names
        and (not table.columns[j].is_numeric or is_numbered_key(table.names[j]))
    ]
    return [j for j in table.chosen if j in left] + keys


def _axis(grid: CellGrid, table: Region, options: Options, hints: Hints) -> Axis | None:
    cells = {position: column.cells for position, column in table.columns.items()}
    if options.date is None:
        axis = find_axis(table.names, cells, hints) or leading_axis(table.names, cells, hints)
        if axis is None:
            raise no_dates(grid, table.rows[0], grid.name)
        return axis
    positions = [_position(table, "date", name, grid.name) for name in options.date]
    return named_axis(positions, table.names, cells, hints) if positions else None


def _position(table: Region, argument: str, name: str, file: str) -> int:
    matches = [j for j in table.columns if table.name(j).lower() == text_of(name).lower()]
    # An SDMX column goes by its code too.
    matches = matches or [j for j in table.columns if field(table.names[j]) == name.lower()]
    if len(matches) == 1:
        return matches[0]
    remedy = " Rename one." if matches else suggestion(name, table.names)
    if argument == "unit" and not remedy:
        remedy = (
            f" It has {listing(map(table.name, table.columns))}. If each unit has a column of its "
            "own, use tr.stack(name=tr.read(path))."
        )
    raise ArgumentError(
        f"{argument}= names {name!r}, and {file} has {len(matches) or 'no'} columns of that "
        f"name.{remedy}"
    )


def _split_columns(
    columns: dict[str, Readings],
    observed: list[str],
    chosen: list[str] | None,
    grid: CellGrid,
    options: Options,
    place: Callable[[int], str],
) -> tuple[dict[str, Floats], dict[str, Sequence[Cell]]]:
    """The columns of numbers, and those of text. In SDMX only the observation is a number."""
    columns = {n: c if c.is_numeric else _without_unit(c) for n, c in columns.items()}
    numeric = observed or [name for name, column in columns.items() if column.is_numeric]
    if chosen is not None:
        numeric = [name for name in chosen if columns[name].is_numeric or columns[name].count]
    marks = {columns[name].mark for name in numeric} - {None}
    elsewhere = marks.pop() if len(marks) == 1 else None
    numbers, labels = {}, {}
    for name, column in columns.items():
        if name in numeric:
            numbers[name] = column.settled(
                name, place, options.decimal, elsewhere, grid.separator, is_file=True
            )
            _doubts.note_dashes(name, column, grid.name)
            _doubts.note_missing_code(name, numbers[name], place)
            continue
        if chosen is not None and name not in chosen:
            labels[name] = column.cells
            continue
        filled = [text_of(cell).lower() for cell in column.cells if not is_missing(cell)]
        if not observed and set(filled) <= set(_TRUTH):
            numbers[name] = np.array([_TRUTH.get(str(c).lower(), np.nan) for c in column.cells])
            continue
        labels[name] = column.cells
        like_numbers = sum(bool(_BEGINS_AS_NUMBER.match(t)) and not spelled_date(t) for t in filled)
        is_varied = len(set(filled)) > min(12, len(filled) / 2)
        if not observed and (column.count or (2 * like_numbers > len(filled) and is_varied)):
            row = int(column.is_text.argmax())
            warn(
                f"{name!r} was left out, because it is mostly text such as "
                f"{quoted(column.cells[row])} at {place(row)}. Write plain numbers to keep it.",
                DataWarning,
            )
    return numbers, labels


def _without_unit(column: Readings) -> Readings:
    """The column without a unit, such as "bn", that follows every one of its numbers."""
    parts = [_WITH_UNIT.fullmatch(text_of(cell)) for cell in column.cells]
    if len({part[2] for part in parts if part}) != 1:
        return column
    bare = Readings.of([p[1] if p else c for p, c in zip(parts, column.cells, strict=True)])
    return bare if bare.is_numeric and not column.count else column


def _rows_of_one_kind(
    dates: Dates, labels: dict[str, Sequence[Cell]], options: Options, place: Callable[[int], str]
) -> Ints:
    kinds = dates.kinds
    for name, cells in labels.items():
        if field(name) in ("freq", "frequency"):
            letters = {"A": "Y", "S": "H", "B": "D"}
            stated = [text_of(cell)[:1].upper() for cell in cells]
            stated = [letters.get(letter, letter) for letter in stated]
            if len(set(stated)) > 1 and set(stated) <= set(KIND_WORDS):
                kinds = np.array(stated)

    def described(kind: str) -> str:
        rows = np.flatnonzero(kinds == kind)
        return f"{KIND_WORDS[kind]} ({place(int(rows[0]))}, {len(rows):,} in all)"

    present = [kind for kind in KIND_WORDS if kind in kinds]
    wanted = present[0] if len(present) == 1 else (options.freq or " ")[0]
    if wanted not in present:
        choices = " or ".join(f"freq={kind!r}" for kind in present if kind != "H")
        raise DataError(
            f"The rows mix {' and '.join(map(described, present))} dates. Choose which to read "
            f"with {choices}."
        )
    if len(present) > 1:
        left_out = " and ".join(described(kind) for kind in present if kind != wanted)
        warn(
            f"freq={options.freq!r} chose {np.sum(kinds == wanted):,} of {len(kinds):,} rows, and "
            f"left out the {np.sum(kinds != wanted):,} that are {left_out}.",
            DataWarning,
        )
    return np.flatnonzero(kinds == wanted)


def _without_other_kinds(frame: pd.DataFrame, name: str) -> pd.DataFrame:
    empty = frame.columns[frame.isna().all()]
    if len(empty):
        warn(
            f"{listing(empty)} in {name} has no rows of this frequency, and was left out. Read it "
            "with its own freq=.",
            DataWarning,
        )
    return frame.drop(columns=empty)


def _periods(dates: Dates, options: Options) -> pd.PeriodIndex:
    if options.steps and dates.kinds[0] in ("D", "M"):
        return dates.moments.to_period(dates.kinds[0])
    periods = dates.periods()
    if options.freq and periods.nunique() < len(np.unique(dates.days)):
        # Irregular days, which freq= will average.
        return dates.moments.to_period("D")
    return periods


def _note_rivals(
    axis: Axis, names: dict[int, str], table: Region, numbers: dict[str, Floats], file: str
) -> None:
    """Other columns of dates, even short ones, which may be the dates of the numbers after them."""
    last = max(j for j, name in names.items() if name in numbers)
    rivals = [
        repr(name)
        for j, name in names.items()
        if j in axis.rivals
        or (
            max(axis.positions) < j < last
            and name not in numbers
            and len(set(filter(spelled_date, table.columns[j].cells))) > 1
        )
    ]
    if rivals:
        warn(
            f"The rows of {file} are dated by {names[axis.positions[0]]!r}. The different dates in "
            f"{listing(rivals)} were left out. Pass date= to choose; or if they begin a table of "
            "their own, put an empty column before it.",
            DataWarning,
            cause=f"other dates in {file}",
        )


def _check_dates(
    index: pd.Index,
    keys: list[str] | None,
    dates: Dates,
    options: Options,
    place: Callable[[int], str],
) -> None:
    days, paces, irregular = dates.days, {}, ""
    if not options.steps:
        irregular = irregularity(days) if dates.kinds[0] == "D" else ""
        if not irregular:
            _doubts.note_stray_date(days, place)
            paces = _doubts.mixed_paces(days, place)
    slowest = next(iter(paces), "")
    mixture = (
        f"The rows mix {' and '.join(paces.values())} dates. Average them all with "
        f"freq={slowest!r}, or drop the rows of one frequency."
    )
    if paces and (options.freq or " ")[0] not in "YQMW"[: "YQMW".index(slowest) + 1]:
        warn(f"{mixture} As read, each slower row stands for one short period.", DataWarning)
    pairs = pd.MultiIndex.from_arrays([pd.factorize(index)[0], keys or [""] * len(index)])
    for row in np.flatnonzero(pairs.duplicated())[:1]:
        earlier = list(pairs).index(pairs[row])
        *owners, period = index[row] if options.unit else [index[row]]
        if days[earlier] != days[row]:
            if irregular:
                raise DataError(
                    f"{irregular} Otherwise average the rows with freq= and steps=False."
                )
            remedy = mixture if paces else "Correct the date, or average the rows with freq=."
        elif options.unit:
            remedy = "Keep one row for each unit and period."
        else:
            remedy = (
                "Keep one row for each period; or if the rows are of several countries or other "
                "units, name their column with unit=."
            )
        owners += [keys[row]] if keys else []
        series = f" for {listing(map(str, owners))}" if owners else ""
        places = f"{place(earlier).partition(' of ')[0]} and {place(row)}"
        raise DataError(f"{period} appears more than once{series}: at {places}. {remedy}")
    if irregular and options.steps is None:
        warn(
            f"{irregular} As read, each value counts only in its own period; steps=False confirms "
            "that.",
            DataWarning,
        )


def _with_categories(
    frame: pd.DataFrame,
    labels: dict[str, Sequence[Cell]],
    chosen: list[str] | None,
    options: Options,
    file: str,
) -> pd.DataFrame:
    """The columns of text that columns= names; for a model, those that make a few groups."""
    for name in labels if options.keeps_categories else [n for n in chosen or [] if n in labels]:
        if options.freq:
            raise ArgumentError(f"{name!r} holds text, which freq= cannot average. Leave it out.")
        texts = pd.Series(
            [None if is_missing(c) else text_of(c) for c in labels[name]], frame.index, object
        )
        if chosen or (1 < texts.nunique() <= len(texts) / 2 and texts.notna().mean() > 0.5):
            _doubts.note_like_labels(texts.dropna(), file)
            frame = pd.concat([frame, texts.rename(name)], axis=1)
    return frame if chosen is None else frame[[name for name in chosen if name in frame]]

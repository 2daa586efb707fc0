"""Which columns of a table date its rows."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tailreg._support.cells import Cell, text_of
from tailreg._support.checks import listing
from tailreg.dates._numbers import is_year
from tailreg.dates._spellings import PLAIN_NUMBER, Stamp, folded, part_of_year, spelled_date
from tailreg.errors import DataError
from tailreg.io.reader._dates import Dates, Hints, from_stamps, is_ordered, parse_dates, refuse_date

_WORDS = {
    "date": """date dates datum data fecha datetime timestamp time period periods periode periodo
        timeperiod observationdate obsdate sasdate refdate referenceperiod zeit zeitraum week
        weekending yearmonth yearmon yearquarter yearqtr yyyymm yyyyq yyyyqq yyyymmdd ym yq
        qdate mdate 日付 日期 年月 年月日 基準日""",
    "year": "year years yr yyyy jahr annee ano anno jaar",
    "Q": "quarter quarters qtr q quartal trimestre kwartaal",
    "M": "month months mon mo mm m monat mois mes mese maand",
    "day": "day dd tag jour dia giorno",
}
_ROLES = {word: role for role, words in _WORDS.items() for word in words.split()}
_SAMPLE = 40

Columns = Mapping[int, Sequence[Cell]]


@dataclass(frozen=True)
class Axis:
    """The positions of the columns that hold the dates, and the dates."""

    positions: tuple[int, ...]
    dates: Dates
    # Other columns of dates, which say something else.
    rivals: tuple[int, ...] = ()


def role_of(name: Cell) -> str | None:
    """ "date", "year", "Q", "M" or "day", if a column's name says so."""
    if not isinstance(name, str) or len(name) > 60:
        return None
    # SDMX exports write "TIME_PERIOD:Period", and people "Date (dd/mm/yyyy)".
    return _ROLES.get(re.sub(r"[\W_]", "", re.split(r"[:(\[]", folded(name))[0]))


def find_axis(names: Sequence[str], columns: Columns, hints: Hints) -> Axis | None:
    """The columns that are named or spelled as dates. Rival columns must agree."""
    roles = {position: role_of(names[position]) for position in columns}
    columns = {position: _with_years(cells) for position, cells in columns.items()}
    spelled = [position for position, cells in columns.items() if _is_spelled(cells)]
    named = [position for position in spelled if roles[position]]
    found = [
        axis
        for position in spelled
        if (axis := _attempt(position, columns[position], hints, position in (named or spelled)))
    ]
    # A column with one date throughout tells when the file was made.
    varying = [axis for axis in found if (axis.dates.days != axis.dates.days[0]).any()]
    if not any(roles[axis.positions[0]] for axis in varying):
        numbered = _numbered_axis(names, roles, columns, hints)
        if numbered and (not varying or numbered.dates.kinds[0] != "Y"):
            varying.insert(0, numbered)
    return _agreed(varying or found, names, roles) if varying or found else None


def are_same_dates(one: Sequence[Cell], other: Sequence[Cell]) -> bool:
    """Whether two columns name the same periods, each in its own way, as 201501 and 31/1/2015."""
    if not all(_is_spelled(cells) or _is_numbered(cells) for cells in (one, other)):
        return False
    try:
        dates = [parse_dates(cells, Hints(str)) for cells in (one, other)]
    except DataError:
        return False
    return bool(dates[0] and dates[1] and dates[0].periods().equals(dates[1].periods()))


def is_regular(dates: Dates) -> bool:
    """Whether most dates are one step apart, as numbers that only look like dates are not."""
    steps = np.diff(np.unique(dates.periods().asi8))
    return steps.size == 0 or bool(np.mean(steps == steps.min()) > 0.5)


def _numbered_axis(
    names: Sequence[str], roles: Mapping[int, str | None], columns: Columns, hints: Hints
) -> Axis | None:
    """Plain numbers under a name that says they are dates."""
    # "m" and "q" may as well be money and a quantity.
    named = [
        position
        for position, role in roles.items()
        if role and (role in ("date", "year") or len(names[position]) > 2)
        if _is_numbered(columns[position])
    ]
    for position in named:
        if axis := _split_axis(position, names, columns, hints):
            return axis
    for position in sorted(named, key=lambda position: roles[position] == "year"):
        axis = _attempt(position, columns[position], hints, True)
        is_plainly_named = roles[position] == "year" or "date" in names[position].lower()
        if axis and (is_plainly_named or is_regular(axis.dates)):
            return axis
    return None


def leading_axis(names: Sequence[str], columns: Columns, hints: Hints) -> Axis | None:
    """A first column of numbers under any name, if they run as regularly as only dates do."""
    for position, cells in list(columns.items())[:1]:
        if not _is_numbered(cells):
            return None
        if split := _split_axis(position, names, columns, hints):
            return split
        axis = _attempt(position, cells, hints, False)
        if axis is None:
            return None
        dates = axis.dates.take(axis.dates.kinds == axis.dates.kinds[0])
        if len(dates.days) > 2 and is_ordered(dates.days):
            steps = np.abs(np.diff(dates.periods().asi8))
            only_counts = dates.kinds[0] == "D" and np.ptp(dates.days).astype(int) < len(cells)
            if np.mean(steps == 1) >= 0.75 and not only_counts:
                return axis
    return None


def named_axis(
    positions: Sequence[int], names: Sequence[str], columns: Columns, hints: Hints
) -> Axis:
    """The columns that the user named: one of dates, or year, month or quarter, and day."""
    year, *rest = positions
    if rest:
        kind = "M" if len(rest) > 1 else role_of(names[rest[0]])
        return _joined(positions, kind, columns, hints)
    dates = parse_dates(_with_years(columns[year]), hints)
    return Axis((year,), dates) if dates else refuse_date(columns[year][0], hints.place(0))


def _with_years(cells: Sequence[Cell]) -> Sequence[Cell]:
    """ "1990 Q1", "Q2", "Q3" written out, if each bare period is the one after its neighbour's."""
    last = spelled_date(cells[0])
    if last is None or not any(map(part_of_year, cells[:3])):
        return cells
    full = []
    for cell in cells:
        part = part_of_year(cell)
        if last and part == (last.kind, last.first + 1):
            cell = f"{last.year} {cell}"
        last = spelled_date(cell)
        full.append(cell)
    return full


def _sample(cells: Sequence[Cell]) -> list[Cell]:
    some = [cell for cell in cells[:: max(1, len(cells) // _SAMPLE)] if cell != ""]
    return some or [cell for cell in cells[:_SAMPLE] if cell != ""]


def _is_spelled(cells: Sequence[Cell]) -> bool:
    sample = _sample(cells)
    dates = sum(spelled_date(cell) is not None for cell in sample)
    if not dates or 2 * cells.count("") > len(cells):
        return False
    return 2 * (dates + sum(is_year(text_of(cell)) for cell in sample)) > len(sample) and (
        4 * dates >= len(sample)
    )


def _is_numbered(cells: Sequence[Cell]) -> bool:
    sample = _sample(cells)
    return 2 * sum(bool(PLAIN_NUMBER.fullmatch(text_of(cell))) for cell in sample) > len(sample)


def _attempt(position: int, cells: Sequence[Cell], hints: Hints, insist: bool) -> Axis | None:
    try:
        dates = parse_dates(cells, hints)
    except DataError:
        if insist and (_is_spelled(cells) or _mostly_dates(cells)):
            raise
        return None
    if dates is None and insist and _mostly_dates(cells):
        sizes = np.array([float(text_of(cell).replace(",", ".")) for cell in cells])
        row = int(np.abs(sizes - np.median(sizes)).argmax())
        refuse_date(cells[row], hints.place(row))
    return Axis((position,), dates) if dates else None


def _mostly_dates(cells: Sequence[Cell]) -> bool:
    """Whether most numbers begin with a recent year, so that the others are slips."""
    sample = [text_of(cell) for cell in _sample(cells)]
    dated = sum(bool(re.fullmatch(r"(19|20)\d\d(\d{1,2}|\d{4}|[.,]\d+)?", text)) for text in sample)
    return dated > 0.7 * len(sample)


def _split_axis(year: int, names: Sequence[str], columns: Columns, hints: Hints) -> Axis | None:
    """A column of years, with the month or quarter in another."""
    years = [_whole(cell) for cell in _sample(columns[year])]
    if 2 * sum(map(is_year, years)) <= len(years):
        return None
    roles = {position: role_of(names[position]) for position in columns if position != year}
    years_repeat = len(set(columns[year])) < len(columns[year])
    for kind in ("M", "Q", None):
        for position, role in roles.items():
            is_candidate = role == kind if kind else role == "date" or abs(position - year) == 1
            if is_candidate and _divides_year(names[position], columns[position], years_repeat):
                days = [other for other in roles if roles[other] == "day" and kind == "M"]
                return _joined([year, position, *days[:1]], kind, columns, hints)
    return None


def _divides_year(name: str, cells: Sequence[Cell], years_repeat: bool) -> bool:
    """Whether a column holds months or quarters. A vague name needs clearer cells."""
    sample, role = _sample(cells), role_of(name)
    if 2 * sum(part_of_year(cell) is not None for cell in sample) > len(sample):
        # An "i" or an "M1" all the way down is a mark or a series.
        return bool(role) or len(set(cells) - {""}) > 1
    texts = {_whole(cell).lstrip("0") for cell in set(cells)}
    if role in ("M", "Q") and (len(name) > 2 or years_repeat):
        return 2 * len(texts & _counting(12)) > len(texts)
    return (role == "date" or not name) and years_repeat and texts in (_counting(4), _counting(12))


def _whole(cell: Cell) -> str:
    """The text, with "1990.0" as "1990"."""
    return re.sub(r"(?<=\d)[.,]0+$", "", text_of(cell))


def _counting(last: int) -> set[str]:
    return {str(number) for number in range(1, last + 1)}


def _joined(positions: Sequence[int], kind: str | None, columns: Columns, hints: Hints) -> Axis:
    stamps: list[Stamp] = []
    cells, year = [], ""
    for row, parts in enumerate(zip(*(columns[position] for position in positions), strict=True)):
        written, period, *day = map(_whole, parts)
        cells.append(" ".join([written, period, *day]).strip())
        # Tables often give the year only where it changes.
        year = written or year
        is_count = period.lstrip("0") in _counting(4 if kind == "Q" else 12)
        part = (
            (kind if kind in ("M", "Q") else "n", int(period)) if is_count else part_of_year(period)
        )
        if written and not day and period.lower() in ("", "m13", "q05", "annual", "year"):
            part = ("Y", 1)
        if not is_year(year) or part is None or not all(re.fullmatch("[0-9]{1,2}", n) for n in day):
            refuse_date(cells[-1], hints.place(row))
        stamps.append(Stamp("D" if day else part[0], int(year), part[1], *map(int, day)))
    dates = from_stamps(stamps, cells, hints)
    if "" in columns[positions[0]] and not _runs_on(dates, columns[positions[0]]):
        row = columns[positions[0]].index("")
        raise DataError(f"The year at {hints.place(row)} is blank and cannot be told. Fill it in.")
    return Axis(tuple(positions), dates)


def _runs_on(dates: Dates, years: Sequence[Cell]) -> bool:
    """Whether the rows whose year was carried down all move the same way in time."""
    carried = np.array([year == "" for year in years[1:]], dtype=bool)
    return len(set(np.sign(np.diff(dates.days).astype(int))[carried])) == 1


def _agreed(axes: list[Axis], names: Sequence[str], roles: Mapping[int, str | None]) -> Axis:
    named = [axis for axis in axes if roles[axis.positions[0]]] or axes
    # Of columns that agree, the one with the most distinct dates says the most.
    best = max(
        named, key=lambda axis: (len(np.unique(axis.dates.days)), axis.dates.kinds[0] != "D")
    )
    rivals = {axis.positions[0] for axis in axes if not _agree(best.dates, axis.dates)}
    if any(axis.positions[0] in rivals for axis in named):
        titles = [repr(names[axis.positions[0]]) for axis in named]
        raise DataError(
            f"The columns {listing(titles)} hold different dates. Name the one that dates the "
            f"rows, as in tr.read(path, date={titles[0]}), or make it the frame's index."
        )
    agreeing = [p for axis in axes if axis.positions[0] not in rivals for p in axis.positions]
    positions = tuple(dict.fromkeys([*best.positions, *agreeing]))
    return replace(best, positions=positions, rivals=tuple(sorted(rivals)))


def _agree(one: Dates, other: Dates) -> bool:
    kinds = {one.kinds[0], other.kinds[0]}
    code = next((kind for kind in "YQMW" if kind in kinds), "D")
    return one.moments.to_period(code).equals(other.moments.to_period(code))

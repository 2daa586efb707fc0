"""The arguments of `read`, checked."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from tailreg.dates._calendar import period_of
from tailreg.errors import ArgumentError


@dataclass(frozen=True)
class Options:
    freq: str | None = None
    # Empty if the rows are not dated.
    date: Sequence[str] | None = None
    dayfirst: bool | None = None
    decimal: str | None = None
    keeps_categories: bool = False
    unit: str | None = None
    date_format: str | None = None
    # The lines of the names; empty if there are none.
    header: Sequence[int] | None = None
    # The first and last line of each stretch of data.
    rows: Sequence[tuple[int, float]] | None = None
    columns: Sequence[str | int] | None = None
    steps: bool | None = None
    # Where the last step ends.
    until: pd.Period | None = None

    def __post_init__(self) -> None:
        if self.date == [] and (self.unit or self.steps or self.date_format):
            raise ArgumentError("unit=, steps= and date_format= need dates. Leave out date=False.")


def flag(value: Any, name: str) -> bool | None:
    if value is not None and not isinstance(value, bool | np.bool_):
        raise ArgumentError(f"{name} must be True or False, not {value!r}.")
    return None if value is None else bool(value)


def date_columns(date: Any) -> list[str] | None:
    if date is None or date is False:
        return None if date is None else []
    names = _listed(date)
    if not 1 <= len(names) <= 3 or not all(map(_is_name, names)):
        raise ArgumentError(
            f"date must be a name, names such as ['year', 'month'], or False, not {date!r}."
        )
    return names


def unit_column(unit: Any) -> str | None:
    if unit is not None and not _is_name(unit):
        raise ArgumentError(f"unit must be a column's name, such as 'country', not {unit!r}.")
    return unit


def chosen_columns(columns: Any) -> list[str | int] | None:
    if columns is None:
        return None
    entries = _listed(columns)
    if not entries or not all(_is_name(entry) or _is_count(entry) for entry in entries):
        raise ArgumentError(
            f"columns must be names, or numbers counted from 1, not {columns!r:.80}."
        )
    return [entry if _is_name(entry) else int(entry) for entry in entries]


def header_lines(header: Any) -> list[int] | None:
    if header is None or header is False:
        return None if header is None else []
    lines = _listed(header)
    if not lines or not all(map(_is_count, lines)):
        raise ArgumentError(
            "header must be a line's number counted from 1, as an editor shows it, a list of "
            f"them, or False; not {header!r:.80}."
        )
    return sorted(set(map(int, lines)))


def row_spans(rows: Any) -> list[tuple[int, float]] | None:
    if rows is None:
        return None
    given = (rows.start, rows.stop - 1) if isinstance(rows, range) and rows.step == 1 else rows
    spans = [given] if _is_span(given) else _listed(given)
    if not spans or not all(map(_is_span, spans)):
        raise ArgumentError(
            "rows must be the first and last line of the data, counted from 1 as an editor shows "
            f"them: (5, 90), (5, None) or [(5, 40), (42, 90)]; not {rows!r:.80}."
        )
    return sorted((int(first), math.inf if last is None else int(last)) for first, last in spans)


def step_options(steps: Any) -> tuple[bool | None, pd.Period | None]:
    if steps is None or isinstance(steps, bool | np.bool_):
        return flag(steps, "steps"), None
    try:
        return True, period_of(steps, "D")
    except ValueError:
        raise ArgumentError(
            f"steps must be True, False or a date such as '2024-12-31', not {steps!r}."
        ) from None


def _listed(value: Any) -> list[Any]:
    is_short_range = isinstance(value, range) and not value[100_000:]
    is_list = is_short_range or isinstance(value, list | tuple | pd.Index)
    return list(value) if is_list else [value]


def _is_name(value: Any) -> bool:
    return isinstance(value, str) and bool(value.strip())


def _is_count(value: Any) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= 1


def _is_span(value: Any) -> bool:
    if not isinstance(value, list | tuple) or len(value) != 2 or not _is_count(value[0]):
        return False
    return value[1] is None or (_is_count(value[1]) and value[1] >= value[0])

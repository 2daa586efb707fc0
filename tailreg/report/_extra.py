"""Rows that the user adds at a table's foot."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.checks import listing, suggestion
from tailreg.errors import ArgumentError
from tailreg.report._contents import AnyTable, Cell, Row, Section, TableContents
from tailreg.report.formats._layout import group_of_each, groups, is_number


def with_extra_rows(table: AnyTable, extra: Any, read: Callable[[Any], str]) -> AnyTable:
    """`read` makes text of the user's labels and words."""
    if extra is None:
        return table
    if not isinstance(extra, Mapping):
        raise ArgumentError(
            f"extra must be a dict such as {{'Controls': ['No', 'Yes']}}, not {extra!r}."
        )
    rows = [
        Row(read(label), [_cell(value, read) for value in _by_column(label, values, table)])
        for label, values in extra.items()
    ]
    sections = list(table.sections)
    foot = sections.pop() if sections and sections[-1].is_foot else Section([], is_foot=True)
    return replace(table, sections=[*sections, replace(foot, rows=[*rows, *foot.rows])])


def is_sequence(values: Any) -> bool:
    return isinstance(values, Iterable) and not isinstance(values, str | Mapping)


def _by_column(label: Any, values: Any, table: TableContents) -> list[Any]:
    columns, spans = list(map(str, table.columns)), groups(table)
    if isinstance(values, pd.Series) and not isinstance(values.index, pd.RangeIndex):
        values = values.to_dict()
    if isinstance(values, Mapping):
        named, owners = {str(k): value for k, value in values.items()}, group_of_each(table)
        known = list(dict.fromkeys(filter(None, [*owners, *columns])))
        for name in named:
            if name not in known:
                raise ArgumentError(
                    f"The extra row {label!r} names {name!r}, which is not among "
                    f"{listing(known)}.{suggestion(name, known)}"
                )
        return [named.get(c, named.get(g)) for c, g in zip(columns, owners, strict=True)]
    if not is_sequence(values):
        return [values] * len(columns)
    values = list(values)
    if len(values) == len(columns):
        return values
    if spans and len(values) == len(spans):
        return [v for v, (_, count) in zip(values, spans, strict=True) for _ in range(count)]
    raise ArgumentError(
        f"The extra row {label!r} has {len(values)} values for {len(columns)} columns. Give one "
        "for each column or group of columns, one for all, or a dict by heading."
    )


def _cell(value: Any, read: Callable[[Any], str]) -> Cell:
    if isinstance(value, bool | np.bool_):
        return Cell("Yes" if value else "No")
    return Cell(value if value is None or is_number(value) else read(value))

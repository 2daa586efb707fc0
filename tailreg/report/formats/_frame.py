"""A table's numbers as a DataFrame."""

from __future__ import annotations

import numpy as np
import pandas as pd

from tailreg.report._contents import TableContents
from tailreg.report.formats._layout import group_of_each, padded


def render(table: TableContents) -> pd.DataFrame:
    rows = [row for section in table.sections for row in section.rows]
    titles = [section.title or "" for section in table.sections for _ in section.rows]
    values = [[np.nan if c.value is None else c.value for c in padded(row, table)] for row in rows]
    index = _index(titles, [row.label for row in rows], table.stub or None)
    return pd.DataFrame(values, index, _index(group_of_each(table), list(table.columns), None))


def _index(outer: list[str], inner: list[str], name: str | None) -> pd.Index:
    if any(outer):
        return pd.MultiIndex.from_arrays([outer, inner], names=[None, name])
    return pd.Index(inner, name=name)

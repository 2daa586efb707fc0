"""Nodes that run a formula's own Python: arithmetic row by row, and code that may read any row."""

from __future__ import annotations

import ast
import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.types import Floats, Ints, Mask
from tailreg.data._categories import BOOLEAN, encode_categories
from tailreg.errors import FormulaError
from tailreg.formula._columns import Column, Columns, all_present, numbered
from tailreg.formula._nodes import UNDEFINED, Evaluation, Node, Rows, explained


class Code(Node):
    """Python source over child nodes, which it knows as _tr_0, _tr_1 and so on."""

    def __init__(
        self,
        label: str,
        tree: ast.expr,
        names: Mapping[str, Any],
        children: Sequence[Node],
        rows: Rows,
    ) -> None:
        super().__init__(label, children)
        source = ast.unparse(tree)
        with explained(label):
            self.code = compile(source, "<formula>", "eval")
        self.names, self.rows = dict(names), rows
        self.means_missing = any(word in source.lower() for word in ("nan", "na(", "null", "fill"))
        self.compares = any(isinstance(node, ast.Compare) for node in ast.walk(tree))

    def run(self, values: Sequence[Any]) -> Any:
        scope = {**self.names, **{f"_tr_{i}": value for i, value in enumerate(values)}}
        with explained(self.label), np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)
            return eval(self.code, scope)

    def _columns(
        self, result: Any, missing: Mask, inputs: list[Columns], labels: Sequence[Any] = ()
    ) -> Columns:
        """Label a result that has a row for each period. `labels` are a frame's own."""
        categories = None
        if result.dtype.kind in "iufb":
            categories = BOOLEAN if result.dtype == bool and result.shape[1] == 1 else None
            values = result.astype(float)
        elif result.shape[1] == 1 and result.dtype.kind in "OUS":
            codes, categories = encode_categories(pd.Series(result[:, 0]).mask(missing[:, 0]))
            values = codes[:, None]
        else:
            raise FormulaError(f"{self.label} gives {result.dtype} values, not real numbers.")
        values = np.where(missing, np.nan, values)
        info = [column for x in inputs for column in x.info]
        wide, origins = _origins(inputs, values.shape[1], labels)
        if wide is None:
            names = numbered(self.label, values.shape[1])
            x = Columns.complete(values, (Column.derived(name, info) for name in names))
            return replace(x, categories=categories)
        narrow = [column for x in inputs if x is not wide for column in x.info]
        common = Column.derived("", narrow or wide.info[:0])
        derived = tuple(
            Column.derived(f"{self.label}[{c.name}]", [c, common] if narrow else [c])._replace(
                in_set=c.in_set
            )
            for c in origins
        )
        if not any(column.in_set for column in derived):
            return Columns.complete(values, derived)
        enough = 2 * np.isnan(values).sum(axis=1) <= values.shape[1]
        return Columns(values, derived, all_present(inputs) & enough)


class Pointwise(Code):
    """Arithmetic in which row t reads only row t of its inputs."""

    def _compute(self, inputs: list[Columns], current: Evaluation) -> Columns:
        inputs = _in_one_order(inputs)
        with explained(self.label):
            result = np.asarray(self.run([_decoded(x) for x in inputs]))
        if result.ndim != 2 or len(result) != len(self.rows.grid):
            raise FormulaError(f"{self.label} does not give one value for each period.")
        missing = np.zeros(result.shape, dtype=bool)
        for x in inputs:
            gaps = np.isnan(x.values)
            missing |= gaps if x.width in (1, result.shape[1]) else gaps.any(1, keepdims=True)
        if result.dtype.kind == "f" and not self.means_missing:
            result = np.where(np.isnan(result), np.inf, result)
        return self.rows.refuse_infinite(self._columns(result, missing, inputs), UNDEFINED)


class Opaque(Code):
    """Code that might read any row. A backtest runs it anew on the data cut at each origin."""

    def __init__(self, *arguments: Any, is_origin: Mask, window_start: int | None) -> None:
        super().__init__(*arguments)
        # Each unit's first period in the data, or the calendar's length if it has none.
        table = is_origin.reshape(-1, self.rows.grid.width)
        self.firsts = np.where(table.any(axis=0), table.argmax(axis=0), len(table))
        self.window_start = window_start
        if _MOVES_IN_TIME.search(self.label):
            self.rows.grid.require_order()

    def _compute(self, inputs: list[Columns], current: Evaluation) -> Columns:
        end, start = len(self.rows.grid.calendar), self.window_start
        x = self._on_periods(inputs, 0, end)
        if start is not None and start > self.firsts.min():
            # A result whose past changes as rows arrive depends on the sample: use the window.
            middle = (start + end) // 2
            past = slice(middle * self.rows.grid.width)
            earlier = self._on_periods(inputs, 0, middle).values[past]
            if not np.array_equal(earlier, x.values[past], equal_nan=True):
                x = self._on_periods(inputs, start, end)
        return self.rows.refuse_infinite(x, UNDEFINED)

    def pooled(self, inputs: list[Columns]) -> Any:
        """The code's own result on the rows of all units, for an operator's option."""
        grid = self.rows.grid
        rows = np.arange((self.window_start or self.firsts.min()) * grid.width, len(grid))
        return self.run([_as_pandas(x, rows, grid.index(rows)) for x in inputs])

    def _on_periods(self, inputs: list[Columns], start: int, end: int) -> Columns:
        """The code sees one unit at a time."""
        grid, results, places = self.rows.grid, [], []
        labels: list[Any] = []
        for unit in np.flatnonzero(self.firsts < end):
            periods = np.arange(max(start, self.firsts[unit]), end)
            places.append(periods * grid.width + unit)
            result, labels = self._on_rows(inputs, places[-1], grid.calendar.index[periods])
            results.append(result)
        if len({result.shape[1] for result in results}) > 1:
            raise FormulaError(f"{self.label} must give the same columns for every unit.")
        result, rows = np.concatenate(results), np.concatenate(places)
        padded = np.zeros((len(grid), result.shape[1]), dtype=result.dtype)
        padded[rows] = result
        missing = np.ones((len(padded), 1), dtype=bool)
        missing[rows] = False
        if self.compares and not self.means_missing and inputs:
            # A comparison with a missing value is unknown, not false.
            missing |= ~all_present(inputs)[:, None]
        return self._columns(padded, missing, inputs, labels)

    def _on_rows(
        self, inputs: list[Columns], rows: Ints, index: pd.Index
    ) -> tuple[Floats, list[Any]]:
        result = self.run([_as_pandas(x, rows, index) for x in inputs])
        if isinstance(result, pd.Series | pd.DataFrame) and result.index.dtype == index.dtype:
            if not result.index.is_unique or not result.index.isin(index).all():
                raise FormulaError(
                    f"{self.label} gives dates that its inputs do not have. A function in a "
                    "formula must compute its result from its arguments."
                )
            result = result.reindex(index)
        with explained(self.label):
            result = pd.DataFrame(dict(result)) if isinstance(result, Mapping) else result
            labels = list(result.columns) if isinstance(result, pd.DataFrame) else []
            result = np.asarray(result)
        if result.ndim not in (1, 2) or len(result) != len(rows) or result.size == 0:
            raise FormulaError(
                f"{self.label} must give one value for each of the {len(rows)} periods, and "
                f"gives shape {result.shape}."
            )
        result = result.reshape(len(rows), -1)
        if result.dtype == object and pd.api.types.infer_dtype(result.ravel()) in _NUMERIC:
            result = pd.DataFrame(result).astype("Float64").to_numpy(float, na_value=np.nan)
        return result, labels


_NUMERIC = ("floating", "integer", "mixed-integer-float", "decimal")

_MOVES_IN_TIME = re.compile(r"\.(shift|diff|pct_change|rolling|expanding|ewm|cum\w+|ffill|bfill)\(")


def _origins(
    inputs: list[Columns], width: int, labels: Sequence[Any]
) -> tuple[Columns | None, Sequence[Column]]:
    """The input that a result's columns come from, and which: by name, or else by position."""
    for x in inputs if len(set(labels)) == width else ():
        by_name = dict(zip(x.names, x.info, strict=True))
        if (x.width > 1 or x.info[0].in_set) and all(label in by_name for label in labels):
            return x, [by_name[label] for label in labels]
    wide = next((x for x in inputs if x.width == width > 1), None)
    return wide, wide.info if wide else ()


def _in_one_order(inputs: list[Columns]) -> list[Columns]:
    """Predictor sets of the same series pair up by name in arithmetic, as they do in pandas."""
    if sum(x.width > 1 for x in inputs) < 2:
        return inputs
    orders: dict[frozenset[Any], list[Any]] = {}
    ordered = []
    for x in inputs:
        # Z[a] is the column a of a second predictor set.
        keys = [frozenset(re.sub(r"^\w+\[(.*)\]$", r"\1", v) for v in c.variables) for c in x.info]
        place = {key: i for i, key in enumerate(keys)}
        order = orders.setdefault(frozenset(keys), keys) if len(place) == x.width else keys
        if order != keys:
            places = [place[key] for key in order]
            x = replace(x, values=x.values[:, places], info=tuple(x.info[i] for i in places))
        ordered.append(x)
    return ordered


def _decoded(x: Columns) -> Floats:
    if x.categories is None:
        return x.values
    if x.categories.is_boolean:
        return x.values == 1
    levels = np.array([*x.categories.levels, None], dtype=object)
    decoded = levels[np.where(np.isnan(x.values), -1, x.values).astype(int)]
    numeric = all(isinstance(level, int | float) for level in x.categories.levels)
    return decoded.astype(float) if numeric else decoded


def _as_pandas(x: Columns, rows: Ints, index: pd.Index) -> pd.Series | pd.DataFrame:
    values = _decoded(x.with_values(x.values[rows]))
    if x.width == 1 and not x.info[0].in_set:
        return pd.Series(values[:, 0], index=index, name=x.names[0])
    return pd.DataFrame(values, index=index, columns=x.names)

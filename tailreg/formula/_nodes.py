"""Expression trees. A static node is evaluated once; a learned one in every window."""

from __future__ import annotations

import ast
import re
import warnings
from collections.abc import Hashable, Iterator, Mapping, MutableMapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.digest import digest
from tailreg._support.types import Floats, Mask
from tailreg.data._calendar import Calendar
from tailreg.errors import DataError, FormulaError, TailregError
from tailreg.formula._columns import BOOLEAN, Column, Columns, all_present, numbered
from tailreg.formula._operator import LearnedOperator, Operator
from tailreg.formula._sources import encode_categories
from tailreg.formula._window import Lesson, PanelRule

# What a term that learns from future values reads: no lag brings it back to the past.
FAR_FUTURE = 10**9


@dataclass(frozen=True)
class Learned:
    """What one learned term knows about a window."""

    rule: PanelRule | None
    state: Any


@dataclass
class Pass:
    """One evaluation of the learned terms: with a lesson they learn, without one they recall."""

    states: dict[str, Learned]
    lesson: Lesson | None = None
    # States of target-free terms, which many designs may share.
    shared: MutableMapping[Hashable, Any] | None = None
    results: dict[str, Columns] = field(default_factory=dict)


@dataclass(frozen=True)
class Rows:
    """The calendar, and the rows on which a bad value is an error and not merely missing."""

    calendar: Calendar
    matter: Mask

    def refuse_infinite(self, x: Columns, cause: str) -> Columns:
        bad = np.isinf(x.values)
        if not bad.any():
            return x
        for row, column in np.argwhere(bad & self.matter[:, None])[:1]:
            raise DataError(
                f"{x.info[column].name} {cause} at {self.calendar.label(row)}. Correct the value, "
                "set it to NaN, or leave that date out with subset=."
            )
        required = np.array([not column.in_panel for column in x.info])
        present = x.present & ~(bad & required).any(axis=1)
        return replace(x, values=np.where(bad, np.nan, x.values), present=present)


_UNDEFINED = "is infinite or undefined, as the log of a number that is not positive is,"


class Node:
    """An expression, with its `label` as a user would write it."""

    def __init__(self, label: str, children: Sequence[Node] = ()) -> None:
        self.label, self.children = label, tuple(children)
        self.is_static: bool = all(child.is_static for child in children)
        self.uses_tau: bool = any(child.uses_tau for child in children)

    def walk(self) -> Iterator[Node]:
        yield self
        for child in self.children:
            yield from child.walk()

    @cached_property
    def outline(self) -> Columns:
        """A static node's value. For a learned one, a stand-in that shows where it is present."""
        inputs = [child.outline for child in self.children]
        return self._compute(inputs, Pass({})) if self.is_static else self._stand_in(inputs)

    def evaluate(self, current: Pass) -> Columns:
        if self.is_static:
            return self.outline
        if self.label not in current.results:
            inputs = [child.evaluate(current) for child in self.children]
            current.results[self.label] = self._compute(inputs, current)
        return current.results[self.label]

    def _compute(self, inputs: list[Columns], current: Pass) -> Columns:
        raise NotImplementedError

    def _stand_in(self, inputs: list[Columns]) -> Columns:
        present = all_present(inputs)
        column = Column.derived(self.label, [c for x in inputs for c in x.info])
        return Columns(np.where(present, 1.0, np.nan)[:, None], (column,), present)


class Value(Node):
    """Columns taken from the data."""

    def __init__(self, label: str, columns: Columns) -> None:
        super().__init__(label)
        self.columns = columns

    def _compute(self, inputs: list[Columns], current: Pass) -> Columns:
        return self.columns


class Call(Node):
    """A registered operator applied to series."""

    def __init__(self, operator: Operator, children: Sequence[Node], rows: Rows) -> None:
        super().__init__(operator.site.label, children)
        self.operator, self.rows = operator, rows
        if isinstance(operator, LearnedOperator):
            self.is_static = False
            self.uses_tau = self.uses_tau or operator.uses_tau

    def _compute(self, inputs: list[Columns], current: Pass) -> Columns:
        x, state = self._static_input or self._input(inputs), None
        with explained(self.label):
            if isinstance(self.operator, LearnedOperator):
                if current.lesson is not None:
                    current.states[self.label] = self._learn(self.operator, x, current)
                learned = current.states[self.label]
                x, state = learned.rule.apply(x) if learned.rule else x, learned.state
            return self.rows.refuse_infinite(self.operator.apply(x, state), _UNDEFINED)

    def _input(self, inputs: list[Columns]) -> Columns:
        for x in inputs:
            if x.categories and not x.categories.is_boolean and not self.operator.takes_categories:
                raise FormulaError(
                    f"{self.label} needs numbers, and {x.names[0]} holds categories. Enter it as "
                    "a term of its own."
                )
        x = Columns.join(inputs).without_repeats() if len(inputs) > 1 else inputs[0]
        if isinstance(self.operator, LearnedOperator):
            with explained(self.label):
                return self.operator.prepare(x)
        return x

    @cached_property
    def _static_input(self) -> Columns | None:
        static = all(child.is_static for child in self.children)
        return self._input([child.outline for child in self.children]) if static else None

    def _learn(self, operator: LearnedOperator, x: Columns, current: Pass) -> Learned:
        assert current.lesson is not None
        lesson, shared = current.lesson, current.shared
        if shared is None or not self.is_shareable:
            return self._learn_anew(operator, x, lesson)
        window = lesson.window
        clipping = lesson.clip and digest(lesson.clip, window.train)
        key = (self.fingerprint, window.origin, digest(window.rows), clipping, lesson.seed)
        if key not in shared:
            shared[key] = self._learn_anew(operator, x, lesson)
        return shared[key]

    def _learn_anew(self, operator: LearnedOperator, x: Columns, lesson: Lesson) -> Learned:
        lesson, rule = lesson.within(x.present), None
        if operator.applies_panel_rule:
            rule = PanelRule.learn(x, lesson.window, lesson.clip)
            x = rule.apply(x)
        carry = lesson.carry.setdefault((self.label, lesson.tau if self.uses_tau else None), {})
        return Learned(rule, operator.learn(x, replace(lesson, carry=carry)))

    @property
    def is_shareable(self) -> bool:
        """Whether every model with this term learns the same from the same rows."""
        shareable = getattr(self.operator, "shareable", False)
        return shareable and not self.uses_tau and self._static_input is not None

    @cached_property
    def fingerprint(self) -> str:
        inputs = [child.outline.fingerprint for child in self.children]
        return digest(self.label, self.operator, self.rows.calendar, inputs)

    def _stand_in(self, inputs: list[Columns]) -> Columns:
        if not isinstance(self.operator, LearnedOperator):
            with explained(self.label):
                return self.operator.apply(Columns.join(inputs), None)
        stand_in = super()._stand_in([self._static_input or self._input(inputs)])
        return stand_in.marked(lead=FAR_FUTURE) if stand_in.info[0].lead > 0 else stand_in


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
                in_panel=c.in_panel
            )
            for c in origins
        )
        if not any(column.in_panel for column in derived):
            return Columns.complete(values, derived)
        enough = 2 * np.isnan(values).sum(axis=1) <= values.shape[1]
        return Columns(values, derived, all_present(inputs) & enough)


class Pointwise(Code):
    """Arithmetic in which row t reads only row t of its inputs."""

    def _compute(self, inputs: list[Columns], current: Pass) -> Columns:
        inputs = _in_one_order(inputs)
        result = np.asarray(self.run([_decoded(x) for x in inputs]))
        if result.ndim != 2 or len(result) != len(self.rows.calendar):
            raise FormulaError(f"{self.label} does not give one value for each period.")
        missing = np.zeros(result.shape, dtype=bool)
        for x in inputs:
            gaps = np.isnan(x.values)
            missing |= gaps if x.width in (1, result.shape[1]) else gaps.any(1, keepdims=True)
        if result.dtype.kind == "f" and not self.means_missing:
            result = np.where(np.isnan(result), np.inf, result)
        return self.rows.refuse_infinite(self._columns(result, missing, inputs), _UNDEFINED)


class Opaque(Code):
    """Code that might read any row. A backtest runs it anew on the data cut at each origin."""

    def __init__(self, *arguments: Any, first_row: int, window_start: int | None) -> None:
        super().__init__(*arguments)
        self.first_row, self.window_start = first_row, window_start

    def _compute(self, inputs: list[Columns], current: Pass) -> Columns:
        end = len(self.rows.calendar)
        x = self._on_rows(inputs, self.first_row, end)
        start = self.window_start
        if start is not None and start > self.first_row:
            # A result whose past changes as rows arrive depends on the sample: use the window.
            middle = (start + end) // 2
            earlier = self._on_rows(inputs, self.first_row, middle).values[:middle]
            if not np.array_equal(earlier, x.values[:middle], equal_nan=True):
                x = self._on_rows(inputs, start, end)
        return self.rows.refuse_infinite(x, _UNDEFINED)

    def raw(self, inputs: list[Columns], start: int, end: int) -> Any:
        index = self.rows.calendar.index[start:end]
        return self.run([_as_pandas(x, slice(start, end), index) for x in inputs])

    def _on_rows(self, inputs: list[Columns], start: int, end: int) -> Columns:
        result = self.raw(inputs, start, end)
        index = self.rows.calendar.index[start:end]
        if isinstance(result, pd.Series | pd.DataFrame) and result.index.dtype == index.dtype:
            if not result.index.is_unique or not result.index.isin(index).all():
                raise FormulaError(
                    f"{self.label} gives dates that its inputs do not have. A function in a "
                    "formula must compute its result from its arguments."
                )
            result = result.reindex(index)
        if isinstance(result, Mapping):
            result = pd.DataFrame(dict(result))
        labels = list(result.columns) if isinstance(result, pd.DataFrame) else []
        result = np.asarray(result)
        if result.ndim not in (1, 2) or len(result) != end - start or result.size == 0:
            raise FormulaError(
                f"{self.label} must give one value for each of the {end - start} periods, and "
                f"gives shape {result.shape}."
            )
        result = result.reshape(end - start, -1)
        if result.dtype == object and pd.api.types.infer_dtype(result.ravel()) in _NUMERIC:
            result = pd.DataFrame(result).astype("Float64").to_numpy(float, na_value=np.nan)
        padded = np.zeros((len(self.rows.calendar), result.shape[1]), dtype=result.dtype)
        padded[start:end] = result
        missing = np.ones((len(padded), 1), dtype=bool)
        missing[start:end] = False
        if self.compares and not self.means_missing and inputs:
            # A comparison with a missing value is unknown, not false.
            missing |= ~all_present(inputs)[:, None]
        return self._columns(padded, missing, inputs, labels)


_NUMERIC = ("floating", "integer", "mixed-integer-float", "decimal")


def _origins(
    inputs: list[Columns], width: int, labels: Sequence[Any]
) -> tuple[Columns | None, Sequence[Column]]:
    """The input that a result's columns come from, and which: by name, or else by position."""
    for x in inputs if len(set(labels)) == width else ():
        by_name = dict(zip(x.names, x.info, strict=True))
        if (x.width > 1 or x.info[0].in_panel) and all(label in by_name for label in labels):
            return x, [by_name[label] for label in labels]
    wide = next((x for x in inputs if x.width == width > 1), None)
    return wide, wide.info if wide else ()


def _in_one_order(inputs: list[Columns]) -> list[Columns]:
    """Panels of the same series pair up by name in arithmetic, as they do in pandas."""
    if sum(x.width > 1 for x in inputs) < 2:
        return inputs
    orders: dict[frozenset[Any], list[Any]] = {}
    ordered = []
    for x in inputs:
        # Z[a] is the column a of a second panel.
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


def _as_pandas(x: Columns, rows: slice, index: pd.Index) -> pd.Series | pd.DataFrame:
    values = _decoded(x)[rows].copy()
    if x.width == 1 and not x.info[0].in_panel:
        return pd.Series(values[:, 0], index=index, name=x.names[0])
    return pd.DataFrame(values, index=index, columns=x.names)


@contextmanager
def explained(label: str) -> Iterator[None]:
    """Report a failure in a user's expression as an error that names the term."""
    try:
        yield
    except TailregError:
        raise
    except Exception as error:
        raise FormulaError(
            f"{label} could not be evaluated ({type(error).__name__}: {error})."
        ) from error

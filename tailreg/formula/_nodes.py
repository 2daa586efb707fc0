"""Expression trees. A static node is evaluated once; a learned one in every window."""

from __future__ import annotations

import copy
from collections.abc import Hashable, Iterator, MutableMapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from tailreg._support.digest import digest
from tailreg._support.types import Mask
from tailreg.dates._grid import Grid
from tailreg.errors import DataError, FormulaError, TailregError
from tailreg.formula._columns import Column, Columns, all_present
from tailreg.formula._operator import LearnedOperator, Operator
from tailreg.formula._window import SetRule, Training

# What a term that learns from future values reads: no lag brings it back to the past.
FAR_FUTURE = 10**9


@dataclass(frozen=True)
class LearnedTerm:
    """What one learned term knows about a window."""

    rule: SetRule | None
    state: Any


@dataclass
class Evaluation:
    """One evaluation of the learned terms. Given `training` they learn; otherwise they recall."""

    states: dict[str, LearnedTerm]
    training: Training | None = None
    # States of target-free terms, which many designs may share.
    shared: MutableMapping[Hashable, Any] | None = None
    results: dict[str, Columns] = field(default_factory=dict)


@dataclass(frozen=True)
class Rows:
    """The grid, and the rows on which a bad value is an error and not merely missing."""

    grid: Grid
    matter: Mask

    def refuse_infinite(self, x: Columns, cause: str) -> Columns:
        bad = np.isinf(x.values)
        if not bad.any():
            return x
        for row, column in np.argwhere(bad & self.matter[:, None])[:1]:
            raise DataError(
                f"{x.info[column].name} {cause} at {self.grid.label(row)}. Correct the "
                "value, set it to NaN, or leave that date out with subset=."
            )
        required = np.array([not column.in_set for column in x.info])
        present = x.present & ~(bad & required).any(axis=1)
        return replace(x, values=np.where(bad, np.nan, x.values), present=present)


UNDEFINED = "is infinite or undefined, as the log of a number that is not positive is,"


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
        return self._compute(inputs, Evaluation({})) if self.is_static else self._stand_in(inputs)

    def evaluate(self, current: Evaluation) -> Columns:
        if self.is_static:
            return self.outline
        if self.label not in current.results:
            inputs = [child.evaluate(current) for child in self.children]
            current.results[self.label] = self._compute(inputs, current)
        return current.results[self.label]

    def reads(self, marked: Mask) -> Mask:
        """The rows whose value rests on the data of some marked rows.

        They lose their value when those data are blanked. An operator that bridges gaps, as fill
        does, counts as reading its own row.
        """
        inputs = [child.reads(marked) for child in self.children]
        direct = np.logical_or.reduce([np.zeros_like(marked), *inputs])
        if not direct.any():
            return direct
        other = copy.copy(self)
        for cached in ("outline", "_static_input"):
            vars(other).pop(cached, None)
        other.children = tuple(
            Value(child.label, child.outline.blanked(rows))
            for child, rows in zip(self.children, inputs, strict=True)
        )
        old, new = self.outline, other.outline
        lost = old.present & ~new.present
        if old.width != new.width or calls(self, LearnedOperator):
            return lost | direct
        moved = ((old.values != new.values) & ~np.isnan(old.values)).any(axis=1)
        return lost | (direct & moved)

    def _compute(self, inputs: list[Columns], current: Evaluation) -> Columns:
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

    def reads(self, marked: Mask) -> Mask:
        return marked

    def _compute(self, inputs: list[Columns], current: Evaluation) -> Columns:
        return self.columns


class Resampled(Value):
    """Columns that an operator takes from an expression on a calendar of its own."""

    def __init__(self, operator: Operator, source: Node, grid: Grid) -> None:
        super().__init__(operator.site.label, operator.from_faster(source.outline, grid))
        self.operator, self.source, self.grid = operator, source, grid

    def reads(self, marked: Mask) -> Mask:
        theirs = self.source.reads(self.grid.within(self.operator.site.grid, marked))
        x = self.source.outline
        # Flags, and not gaps: a daily series would skip those.
        flags = x.with_values(np.where(np.isnan(x.values), np.nan, theirs[:, None]))
        return np.asarray((self.operator.from_faster(flags, self.grid).values > 0).any(axis=1))


class Call(Node):
    """A registered operator applied to series."""

    def __init__(self, operator: Operator, children: Sequence[Node], rows: Rows) -> None:
        super().__init__(operator.site.label, children)
        self.operator, self.rows = operator, rows
        if operator.reads_other_periods:
            rows.grid.require_order()
        if isinstance(operator, LearnedOperator):
            self.is_static = False
            self.uses_tau = self.uses_tau or operator.uses_tau

    def _compute(self, inputs: list[Columns], current: Evaluation) -> Columns:
        x, state = self._static_input or self._input(inputs), None
        with explained(self.label):
            if isinstance(self.operator, LearnedOperator):
                if current.training is not None:
                    current.states[self.label] = self._learn(self.operator, x, current)
                learned = current.states[self.label]
                x, state = learned.rule.apply(x) if learned.rule else x, learned.state
            return self.rows.refuse_infinite(self.operator.apply(x, state), UNDEFINED)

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

    def _learn(self, operator: LearnedOperator, x: Columns, current: Evaluation) -> LearnedTerm:
        assert current.training is not None
        training, shared = current.training, current.shared
        if shared is None or not self.is_shareable:
            return self._learn_anew(operator, x, training)
        window = training.window
        clipping = training.clip and digest(training.clip, window.train)
        key = (self.fingerprint, digest(window.current, window.rows), clipping, training.seed)
        if key not in shared:
            shared[key] = self._learn_anew(operator, x, training)
        return shared[key]

    def _learn_anew(self, operator: LearnedOperator, x: Columns, training: Training) -> LearnedTerm:
        training, rule = training.within(x.present), None
        if operator.applies_set_rule:
            rule = SetRule.learn(x, training.window, training.clip)
            x = rule.apply(x)
        carry = training.carry.setdefault((self.label, training.tau if self.uses_tau else None), {})
        return LearnedTerm(rule, operator.learn(x, replace(training, carry=carry)))

    @property
    def is_shareable(self) -> bool:
        """Whether every model with this term learns the same from the same rows."""
        shareable = getattr(self.operator, "shareable", False)
        return shareable and not self.uses_tau and self._static_input is not None

    @cached_property
    def fingerprint(self) -> str:
        inputs = [child.outline.fingerprint for child in self.children]
        return digest(self.label, self.operator, self.rows.grid, inputs)

    def _stand_in(self, inputs: list[Columns]) -> Columns:
        if not isinstance(self.operator, LearnedOperator):
            with explained(self.label):
                return self.operator.apply(Columns.join(inputs), None)
        stand_in = super()._stand_in([self._static_input or self._input(inputs)])
        return stand_in.marked(lead=FAR_FUTURE) if stand_in.info[0].lead > 0 else stand_in


def calls(node: Node, kind: Any) -> bool:
    """Whether a node is a call of an operator of some kind."""
    return isinstance(getattr(node, "operator", None), kind)


@contextmanager
def explained(label: str) -> Iterator[None]:
    """Report a failure in a user's expression as an error that names the term."""
    try:
        yield
    except TailregError:
        raise
    except Exception as error:
        # In Python, & and | bind more tightly than a comparison; in R and Stata, less.
        is_logic = isinstance(error, TypeError) and "bitwise_" in str(error)
        hint = " Bracket each condition, as in I((x > 0) & (z > 0))." if is_logic else ""
        raise FormulaError(
            f"{label} could not be evaluated ({type(error).__name__}: {error}).{hint}"
        ) from error

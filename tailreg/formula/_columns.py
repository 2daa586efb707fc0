"""What every expression in a formula evaluates to: named columns on the calendar."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tailreg._support.digest import digest
from tailreg._support.limits import check_design_size
from tailreg._support.types import Floats, Ints, Mask
from tailreg.data._categories import Categories
from tailreg.data._dataset import Dataset
from tailreg.formula._syntax import split_target_name


@dataclass(frozen=True)
class Block:
    """Marks the columns of one term for special treatment by the estimator.

    Subclasses carry the term's options, such as a penalty.
    """

    term: str


@dataclass(frozen=True)
class NonlinearBlock(Block):
    """Basis functions, which a Bayesian prior shrinks apart from the linear terms."""


class Column(NamedTuple):
    """What is known of one column besides its values."""

    name: str
    # What the column is, however it was written: lag(x) and lag(x, 1) are both ("x", 1).
    identity: tuple[Hashable, int]
    variables: frozenset[str] = frozenset()
    # The latest period read, counted from the origin. Above zero is the future.
    lead: int = 0
    # A predictor set's column sits out a window in which it is incomplete.
    in_set: bool = False
    # Built or chosen with the target, so significant by construction.
    fitted_to_target: bool = False
    block: Block | None = None
    # The series that it is a change, a mean or a ready-made target of, in that series' units.
    source: Hashable = None

    @property
    def series(self) -> Hashable:
        """The same for y, lag(y), diff(y) and y_h4, but not for I(y**2) or growth(y)."""
        return self.identity[0] if self.source is None else self.source

    @classmethod
    def derived(cls, name: str, inputs: Iterable[Column], **changes: Any) -> Column:
        """A new column computed from others."""
        inputs = list(inputs)
        column = cls(
            name,
            (name, 0),
            frozenset().union(*(c.variables for c in inputs)),
            max((c.lead for c in inputs), default=0),
            fitted_to_target=any(c.fitted_to_target for c in inputs),
        )
        return column._replace(**changes) if changes else column


INTERCEPT = Column("Intercept", (None, 0))


@dataclass(frozen=True)
class Groups(Block):
    """The term fe(x): an intercept for each level, which the estimator absorbs."""

    # The penalty on the effects' absolute sizes; 0 for none.
    lam: float = 0.0
    levels: tuple[Any, ...] = ()
    # Each grid row's level, -1 where it is missing.
    codes: Ints = field(default_factory=lambda: np.empty(0, np.int64), compare=False, repr=False)


@dataclass(frozen=True)
class Columns:
    """Values with a row for each row of the grid, NaN where missing."""

    values: Floats
    info: tuple[Column, ...]
    # The rows where the term counts as observed: all its ordinary columns, half of each set.
    present: Mask
    categories: Categories | None = None
    # Fixed effects, which have no columns.
    groups: Groups | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Columns, (self.values, self.info, self.present, self.categories, self.groups)

    @cached_property
    def gaps(self) -> tuple[Ints, Mask]:
        """The columns that have a missing value, and where."""
        missing = np.isnan(self.values)
        places = np.flatnonzero(missing.any(axis=0))
        return places, missing[:, places]

    @classmethod
    def complete(cls, values: Floats, info: Iterable[Column]) -> Columns:
        """Columns that are present where none is missing."""
        return cls(values, tuple(info), np.asarray(~np.isnan(values).any(axis=1)))

    @classmethod
    def constant(cls, rows: int) -> Columns:
        return cls(np.ones((rows, 1)), (INTERCEPT,), np.ones(rows, dtype=bool))

    @classmethod
    def join(cls, parts: Sequence[Columns]) -> Columns:
        if len(parts) == 1:
            return parts[0]
        info = tuple(column for part in parts for column in part.info)
        check_design_size(len(parts[0].present), len(info), "the design")
        return cls(
            np.concatenate([part.values for part in parts], axis=1),
            info,
            all_present(parts),
        )

    @property
    def names(self) -> list[str]:
        return list(self._names)

    @cached_property
    def _names(self) -> tuple[str, ...]:
        return tuple(column.name for column in self.info)

    @cached_property
    def in_set(self) -> Mask:
        return np.array([column.in_set for column in self.info], dtype=bool)

    @cached_property
    def _common(self) -> Column:
        return Column.derived("", self.info)

    @cached_property
    def _last_taken(self) -> dict[bytes, Columns]:
        """Window after window asks for the same complete columns."""
        return {}

    @cached_property
    def fingerprint(self) -> str:
        return digest(self.names, self.values)

    @property
    def width(self) -> int:
        return len(self.info)

    def take(self, positions: Any) -> Columns:
        """Some columns, by increasing position; the rows stay as present as they were."""
        if len(positions) == self.width:
            return self
        key = np.asarray(positions, dtype=np.int64).tobytes()
        taken = self._last_taken.get(key)
        if taken is None:
            info = tuple(self.info[i] for i in positions)
            taken = Columns(
                self.values.take(positions, axis=1), info, self.present, None, self.groups
            )
            self._last_taken.clear()
            self._last_taken[key] = taken
        return taken

    def with_values(self, values: Floats) -> Columns:
        return replace(self, values=values)

    def blanked(self, rows: Mask) -> Columns:
        """With no values on some rows."""
        values = np.where(rows[:, None], np.nan, self.values)
        return replace(self, values=values, present=self.present & ~rows)

    def marked(self, **changes: Any) -> Columns:
        """The same values, with fields of every column's record changed."""
        return replace(self, info=tuple(column._replace(**changes) for column in self.info))

    def summarised(self, values: Floats, names: Iterable[str], **changes: Any) -> Columns:
        """New columns, such as factors, that each draw on all of these."""
        common = self._common._replace(**changes)
        info = tuple(common._replace(name=name, identity=(name, 0)) for name in names)
        return Columns(values, info, self.present)

    def without_repeats(self) -> Columns:
        """Count a repeated column once, and let an ordinary term win over a set or a block."""
        if len({column.identity for column in self.info}) == self.width:
            return self
        best: dict[Hashable, int] = {}
        for i, column in enumerate(self.info):
            rival = self.info[best.setdefault(column.identity, i)]
            if _rank(column) < _rank(rival):
                best[column.identity] = i
        return self.take(sorted(best.values()))


def _rank(column: Column) -> tuple[bool, bool]:
    return column.in_set, column.block is not None


def all_present(parts: Sequence[Columns]) -> Mask:
    return np.logical_and.reduce([part.present for part in parts])


def numbered(label: str, count: int) -> list[str]:
    """Names for a term's columns: the label alone for one, and label[1], label[2] for several."""
    return [label] if count == 1 else [f"{label}[{i + 1}]" for i in range(count)]


def columns_of(
    dataset: Dataset, frame: pd.DataFrame, what: str, is_set: bool, owner: str | None = None
) -> Columns:
    """A frame's columns on the dataset's grid."""
    values, categories = dataset.values(frame, what, is_set, owner)
    info = []
    for name in frame.columns:
        source, horizon = split_target_name(name) or (None, 0)
        info.append(Column(name, (name, 0), frozenset([name]), horizon, is_set, source=source))
    present = 2 * np.isnan(values).sum(axis=1) <= (len(info) if is_set else 0)
    return Columns(values, tuple(info), present, categories)

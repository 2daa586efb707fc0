"""The base classes of formula operators, and their registry.

An operator is a frozen dataclass whose fields are its options. The series that lead the call,
joined side by side, are its input.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar, TypeVar

from tailreg.dates._grid import Grid
from tailreg.formula._columns import Columns
from tailreg.formula._window import Training


@dataclass(frozen=True)
class CallSite:
    """Where an operator stands in a formula."""

    # The call as written, such as "lag(X, 2)", and its input, "X".
    label: str
    argument: str
    grid: Grid

    def names(self, x: Columns) -> list[str]:
        """The call as it would be written for each column of the input alone."""
        if x.width == 1 and not x.info[0].in_set:
            return [self.label]
        before, found, after = self.label.partition(f"({self.argument}")
        if not found:
            return [f"{self.label}[{name}]" for name in x.names]
        return [f"{before}({name}{after}" for name in x.names]


@dataclass(frozen=True)
class Operator:
    """A function of columns that learns nothing from the sample, so it is evaluated once."""

    # Terms over the series x and z and the predictor set X, which the no-look-ahead test runs.
    examples: ClassVar[tuple[str, ...]] = ()
    # The model that it runs them in, and how far a warm-started forecast may be from a fresh one.
    example_model: ClassVar[str] = "rq"
    tolerance: ClassVar[float] = 1e-8
    takes_categories: ClassVar[bool] = False
    # True if row t depends on other periods, so that the rows need an order and dates.
    reads_other_periods: ClassVar[bool] = False
    # False if the first argument alone is the input, whatever follows it.
    takes_several: ClassVar[bool] = True
    # True if the input has its own, faster calendar; then `from_faster` replaces `apply`.
    takes_faster_data: ClassVar[bool] = False

    site: CallSite = field(kw_only=True, compare=False, repr=False)

    def apply(self, x: Columns, state: Any) -> Columns:
        """The output on the whole grid. A row may read only the rows that it is dated by."""
        raise NotImplementedError

    def from_faster(self, x: Columns, grid: Grid) -> Columns:
        raise NotImplementedError


@dataclass(frozen=True)
class LearnedOperator(Operator):
    """An operator with a state that is learned anew in each window."""

    # A term that reads no target is shared by all the series and horizons of a study.
    uses_target: ClassVar[bool] = False
    # True if it reads nothing but its input on `window.rows`, and always gives the same columns.
    shareable: ClassVar[bool] = False
    # A non-convex fit restarts cold at each origin whose ordinal is a multiple of this.
    restart_every: ClassVar[int | None] = None
    # True to get only the complete columns of a predictor set, clipped if the model asks for that.
    applies_set_rule: ClassVar[bool] = True

    @property
    def uses_tau(self) -> bool:
        """Whether the term differs with the model's quantile."""
        return False

    def prepare(self, x: Columns) -> Columns:
        """The input as `learn` and `apply` get it. The term is present where this is."""
        return x

    def learn(self, x: Columns, training: Training) -> Any:
        """The state for `apply`. Read only the window's rows.

        A state may have `loadings` (a frame of input columns by factors), `selected` (a list of
        names) and `tuning` (a dict of numbers), which the Fit and the Backtest then show.
        """
        raise NotImplementedError


OPERATORS: dict[str, type[Operator]] = {}

_T = TypeVar("_T", bound=type[Operator])


def register(name: str) -> Callable[[_T], _T]:
    """Make an operator available in formulas."""
    assert re.fullmatch(r"\w+", name) and name not in OPERATORS

    def add(operator: _T) -> _T:
        OPERATORS[name] = operator
        return operator

    return add

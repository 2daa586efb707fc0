"""Operators that move along the calendar: lags, changes, trailing means and targets."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np

from tailreg._support import limits
from tailreg._support.checks import one_of, whole_number, whole_numbers
from tailreg._support.types import Floats
from tailreg.errors import FormulaError
from tailreg.formula._columns import Column, Columns
from tailreg.formula._operator import CallSite, Operator, register

_EXTREMES = {"min": np.minimum, "max": np.maximum}


def _periods(k: Any, name: str, least: int | None = 1) -> int:
    k = whole_number(k, name, least)
    limits.refuse_beyond(abs(k), limits.LAG, f"The number of periods in {name}", "Use fewer.")
    return k


def _over(
    x: Columns, site: CallSite, values: Floats, lags: Iterable[int], is_growth: bool = False
) -> Columns:
    """Columns whose row t is computed from the input at t-k, for each k in `lags`."""
    lags = list(lags)
    info = tuple(
        Column.derived(
            name,
            [old],
            lead=old.lead - min(lags),
            in_set=old.in_set,
            source=("growth", old.series) if is_growth else old.series,
        )
        for name, old in zip(site.names(x), x.info, strict=True)
    )
    return Columns(
        values, info, np.logical_and.reduce([site.grid.shift(x.present, k) for k in lags])
    )


def _trailing_sum(values: Floats, site: CallSite, k: int) -> Floats:
    return sum((site.grid.shift(values, lag) for lag in range(1, k)), values)


def _log_growth(x: Columns, site: CallSite, k: int) -> Floats:
    per_year = site.grid.calendar.periods_per_year
    if per_year is None:
        raise FormulaError(
            f"{site.label} is annualised, so the data need dates. Index them by date, or write "
            "I(400 * diff(np.log(x))) for quarters."
        )
    # inf marks a level that has no logarithm, which is then reported with its date.
    with np.errstate(all="ignore"):
        logs = np.log(np.ascontiguousarray(x.values))  # strided, numpy 1.26 rounds erratically
        growth = 100 * per_year / k * (logs - site.grid.shift(logs, k))
    bad = x.values <= 0
    return np.where(bad | site.grid.shift(bad, k), np.inf, growth)


def lagged(
    x: Columns, site: CallSite, k: int, name: Callable[[Column], str] | None = None
) -> Columns:
    """The input k periods earlier."""
    if k == 0 and name is None:
        return x
    info = tuple(
        column._replace(
            name=name(column) if name else f"lag({column.name}, {k})",
            identity=(column.identity[0], column.identity[1] + k),
            lead=column.lead - k,
        )
        for column in x.info
    )
    return replace(
        x, values=site.grid.shift(x.values, k), info=info, present=site.grid.shift(x.present, k)
    )


@register("lag")
@dataclass(frozen=True)
class Lag(Operator):
    k: Any = 1

    examples = ("lag(x)", "lag(x, 0:2)", "lag(diff(x), [1, 3])", "lag(pc(X))", "pc(lag(X, 0:1))")
    reads_other_periods = True
    takes_categories = True

    def apply(self, x: Columns, state: Any) -> Columns:
        if not isinstance(self.k, Iterable):
            names = dict(zip(x.names, self.site.names(x), strict=True))
            return lagged(
                x, self.site, _periods(self.k, "lag", None), lambda column: names[column.name]
            )
        lags = whole_numbers([_periods(k, "lag", None) for k in self.k], "lag", None)
        limits.check_design_size(len(x.values), x.width * len(lags), self.site.label)
        if x.categories is not None and not x.categories.is_boolean and len(lags) > 1:
            raise FormulaError(f"{self.site.label}: write each lag of a category as its own term.")
        return Columns.join([lagged(x, self.site, k) for k in lags])


@register("diff")
@dataclass(frozen=True)
class Difference(Operator):
    k: int = 1

    examples = ("diff(x, 2)",)
    reads_other_periods = True

    def apply(self, x: Columns, state: Any) -> Columns:
        k = _periods(self.k, "diff's k")
        return _over(x, self.site, x.values - self.site.grid.shift(x.values, k), (0, k))


@register("growth")
@dataclass(frozen=True)
class Growth(Operator):
    k: int = 1

    examples = ("growth(np.exp(x), 4)",)
    reads_other_periods = True

    def apply(self, x: Columns, state: Any) -> Columns:
        k = _periods(self.k, "growth's k")
        return _over(x, self.site, _log_growth(x, self.site, k), (0, k), is_growth=True)


@register("rollmean")
@dataclass(frozen=True)
class TrailingMean(Operator):
    k: int

    examples = ("rollmean(x, 3)",)
    reads_other_periods = True

    def apply(self, x: Columns, state: Any) -> Columns:
        k = _periods(self.k, "rollmean's k")
        return _over(x, self.site, _trailing_sum(x.values, self.site, k) / k, range(k))


@register("ahead")
@dataclass(frozen=True)
class Ahead(Operator):
    h: int
    how: str = "mean"
    span: int | None = None

    examples = ("lag(ahead(x, 2), 2)", "lag(ahead(x, 3, 'min'), 3)")
    reads_other_periods = True

    def apply(self, x: Columns, state: Any) -> Columns:
        h = _periods(self.h, "the horizon", 0)
        how = one_of(self.how, ("mean", "sum", "last", "change", "growth", *_EXTREMES), "how")
        if self.span is not None and how not in ("mean", "change"):
            raise FormulaError(f"{self.site.label}: span= goes with how='mean' or 'change' only.")
        if h == 0:
            if how in ("change", "growth"):
                raise FormulaError(f"{self.site.label}: a {how} needs a horizon of at least 1.")
            return _over(x, self.site, x.values, [0])
        if how == "growth":
            growth = self.site.grid.shift(_log_growth(x, self.site, h), -h)
            return _over(x, self.site, growth, (-h, 0), is_growth=True)
        width = self._width(h)
        future = range(-h, -h + width)
        if how in _EXTREMES:
            later = (self.site.grid.shift(x.values, k) for k in future)
            return _over(x, self.site, reduce(_EXTREMES[how], later), future)
        level = _trailing_sum(x.values, self.site, width) / (1 if how == "sum" else width)
        if how == "change":
            return _over(
                x, self.site, self.site.grid.shift(level, -h) - level, [*future, *range(width)]
            )
        return _over(x, self.site, self.site.grid.shift(level, -h), future)

    def _width(self, h: int) -> int:
        if self.span is not None:
            return min(h, _periods(self.span, "span"))
        return h if self.how in ("mean", "sum", *_EXTREMES) else 1

    @property
    def periods(self) -> int:
        """How many periods, up to t+h, the outcome covers."""
        return int(self.h) if self.how in ("change", "growth") else self._width(int(self.h))

    def describe(self, name: str) -> str:
        """The target's dating in words."""
        h, width = int(self.h), self._width(int(self.h))
        if h == 0:
            return f"{name} at t"
        if self.how == "growth":
            return f"annualised growth of {name} from t to t+{h}, in percent"
        if self.how == "change":
            level = name if width == 1 else f"the {width}-period mean of {name}"
            return f"change in {level} from t to t+{h}"
        if width == 1:
            return f"{name} at t+{h}"
        how = f"{self.how}imum" if self.how in _EXTREMES else self.how
        return f"{how} of {name} over t+{h - width + 1}..t+{h}"


@register("lead")
@dataclass(frozen=True)
class Lead(Operator):
    h: int = 1

    examples = ("lag(lead(x, 1), 3)",)
    periods = 1
    reads_other_periods = True

    def apply(self, x: Columns, state: Any) -> Columns:
        return Ahead(self.h, "last", site=self.site).apply(x, state)

    def describe(self, name: str) -> str:
        return Ahead(self.h, "last", site=self.site).describe(name)

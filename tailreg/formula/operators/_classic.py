"""The transforms that formulaic and patsy users know, learned on the training rows."""

from __future__ import annotations

import copy
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from formulaic.transforms import TRANSFORMS

from tailreg._support.checks import listing
from tailreg._support.limits import check_design_size
from tailreg._support.types import Floats
from tailreg.data._categories import Categories, encode_categories
from tailreg.errors import EstimationError, FormulaError
from tailreg.formula._columns import Column, Columns
from tailreg.formula._operator import LearnedOperator, Operator, register
from tailreg.formula._window import Training


@register("scale")
@dataclass(frozen=True)
class Scale(LearnedOperator):
    """As in R: missing values stay where they are, and the divisor is n - 1."""

    center: Any = True
    scale: Any = True
    ddof: float = 1

    examples: ClassVar[tuple[str, ...]] = ("scale(lag(x))", "scale(X)")
    takes_several = False
    applies_set_rule = False

    def learn(self, x: Columns, training: Training) -> tuple[Floats, Floats]:
        options = self._options()
        if any(
            np.shape(option) not in ((), (x.width,)) or np.iscomplexobj(option)
            for option in options
        ):
            raise FormulaError(
                f"{self.site.label}: center and scale must each be True, False, a number, or a "
                "number for each column."
            )
        return _location_and_scale(x.values[training.window.train], *options)

    def _options(self) -> tuple[Any, Any, float]:
        return self.center, self.scale, self.ddof

    def apply(self, x: Columns, state: tuple[Floats, Floats]) -> Columns:
        info = tuple(
            Column.derived(name, [old], in_set=old.in_set)
            for name, old in zip(self.site.names(x), x.info, strict=True)
        )
        return Columns((x.values - state[0]) / state[1], info, x.present)


@register("center")
@dataclass(frozen=True)
class Center(Scale):
    scale: Any = False

    examples = ("center(x):z",)


@register("standardize")
@dataclass(frozen=True)
class Standardize(Scale):
    ddof: float = 0
    rescale: bool = True

    examples = ("standardize(x)",)

    def _options(self) -> tuple[Any, Any, float]:
        return self.center, self.rescale and self.scale, self.ddof


def _location_and_scale(train: Floats, center: Any, scale: Any, ddof: float) -> tuple[Any, Any]:
    count = np.maximum((~np.isnan(train)).sum(axis=0), 1)
    if isinstance(center, bool):
        center = np.nansum(train, axis=0) / count if center else 0.0
    if not isinstance(scale, bool):
        return center, scale
    spread = np.sqrt(np.nansum((train - center) ** 2, axis=0) / np.maximum(count - ddof, 1))
    # A constant column becomes zeros, which the model drops as aliased.
    return center, np.where(spread > 1e-13 * np.abs(center), spread, np.inf) if scale else 1.0


@dataclass(frozen=True)
class Borrowed(LearnedOperator):
    """A stateful transform of formulaic's or patsy's, which takes its options as they come."""

    args: tuple[Any, ...] = ()
    kwargs: Mapping[str, Any] = field(default_factory=dict)

    applies_set_rule = False
    takes_several = False
    transform: ClassVar[str]

    def learn(self, x: Columns, training: Training) -> Any:
        if x.width != 1:
            raise FormulaError(f"{self.site.label} takes one series, not {x.width} columns.")
        for size in (*self.args[:1], self.kwargs.get("df"), self.kwargs.get("degree")):
            if isinstance(size, int):
                check_design_size(max(len(x.values), size), size, self.site.label)
        state: dict[str, Any] = {}
        train = x.values[training.window.train, 0]
        self._call(train[~np.isnan(train)], state)
        return state

    def apply(self, x: Columns, state: Any) -> Columns:
        seen = np.flatnonzero(~np.isnan(x.values).any(axis=1))
        basis = self._basis(x.values[seen] if seen.size else np.zeros((1, x.width)), state)
        values = np.full((len(x.values), len(basis)), np.nan)
        values[seen] = np.column_stack(list(basis.values()))
        return x.summarised(values, [f"{self.site.label}[{key}]" for key in basis])

    def _basis(self, values: Floats, state: Any) -> dict[Any, Floats]:
        basis = self._call(values[:, 0], copy.deepcopy(state))
        if isinstance(basis, dict):
            return {key: column for key, column in basis.items() if not str(key).startswith("__")}
        return dict(enumerate(np.asarray(basis).reshape(len(values), -1).T, start=1))

    def _call(self, values: Floats, state: dict[str, Any]) -> Any:
        transform: Any = TRANSFORMS[self.transform]
        # A later origin may lie beyond the training rows' range.
        defaults = {"extrapolation": "extend"} if self.transform == "bs" else {}
        try:
            with np.errstate(divide="raise", invalid="raise"):
                return transform(values, *self.args, **{**defaults, **self.kwargs}, _state=state)
        except (FloatingPointError, np.linalg.LinAlgError):
            raise EstimationError(
                f"{self.site.label} needs more distinct values than the training rows have."
            ) from None


def _borrow(name: str, example: str) -> None:
    attributes = {"transform": name, "examples": (example,), "__module__": __name__}
    register(name)(type(name, (Borrowed,), attributes))


_borrow("poly", "poly(x, 2)")
_borrow("bs", "bs(x, df=4)")
_borrow("cr", "cr(x, df=3, constraints='center')")
_borrow("cs", "cs(x, df=3, constraints='center')")
_borrow("cc", "cc(x, df=3, constraints='center')")


@register("te")
@dataclass(frozen=True)
class TensorProduct(LearnedOperator):
    """patsy's te(): every product of one column from each marginal basis."""

    constraints: Any = None

    examples = ("te(cr(x, df=3), cr(z, df=3), constraints='center')",)
    applies_set_rule = False

    def learn(self, x: Columns, training: Training) -> Any:
        from patsy.mgcv_cubic_splines import TE

        product = TE()
        margins = self._margins(x, training.window.train)
        product.memorize_chunk(*margins, constraints=self.constraints)
        product.memorize_finish()
        # patsy refuses to pickle its transforms, so keep what this one learned.
        return vars(product)

    def apply(self, x: Columns, state: Any) -> Columns:
        from patsy.mgcv_cubic_splines import TE

        product = TE()
        vars(product).update(state)
        values = np.asarray(product.transform(*self._margins(x, slice(None))))
        return x.summarised(values, [f"{self.site.label}[{i}]" for i in range(values.shape[1])])

    def _margins(self, x: Columns, rows: Any) -> list[Floats]:
        terms = pd.Series([name.rpartition("[")[0] or name for name in x.names])
        margins = [x.values[rows][:, terms == term] for term in terms.unique()]
        size = float(np.prod([float(margin.shape[1]) for margin in margins]))
        check_design_size(len(x.values), size, self.site.label)
        return margins


@register("C")
@dataclass(frozen=True)
class Categorical(Operator):
    contrasts: Any = None
    levels: Any = None

    examples = ("C(x > 0)", "C(np.round(z / 2), Sum)", "C(x > 0):z")
    takes_categories = True
    takes_several = False

    def apply(self, x: Columns, state: Any) -> Columns:
        if x.width != 1:
            raise FormulaError(f"{self.site.label} takes one series, not {x.width} columns.")
        codes, categories = x.values[:, 0], x.categories
        if categories is None:
            codes, categories = encode_categories(codes)
            whole = all(float(level).is_integer() for level in categories.levels)
            levels = tuple(map(int, categories.levels)) if whole else categories.levels
            categories = replace(categories, levels=levels)
        if self.levels is not None:
            codes = recode(codes, categories.levels, tuple(self.levels), self.site.label)
            categories = Categories(tuple(self.levels))
        info = (Column.derived(self.site.label, x.info),)
        categories = replace(categories, contrasts=self.contrasts or "treatment")
        return Columns(codes[:, None], info, x.present, categories)


def recode(codes: Floats, old: tuple[Any, ...], new: tuple[Any, ...], label: str) -> Floats:
    """Codes of the `old` levels as codes of the `new` ones."""
    places = {level: i for i, level in enumerate(new)}
    place = np.array([places.get(level, -1) for level in old] + [np.nan])
    codes_or_last = np.where(np.isnan(codes), len(old), codes).astype(int)
    unknown = np.unique(codes_or_last[place[codes_or_last] < 0])
    if unknown.size:
        raise FormulaError(
            f"{label} takes the value {old[unknown[0]]!r}, which is not among its levels "
            f"({listing(new)}). Use only those, or refit with the new one."
        )
    return place[codes_or_last]


@dataclass(frozen=True)
class Statistic(LearnedOperator):
    """A summary such as x.mean() inside arithmetic, repeated on every row."""

    compute: Callable[[Any], Any]

    applies_set_rule = False

    def learn(self, x: Columns, training: Training) -> Floats:
        train = x.values[training.window.train]
        sample = pd.Series(train[:, 0]) if x.width == 1 else pd.DataFrame(train)
        value = np.atleast_1d(np.asarray(self.compute(sample), dtype=float))
        if value.shape not in ((1,), (x.width,)):
            raise FormulaError(f"{self.site.label} must give one number for each column.")
        return value

    def apply(self, x: Columns, state: Floats) -> Columns:
        values = np.broadcast_to(state, (len(x.values), len(state)))
        if len(state) == 1:
            return x.summarised(values, [self.site.label])
        return Columns(
            values, tuple(Column.derived(self.site.label, [c]) for c in x.info), x.present
        )

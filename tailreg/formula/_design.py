"""A formula on its data: the target, the predictors and the windows over them."""

from __future__ import annotations

import ast
from collections.abc import Hashable, Iterator, Mapping, MutableMapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from tailreg._support.checks import whole_number
from tailreg._support.types import Floats, Ints, Mask
from tailreg.data._categories import Categories
from tailreg.data._dataset import Dataset
from tailreg.data._publication import ever_published, on_day, releases_of
from tailreg.dates._spans import Span
from tailreg.errors import DataError, FormulaError, LookAheadError
from tailreg.formula._columns import Column, Columns
from tailreg.formula._compiler import Compiler
from tailreg.formula._nodes import (
    FAR_FUTURE,
    Call,
    Evaluation,
    LearnedTerm,
    Node,
    Rows,
    Value,
    calls,
)
from tailreg.formula._operator import LearnedOperator
from tailreg.formula._rewrite import with_horizon
from tailreg.formula._scope import factors, resolve
from tailreg.formula._subset import Subset, select
from tailreg.formula._syntax import decode_name, parse, split_sides, split_target_name
from tailreg.formula._terms import Part
from tailreg.formula._timing import Timing
from tailreg.formula._window import SetRule, Training, Window
from tailreg.formula.operators._effects import FixedEffects
from tailreg.formula.operators._latest import Latest
from tailreg.formula.operators._offset import Offset


@dataclass(frozen=True)
class Recipe:
    """All that defines a design. It pickles; the design is rebuilt from it."""

    formula: str
    dataset: Dataset
    # The horizon that the user declared, if any.
    horizon: int | None = None
    subset: Subset | None = None
    clip: float | None = None
    # Dates of the data that no training row may read.
    exclude: tuple[Span, ...] = ()
    # The time from the end of an origin to its forecast date, if the user set it.
    as_of: Any = None
    # The levels of a fit's categories, when other data must be coded the same way.
    levels: Mapping[str, Categories] = field(default_factory=dict)
    # Where a rolling window starts, for code that depends on the sample.
    window_start: int | None = None
    # The forecast dates, where the data are cut too short to show them.
    forecast_days: Floats | None = None

    def resolved(self, context: Any, scope: Mapping[str, Any]) -> Recipe:
        """The recipe, with the formula's outside names looked up."""
        split_sides(self.formula)
        return replace(self, dataset=resolve(parse(self.formula), self.dataset, context, scope))


@dataclass(frozen=True)
class State:
    """What a design learned in one window, at one quantile."""

    terms: dict[str, LearnedTerm]
    rules: tuple[SetRule, ...]

    @property
    def sat_out(self) -> list[str]:
        rules = [*self.rules, *(term.rule for term in self.terms.values() if term.rule)]
        return list(dict.fromkeys(name for rule in rules for name in rule.sat_out))

    def reported(self, attribute: str) -> dict[str, Any]:
        """Each learned term's `loadings`, `selected` or `tuning`, if it has them."""
        found = {label: getattr(term.state, attribute, None) for label, term in self.terms.items()}
        return {label: value for label, value in found.items() if value is not None}


class Design:
    """Static terms are evaluated once on the whole calendar; a window is a slice of them."""

    def __init__(self, recipe: Recipe) -> None:
        self.recipe, self.formula, self.dataset = recipe, recipe.formula, recipe.dataset
        self.grid, self.calendar = self.dataset.grid, self.dataset.calendar
        self.chosen: Mask = self.dataset.is_origin & select(recipe.subset, self.dataset)
        self.levels = dict(recipe.levels)
        # A study puts a mapping here to share target-free terms between designs.
        self.shared: MutableMapping[Hashable, Any] | None = None
        parsed = parse(recipe.formula)
        rows = Rows(self.grid, self.chosen)
        compiler = Compiler(self.dataset, rows, {}, recipe.window_start)
        self.target = compiler.node(compiler.tree(parsed.target))
        self.target_variables = self.target.outline.info[0].variables
        self.horizon = self._horizon()
        if self.horizon > 0:
            self.grid.require_order()
        self.actual: Floats = self._target_values()
        opaque_target = compiler.is_opaque
        self.timing = self._timing(compiler)
        if self._is_declared:
            leads = dict.fromkeys(self.target_variables, self.horizon)
            compiler = Compiler(self.dataset, rows, leads, recipe.window_start)
        compiler.timing = self.timing
        others = self._other_columns()
        named = {name for code in list(factors(parsed))[1:] for name in _names(compiler.tree(code))}
        compiler.dot = [name for name in others if name not in named]
        self.parts = tuple(Part(part, compiler, others, self.levels) for part in parsed.parts)
        self.offset: Floats = self._offset()
        # What estimators fit. The offset is added back to whatever they predict.
        self.y: Floats = self.actual - self.offset
        self.is_opaque = opaque_target or compiler.is_opaque
        self.is_static = all(part.is_static for part in self.parts)
        self.uses_tau = any(node.uses_tau for part in self.parts for node in part.nodes)
        # The rows from which a forecast can be made, and those that can also train.
        self.present: Mask = np.logical_and.reduce(
            [self.dataset.is_origin, *(part.outline.present for part in self.parts)]
        )
        by_terms, by_target = self._excluded()
        if self.read_by_latest:
            # On such a row latest() reads data from after the outcome, or the outcome itself.
            by_target = by_target | self.timing.is_foregone
        self._seen: Ints = np.flatnonzero(self.present & self.chosen & ~by_terms)
        self.usable: Ints = self._seen[~(np.isnan(self.y) | by_target)[self._seen]]

    def __reduce__(self) -> tuple[Any, ...]:
        return Design, (self.recipe,)

    def nodes(self) -> Iterator[Node]:
        for part in self.parts:
            yield from part.walk()

    @cached_property
    def learned_operators(self) -> list[LearnedOperator]:
        operators = [node.operator for node in self.nodes() if isinstance(node, Call)]
        return [operator for operator in operators if isinstance(operator, LearnedOperator)]

    @property
    def variables(self) -> frozenset[str]:
        """The names of the series that the right side reads."""
        outlines = [part.outline for part in self.parts]
        outlines += [part.effects.outline for part in self.parts if part.effects]
        outlines += [node.outline for node in self.parts[0].offsets]
        return frozenset().union(*(c.variables for x in outlines for c in x.info))

    @cached_property
    def target_is_ready_made(self) -> bool:
        values = [node for node in self.target.walk() if isinstance(node, Value)]
        return self._is_declared or any(node.columns.info[0].lead > 0 for node in values)

    @property
    def target_description(self) -> str:
        describe = getattr(getattr(self.target, "operator", None), "describe", None)
        if describe:
            return describe(self.target.children[0].label)
        if self.horizon == 0:
            return self.target.label if self.grid.unordered else f"{self.target.label} at t"
        return f"{self.target.label}, dated at its origin t and known at t+{self.horizon}"

    @cached_property
    def read_by_latest(self) -> frozenset[str]:
        """The variables that a term reads up to the forecast date."""
        nodes = [x for x in self.nodes() if calls(x, Latest)]
        return frozenset().union(*(c.variables for x in nodes for c in x.outline.info))

    @property
    def depends_on_forecast_dates(self) -> bool:
        return self.dataset.has_vintages or bool(self.read_by_latest)

    @property
    def outcome_periods(self) -> int:
        """The periods, up to t+h, that an outcome covers."""
        return getattr(getattr(self.target, "operator", None), "periods", self.horizon)

    def reading(self, marked: Mask) -> tuple[Mask, Mask]:
        """The rows whose terms read the data of some marked rows, and those whose target does."""
        nodes = [node for part in self.parts for node in part.nodes]
        # The factor in lag(pc(X)) is learned on rows as they are before the lag.
        nodes += [node for node in self.nodes() if not node.is_static]
        terms = np.logical_or.reduce([np.zeros_like(marked), *(n.reads(marked) for n in nodes)])
        if not self.target_is_ready_made:
            return terms, self.target.reads(marked)
        ahead = [self.grid.shift(marked, -k) for k in range(1, self.horizon + 1)]
        return terms, np.logical_or.reduce(ahead)

    def _excluded(self) -> tuple[Mask, Mask]:
        spans, periods = self.recipe.exclude, self.grid.periods(np.arange(len(self.grid)))
        if not spans:
            nowhere = np.zeros(len(periods), dtype=bool)
            return nowhere, nowhere

        def meeting(first: int, last: int) -> Mask:
            met = [span.meets(self.calendar, periods + first, periods + last) for span in spans]
            return np.logical_or.reduce(met)

        terms, target = self.reading(meeting(0, 0))
        # A ready-made target may cover dates beyond the calendar's end.
        return terms, meeting(1, self.horizon) if self.target_is_ready_made else target

    def at_horizon(self, horizon: int) -> Design:
        """The same model for another horizon."""
        if whole_number(horizon, "horizon", 0) == self.horizon:
            return self
        return Design(self.recipe_at_horizon(horizon))

    def recipe_at_horizon(self, horizon: int) -> Recipe:
        if self._is_declared:
            raise FormulaError(
                f"The target {self.target.label!r} is ready-made for horizon {self.horizon}, so it "
                f"cannot be rebuilt for horizon {horizon}. Use ahead(y, h), or columns named like "
                f"y_h{self.horizon} and y_h{horizon}."
            )
        known = {*self.dataset.data.columns, *self.dataset.outside}
        formula = with_horizon(self.formula, horizon, known)
        # Declaring the horizon makes it an error if the new target turns out to have another.
        return replace(self.recipe, formula=formula, horizon=horizon)

    @cached_property
    def origins(self) -> Ints:
        """The places on the calendar from which a forecast can be made."""
        return np.flatnonzero(self.present.reshape(-1, self.grid.width).any(axis=1))

    @cached_property
    def latest(self) -> Ints:
        """Each unit's last row with complete predictors."""
        rows = np.flatnonzero(self.present)[::-1]
        return np.sort(rows[np.unique(self.grid.codes(rows), return_index=True)[1]])

    def rows_at(self, first: int, last: int) -> Ints:
        """The rows with complete predictors, from one origin to another."""
        start, stop = first * self.grid.width, (last + 1) * self.grid.width
        return start + np.flatnonzero(self.present[start:stop])

    @property
    def gap_remedy(self) -> str:
        """What to add to a message about rows that were lost to gaps in daily data."""
        if self.calendar.frequency.code != "B" or self.dataset.trading_days:
            return ""
        return " Holidays are gaps; pass trading_days=True to count only the days that have data."

    def whole_sample(self) -> Window:
        """The window of a plain fit: every usable row, and the latest complete origin."""
        if self.usable.size == 0:
            raise DataError(self._why_empty())
        rows = self._seen[self._seen >= self.usable[0]]
        origin = int(self.origins[-1])
        return Window(origin, self.rows_at(origin, origin), self.usable, rows)

    def window(self, origin: int, length: int | None = None) -> Window:
        """What is known at an origin: outcomes of origins up to t-h, predictors up to t."""
        first, last = self.bounds(np.array([origin]), length)
        train = self.usable[first[0] : last[0]]
        start = train[0] if train.size else origin * self.grid.width
        rows = self._seen[
            slice(*np.searchsorted(self._seen, [start, (origin + 1) * self.grid.width]))
        ]
        return Window(int(origin), self.rows_at(origin, origin), train, rows, length)

    def bounds(self, origins: Ints, length: int | None) -> tuple[Ints, Ints]:
        """Each origin's training rows, as a range of `usable`."""
        periods = self.grid.periods(self.usable)
        ends = np.searchsorted(periods, origins - self.horizon, side="right")
        if length is None:
            return np.zeros_like(ends), ends
        return np.minimum(np.searchsorted(periods, origins - length + 1), ends), ends

    def window_rows(self, origins: Ints, length: int | None) -> tuple[Ints, Ints]:
        """What settles every window's `rows`: the rows seen, and where each window starts."""
        starts, _ = self.bounds(origins, length)
        firsts = self.usable[np.minimum(starts, len(self.usable) - 1)]
        seen = self._seen
        return seen[(seen >= firsts[0]) & (self.grid.periods(seen) <= origins[-1])], firsts

    def with_every_origin(self) -> Design:
        """For a backtest: an origin counts even if later vintages have dropped its data."""
        dataset = ever_published(self.dataset)
        if dataset is self.dataset:
            return self
        design = Design(replace(self.recipe, dataset=dataset))
        design.shared = self.shared
        return design

    def known_at(self, origin: int, length: int | None = None) -> Design:
        """A design in which nothing after the origin's forecast date can have had a say.

        With vintages it may lack the origin's own rows, whose terms were not yet published.
        """
        if origin >= self.settled_from and not (self.is_opaque and length):
            return self
        start = None if length is None else max(origin - length + 1, 0)
        dataset, days = self.dataset.cut(origin), None
        if dataset.has_vintages:
            days = self.timing.forecast_days[: origin + 1]
            dataset = on_day(dataset, days[-1])
        recipe = replace(self.recipe, dataset=dataset, window_start=start, forecast_days=days)
        design = Design(recipe)
        design.shared = self.shared
        rows = self.rows_at(origin, origin)
        if not design.present[rows].all() and not dataset.has_vintages:
            nodes = (node for part in design.parts for node in part.nodes)
            late = [node for node in nodes if not node.outline.present[rows].all()]
            raise LookAheadError(
                f"{late[0].label} has a value at {self.calendar.label(origin)} only when later "
                "data are there, so it reads the future. A backtest needs terms dated t or earlier."
            )
        return design

    @cached_property
    def settled_from(self) -> int:
        """The first origin from which cutting the data leaves the earlier columns as they are."""
        if self.dataset.has_vintages:
            return len(self.calendar)
        if self.is_opaque:
            return len(self.calendar) - 1
        newest = 0
        for x in (x for part in self.parts for x in part.coded):
            if x.categories and not x.categories.declared:
                codes, first_rows = np.unique(x.values[:, 0], return_index=True)
                newest = max(newest, first_rows[~np.isnan(codes)].max(initial=0))
        return int(self.grid.periods(newest))

    @property
    def future_columns(self) -> list[Column]:
        """What the right side reads that is not known at the origin."""
        outlines = [part.outline for part in self.parts]
        outlines += [node.outline for node in self.parts[0].offsets]
        return [column for x in outlines for column in x.info if column.lead > 0]

    def refuse_look_ahead(self) -> None:
        """Raise unless the design can be backtested."""
        if self.horizon == 0:
            name = self.target.label
            example = f"{name}_h1" if name.isidentifier() else f"ahead({name}, 1)"
            raise LookAheadError(
                f"The target {name} is dated t, like the predictors, so there is nothing to "
                f"forecast. Write {example}, or declare a ready-made target with horizon=."
            )
        if not self.target.is_static:
            raise LookAheadError(
                f"The target {self.target.label} is computed from the whole sample, so it cannot "
                "be backtested. Use the series in its own units."
            )
        for column in self.future_columns:
            distant = column.lead > FAR_FUTURE / 2
            remedy = "Lag its input." if distant else f"Lag it by at least {column.lead}."
            raise LookAheadError(
                f"{column.name} is not known at the origin t: it reads "
                f"{'later periods' if distant else f't+{column.lead}'}. {remedy}"
            )

    def training(self, window: Window, tau: float | None, seed: int) -> Training:
        ordinal = self.calendar.ordinal(window.origin)
        return Training(window, self.y[window.train], tau, seed, ordinal, self.recipe.clip)

    def learn(
        self,
        window: Window,
        tau: float | None = None,
        seed: int = 0,
        carry: dict[Hashable, Any] | None = None,
        earlier: Evaluation | None = None,
    ) -> tuple[tuple[Columns, ...], State]:
        """Learn the terms in a window. Returns each part's columns on the whole calendar.

        `earlier` is a scratch pass for this window: terms that do not depend on the quantile are
        learned into it once.
        """
        training, clip = self.training(window, tau, seed), self.recipe.clip
        training = training if carry is None else replace(training, carry=carry)
        current = Evaluation({}, training, self.shared)
        if earlier is not None:
            current.states.update(earlier.states)
            current.results.update(earlier.results)
        parts = [part.evaluate(current) for part in self.parts]
        if earlier is not None:
            for label in self._same_for_all_quantiles:
                earlier.results[label] = current.results[label]
                if label in current.states:
                    earlier.states[label] = current.states[label]
        rules = tuple(SetRule.learn(x, window, clip) for x in parts)
        columns = tuple(rule.apply(x) for rule, x in zip(rules, parts, strict=True))
        return columns, State(current.states, rules)

    def recall(self, state: State) -> tuple[Columns, ...]:
        """Each part's columns under a state that was learned before."""
        current = Evaluation(state.terms)
        return tuple(
            rule.apply(part.evaluate(current))
            for rule, part in zip(state.rules, self.parts, strict=True)
        )

    @cached_property
    def _same_for_all_quantiles(self) -> list[str]:
        return [node.label for node in self.nodes() if not node.is_static and not node.uses_tau]

    @property
    def _is_declared(self) -> bool:
        return self.horizon > self.target.outline.info[0].lead and self.horizon > 0

    def _timing(self, compiler: Compiler) -> Timing:
        """While the compiler has read the target alone."""
        dataset, sources = self.dataset, compiler.sources.values()
        revised = [x for x in sources if releases_of(dataset, x.owner, [x.column])]
        as_of, days = self.recipe.as_of, self.recipe.forecast_days
        return Timing(dataset, revised, self.horizon, self.target_is_ready_made, as_of, days)

    def _offset(self) -> Floats:
        for node in (node for part in self.parts[1:] for node in part.offsets):
            raise FormulaError(f"{node.label} moves the location, so put it on the left of |.")
        offsets = (node.outline.values[:, 0] for node in self.parts[0].offsets)
        return sum(offsets, np.zeros(len(self.grid)))

    def _horizon(self) -> int:
        built, declared = max(self.target.outline.info[0].lead, 0), self.recipe.horizon
        if built > FAR_FUTURE / 2:
            built = max(node.outline.info[0].lead for node in self.target.walk() if node.is_static)
        if declared is not None and built not in (0, declared):
            raise FormulaError(
                f"horizon={declared} disagrees with the target {self.target.label}, whose horizon "
                f"is {built}. Leave horizon= out, or change the target."
            )
        return built if declared is None else declared

    def _target_values(self) -> Floats:
        target = self.target.outline
        operators = [getattr(node, "operator", None) for node in self.target.walk()]
        if any(calls(node, FixedEffects | Offset) for node in self.target.walk()):
            raise FormulaError(f"{self.target.label} cannot be a target. Put it on the right of ~.")
        if self.target.uses_tau or any(getattr(o, "uses_target", False) for o in operators):
            raise FormulaError(
                f"{self.target.label} is learned for a target and a quantile, so it cannot be the "
                "target itself. Put it on the right of ~."
            )
        if not self.target.is_static:
            rows = np.flatnonzero(target.present & self.chosen)
            training = Training(
                Window(len(self.calendar) - 1, rows[-1:], rows, rows),
                np.zeros(len(rows)),
                None,
                0,
                0,
                None,
            )
            target = self.target.evaluate(Evaluation({}, training))
        if target.width != 1 or (target.categories and not target.categories.is_boolean):
            raise FormulaError(
                f"The target {self.target.label} must be one numeric series. To fit many targets, "
                "use tr.compare_panel."
            )
        return target.values[:, 0]

    def _other_columns(self) -> list[str]:
        """The columns that `.` may stand for: neither ready-made targets nor the target itself."""
        own = self.target_variables if self.horizon == 0 or self._is_declared else frozenset()
        return [
            name
            for name in self.dataset.variables
            if name not in own and not split_target_name(name)
        ]

    def _why_empty(self) -> str:
        if not self.chosen.any():
            return "subset= leaves no rows."
        if self.recipe.exclude and Design(replace(self.recipe, exclude=())).usable.size:
            return "exclude= leaves no rows: every target or term reads those dates. Exclude fewer."
        complete = self._seen[~np.isnan(self.y[self._seen])]
        if complete.size and self.timing.is_foregone[complete].all():
            return self.timing.why_foregone(self.target.label)
        terms = [(self.target.label, ~np.isnan(self.actual))]
        terms += [(node.label, node.outline.present) for p in self.parts for node in p.nodes]
        spans = []
        for label, present in terms[:8]:
            rows = self.grid.periods(np.flatnonzero(present & self.chosen))
            if rows.size == 0:
                return (
                    f"{label} is missing at every origin of the data, so no rows are left. Check "
                    "its dates, and that lags and horizons are shorter than the sample."
                    + self.gap_remedy
                )
            spans.append(
                f"{label} {self.calendar.label(rows[0])} to {self.calendar.label(rows[-1])}"
            )
        return f"No origin has the target and every term: {'; '.join(spans)}.{self.gap_remedy}"


def _names(tree: ast.expr) -> set[str]:
    return {decode_name(node.id) for node in ast.walk(tree) if isinstance(node, ast.Name)}

"""Change variables or terms at one origin, and carry the change through the formula."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.checks import listing
from tailreg._support.types import Floats, Ints
from tailreg.data._dataset import Dataset, Dated
from tailreg.data._frames import as_numbers
from tailreg.dates._grid import has_units, periods_of
from tailreg.errors import ArgumentError
from tailreg.estimation._estimator import Estimate
from tailreg.estimation._specification import Piece, Solution
from tailreg.formula._columns import Column, Columns
from tailreg.formula._design import Design
from tailreg.formula._nodes import Evaluation, Node
from tailreg.results._newdata import variable_names

# Takes a variable's name, its values and their places on the calendar; gives new values or None.
_Edit = Callable[[str, pd.Series, Ints], Any]


@dataclass(frozen=True)
class Shock:
    """One piece's columns before and after a shock at one row of the calendar."""

    piece: Piece
    before: tuple[Columns, ...]
    after: tuple[Columns, ...]
    y: Floats
    row: int

    def difference(self, part: int = 0) -> Floats:
        """The change in each column of a part."""
        return self.after[part].values[self.row] - self.before[part].values[self.row]

    def quantiles(self, estimate: Estimate | None = None) -> Floats:
        """The piece's quantiles before and after, under its own estimate or another.

        A recursion such as GARCH sits at its long-run level.
        """
        estimate, rows = estimate or self.piece.estimate, np.array([self.row])
        return np.vstack(
            [estimate.predict(x, self.y, rows, True) for x in (self.before, self.after)]
        )

    def effect(self, estimate: Estimate | None = None) -> Floats:
        before, after = self.quantiles(estimate)
        return after - before


@dataclass(frozen=True)
class Band:
    """An interval for the effect at each quantile; NaN where none is valid."""

    lower: Floats
    upper: Floats
    # Completes "90% bands: ...".
    label: str
    # The effects' covariance across quantiles, for the test of constancy; None for no test.
    cov: Floats | None = None
    # As `Errors.blocks`.
    blocks: int | None = None


def checked_change(value: Any, name: str) -> float:
    if not isinstance(value, Real) or not math.isfinite(value):
        raise ArgumentError(f"{name} must be a finite number in the data's units, not {value!r}.")
    return float(value)


def term_names(solution: Solution) -> frozenset[str]:
    """The columns that a shock can name, such as pc(X), besides the series that are read."""
    design, pieces = solution.design, solution.pieces
    columns = [x for piece in pieces for x in (*piece.sample.parts, *_learned(design, piece))]
    return frozenset(name for x in columns for name in x.names) - {"Intercept"}


def sample_values(solution: Solution, name: str) -> Floats:
    """A variable's or a term's values on the training rows."""
    design, train = solution.design, solution.window.train
    if name in design.variables:
        values = _numbers(_on_training_rows(solution)[name], name)
    else:
        found = []
        for piece in solution.pieces:
            columns = [*piece.sample.parts, *_learned(design, piece)]
            found += [x.values[train, x.names.index(name)] for x in columns if name in x.names][:1]
        values = np.concatenate(found)
    return values[~np.isnan(values)]


def at_medians(solution: Solution) -> Dataset:
    """The dataset with each variable held at its median on the training rows, in every period.

    Categories are held at their commonest level, but for those that say what kind a unit is.
    """
    design = solution.design
    coded = {name for part in design.parts for x in part.coded for name in x.info[0].variables}
    training, kept = _on_training_rows(solution), _unit_labels(design)

    def hold(name: str, column: pd.Series, periods: Ints) -> Any:
        if name in kept:
            return None
        numbers = column if column.dtype == float else as_numbers(column, name)
        if numbers is None:
            common = training[name].mode()
            return column.where(column.isna(), common.iloc[0]) if len(common) else None
        values, known = numbers.to_numpy(), _numbers(training[name], name)
        known = known[np.isfinite(known)]
        if known.size == 0:
            return None
        # Halfway between two codes of a category is no category.
        is_code = name in coded and (known % 1 == 0).all()
        median = np.quantile(known, 0.5, method="lower") if is_code else np.median(known)
        return np.where(np.isnan(values), np.nan, median)

    return _edited(design, design.dataset, hold)


def with_values(design: Design, dataset: Dataset, values: Mapping[str, Any]) -> Dataset:
    """The dataset with some variables held at given values in every period."""

    def hold(name: str, column: pd.Series, periods: Ints) -> Any:
        if name not in values:
            return None
        if as_numbers(column, name) is not None:
            return np.where(column.isna(), np.nan, checked_change(values[name], f"at[{name!r}]"))
        levels = design.dataset.data.get(name, column).dropna().unique().tolist()
        if values[name] not in levels:
            raise ArgumentError(
                f"at gives {name} the value {values[name]!r}, and its values are {listing(levels)}."
            )
        return column.where(column.isna(), levels[levels.index(values[name])])

    return _edited(design, dataset, hold) if values else dataset


def _unit_labels(design: Design) -> set[str]:
    """The categories of a country panel that never change within a unit, such as its region."""
    data = design.dataset.data
    if design.grid.units is None:
        return set()
    labels = [
        name for name in design.variables if name in data and as_numbers(data[name], name) is None
    ]
    return {name for name in labels if data[name].groupby(level=0).nunique().max() <= 1}


def reads_units(design: Design) -> bool:
    """Whether a slope, or an effect in the scale, depends on the unit."""
    columns = (column for part in design.parts for column in part.outline.info)
    labels = _unit_labels(design)
    in_columns = any(len(c.variables) > 1 and not labels.isdisjoint(c.variables) for c in columns)
    return in_columns or any(part.groups for part in design.parts[1:])


def _on_training_rows(solution: Solution) -> dict[str, pd.Series]:
    """Each variable's values. Of one that is kept in several frames, the fullest copy's."""
    design, found = solution.design, {}
    periods: dict[str, int] = {}

    def collect(name: str, column: pd.Series, rows: Ints) -> None:
        grid, train = design.grid, solution.window.train
        if has_units(column.index):
            codes = pd.Index(grid.units).get_indexer(column.index.get_level_values(0))
            rows = np.where(codes < 0, -1, rows * grid.width + codes)
        else:
            train = grid.periods(train)
        known = np.isin(rows, train) & column.notna().to_numpy()
        count = len(np.unique(rows[known]))
        if count > periods.get(name, -1):
            found[name], periods[name] = column[known], count

    _edited(design, design.dataset, collect)
    return found


def shifted(design: Design, dataset: Dataset, changes: Mapping[str, float], origin: int) -> Dataset:
    """The dataset with variables changed in one period; a faster one, all through it.

    For a series in latest(), that period runs from one forecast date to the next.
    """

    def shift(name: str, column: pd.Series, periods: Ints) -> Any:
        if name not in changes:
            return None
        values = _numbers(column, name) + changes[name] * (periods == origin)
        if as_numbers(column, name) is not None:
            return values
        if not np.isin(values[periods == origin], (0, 1)).all():
            raise ArgumentError(
                f"{name!r} is {column[periods == origin].iloc[0]} before the change, and can only "
                "move between False and True, by +1 or -1."
            )
        return column.where(periods != origin, bool(values[periods == origin].any()))

    return _edited(design, dataset, shift)


def columns_with(
    design: Design,
    piece: Piece,
    terms: Mapping[str, Callable[[Any], Any]],
    row: int | Ints,
    variables: Mapping[str, float] | None = None,
) -> tuple[Columns, ...]:
    """A piece's columns on a design, with some terms' values in some rows passed through a map.

    A learned term carries its change into every term built on it. `variables` has the changes
    that were made to the design's data, which could not reach a value that is missing.
    """
    current = Evaluation(piece.state.terms)
    values: dict[Hashable, Any] = {}
    if terms:
        known = [*_parts(design, piece, Evaluation(piece.state.terms)), *_learned(design, piece)]
        for name, change in terms.items():
            # By identity, since lag(x) and lag(x, 1) are one column.
            for x in [x for x in known if name in x.names][:1]:
                place = x.names.index(name)
                _refuse_if_built_on(design, piece, x.info[place])
                values[x.info[place].identity] = change(x.values[row, place])
    # Children come first, so a parent is computed from their changed values.
    for node in {x.label: x for x in reversed(list(design.nodes())) if not x.is_static}.values():
        x = _with_filled_changed(node, current, variables or {}, row)
        current.results[node.label] = _set(x, values, row)
    return tuple(_set(x, values, row) for x in _parts(design, piece, current))


def _with_filled_changed(
    node: Node, current: Evaluation, variables: Mapping[str, float], row: int | Ints
) -> Columns:
    """Where a term such as fill(x) stands in for a missing x, the change in x goes to the term."""
    x = node.evaluate(current)
    places = {column.identity: i for i, column in enumerate(x.info)}
    for given in (child.evaluate(current) for child in node.children):
        for column, old in zip(given.info, given.values[np.atleast_1d(row)].T, strict=True):
            place, changed = places.get(column.identity), column.variables & variables.keys()
            if place is None or not changed or column.identity[1] or not np.isnan(old).any():
                continue
            if column.name not in changed:
                raise ArgumentError(
                    f"{column.name} has no value at the origin, and {x.names[place]} stands in for "
                    f"it. Change that term, and not {listing(sorted(changed))}."
                )
            values = x.values.copy()
            values[np.atleast_1d(row), place] += variables[column.name] * np.isnan(old)
            x = x.with_values(values)
    return x


def _parts(design: Design, piece: Piece, current: Evaluation) -> list[Columns]:
    rules = zip(piece.state.rules, design.parts, strict=True)
    return [rule.apply(part.evaluate(current)) for rule, part in rules]


def _refuse_if_built_on(design: Design, piece: Piece, column: Column) -> None:
    """Static terms are computed once, so a change in one cannot reach those built on it."""
    current = Evaluation(piece.state.terms)

    def holds(node: Node) -> bool:
        return any(own.identity == column.identity for own in node.evaluate(current).info)

    users = [
        node.label
        for node in design.nodes()
        if any(child.is_static and holds(child) for child in node.children) and not holds(node)
    ]
    if any(node.is_static and holds(node) for node in design.nodes()):
        columns = (own for x in piece.sample.parts for own in x.info)
        users += [own.name for own in columns if _is_product_with(own, column)]
    if users:
        raise ArgumentError(
            f"{column.name} also enters {users[0]}, so it cannot be changed alone. Change a "
            "variable that it is built from, or make it a column of the data."
        )


def _is_product_with(product: Column, factor: Column) -> bool:
    key = product.identity[0]
    return isinstance(key, tuple) and isinstance(key[0], frozenset) and factor.identity in key[0]


def _set(x: Columns, values: Mapping[Hashable, Any], row: int | Ints) -> Columns:
    places = [i for i, column in enumerate(x.info) if column.identity in values]
    if not places:
        return x
    changed = x.values.copy()
    for place in places:
        changed[row, place] = values[x.info[place].identity]
    return x.with_values(changed)


def _learned(design: Design, piece: Piece) -> list[Columns]:
    current = Evaluation(piece.state.terms)
    return [node.evaluate(current) for node in design.nodes() if not node.is_static]


def _numbers(column: pd.Series, name: str) -> Floats:
    numbers = as_numbers(column, name)
    if numbers is None and pd.api.types.infer_dtype(column, skipna=True) != "boolean":
        raise ArgumentError(
            f"{name!r} holds categories, so it cannot change by an amount. Name one of its terms "
            "as params shows it, with a change of 1."
        )
    return (column if numbers is None else numbers).to_numpy(dtype=float, na_value=np.nan)


def _edited(design: Design, dataset: Dataset, edit: _Edit) -> Dataset:
    """Pass every series that the right side reads through `edit`, wherever it is kept."""
    calendar = design.calendar

    def edited(frame: pd.DataFrame, label: str | None) -> pd.DataFrame:
        names = variable_names(design, frame, label)
        if not names:
            return frame
        ordinals = calendar.frequency.ordinals(periods_of(frame.index))
        periods = -((calendar.first - ordinals) // calendar.step)
        # A holiday's value belongs to no period.
        periods[calendar.frequency.is_holiday(periods_of(frame.index))] = -1
        columns = dict(frame.items())
        for column, name in names.items():
            own = periods
            if label is not None and name in design.read_by_latest:
                own = design.timing.first_seen(label, column)
            new = edit(name, columns[column], own)
            columns[column] = columns[column] if new is None else new
        return pd.DataFrame(columns, index=frame.index)

    data = edited(dataset.data, None)
    outside = {
        label: replace(value, frame=edited(value.frame, label))
        for label, value in dataset.outside.items()
        if isinstance(value, Dated)
    }
    return replace(dataset, data=data, outside={**dataset.outside, **outside})


def _moved(shocks: list[Shock]) -> list[Column]:
    return [
        x.info[i]
        for shock in shocks
        for part, x in enumerate(shock.after)
        for i in np.flatnonzero(shock.difference(part))
    ]


def fitted_to_target(shocks: list[Shock]) -> list[str]:
    return list(dict.fromkeys(c.name for c in _moved(shocks) if c.fitted_to_target))


def shock_caveats(variable: str, shocks: list[Shock]) -> list[str]:
    moved = _moved(shocks)
    columns = [column for shock in shocks for x in shock.after for column in x.info]
    reading = [column.name for column in columns if variable in column.variables]
    if any(variable in shock.piece.state.sat_out for shock in shocks) and not moved:
        return [f"{variable} has gaps and sits out, so it has no effect."]
    if reading and not moved:
        return [
            f"This change at t moves no term at t, as {variable} enters through "
            f"{listing(dict.fromkeys(reading), 3)}. To shock a term: qirf({reading[0]!r})."
        ]
    learned = fitted_to_target(shocks)
    if learned:
        return [f"The bands take {listing(learned, 3)} as given, so they are too narrow."]
    return []

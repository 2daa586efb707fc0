"""Ways for the future to reach a backtest that cutting the data at each origin does not close."""

from __future__ import annotations

import dis
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.notices import warn
from tailreg._support.types import Ints, Mask
from tailreg.data._dataset import Dated
from tailreg.data._releases import releases_in
from tailreg.errors import DataWarning, LookAheadError
from tailreg.formula._code import Opaque
from tailreg.formula._design import Design
from tailreg.formula._nodes import Node, Resampled, Value
from tailreg.formula._subset import meets, names_in, reads_other_rows
from tailreg.formula._syntax import split_target_name

# How far a search for series goes into a user's functions and containers.
_DEPTH = 4


def refuse_leaks(design: Design, origins: Ints) -> None:
    """Raise if data after an origin could change its forecast, or warn if that cannot be known."""
    _check_condition(design, origins)
    _check_forecast_dates(design, origins)
    if not design.is_opaque:
        return
    for node in design.nodes():
        _check_ready_made_inputs(node)
    if design.depends_on_forecast_dates:
        _check_code(design, int(origins[len(origins) // 2]))
    if any(isinstance(node, Opaque) for node in design.target.walk()):
        for origin in np.unique(origins[[0, len(origins) // 2]]):
            _check_target(design, int(origin))
    written = set(re.findall(r"\w+", design.formula))
    for name in sorted(written.intersection(design.dataset.outside)):
        if not isinstance(design.dataset.outside[name], Dated):
            _warn_of_hidden_series(name, design.dataset.outside[name])


def _check_forecast_dates(design: Design, origins: Ints) -> None:
    timing = design.timing
    if not timing.is_foregone.any():
        return
    rows = design.rows_at(origins[0], origins[-1])
    dated = rows[~np.isnan(timing.outcome_days()[rows])]
    if dated.size and timing.is_foregone[dated].all():
        raise LookAheadError(timing.why_foregone(design.target.label))


def _check_ready_made_inputs(node: Node) -> None:
    """A ready-made column keeps its last h outcomes in data that are cut, where code sees them."""
    if not isinstance(node, Opaque):
        return
    for child in node.children:
        if max(column.lead for column in child.outline.info) <= 0:
            continue
        for value in (n for n in child.walk() if isinstance(n, Value)):
            for column in (c for c in value.columns.info if c.lead > 0):
                raise LookAheadError(
                    f"{node.label} can read the rows of {column.name} that are not known at the "
                    f"origin. Put the lag inside it, as lag({column.name}, {column.lead})."
                )


def _check_code(design: Design, origin: int) -> None:
    """In real time a missing value is taken to be late, which would hide code that reads ahead."""

    def code(of: Design) -> dict[str, Mask]:
        inner = [
            x for node in of.nodes() if isinstance(node, Resampled) for x in node.source.walk()
        ]
        return {x.label: x.outline.present for x in (*of.nodes(), *inner) if isinstance(x, Opaque)}

    final = code(design)
    cut = Design(replace(design.recipe, dataset=design.dataset.cut(origin)))
    for label, then in code(cut).items():
        if (final[label][: len(then)] & ~then).any():
            raise LookAheadError(
                f"{label} has its last value only when later data are there, so it reads the "
                "future. A backtest needs terms dated t or earlier."
            )


def _check_target(design: Design, origin: int) -> None:
    """The outcomes that count as known at an origin must be those that the data then give."""
    known = max(origin - design.horizon + 1, 0) * design.grid.width
    cut = Design(replace(design.recipe, dataset=design.dataset.cut(origin)))
    final, then = design.actual[:known], cut.actual[:known]
    label, date = design.target.label, design.calendar.label(origin)
    if (np.isnan(then) & ~np.isnan(final)).any():
        raise LookAheadError(
            f"The target {label} has horizon {design.horizon}, but at {date} it needs later data "
            "than that. Write it with ahead() or lead(), or give its true horizon=."
        )
    if (np.abs(then - final) > 1e-9 * np.fmax.reduce(np.abs(final), initial=0.0)).any():
        raise LookAheadError(
            f"The target {label} is computed from the whole sample, so it cannot be backtested. "
            "Use the series in its own units."
        )


def _check_condition(design: Design, origins: Ints) -> None:
    subset, dataset = design.recipe.subset, design.dataset
    if subset is None or subset.condition is None:
        return
    condition = subset.condition
    if dataset.releases is not None:
        raise LookAheadError(
            f"subset={condition!r} would be judged on revised data. With vintages as the data, "
            "choose the rows by date."
        )
    # Learned terms also read the rows after the last known outcome.
    allowed = design.horizon if design.is_static else 0
    for name in names_in(condition, dataset):
        declared = design.target_is_ready_made and name in design.target_variables
        _, lead = split_target_name(name) or (name, design.horizon * declared)
        if lead > allowed:
            raise LookAheadError(
                f"subset={condition!r} reads {name}, which is not known until t+{lead}, so later "
                "data would choose the rows that a backtest learns from. Choose them by date, or "
                "by what is known at t."
            )
    if reads_other_rows(condition):
        final = meets(condition, dataset)
        for origin in origins:
            then = meets(condition, dataset.cut(int(origin)))
            if (then != final[dataset.grid.periods(dataset.data_rows) <= origin]).any():
                raise LookAheadError(
                    f"subset={condition!r} chooses other rows when the data end at "
                    f"{design.calendar.label(origin)}, so it reads the future. Compare with a "
                    "fixed number, or choose the rows by date."
                )


def _warn_of_hidden_series(name: str, value: Any) -> None:
    for found in _series_within(value, name, _DEPTH):
        what = "holds a series" if found == name else f"reads {found}"
        warn(
            f"{name} {what} from outside the formula. A backtest cannot cut that at each origin, "
            "so later data may shape the forecasts. Name the series in the formula instead, as in "
            "f(x, series).",
            DataWarning,
        )
        return


def _series_within(value: Any, name: str, depth: int) -> Iterator[str]:
    """The names under which a function or a container reaches a series or a frame."""
    if releases_in(value):
        yield name
    elif isinstance(value, pd.Series | pd.DataFrame):
        if value.index.inferred_type != "string":  # weights by column have no dates to cut
            yield name
    elif depth:
        for inner_name, inner in _contents(value):
            yield from _series_within(inner, inner_name or name, depth - 1)


def _contents(value: Any) -> list[tuple[str | None, Any]]:
    if isinstance(value, FunctionType):
        code, scope = value.__code__, value.__globals__
        named = [(name, scope[name]) for name in _globals_read(code) if name in scope]
        for name, cell in zip(code.co_freevars, value.__closure__ or (), strict=True):
            with suppress(ValueError):  # a variable that is not set yet
                named.append((name, cell.cell_contents))
        return [*named, (None, value.__defaults__), (None, value.__kwdefaults__)]
    if isinstance(value, partial):
        items = [value.func, *value.args, *value.keywords.values()]
    elif isinstance(value, MethodType):
        items = [value.__func__, value.__self__]
    elif isinstance(value, Mapping):
        items = list(value.values())
    elif isinstance(value, list | tuple):
        items = list(value)
    else:
        is_instance = not isinstance(value, ModuleType | type)
        items = list(getattr(value, "__dict__", {}).values()) if is_instance else []
    return [(None, item) for item in items]


def _globals_read(code: CodeType) -> Iterator[str]:
    yield from (step.argval for step in dis.get_instructions(code) if step.opname == "LOAD_GLOBAL")
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _globals_read(constant)

"""Forecasts of several models, or of several units, put on one grid."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import reduce
from itertools import combinations

import numpy as np

from tailreg._support.checks import listing
from tailreg._support.types import Floats, Ints
from tailreg.backtest._forecasts import Forecasts, describe_origins
from tailreg.data._units import sorted_units
from tailreg.dates._calendar import Calendar
from tailreg.dates._grid import Grid
from tailreg.errors import DataError


def shared(models: Mapping[str, Forecasts]) -> tuple[dict[str, Forecasts], list[str]]:
    """Forecasts of one target on the rows and quantiles that all have, and what was left out."""
    _require_one_clock(models)
    models = on_one_grid(models)
    _require_one_target(models)
    every = list(models.values())
    rows = reduce(np.intersect1d, [f.rows for f in every])
    tau = reduce(np.intersect1d, [f.tau for f in every])
    if rows.size == 0:
        spans = "; ".join(f"{name}: {f.span}" for name, f in models.items())
        raise DataError(f"The models share no origin ({spans}). Backtest them over one period.")
    if tau.size == 0:
        levels = "; ".join(f"{name}: {listing(f.tau)}" for name, f in models.items())
        raise DataError(f"The models share no quantile ({levels}). Give them the same tau.")
    whole, places = every[0].grid, [np.searchsorted(f.rows, rows) for f in every]
    first, last = whole.periods(rows[[0, -1]])
    grid = replace(whole, calendar=whole.calendar.spanning(first, last))
    # The outcomes agree, so one that any model knows serves all.
    outcomes = [f.actual[own] for f, own in zip(every, places, strict=True)]
    actual = reduce(lambda a, b: np.where(np.isnan(a), b, a), outcomes)
    tables = ((f.published, own) for f, own in zip(every, places, strict=True))
    aligned, published = {}, next((x[own] for x, own in tables if x is not None), None)
    for (name, f), own in zip(models.items(), places, strict=True):
        kept = np.ix_(own, np.flatnonzero(np.isin(f.tau, tau)))
        aligned[name] = Forecasts(
            grid, rows - first * grid.width, tau, f.quantiles[kept], actual, f.horizon, f.about,
            mean_excess=None if f.mean_excess is None else f.mean_excess[kept],
            published=published,
        )  # fmt: skip
    return aligned, _left_out(models, rows, tau)


def on_one_grid(models: Mapping[str, Forecasts]) -> dict[str, Forecasts]:
    """The same forecasts, on a grid that has every model's origins and units."""
    every = list(models.values())
    if all(f.grid == every[0].grid for f in every):
        return dict(models)
    first, last = min(f.ordinals[0] for f in every), max(f.ordinals[-1] for f in every)
    step = math.gcd(*(f.calendar.step for f in every), *(int(f.ordinals[0] - first) for f in every))
    calendar = Calendar(
        every[0].calendar.frequency, int(first), int(last - first) // step + 1, step
    )
    units = every[0].grid.units and sorted_units(u for f in every for u in f.grid.units or ())
    grid, moved = Grid(calendar, units), {}
    for name, f in models.items():
        rows = grid.rows(f.index)
        order = np.argsort(rows)
        moved[name] = replace(f.take(order), grid=grid, rows=rows[order])
    return moved


def stacked_rows(parts: Sequence[Forecasts]) -> Forecasts:
    """Forecasts of one model for different rows of one grid, as one."""
    terms = list(dict.fromkeys(term for part in parts for term in part.terms))
    coef = [np.full((len(part.rows), len(terms), len(part.tau)), np.nan) for part in parts]
    for own, part in zip(coef, parts, strict=True):
        own[:, [terms.index(term) for term in part.terms]] = part.params
    tuning = {
        name: np.concatenate([part.tuning.get(name, part.quantiles * np.nan) for part in parts])
        for name in dict.fromkeys(name for part in parts for name in part.tuning)
    }
    excess = [part.mean_excess for part in parts if part.mean_excess is not None]
    whole = replace(
        parts[0],
        rows=np.concatenate([part.rows for part in parts]),
        quantiles=np.concatenate([part.quantiles for part in parts]),
        actual=np.concatenate([part.actual for part in parts]),
        terms=terms,
        coef=np.concatenate(coef),
        tuning=tuning,
        mean_excess=np.concatenate(excess) if excess else None,
        published=_stacked_vintages(parts),
    )
    return whole.take(np.argsort(whole.rows))


def _stacked_vintages(parts: Sequence[Forecasts]) -> Floats | None:
    tables = [part.published for part in parts if part.published is not None]
    if not tables:
        return None
    width = max(table.shape[1] for table in tables)
    return np.vstack([np.pad(x, [(0, 0), (0, width - x.shape[1])], "edge") for x in tables])


def _left_out(models: Mapping[str, Forecasts], rows: Ints, tau: Floats) -> list[str]:
    losers: dict[str, list[str]] = {}
    for name, f in models.items():
        lost, levels = ~np.isin(f.rows, rows), np.setdiff1d(f.tau, tau)
        if lost.any():
            losers.setdefault(describe_origins(f.take(lost)), []).append(name)
        if levels.size:
            losers.setdefault(f"τ = {listing(levels)}", []).append(name)
    return [f"{what} of {listing(names)}" for what, names in losers.items()]


def _require_one_clock(models: Mapping[str, Forecasts]) -> None:
    (name, first), *others = models.items()
    for other, f in others:
        if f.calendar.frequency != first.calendar.frequency:
            own, theirs = (f"{x.calendar.frequency} ({x.span})" for x in (first, f))
            raise DataError(
                f"The origins of {name} are {own} and those of {other} {theirs}. Put the models "
                "on one calendar."
            )
        if (f.grid.units is None) != (first.grid.units is None):
            raise DataError(
                f"Only one of {name} and {other} is a country panel. Pick one of its units with "
                "backtest.select(unit)."
            )
        if f.horizon != first.horizon:
            raise DataError(
                f"The models have different targets: {name} forecasts at horizon {first.horizon} "
                f"and {other} at horizon {f.horizon}. Give them one horizon."
            )


def _require_one_target(models: Mapping[str, Forecasts]) -> None:
    """Targets are judged by their values, so `y_h1` and `lead(y, 1)` are the same."""
    distinct = {(f.rows.tobytes(), f.actual.tobytes()): (n, f) for n, f in models.items()}
    for (name, a), (other, b) in combinations(distinct.values(), 2):
        _, i, j = np.intersect1d(a.rows, b.rows, return_indices=True)
        gaps = np.nan_to_num(np.abs(a.actual[i] - b.actual[j]))
        # Single precision passes, since outcomes may have been through other programs.
        differs = gaps > 1e-6 * np.abs(np.nan_to_num(a.actual[i])).max(initial=0.0)
        if differs.any():
            at = int(differs.argmax())
            raise DataError(
                f"The models have different targets: at origin {a.grid.label(a.rows[i[at]])} "
                f"the outcome is {a.actual[i[at]]:.8g} for {name} and {b.actual[j[at]]:.8g} for "
                f"{other}. Give them the same left side and the same data"
                + (", and one release=." if a.has_vintages or b.has_vintages else ".")
            )

"""The note's sections on what changed, and on what might."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from tailreg.errors import DataError, NotAvailableError
from tailreg.report import plots
from tailreg.report._contents import Cell, Row, Section
from tailreg.report._draft import Draft
from tailreg.report._labels import labels, name_and_unit, name_of, target_label
from tailreg.report._predictors import in_series, in_words, term_in_words
from tailreg.report._table import Table
from tailreg.report._wording import capital, given, quantile_name
from tailreg.results._change import Change, change
from tailreg.results._contributions import SORTING
from tailreg.results._scenario import Scenario, scenario
from tailreg.results._term_structure import target_across_horizons
from tailreg.results.note._subject import Subject
from tailreg.results.note._units import height_for

_MOST_STEPS, _MOST_HORIZONS = 8, 12
_SHARES = (
    "Each bar is what the move in a term adds to the quantile. These are associations in the "
    "model, and need not be causes."
)


def what_changed(note: Subject, draft: Draft) -> None:
    if note.then is None:
        return
    path = note.history[note.level]
    if note.fitted.units:
        before, after = (path.xs(at, level=-1) for at in (note.then, note.now))
        trend = _trend_by_unit(note, (after - before).dropna())
    else:
        trend = _trend(note, path[note.then], path[note.now])
    try:
        moved = change(note.fitted, note.then, None, note.level, note.groups)
    except (NotAvailableError, DataError):
        moved = None
    if moved is None or not moved.parts.to_numpy().any():
        draft.points.insert(1, trend)
        return
    parts = moved.parts.mean() if note.fitted.units else moved.parts
    parts = parts.drop(SORTING, errors="ignore")
    parts = parts.iloc[np.argsort(-parts.abs().to_numpy(), kind="stable")]
    shown = [f"{term_in_words(name)} ({note.words.number(x, 1, '+')})" for name, x in parts.items()]
    average = " on average" if note.fitted.units else ""
    draft.points.insert(1, f"{trend} The largest contribution{average} is from {shown[0]}.")
    draft.heading(f"What has changed since {note.then}")
    draft.paragraph(
        f"The {note.words.quantile} has moved by "
        f"{note.words.number(np.mean(moved.after - moved.before), 1, '+')}{average}.",
        f"The {'largest ' if len(shown) > 3 else ''}contributions are from {in_series(shown[:3])}."
        if len(shown) > 1
        else "",
        "Both dates use today's estimates and data, so none of the move comes from revisions.",
    )
    _chart_of_change(note, draft, moved)


def scenarios(note: Subject, draft: Draft) -> None:
    if not note.scenarios:
        return
    made = note.stresses
    draft.points += [_under(note, name, own) for name, own in made.items()]
    draft.heading("Scenarios")
    draft.paragraph(
        f"Each scenario changes some predictors in {note.now}, and holds the others as they are. "
        "It is a conditional forecast, and does not trace a shock through the economy."
    )
    draft.table((_table_by_unit if note.fitted.units else _table)(note, made))
    design = note.fitted.design
    if not note.fitted.units and design.horizon > 0 and not design.target_is_ready_made:
        _chart_of_scenarios(note, draft)


def _trend(note: Subject, before: float, after: float) -> str:
    words = note.words
    return (
        f"{capital(words.risk)} {words.trend(before, after)} since {note.then}, when the "
        f"{words.quantile} stood at {words.amount(before)}."
    )


def _trend_by_unit(note: Subject, moves: pd.Series) -> str:
    trends = [note.words.trend(0, move) for move in moves]
    risen, eased = (trends.count(trend) or "none" for trend in ("has risen", "has eased"))
    return (
        f"Since {note.then}, {note.words.risk} has risen in {risen} of the "
        f"{len(trends)} units and eased in {eased}."
    )


def _chart_of_change(note: Subject, draft: Draft, moved: Change) -> None:
    steps = min(moved.parts.shape[-1], _MOST_STEPS + 1)
    terms = moved.parts.columns if note.fitted.units else moved.parts.index

    def draw(ax: Any) -> Any:
        with labels(in_words(terms)):
            return moved.plot(most=_MOST_STEPS, ax=ax)

    draft.chart(
        draw,
        f"Contributions to the change in the {note.words.quantile}",
        _SHARES,
        height_for(len(moved.parts)) if note.fitted.units else 0.9 + 0.3 * (steps + 2),
    )


def _changes(changes: Mapping[str, float]) -> str:
    words = []
    for name, size in changes.items():
        unit = name_and_unit(name)[1]
        amount = given(abs(size), "percentage points" if unit == "%" else unit)
        words.append(f"{term_in_words(name)} {'down' if size < 0 else 'up'} by {amount}")
    return in_series(words)


def _under(note: Subject, name: str, made: Scenario) -> str:
    words, opening = note.words, f"{name}: with {_changes(made.changes.to_dict())},"
    if note.fitted.units:
        return (
            f"{opening} the {words.quantile} would move by "
            f"{words.number(made.effects[note.level].mean(), sign='+')} on average."
        )
    return (
        f"{opening} the {words.quantile} would be {words.amount(made.shifted[note.level])} and the "
        f"median {words.amount(made.shifted[0.5])}."
    )


def _scenario_notes(note: Subject, made: Mapping[str, Scenario]) -> list[str]:
    notes = [f"{note.target}."]
    for name, own in made.items():
        idle = [text for text in own.summary().notes if "moves" in text]
        notes += [f"{name}: {_changes(own.changes.to_dict())}.", *idle, *_beyond_sample(note, own)]
    return notes


def _beyond_sample(note: Subject, made: Scenario) -> list[str]:
    sizes = made.changes.items()
    wide = [name for name, x in sizes if abs(x) > np.ptp(note.fitted.sample_values(str(name)))]
    names = in_series(list(map(name_of, wide)))
    return [f"The change in {names} exceeds the whole range of the sample."] if wide else []


def _table(note: Subject, made: Mapping[str, Scenario]) -> Table:
    words, columns = note.words, [capital(quantile_name(level)) for level in note.levels]
    cases = {"Baseline": note.forecast.iloc[0], **{name: own.shifted for name, own in made.items()}}
    cells = [list(map(words.cell, quantiles[note.levels])) for quantiles in cases.values()]
    if note.threshold is not None and note.stressed_densities:
        columns.append(f"{capital(words.side)} {given(note.threshold)} (%)")
        for own, density in zip(cells, [note.densities[0], *note.stressed_densities], strict=True):
            own.append(Cell(100 * note.chance(density), digits=1))
    rows = list(map(Row, cases, cells))
    notes = _scenario_notes(note, made)
    return Table("The forecast under each scenario", columns, [Section(rows)], notes=notes)


def _table_by_unit(note: Subject, made: Mapping[str, Scenario]) -> Table:
    baseline = next(iter(made.values())).baseline
    frame = pd.concat(
        [x[note.level] for x in (baseline, *(own.shifted for own in made.values()))], axis=1
    )
    frame = frame.loc[baseline[note.level].sort_values(ascending=not note.words.upper).index]
    rows = [Row(str(unit), list(map(note.words.cell, own))) for unit, *own in frame.itertuples()]
    title, notes = f"The {note.words.quantile} under each scenario", _scenario_notes(note, made)
    return Table(title, ["Baseline", *made], [Section(rows)], notes=notes)


def _chart_of_scenarios(note: Subject, draft: Draft) -> None:
    last = max(note.fitted.horizon, 4)
    horizons = np.unique(np.linspace(1, last, _MOST_HORIZONS).round()).astype(int).tolist()
    paths: dict[str, Any] = {}
    for name, changes in note.scenarios.items():
        made = scenario(note.fitted, changes, None, horizons)
        paths |= {"Baseline": made.baseline[note.level], name: made.shifted[note.level]}
    design = note.fitted.design
    target = target_label(target_across_horizons(design.at_horizon(last)), design.calendar.index)
    ahead = f"{capital(note.words.period)}s ahead"
    draft.chart(
        lambda ax: plots.lines(pd.DataFrame(paths), xlabel=ahead, ylabel=target, ax=ax),
        f"The {note.words.quantile} by horizon",
        "Each horizon has a fit of its own.",
    )

"""The note's outlook for one series."""

from __future__ import annotations

from typing import Any

import numpy as np

from tailreg.report._contents import Cell, Row, Section
from tailreg.report._draft import Draft
from tailreg.report._table import Table
from tailreg.report._wording import capital, given, percent, quantile_name
from tailreg.results.note._subject import INTERVAL, Subject

FAN_NOTE = (
    "The bands are the model's quantiles. Each date ahead has a fit of its own, and a target "
    "that spans several periods includes those already known."
)


def outlook(note: Subject, draft: Draft) -> None:
    words, latest = note.words, note.forecast.iloc[0]
    draft.points.append(
        f"{words.name} has a {100 * words.chance:g}% chance of {words.passing(latest[note.level])} "
        f"{note.when}. The median forecast is {words.amount(latest[0.5])}."
    )
    draft.heading("The outlook")
    draft.paragraph(_range(note), _precision(note), _standing(note))
    if note.fitted.horizon > 0:
        draft.chart(
            lambda ax: note.fit.plot("outlook", unit=note.unit, recessions=note.recessions, ax=ax),
            f"{words.name}: outcomes, and the outlook from {note.now}",
            FAN_NOTE,
        )
    draft.table(_table(note))


def distribution(note: Subject, draft: Draft) -> None:
    words, (now, then) = note.words, note.densities
    if note.threshold is not None:
        earlier = "" if then is None else f", against {percent(note.chance(then))} in {note.then}"
        draft.points.append(
            f"The chance of its {words.passing(note.threshold, exact=True)} is "
            f"{percent(note.chance(now))}{earlier}."
        )
    draft.heading("The distribution of outcomes")
    earlier = (
        "" if then is None else f", against {words.amount(note.tail_mean(then))} in {note.then}"
    )
    draft.paragraph(
        f"The {'highest' if words.upper else 'lowest'} {100 * words.chance:g}% of outcomes average "
        f"{words.amount(note.tail_mean(now))}{earlier}. This figure rests on the assumed shape of "
        "the tail, so it is less certain than the quantiles.",
        _skew(note),
    )

    def draw(ax: Any) -> Any:
        tail = "upper" if words.upper else "lower"
        for origin, density in ((note.now, now), (note.then, then)):
            if density is not None:
                density.plot(words.chance, tail=tail, label=f"From {origin}", ax=ax)
        return ax

    against = "" if then is None else f" and from {note.then}"
    draft.chart(draw, f"The predictive density from {note.now}{against}")


def _range(note: Subject) -> str:
    words, latest, low, high = note.words, note.forecast.iloc[0], note.levels[0], note.levels[-1]
    return (
        f"The model gives a {100 * (high - low):g}% chance to an outcome between "
        f"{words.number(latest[low])} and {words.amount(latest[high])}. The measure of "
        f"{words.risk} in this note is the {words.quantile}, the "
        f"{'upper' if words.upper else 'lower'} end of that range."
    )


def _precision(note: Subject) -> str:
    if note.ends is None:
        return ""
    low, high = (end[note.level].iloc[0] for end in note.ends)
    return (
        f"It is itself an estimate, with a {INTERVAL:.0%} confidence interval from "
        f"{note.words.number(low)} to {note.words.amount(high)}."
    )


def _standing(note: Subject) -> str:
    words, path = note.words, note.history[note.level]
    if path.nunique() < 2:
        return ""
    past, today = path.drop(note.now), path[note.now]
    worse = (past > today if words.upper else past < today).mean()
    standing = "high" if worse < 0.25 else "low" if worse > 0.75 else "in its usual range"
    return (
        f"By the model's own history the risk is {standing}: it was greater in {worse:.0%} of "
        f"{words.period}s since {path.index[0]}."
    )


def _skew(note: Subject) -> str:
    low, middle, high = note.forecast.iloc[0][[note.levels[0], 0.5, note.levels[-1]]]
    down, up = middle - low, high - middle
    leaning = "are broadly balanced"
    if max(down, up) > 1.25 * min(down, up):
        leaning = f"lean to the {'downside' if down > up else 'upside'}"
    return (
        f"Risks {leaning}: the {quantile_name(note.levels[0])} lies {note.words.number(down)} "
        f"below the median, and the {quantile_name(note.levels[-1])} {note.words.number(up)} above."
    )


def _table(note: Subject) -> Table:
    words, (now, then) = note.words, note.densities
    latest, rows = note.forecast.iloc[0], []
    for level in note.levels:
        ends = None if note.ends is None else tuple(end[level].iloc[0] for end in note.ends)
        interval = [] if ends is None else [_interval_cell(note, ends)]
        earlier = None if then is None else note.history.loc[note.then, level]
        cells = [*_against(latest[level], earlier), *interval]
        rows.append(Row(capital(quantile_name(level)), cells))
    label = f"Mean of the {'highest' if words.upper else 'lowest'} {100 * words.chance:g}%"
    measures = [Row(label, _against(note.tail_mean(now), then and note.tail_mean(then)))]
    if note.threshold is not None:
        chances = _against(100 * note.chance(now), then and 100 * note.chance(then), 0)
        label = f"Chance of an outcome {words.side} {given(note.threshold)} (%)"
        measures.append(Row(label, chances))
    columns = [f"From {note.now}"]
    if then is not None:
        columns += [f"From {note.then}", "Change"]
    notes = [f"{note.target}."]
    if then is not None:
        notes.append("The earlier forecast uses today's estimates and data.")
    if note.ends is not None:
        columns.append(f"{INTERVAL:.0%} interval")
        notes.append("The interval is for the latest quantile, and shows the error of estimation.")
    sections = [Section(rows), Section(measures)]
    return Table("The forecast", columns, sections, notes=notes, digits=words.digits)


def _against(now: float, then: float | None, digits: int | None = None) -> list[Cell]:
    values = [now] if then is None else [now, then, now - then]
    return [Cell(float(value), digits=digits) for value in values]


def _interval_cell(note: Subject, ends: Any) -> Cell:
    return Cell(None if np.isnan(ends).any() else " to ".join(map(note.words.number, ends)))

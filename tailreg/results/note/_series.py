"""The note's outlook for one series."""

from __future__ import annotations

from typing import Any

import numpy as np

from tailreg.report._contents import Cell, Row, Section
from tailreg.report._draft import Draft
from tailreg.report._table import Table
from tailreg.report._wording import capital, given, percent, quantile_name
from tailreg.report.plots._style import as_text
from tailreg.results._fit_plots import YEARS_OF_HISTORY
from tailreg.results.note._subject import INTERVAL, Subject

FAN_NOTE = (
    "The bands are the model's quantiles. Each date ahead has a fit of its own, and a target "
    "that spans several periods includes those already known."
)


def outlook(note: Subject, draft: Draft) -> None:
    words, latest = note.words, note.forecast.iloc[0]
    draft.points.append(
        f"{words.name} has a {100 * words.chance:g}% chance of {words.passing(latest[note.level])} "
        f"{note.when}. That is the {words.quantile} of the forecast, whose median is "
        f"{words.amount(latest[0.5])}."
    )
    draft.heading("The outlook")
    draft.paragraph(_range(note), _precision(note), _standing(note))
    if note.fitted.horizon > 0:
        draft.chart(
            lambda ax: fan(note, note.unit, ax=ax),
            f"{words.name}: outcomes, and the outlook from {note.now}",
            FAN_NOTE,
        )
    draft.table(_table(note))


def fan(note: Subject, unit: Any, **options: Any) -> Any:
    """The history starts after excluded dates, whose outcomes would set the scale."""
    design, calendar = note.fitted.design, note.fitted.design.calendar
    year = round(calendar.periods_per_year or 4)
    dates = calendar.locate(note.now, "at") - np.arange(2 * year, YEARS_OF_HISTORY * year + 1)
    for span in note.fitted.model.excluded:
        covering = dates[span.meets(calendar, dates - design.outcome_periods + 1, dates)]
        if covering.size and covering[0] < dates[0]:
            options["start"] = calendar.label(covering[0] + 1)
    return note.fit.plot("outlook", unit=unit, recessions=note.recessions, **options)


def distribution(note: Subject, draft: Draft) -> None:
    words, (now, then) = note.words, note.densities
    if note.threshold is not None:
        earlier = "" if then is None else f", against {percent(note.chance(then))} in {note.then}"
        draft.points.append(
            f"The chance of {words.name} {words.passing(note.threshold, exact=True)} is "
            f"{percent(note.chance(now))}{earlier}."
        )
    draft.heading("The distribution of outcomes")
    draft.paragraph(_tail_mean(note), _skew(note))

    def draw(ax: Any) -> Any:
        tail = "upper" if words.upper else "lower"
        for origin, density in ((note.now, now), (note.then, then)):
            if density is not None:
                density.plot(words.chance, tail=tail, label=f"From {origin}", ax=ax)
        ax.set(xlabel=as_text(note.target), ylabel="", yticks=[])
        return ax

    against = "" if then is None else f" and from {note.then}"
    draft.chart(draw, f"The predictive density from {note.now}{against}")


def _range(note: Subject) -> str:
    words, latest, (low, high) = note.words, note.forecast.iloc[0], note.outer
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
    is_shifted = note.fitted.model.describe().calibrated
    shift = " That leaves out the error in the calibration, so it is too narrow." * is_shifted
    return (
        f"It is itself an estimate, with a {INTERVAL:.0%} confidence interval from "
        f"{note.words.number(low)} to {note.words.amount(high)}.{shift}"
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


def _tail_mean(note: Subject) -> str:
    words, (now, *then) = note.words, map(note.words.amount, note.tail_means)
    earlier = f", against {then[0]} in {note.then}" if then else ""
    source = "the assumed shape of the tail"
    if note.has_own_shortfall:
        source = "a regression on the few outcomes in the tail"
    seen = note.fitted.actual[note.fitted.fittedvalues.index]
    is_unseen = not seen.min() <= note.tail_means[0] <= seen.max()
    return (
        f"The {'highest' if words.upper else 'lowest'} {100 * words.chance:g}% of outcomes average "
        f"{now}{earlier}. This figure rests on {source}, so it is less certain than the quantiles."
        + " It lies beyond every outcome that the model was fitted on."
        * is_unseen
    )


def _skew(note: Subject) -> str:
    low, middle, high = note.forecast.iloc[0][[note.outer[0], 0.5, note.outer[1]]]
    down, up = middle - low, high - middle
    leaning = "are broadly balanced"
    if max(down, up) > 1.25 * min(down, up):
        leaning = f"lean to the {'downside' if down > up else 'upside'}"
    return (
        f"Risks {leaning}: the {quantile_name(note.outer[0])} lies {note.words.number(down)} "
        f"below the median, and the {quantile_name(note.outer[1])} {note.words.number(up)} above."
    )


def _table(note: Subject) -> Table:
    words, densities = note.words, [own for own in note.densities if own is not None]
    columns = {f"From {note.now}": note.forecast.iloc[0]}
    notes, spanners = [f"{note.target}."], []
    if note.ends is not None:
        columns |= {"Lower": note.ends[0].iloc[0], "Upper": note.ends[1].iloc[0]}
        spanners = [("", 1), (f"{INTERVAL:.0%} interval", 2), ("", 1)][: len(densities) + 1]
        notes.append("The interval shows the error in estimating each quantile.")
    gap = [Cell(None)] * (len(columns) - 1)
    if note.then is not None:
        columns[f"From {note.then}"] = note.history.loc[note.then]
        notes.append("The earlier forecast uses today's estimates and data.")
    rows = [
        Row(capital(quantile_name(level)), [words.cell(own[level]) for own in columns.values()])
        for level in note.levels
    ]
    label = f"Mean of the {'highest' if words.upper else 'lowest'} {100 * words.chance:g}%"
    measures = {label: list(map(words.cell, note.tail_means))}
    if note.threshold is not None:
        label = f"Chance of an outcome {words.side} {given(note.threshold)} (%)"
        measures[label] = [Cell(100 * note.chance(own), digits=1) for own in densities]
    below = [Row(label, [first, *gap, *rest]) for label, (first, *rest) in measures.items()]
    sections = [Section(rows), Section(below)]
    return Table("The forecast", list(columns), sections, notes=notes, spanners=spanners)

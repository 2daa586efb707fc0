"""The note's outlook for a country panel."""

from __future__ import annotations

from functools import partial
from typing import Any, cast

import numpy as np
import pandas as pd

from tailreg.report._contents import Cell, Row, Section
from tailreg.report._draft import Draft
from tailreg.report._labels import name_of
from tailreg.report._predictors import in_series
from tailreg.report._table import Table
from tailreg.report._wording import capital, given, percent
from tailreg.report.plots._units import small_multiples
from tailreg.results.note._series import FAN_NOTE, fan
from tailreg.results.note._subject import INTERVAL, Subject

_MOST_NAMED, _MOST_DRAWN = 3, 6


def outlook(note: Subject, draft: Draft) -> None:
    words, risks = note.words, _current(note)
    named = [f"{name_of(unit)} ({words.amount(x)})" for unit, x in risks.items()]
    next_ones = f", followed by {in_series(named[1:_MOST_NAMED])}" if len(risks) > 1 else ""
    units = "units" if len(risks) == len(note.forecast) else "units with current data"
    draft.points.append(
        f"{words.name} has a {100 * words.chance:g}% chance of {words.passing(risks.iloc[0])} in "
        f"{name_of(risks.index[0])} {note.when}. That {words.quantile} is the "
        f"{'highest' if words.upper else 'lowest'} of {len(risks)} {units}{next_ones}."
    )
    draft.heading("The outlook")
    usual = note.history[note.level].groupby(level=0).median()[risks.index]
    worse = int((risks > usual if words.upper else risks < usual).sum())
    older = [f"{name_of(unit)} ({at})" for unit, at in note.forecast.index if at != note.now]
    draft.paragraph(
        f"The measure of {words.risk} in this note is the {words.quantile}. It runs from "
        f"{words.number(risks.min())} to {words.amount(risks.max())} across units, and is "
        f"{words.side} its own historical median in {worse} of the {len(risks)}.",
        f"The data end earlier for {in_series(older, _MOST_DRAWN)}; see the table."
        if older
        else "",
    )
    draft.chart(
        lambda ax: note.fit.plot("ranking", tau=note.level, ax=ax),
        f"The {words.quantile} by unit, against its historical median",
        height=height_for(len(note.forecast)),
    )
    if note.fitted.horizon > 0:
        figure = small_multiples(list(risks.index[:_MOST_DRAWN]), partial(fan, note), "", {})
        draft.grid(figure, f"Outcomes and the outlook{_which(risks)}", f"{note.target}. {FAN_NOTE}")
    draft.table(_table(note))


def distribution(note: Subject, draft: Draft) -> None:
    words, risks, (now, then) = note.words, _current(note), note.densities
    if note.threshold is not None:
        chances = _by_unit(note.chance(now))[risks.index]
        draft.points.append(
            f"The chance of {words.name} {words.passing(note.threshold, exact=True)} is highest in "
            f"{name_of(chances.idxmax())}, at {percent(chances.max())}, and "
            f"{percent(chances.median())} in the median unit."
        )

    def draw(unit: Any, **options: Any) -> Any:
        tail = "upper" if words.upper else "lower"
        for origin, density in ((note.now, now), (note.then, then)):
            if density is not None and unit in cast(pd.Index, density.origins).unique(0):
                density.at(unit).plot(words.chance, tail=tail, label=f"From {origin}", **options)
        return options["ax"]

    low, middle, high = (note.forecast[level] for level in (note.outer[0], 0.5, note.outer[1]))
    draft.heading("The distribution of outcomes")
    draft.paragraph(
        f"The lower tail reaches further from the median than the upper one in "
        f"{(middle - low > high - middle).sum()} of the {len(middle)} units."
    )
    against = "" if then is None else f" and from {note.then}"
    draft.grid(
        small_multiples(list(risks.index[:_MOST_DRAWN]), draw, "", {}),
        f"Predictive densities from {note.now}{against}{_which(risks)}",
        f"{note.target}.",
    )


def height_for(rows: int) -> float:
    """Of a chart with a line for each row, in inches."""
    return min(max(1.1 + 0.14 * rows, 2.45), 8.5)


def _current(note: Subject) -> pd.Series:
    """The quantile of the units that have the latest origin, the worst first."""
    risks = note.forecast[note.level].xs(note.now, level=-1)
    return risks.sort_values(ascending=not note.words.upper, kind="stable")


def _which(risks: pd.Series) -> str:
    return ", where the risk is greatest" if len(risks) > _MOST_DRAWN else ""


def _by_unit(values: Any) -> Any:
    return values.droplevel(-1)


def _table(note: Subject) -> Table:
    words, latest = note.words, _by_unit(note.forecast)
    columns, notes = {capital(words.quantile): latest[note.level]}, [f"{note.target}."]
    if note.ends is not None:
        columns["Lower"], columns["Upper"] = (_by_unit(end)[note.level] for end in note.ends)
        notes.append("The interval shows the error in estimating the quantile.")
    if note.then is not None:
        columns[f"From {note.then}"] = note.history[note.level].xs(note.then, level=-1)
        notes.append("The earlier quantile uses today's estimates and data.")
    if note.has_own_shortfall:
        columns["Mean beyond it"] = _by_unit(note.own_shortfall)
    columns["Median"] = latest[0.5]
    columns = {name: values.map(words.cell) for name, values in columns.items()}
    if note.threshold is not None:
        chances = 100 * _by_unit(note.chance(note.densities[0]))
        heading = f"{capital(words.side)} {given(note.threshold)} (%)"
        columns[heading] = chances.map(lambda x: Cell(x, digits=1))
    rows, order = [], np.argsort(latest[note.level].to_numpy() * (-1 if words.upper else 1))
    for unit, origin in note.forecast.index[order]:
        label = str(unit) if origin == note.now else f"{name_of(unit)} ({origin})"
        rows.append(Row(label, [own.get(unit, Cell(None)) for own in columns.values()]))
    title = f"The forecast from {note.now}"
    spanners = [("", 1), (f"{INTERVAL:.0%} interval", 2), ("", len(columns) - 3)]
    return Table(
        title, list(columns), [Section(rows)], notes=notes, spanners=spanners if note.ends else ()
    )

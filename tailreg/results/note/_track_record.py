"""The note's section on how the model has done out of sample."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.checks import counted, listing
from tailreg._support.facade import unwrap, wrap
from tailreg.backtest._alignment import shared
from tailreg.backtest._backtest import Backtest
from tailreg.backtest._forecasts import Forecasts
from tailreg.backtest._record import SIZE, Coverage, coverage_method, coverages
from tailreg.backtest._runner import record_start
from tailreg.errors import ArgumentError, EstimationError, LookAheadError
from tailreg.formula._design import Design
from tailreg.report import plots
from tailreg.report._contents import Cell, Row, Section
from tailreg.report._draft import Draft
from tailreg.report._labels import name_of
from tailreg.report._notes import without_code
from tailreg.report._parts import Caution
from tailreg.report._predictors import in_series
from tailreg.report._table import Table
from tailreg.report._wording import capital, p_cell, quantile_name
from tailreg.results._model import BacktestOptions
from tailreg.results.note._subject import Subject
from tailreg.solvers.simplex._quantile import check_loss
from tailreg.stats._diebold_mariano import diebold_mariano

_MOST_NAMED = 5
_REVISED = "The data include any later revisions, so the record may flatter the model."


def track_record(note: Subject, draft: Draft, backtest: Any) -> None:
    every = _forecasts(note, backtest)
    if isinstance(every, str):
        text = f"Nothing in this note shows how the model does out of sample. {every}"
        draft.cautions.append(Caution(text.strip(), "No track record"))
        return
    scored, design = every, note.fitted.design
    for span in note.fitted.model.excluded:
        if scored.covering(span).any() and not scored.covering(span).all():
            scored = scored.excluding(span)
    found, scores = coverages(scored), _against_history(note, scored)
    own, first = found[note.level], scored.calendar.label(scored.periods[0])
    skill = _skill(*scores.loc[note.level])
    point = [f"Out of sample since {first}, {own.finding}.", own.doubt, skill]
    draft.points.append(" ".join(filter(None, point)))
    quoted = (found.get(level) for level in (note.level, 0.5, round(1 - note.level, 10)))
    if off := [coverage for coverage in quoted if coverage and coverage.is_off]:
        draft.cautions.append(_caution(off))
    window = scored.about.window
    data = "data" if window is None else counted(window, note.words.period)
    draft.heading("The model's record")
    draft.paragraph(
        f"The model was refitted at each origin from {scored.span}, on the "
        f"{data} up to then. In all, {own.finding}. {own.test}",
        _with_excluded(note, every, scored),
        _by_unit(note, scored),
        "" if design.dataset.has_vintages else _REVISED,
    )
    _chart(note, draft, scored)
    draft.table(_table(note, scored, found, scores))


def _forecasts(note: Subject, backtest: Any) -> Forecasts | str:
    """Those with known outcomes, or why there are none."""
    if backtest is False:
        return ""
    if isinstance(backtest, Backtest):
        forecasts = _checked(note, unwrap(backtest))
    else:
        model, is_default = note.fitted.model, backtest is True
        try:
            start = _default_start(note) if is_default else backtest
            plan = model.plan(BacktestOptions(start, n_jobs=note.fitted.n_jobs))
        except (EstimationError, LookAheadError) as error:
            if not is_default:
                raise
            return (
                "The sample is too short."
                if isinstance(error, EstimationError)
                else ("The model makes no forecast from what is known at its origin.")
            )
        forecasts = plan.run()
    if note.unit is not None and forecasts.units:
        forecasts = forecasts.of_unit(note.unit)
    return forecasts.scored() if forecasts.known.any() else "No outcome is known yet."


def _default_start(note: Subject) -> Any:
    """A third of the way in, as the tails of a shorter sample would say little of today's fit."""
    origins = note.fitted.origins
    starts = [record_start(spec) for spec in note.fitted.model.specifications]
    return max(origins[len(origins) // 3], *starts)


def _checked(note: Subject, given: Forecasts) -> Forecasts:
    if note.level not in given.tau:
        raise ArgumentError(
            f"The backtest has no {note.words.quantile}, only {listing(given.tau)}. Give one that "
            "has it, or a date from which to run one."
        )
    design = note.fitted.design
    rows = np.flatnonzero(design.present)
    blank = np.zeros((len(rows), len(given.tau)))
    ours = Forecasts(design.grid, rows, given.tau, blank, design.y[rows], design.horizon)
    if note.unit is not None and not given.units:
        ours = ours.of_unit(note.unit)
    # This refuses another horizon or calendar. Outcomes may differ, as first releases do.
    shared({"the fit": replace(ours, actual=ours.actual * np.nan), "the backtest": given})
    theirs = given.about
    if theirs.describe() != note.fitted.model.describe(theirs.window).describe():
        raise ArgumentError(
            f"The backtest is of another model ({theirs.describe()}), so it is not this fit's "
            "record. Give fit.backtest(start), or only the date."
        )
    return given


def _against_history(note: Subject, scored: Forecasts) -> pd.DataFrame:
    """By level: the quantile score over that of each unit's past outcomes, and its p-value."""
    index = scored.index
    if note.unit is not None:
        index = pd.MultiIndex.from_product([[note.unit], index])
    plain = _historical_quantiles(note.fitted.design, index, scored.tau)
    ours, theirs = (
        check_loss(scored.actual[:, None] - q, scored.tau) for q in (scored.quantiles, plain)
    )
    ours[np.isnan(theirs)] = np.nan
    spaced = scored.averaged().thinned()
    ours_by_date, theirs_by_date = (spaced.spread(scored.by_origin(x)) for x in (ours, theirs))
    _, pvalues = diebold_mariano(ours_by_date, theirs_by_date, spaced.horizon, "hln", "two-sided")
    total = np.nansum(theirs, axis=0)
    ratios = np.nansum(ours, axis=0) / np.where(total > 0, total, np.nan)
    return pd.DataFrame({"ratio": ratios, "p": pvalues}, scored.tau)


def _historical_quantiles(design: Design, index: pd.Index, tau: Any) -> Any:
    grid, usable = design.grid, design.usable
    rows, quantiles = grid.rows(index), np.full((len(index), len(tau)), np.nan)
    _, ends = design.bounds(grid.periods(rows), None)
    for place, (row, end) in enumerate(zip(rows, ends, strict=True)):
        known = usable[:end][grid.codes(usable[:end]) == grid.codes(row)]
        if known.size:
            quantiles[place] = np.quantile(design.y[known], tau, method="inverted_cdf")
    return quantiles


def _skill(ratio: float, p: float) -> str:
    if np.isnan(ratio):
        return ""
    if round(100 * ratio) == 100:
        return "That quantile was about as accurate as one read from past outcomes alone."
    doubt = "" if p < SIZE else ", though that could be chance"
    return (
        f"That quantile scored {abs(1 - ratio):.0%} {'better' if ratio < 1 else 'worse'} than one "
        f"read from past outcomes alone{doubt}."
    )


def _caution(off: list[Coverage]) -> Caution:
    first, *others = off
    sentences = [f"Out of sample, {first.share:.1%} of outcomes were {first.place}."]
    if 1 / first.due > 5 and first.due < first.share < 0.5:
        odds = f"1-in-{1 / first.share:.0f}", f"1-in-{1 / first.due:.0f}"
        sentences.append(f"On that record it marks a {odds[0]} event, not a {odds[1]} one.")
    sentences.append(first.test)
    sentences += [f"{x.verdict}: {x.share:.1%} of outcomes were {x.place}." for x in others]
    return Caution(" ".join(sentences), first.verdict)


def _with_excluded(note: Subject, every: Forecasts, scored: Forecasts) -> str:
    if len(every.rows) == len(scored.rows):
        return ""
    own = coverages(every)[note.level]
    return (
        f"This leaves out the outcomes that cover {listing(note.fitted.model.excluded)}, as "
        f"the estimation does. With them, the count is {own.beyond:,} of {own.count:,} "
        f"({own.share:.1%})."
    )


def _shares_by_unit(note: Subject, scored: Forecasts) -> pd.Series:
    below = wrap(Backtest, scored).coverage(by="unit")[note.level]
    return (1 - below if note.words.upper else below).sort_values(ascending=False, kind="stable")


def _by_unit(note: Subject, scored: Forecasts) -> str:
    if not scored.units:
        return ""
    shares = _shares_by_unit(note, scored)
    high = [f"{name_of(u)} ({x:.0%})" for u, x in shares[shares >= 2 * note.words.chance].items()]
    units = in_series(high, _MOST_NAMED) or "no unit"
    return f"The share is at least twice what is due in {units}."


def _chart(note: Subject, draft: Draft, scored: Forecasts) -> None:
    words = note.words
    if not scored.units:
        backtest = wrap(Backtest, scored)
        draft.chart(
            lambda ax: backtest.plot("hits", tau=note.level, recessions=note.recessions, ax=ax),
            f"The {words.quantile} out of sample, and the outcomes",
        )
        return
    below = wrap(Backtest, scored).hits()[note.level].groupby(level=-1).mean()
    shares = 100 * (1 - below if words.upper else below).rename("")
    draft.chart(
        lambda ax: plots.lines(
            shares,
            critical=100 * words.chance,
            critical_label="Due on average",
            xlabel="Forecast origin",
            ylabel="% of units",
            recessions=note.recessions,
            ax=ax,
        ),
        f"Units whose outcome was {words.side} their {words.quantile}, out of sample",
    )


def _table(
    note: Subject, scored: Forecasts, found: dict[float, Coverage], scores: pd.DataFrame
) -> Table:
    rows = []
    for level, below in zip(scored.tau.tolist(), scored.coverage(), strict=True):
        if level in note.levels:
            ratio, p = scores.loc[level]
            cells = [
                Cell(100 * below, digits=1),
                p_cell(found[level].pvalue),
                Cell(ratio),
                p_cell(p),
            ]
            rows.append(Row(capital(quantile_name(level)), cells))
    notes = [
        f"{len(scored.rows):,} forecasts. The share of outcomes below a quantile should match its "
        f"level. {coverage_method(scored)}",
        "The score ratio sets the model's mean quantile loss against that of the same quantile of "
        "past outcomes; below 1 is better. Its p-value is from a two-sided Diebold-Mariano test.",
        *map(without_code, scored.about.remarks),
    ]
    columns = ["Outcomes below (%)", "p-value", "Score ratio", "p-value"]
    return Table("Forecasts out of sample", columns, [Section(rows)], notes=notes, digits=2)

"""A fit's summary, with the header and the notes that make it readable alone."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import replace

import numpy as np

from tailreg._support.checks import listing, whole_number
from tailreg._support.types import Floats, Ints
from tailreg.formula._columns import Column, NonlinearBlock
from tailreg.report._contents import Cell, Row, Section, stars
from tailreg.report._table import Table
from tailreg.results._coefficients import Coefficients
from tailreg.results._influence import influence_notes
from tailreg.results._learned import choices
from tailreg.results._model import Fitted
from tailreg.results._sample import formula_lines, headings, pseudo_r2, sample_lines
from tailreg.results._unpooled import UnpooledFitted

MARK = "†"
# The order in which a shortened table gives up terms.
_BASIS, _IN_SET, _SINGLE = range(3)


def coefficient_table(coefficients: Coefficients, se: str | None, max_terms: int | None) -> Table:
    coef, pvalues = coefficients.values, coefficients.pvalues(se)
    solution = coefficients.solution
    level, notes = coefficients.summary_level(se), coefficients.notes(se)
    notes += influence_notes(coefficients, se)
    if level is None:
        below = coefficients.std(se)[:, :, None]
    else:
        below = np.stack(coefficients.intervals(level, se), axis=2)
    # The mark explains missing stars, so a table that can have none needs none.
    marked = coefficients.by_construction() & ~np.isnan(coef) & ~np.isnan(below).all()
    shown = leading_terms(
        coefficients, None if max_terms is None else whole_number(max_terms, "max_terms")
    )
    if marked[shown].any():
        notes.append(
            f"{MARK} Built or chosen with the target, so significant by construction: no stars."
        )
    if len(shown) < len(coef):
        notes.append(
            f"Of {len(coef)} terms, these are the {len(shown)} leading ones; the others are zero, "
            "smaller when standardised, or basis functions. For all, use summary(max_terms=None) "
            "or params."
        )
    absent = coefficients.stack(
        [np.zeros(piece.estimate.coef.shape) for piece in coefficients.pieces]
    )
    rows: dict[str | None, list[Row]] = {}
    for i in shown:
        cells = [
            Cell(None) if np.isnan(absent[i, j]) else _cell(coef[i, j], *others)
            for j, others in enumerate(zip(pvalues[i], below[i], marked[i], strict=True))
        ]
        part, term = coefficients.equation_and_term(i)
        rows.setdefault(part, []).append(Row(term, cells))
    sections = [Section(own, title) for title, own in rows.items()]
    title, header = (
        coefficients.estimator.title,
        [
            *formula_lines(solution.design),
            *sample_lines(solution.design, solution.window.train),
            *coefficients.method_lines(),
        ],
    )
    if coefficients.parts is not None:
        return Table(title, ["estimate"], sections, header, notes)
    y = solution.design.actual[solution.window.train]
    r2 = pseudo_r2(y, solution.fitted, solution.tau, solution.pieces[0].sample.weights)
    sections.append(_statistics(r2, choices(solution)))
    return Table(title, headings(coefficients.tau), sections, header, notes, stub="tau")


def unpooled_table(fitted: UnpooledFitted, se: str | None, max_terms: int | None) -> Table:
    """The units' own coefficient tables, one under another."""
    sections: list[Section] = []
    notes: dict[str, list[Hashable]] = {}
    for unit, member in fitted.members.items():
        own = coefficient_table(member.coefficients, se, max_terms)
        for section in (section for section in own.sections if not section.is_foot):
            title = f"{unit}, {section.title}" if section.title else str(unit)
            sections.append(replace(section, title=title))
        for note in own.notes:
            notes.setdefault(note, []).append(unit)
    design = fitted.design
    train = np.sort(design.grid.rows(fitted.fittedvalues.index))
    lines = [
        note if len(units) == len(fitted.members) else f"{listing(units)}: {note}"
        for note, units in notes.items()
        if not note.startswith("Fitted quantiles cross")
    ]
    header = [*fitted.lines(), *sample_lines(design, train)]
    return Table(f"{own.title}, each unit alone", own.columns, sections, header, lines, own.stub)


def forecast_summary(fitted: Fitted, se: str | None) -> Table:
    """The summary of a model without coefficients: its forecast, its fit and what it chose."""
    if se is not None:
        raise fitted.lacks("standard errors", "Leave se= out.")
    about, forecast, values = fitted.model.describe(), fitted.forecast(), fitted.fittedvalues
    y, design = fitted.actual[values.index].to_numpy(), fitted.design
    rows = [
        Row(f"Forecast from {design.grid.label(row)}", list(map(Cell, q)))
        for row, q in zip(
            design.grid.rows(forecast.index), np.sort(forecast.to_numpy()), strict=True
        )
    ]
    foot = _statistics(
        pseudo_r2(y, values.to_numpy(), fitted.tau, fitted.row_weights), fitted.tuning
    )
    header = [
        *fitted.lines(),
        *sample_lines(design, np.sort(design.grid.rows(values.index))),
    ]
    notes = [*fitted.notes, "The pseudo R² is in sample. Judge the model by a backtest."]
    return Table(about.model, headings(fitted.tau), [Section(rows), foot], header, notes, "tau")


def _cell(value: float, pvalue: float, below: Floats, marked: bool) -> Cell:
    beneath = float(below[0]) if len(below) == 1 else (float(below[0]), float(below[1]))
    shown = None if np.isnan(below).any() else beneath
    return Cell(float(value), stars(pvalue), shown, suffix=MARK if marked else "")


def _statistics(r2: Floats, tuning: Mapping[str, Floats]) -> Section:
    rows = [Row("Pseudo R²", [Cell(float(value)) for value in r2])]
    for name, values in tuning.items():
        whole = 0 if (values[~np.isnan(values)] % 1 == 0).all() else None
        cells = [Cell(None if np.isnan(v) else float(v), digits=whole) for v in values]
        rows.append(Row(name[:1].upper() + name[1:], cells))
    return Section(rows, is_foot=True)


def leading_terms(coefficients: Coefficients, most: int | None) -> Ints:
    """Terms written singly, then those of predictor sets and blocks that move a quantile most.

    A list that has to be cut also loses its zeros, and the basis functions if other terms remain.
    """
    terms = coefficients.terms
    if most is None or len(terms) <= most:
        return np.arange(len(terms))
    sizes, ranks = [], []
    for piece in coefficients.pieces:
        parts, train, coef = piece.sample.parts, piece.sample.window.train, piece.estimate.coef
        spread = np.concatenate([x.values[train].std(axis=0) for x in parts])[: len(coef)]
        rank = [_rank(column) for x in parts for column in x.info][: len(coef)]
        # Rows beyond the columns, such as GARCH's a and b, always show.
        extra = (0, len(coef) - len(spread))
        sizes.append(np.abs(coef) * np.pad(spread, extra, constant_values=1e100)[:, None])
        ranks.append(np.pad(rank, extra, constant_values=_SINGLE)[:, None] * np.ones(coef.shape))
    size, place = (np.nan_to_num(coefficients.stack(x)).max(axis=1) for x in (sizes, ranks))
    is_slope = np.array(terms) != "Intercept"
    size[~is_slope] = np.inf
    worth = (place == _SINGLE) | (size > 0)
    if (worth & is_slope & (place > _BASIS)).any():
        worth &= place > _BASIS
    order = np.lexsort((-size, -place))
    return np.sort(order[worth[order]][:most])


def _rank(column: Column) -> int:
    if isinstance(column.block, NonlinearBlock):
        return _BASIS
    return _IN_SET if column.in_set or column.block is not None else _SINGLE

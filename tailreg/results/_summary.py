"""A fit's coefficient table, with the header and the notes that make it readable alone."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from tailreg._support.checks import listing, whole_number
from tailreg._support.types import Floats, Ints
from tailreg.formula._columns import Column, NonlinearBlock
from tailreg.report._table import STARS_NOTE, Cell, Row, Section, Table, stars
from tailreg.results._inference import by_construction, estimates, standard_errors
from tailreg.results._learned import choices
from tailreg.solvers._quantile import check_loss

if TYPE_CHECKING:
    from tailreg.results._solved import Solved

# Carriero, Clark and Marcellino's rule of thumb for tail observations per coefficient.
_THIN_TAIL = 15
MARK = "†"
# The order in which a shortened table gives up terms.
_BASIS, _IN_PANEL, _SINGLE = range(3)


def headings(tau: Floats) -> list[str]:
    return [f"{level:g}" for level in tau]


def summary(fit: Solved, se: str | None, max_terms: int | None) -> Table:
    labels, coef, pvalues = fit._labels(), estimates(fit), fit._pvalues(se)
    level, notes = fit._summary_level(se), fit._notes(se)
    if level is None:
        below = standard_errors(fit, se)[:, :, None]
    else:
        below = np.stack(fit._intervals(level, se), axis=2)
    # The mark explains missing stars, so a table that can have none needs none.
    marked = by_construction(fit) & ~np.isnan(coef) & ~np.isnan(below).all()
    shown = leading_terms(fit, None if max_terms is None else whole_number(max_terms, "max_terms"))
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
    absent = fit._stack([np.zeros(piece.estimate.coef.shape) for piece in fit._solution.pieces])
    rows: dict[str | None, list[Row]] = {}
    for i in shown:
        cells = [
            Cell(None) if np.isnan(absent[i, j]) else _cell(coef[i, j], *others)
            for j, others in enumerate(zip(pvalues[i], below[i], marked[i], strict=True))
        ]
        part = None if labels.parts is None else labels.parts[i]
        rows.setdefault(part, []).append(Row(labels.terms[i], cells))
    sections = [Section(own, title) for title, own in rows.items()]
    title, header = fit._spec.estimator.title, fit._header(se)
    if labels.parts is not None:
        return Table(title, ["estimate"], sections, header, notes)
    sections.append(Section(_statistics(fit), is_foot=True))
    return Table(title, headings(fit.tau), sections, header, notes, stub="tau")


def _cell(value: float, pvalue: float, below: Floats, marked: bool) -> Cell:
    beneath = float(below[0]) if len(below) == 1 else (float(below[0]), float(below[1]))
    shown = None if np.isnan(below).any() else beneath
    return Cell(float(value), stars(pvalue), shown, suffix=MARK if marked else "")


def _statistics(fit: Solved) -> list[Row]:
    rows = [Row("Pseudo R²", [Cell(float(value)) for value in pseudo_r2(fit)])]
    for name, values in choices(fit).items():
        whole = 0 if (values[~np.isnan(values)] % 1 == 0).all() else None
        cells = [Cell(None if np.isnan(v) else float(v), digits=whole) for v in values]
        rows.append(Row(name[:1].upper() + name[1:], cells))
    return rows


def leading_terms(fit: Solved, most: int | None) -> Ints:
    """Terms written singly, then those of panels and blocks that move a quantile most.

    A list that has to be cut also loses its zeros, and the basis functions if other terms remain.
    """
    terms = fit._labels().terms
    if most is None or len(terms) <= most:
        return np.arange(len(terms))
    sizes, ranks = [], []
    for piece in fit._solution.pieces:
        parts, train, coef = piece.sample.parts, piece.sample.window.train, piece.estimate.coef
        spread = np.concatenate([x.values[train].std(axis=0) for x in parts])[: len(coef)]
        rank = [_rank(column) for x in parts for column in x.info][: len(coef)]
        # Rows beyond the columns, such as GARCH's a and b, always show.
        extra = (0, len(coef) - len(spread))
        sizes.append(np.abs(coef) * np.pad(spread, extra, constant_values=1e100)[:, None])
        ranks.append(np.pad(rank, extra, constant_values=_SINGLE)[:, None] * np.ones(coef.shape))
    size, place = (np.nan_to_num(fit._stack(x)).max(axis=1) for x in (sizes, ranks))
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
    return _IN_PANEL if column.in_panel or column.block is not None else _SINGLE


def model_lines(fit: Solved) -> list[tuple[str, str]]:
    return [("Formula", fit.formula), ("Target", fit._design.target_description)]


def header(fit: Solved) -> list[tuple[str, str]]:
    calendar, train = fit._design.calendar, fit._solution.window.train
    gaps = int(train[-1] - train[0]) + 1 - len(train)
    span = f"{calendar.label(train[0])} to {calendar.label(train[-1])}, {len(train)} observations"
    return [*model_lines(fit), ("Origins t", span + (f" ({gaps} left out)" if gaps else ""))]


def notes(fit: Solved, se: str | None) -> list[str]:
    errors = fit._errors(se)
    label, pieces = errors[0].label.rstrip("."), fit._solution.pieces
    starred = not np.isnan(fit._pvalues(se)).all()
    lines = [f"Standard errors: {label}." + (f" {STARS_NOTE}" if starred else "")]
    lines += dict.fromkeys(note for own in errors for note in own.notes)
    outlines = [column for part in fit._design.parts for column in part.outline.info]
    future = list(dict.fromkeys(column.name for column in outlines if column.lead > 0))
    if future:
        lines.append(f"Not known at the origin t, so this is no forecast: {listing(future)}.")
    sat_out = list(dict.fromkeys(name for piece in pieces for name in piece.state.sat_out))
    if sat_out:
        columns = "column has gaps and sits" if len(sat_out) == 1 else "columns have gaps and sit"
        lines.append(f"{len(sat_out)} panel {columns} out: {listing(sat_out, 4)}.")
    if fit._labels().parts is None:
        lines += _crossings(fit) + _thin_tails(fit)
    return lines


def _crossings(fit: Solved) -> list[str]:
    train = fit._solution.window.train
    noise = 1e-9 * np.abs(fit._design.y[train]).max()
    count = (np.diff(fit._solution.predict(train), axis=1) < -noise).any(axis=1).sum()
    line = f"Fitted quantiles cross at {count} of {len(train)} origins; predictions are sorted."
    return [line] if count else []


def _thin_tails(fit: Solved) -> list[str]:
    thin = []
    for piece in fit._solution.pieces:
        sample = piece.sample
        free = max(sum(column.block is None for column in sample.info), 1)
        in_tail = np.minimum(sample.tau, 1 - sample.tau) * len(sample.y)
        thin += headings(sample.tau[in_tail / free < _THIN_TAIL])
    where = "every tau" if len(thin) == len(fit.tau) > 1 else f"tau = {listing(thin, 8)}"
    line = (
        f"Thin tail at {where}: with under {_THIN_TAIL} tail observations for each coefficient, "
        "estimates and errors are fragile."
    )
    return [line] if thin else []


def loss(fit: Solved) -> Floats:
    train = fit._solution.window.train
    residual = fit._design.y[train, None] - fit._solution.predict(train)
    return np.nansum(check_loss(residual, fit.tau), axis=0)


def pseudo_r2(fit: Solved) -> Floats:
    """Koenker and Machado (1999): one less the loss over that of the unconditional quantile."""
    y = fit._design.y[fit._solution.window.train]
    constant = np.quantile(y, fit.tau, method="inverted_cdf")
    benchmark = check_loss(y[:, None] - constant, fit.tau).sum(axis=0)
    return 1 - loss(fit) / np.where(benchmark > 0, benchmark, np.nan)

"""How far single dates move the coefficients, by refitting without them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from tailreg._support.checks import listing
from tailreg._support.notices import held
from tailreg._support.parallel import one_blas_thread
from tailreg._support.types import Floats, Ints
from tailreg.errors import EstimationError, NotAvailableError
from tailreg.estimation._estimator import Carry
from tailreg.results._coefficients import Coefficients

# Of more dates than this, those of highest leverage are refitted.
_MOST_DATES = 500
# Huber calls a leverage over 0.2 risky. Dates that come near it go with the first, which they mask.
_RISKY, _NEARLY_RISKY, _TIMES_MEAN = 0.2, 0.15, 4
# The move, in standard errors, that earns a note.
_DECISIVE = 2


def influence(coefficients: Coefficients, se: str | None) -> pd.DataFrame:
    if not coefficients.refits_quickly or np.isnan(coefficients.std(se)).all():
        raise NotAvailableError(
            "influence refits the model without each date, and measures the move in standard "
            "errors. It needs a fit of tr.rq or tr.lsr that has them."
        )
    dates, leverage = _leverage(coefficients)
    chosen = np.sort(np.argsort(-leverage, kind="stable")[:_MOST_DATES])
    dates, values = dates[chosen], coefficients.values.ravel()
    carries: list[Carry] = [{} for _ in coefficients.pieces]
    refits = (_without(coefficients, date, carries) for date in dates[:, None])
    without = np.array([values * np.nan if own is None else own.values.ravel() for own in refits])
    shifts = _standardised(values - without, coefficients, se)
    most, rows = np.nan_to_num(np.abs(shifts), nan=-1).argmax(axis=1), np.arange(len(dates))
    design = coefficients.solution.design
    frame = pd.DataFrame(
        {
            "leverage": leverage[chosen],
            **{
                name: coefficients.labels.get_level_values(name)[most]
                for name in coefficients.labels.names
            },
            "estimate": values[most],
            "without": without[rows, most],
            "shift": shifts[rows, most],
        },
        design.calendar.index[dates].rename("origin"),
    )
    if design.dataset.labels is not None:
        frame.index = design.dataset.labels[frame.index]
    return frame.sort_values("shift", key=np.abs, ascending=False, kind="stable")


def influence_notes(coefficients: Coefficients, se: str | None) -> list[str]:
    """A note if a few dates with outlying predictors decide a coefficient."""
    if not coefficients.refits_quickly or np.isnan(coefficients.std(se)).all():
        return []
    dates, leverage = _leverage(coefficients)
    outlying = leverage > max(_NEARLY_RISKY, _TIMES_MEAN * leverage.mean())
    # A date with a dummy of its own has been dealt with.
    outlying &= np.abs(leverage - 1) > 1e-6
    if not (leverage[outlying] > _RISKY).any():
        return []
    rest = _without(coefficients, dates[outlying], [{} for _ in coefficients.pieces])
    if rest is None:
        return []
    # The outliers distort the errors too, so those of the other rows are the measure.
    values, without = coefficients.values.ravel(), rest.values.ravel()
    shifts = np.nan_to_num(np.abs(_standardised(values - without, rest, se)))
    most = int(shifts.argmax())
    if shifts[most] < _DECISIVE:
        return []
    design, (first, second) = coefficients.solution.design, coefficients.labels[most]
    name = f"{first} at tau = {second:g}" if coefficients.parts is None else f"{second} ({first})"
    labels, remedy = [design.calendar.label(date) for date in dates[outlying]], " and exclude="
    if design.dataset.labels is not None or not design.calendar.frequency.is_dated:
        own = design.calendar.index if design.dataset.labels is None else design.dataset.labels
        labels, remedy = [f"row {label}" for label in own[dates[outlying]]], ""
    return [
        f"A few rows decide {name}. Without {listing(labels, 4)}, where predictors are outlying, "
        f"it is {without[most]:.3g} and not {values[most]:.3g}, a move of "
        f"{shifts[most]:.1f} standard errors. See influence(){remedy}."
    ]


def _leverage(coefficients: Coefficients) -> tuple[Ints, Floats]:
    """The training dates, and the sum over each one's rows of the hat matrix's diagonal."""
    grid = coefficients.solution.design.grid
    leverage = np.zeros(len(grid.calendar))
    for sample in (piece.sample for piece in coefficients.pieces):
        train, groups = sample.window.train, sample.parts[0].groups
        X = np.hstack([x.values[train] for x in sample.parts])
        if groups is not None:
            X = X - pd.DataFrame(X).groupby(groups.codes[train]).transform("mean").to_numpy()
        if sample.weights is not None:
            X = X * np.sqrt(sample.weights)[:, None]
        X = X / np.maximum(np.linalg.norm(X, axis=0), 1e-300)
        axes, sizes, _ = np.linalg.svd(X, full_matrices=False)
        own = (axes[:, sizes > 1e-10] ** 2).sum(axis=1)
        leverage = np.maximum(leverage, np.bincount(grid.periods(train), own, len(leverage)))
    dates = np.unique(grid.periods(coefficients.solution.window.train))
    return dates, leverage[dates]


def _without(coefficients: Coefficients, dates: Ints, carries: list[Carry]) -> Coefficients | None:
    """The fit without some dates, if there is one. Learned terms stay as they are."""
    estimator, pieces = coefficients.estimator, []
    with held(), one_blas_thread():
        for piece, carry in zip(coefficients.pieces, carries, strict=True):
            sample = piece.sample
            rest = sample.keeping(~np.isin(sample.grid.periods(sample.window.train), dates))
            try:
                estimator.check_size(rest.parts, len(rest.y))
                pieces.append(replace(piece, sample=rest, estimate=estimator.estimate(rest, carry)))
            except EstimationError:
                return None
    return type(coefficients)(estimator, replace(coefficients.solution, pieces=tuple(pieces)))


def _standardised(moves: Floats, coefficients: Coefficients, se: str | None) -> Floats:
    """Moves of the coefficients, in standard errors.

    An intercept counts only where it stands alone, as its move depends on the columns' zeros.
    """
    std = coefficients.std(se).ravel()
    is_slope = coefficients.labels.get_level_values("term") != "Intercept"
    counts = (std > 0) & (is_slope | ~is_slope.any())
    return moves / np.where(counts, std, np.nan)

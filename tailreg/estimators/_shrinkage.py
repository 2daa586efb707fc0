"""Quantile regression with ridge, lasso and elastic-net terms."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from tailreg._support.checks import listing
from tailreg._support.types import Mask
from tailreg.estimators._base import Carry, Errors, Estimate, Sample, warn_aliased
from tailreg.estimators._penalties import PenalisedWindow, penalised_terms
from tailreg.estimators._penalty_search import DEFAULT, GRID, LEAST_SCORED, search
from tailreg.estimators._sandwich import quantile_errors


@dataclass(frozen=True)
class PenalisedEstimate(Estimate):
    # Columns by quantiles: true where a lasso or an elastic net kept one of its columns.
    # None if the formula has neither.
    selected: Mask | None = None
    # How the penalties were chosen, in words.
    notes: tuple[str, ...] = ()


def estimate_penalised(sample: Sample, carry: Carry) -> PenalisedEstimate:
    window, notes = PenalisedWindow(sample), []
    chosen = np.full(len(sample.tau), DEFAULT)
    if any(block.is_searched for block in window.terms):
        chosen, scored = search(sample, carry)
        notes = _search_notes(chosen, scored)
    coef = np.empty((len(sample.info), len(sample.tau)))
    lams = np.empty((len(window.terms), len(sample.tau)))
    for j, tau in enumerate(sample.tau):
        start = window.recalled(carry.get(("fit", tau)))
        coef[:, j] = window.solve(tau, chosen[j : j + 1], start)[0]
        carry["fit", tau] = window.remembered(start)
        lams[:, j] = [lam[0] for lam in window.penalties(tau, chosen[j : j + 1]).values()]
    warn_aliased(sample.info, np.isnan(coef[:, 0]))
    selects = np.zeros(len(coef), dtype=bool)
    for block, columns in window.terms.items():
        selects[columns] = block.selects
    return PenalisedEstimate(
        coef,
        {f"penalty of {block.term}": lam for block, lam in zip(window.terms, lams, strict=True)},
        selects[:, None] & (np.nan_to_num(coef) != 0) if selects.any() else None,
        tuple(notes),
    )


def penalised_errors(sample: Sample, estimate: PenalisedEstimate, kind: str | None) -> Errors:
    """None under a penalty. After a post-lasso, those of the terms that were not selected."""
    terms = {b: columns for b, columns in penalised_terms(sample.info).items() if b.lam != 0}
    if not terms:
        return quantile_errors(sample, estimate.coef, kind)
    shrunk = [block.term for block in terms if not block.post]
    if shrunk:
        note = (
            f"The penalty in {listing(shrunk)} biases every coefficient, so no standard error is "
            "valid. Judge the model by a backtest."
        )
        return Errors(np.full_like(estimate.coef, np.nan), "none", notes=(note, *estimate.notes))
    candidate = np.zeros((len(estimate.coef), 1), dtype=bool)
    candidate[np.concatenate(list(terms.values()))] = True
    refit = np.where(candidate & (estimate.coef == 0), np.nan, estimate.coef)
    errors = quantile_errors(sample, refit, kind)
    cov = None if errors.cov is None else np.where(candidate | candidate.T, np.nan, errors.cov)
    note = (
        f"A column selected by {listing(block.term for block in terms)} is significant by "
        "construction, so it has no standard error. Those of the other terms take the selection "
        "as given."
    )
    std = np.where(candidate, np.nan, errors.std)
    return Errors(std, errors.label, cov, errors.df, (note, *errors.notes))


def _search_notes(chosen: np.ndarray, scored: int) -> list[str]:
    if scored < LEAST_SCORED:
        return [
            f"Fewer than {LEAST_SCORED} past forecasts could be scored, so the penalty is the "
            f"default, {DEFAULT:g}."
        ]
    notes = [f"The penalty is the one with the best quantile score over {scored} past forecasts."]
    if (chosen == GRID[0]).any():
        notes.append(
            f"A penalty of {GRID[0]:,.0f} is the heaviest tried: at that quantile the penalised "
            "columns did not improve past forecasts."
        )
    if (chosen == GRID[-1]).any():
        notes.append(f"A penalty of {GRID[-1]:g} is the lightest tried; give lam= to go lower.")
    return notes

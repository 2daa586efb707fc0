"""Tests that slopes are equal across quantiles, and that a smaller model is enough."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.linalg import block_diag, null_space

from tailreg._support.checks import listing
from tailreg._support.types import Floats
from tailreg.errors import ArgumentError
from tailreg.estimation._specification import Piece
from tailreg.results._coefficients import Coefficients
from tailreg.results._model import Fitted
from tailreg.results._sample import headings
from tailreg.results._unpooled import UnpooledFitted
from tailreg.results._wald import SlopeTest, WaldTest, for_each_unit, restriction_test

# The share of a column that may lie outside the larger model, as rounding error.
_OUTSIDE = 1e-7


def anova(fitted: Fitted, other: Fitted | None, se: str | None) -> WaldTest:
    if other is None:
        return for_each_unit(fitted, lambda own, _: _equal_slopes(own.coefficients, se))
    if _units_alone(fitted) != _units_alone(other):
        raise ArgumentError(
            "anova needs two pooled fits, or two with pool=False of the same units."
        )

    def nested(own: Fitted, unit: object) -> WaldTest:
        rival = other.members[unit] if isinstance(other, UnpooledFitted) else other
        both = sorted([own.coefficients, rival.coefficients], key=lambda c: -len(c.terms))
        return _nested(both[0], both[1], se)

    return for_each_unit(fitted, nested)


def _units_alone(fitted: Fitted) -> list[object]:
    return list(fitted.members) if isinstance(fitted, UnpooledFitted) else []


def _equal_slopes(coefficients: Coefficients, se: str | None) -> SlopeTest:
    if coefficients.parts is not None:
        return _constant_scale(coefficients, se)
    count, terms = len(coefficients.tau), coefficients.terms
    if count < 2:
        raise ArgumentError("anova compares quantiles, and the fit has one. Use update(tau=[...]).")
    if coefficients.joint_covariance(coefficients.kind_for_tests(se)) is None:
        raise ArgumentError(
            "anova needs the slopes' covariance across quantiles, which shrunk or averaged "
            'estimates do not have, nor se="rank" or "extreme". Fit the terms to be tested with a '
            "plain tr.rq."
        )
    valid = np.isfinite(coefficients.std(se)) & ~coefficients.by_construction()
    slopes = [i for i, term in enumerate(terms) if term != "Intercept"]
    tested = [i for i in slopes if valid[i].all() and _is_shared(coefficients, terms[i])]
    if not tested:
        raise ArgumentError(
            "anova has no slope to test. It needs a term besides the intercept that is the same "
            "column at every quantile, and was not built or chosen with the target."
        )
    notes = []
    if len(tested) < len(slopes):
        others = listing(terms[i] for i in slopes if i not in tested)
        notes.append(f"Not tested, being dropped, chosen or different by quantile: {others}.")
    return restriction_test(
        SlopeTest,
        coefficients,
        se,
        pd.Index([terms[i] for i in tested], name="term"),
        np.kron(np.eye(len(terms))[tested], np.diff(np.eye(count), axis=0)),
        observations=coefficients.nobs * count,
        header=[("Quantiles", ", ".join(headings(coefficients.tau)))],
        notes=notes,
    )


def _is_shared(coefficients: Coefficients, term: str) -> bool:
    """Whether a term that every quantile has is the same column in each."""
    first, *others = (
        x.values[:, x.names.index(term)] for x in (p.sample.parts[0] for p in coefficients.pieces)
    )
    return all(np.array_equal(first, other, equal_nan=True) for other in others)


def _constant_scale(coefficients: Coefficients, se: str | None) -> SlopeTest:
    errors, terms = coefficients.errors(se)[0], coefficients.terms
    tested = [
        i
        for i, (part, term) in enumerate(coefficients.labels)
        if part == "scale" and term != "Intercept" and errors.std[i, 0] > 0
    ]
    if not tested or errors.cov is None:
        raise ArgumentError(
            "This model's slopes are equal across quantiles by construction, as no term enters "
            "its scale. To test that, use tr.lsr with terms after a |, or tr.rq."
        )
    return restriction_test(
        SlopeTest,
        coefficients,
        se,
        pd.Index([terms[i] for i in tested], name="term"),
        np.eye(len(terms))[tested],
        observations=coefficients.nobs,
        notes=["A slope differs across quantiles only through the scale, so that is tested."],
    )


def _nested(larger: Coefficients, smaller: Coefficients, se: str | None) -> WaldTest:
    """The larger fit's Wald test of the restrictions that make it the smaller."""
    _refuse_unlike(larger, smaller)
    count, rows = larger.values.shape[1], []
    for j in range(count):
        piece, other = (c.pieces[j if len(c.pieces) > 1 else 0] for c in (larger, smaller))
        own = _restrictions(piece, other, 0 if len(larger.pieces) > 1 else j)
        named = larger.parts is None
        places = [larger.terms.index(name) for name in piece.names] if named else slice(None)
        weights = np.zeros((len(own), *larger.values.shape))
        weights[:, places, j] = own
        rows.append(weights.reshape(len(own), larger.values.size))
    if len({len(own) for own in rows}) > 1:
        raise ArgumentError(
            "The larger model adds a different number of terms at each quantile. Test one quantile "
            "at a time, with update(tau=...)."
        )
    if len(rows[0]) == 0:
        raise ArgumentError("The two fits span the same columns, so there is nothing to test.")
    parts = pd.Index(larger.tau, name="tau") if larger.parts is None else pd.Index(["Added terms"])
    header = [("Against", smaller.solution.design.formula)]
    test = restriction_test(WaldTest, larger, se, parts, np.vstack(rows), header=header)
    return replace(test, _title="Nested models", _joint="All quantiles")


def _refuse_unlike(larger: Coefficients, smaller: Coefficients) -> None:
    designs = [own.solution.design for own in (larger, smaller)]
    first, second = (d.grid.series(d.y[d.usable], d.usable, "y") for d in designs)
    shared = first.index.intersection(second.index)
    effects = [[x.groups and x.groups.term for x in d.parts if x.groups] for d in designs]
    offsets = [{node.label for node in d.parts[0].offsets} for d in designs]
    for differs, what in [
        (larger.estimator.function != smaller.estimator.function, "kind of model"),
        (offsets[0] != offsets[1], "offset"),
        (shared.empty or not np.array_equal(first[shared], second[shared]), "target and data"),
        (not np.array_equal(larger.tau, smaller.tau), "quantiles"),
        (effects[0] != effects[1], "fixed effects"),
    ]:
        if differs:
            raise ArgumentError(
                f"anova needs two fits with the same {what}. Make the smaller with update(), as "
                'in fit.update(". ~ . - x").'
            )


def _restrictions(larger: Piece, smaller: Piece, j: int) -> Floats:
    """Rows that are zero on the larger fit's coefficients where the smaller model is true."""
    grid, train = larger.sample.grid, larger.sample.window.train
    rows = smaller.sample.grid.rows(grid.index(train))
    shared = np.isin(rows, smaller.sample.window.train)
    blocks, first = [], 0
    for number, x in enumerate(larger.sample.parts):
        kept = ~np.isnan(larger.estimate.coef[first : first + x.width, j])
        inside = np.ones((shared.sum(), 1))
        if number < len(smaller.sample.parts):
            inside = smaller.sample.parts[number].values[rows[shared]]
        own = _outside(x.values[train[shared]][:, kept], inside, x.groups is not None)
        blocks.append(own @ np.eye(x.width)[kept])
        first += x.width
    joined = block_diag(*blocks)
    added = len(larger.estimate.coef) - first
    if added != len(smaller.estimate.coef) - sum(x.width for x in smaller.sample.parts) and added:
        raise ArgumentError("anova tests terms, so both fits need the same other options.")
    return np.pad(joined, [(0, 0), (0, added)])


def _outside(X: Floats, inside: Floats, has_constant: bool) -> Floats:
    """Rows that vanish on the coefficients of X whose fit is a combination of `inside`."""
    if has_constant:
        X, inside = X - X.mean(axis=0), inside - inside.mean(axis=0)
    sizes = np.maximum(np.linalg.norm(X, axis=0), 1e-300)
    inside = inside / np.maximum(np.linalg.norm(inside, axis=0), 1e-300)
    mixes = np.linalg.lstsq(X / sizes, inside, None)[0]
    if (np.linalg.norm(inside - (X / sizes) @ mixes, axis=0) > _OUTSIDE).any():
        raise ArgumentError(
            "The fits are not nested: the smaller has a column that the larger cannot form. To "
            "choose between such models, use tr.compare."
        )
    found = null_space(mixes.T, _OUTSIDE).T if mixes.size else np.eye(len(sizes))
    return np.where(np.abs(found) > _OUTSIDE, found, 0.0) * sizes

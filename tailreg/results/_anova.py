"""Tests that slopes are equal across quantiles."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tailreg._support.checks import listing
from tailreg._support.types import Floats
from tailreg.errors import ArgumentError
from tailreg.report._contents import STARS_NOTE, Cell, Row, Section, stars
from tailreg.report._table import Table, Tabular
from tailreg.results._coefficients import Coefficients
from tailreg.results._sample import formula_lines, headings
from tailreg.stats._wald import wald


@dataclass(frozen=True, repr=False, eq=False)
class SlopeTest(Tabular):
    """Wald tests that slopes are equal across quantiles. `Fit.anova` returns one.

    Attributes
    ----------
    statistic, pvalue : float
        The F test of all slopes together.
    df : tuple of int
        Its numerator and denominator degrees of freedom.
    terms : DataFrame
        The test of each slope alone: `statistic`, `df`, `df_resid` and `pvalue`.

    Examples
    --------
    >>> test = tr.rq("gdp_h1 ~ gdp + spread", df).anova()
    >>> test.df[0], test.terms.index.tolist()
    (8, ['gdp', 'spread'])
    """

    statistic: float
    df: tuple[int, int]
    pvalue: float
    terms: pd.DataFrame
    _header: tuple[tuple[str, str], ...]
    _notes: tuple[str, ...]

    def summary(self) -> Table:
        """The test of each slope, and the joint one.

        Returns
        -------
        Table
            A row for each slope, and one for all.

        Examples
        --------
        >>> tr.rq("gdp_h1 ~ gdp + spread", df, se="nid").anova().summary().to_frame().round(2)
                       F  df  df resid  p-value
        gdp         0.72   4      1001     0.58
        spread      2.17   4      1001     0.07
        All slopes  1.14   8       997     0.33
        """
        tests = [*self.terms.itertuples(), ("All slopes", self.statistic, *self.df, self.pvalue)]
        rows = [
            Row(name, [Cell(f, stars(p)), Cell(df, digits=0), Cell(resid, digits=0), Cell(p)])
            for name, f, df, resid, p in tests
        ]
        sections = [Section(rows[:-1]), Section(rows[-1:], is_foot=True)]
        title, columns = "Equality of slopes across quantiles", ["F", "df", "df resid", "p-value"]
        return Table(title, columns, sections, self._header, self._notes)


def anova(coefficients: Coefficients, se: str | None) -> SlopeTest:
    errors, header = coefficients.errors(se), formula_lines(coefficients.solution.design)
    notes = [f"Covariance: {errors[0].label.rstrip('.')}. {STARS_NOTE}"]
    notes += dict.fromkeys(note for own in errors for note in own.notes)
    if coefficients.parts is None:
        names, values, cov = _differences(coefficients, se, notes)
        header.append(("Quantiles", ", ".join(headings(coefficients.tau))))
        observations = coefficients.nobs * len(coefficients.tau)
    else:
        names, values, cov = _scale_terms(coefficients, se)
        notes.append("A slope differs across quantiles only through the scale, so that is tested.")
        observations = coefficients.nobs
    blocks = np.arange(len(values)).reshape(len(names), -1)
    alone = [wald(values[own], cov[np.ix_(own, own)], observations) for own in blocks]
    columns = ["statistic", "df", "df_resid", "pvalue"]
    terms = pd.DataFrame(alone, pd.Index(names, name="term"), columns)
    statistic, df, df_resid, pvalue = wald(values, cov, observations)
    return SlopeTest(statistic, (df, df_resid), pvalue, terms, tuple(header), tuple(notes))


def _differences(
    coefficients: Coefficients, se: str | None, notes: list[str]
) -> tuple[list[str], Floats, Floats]:
    """Each slope's steps from one quantile to the next, and their covariance."""
    count, terms = len(coefficients.tau), coefficients.terms
    if count < 2:
        raise ArgumentError("anova compares quantiles, and the fit has one. Use update(tau=[...]).")
    joint = coefficients.joint_covariance(se)
    if joint is None:
        raise ArgumentError(
            "anova needs the slopes' covariance across quantiles, which shrunk or averaged "
            "estimates do not have. Fit the terms to be tested with a plain tr.rq."
        )
    valid = np.isfinite(coefficients.std(se)) & ~coefficients.by_construction()
    slopes = [i for i, term in enumerate(terms) if term != "Intercept"]
    tested = [i for i in slopes if valid[i].all() and _is_shared(coefficients, terms[i])]
    if not tested:
        raise ArgumentError(
            "anova has no slope to test. It needs a term besides the intercept that is the same "
            "column at every quantile, and was not built or chosen with the target."
        )
    if len(tested) < len(slopes):
        others = listing(terms[i] for i in slopes if i not in tested)
        notes.append(f"Not tested, being dropped, chosen or different by quantile: {others}.")
    order = (np.array(tested)[:, None] + len(terms) * np.arange(count)).ravel()
    steps = np.kron(np.eye(len(tested)), np.diff(np.eye(count), axis=0))
    cov = steps @ joint[np.ix_(order, order)] @ steps.T
    return [terms[i] for i in tested], steps @ coefficients.values[tested].ravel(), cov


def _is_shared(coefficients: Coefficients, term: str) -> bool:
    """Whether a term that every quantile has is the same column in each."""
    first, *others = (
        x.values[:, x.names.index(term)] for x in (p.sample.parts[0] for p in coefficients.pieces)
    )
    return all(np.array_equal(first, other, equal_nan=True) for other in others)


def _scale_terms(coefficients: Coefficients, se: str | None) -> tuple[list[str], Floats, Floats]:
    errors = coefficients.errors(se)[0]
    tested = [
        i
        for i, (part, term) in enumerate(
            zip(coefficients.parts or (), coefficients.terms, strict=True)
        )
        if part == "scale" and term != "Intercept" and errors.std[i, 0] > 0
    ]
    if not tested or errors.cov is None:
        raise ArgumentError(
            "This model's slopes are equal across quantiles by construction, as no term enters "
            "its scale. To test that, use tr.lsr with terms after a |, or tr.rq."
        )
    cov = errors.cov[0][np.ix_(tested, tested)]
    return [coefficients.terms[i] for i in tested], coefficients.values[tested, 0], cov

"""Wald tests of linear restrictions on a fit's coefficients."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from tailreg._support.checks import listing
from tailreg._support.notices import once_each, prefix_errors
from tailreg._support.types import Floats
from tailreg.errors import ArgumentError
from tailreg.report._contents import STARS_NOTE, Cell, Row, Section, stars
from tailreg.report._table import Table, Tabular
from tailreg.results._coefficients import Coefficients
from tailreg.results._model import Fitted
from tailreg.results._restrictions import read_restrictions
from tailreg.results._sample import formula_lines
from tailreg.results._unpooled import UnpooledFitted
from tailreg.stats._wald import wald

_COLUMNS = ["statistic", "df", "df_resid", "pvalue"]


@dataclass(frozen=True, repr=False, eq=False)
class WaldTest(Tabular):
    """A Wald test in F form. `Fit.wald` and `Fit.anova` return one.

    With `pool=False` each unit is tested alone: the numbers are Series by unit, and `terms` has a
    level of units.

    Attributes
    ----------
    statistic, pvalue : float
        The test of all the restrictions together.
    df : tuple
        Its numerator and denominator degrees of freedom.
    terms : DataFrame
        The test of each part alone: `statistic`, `df`, `df_resid` and `pvalue`. For `Fit.wald`
        also `estimate`, the left side less the right, and its `std_error`.

    Examples
    --------
    >>> test = tr.rq("gdp_h4 ~ gdp + spread", df).wald("spread[0.05] = spread[0.5]")
    >>> round(test.statistic, 2), round(test.pvalue, 3)
    (1.31, 0.254)
    """

    statistic: Any
    df: tuple[Any, Any]
    pvalue: Any
    terms: pd.DataFrame
    _header: tuple[tuple[str, str], ...]
    _notes: tuple[str, ...]
    _title: str = "Wald test"
    # The label of the joint test's row.
    _joint: str = "All together"

    def summary(self) -> Table:
        """The test of each part, and the joint one.

        Returns
        -------
        Table

        Examples
        --------
        >>> test = tr.rq("gdp_h4 ~ gdp + spread", df, 0.05).wald("gdp = 0, spread = 0")
        >>> test.summary().to_frame()["p-value"].round(3).tolist()
        [0.059, 0.399, 0.077]
        """
        joint = dict(zip(_COLUMNS, (self.statistic, *self.df, self.pvalue), strict=True))
        if isinstance(self.pvalue, pd.Series):
            sections = [
                Section([*self._rows(self.terms.loc[unit]), *self._foot(own, unit)], str(unit))
                for unit, own in pd.DataFrame(joint).iterrows()
            ]
        else:
            sections = [Section(self._rows(self.terms)), Section(self._foot(joint), is_foot=True)]
        columns = ["F", "df", "df resid", "p-value"]
        columns = ["estimate", *columns] if "estimate" in self.terms else columns
        sections = [section for section in sections if section.rows]
        return Table(self._title, columns, sections, self._header, self._notes)

    def _foot(self, joint: Any, unit: Any = None) -> list[Row]:
        count = len(self.terms if unit is None else self.terms.loc[unit])
        is_repeated = count == 1 and not isinstance(self, SlopeTest)
        return [] if is_repeated else self._rows(pd.DataFrame([joint], [self._joint]))

    def _rows(self, tests: pd.DataFrame) -> list[Row]:
        rows = []
        for name, own in tests.iterrows():
            cells = [
                Cell(own["statistic"], stars(own["pvalue"])),
                Cell(own["df"], digits=0),
                Cell(own["df_resid"], digits=0),
                Cell(own["pvalue"]),
            ]
            if "estimate" in self.terms:
                cells.insert(0, Cell(own.get("estimate"), below=own.get("std_error")))
            rows.append(Row(f"tau = {name:g}" if tests.index.name == "tau" else str(name), cells))
        return rows


@dataclass(frozen=True, repr=False, eq=False)
class SlopeTest(WaldTest):
    """Wald tests that slopes are equal across quantiles. `Fit.anova` returns one.

    Its attributes are those of `WaldTest`, with a row of `terms` for each slope.

    Examples
    --------
    >>> test = tr.rq("gdp_h1 ~ gdp + spread", df).anova()
    >>> round(test.pvalue, 3), test.terms["pvalue"].round(3).tolist()
    (0.652, [0.545, 0.456])
    """

    _title: str = "Equality of slopes across quantiles"
    _joint: str = "All slopes"


_Test = TypeVar("_Test", bound=WaldTest)


def restriction_test(
    kind: type[_Test],
    coefficients: Coefficients,
    se: str | None,
    parts: pd.Index,
    weights: Floats,
    values: Floats | float = 0.0,
    *,
    observations: int | None = None,
    header: Sequence[tuple[str, str]] = (),
    notes: Sequence[str] = (),
) -> _Test:
    """That `weights` times the coefficients equal `values`. Each part has as many rows of them.

    `observations` less the restrictions are the residual degrees of freedom. By default those are
    the coefficients' own.
    """
    se = coefficients.kind_for_tests(se)
    errors, used = coefficients.errors(se), weights.any(axis=0)
    cov = coefficients.covariance(se)[np.ix_(used, used)]
    _refuse_untestable(coefficients, used, cov)
    gaps = weights[:, used] @ coefficients.values.ravel()[used] - values
    cov, blocks = weights[:, used] @ cov @ weights[:, used].T, errors[0].blocks

    def test(own: Any) -> tuple[float, int, float, float]:
        if (df := coefficients.restriction_df(weights[own])) is not None:
            return wald(gaps[own], cov[np.ix_(own, own)], df=df)
        if observations is None:
            df = errors[0].df or coefficients.nobs - len(coefficients.terms)
            return wald(gaps[own], cov[np.ix_(own, own)], df=df, blocks=blocks)
        return wald(gaps[own], cov[np.ix_(own, own)], observations, blocks=blocks)

    rows = np.arange(len(gaps))
    terms = pd.DataFrame([test(own) for own in rows.reshape(len(parts), -1)], parts, _COLUMNS)
    if parts.name == "restriction":
        terms.insert(0, "estimate", gaps)
        terms.insert(1, "std_error", np.sqrt(np.maximum(np.diag(cov), 0)))
    statistic, df, df_resid, pvalue = test(rows)
    lines = [f"Covariance: {errors[0].label.rstrip('.')}. {STARS_NOTE}"]
    lines += [*dict.fromkeys(note for own in errors for note in own.notes), *notes]
    if np.isnan(pvalue) and df:
        lines.append(
            f"The errors rest on {blocks} clusters or blocks of dates, too few to test {df} "
            "restrictions together. Test fewer."
        )
    heading = (*formula_lines(coefficients.solution.design), *header)
    return kind(statistic, (df, df_resid), pvalue, terms, heading, tuple(lines))


def written_test(coefficients: Coefficients, hypothesis: Any, se: str | None) -> WaldTest:
    found = read_restrictions(hypothesis, coefficients)
    weights, values = np.array([r.weights for r in found]), np.array([r.value for r in found])
    scaled = np.column_stack([weights, values / (np.abs(values).max() or 1.0)])
    if np.linalg.matrix_rank(scaled) > np.linalg.matrix_rank(weights):
        raise ArgumentError("These restrictions contradict each other. Leave one out.")
    parts = pd.Index([r.text for r in found], name="restriction")
    return restriction_test(WaldTest, coefficients, se, parts, weights, values)


def for_each_unit(fitted: Fitted, test: Callable[[Fitted, Any], _Test]) -> _Test:
    """`test(fitted, None)`; or where each unit is fitted alone, the tests of all the units."""
    if not isinstance(fitted, UnpooledFitted):
        return test(fitted, None)
    tests = {}
    with once_each():
        for unit, member in fitted.members.items():
            with prefix_errors(unit):
                tests[unit] = test(member, unit)
    units, own = pd.Index(list(tests), name="unit"), list(tests.values())
    joint = pd.DataFrame([(t.statistic, *t.df, t.pvalue) for t in own], units, _COLUMNS)
    notes = dict.fromkeys(note for t in own for note in t.summary().notes)
    return replace(
        own[0],
        statistic=joint["statistic"],
        df=(joint["df"], joint["df_resid"]),
        pvalue=joint["pvalue"],
        terms=pd.concat({unit: t.terms for unit, t in tests.items()}, names=["unit"]),
        _notes=("Each unit is fitted and tested alone.", *notes),
    )


def _refuse_untestable(coefficients: Coefficients, used: Any, cov: Floats) -> None:
    labels = coefficients.labels[used]
    chosen = coefficients.by_construction().ravel()[used]
    for lacking, why in [
        (chosen, "was built or chosen with the target, and is significant by construction"),
        (np.isnan(np.diag(cov)), "has no valid standard error"),
    ]:
        if lacking.any():
            names = listing(labels[lacking].unique("term"))
            raise ArgumentError(f"{names} {why}, so no test is valid. Leave it out of the test.")
    if np.isnan(cov).any():
        raise ArgumentError(
            "These errors have no covariance across quantiles. Test one quantile at a time, or fit "
            "the terms with a plain tr.rq."
        )

"""A fit's coefficients and their uncertainty."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from scipy.linalg import block_diag
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from tailreg._support.checks import listing, probability
from tailreg._support.notices import once_each
from tailreg._support.parallel import one_blas_thread
from tailreg._support.types import Floats, Ints, Mask
from tailreg.errors import ArgumentError, NotAvailableError
from tailreg.estimation._estimator import Errors, Estimator, LinearEstimate
from tailreg.estimation._specification import Piece, Solution
from tailreg.report._contents import STARS_NOTE
from tailreg.results._sample import headings, sample_notes
from tailreg.results._shocks import Band, Shock

# Carriero, Clark and Marcellino's rule of thumb for tail observations per coefficient.
THIN_TAIL = 15
# The same for each fixed effect, whose noise matters only as far as it biases the slopes.
_THIN_LEVEL = 3
# Quantiles further in are no tail, however few the rows.
_TAIL = 0.2 - 1e-9


class Coefficients:
    """Arrays are terms by quantiles. A family overrides what it does otherwise.

    `se` is always the user's choice of standard errors, and None the default.
    """

    # Whether a fit is quick and free of simulation, so that one for each date is of use.
    refits_quickly: ClassVar[bool] = False

    def __init__(self, estimator: Estimator, solution: Solution) -> None:
        self.estimator, self.solution, self.pieces = estimator, solution, solution.pieces
        self.tau, self.horizon = solution.tau, solution.design.horizon
        self.nobs = len(solution.window.train)
        self._errors: dict[str | None, list[Errors]] = {}

    @cached_property
    def terms(self) -> list[str]:
        """Every piece's terms. One that only some quantiles have follows its neighbour."""
        terms = list(self.pieces[0].names)
        for names in (piece.names for piece in self.pieces[1:]):
            known = set(terms)
            for i, name in enumerate(names):
                if name not in known:
                    terms.insert(terms.index(names[i - 1]) + 1 if i else 0, name)
        return terms

    @property
    def parts(self) -> list[str] | None:
        """Each term's equation, such as "location", where all quantiles share one column."""
        return None

    @property
    def free_parameters(self) -> Floats | None:
        """Their number at each quantile, for a fit that minimises the check loss over them."""
        return None

    def equation_and_term(self, row: int) -> tuple[str | None, str]:
        """How a table heads and labels a row."""
        return None if self.parts is None else self.parts[row], self.terms[row]

    def stack(self, blocks: Sequence[Floats]) -> Floats:
        """One array for each piece as one, with NaN where a piece lacks a term."""
        if len(blocks) == 1:
            return np.array(blocks[0], dtype=float)
        place = {name: i for i, name in enumerate(self.terms)}
        stacked = []
        for piece, block in zip(self.pieces, blocks, strict=True):
            stacked.append(np.full((len(place), block.shape[1]), np.nan))
            stacked[-1][[place[name] for name in piece.names]] = block
        return np.hstack(stacked)

    def frame(self, values: Floats) -> pd.DataFrame:
        index, columns = pd.Index(self.terms, name="term"), pd.Index(self.tau, name="tau")
        return pd.DataFrame(values, index, columns, copy=True)

    @property
    def values(self) -> Floats:
        return self.stack([piece.estimate.coef for piece in self.pieces])

    def errors(self, se: str | None) -> list[Errors]:
        """Each piece's standard errors."""
        key = se if se is None or isinstance(se, str) else repr(se)
        if key not in self._errors:
            with once_each(), one_blas_thread():
                self._errors[key] = [self._piece_errors(piece, key) for piece in self.pieces]
        return self._errors[key]

    def std(self, se: str | None) -> Floats:
        return self.stack([errors.std for errors in self.errors(se)])

    def by_construction(self) -> Mask:
        """The coefficients of columns that were built or chosen with the target."""
        blocks = []
        for piece in self.pieces:
            block, info = np.zeros(piece.estimate.coef.shape), piece.sample.info
            if len(info) == len(block):
                block[[column.fitted_to_target for column in info]] = 1
            selected = getattr(piece.estimate, "selected", None)
            blocks.append(block if selected is None else np.maximum(block, selected))
        return self.stack(blocks) == 1

    def t_statistics(self, se: str | None) -> Floats:
        std = self.std(se)
        return self.values / np.where(std > 0, std, np.nan)

    def pvalues(self, se: str | None) -> Floats:
        """NaN gets no stars."""
        size, df = np.abs(self.t_statistics(se)), self._degrees_of_freedom(se)
        tail = ndtr(-size) if df is None else stdtr(df, -size)
        return np.where(self.by_construction(), np.nan, 2 * tail)

    def critical_values(self, level: float, se: str | None) -> Floats:
        """What multiplies a standard error in a two-sided interval, for each quantile."""
        df = self._degrees_of_freedom(se)
        return ndtri((1 + level) / 2) if df is None else stdtrit(df, (1 + level) / 2)

    def intervals(self, level: float, se: str | None) -> tuple[Floats, Floats]:
        centre, reach = self.values, self.critical_values(level, se) * self.std(se)
        return centre - reach, centre + reach

    def details(self, alpha: float, se: str | None) -> pd.DataFrame:
        """A row for each coefficient, indexed by (term, tau) or (part, term)."""
        lower, upper = self.intervals(_coverage(alpha), se)
        columns = {
            "estimate": self.values,
            "std_error": self.std(se),
            "statistic": self.t_statistics(se),
            "p_value": self.pvalues(se),
            "lower": lower,
            "upper": upper,
        }
        return pd.DataFrame({name: x.ravel() for name, x in columns.items()}, index=self.labels)

    @property
    def labels(self) -> pd.Index:
        """Of `values.ravel()`: pairs (term, tau), or (part, term)."""
        index = self.frame(self.values).index
        if self.parts is not None:
            return index
        return pd.MultiIndex.from_product([index, self.tau], names=["term", "tau"])

    def covariance(self, se: str | None) -> Floats:
        """Of `values.ravel()`; NaN where it is not known."""
        errors, (terms, count) = self.errors(se), self.values.shape
        if not (blocks := self._covariance_blocks(se)):
            raise NotAvailableError(
                f"These errors ({errors[0].label.rstrip('.')}) have no covariance. Choose another "
                "se=, and fit without ridge(), lasso(), enet() or each()."
            )
        if self.parts is not None:
            cov = np.array(blocks[0])
        else:
            joint = self.joint_covariance(se)
            if joint is None:
                within = np.kron(np.eye(count), np.ones((terms, terms))) > 0
                joint = np.where(within, self._among_all_terms(block_diag(*blocks)), np.nan)
            order = np.arange(terms * count).reshape(count, terms).T.ravel()
            cov = joint[np.ix_(order, order)]
        # A long-run variance of all quantiles has its own bandwidth: keep only its correlations.
        own = np.sqrt(np.maximum(np.diag(cov), 0))
        scale = self.std(se).ravel() / np.where(own > 0, own, 1.0)
        return cov * np.outer(scale, scale)

    def joint_covariance(self, se: str | None) -> Floats | None:
        """Of all coefficients, ordered by quantile and then by term; None if unknown."""
        with one_blas_thread():
            cov = self.estimator.joint_covariance(self.errors(se))
        return None if cov is None else self._among_all_terms(cov)

    def kind_for_tests(self, se: str | None) -> str | None:
        """The errors that a Wald test uses."""
        return se

    def restriction_df(self, weights: Floats) -> float | None:
        """A Wald test's residual degrees of freedom, where they depend on what is tested."""
        return None

    def band(self, shocks: list[Shock], level: float, se: str | None) -> Band:
        """The delta method's interval for an effect, from one shock for each piece."""
        variance, cov = self._effect_variance(shocks, se)
        effect = np.concatenate([shock.effect() for shock in shocks])
        reach = self.critical_values(level, se) * np.sqrt(np.maximum(variance, 0))
        errors = self.errors(se)[0]
        return Band(effect - reach, effect + reach, errors.label.rstrip("."), cov, errors.blocks)

    def quantile_band(self, row: int, level: float, se: str | None) -> Band:
        """The interval for one row's quantiles: the effect of its columns' rise from zero."""
        if not isinstance(self.pieces[0].estimate, LinearEstimate):
            return Band(self.tau * np.nan, self.tau * np.nan, "")
        shocks = []
        for piece in self.pieces:
            zeros = tuple(x.with_values(np.zeros_like(x.values)) for x in piece.sample.parts)
            shocks.append(Shock(piece, zeros, piece.sample.parts, self.solution.design.y, row))
        return self.band(shocks, level, se)

    def kind_for_forecasts(self) -> str | None:
        """The default errors for a forecast's interval; None for those of the summary."""
        return None

    def effect_scores(self, shocks: list[Shock], se: str | None) -> Floats | None:
        """Each period's part in the error of an effect, by quantile; None if it is not known."""
        return None

    def split(self, piece: Piece, rows: Ints, j: int) -> tuple[Floats, Floats]:
        """A piece's jth quantile with every column at its mean, and what each column adds."""
        x, coef = piece.sample.parts[0].values, np.nan_to_num(piece.estimate.coef[:, j])
        means = piece.sample.X.mean(axis=0)
        baseline, effects = np.full(len(rows), means @ coef), piece.estimate.effects
        if effects is not None:
            baseline += effects.at(piece.sample.parts[0], rows)[:, j]
        return baseline, (x[rows] - means) * coef

    def method_lines(self) -> list[tuple[str, str]]:
        """What the family adds to the lines above a summary."""
        return []

    def notes(self, se: str | None) -> list[str]:
        """The summary's notes; the first names the errors."""
        errors = self.errors(se)
        first = self._method_note(se)
        if not np.isnan(self.pvalues(se)).all():
            first += f" {STARS_NOTE}"
        own = dict.fromkeys(note for each in errors for note in each.notes)
        return [
            first,
            *own,
            *self.estimator.notes(self.pieces[0].sample),
            *sample_notes(self.solution),
            *self._model_notes(),
            *(note + self._thin_tail_remedy(se) for note in self._thin_tails()),
        ]

    def summary_level(self, se: str | None) -> float | None:
        """A level, such as 0.9, to print intervals beneath the estimates instead of errors."""
        return None

    def _piece_errors(self, piece: Piece, se: str | None) -> Errors:
        return self.estimator.errors(piece.sample, piece.estimate, se)

    def _covariance_blocks(self, se: str | None) -> list[Floats]:
        """Each quantile's, among its own columns."""
        return [block for own in self.errors(se) if own.cov is not None for block in own.cov]

    def _method_note(self, se: str | None) -> str:
        return f"Standard errors: {self.errors(se)[0].label.rstrip('.')}."

    def _thin_tail_remedy(self, se: str | None) -> str:
        return ""

    def _degrees_of_freedom(self, se: str | None) -> Floats | None:
        df = [errors.df for errors in self.errors(se)]
        return None if None in df else np.array(df, dtype=float)

    def _among_all_terms(self, cov: Floats) -> Floats:
        """A covariance of each quantile's own columns, with zeros for the terms that it lacks."""
        place = {name: i for i, name in enumerate(self.terms)}
        names = [piece.names for piece in self.pieces for _ in piece.sample.tau]
        places = [j * len(place) + place[name] for j, own in enumerate(names) for name in own]
        joint = np.zeros((len(names) * len(place),) * 2)
        joint[np.ix_(places, places)] = cov
        return joint

    def _effect_variance(self, shocks: list[Shock], se: str | None) -> tuple[Floats, Floats | None]:
        """Of each quantile's effect, and their covariance if it is known."""
        pairs = zip(shocks, self.errors(se), strict=True)
        variance = np.concatenate([_linear_variance(shock, errors) for shock, errors in pairs])
        is_testable = len(self.tau) > 1 and np.isfinite(variance).all()
        joint = self.joint_covariance(se) if is_testable else None
        if joint is None:
            return variance, None
        gradient = block_diag(*np.nan_to_num(self.stack([_gradient(s) for s in shocks])).T)
        return variance, gradient @ np.nan_to_num(joint) @ gradient.T

    def _model_notes(self) -> list[str]:
        return []

    def _thin_tails(self) -> list[str]:
        thin = []
        for piece in self.pieces:
            sample = piece.sample
            free = max(sum(column.block is None for column in sample.info), 1)
            groups, beyond = sample.parts[0].groups, np.minimum(sample.tau, 1 - sample.tau)
            levels = 0 if groups is None else len(np.unique(groups.codes[sample.window.train]))
            needed = max(THIN_TAIL * free, _THIN_LEVEL * levels)
            is_thin = (beyond < _TAIL) & (beyond * sample.effective_rows < needed)
            thin += headings(sample.tau[is_thin])
        where = "every tau" if len(thin) == len(self.tau) > 1 else f"tau = {listing(thin, 8)}"
        line = (
            f"Thin tail at {where}: with under {THIN_TAIL} tail observations for each coefficient, "
            "estimates and errors are fragile."
        )
        return [line] if thin else []


def covariance_frame(coefficients: Coefficients, tau: Any, se: str | None) -> pd.DataFrame:
    cov, labels = coefficients.covariance(se), coefficients.labels
    if tau is not None:
        level = probability(tau, "tau")
        if level not in coefficients.tau:
            fitted = listing(coefficients.tau, 9)
            raise ArgumentError(f"tau={level:g} was not fitted; there are {fitted}.")
        if coefficients.parts is None:
            own = labels.get_level_values("tau") == level
            cov, labels = cov[np.ix_(own, own)], labels[own].droplevel("tau")
    return pd.DataFrame(cov, labels, labels)


def _coverage(alpha: Any) -> float:
    # R's confint takes the level, and the same habit here would give very narrow intervals.
    if isinstance(alpha, int | float) and (0.8 <= alpha < 1 or 50 <= alpha < 100):
        level = alpha / (1 if alpha < 1 else 100)
        raise ArgumentError(
            f"alpha is one less the coverage. For {100 * level:g}% intervals, use "
            f"alpha={1 - level:.4g}."
        )
    return 1 - probability(alpha, "alpha")


def _gradient(shock: Shock) -> Floats:
    """Columns by quantiles. A column that is not in the model moves nothing."""
    return np.where(np.isnan(shock.piece.estimate.coef), 0.0, shock.difference()[:, None])


def _linear_variance(shock: Shock, errors: Errors) -> Floats:
    gradients = _gradient(shock).T
    variance = np.full(len(gradients), np.nan)
    for j, gradient in enumerate(gradients):
        moved = np.flatnonzero(gradient)
        # A column that a selection dropped has an effect of zero, but not for certain.
        if errors.cov is not None and moved.size and not np.isnan(errors.std[moved, j]).any():
            variance[j] = gradient[moved] @ errors.cov[j][np.ix_(moved, moved)] @ gradient[moved]
    return variance

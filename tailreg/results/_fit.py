"""A fitted model."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import fields, replace
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.caller import user_scope
from tailreg._support.checks import positive_number, quantile_levels, suggestion, whole_number
from tailreg._support.notices import held, once_each
from tailreg._support.parallel import checked_jobs, one_blas_thread
from tailreg._support.types import Floats, Ints
from tailreg.data._frames import as_frame
from tailreg.errors import ArgumentError, DataError
from tailreg.estimators._base import Errors, Estimator
from tailreg.estimators._specification import Solution, Specification
from tailreg.evaluation._backtest import Backtest, backtest
from tailreg.formula._design import Design, Recipe
from tailreg.formula._rewrite import updated
from tailreg.formula._sources import Sources
from tailreg.formula._subset import as_subset
from tailreg.formula._syntax import split_sides
from tailreg.report._table import Table, Tabular
from tailreg.results._coefficients import Labels
from tailreg.results._move import Band, Move
from tailreg.solvers._quantile import check_loss


def specify(
    formula: str,
    data: Any,
    tau: Any,
    estimator: Estimator,
    *,
    horizon: int | None,
    subset: Any,
    context: Any,
    clip: float | None,
    seed: int,
) -> Specification:
    """Check the arguments that all models share, and build the design."""
    split_sides(formula)
    levels, sources = quantile_levels(tau), Sources.of(data)
    recipe = Recipe(
        formula,
        sources,
        None if horizon is None else whole_number(horizon, "horizon", 0),
        as_subset(subset, sources, data),
        None if clip is None else positive_number(clip, "clip"),
    )
    design = Design(recipe.resolved(context, user_scope()))
    return Specification(design, estimator, levels, whole_number(seed, "seed", 0))


class Fit(Tabular):
    """A fitted model. `rq`, `brq`, `lsr` and `sv` return one."""

    def __init__(self, spec: Specification, n_jobs: int | None = None) -> None:
        self._spec, self._n_jobs = spec, checked_jobs(n_jobs)
        self._design = spec.design
        self._solution = self._solve(spec.design.whole_sample())
        self._known_errors: dict[str | None, list[Errors]] = {}

    @property
    def formula(self) -> str:
        return self._design.formula

    @property
    def tau(self) -> Floats:
        return self._spec.tau.copy()

    @property
    def horizon(self) -> int:
        return self._design.horizon

    @property
    def nobs(self) -> int:
        return len(self._solution.window.train)

    @property
    def params(self) -> pd.DataFrame:
        return self._by_term([piece.estimate.coef for piece in self._solution.pieces])

    @property
    def bse(self) -> pd.DataFrame:
        return self._by_term([errors.std for errors in self._errors()])

    @property
    def fittedvalues(self) -> pd.DataFrame:
        train = self._solution.window.train
        return self._by_origin(self._solution.predict(train), train)

    @property
    def resid(self) -> pd.DataFrame:
        return self.fittedvalues.rsub(self._design.y[self._solution.window.train], axis=0)

    @property
    def loss(self) -> pd.Series:
        return check_loss(self.resid, self._spec.tau).sum().rename("loss")

    @property
    def pvalues(self) -> pd.DataFrame:
        return self._labels().frame(self._pvalues(None), self._spec.tau)

    @property
    def pseudo_r2(self) -> pd.Series:
        raise NotImplementedError

    @property
    def factors(self) -> pd.DataFrame:
        raise NotImplementedError

    @property
    def loadings(self) -> pd.DataFrame:
        raise NotImplementedError

    @property
    def selected(self) -> pd.DataFrame:
        raise NotImplementedError

    @property
    def tuning(self) -> pd.DataFrame:
        raise NotImplementedError

    def conf_int(self, alpha: float = 0.05, se: str | None = None) -> pd.DataFrame:
        raise NotImplementedError

    def tidy(self, alpha: float = 0.05, se: str | None = None) -> pd.DataFrame:
        raise NotImplementedError

    def summary(self, se: str | None = None, max_terms: int | None = 40) -> Table:
        raise NotImplementedError

    def density(self, kind: str = "skewt", at: Any = None, **options: Any) -> Any:
        raise NotImplementedError

    def qirf(
        self,
        variable: str,
        shock: float | None = None,
        horizons: Any = None,
        *,
        level: float = 0.9,
        se: str | None = None,
    ) -> Any:
        raise NotImplementedError

    def scenario(self, changes: Any, at: Any = None) -> Any:
        raise NotImplementedError

    def term_structure(self, horizons: Any, at: Any = None) -> Any:
        raise NotImplementedError

    def contributions(self, tau: float | None = None) -> Any:
        raise NotImplementedError

    def anova(self, se: str | None = None) -> Any:
        raise NotImplementedError

    def plot(self, kind: str = "coef", **options: Any) -> Any:
        raise NotImplementedError

    def predict(self, newdata: Any = None, rearrange: bool = True) -> pd.DataFrame:
        """Quantiles for each row of `newdata`, or of the fitted data; NaN where inputs lack."""
        if newdata is None:
            design, other, rows = self._design, None, np.sort(self._design.sources.data_rows)
        else:
            new = as_frame(newdata, "newdata")
            design = other = self._design.on(self._design.sources.merged(new))
            rows = design.calendar.rows(new.index)
            self._require_columns(new, rows, design)
        values = self._solution.predict(rows, other)
        values[~design.present[rows]] = np.nan
        return self._by_origin(np.sort(values, axis=1) if rearrange else values, rows, design)

    def forecast(self) -> pd.DataFrame:
        """One row: the quantiles from the latest origin with complete predictors."""
        design, solution = self._design, self._solution
        origin = solution.window.origin
        if solution.window.train[-1] > len(design.calendar) - 1 - design.horizon:
            # A ready-made target holds outcomes that were unknown when the data end.
            with held():
                solution = self._solve(design.window(origin))
        rows = np.array([origin])
        return self._by_origin(np.sort(solution.predict(rows), axis=1), rows)

    def update(self, formula: str | None = None, **changes: Any) -> Fit:
        """Refit with a changed formula or changed arguments, as R's update() does."""
        spec, recipe = self._spec, self._design.recipe
        options = {field.name for field in fields(spec.estimator)}
        shared = {"data", "tau", "horizon", "subset", "context", "clip", "seed", "n_jobs"}
        for name in changes.keys() - options - shared:
            raise ArgumentError(
                f"{spec.estimator.function} has no argument {name!r}."
                + suggestion(name, options | shared)
            )
        if "data" in changes:
            recipe = replace(
                recipe, sources=replace(Sources.of(changes["data"]), outside=recipe.sources.outside)
            )
        if formula is not None:
            new = updated(recipe.formula, formula)
            same_target = split_sides(new)[0] == split_sides(recipe.formula)[0]
            recipe = replace(recipe, formula=new, horizon=recipe.horizon if same_target else None)
        if "subset" in changes:
            subset = as_subset(changes["subset"], recipe.sources, changes.get("data"))
            recipe = replace(recipe, subset=subset)
        if "clip" in changes:
            clip = changes["clip"]
            recipe = replace(recipe, clip=None if clip is None else positive_number(clip, "clip"))
        design = self._design
        if recipe is not design.recipe or "context" in changes:
            design = Design(recipe.resolved(changes.get("context"), user_scope()))
        if changes.get("horizon") is not None:
            design = design.at_horizon(changes["horizon"])
        spec = Specification(
            design,
            replace(spec.estimator, **{name: changes[name] for name in options & changes.keys()}),
            quantile_levels(changes.get("tau", spec.tau)),
            whole_number(changes.get("seed", spec.seed), "seed", 0),
        )
        return type(self)(spec, changes.get("n_jobs", self._n_jobs))

    def backtest(
        self,
        start: Any,
        end: Any = None,
        window: int | None = None,
        rearrange: bool = True,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> Backtest:
        """Refit at each origin from `start` to `end` with what was known there, and forecast."""
        n_jobs = self._n_jobs if n_jobs is None else n_jobs
        return backtest(self._spec, start, end, window, rearrange, n_jobs, progress)

    # What a model family may override. `se` is the user's choice, None for the default.

    def _labels(self) -> Labels:
        """The rows of params, bse and the summary. With `parts`, `Estimate.coef` has one column."""
        return Labels.of(self._solution.pieces)

    def _header(self, se: str | None) -> list[tuple[str, str]]:
        """The summary's lines above the table. Extend the list from super()."""
        raise NotImplementedError

    def _notes(self, se: str | None) -> list[str]:
        """The summary's notes; the first names the errors. Extend the list from super()."""
        raise NotImplementedError

    def _pvalues(self, se: str | None) -> Floats:
        """Rows of `_labels` by columns. NaN gets no stars."""
        raise NotImplementedError

    def _intervals(self, level: float, se: str | None) -> tuple[Floats, Floats]:
        """Lower and upper ends, shaped as `_pvalues`, for conf_int, tidy and the plot."""
        raise NotImplementedError

    def _summary_level(self, se: str | None) -> float | None:
        """A level, such as 0.9, to print intervals beneath the estimates instead of errors."""
        return None

    def _effect_band(self, moves: list[Move], level: float, se: str | None) -> Band:
        """The interval of a shock's effect, from one move for each piece of this fit.

        The default serves quantiles that are linear in `Estimate.coef`, with `Errors.cov`.
        """
        raise NotImplementedError

    def _slope_covariance(self, se: str | None) -> Floats | None:
        """For anova: the covariance of all coefficients, ordered by quantile and then by term."""
        raise NotImplementedError

    def _plots(self) -> dict[str, Callable[..., Any]]:
        """What draws each kind of plot, given the user's options. Extend the dict from super()."""
        raise NotImplementedError

    def _densities(self) -> dict[str, Callable[..., Any]]:
        """What makes each kind of density, as `make(rows, **options)`. Extend it from super().

        `rows` is one calendar row as an int, or an array of them for at="all".
        """
        raise NotImplementedError

    def _at_levels(self, tau: Floats) -> Floats:
        """Quantiles at other levels on the whole calendar, not rearranged. The default refits."""
        raise NotImplementedError

    def _refit(self, spec: Specification) -> Fit:
        """A fit of this family to another specification."""
        return type(self)(spec, self._n_jobs)

    def _stack(self, blocks: list[Floats]) -> Floats:
        """One array for each piece as one, with the rows of `_labels`."""
        return self._labels().stack(self._solution.pieces, blocks)

    def _solve(self, window: Any) -> Solution:
        with once_each(), one_blas_thread():
            return self._spec.solve(window, is_final=True, n_jobs=self._n_jobs)

    def _errors(self, kind: str | None = None) -> list[Errors]:
        """Each piece's standard errors."""
        if kind not in self._known_errors:
            self._known_errors[kind] = [
                self._spec.estimator.errors(piece.sample, piece.estimate, kind)
                for piece in self._solution.pieces
            ]
        return self._known_errors[kind]

    def _by_term(self, blocks: list[Floats]) -> pd.DataFrame:
        """One array for each piece, terms by quantiles, as one frame."""
        return self._labels().frame(self._stack(blocks), self._spec.tau)

    def _by_origin(self, values: Floats, rows: Ints, design: Design | None = None) -> pd.DataFrame:
        index = (design or self._design).calendar.index[rows].rename("origin")
        return pd.DataFrame(values, index=index, columns=pd.Index(self._spec.tau, name="tau"))

    def _require_columns(self, new: pd.DataFrame, rows: Ints, design: Design) -> None:
        needed = design.variables & set(self._design.sources.data.columns)
        lacking = sorted(needed - set(new.columns))
        if lacking:
            raise DataError(
                f"newdata has no column {lacking[0]!r}, which the formula reads."
                + suggestion(lacking[0], new.columns)
            )

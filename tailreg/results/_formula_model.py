"""A model of one formula and one estimator."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from operator import add
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.checks import listing, switch
from tailreg._support.notices import held, once_each
from tailreg._support.parallel import one_blas_thread
from tailreg._support.types import Floats, Ints, Mask
from tailreg.backtest._forecasts import Forecasts, Provenance, describe_origins
from tailreg.backtest._runner import plan_origins, run_backtest
from tailreg.data._dataset import Dataset
from tailreg.errors import ArgumentError, DataError, EstimationError, FormulaError
from tailreg.estimation._specification import Solution, Specification
from tailreg.formula._design import Design
from tailreg.formula._doubts import check_units
from tailreg.formula._outcomes import as_published, describe_outcomes, released
from tailreg.formula._window import Window
from tailreg.results._coefficients import Coefficients
from tailreg.results._contributions import term_parts
from tailreg.results._interval import quantile_ends, refitted_ends
from tailreg.results._learned import choices
from tailreg.results._model import BacktestOptions, Fitted, Model, Plan, Response
from tailreg.results._newdata import design_on, sample_dependent, warn_if_recomputed, with_rows
from tailreg.results._sample import formula_lines, sample_notes
from tailreg.results._shocks import (
    Band,
    Shock,
    at_medians,
    checked_change,
    columns_with,
    fitted_to_target,
    sample_values,
    shifted,
    shock_caveats,
    term_names,
    with_values,
)
from tailreg.results._unpooled import UnpooledModel


@dataclass(frozen=True)
class FormulaModel(Model):
    spec: Specification
    # What reads the family's coefficients; None if it has none.
    coefficients: type[Coefficients] | None = field(default=None, compare=False)
    public: Any = field(default=None, compare=False)

    @property
    def specifications(self) -> list[Specification]:
        return [self.spec]

    def map(self, change: Callable[[Specification], Specification]) -> FormulaModel:
        return replace(self, spec=change(self.spec))

    def describe(self, window: int | None = None) -> Provenance:
        spec, design = self.spec, self.spec.design
        options = spec.estimator.options()
        if design.recipe.clip is not None:
            options.append(f"clip={design.recipe.clip:g}")
        if design.recipe.subset is not None:
            options.append("trained on a subset")
        if design.recipe.exclude:
            options.append(f"trained without {listing(design.recipe.exclude)}")
        if design.recipe.as_of is not None:
            options.append(f"as_of={design.recipe.as_of}")
        if spec.seed != 0:
            options.append(f"seed={spec.seed}")
        return Provenance(
            spec.estimator.title,
            design.formula,
            design.target_description,
            design.target.label,
            window,
            options=tuple(options),
            covers=design.outcome_periods if design.outcome_periods < design.horizon else None,
        )

    def updated(self, formula: str | None, changes: dict[str, Any]) -> Model:
        return pooled_or_not(super().updated(formula, changes), changes.get("pool", True))

    def fit(self, n_jobs: int | None = None) -> FormulaFitted:
        return FormulaFitted(self, n_jobs)

    def plan(self, options: BacktestOptions) -> Plan:
        design = self.design.with_every_origin()
        spec = replace(self.spec, design=design)
        origins = plan_origins(spec, options.start, options.end, options.window)
        rows = design.rows_at(origins[0], origins[-1])
        window = None if options.window is None else int(options.window)
        about = replace(self.describe(window), target=describe_outcomes(design, options.release))
        if not options.rearrange:
            about = replace(about, options=(*about.options, "rearrange=False"))
        blank = np.zeros((len(rows), len(spec.tau)))
        actual = released(self.design, rows, options.release)
        outline = Forecasts(design.grid, rows, spec.tau, blank, actual, design.horizon, about)

        def run() -> Forecasts:
            path = run_backtest(
                spec, origins, window, options.n_jobs, options.progress, options.label
            )
            # A family whose parameters do not depend on the quantile gives them once.
            coef = np.broadcast_to(path.coef, (len(rows), len(path.names), len(spec.tau)))
            made = replace(
                outline,
                quantiles=path.quantiles,
                terms=path.names,
                coef=coef,
                tuning=path.tuning,
                mean_excess=path.mean_excess,
                published=as_published(design, rows),
            )
            return _without_gaps(made, design).sorted(options.rearrange)

        return Plan(outline, run)


def pooled_or_not(model: Model, pool: Any) -> Model:
    return model if switch(pool, "pool") else UnpooledModel(model)


def _without_gaps(forecasts: Forecasts, design: Design) -> Forecasts:
    """Drop the rows from which no forecast could be made, and count them in a remark."""
    causes = ["a needed value was not yet published"] if design.dataset.has_vintages else []
    causes += [f"{p.groups.term} had no training row yet" for p in design.parts if p.groups][:1]
    foregone = design.timing.is_foregone[forecasts.rows]
    lacking: Any = np.isnan(forecasts.quantiles).any(axis=1) & ~foregone & bool(causes)
    kept = forecasts.take(~(lacking | foregone))
    for rows, cause in (lacking, " or ".join(causes)), (foregone, "the outcome was already known"):
        if rows.any():
            lost = describe_origins(forecasts.take(rows))
            kept = kept.remarking(f"No forecast where {cause}: {lost}.")
    if kept.rows.size == 0:
        has_effects = any(part.groups for part in design.parts)
        remedy = "Shrink the effects with lam=, or leave the term out." if has_effects else ""
        raise EstimationError(" ".join([*kept.about.remarks, remedy or "Choose other origins."]))
    return kept


class FormulaFitted(Fitted):
    def __init__(self, model: FormulaModel, n_jobs: int | None) -> None:
        super().__init__(model, n_jobs)
        self.spec, kind = model.spec, model.coefficients
        window, estimator = self.design.whole_sample(), self.spec.estimator
        if self.design.grid.units is not None and not estimator.pools:
            raise ArgumentError(
                f"{estimator.function} follows one series through time, so it cannot pool a "
                "country panel. Pass pool=False to fit each unit alone."
            )
        check_units(self.design)
        self._solution = self._solve(window)
        if self._solution.pieces[0].estimate.is_recursive:
            self.design.grid.require_order()
        self._coefficients = kind(self.spec.estimator, self._solution) if kind else None
        if kind is None:
            own = estimator.notes(self._solution.pieces[0].sample)
            self.notes = (*own, *sample_notes(self._solution))

    @property
    def solution(self) -> Solution:
        return self._solution

    @property
    def coefficients(self) -> Coefficients:
        return self._coefficients or super().coefficients

    def contributions(self, level: float) -> pd.DataFrame:
        return term_parts(self.solution, self._coefficients, level)

    def interval(self, index: pd.Index, level: float, se: str | None) -> list[pd.DataFrame]:
        own, rows = self._coefficients, self.design.grid.rows(index)
        if own is not None:
            own = own if self._live is self.solution else type(own)(own.estimator, self._live)
            ends = quantile_ends(self.spec, own, rows, level, se)
            if not np.isnan(ends).all():
                return [self._frame(end, rows) for end in ends]
        elif not self.solution.pieces[0].estimate.is_recursive:
            if se != "boot":
                remedy = 'For an interval from 200 refits, which can be slow, add se="boot".'
                raise self.lacks("standard errors for its quantiles", remedy)
            ends = refitted_ends(self.spec, self._live, rows, level)
            return [self._frame(end, rows) for end in ends]
        return super().interval(index, level, se)

    def unit_effects(self) -> pd.DataFrame:
        found = [piece.estimate.effects for piece in self.solution.pieces]
        effects = [own for own in found if own is not None]
        if not effects:
            return super().unit_effects()
        index = pd.Index(effects[0].levels, name="unit")
        values = np.hstack([own.values for own in effects])
        return pd.DataFrame(values, index, pd.Index(self.tau, name="tau")).dropna()

    def lines(self) -> list[tuple[str, str]]:
        return formula_lines(self.design)

    def predict(self, newdata: Any = None) -> pd.DataFrame:
        design = self.design
        if newdata is None:
            rows = np.sort(design.dataset.data_rows)
            return self._frame(self.solution.predict(rows), rows)
        is_recursive = self.solution.pieces[0].estimate.is_recursive
        dataset, places, labels = with_rows(design, newdata, needs_units=is_recursive)
        other = design_on(design, dataset)
        rows = other.grid.rows(places)
        warn_if_recomputed(design, other, rows)
        self._refuse_new_levels(other, rows, is_dated=labels is None)
        if labels is None:
            values, labels = self.solution.predict(rows, other), other.grid.index(rows)
        else:
            solution = self._live if is_recursive else self.solution
            units = other.grid.codes_in(design.grid)[other.grid.codes(rows)]
            blocks = [
                piece.estimate.predict_alternatives(
                    other.recall(piece.state), rows, piece.sample, design.y, units
                )
                for piece in solution.pieces
            ]
            values = np.hstack(blocks) + other.offset[rows, None]
        values = np.where(other.present[rows, None], values, np.nan)
        return pd.DataFrame(values, labels, pd.Index(self.tau, name="tau"))

    def predict_levels(self, tau: Floats) -> pd.DataFrame:
        piece, *others = self.solution.pieces
        estimate = None if others else piece.estimate.at_levels(piece.sample, tau)
        if estimate is None:
            return super().predict_levels(tau)
        design, rows = self.design, np.sort(self.design.dataset.data_rows)
        values = estimate.predict(piece.sample.parts, design.y, rows) + design.offset[rows, None]
        return design.grid.frame(values, rows, pd.Index(tau, name="tau"))

    def forecast(self, at: Any = None, changes: Mapping[str, float] | None = None) -> pd.DataFrame:
        design, (solution, origin) = self.design, self._solution_at(at)
        rows = design.latest if at is None and not changes else design.rows_at(origin, origin)
        rows = rows[self._has_effect(design, rows)]
        if not changes:
            return self._frame(solution.predict(rows), rows)
        variables = {k: v for k, v in changes.items() if k in design.variables}
        terms = {k: partial(add, v) for k, v in changes.items() if k not in variables}
        other = design_on(design, shifted(design, design.dataset, variables, origin))
        warn_if_recomputed(design, other, rows)
        blocks = [
            piece.estimate.predict(
                columns_with(other, piece, terms, rows, variables), other.y, rows
            )
            for piece in solution.pieces
        ]
        return self._frame(np.hstack(blocks) + other.offset[rows, None], rows)

    def response(
        self,
        changes: Mapping[str, float],
        level: float,
        se: str | None,
        base: Fitted,
        unit: Any = None,
        at: Any = None,
    ) -> Response:
        assert isinstance(base, FormulaFitted)
        grid, is_dated = base.design.grid, not (at is None or isinstance(at, Mapping))
        origin = base.design.calendar.locate(base.origin(at), "at") if is_dated else None
        rows = base.design.latest if origin is None else base.design.rows_at(origin, origin)
        rows = rows[self._has_effect(self.design, rows)]
        row = int(rows[-1] if unit is None else rows[grid.codes(rows) == grid.code(unit)][0])
        variables = {k: v for k, v in changes.items() if k in base.design.variables}
        terms = {k: v for k, v in changes.items() if k not in variables}
        dataset, held_at = (base.design.dataset, {}) if is_dated else base.state(at or {}, terms)
        before = design_on(self.design, dataset)
        after = design_on(self.design, shifted(base.design, dataset, variables, grid.periods(row)))
        still = {k: partial(_instead, x) for k, x in held_at.items()}
        moved: dict[str, Callable[[Any], Any]] = {k: partial(add, v) for k, v in terms.items()}
        moved |= {k: partial(_instead, x + terms.get(k, 0.0)) for k, x in held_at.items()}
        shocks = [
            Shock(
                piece,
                columns_with(before, piece, still, row),
                columns_with(after, piece, moved, row, variables),
                self.design.y,
                row,
            )
            for piece in self.solution.pieces
        ]
        offsets = np.array([[before.offset[row]], [after.offset[row]]])
        low, high = np.hstack([shock.quantiles() for shock in shocks]) + offsets
        notes = [note for name in changes for note in shock_caveats(name, shocks)]
        if self._coefficients is None or not changes or not np.isfinite(high - low).all():
            return Response(low, high, None, notes)
        own, sure = self._coefficients, offsets[1] - offsets[0]

        def band_at(level: float) -> Band:
            band = own.band(shocks, level, se)
            # A factor fitted to each quantile has effects that differ by construction.
            cov = None if fitted_to_target(shocks) else band.cov
            return replace(band, lower=band.lower + sure, upper=band.upper + sure, cov=cov)

        band = band_at(level)
        if not np.isnan(band.lower).all():
            notes += [note for errors in own.errors(se) for note in errors.notes]
        return Response(low, high, band, notes, own.nobs, band_at, own.effect_scores(shocks, se))

    def state(
        self, given: Mapping[str, Any], terms: Iterable[str]
    ) -> tuple[Dataset, dict[str, float]]:
        """The data, and the values of some terms: at their medians, unless they are given."""
        variables = {k: v for k, v in given.items() if k in self.design.variables}
        held_at = {k: float(np.median(self.sample_values(k))) for k in terms}
        held_at |= {
            k: checked_change(v, f"at[{k!r}]") for k, v in given.items() if k not in variables
        }
        return with_values(self.design, self.medians, variables), held_at

    @cached_property
    def medians(self) -> Dataset:
        """The data with every variable at its median."""
        for node in sample_dependent(self.design):
            raise FormulaError(
                f"{node.label} depends on the whole sample, so it has no value with the variables "
                "at their medians. Use scale(), center() or I(x - x.mean()), or make it a data "
                "column."
            )
        return at_medians(self.solution)

    @cached_property
    def origins(self) -> pd.Index:
        return self.design.calendar.index[self.design.origins]

    @property
    def fittedvalues(self) -> pd.DataFrame:
        return self._frame(self.solution.fitted, self.solution.window.train)

    @property
    def row_weights(self) -> Floats | None:
        weights, train = self.solution.pieces[0].sample.weights, self.solution.window.train
        return None if weights is None else weights[self.design.grid.by_unit(train)]

    @cached_property
    def inputs(self) -> tuple[frozenset[str], frozenset[str]]:
        return self.design.variables, term_names(self.solution)

    def sample_values(self, name: str) -> Floats:
        return sample_values(self.solution, name)

    def uses_later_outcomes(self, at: Any) -> bool:
        solution, origin = self._solution_at(at)
        return bool(origin < self.design.grid.periods(solution.window.train[-1]) + self.horizon)

    @property
    def tuning(self) -> dict[str, Floats]:
        return choices(self.solution)

    def _solve(self, window: Window) -> Solution:
        with once_each(), one_blas_thread():
            return self.spec.solve(window, is_final=True, n_jobs=self.n_jobs)

    def _solution_at(self, at: Any) -> tuple[Solution, int]:
        """The coefficients and the origin behind a forecast."""
        if at is None:
            return self._live, self.solution.window.origin
        return self.solution, self.design.calendar.locate(self.origin(at), "at")

    @cached_property
    def _live(self) -> Solution:
        """Without the outcomes beyond the data's end that a ready-made target may hold."""
        design, window = self.design, self.solution.window
        if design.grid.periods(window.train[-1]) <= len(design.calendar) - 1 - design.horizon:
            return self.solution
        with held():
            return self._solve(design.window(window.origin))

    def _frame(self, values: Floats, rows: Ints) -> pd.DataFrame:
        values = np.where(self.design.present[rows, None], values, np.nan)
        return self.design.grid.frame(values, rows, pd.Index(self.tau, name="tau"))

    def _has_effect(self, design: Design, rows: Ints) -> Mask:
        """False for the rows of a level of fe() that had no training row."""
        known = np.ones(len(rows), dtype=bool)
        for part, own in zip(design.parts, self.design.parts, strict=True):
            if part.groups and own.groups and part.groups.lam == 0:
                trained = {
                    own.groups.levels[code]
                    for code in np.unique(own.groups.codes[self.solution.window.train])
                }
                known &= np.array([*(level in trained for level in part.groups.levels), True])[
                    part.groups.codes[rows]
                ]
        return known

    def _refuse_new_levels(self, design: Design, rows: Ints, is_dated: bool) -> None:
        for row in rows[~self._has_effect(design, rows)][:1]:
            groups = next(filter(None, (part.groups for part in design.parts)))
            when = f" at {design.calendar.label(design.grid.periods(row))}" if is_dated else ""
            raise DataError(
                f"newdata has {groups.levels[groups.codes[row]]}{when}, for which {groups.term} "
                "has no effect. Refit with its data, or shrink the effects with lam=, which gives "
                "a new level the common intercept."
            )


def _instead(value: float, old: float) -> float:
    return value

"""Frequentist quantile regression."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from tailreg._support.checks import one_of, switch
from tailreg._support.types import Floats, Ints
from tailreg.errors import EstimationError, FormulaError
from tailreg.estimation._estimator import (
    Carry,
    Errors,
    Estimate,
    Estimator,
    Path,
    Run,
    Sample,
)
from tailreg.formula._columns import Block, Column, Columns
from tailreg.formula._design import Design
from tailreg.formula._nodes import calls
from tailreg.formula.operators._shrunk import Averaged, Marker, Penalty
from tailreg.formula.operators._time import Lag
from tailreg.models.rq._each import (
    average_errors,
    average_windows,
    averaged_columns,
    estimate_average,
)
from tailreg.models.rq._errors import (
    ALL_KINDS,
    RESAMPLES,
    ErrorOptions,
    QuantileErrors,
    checked_resamples,
    quantile_errors,
)
from tailreg.models.rq._extrapolation import Extrapolation, check_tail_size, checked_anchor
from tailreg.models.rq._regression import Fits, Regression
from tailreg.models.rq._shrinkage import PenalisedEstimate, estimate_penalised, penalised_errors
from tailreg.models.rq.inference._clusters import check_cluster
from tailreg.models.rq.inference._sandwich import covariance
from tailreg.solvers.simplex._quantile import no_hints, solve


@dataclass(frozen=True)
class QuantileRegression(Estimator):
    se: str | None = None
    noncrossing: bool = field(default=False, kw_only=True)
    extrapolate: float | bool = field(default=False, kw_only=True)
    cluster: str | None = field(default=None, kw_only=True)
    n_boot: int = field(default=RESAMPLES, kw_only=True)

    function = "rq"
    absorbs_effects = takes_weights = True
    examples = (
        ({}, "y + x", 1e-8),
        ({}, "y + X", 1e-8),
        ({"clip": 1.5}, "y + X + pqr_factor(lag(X))", 1e-8),
        ({"half_life": 6}, "y + pc(X)", 1e-8),
        ({"weights": "w", "half_life": 20}, "y + x + fe(regime, lam=1)", 1e-8),
        ({"weights": "w"}, "y + ridge(X) + fe(regime)", 1e-8),
        ({"weights": "w"}, "each(X) + fe(regime)", 1e-8),
        ({"noncrossing": True}, "y + X", 1e-8),
        ({"extrapolate": 0.25}, "x", 1e-8),
        ({"noncrossing": True, "half_life": 20}, "y + pc(X) + fe(regime)", 1e-8),
    )

    def __post_init__(self) -> None:
        object.__setattr__(self, "noncrossing", switch(self.noncrossing, "noncrossing"))
        if self.se is not None:
            one_of(self.se, ALL_KINDS, "se")
        object.__setattr__(self, "extrapolate", checked_anchor(self.extrapolate))
        check_cluster(self.cluster)
        object.__setattr__(self, "n_boot", checked_resamples(self.n_boot))

    @property
    def title(self) -> str:
        return "Quantile regression"

    def check(self, design: Design) -> None:
        super().check(design)
        check_markers(design)
        if self.noncrossing:
            _check_joint(design)
        for block in marks(design.parts[0].outline.info) if self.extrapolate else ():
            raise FormulaError(
                f"extrapolate= fits plain terms, and cannot take {block.term}. Compress those "
                "columns with pc()."
            )

    def notes(self, sample: Sample) -> list[str]:
        notes = super().notes(sample)
        if self.noncrossing:
            notes.append(
                "The quantiles are fitted jointly, and cannot cross while each column stays in its "
                "training range. The errors are those of separate fits, as in large samples."
            )
        if self.extrapolate:
            notes.append(
                f"Quantiles beyond {self.extrapolate:g} or {1 - self.extrapolate:g} are "
                "extrapolated from there, with a Pareto tail."
            )
        return notes

    def idle_options(self, design: Design) -> list[str]:
        for block in marks(design.parts[0].outline.info) if self.se else ():
            if isinstance(block, Averaged) or (
                isinstance(block, Penalty) and not block.post and block.lam != 0
            ):
                return [f"se={self.se!r} has no effect, as {block.term} leaves no valid errors."]
        if self.cluster is not None and self.se not in (None, "cluster", "boot"):
            return [f'cluster={self.cluster!r} has no effect on se={self.se!r}. Use se="cluster".']
        return []

    def remembers_past(self, design: Design) -> bool:
        blocks = marks(design.parts[0].outline.info)
        return any(isinstance(block, Penalty) and block.is_searched for block in blocks)

    def check_size(self, parts: tuple[Columns, ...], rows: int) -> None:
        info = parts[0].info
        if not info and parts[0].groups is None:
            raise EstimationError("No column is left in this window. Keep the intercept.")
        if self.extrapolate:
            check_tail_size(self.extrapolate, len(info), rows)
        if len(info) <= rows:
            return
        free = sum(not _is_shrunk(column) for column in info) + averaged_columns(info).any()
        if free > rows:
            kind = "columns" if free == len(info) else "unpenalised columns in one regression"
            raise EstimationError(
                f"The model has {free} {kind} and only {rows} training rows. Shrink "
                "them with ridge(X), compress them with pc(X), or use tr.brq."
            )

    def estimate(self, sample: Sample, carry: Carry) -> Estimate:
        for block in marks(sample.info):
            method = estimate_penalised if isinstance(block, Penalty) else estimate_average
            return method(sample, carry)
        extrapolation = Extrapolation.of(sample.tau, self.extrapolate)
        if extrapolation is not None:
            nearer = replace(self, extrapolate=False).estimate(
                replace(sample, tau=extrapolation.levels), carry
            )
            return extrapolation.estimate(sample, nearer)
        regression, train = Regression.of_sample(sample), sample.window.train
        if self.noncrossing:
            return regression.jointly().estimate(sample)
        if regression.groups is not None:
            return regression.separately().estimate(sample)
        hints = no_hints(len(sample.tau), len(sample.info))
        if "basis" in carry and carry["basis"].shape == hints.shape:
            hints = np.asarray(np.searchsorted(train, carry["basis"]))
        coef = solve(*regression.weighted(), sample.tau, hints)
        carry["basis"] = train[np.clip(hints, 0, len(train) - 1)]
        return Fits.plain(coef[None]).estimate(sample)

    def sweeps_varying(self, design: Design) -> bool:
        part = design.parts[0]
        return not (marks(part.outline.info) or part.groups or self.noncrossing or self.extrapolate)

    def sweeps_any_rows(self, design: Design) -> bool:
        return self.sweeps_varying(design)

    def sweep(self, run: Run) -> Path | None:
        if self.extrapolate:
            return None
        info, regression = run.columns[0].info, Regression.of_run(run)
        for block in marks(info):
            if isinstance(block, Penalty):
                return None
            return average_windows(regression, averaged_columns(info)).path(run)
        if run.varying:
            return regression.with_factors(run).path(run)
        return (regression.jointly() if self.noncrossing else regression.separately()).path(run)

    def errors(
        self,
        sample: Sample,
        estimate: Estimate,
        kind: str | None,
        cluster: tuple[str, Ints] | None = None,
    ) -> Errors:
        """`cluster` has the name that the user gave, and each grid row's code."""
        kind = self.se if kind is None else one_of(kind, ALL_KINDS, "se")
        options = ErrorOptions(self.n_boot, cluster, self.noncrossing, self.extrapolate)
        if isinstance(estimate, PenalisedEstimate):
            return penalised_errors(sample, estimate, kind, options)
        if marks(sample.info):
            return average_errors(estimate)
        return quantile_errors(sample, estimate.coef, kind, options)

    def joint_covariance(self, errors: Sequence[Errors]) -> Floats | None:
        exact = [own for own in errors if isinstance(own, QuantileErrors)]
        if len(exact) < len(errors):
            return None
        return covariance([sampling for own in exact for sampling in own.samplings])


def _check_joint(design: Design) -> None:
    """Refuse the terms that leave no one linear program over all quantiles."""
    part = design.parts[0]
    for block in marks(part.outline.info):
        raise FormulaError(
            f"noncrossing=True fits plain terms, and cannot take {block.term}. Compress those "
            "columns with pc(), or leave it out: predictions are sorted anyway."
        )
    if part.groups and part.groups.lam:
        raise FormulaError(
            f"noncrossing=True cannot shrink the effects of {part.groups.term}. Leave out lam=."
        )
    for node in design.nodes():
        if node.uses_tau and not any(child.uses_tau for child in node.children):
            raise FormulaError(
                f"{node.label} differs from one quantile to the next, and noncrossing=True needs "
                "the same columns for all. Use pc(X), qfactor(X, tau=0.05) or lag(y, 0:3)."
            )


def _is_shrunk(column: Column) -> bool:
    block = column.block
    return isinstance(block, Averaged) or (isinstance(block, Penalty) and block.lam != 0)


def marks(info: tuple[Column, ...]) -> list[Block]:
    """The penalties and each() terms among some columns."""
    blocks = {column.block.term: column.block for column in info if column.block is not None}
    return [block for block in blocks.values() if isinstance(block, Penalty | Averaged)]


def check_markers(design: Design) -> None:
    for node in design.target.walk():
        if calls(node, Marker):
            raise FormulaError(
                f"{node.label} says how the model treats predictors, so it has no meaning in the "
                "target. Move it to the right of ~."
            )
    written = []
    for node in design.nodes():
        written += [node.label] if calls(node, Marker) else []
        for inner in () if calls(node, Lag) else node.children:
            if calls(inner, Marker):
                raise FormulaError(
                    f"{inner.label} says how the model treats its columns, so it has no meaning "
                    f"inside {node.label}. Write it outermost, once, as in ridge(pc(X, 10)). For "
                    "factors of the columns that the lasso picks, use targeted(X)."
                )
    blocks = marks(design.parts[0].outline.info) if written else []
    for label in written:
        if label not in {block.term for block in blocks}:
            raise FormulaError(
                f"{label} would have no effect, because all its columns are in other terms too. "
                "Put each column in one term. To mix a ridge and a lasso penalty, use enet()."
            )
    averaged = [block.term for block in blocks if isinstance(block, Averaged)]
    if len(averaged) > 1:
        raise FormulaError(
            f"A formula takes one each(), and this has {averaged[0]} and {averaged[1]}. To average "
            "over the columns of both, give them to one term, as in each(X, Z)."
        )
    if averaged and len(blocks) > 1:
        penalised = next(block.term for block in blocks if isinstance(block, Penalty))
        raise FormulaError(
            f"{averaged[0]} averages plain regressions, so it cannot stand beside {penalised}. "
            "Compress those columns with pc(), or fit two models and average their backtests "
            "with tr.combine."
        )

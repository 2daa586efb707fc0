"""An estimator from another library, in scikit-learn's convention, behind a formula."""

from __future__ import annotations

import copy
import inspect
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import cloudpickle
import numpy as np

from tailreg._support.checks import counted
from tailreg._support.notices import warn
from tailreg._support.streams import stream
from tailreg._support.types import Floats, Ints
from tailreg.errors import ArgumentError, EstimationError, FormulaError, TailregWarning
from tailreg.estimation._estimator import Carry, Effects, Estimate, Estimator, Sample
from tailreg.estimation._weights import Weights
from tailreg.formula._columns import INTERCEPT, Columns, NonlinearBlock
from tailreg.formula._design import Design
from tailreg.models.rq._regression import Regression

_FEWEST_ROWS = 3

_USAGE = (
    "Give a function of tau, such as lambda tau: GradientBoostingRegressor(loss='quantile', "
    "alpha=tau), or an estimator whose predict takes quantiles=, such as a quantile forest."
)


@dataclass(frozen=True, kw_only=True)
class ExternalEstimate(Estimate):
    # One fitted estimator for each level, or one for them all.
    fitted: tuple[Any, ...] = field(repr=False)
    tau: Floats
    is_joint: bool
    # The design's columns that the estimators take.
    columns: Ints = field(repr=False)

    def predict(
        self, parts: tuple[Columns, ...], y: Floats, rows: Ints, neutral: bool = False
    ) -> Floats:
        X = parts[0].values[rows][:, self.columns]
        complete = ~np.isnan(X).any(axis=1)
        quantiles = np.full((len(X), len(self.tau)), np.nan)
        if complete.any():
            quantiles[complete] = predict_quantiles(
                self.fitted, X[complete], self.tau, self.is_joint
            )
        return quantiles if self.effects is None else quantiles + self.effects.at(parts[0], rows)

    def at_levels(self, sample: Sample, tau: Floats) -> ExternalEstimate | None:
        if not self.is_joint:
            return None
        effects = self.effects and replace(
            self.effects, values=self.effects.values[:, [0] * len(tau)]
        )
        return replace(self, tau=tau, effects=effects)


@dataclass(frozen=True)
class External(Estimator):
    # A function from a level to an estimator, or one estimator that predicts many quantiles.
    estimator: Any

    function = "external"
    absorbs_effects = takes_weights = True
    examples = (
        ({"estimator": "boosting"}, "y + x + pc(X)", 1e-10),
        ({"estimator": "forest"}, "y + X", 1e-10),
        ({"estimator": "forest"}, "y + pqr_factor(X)", 1e-6),
        ({"estimator": "boosting", "weights": "w", "half_life": 9}, "y + x + fe(regime)", 1e-10),
    )

    def __post_init__(self) -> None:
        if self.is_joint:
            _require_quantiles_argument(self.estimator)
            # A copy, so that later changes to the user's object do not reach this model.
            object.__setattr__(self, "estimator", _unfitted(self.estimator))
        elif inspect.isclass(self.estimator) or not callable(self.estimator):
            raise ArgumentError(f"estimator cannot be {self.estimator!r:.60}. {_USAGE}")
        made = self.made(0.5)
        if self.weights is not None:
            _weight_argument(made)

    def __reduce__(self) -> tuple[Any, ...]:
        # Plain pickle cannot store a lambda.
        return _unpickle, (cloudpickle.dumps(self.estimator), self.weights)

    @property
    def is_joint(self) -> bool:
        return hasattr(self.estimator, "fit") and not inspect.isclass(self.estimator)

    @property
    def title(self) -> str:
        return type(self.made(0.5)).__name__

    def options(self) -> list[str]:
        return self.weights.options() if self.weights else []

    def notes(self, sample: Sample) -> list[str]:
        notes, groups = super().notes(sample), sample.parts[0].groups
        if groups is not None:
            where = "the median" if self.is_joint else "each quantile"
            notes.append(
                f"The effects of {groups.term} come from a linear regression at {where}, and the "
                "estimator fits the target less them."
            )
        return notes

    def identity(self) -> Any:
        made = [self.made(level) for level in (0.1, 0.5)]
        own = [self.title, [_settings(one) for one in made], self.estimator]
        return [*own, self.weights] if self.weights else own

    def made(self, level: float) -> Any:
        """A new, unfitted estimator."""
        if self.is_joint:
            return _unfitted(self.estimator)
        with _reported(f"The function given as estimator= failed at tau={level:g}"):
            made = self.estimator(level)
        if inspect.isclass(made) or not (hasattr(made, "fit") and hasattr(made, "predict")):
            raise ArgumentError(
                f"The function given as estimator= returned {made!r:.60}, which is no estimator "
                f"with fit(X, y) and predict(X). {_USAGE}"
            )
        return _unfitted(made)

    def check(self, design: Design) -> None:
        super().check(design)
        for column in design.parts[0].outline.info:
            if column.block is not None and not isinstance(column.block, NonlinearBlock):
                raise FormulaError(
                    f"{column.block.term} is for tr.rq. An outside estimator does its own "
                    "shrinking, so write the columns as plain terms."
                )

    def check_size(self, parts: tuple[Columns, ...], rows: int) -> None:
        if parts[0].width == 0:
            raise EstimationError("No column is left in this window. Add a predictor.")
        if parts[0].groups and parts[0].width >= rows:
            raise EstimationError(
                f"The effects of {parts[0].groups.term} come from a linear regression, which "
                f"cannot fit {parts[0].width} columns to {rows} rows. Enter the levels as C(x)."
            )
        if rows < _FEWEST_ROWS:
            raise EstimationError(f"external needs {_FEWEST_ROWS} training rows, and has {rows}.")

    def fit_arrays(
        self, X: Floats, y: Floats, tau: Floats, seed: int, weights: Floats | None = None
    ) -> tuple[Any, ...]:
        """`y` is the target, or has a column for each level."""
        fitted = []
        for j, level in enumerate(tau[:1] if self.is_joint else tau):
            estimator, target = self.made(float(level)), y if y.ndim == 1 else y[:, j]
            _set_seed(estimator, seed)
            options = {} if weights is None else {_weight_argument(estimator): weights.copy()}
            with _reported(f"{type(estimator).__name__} could not be fitted to {len(y)} rows"):
                estimator.fit(X.copy(), target.copy(), **options)
            fitted.append(estimator)
        return tuple(fitted)

    def _effects(self, sample: Sample) -> Effects | None:
        """Those of the linear model. One fit for all quantiles takes the median's."""
        groups, regression = sample.parts[0].groups, Regression.of_sample(sample)
        if groups is None:
            return None
        regression = replace(regression, tau=np.array([0.5])) if self.is_joint else regression
        values = regression.separately().effects[0]
        return Effects(groups.levels, np.broadcast_to(values, (len(values), len(sample.tau))))

    def estimate(self, sample: Sample, carry: Carry) -> ExternalEstimate:
        # An estimator brings its own intercept, unless it says otherwise.
        columns = np.flatnonzero([column != INTERCEPT for column in sample.info])
        if columns.size == 0 or getattr(self.made(0.5), "fit_intercept", True) is False:
            columns = np.arange(len(sample.info))
        X, seed = sample.X[:, columns], int(stream(sample.seed, sample.ordinal).integers(2**31))
        y, effects = sample.y, self._effects(sample)
        if effects is not None:
            y = y[:, None] - effects.at(sample.parts[0], sample.window.train)
        fitted = self.fit_arrays(X, y, sample.tau, seed, sample.weights)
        if sample.is_final and effects is None:
            _warn_if_flat(predict_quantiles(fitted, X, sample.tau, self.is_joint), sample.y)
        return ExternalEstimate(
            np.empty((0, len(sample.tau))),
            fitted=fitted,
            tau=sample.tau,
            is_joint=self.is_joint,
            columns=columns,
            effects=effects,
        )


def predict_quantiles(fitted: tuple[Any, ...], X: Floats, tau: Floats, is_joint: bool) -> Floats:
    """Rows by levels, checked."""
    options = {"quantiles": tau.tolist()} if is_joint else {}
    shape, blocks = (len(X), len(tau) if is_joint else 1), []
    for estimator in fitted:
        name = type(estimator).__name__
        with _reported(f"{name} could not predict"):
            values = np.asarray(estimator.predict(X.copy(), **options), dtype=float)
        values = values[:, None] if values.ndim == 1 and shape[1] == 1 else values
        if values.shape != shape:
            raise EstimationError(
                f"{name}.predict returned shape {values.shape} for {counted(shape[0], 'row')} and "
                f"{counted(shape[1], 'quantile')}. It must return a value for each."
            )
        if not np.isfinite(values).all():
            raise EstimationError(
                f"{name}.predict returned NaN or an infinite value. Check its settings, and the "
                "scale of the predictors."
            )
        blocks.append(values)
    return np.hstack(blocks)


def _warn_if_flat(quantiles: Floats, y: Floats) -> None:
    if quantiles.shape[1] > 1 and np.ptp(y) > 0 and not np.ptp(quantiles, axis=1).any():
        warn(
            "The estimator gives the same value for every quantile. Check that it is told tau, or "
            "that it does not merely repeat its training rows.",
            TailregWarning,
        )


def _require_quantiles_argument(estimator: Any) -> None:
    try:
        inspect.signature(estimator.predict).bind(None, quantiles=[0.5])
    except (TypeError, AttributeError):
        raise ArgumentError(
            f"{type(estimator).__name__} predicts one value, so it cannot serve several "
            f"quantiles. {_USAGE}"
        ) from None


def _weight_argument(estimator: Any) -> str:
    """The keyword by which `fit` takes weights. A pipeline hands them to its last step."""
    if isinstance(getattr(estimator, "steps", None), list):
        name, last = estimator.steps[-1]
        return f"{name}__{_weight_argument(last)}"
    try:
        inspect.signature(estimator.fit).bind(None, None, sample_weight=None)
    except TypeError:
        raise ArgumentError(
            f"{type(estimator).__name__}.fit takes no sample_weight, so it cannot use weights= or "
            "half_life=. Leave them out, or choose another estimator."
        ) from None
    return "sample_weight"


def _unfitted(estimator: Any) -> Any:
    """A clone forgets an earlier fit, which a warm start would carry back in time."""
    with _reported(f"{type(estimator).__name__} could not be copied"):
        clone = getattr(estimator, "__sklearn_clone__", None)
        return clone() if clone else copy.deepcopy(estimator)


def _settings(estimator: Any) -> dict[str, Any]:
    return estimator.get_params() if hasattr(estimator, "get_params") else vars(estimator)


def _set_seed(estimator: Any, seed: int) -> None:
    """Fill each random_state that the user left open, in the steps of a pipeline too."""
    if hasattr(estimator, "get_params"):
        names = [name for name, value in estimator.get_params().items() if value is None]
        estimator.set_params(**{n: seed for n in names if n.split("__")[-1] == "random_state"})
    elif getattr(estimator, "random_state", 0) is None:
        estimator.random_state = seed


@contextmanager
def _reported(what: str) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        raise EstimationError(
            f"{what} ({type(error).__name__}: {error}). tr.check_estimator tries it by itself."
        ) from error


def _unpickle(estimator: bytes, weights: Weights | None = None) -> External:
    return External(cloudpickle.loads(estimator), weights=weights)

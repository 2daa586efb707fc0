"""Location-scale regression with a direct GARCH recursion (Brownlees, Pavanello and Souza)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tailreg._support.checks import one_of
from tailreg._support.notices import warn
from tailreg._support.types import Floats, Ints
from tailreg.errors import (
    ArgumentError,
    ConvergenceWarning,
    DataWarning,
    EstimationError,
    FormulaError,
)
from tailreg.estimation._estimator import Carry, Errors, Estimator, Path, Run, Sample, warn_aliased
from tailreg.formula._columns import INTERCEPT, Columns
from tailreg.formula._design import Design
from tailreg.models._volatility import (
    EXACT_FIT_MESSAGE,
    on_calendar,
    refuse_quantile_terms,
)
from tailreg.models.lsr._errors import KINDS, Influence, influence
from tailreg.models.lsr._estimate import LocationScaleEstimate, both_parts, parameter_labels
from tailreg.models.lsr._jackknife import jackknife
from tailreg.models.lsr._pooled import pooled_estimate, pooled_rows
from tailreg.solvers.volatility._location_scale import (
    WindowFits,
    Windows,
    nothing_carried,
    solve_windows,
)
from tailreg.solvers.volatility._pooled import pooled_width, solve_pooled

METHODS = ("two-step", "joint")
MAXIMA = ("highest", "followed")

# A forecast's standard deviation beyond this many times the target's range gets a warning.
_WIDEST = 10


@dataclass(frozen=True)
class LocationScale(Estimator):
    garch: bool = True
    method: str = "two-step"
    maximum: str = "highest"
    se: str | None = None

    function = "lsr"
    absorbs_effects = takes_weights = True
    most_parts = 2
    examples = (
        ({}, "y + x | x", 1e-5),
        ({}, "y", 1e-5),
        ({"garch": False}, "y + X | z", 1e-5),
        ({"method": "joint"}, "y + x | x", 1e-5),
        ({"clip": 1.5}, "y + pc(X) | pc(X)", 1e-5),
        ({"half_life": 40}, "y + pc(X) | x", 1e-5),
        ({"weights": "w", "method": "joint", "garch": False}, "y + x | x", 1e-5),
        ({"half_life": 40}, "y + fe(regime) | fe(regime, lam=5)", 1e-5),
    )

    def __post_init__(self) -> None:
        one_of(self.method, METHODS, "method")
        one_of(self.maximum, MAXIMA, "maximum")
        if self.se is not None:
            one_of(self.se, KINDS, "se")
        if not isinstance(self.garch, bool | np.bool_):
            raise ArgumentError(
                f"garch must be True or False, not {self.garch!r}. The recursion is GARCH(1,1)."
            )

    @property
    def title(self) -> str:
        return "Location-scale regression" + (" with GARCH" if self.garch else "")

    @property
    def follows(self) -> bool:
        return self.maximum == "followed"

    @property
    def restart_every(self) -> int:
        return 12

    def remembers_past(self, design: Design) -> bool:
        return self.follows

    def _blocks(self, ordinals: Any) -> Any:
        """Origins in one block start each from the one before."""
        return np.zeros_like(ordinals) if self.follows else ordinals // self.restart_every

    def check(self, design: Design) -> None:
        if len(design.parts) > 2:
            raise FormulaError(
                "lsr takes at most one | in its formula: location | scale. "
                "A logical or belongs inside I()."
            )
        refuse_quantile_terms(design, self.function)
        if self.se is not None:
            self._refuse_sandwich(self.se, [part.outline for part in design.parts])
        scale = design.parts[-1]
        is_absorbed = scale.groups is not None and scale.groups.lam == 0
        if len(design.parts) == 2 and not is_absorbed and scale.outline.info[:1] != (INTERCEPT,):
            raise FormulaError(
                "The scale needs its constant, which carries the target's units. "
                "Remove the 0 or the - 1 after the |."
            )

    def check_size(self, parts: tuple[Columns, ...], rows: int) -> None:
        size = sum(x.width for x in both_parts(parts)) + 2 * self.garch
        if size + any(x.groups for x in parts[1:]) >= rows:
            raise EstimationError(
                f"The model has {size} parameters and only {rows} training rows. "
                "Use fewer terms, or compress them with pc(X)."
            )

    def estimate(self, sample: Sample, carry: Carry) -> LocationScaleEstimate:
        from tailreg.solvers.volatility._garch_sweep import EXACT_FIT

        location, scale = both_parts(sample.parts)
        if sample.grid.units is not None or location.groups or scale.groups:
            return self._estimate_pooled(sample, carry)
        train, key = sample.window.train, (tuple(location.names), tuple(scale.names))
        block = int(self._blocks(sample.ordinal))
        is_cold = carry.get("key") != (key, block)
        if is_cold:
            optima = nothing_carried(location.width + scale.width, self.follows)
            carry.update(key=(key, block), optima=optima)
        windows = Windows(*np.array([[train[0]], [train[-1]], [sample.window.origin], [is_cold]]))
        solved = self._solve(
            on_calendar(sample), sample.parts, windows, sample.tau, sample.horizon,
            carried=carry["optima"], weights=_on_grid(sample.weights, train, len(location.values)),
        )  # fmt: skip
        if solved.status[0] == EXACT_FIT:
            raise EstimationError(EXACT_FIT_MESSAGE)
        path = self._path(solved, sample.parts)
        return LocationScaleEstimate(
            path.coef[0],
            {name: values[0] for name, values in path.tuning.items()},
            train=train,
            lag=max(sample.horizon, 1),
            garch=bool(self.garch),
            levels=solved.levels[0],
        )

    def _estimate_pooled(self, sample: Sample, carry: Carry) -> LocationScaleEstimate:
        from tailreg.solvers.volatility._garch_sweep import EXACT_FIT

        rows = pooled_rows(sample, bool(self.garch), self.method == "joint")
        key = tuple(tuple(x.names) for x in sample.parts)
        if not self.follows or carry.get("key") != key:
            carry.update(key=key, optima=nothing_carried(pooled_width(rows), self.follows))
        fit = solve_pooled(rows, carry["optima"], self.follows)
        if fit.status >= EXACT_FIT:
            raise EstimationError(EXACT_FIT_MESSAGE)
        _warn_of_fits(fit.coef[None], fit.status > 0, sample.parts)
        estimate = pooled_estimate(sample, fit, bool(self.garch))
        _, sd = estimate.moments(sample.parts, on_calendar(sample))
        _warn_if_exploded(sd[sample.window.current], np.ptp(sample.y))
        return estimate

    def sweeps_varying(self, design: Design) -> bool:
        return True

    def sweep(self, run: Run) -> Path | None:
        from tailreg.solvers.volatility._garch_sweep import NOT_CONVERGED

        if run.grid.units is not None or any(x.groups for x in run.columns):
            return None
        y = np.full(len(run.columns[0].values), np.nan)
        y[run.rows] = run.y
        blocks = self._blocks(run.first_ordinal + run.origins)
        is_cold = np.diff(blocks, prepend=blocks[0] - 1) != 0
        windows = Windows(run.rows[run.starts], run.rows[run.ends - 1], run.origins, is_cold)
        if self.garch and _may_skip_outcomes(run, windows):
            return None
        width = run.columns[0].width
        varying = [(part * width + column, path) for part, column, path in run.varying]
        solved = self._solve(
            y,
            run.columns,
            windows,
            run.tau,
            run.horizon,
            varying=varying,
            weights=_on_grid(run.weights, run.rows, len(y)),
        )
        # Window by window, a failure is reported with its date.
        return None if solved.status.max() > NOT_CONVERGED else self._path(solved, run.columns)

    def errors(self, sample: Sample, estimate: LocationScaleEstimate, kind: str | None) -> Errors:
        kind = self.kind_of_errors(sample, kind)
        if kind == "jackknife":
            return jackknife(sample, estimate, self.method == "joint", self.follows)
        return self.influence(sample, estimate).errors(kind)

    def kind_of_errors(self, sample: Sample, asked: str | None) -> str:
        asked = self.se if asked is None else asked
        if asked is not None:
            self._refuse_sandwich(one_of(asked, KINDS, "se"), sample.parts)
            return asked
        if sample.grid.units is not None or any(x.groups for x in sample.parts):
            return "jackknife"
        return "hac" if sample.horizon > 1 else "robust"

    def _refuse_sandwich(self, kind: str, parts: Sequence[Columns]) -> None:
        for groups in filter(None, (x.groups for x in parts if kind != "jackknife")):
            raise ArgumentError(
                f"se={kind!r} would leave out the error in the effects of {groups.term}. Use "
                "se='jackknife', or enter the levels as C(x)."
            )

    def influence(self, sample: Sample, estimate: LocationScaleEstimate) -> Influence:
        """What each training row adds to the error of the parameters and of the quantiles."""
        location, scale = both_parts(sample.parts)
        _, sd = estimate.moments(sample.parts, on_calendar(sample))
        return influence(
            sample, location.values, scale.values, estimate.coef[:, 0],
            estimate.standardised(sample), sd[estimate.train], self.method == "joint",
        )  # fmt: skip

    def _solve(
        self,
        y: Floats,
        parts: tuple[Columns, ...],
        windows: Windows,
        tau: Floats,
        horizon: int,
        **options: Any,
    ) -> WindowFits:
        location, scale = both_parts(parts)
        solved = solve_windows(
            y, location.values, scale.values, windows, tau,
            lag=max(horizon, 1), garch=self.garch, joint=self.method == "joint",
            follow=self.follows, **options,
        )  # fmt: skip
        _, log_scale, variance = solved.moments.T
        with np.errstate(over="ignore"):
            _warn_if_exploded(np.exp(log_scale) * np.sqrt(variance), _ranges(y, windows))
        return solved

    def _path(self, solved: WindowFits, parts: tuple[Columns, ...]) -> Path:
        terms, count = parameter_labels(parts, self.garch), solved.levels.shape[1]
        _warn_of_fits(solved.coef, bool(solved.status.any()), parts)
        # On a strided array, numpy 1.26's exp rounds by where in memory its result lands.
        centre, log_scale, variance = solved.moments.T.copy()[:, :, None]
        volatility = np.sqrt(variance)
        with np.errstate(over="ignore", invalid="ignore"):
            quantiles = centre + np.exp(log_scale) * volatility * solved.levels
        return Path(
            quantiles,
            [f"{part}: {term}" for part, term in terms],
            np.repeat(solved.coef[:, : len(terms), None], count, axis=2),
            {"volatility": np.repeat(volatility, count, axis=1)} if self.garch else {},
        )


def _on_grid(weights: Floats | None, rows: Ints, size: int) -> Floats | None:
    return None if weights is None else np.bincount(rows, weights, size)


def _warn_of_fits(coef: Floats, has_stalled: bool, parts: tuple[Columns, ...]) -> None:
    """`coef` has a row for each window."""
    aliased = np.logical_or.reduce(np.isnan(coef[:, :-2]))
    if aliased.any():
        location, scale = both_parts(parts)
        in_scale = tuple(c._replace(name=f"{c.name} in the scale") for c in scale.info)
        warn_aliased(location.info + in_scale, aliased)
    if has_stalled:
        warn(
            "The quasi-likelihood did not reach a maximum. It may have none: the scale of a "
            "few rows can shrink for ever. Use fewer terms in the scale, or more rows.",
            ConvergenceWarning,
        )


def _ranges(y: Floats, windows: Windows) -> Floats:
    cuts, padded = np.column_stack([windows.first, windows.last + 1]).ravel(), np.append(y, np.nan)
    return (np.fmax.reduceat(padded, cuts) - np.fmin.reduceat(padded, cuts))[::2]


def _warn_if_exploded(sd: Floats, target_range: Floats | float) -> None:
    if (sd > _WIDEST * target_range).any():
        warn(
            f"A forecast's standard deviation is over {_WIDEST} times the whole range of the "
            "target: the scale is exponential in its terms, and one of them is extreme at that "
            "origin. Bound the term with np.clip(x, low, high), or a predictor set with clip=4.",
            DataWarning,
        )


def _may_skip_outcomes(run: Run, windows: Windows) -> bool:
    """True if a period after some window's last training row may have a known outcome.

    `subset=` can cause that. The forecast reads such outcomes, and a run does not hold them.
    """
    return bool((windows.last < windows.origin - run.horizon).any())

"""Location-scale regression with a direct GARCH recursion (Brownlees, Pavanello and Souza)."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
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
    VolatilityEstimate,
    on_calendar,
    refuse_quantile_terms,
)
from tailreg.models.lsr._errors import Influence, influence
from tailreg.solvers.volatility._location_scale import (
    WindowFits,
    Windows,
    nothing_carried,
    solve_windows,
)

METHODS = ("two-step", "joint")
MAXIMA = ("highest", "followed")

# A forecast's standard deviation beyond this many times the target's range gets a warning.
_WIDEST = 10


def both_parts(parts: tuple[Columns, ...]) -> tuple[Columns, Columns]:
    """The location's columns and the scale's, which without a | is a constant."""
    return parts[0], parts[1] if len(parts) > 1 else Columns.constant(len(parts[0].values))


def _terms(parts: tuple[Columns, ...], garch: bool) -> list[tuple[str, str]]:
    location, scale = both_parts(parts)
    return [
        *(("location", name) for name in location.names),
        *(("scale", name) for name in scale.names),
        *(("garch", name) for name in ("a", "b") if garch),
    ]


@dataclass(frozen=True, kw_only=True)
class LocationScaleEstimate(VolatilityEstimate):
    """`coef` holds the location, the scale and, with GARCH, a and b."""

    garch: bool
    # The standardised residuals' quantiles at the model's levels.
    levels: Floats = field(repr=False)

    def terms(self, parts: tuple[Columns, ...]) -> list[tuple[str, str]]:
        return _terms(parts, self.garch)

    def location_and_scale(self, parts: tuple[Columns, ...]) -> tuple[Floats, Floats]:
        """x'β and exp(s'γ) on the whole calendar."""
        location, scale = both_parts(parts)
        beta, gamma, _ = np.split(
            np.nan_to_num(self.coef[:, 0]), np.cumsum([location.width, scale.width])
        )
        with np.errstate(over="ignore"):
            return location.values @ beta, np.exp(scale.values @ gamma)

    def variance(self, parts: tuple[Columns, ...], y: Floats) -> Floats:
        """v on the whole calendar. Row t reads residuals up to t-h."""
        from tailreg.solvers.volatility._garch_sweep import variance_path

        if not self.garch:
            return np.ones(len(y))
        location, scale = self.location_and_scale(parts)
        with np.errstate(all="ignore"):
            square = ((self.readable(y) - location) / scale) ** 2
        return variance_path(square, float(self.coef[-2, 0]), float(self.coef[-1, 0]), self.lag)

    def moments(self, parts: tuple[Columns, ...], y: Floats) -> tuple[Floats, Floats]:
        """The location and exp(s'γ)·√v on the whole calendar."""
        location, scale = self.location_and_scale(parts)
        return location, scale * np.sqrt(self.variance(parts, y))

    def standardised(self, sample: Sample) -> Floats:
        """The residuals over their standard deviations, on the training rows."""
        location, sd = self.moments(sample.parts, on_calendar(sample))
        return (sample.y - location[self.train]) / sd[self.train]

    def at_levels(self, sample: Sample, tau: Floats) -> LocationScaleEstimate:
        return replace(self, levels=np.quantile(self.standardised(sample), tau))

    def state(self, parts: tuple[Columns, ...], y: Floats, rows: Ints) -> Floats:
        return self.variance(parts, y)[rows, None]

    def quantiles(self, parts: tuple[Columns, ...], rows: Ints, state: Floats | None) -> Floats:
        location, scale = (values[rows, None] for values in self.location_and_scale(parts))
        return location + (scale if state is None else scale * np.sqrt(state)) * self.levels


@dataclass(frozen=True)
class LocationScale(Estimator):
    garch: bool = True
    method: str = "two-step"
    maximum: str = "highest"

    function = "lsr"
    pools = False
    most_parts = 2
    examples = (
        ({}, "y + x | x", 1e-5),
        ({}, "y", 1e-5),
        ({"garch": False}, "y + X | z", 1e-5),
        ({"method": "joint"}, "y + x | x", 1e-5),
        ({"clip": 1.5}, "y + pc(X) | pc(X)", 1e-5),
    )

    def __post_init__(self) -> None:
        one_of(self.method, METHODS, "method")
        one_of(self.maximum, MAXIMA, "maximum")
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
        if len(design.parts) == 2 and design.parts[1].outline.info[:1] != (INTERCEPT,):
            raise FormulaError(
                "The scale needs its constant, which carries the target's units. "
                "Remove the 0 or the - 1 after the |."
            )

    def check_size(self, parts: tuple[Columns, ...], rows: int) -> None:
        size = sum(x.width for x in both_parts(parts)) + 2 * self.garch
        if size >= rows:
            raise EstimationError(
                f"The model has {size} parameters and only {rows} training rows. "
                "Use fewer terms, or compress them with pc(X)."
            )

    def estimate(self, sample: Sample, carry: Carry) -> LocationScaleEstimate:
        from tailreg.solvers.volatility._garch_sweep import EXACT_FIT

        location, scale = both_parts(sample.parts)
        train, key = sample.window.train, (tuple(location.names), tuple(scale.names))
        block = int(self._blocks(sample.ordinal))
        is_cold = carry.get("key") != (key, block)
        if is_cold:
            optima = nothing_carried(location.width + scale.width, self.follows)
            carry.update(key=(key, block), optima=optima)
        windows = Windows(*np.array([[train[0]], [train[-1]], [sample.window.origin], [is_cold]]))
        solved = self._solve(
            on_calendar(sample), sample.parts, windows, sample.tau, sample.horizon,
            carried=carry["optima"],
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

    def sweeps_varying(self, design: Design) -> bool:
        return True

    def sweep(self, run: Run) -> Path | None:
        from tailreg.solvers.volatility._garch_sweep import NOT_CONVERGED

        y = np.full(len(run.columns[0].values), np.nan)
        y[run.rows] = run.y
        blocks = self._blocks(run.first_ordinal + run.origins)
        is_cold = np.diff(blocks, prepend=blocks[0] - 1) != 0
        windows = Windows(run.rows[run.starts], run.rows[run.ends - 1], run.origins, is_cold)
        if self.garch and _may_skip_outcomes(run, windows):
            return None
        width = run.columns[0].width
        varying = [(part * width + column, path) for part, column, path in run.varying]
        solved = self._solve(y, run.columns, windows, run.tau, run.horizon, varying=varying)
        # Window by window, a failure is reported with its date.
        return None if solved.status.max() > NOT_CONVERGED else self._path(solved, run.columns)

    def errors(self, sample: Sample, estimate: LocationScaleEstimate, kind: str | None) -> Errors:
        return self.influence(sample, estimate).errors(kind)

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
        _warn_if_exploded(y, windows, solved)
        return solved

    def _path(self, solved: WindowFits, parts: tuple[Columns, ...]) -> Path:
        terms, count = _terms(parts, self.garch), solved.levels.shape[1]
        aliased = np.logical_or.reduce(np.isnan(solved.coef[:, :-2]))
        if aliased.any():
            location, scale = both_parts(parts)
            in_scale = tuple(c._replace(name=f"{c.name} in the scale") for c in scale.info)
            warn_aliased(location.info + in_scale, aliased)
        if solved.status.any():
            warn(
                "The quasi-likelihood did not reach a maximum. It may have none: the scale of a "
                "few rows can shrink for ever. Use fewer terms in the scale, or more rows.",
                ConvergenceWarning,
            )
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


def _warn_if_exploded(y: Floats, windows: Windows, solved: WindowFits) -> None:
    cuts, padded = np.column_stack([windows.first, windows.last + 1]).ravel(), np.append(y, np.nan)
    spread = (np.fmax.reduceat(padded, cuts) - np.fmin.reduceat(padded, cuts))[::2]
    _, log_scale, variance = solved.moments.T
    with np.errstate(over="ignore"):
        exploded = np.exp(log_scale) * np.sqrt(variance) > _WIDEST * spread
    if exploded.any():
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

"""Regression with stochastic volatility: Manzan's AR-SV and FAR-SV."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from tailreg._support import limits
from tailreg._support.checks import one_of, whole_number
from tailreg._support.notices import warn
from tailreg._support.streams import stream
from tailreg._support.types import Floats, Ints
from tailreg.errors import EstimationError, MixingWarning
from tailreg.estimation._estimator import Carry, Errors, Estimator, Sample, warn_aliased
from tailreg.formula._columns import Columns
from tailreg.formula._design import Design
from tailreg.models._volatility import (
    EXACT_FIT_MESSAGE,
    VolatilityEstimate,
    on_calendar,
    refuse_quantile_terms,
)
from tailreg.stats._long_run import long_run_sum
from tailreg.stats._mixing import FEWEST_EFFECTIVE, HIGHEST_RHAT, mixing

KINDS = ("posterior", "hac")
DYNAMICS = ("mu", "phi", "sigma")
# The predictive distribution averages the filter over this many evenly spaced draws.
_FILTERED_DRAWS = 100
_MOST_GRID_POINTS = 600


@dataclass(frozen=True)
class VolatilityChain:
    """What only a final fit keeps, in the data's units."""

    # Draws by the rows of `coef`.
    draws: Floats
    rhat: Floats
    effective: Floats
    # The posterior mean of exp(g/2) on the training rows.
    smoothed: Floats
    # The location's HAC covariance.
    sandwich: Floats


@dataclass(frozen=True, kw_only=True)
class StochasticVolatilityEstimate(VolatilityEstimate):
    """`coef` holds the posterior means of the location, μ, φ and σ."""

    tau: Floats
    # The least-squares residuals' size. The next four are in this unit.
    unit: float
    # The location's posterior covariance is root @ root.T.
    root: Floats = field(repr=False)
    # Some draws of the location less its mean, and of (μ, φ, σ).
    deviations: Floats = field(repr=False)
    dynamics: Floats = field(repr=False)
    grid: Floats = field(repr=False)
    chain: VolatilityChain | None = field(repr=False)

    def terms(self, parts: tuple[Columns, ...]) -> list[tuple[str, str]]:
        location = [("location", name) for name in parts[0].names]
        return location + [("volatility", name) for name in DYNAMICS]

    def at_levels(self, sample: Sample, tau: Floats) -> StochasticVolatilityEstimate:
        return replace(self, tau=tau)

    def location(self, parts: tuple[Columns, ...]) -> Floats:
        return parts[0].values @ np.nan_to_num(self.coef[:-3, 0])

    def state(self, parts: tuple[Columns, ...], y: Floats, rows: Ints) -> Floats:
        """For each row t, the probability of each grid point given the residuals up to t-h."""
        from tailreg.solvers.volatility._volatility_filter import log_variance_weights

        wanted, order = np.unique(np.arange(len(y))[rows], return_inverse=True)
        places = np.full(wanted.max(initial=0) + 1, -1, dtype=np.int64)
        places[wanted] = np.arange(len(wanted))
        residual = (self.readable(y) - self.location(parts)) / self.unit
        residuals = np.ascontiguousarray(residual - self.deviations @ parts[0].values.T)
        out = np.zeros((len(wanted), len(self.grid)))
        log_variance_weights(residuals, self.dynamics, self.grid, self.lag, places, out)
        return out[order]

    def quantiles(self, parts: tuple[Columns, ...], rows: Ints, state: Floats | None) -> Floats:
        from scipy.special import ndtri

        from tailreg.solvers.volatility._volatility_filter import mixture_quantiles

        centre = self.location(parts)[rows, None]
        if state is None:
            return centre + np.exp(self.coef[-3, 0] / 2) * ndtri(self.tau)
        out, uncertainty = np.empty((len(centre), len(self.tau))), self._uncertainty(parts, rows)
        mixture_quantiles(state, np.exp(self.grid), uncertainty, np.array(self.tau), out)
        return centre + self.unit * out

    def mixture(
        self, parts: tuple[Columns, ...], y: Floats, rows: Ints
    ) -> tuple[Floats, Floats, Floats]:
        """For each row, the mean of its normals, their weights and their standard deviations."""
        variances = np.exp(self.grid) + self._uncertainty(parts, rows)[:, None]
        return self.location(parts)[rows], self.state(parts, y, rows), self.unit * variances**0.5

    def _uncertainty(self, parts: tuple[Columns, ...], rows: Ints) -> Floats:
        """The location's posterior variance, which widens every normal alike."""
        return ((parts[0].values[rows] @ self.root) ** 2).sum(axis=1)


@dataclass(frozen=True)
class StochasticVolatility(Estimator):
    draws: int = 5000
    burn: int = 1000

    function = "sv"
    pools = False
    examples = (
        ({"draws": 20, "burn": 10}, "y + x", 1e-8),
        ({"draws": 20, "burn": 10}, "y + pc(X, 2)", 1e-8),
    )

    def __post_init__(self) -> None:
        object.__setattr__(self, "draws", whole_number(self.draws, "draws", 10))
        object.__setattr__(self, "burn", whole_number(self.burn, "burn", 0))

    @property
    def title(self) -> str:
        return "Regression with stochastic volatility"

    def check(self, design: Design) -> None:
        super().check(design)
        refuse_quantile_terms(design, self.function)

    def check_size(self, parts: tuple[Columns, ...], rows: int) -> None:
        size = parts[0].width + len(DYNAMICS)
        if size >= rows:
            raise EstimationError(
                f"The model has {size} parameters and only {rows} training rows. "
                "Use fewer terms, or compress them with pc(X)."
            )
        limits.refuse_beyond(
            (self.draws + self.burn) * size,
            limits.DESIGN_CELLS,
            "The number of sweeps times parameters",
            "Lower draws= or burn=.",
        )

    def estimate(self, sample: Sample, carry: Carry) -> StochasticVolatilityEstimate:
        from tailreg.solvers.volatility import _volatility_gibbs
        from tailreg.solvers.volatility._garch_sweep import orthonormalise, remove_span

        train, x = sample.window.train, sample.parts[0]
        y = on_calendar(sample)[train[0] : train[-1] + 1]
        known, residual = np.isfinite(y).astype(float), np.nan_to_num(y)
        kept = np.ones(x.width, dtype=bool)
        basis, triangle = orthonormalise(np.array(x.values.T, order="C"), train[0], known, kept)
        warn_aliased(x.info, ~kept)
        k, least_squares = len(basis), np.zeros(len(basis))
        unit = remove_span(residual, basis, float(len(train)), least_squares)
        if unit == 0:
            raise EstimationError(EXACT_FIT_MESSAGE)
        draws, means = np.empty((self.draws, k + 3)), np.zeros((3, len(y)))
        rng = stream(sample.seed, sample.ordinal)
        _volatility_gibbs.sample(rng, residual / unit, basis, known, self.burn, draws, means)

        # From weights on the basis to coefficients on the columns; zero for an aliased one.
        back = np.zeros((k, x.width))
        back[:, kept] = _inverse(triangle[:k, :k])
        centre = draws[:, :k].mean(axis=0)
        centred = draws[:, :k] - centre
        in_units = np.hstack([(least_squares + unit * draws[:, :k]) @ back, draws[:, k:]])
        in_units[:, -3] += 2 * np.log(unit)
        in_units[:, np.flatnonzero(~kept)] = np.nan
        some = np.unique(np.linspace(0, self.draws - 1, _FILTERED_DRAWS).astype(int))
        chain = None
        if sample.is_final:
            own = means[:, train - train[0]]
            scores = basis.T[train - train[0]] * own[2, :, None]
            bread = unit * (centred.T @ centred / self.draws) @ back
            sandwich = bread.T @ long_run_sum(scores, sample.horizon, train) @ bread
            chain = VolatilityChain(in_units, *_mixing(in_units, x.names), unit * own[1], sandwich)
        return StochasticVolatilityEstimate(
            np.repeat(in_units.mean(axis=0)[:, None], len(sample.tau), axis=1),
            train=train,
            lag=max(sample.horizon, 1),
            tau=sample.tau,
            unit=unit,
            root=(np.linalg.qr(centred, mode="r") @ back).T / np.sqrt(self.draws),
            deviations=centred[some] @ back,
            dynamics=draws[some, k:].copy(order="C"),
            grid=_grid(means[0], draws[some, k:]),
            chain=chain,
        )

    def errors(
        self, sample: Sample, estimate: StochasticVolatilityEstimate, kind: str | None
    ) -> Errors:
        chain, overlaps = estimate.chain, sample.horizon > 1
        assert chain is not None
        cov = np.cov(np.nan_to_num(chain.draws), rowvar=False)
        label, notes = "posterior standard deviations", []
        if error_kind(kind, sample.horizon) == "hac":
            cov[:-3], cov[:, :-3] = 0, 0
            cov[:-3, :-3] = chain.sandwich
            label = f"HAC sandwich for the location, {label} for the volatility"
            if overlaps:
                notes.append("The volatility's errors ignore the overlap of the targets.")
        elif overlaps:
            notes.append("These errors ignore the overlap of the targets; se='hac' allows for it.")
        std = np.where(np.isnan(estimate.coef[:, 0]), np.nan, np.sqrt(np.abs(np.diag(cov))))
        return Errors(std[:, None], label, cov[None], notes=tuple(notes))


def error_kind(asked: str | None, horizon: int) -> str:
    default = "hac" if horizon > 1 else "posterior"
    return default if asked is None else one_of(asked, KINDS, "se")


def _inverse(triangle: Floats) -> Floats:
    """Of a lower triangle whose rows may differ in size by many orders."""
    size = np.abs(triangle).max(axis=1, initial=0)
    return np.linalg.inv(triangle / size[:, None]) / size


def _grid(path: Floats, dynamics: Floats) -> Floats:
    """Log variances about one innovation apart, with room for shocks beyond the sample's."""
    mu, phi, sigma = np.median(dynamics, axis=0)
    reach = min(4 * sigma / np.sqrt(1 - phi**2), 10)
    low, high = min(path.min() - 3, mu - reach), max(path.max() + 6, mu + reach)
    count = np.ceil((high - low) / min(1.25 * dynamics[:, 2].min(), 0.5))
    return np.linspace(low, high, int(min(count, _MOST_GRID_POINTS)) + 1)


def _mixing(draws: Floats, names: list[str]) -> tuple[Floats, Floats]:
    rhat, effective = mixing(np.nan_to_num(draws)[None])
    unmixed = (rhat > HIGHEST_RHAT) | (effective < FEWEST_EFFECTIVE)
    if unmixed.any():
        worst = np.where(unmixed, effective, np.inf).argmin()
        warn(
            f"The sampler has not mixed: {[*names, *DYNAMICS][worst]} has R-hat {rhat[worst]:.2f} "
            f"and {effective[worst]:.0f} effective draws (wanted: at most {HIGHEST_RHAT} and at "
            f"least {FEWEST_EFFECTIVE}). Raise draws=, and see fit.diagnostics().",
            MixingWarning,
            "mixing",
        )
    return rhat, effective

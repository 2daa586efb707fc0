"""Standard errors of quantile regression, and how its coefficients covary across quantiles."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tailreg._support.checks import listing, one_of
from tailreg._support.streams import stream
from tailreg._support.types import Floats, Ints, Mask
from tailreg.estimation._estimator import Errors, Sample
from tailreg.solvers.simplex._quantile import solve_windows
from tailreg.stats._bootstrap import block_length, moving_blocks
from tailreg.stats._long_run import long_run_sum
from tailreg.stats._sparsity import (
    common_density,
    kernel_density,
    local_density,
)

KINDS = {
    "iid": "independent, identically distributed errors (iid)",
    "nid": "Hendricks-Koenker sandwich (nid)",
    "ker": "Powell kernel sandwich (ker)",
    "hac": "kernel sandwich with a quadratic-spectral long-run variance (hac)",
    "boot": "moving-block bootstrap (boot)",
}
_INDEPENDENT = ("iid", "nid", "ker")
# Rows times columns squared, up to which the bootstrap takes a second or two.
_QUICK_BOOTSTRAP = 200_000
# Tail observations for each coefficient. At 3, "nid" intervals for 95% covered 88% in simulation.
_FEW_IN_TAIL = 5


RESAMPLES = 500
# Rows handed to the solver at once: enough to hide the call, few enough to stay in cache.
_BATCH_ROWS = 4000


@dataclass(frozen=True)
class QuantileErrors(Errors):
    """Errors that also tell how the coefficients covary across quantiles."""

    samplings: tuple[Sampling, ...] = ()


def default_kind(horizon: int, rows: int, columns: int) -> str:
    """Chosen from benchmarks/interval_coverage.py: only "boot" covers the tails.

    An ordinary regression, at horizon 0, keeps the errors that R's users know.
    """
    if horizon > 0 and rows * columns**2 <= _QUICK_BOOTSTRAP:
        return "boot"
    return "nid" if horizon <= 1 else "hac"


def quantile_errors(sample: Sample, coef: Floats, kind: str | None) -> QuantileErrors:
    """Errors of an exact, unpenalised fit. NaN in `coef` marks a column that a quantile lacks."""
    in_model, notes = ~np.isnan(coef), []
    columns = int(in_model.sum(axis=0).max())
    if kind is None:
        kind = default_kind(sample.horizon, len(sample.y), columns)
        if kind != "boot" and sample.horizon > 0:
            notes.append('se="boot" is more reliable in the tails, but slow for a model this size.')
        elif kind == "nid" and _fewest_in_tail(sample) < _FEW_IN_TAIL * columns:
            notes.append('In thin tails "nid" errors run small; se="boot" is more reliable.')
    one_of(kind, KINDS, "se")
    groups: dict[bytes, list[int]] = {}
    for j in range(len(sample.tau)):
        groups.setdefault(in_model[:, j].tobytes(), []).append(j)
    found: dict[int, Sampling] = {}
    for places in groups.values():
        regression = _Regression(sample, np.flatnonzero(in_model[:, places[0]]))
        own = regression.samplings(sample.tau[places], coef[:, places], kind)
        found.update(zip(places, own, strict=True))
        notes += regression.notes
    samplings = tuple(found[j] for j in range(len(sample.tau)))
    cov = np.array([covariance([s]) for s in samplings])
    df = len(sample.y) - columns
    known = in_model.T & (df > 0)
    cov[~(known[:, :, None] & known[:, None, :])] = np.nan
    std = np.sqrt(np.maximum(np.diagonal(cov, axis1=1, axis2=2).T, 0))
    label = KINDS[kind]
    if kind == "boot":
        length = resample_length(len(sample.y), sample.horizon)
        label += f", {RESAMPLES} resamples in blocks of {length}"
    if kind in _INDEPENDENT and sample.horizon > 1:
        notes.append(
            "These errors assume independent rows, but forecast errors overlap at horizon "
            f'{sample.horizon}, so they tend to be too small. Use se="boot".'
        )
    return QuantileErrors(std, label, cov, max(df, 1), tuple(dict.fromkeys(notes)), samplings)


def _fewest_in_tail(sample: Sample) -> float:
    return float(np.minimum(sample.tau, 1 - sample.tau).min() * len(sample.y))


class _Regression:
    """A set of columns, made orthonormal so that no threshold depends on their units."""

    def __init__(self, sample: Sample, kept: Ints) -> None:
        self.sample, self.kept = sample, kept
        self.y, self.X = sample.y, sample.X[:, kept]
        self.Q, R = np.linalg.qr(self.X)
        self.back = np.zeros((len(sample.info), len(kept)))
        self.back[kept] = np.linalg.inv(R)
        # Rows that have a column to themselves, as under a one-observation dummy.
        self.lone: Mask = np.einsum("ij,ij->i", self.Q, self.Q) > 1 - 1e-9
        self.notes: list[str] = []

    def samplings(self, levels: Floats, coef: Floats, kind: str) -> list[Sampling]:
        coef = coef[self.kept]
        found = [self._sandwich(float(tau), coef[:, j], kind) for j, tau in enumerate(levels)]
        if any(s.weights.any() for s in found):
            self._note_lone_rows()
            if kind == "boot":
                sample, lone = self.sample, np.flatnonzero(self.lone)
                draws = resampled_coefficients(
                    self.y, self.X, levels, sample.horizon, sample.seed, lone
                )
                found = [self._bootstrap(s, draws[:, :, j]) for j, s in enumerate(found)]
        return found

    def _sandwich(self, tau: float, coef: Floats, kind: str) -> Sampling:
        sample, Q = self.sample, self.Q
        noise = 1e-10 * self.y.std() + 1e-14 * (np.abs(self.X) @ np.abs(coef)).max()
        residual = self.y - self.X @ coef
        residual[np.abs(residual) <= noise] = 0.0
        if residual.any() and len(coef):
            weights = Q @ self._bread(residual, tau, kind, noise)
        else:
            weights = np.zeros_like(Q)
            if len(coef):
                self.notes.append("The fit is perfect, so no error is left to measure or test.")
        hits = None if kind in _INDEPENDENT else self._hits(residual, tau)
        return Sampling(tau, sample.horizon, sample.window.train, Q, self.back, weights, hits)

    def _bread(self, residual: Floats, tau: float, kind: str, noise: float) -> Floats:
        """The inverse of Q'FQ, where F holds the target's density at each row's quantile."""
        if kind == "iid":
            density = common_density(residual, len(self.kept), tau, noise)
        elif kind == "nid":
            density = local_density(self.y, self.Q, tau, noise)
        else:
            density = kernel_density(residual, tau)
        power, axes = self._decompose(density, kind)
        if kind in ("iid", "nid") and not power[0] > 1e-9 * power[-1]:
            self.notes.append(
                f'At tau={tau:g}, ties or too few rows leave "{kind}" without a density, so the '
                'errors there are "ker".'
            )
            power, axes = self._decompose(kernel_density(residual, tau), "ker")
        return (axes / np.maximum(power, 1e-15 * power[-1])) @ axes.T

    def _decompose(self, density: Floats, kind: str) -> tuple[Floats, Floats]:
        if self.lone.any() and kind != "ker":
            # The fit passes through a lone row whatever its error, so it says nothing of a density.
            density = np.where(self.lone, density[~self.lone].mean(), density)
        return np.linalg.eigh((self.Q.T * density) @ self.Q)

    def _hits(self, residual: Floats, tau: float) -> Floats:
        """Shares on the fit come from the dual, so that both tails are treated alike."""
        hits, on_fit = (residual < 0).astype(float), residual == 0
        if on_fit.any():
            rest = self.Q[~on_fit].T @ (tau - hits[~on_fit])
            hits[on_fit] = np.clip(tau + np.linalg.lstsq(self.Q[on_fit].T, rest, None)[0], 0, 1)
        return hits

    def _bootstrap(self, sandwich: Sampling, draws: Floats) -> Sampling:
        """The bootstrap's deviations, unless they miss variation that the sandwich can see."""
        # Where a column drops out, the others absorb it and so measure something else.
        complete = ~np.isnan(draws).any(axis=1)
        if complete.mean() >= 0.2:
            centred = draws[complete] - draws[complete].mean(axis=0)
            deviations = np.zeros((len(draws), len(self.back)))
            deviations[np.ix_(complete, self.kept)] = centred / np.sqrt(len(centred) - 1)
            deviations += self._lone_deviations(sandwich, len(draws))
            least = 1e-4 * np.diag(covariance([sandwich]))
            if ((deviations**2).sum(axis=0) >= least).all():
                return replace(sandwich, deviations=deviations)
        self.notes.append(
            "Where ties or a rarely nonzero term leave the bootstrap without variation, the errors "
            'are "hac".'
        )
        return sandwich

    def _lone_deviations(self, sandwich: Sampling, count: int) -> Floats:
        """Resampling cannot vary a lone row's own error, so draw it as the sandwich sees it."""
        tau, influence = sandwich.tau, sandwich.weights[self.lone] @ self.back.T
        hits = stream(self.sample.seed, chain=1).random((count, len(influence))) < tau
        return (tau - hits) @ influence / np.sqrt(count)

    def _note_lone_rows(self) -> None:
        if self.lone.any():
            share = (self.back @ self.Q[self.lone].T) ** 2
            alone = share.sum(axis=1) > 1e-9 * (self.back**2).sum(axis=1)
            names = listing(self.sample.info[i].name for i in np.flatnonzero(alone))
            self.notes.append(
                f"A single observation decides {names}, so the error there is only a rough guide."
            )


@dataclass(frozen=True)
class Sampling:
    """One quantile's estimation error, which is about `back @ weights.T @ (tau - hits)`."""

    tau: float
    horizon: int
    # The training rows on the calendar.
    rows: Ints
    # The design is Q @ R with orthonormal Q. `back` is R's inverse, with a row of zeros for each
    # column that is not in the model, and `weights` is Q times the sandwich's bread.
    Q: Floats
    back: Floats
    weights: Floats
    # 1 below the fit and 0 above; on it, the share of a hit that makes the scores sum to zero.
    # None if the scores are taken to be independent over time.
    hits: Floats | None = None
    # Bootstrap coefficients less their mean, scaled so that their cross-product is the covariance.
    deviations: Floats | None = None


def covariance(samplings: Sequence[Sampling]) -> Floats:
    """The joint covariance of the coefficients, ordered by quantile and then by column."""
    deviations = [s.deviations for s in samplings if s.deviations is not None]
    if len(deviations) == len(samplings):
        joined = np.hstack(deviations)
        return joined.T @ joined
    rows = np.unique(np.concatenate([s.rows for s in samplings]))

    def side_by_side(blocks: Sequence[Floats]) -> Floats:
        aligned = [np.zeros((len(rows), block.shape[1])) for block in blocks]
        for s, out, block in zip(samplings, aligned, blocks, strict=True):
            out[np.searchsorted(rows, s.rows)] = block
        return np.hstack(aligned)

    influence = [s.weights @ s.back.T for s in samplings]
    widths = [len(s.back) for s in samplings]
    hits = [s.hits for s in samplings if s.hits is not None]
    if len(hits) < len(samplings):
        tau, joined = np.repeat([s.tau for s in samplings], widths), side_by_side(influence)
        return (np.minimum.outer(tau, tau) - np.outer(tau, tau)) * (joined.T @ joined)

    from scipy.linalg import block_diag

    pairs = list(zip(samplings, hits, strict=True))
    scores = side_by_side([s.Q * (s.tau - hit)[:, None] for s, hit in pairs])
    bread = block_diag(*(s.back @ (s.weights.T @ s.Q) for s in samplings))
    # A row on the fit is a hit with some probability, and that coin's variance counts too.
    coins = [x * np.sqrt(hit * (1 - hit))[:, None] for x, hit in zip(influence, hits, strict=True)]
    meat = long_run_sum(scores, samplings[0].horizon, rows)
    return bread @ meat @ bread.T + block_diag(*(coin.T @ coin for coin in coins))


def resample_length(rows: int, horizon: int) -> int:
    return block_length(rows, 2 * horizon, fewest_blocks=4)


def resampled_coefficients(
    y: Floats, X: Floats, tau: Floats, horizon: int, seed: int, always: Ints
) -> Floats:
    """Resamples by columns by quantiles; NaN where a resample leaves a column aliased.

    The rows drawn depend on the seed and the sample's size alone, so all quantiles share them.
    Every resample also holds the rows `always`.
    """
    rows, length = len(y), resample_length(len(y), horizon)
    starts = stream(seed).integers(rows - length + 1, size=(RESAMPLES, -(-rows // length)))
    batch, found = max(_BATCH_ROWS // rows, 1), []
    for own in np.split(starts, range(batch, RESAMPLES, batch)):
        drawn = moving_blocks(rows, length, own)
        drawn = np.hstack([drawn, np.tile(always, (len(own), 1))])
        ends = drawn.shape[1] * np.arange(len(own) + 1)
        found.append(solve_windows(y[drawn.ravel()], X[drawn.ravel()], ends[:-1], ends[1:], tau))
    return np.concatenate(found)

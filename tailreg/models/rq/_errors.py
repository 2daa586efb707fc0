"""Standard errors of quantile regression: which kind, and what a summary should say of it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from tailreg._support import limits
from tailreg._support.checks import listing, one_of, whole_number
from tailreg._support.streams import stream
from tailreg._support.types import Floats, Ints, Mask
from tailreg.errors import ArgumentError
from tailreg.estimation._estimator import Errors, Sample
from tailreg.estimation._resampling import RowResampling
from tailreg.models.rq._extrapolation import Extrapolation
from tailreg.models.rq.inference._clusters import cluster_doubts
from tailreg.models.rq.inference._extreme import (
    ExtremalIntervals,
    extremal_intervals,
    resample_size,
)
from tailreg.models.rq.inference._observations import Observations
from tailreg.models.rq.inference._rank import RankIntervals
from tailreg.models.rq.inference._sandwich import (
    INDEPENDENT,
    Dependence,
    Sampling,
    Sandwiches,
    covariance,
)

# The kinds that give any fit a covariance.
KINDS = {
    "iid": "independent, identically distributed errors (iid)",
    "nid": "Hendricks-Koenker sandwich (nid)",
    "ker": "Powell kernel sandwich (ker)",
    "hac": "kernel sandwich with a quadratic-spectral long-run variance (hac)",
    "boot": "moving-block bootstrap (boot)",
}
# Those that give intervals and no standard errors.
INTERVAL_KINDS = ("rank", "extreme")
ALL_KINDS = (*KINDS, "cluster", *INTERVAL_KINDS)

RESAMPLES, _FEWEST_RESAMPLES, _MOST_RESAMPLES = 500, 20, 100_000
# Rows times columns squared, up to which the bootstrap is the default. A panel waits longer for
# it, as its errors are the more likely to mislead.
_QUICK_BOOTSTRAP, _QUICK_PANEL_BOOTSTRAP = 200_000, 2_000_000
# Tail observations for each coefficient. At 3, "nid" intervals for 95% covered 88% in simulation.
_FEW_IN_TAIL = 5
# With 10 clusters, "cluster" intervals for 95% covered 85%.
_FEW_CLUSTERS = 20


@dataclass(frozen=True)
class ErrorOptions:
    """What the errors need to know of a fit besides its sample."""

    resamples: int = RESAMPLES
    # The column that cluster= names, and each grid row's code in it.
    cluster: tuple[str, Ints] | None = None
    noncrossing: bool = False
    # The level beyond which quantiles are extrapolated; 0 for none.
    anchor: float = 0.0


@dataclass(frozen=True)
class QuantileErrors(Errors):
    """Errors that also tell how the coefficients covary across quantiles."""

    samplings: tuple[Sampling, ...] = ()


@dataclass(frozen=True)
class IntervalErrors(Errors):
    """Intervals and tests that rest on no standard error: for each quantile, of its own columns."""

    intervals: tuple[RankIntervals | ExtremalIntervals, ...] = ()


def checked_resamples(count: object) -> int:
    count = whole_number(count, "n_boot", _FEWEST_RESAMPLES)
    limits.refuse_beyond(count, _MOST_RESAMPLES, "n_boot", "A few thousand are ample.")
    return count


def default_kind(horizon: int, rows: int, columns: int, is_panel: bool = False) -> str:
    """Chosen from benchmarks/interval_coverage.py: only "boot" covers the tails.

    An ordinary regression, at horizon 0, keeps the errors that R's users know.
    """
    if is_panel:
        return "boot" if rows * columns**2 <= _QUICK_PANEL_BOOTSTRAP else "hac"
    if horizon > 0 and rows * columns**2 <= _QUICK_BOOTSTRAP:
        return "boot"
    return "nid" if horizon <= 1 else "hac"


def quantile_errors(
    sample: Sample, coef: Floats, kind: str | None, options: ErrorOptions | None = None
) -> Errors:
    """Errors of an exact, unpenalised fit. NaN in `coef` marks a column that a quantile lacks.

    A non-crossing fit gets those of separate fits, whose law it has in large samples. Resamples
    that are refitted under the constraints vary too little.
    """
    in_model, options = ~np.isnan(coef), options or ErrorOptions()
    notes: list[str] = []
    widest = Observations.of(sample, np.flatnonzero(in_model[:, in_model.sum(axis=0).argmax()]))
    if kind is None:
        kind, notes = _default(sample, widest, options)
    if options.anchor and kind != "boot":
        raise ArgumentError(
            f'se={kind!r} does not hold for extrapolated quantiles. Use se="boot", which refits '
            "the tail too."
        )
    method = _Method(sample, one_of(kind, ALL_KINDS, "se"), options)
    if kind in INTERVAL_KINDS:
        return method.intervals(in_model)
    samplings, valid = method.samplings(in_model)
    cov, df = np.array([covariance([s]) for s in samplings]), len(sample.y) - widest.parameters
    known = valid.T & (df > 0)
    cov[~(known[:, :, None] & known[:, None, :])] = np.nan
    std = np.sqrt(np.maximum(np.diagonal(cov, axis1=1, axis2=2).T, 0))
    blocks = method.independent_blocks()
    notes = list(dict.fromkeys([*notes, *method.notes, *method.doubts()]))
    df = max(df if blocks is None else min(df, blocks - 1), 1)
    return QuantileErrors(std, method.label(), cov, df, tuple(notes), samplings, blocks=blocks)


def _default(sample: Sample, data: Observations, options: ErrorOptions) -> tuple[str, list[str]]:
    if options.anchor:
        return "boot", []
    if options.cluster is not None:
        return "cluster", []
    is_panel, rows = sample.grid.units is not None, len(sample.y)
    kind = default_kind(sample.horizon, rows, data.width, is_panel)
    if kind != "boot" and (sample.horizon > 0 or is_panel):
        return kind, ['se="boot" is more reliable in the tails, but slow for a model this size.']
    in_tail = np.minimum(sample.tau, 1 - sample.tau).min() * rows
    if kind == "nid" and in_tail < _FEW_IN_TAIL * data.parameters:
        return kind, ['In thin tails "nid" errors run small; se="boot" is more reliable.']
    return kind, []


class _Method:
    """One kind of errors on one sample."""

    def __init__(self, sample: Sample, kind: str, options: ErrorOptions) -> None:
        self.sample, self.kind, self.options = sample, kind, options
        self.is_panel, rows = sample.grid.units is not None, sample.window.train
        self.cluster, clusters = "", None
        if options.cluster is not None and kind in ("cluster", "boot"):
            self.cluster, clusters = options.cluster[0], options.cluster[1][rows]
        elif kind == "cluster":
            if not self.is_panel:
                raise ArgumentError(
                    'se="cluster" needs the clusters. Name their column in the fit, as in '
                    'tr.rq(..., cluster="firm") or fit.update(cluster="firm").'
                )
            self.cluster, clusters = "unit", sample.grid.codes(rows)
        self.dependence = (
            Dependence(rows, sample.grid.periods(rows), sample.horizon)
            if clusters is None
            else Dependence(rows, clusters, None)
        )
        self.resampling = RowResampling.of_sample(sample, clusters)
        self.notes: list[str] = []

    def samplings(self, in_model: Mask) -> tuple[tuple[Sampling, ...], Mask]:
        """Each quantile's, and which coefficients have a valid error."""
        found: dict[int, Sampling] = {}
        valid = in_model.copy()
        for kept, places in _by_columns(in_model):
            data, tau = Observations.of(self.sample, np.flatnonzero(kept)), self.sample.tau[places]
            sandwiches = Sandwiches(data, self.dependence, kept)
            pairs = zip(tau.tolist(), data.fit(tau).T, strict=True)
            own = [sandwiches.sampling(level, fit, self.kind) for level, fit in pairs]
            self.notes += sandwiches.notes
            if any(s.bread.any() for s in own):
                always, unknown = self._decided_alone(sandwiches, kept)
                valid[:, places] &= ~unknown[:, None]
                if self.kind == "boot":
                    own = self._bootstrapped(sandwiches, own, kept, always)
            found.update(zip(places, own, strict=True))
        return tuple(found[j] for j in range(len(found))), valid

    def intervals(self, in_model: Mask) -> IntervalErrors:
        found: list[RankIntervals | ExtremalIntervals] = []
        for tau, kept in zip(self.sample.tau.tolist(), in_model.T, strict=True):
            data = Observations.of(self.sample, np.flatnonzero(kept))
            if data.lam or self.options.noncrossing:
                raise ArgumentError(
                    f"se={self.kind!r} is for plain fits, without noncrossing=True or shrunk "
                    'effects. Use se="boot".'
                )
            if self.kind == "rank":
                found.append(RankIntervals(data, tau, data.fit(np.array([tau]))[:, 0]))
            else:
                always, count = (
                    data.decided_alone(self.resampling.places)[0],
                    self.options.resamples,
                )
                found.append(extremal_intervals(data, tau, self.resampling, count, always))
        std = np.full(in_model.shape, np.nan)
        return IntervalErrors(std, self.label(), notes=tuple(self.doubts()), intervals=tuple(found))

    def independent_blocks(self) -> int | None:
        if self.kind == "hac" and self.is_panel:
            return self.resampling.blocks
        return self.resampling.blocks if self.kind in ("boot", "cluster") else None

    def label(self) -> str:
        resampling, count = self.resampling, self.options.resamples
        clusters = f"{resampling.size} clusters by {self.cluster}"
        if self.kind == "boot":
            return resampling.describe(count) + (f" of {clusters}" if self.cluster else "")
        if self.kind == "cluster":
            return f"Parente-Santos Silva sandwich (cluster), {clusters}"
        if self.kind == "rank":
            return "inversion of the rank-score test (rank)"
        if self.kind == "extreme":
            return (
                f"self-normalised subsampling (extreme), {count} resamples of "
                f"{resample_size(resampling)} {resampling.of} in blocks of {resampling.length}"
            )
        if self.kind == "hac" and self.is_panel:
            return "Driscoll-Kraay sandwich, on scores summed by date (hac)"
        return KINDS[self.kind]

    def doubts(self) -> Iterator[str]:
        """What this kind assumes and the sample denies."""
        sample, groups = self.sample, self.sample.parts[0].groups
        if self.cluster:
            yield from cluster_doubts(sample, self.dependence.blocks)
            if self.kind == "cluster" and self.resampling.size < _FEW_CLUSTERS:
                yield 'With so few clusters these errors run small; se="boot" is more reliable.'
        elif self.kind in (*INDEPENDENT, "rank") and self.is_panel:
            yield (
                "These errors assume independent rows, but units share shocks, so they can be far "
                'too small. Use se="boot".'
            )
        elif self.kind in (*INDEPENDENT, "rank") and sample.horizon > 1:
            yield (
                "These errors assume independent rows, but forecast errors overlap at horizon "
                f'{sample.horizon}, so they tend to be too small. Use se="boot".'
            )
        if self.kind in ("iid", "rank") and sample.weights is not None:
            yield (
                f'As in R, "{self.kind}" takes each weight to be the inverse of its row\'s scale. '
                'For other weights, use se="boot".'
            )
        if groups is not None and groups.lam:
            yield f"The errors leave out any bias from the shrinking in {groups.term}."

    def _decided_alone(self, sandwiches: Sandwiches, kept: Mask) -> tuple[Mask, Mask]:
        """The rows that every resample needs, and the coefficients that can have no error.

        The scores of a date or a cluster with a column to itself sum to zero whatever its shock.
        """
        names, unknown = np.array(self.sample.parts[0].names), np.zeros_like(kept)
        always, by_block = sandwiches.lone, np.zeros_like(sandwiches.decided)
        if self.kind not in INDEPENDENT and self.resampling.of != "rows":
            always, by_block = sandwiches.data.decided_alone(self.resampling.places)
        unknown[kept] = by_block
        if (by_row := sandwiches.decided & ~by_block).any():
            self.notes.append(
                f"A single observation decides {listing(names[kept][by_row])}, so the error there "
                "is only a rough guide."
            )
        if by_block.any():
            block = "cluster" if self.cluster else "date"
            self.notes.append(
                f"A single {block} decides {listing(names[unknown])}, so no error is valid there."
            )
        return always, unknown

    def _bootstrapped(
        self, sandwiches: Sandwiches, own: list[Sampling], kept: Mask, always: Mask
    ) -> list[Sampling]:
        """With the bootstrap's deviations, unless they miss variation that the sandwich can see."""
        data, resampling, found = sandwiches.data, self.resampling, list(own)
        tau, batches = (
            np.array([s.tau for s in own]),
            resampling.batches(self.options.resamples, always),
        )
        draws = np.concatenate(
            [self._refits(data, tau, *batch)[:, : data.width] for batch in batches]
        )
        for j, sandwich in enumerate(own):
            # Where a column drops out, the others absorb it and so measure something else.
            coef = draws[:, :, j]
            complete = ~np.isnan(coef).any(axis=1)
            if complete.mean() >= 0.2 and always.mean() <= 0.2:
                centred = coef[complete] - coef[complete].mean(axis=0)
                deviations = self._lone_deviations(sandwich, sandwiches.lone)
                share = resampling.inflation / (len(centred) - 1)
                deviations[np.ix_(complete, kept)] += centred * np.sqrt(share)
                least = (
                    1e-4 * sandwich.tau * (1 - sandwich.tau) * (sandwich.influence**2).sum(axis=0)
                )
                if ((deviations**2).sum(axis=0) >= least).all():
                    found[j] = replace(sandwich, deviations=deviations)
                    continue
            self.notes.append(
                "Where ties or a rarely nonzero term leave the bootstrap without variation, the "
                f'errors are "{"cluster" if self.cluster else "hac"}".'
            )
        return found

    def _refits(self, data: Observations, tau: Floats, times: Ints, places: Ints) -> Floats:
        extrapolation = Extrapolation.of(tau, self.options.anchor)
        if extrapolation is None:
            return data.refits(tau, times, places)
        fits = data.refits(extrapolation.levels, times, places)
        pairs = zip(fits, times, strict=True)
        return np.array([extrapolation.extended(data, fit, own[places])[0] for fit, own in pairs])

    def _lone_deviations(self, sandwich: Sampling, lone: Mask) -> Floats:
        """Resampling cannot vary a lone row's own error, so draw it as the sandwich sees it."""
        tau, influence, count = sandwich.tau, sandwich.influence[lone], self.options.resamples
        if not lone.any():
            return np.zeros((count, influence.shape[1]))
        hits = stream(self.sample.seed, chain=1).random((count, len(influence))) < tau
        return (tau - hits) @ influence / np.sqrt(count)


def _by_columns(in_model: Mask) -> Iterator[tuple[Mask, list[int]]]:
    """Each set of columns, and the quantiles that have it."""
    groups: dict[bytes, list[int]] = {}
    for j, kept in enumerate(in_model.T):
        groups.setdefault(kept.tobytes(), []).append(j)
    return ((in_model[:, places[0]], places) for places in groups.values())

"""Which rows each resample of a bootstrap holds."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tailreg._support.streams import stream
from tailreg._support.types import Floats, Ints, Mask
from tailreg.estimation._estimator import Sample
from tailreg.estimation._weights import effective_rows
from tailreg.stats._bootstrap import block_length, circular_blocks, moving_blocks, times_drawn

_BATCH_CELLS = 5_000_000


@dataclass(frozen=True)
class RowResampling:
    """Dates are drawn in blocks, each date with all its rows; or clusters are drawn one by one.

    The draws depend on the seed and the number of dates alone, so all quantiles share them.
    """

    # Each row's date or cluster, counted from zero without gaps.
    places: Ints
    length: int
    seed: int
    # What is drawn: "rows", "dates" or "clusters".
    of: str
    weights: Floats | None = None

    @classmethod
    def of_sample(cls, sample: Sample, clusters: Ints | None = None) -> RowResampling:
        labels = sample.grid.periods(sample.window.train) if clusters is None else clusters
        distinct, places = np.unique(labels, return_inverse=True)
        if clusters is not None:
            length, of = 1, "clusters"
        elif sample.grid.units is not None:
            length, of = panel_block_length(len(distinct), sample.horizon), "dates"
        elif is_cross_section(sample):
            length, of = 1, "rows"
        else:
            length, of = block_length(len(distinct), 2 * sample.horizon, 4), "rows"
        return cls(places, length, sample.seed, of, sample.weights)

    @property
    def size(self) -> int:
        return int(self.places.max()) + 1

    @property
    def blocks(self) -> int | None:
        """The number of independent pieces that a variance rests on, where they limit it.

        With many rows in each piece, the estimates are smooth enough that the variance's own noise
        and bias decide the coverage. For one series the estimates' roughness makes up for both.
        """
        if self.of == "rows":
            return None
        if self.weights is None:
            return self.size // self.length
        means = np.bincount(self.places, self.weights) / np.bincount(self.places)
        return max(round(effective_rows(means)) // self.length, 2)

    @property
    def inflation(self) -> float:
        """What multiplies the resamples' variance, as n / (n - 1) does for a mean."""
        return 1.0 if self.blocks is None or self.blocks <= 1 else self.blocks / (self.blocks - 1)

    def describe(self, count: int) -> str:
        if self.of == "clusters":
            return f"cluster bootstrap (boot), {count} resamples"
        if self.of == "dates":
            return (
                f"date-block bootstrap (boot), {count} resamples in blocks of {self.length} dates, "
                "all units together"
            )
        if self.length == 1:
            return f"pairs bootstrap (boot), {count} resamples of single rows"
        return f"moving-block bootstrap (boot), {count} resamples in blocks of {self.length}"

    def times(self, count: int) -> Ints:
        """How often each resample draws each place."""
        return np.vstack([times for times, _ in self.batches(count)])

    def batches(
        self, count: int, always: Mask | None = None, size: int | None = None
    ) -> Iterator[tuple[Ints, Ints]]:
        """`times` in parts that fit in memory, each with the rows' places.

        Every resample holds the rows `always` exactly once. `size` makes the resamples smaller.
        """
        rng, whole, length = stream(self.seed), self.size, self.length
        size, most = size or whole, max(_BATCH_CELLS // whole, 1)
        for own in (min(most, count - first) for first in range(0, count, most)):
            if self.of == "rows":
                starts = rng.integers(whole - length + 1, size=(own, -(-size // length)))
                drawn = moving_blocks(size, length, starts)
            else:
                drawn = circular_blocks(whole, length, own, rng)[:, :size]
            times = times_drawn(drawn, whole)
            if always is None or not always.any():
                yield times, self.places
            else:
                once = np.ones((own, 1), np.int64)
                yield np.hstack([times, once]), np.where(always, whole, self.places)


def panel_block_length(dates: int, horizon: int) -> int:
    return block_length(dates, 3 * horizon, fewest_blocks=4)


def is_cross_section(sample: Sample) -> bool:
    """Rows without dates, in a model that reads neither leads nor lags."""
    grid = sample.grid
    has_lags = sample.horizon > 0 or any(column.identity[1] for column in sample.info)
    return grid.unordered is not None or not (grid.calendar.frequency.is_dated or has_lags)

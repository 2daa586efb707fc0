"""Which rows each resample of a bootstrap holds."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from tailreg._support.streams import stream
from tailreg._support.types import Ints, Mask
from tailreg.estimation._estimator import Sample
from tailreg.stats._bootstrap import block_length, circular_blocks, moving_blocks, times_drawn


@dataclass(frozen=True)
class Resampling:
    """Dates are drawn in blocks, each date with all its rows; or clusters are drawn one by one.

    The draws depend on the seed and the number of dates alone, so all quantiles share them.
    """

    # Each row's date or cluster, counted from zero without gaps.
    places: Ints
    length: int
    seed: int
    # What is drawn: "rows", "dates" or "clusters".
    of: str

    @classmethod
    def of_sample(cls, sample: Sample, clusters: Ints | None = None) -> Resampling:
        if clusters is not None:
            return cls(np.unique(clusters, return_inverse=True)[1], 1, sample.seed, "clusters")
        dates, places = np.unique(sample.grid.periods(sample.window.train), return_inverse=True)
        if sample.grid.units is not None:
            return cls(
                places, block_length(len(dates), 3 * sample.horizon, 4), sample.seed, "dates"
            )
        length = 1 if is_cross_section(sample) else block_length(len(dates), 2 * sample.horizon, 4)
        return cls(places, length, sample.seed, "rows")

    @property
    def size(self) -> int:
        return int(self.places.max()) + 1

    @property
    def blocks(self) -> int | None:
        """The number of independent pieces that a variance rests on, where they limit it.

        With many rows in each piece, the estimates are smooth enough that the variance's own noise
        and bias decide the coverage. For one series the estimates' roughness makes up for both.
        """
        return None if self.of == "rows" else self.size // self.length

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

    def times(self, count: int, size: int | None = None) -> Ints:
        """How often each resample draws each place. `size` makes the resamples smaller."""
        rng, whole, length = stream(self.seed), self.size, self.length
        size = whole if size is None else size
        if self.of == "rows":
            starts = rng.integers(whole - length + 1, size=(count, -(-size // length)))
            return times_drawn(moving_blocks(size, length, starts), whole)
        return times_drawn(circular_blocks(whole, length, count, rng)[:, :size], whole)

    def keeping(self, times: Ints, always: Mask) -> tuple[Ints, Ints]:
        """`times` and the places, so that every resample holds some rows exactly once."""
        if not always.any():
            return times, self.places
        return np.pad(times, [(0, 0), (0, 1)], constant_values=1), np.where(
            always, self.size, self.places
        )


def is_cross_section(sample: Sample) -> bool:
    """Rows without dates, in a model that reads neither leads nor lags."""
    grid = sample.grid
    has_lags = sample.horizon > 0 or any(column.identity[1] for column in sample.info)
    return grid.unordered is not None or not (grid.calendar.frequency.is_dated or has_lags)

"""Resampling a time series in blocks."""

from __future__ import annotations

import math

import numpy as np

from tailreg._support.types import Ints


def block_length(size: int, overlap: int, fewest_blocks: int = 1, persistent: bool = False) -> int:
    """The cube root of the sample's size, or its square root for a persistent series.

    A block is lengthened to span `overlap` periods, and shortened to leave `fewest_blocks`.
    """
    length = math.isqrt(size) if persistent else math.ceil(size ** (1 / 3))
    return max(min(max(length, overlap), size // fewest_blocks), 1)


def moving_blocks(size: int, length: int, starts: Ints) -> Ints:
    """Resamples by positions: the blocks from each row of `starts`, cut to the sample's size."""
    if length == 1:
        return starts[:, :size]
    return (starts[:, :, None] + np.arange(length)).reshape(len(starts), -1)[:, :size]


def circular_blocks(size: int, length: int, draws: int, rng: np.random.Generator) -> Ints:
    """Resamples by positions, in blocks that start anywhere and wrap round the end."""
    return moving_blocks(size, length, rng.integers(size, size=(draws, -(-size // length)))) % size


def times_drawn(drawn: Ints, size: int) -> Ints:
    """From resamples by positions, how often each resample holds each position."""
    cells = drawn + size * np.arange(len(drawn))[:, None]
    return np.bincount(cells.ravel(), minlength=size * len(drawn)).reshape(-1, size)

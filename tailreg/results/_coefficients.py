"""The layout of a fit's coefficient table, as plain arrays."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tailreg._support.types import Floats
from tailreg.estimators._specification import Piece


@dataclass(frozen=True)
class Labels:
    """The rows of the coefficient table."""

    terms: list[str]
    # Each row's equation, such as "location". With parts there is one column, "estimate".
    parts: list[str] | None = None

    @classmethod
    def of(cls, pieces: Sequence[Piece]) -> Labels:
        """Every piece's terms. One that only some quantiles have follows its neighbour."""
        terms = list(pieces[0].names)
        for names in (piece.names for piece in pieces[1:]):
            known = set(terms)
            for i, name in enumerate(names):
                if name not in known:
                    terms.insert(terms.index(names[i - 1]) + 1 if i else 0, name)
        return cls(terms)

    def stack(self, pieces: Sequence[Piece], blocks: Sequence[Floats]) -> Floats:
        """One array for each piece as one, with NaN where a piece lacks a term."""
        if len(blocks) == 1:
            return np.array(blocks[0], dtype=float)
        place = {name: i for i, name in enumerate(self.terms)}
        stacked = []
        for piece, block in zip(pieces, blocks, strict=True):
            stacked.append(np.full((len(place), block.shape[1]), np.nan))
            stacked[-1][[place[name] for name in piece.names]] = block
        return np.hstack(stacked)

    def frame(self, values: Floats, tau: Floats) -> pd.DataFrame:
        if self.parts is None:
            return pd.DataFrame(
                values, pd.Index(self.terms, name="term"), pd.Index(tau, name="tau"), copy=True
            )
        index = pd.MultiIndex.from_arrays([self.parts, self.terms], names=["part", "term"])
        return pd.DataFrame(values, index, ["estimate"], copy=True)

"""A fitted location-scale regression."""

from __future__ import annotations

from tailreg._support.types import Floats
from tailreg.results._coefficients import Labels
from tailreg.results._fit import Fit


class LocationScaleFit(Fit):
    """A fitted location-scale regression."""

    def _labels(self) -> Labels:
        piece = self._solution.pieces[0]
        parts, terms = zip(*piece.estimate.terms(piece.sample.parts), strict=True)  # type: ignore
        return Labels(list(terms), list(parts))

    def _stack(self, blocks: list[Floats]) -> Floats:
        return blocks[0][:, :1].copy()

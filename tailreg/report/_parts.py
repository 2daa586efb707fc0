"""What a document is made of, and the look that its formats share."""

from __future__ import annotations

import io
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from tailreg.report._contents import TableContents
from tailreg.report._math import joined

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NAVY, PALE_NAVY = "#1f4e79", "#edf2f7"
RUST, PALE_RUST = "#b03a22", "#fbf1ec"
SLATE = "#555555"
# Without dates, equal charts give equal files.
_METADATA = {"pdf": {"CreationDate": None}, "svg": {"Date": None}, "png": {}}


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Headline:
    """The box of findings that opens a note."""

    points: Sequence[str]
    title: str = "Key points"

    def __post_init__(self) -> None:
        points = [self.points] if isinstance(self.points, str) else list(self.points)
        object.__setattr__(self, "points", points)


@dataclass(frozen=True)
class Caution:
    """A warning that stands out from the text."""

    text: str
    title: str = "Caution"


@dataclass(frozen=True)
class Chart:
    """A figure at the text's width, or at its own if that is less. It is left open."""

    figure: Figure
    caption: str
    # Small print beneath, such as the source or what the bands are.
    note: str = ""

    def image(self, kind: str) -> bytes:
        import matplotlib

        buffer = io.BytesIO()
        # A user's setting for tight boxes would change the width that the formats count on.
        with matplotlib.rc_context({"svg.hashsalt": "tailreg", "savefig.bbox": "standard"}):
            self.figure.savefig(buffer, format=kind, dpi=200, metadata=_METADATA[kind])
        return buffer.getvalue()

    def width(self, most: float, tallest: float) -> float:
        """In points, within a page's room."""
        width, height = 72 * self.figure.get_size_inches()
        return float(width * min(1, most / width, tallest / height))


Part = str | Heading | Headline | Caution | Chart | TableContents


def numbered(parts: Sequence[Part]) -> Iterator[Part]:
    """With captions such as "Chart 2. Risk", for formats that do not count by themselves."""
    counts = Counter[str]()

    def caption(kind: str, text: str) -> str:
        counts[kind] += 1
        return joined(f"{kind} {counts[kind]}. ", text)

    for part in parts:
        if isinstance(part, Chart):
            yield replace(part, caption=caption("Chart", part.caption))
        elif isinstance(part, TableContents):
            yield replace(part, title=caption("Table", part.title))
        else:
            yield part

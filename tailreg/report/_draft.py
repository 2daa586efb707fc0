"""A note in the making: its findings and warnings open it, whichever section they come from."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from tailreg.errors import ArgumentError
from tailreg.report._document import Document
from tailreg.report._labels import labelled
from tailreg.report._parts import SLATE, Caution, Chart, Heading, Headline, Part
from tailreg.report._table import Table

# In inches. A chart is drawn a little wider than the text, so that its type matches the captions'.
WIDTH, HEIGHT = 7.6, 3.1


@dataclass
class Draft:
    points: list[str] = field(default_factory=list)
    cautions: list[Caution] = field(default_factory=list)
    body: list[Part] = field(default_factory=list)

    def heading(self, text: str) -> None:
        self.body.append(Heading(text))

    def paragraph(self, *sentences: str) -> None:
        self.body.append(" ".join(filter(None, sentences)))

    def table(self, table: Table) -> None:
        self.body.append(labelled(table))

    def chart(
        self, draw: Callable[[Any], Any], caption: str, note: str = "", height: float = HEIGHT
    ) -> None:
        """`draw` gets the Axes. The figure is unknown to pyplot, so no window opens."""
        from matplotlib.figure import Figure

        figure = Figure((WIDTH, height), layout="constrained")
        ax = draw(figure.add_subplot())
        # The caption stands for the title, and the axis' name goes above it, where it has room.
        name = " ".join(ax.get_ylabel().splitlines())
        ax.set(title="", ylabel="")
        ax.set_title(name, loc="left", fontsize="small", color=SLATE)
        self.body.append(Chart(figure, caption, note))

    def grid(self, figure: Any, caption: str, note: str = "") -> None:
        """A pyplot figure of several panels, which is closed."""
        import matplotlib.pyplot as plt

        plt.close(figure)
        figure.suptitle("")
        figure.supylabel("")
        rows = figure.axes[0].get_gridspec().nrows
        figure.set_size_inches(WIDTH, 0.7 + 1.7 * rows)
        self.body.append(Chart(figure, caption, note))

    def document(self, title: Any, subtitle: str, comment: list[str]) -> Document:
        own: list[Part] = [Heading("Assessment"), *comment] if comment else []
        parts: list[Part] = [Headline(self.points), *self.cautions, *own, *self.body]
        return Document(str(title), subtitle, parts)


def paragraphs(comment: Any) -> list[str]:
    """The user's own text, in which a blank line starts a paragraph."""
    texts = [comment] if isinstance(comment, str) else comment or []
    if not isinstance(texts, list | tuple) or not all(isinstance(text, str) for text in texts):
        raise ArgumentError(f"comment must be text, or a list of paragraphs; not {comment!r:.60}.")
    return [" ".join(own.split()) for text in texts for own in text.split("\n\n") if own.strip()]

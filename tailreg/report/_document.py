"""A short note of text, tables and charts, which saves as HTML, Word or LaTeX."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from tailreg._support.files import atomic_write
from tailreg.errors import ArgumentError
from tailreg.report._contents import TableContents
from tailreg.report._notes import for_paper
from tailreg.report._parts import Part
from tailreg.report.formats import _html_document, _latex_document, _word_document

_SUFFIXES = (".html", ".htm", ".docx", ".tex")


def document_format(path: object) -> str:
    """The path's suffix. Ask for it before the work of filling a document."""
    suffix = Path(path).suffix.lower() if isinstance(path, str | os.PathLike) else ""
    if suffix not in _SUFFIXES:
        raise ArgumentError(
            f"A report cannot be saved as {str(path)!r}. End the file's name with .html, .docx "
            "or .tex; pdflatex makes a PDF of the last."
        )
    return suffix


@dataclass(frozen=True)
class Document:
    """All text is shown as it is, and a plain string among the parts is a paragraph.

    Tables and charts are numbered in order. A table's title is its caption.
    """

    title: str
    subtitle: str = ""
    parts: Sequence[Part] = ()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the format that the suffix names. A failure leaves an earlier file as it was."""
        suffix, contents = document_format(path), (self.title, self.subtitle, list(self._parts()))
        target = Path(path).expanduser()
        charts: dict[str, bytes] = {}
        if suffix == ".tex":
            text, charts = _latex_document.render(*contents, target.stem)
            content = text.encode()
        elif suffix == ".docx":
            content = _word_document.render(*contents)
        else:
            content = _html_document.render(*contents).encode()
        files = {**{target.parent / name: chart for name, chart in charts.items()}, target: content}
        for file, data in files.items():
            with atomic_write(file) as temporary:
                temporary.write_bytes(data)

    def _parts(self) -> Iterator[Part]:
        for part in self.parts:
            if not isinstance(part, Part):
                raise ArgumentError(
                    f"A document takes text, tables and charts, not {type(part).__name__}. "
                    "Give a result's summary(), and put a figure in a Chart."
                )
            yield for_paper(part) if isinstance(part, TableContents) else part

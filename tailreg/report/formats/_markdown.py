"""GitHub's Markdown."""

from __future__ import annotations

import re
from collections.abc import Sequence

from tailreg.report._contents import TableContents
from tailreg.report.formats._layout import Entry, by_column, full_headings, panels, plain

# An underscore inside a word, as in gdp_h4, has no meaning.
_SPECIAL = re.compile(r"[\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_])")
# What would begin a heading, a list or a rule at the start of a line.
_OPENING = re.compile(r"^(\d*)((?<=\d)[.)](?= |$)|(?<!\d)[#+=-])")
# Stands for a space while tabulate, which trims spaces, lays out the columns.
_PAD = "\ue000"


def render(table: TableContents) -> str:
    from tabulate import tabulate

    body = panels(table)
    columns = [iter(_aligned(entries)) for entries in by_column(body, len(table.columns))]
    rows = []
    for panel in body:
        if panel.title:
            rows.append([f"**{_escape(panel.title)}**", *[""] * len(columns)])
        rows += [[_escape(line.label), *map(next, columns)] for line in panel.lines]
    grid = tabulate(
        rows or [[""] * (len(columns) + 1)],
        [_escape(table.stub), *map(_escape, full_headings(table))],
        tablefmt="pipe",
        disable_numparse=True,
    ).replace(_PAD, " ")
    header = "\n".join(f"- {_prose(f'{key}: {text}')}" for key, text in table.header)
    title = f"**{_escape(table.title)}**" if table.title else ""
    return "\n\n".join(filter(None, [title, header, grid, *map(_prose, table.notes)]))


def _cell(entry: Entry) -> str:
    text = _escape(entry.whole + entry.rest)
    marks = _escape("*" * entry.stars + entry.suffix) + (entry.mark and f" {entry.mark}")
    return (f"**{text}**" if entry.bold and text else text) + marks


def _aligned(entries: Sequence[Entry]) -> list[str]:
    """The points line up in the source. Markdown has no way to ask it of a viewer."""
    texts = list(map(_cell, entries))
    points = [0 if e.is_word else len(e.whole) + 2 * e.bold for e in entries]
    before = max(points, default=0)
    return [
        text if entry.is_word else _PAD * (before - point) + text
        for entry, text, point in zip(entries, texts, points, strict=True)
    ]


def _escape(text: object) -> str:
    return _SPECIAL.sub(r"\\\g<0>", plain(text).strip())


def _prose(text: str) -> str:
    return _OPENING.sub(r"\1\\\2", _escape(text))

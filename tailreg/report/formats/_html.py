"""HTML with its styles inline, so that it looks the same in a notebook, a page and a mail."""

from __future__ import annotations

import html
from collections.abc import Iterator, Sequence

from tailreg.report._contents import TableContents
from tailreg.report._math import runs_of
from tailreg.report.formats._layout import Entry, by_column, groups, panels, plain

_TABLE = (
    "border-collapse:collapse;font-variant-numeric:tabular-nums;"
    "border-top:2px solid;border-bottom:2px solid"
)
_CELL = "padding:.15em .6em;text-align:"
_RULE = "border-top:1px solid"
# Notebooks typeset what stands between dollar signs, except in these classes.
_CLASSES = "tailreg tex2jax_ignore mathjax_ignore"


def page(table: TableContents) -> str:
    """A whole document."""
    head = f'<head><meta charset="utf-8"><title>{unstyled(table.title)}</title></head>'
    return f"<!DOCTYPE html>\n<html>\n{head}\n<body>\n{render(table)}\n</body>\n</html>\n"


def render(table: TableContents) -> str:
    key = f' id="{unstyled(table.label)}"' if table.label else ""
    about = [f"<b>{escape(table.title)}</b>"] if table.title else []
    about += [f"{escape(name)}: {escape(text)}" for name, text in table.header]
    notes = "<br>".join(map(escape, table.notes))
    lines = [
        f'<div class="{_CLASSES}"{key} style="overflow-x:auto">',
        f'<p style="margin:.4em 0;max-width:50em">{"<br>".join(about)}</p>' if about else "",
        f'<table style="{_TABLE}" aria-label="{unstyled(table.title)}">',
        *_head(table),
        *_body(table),
        "</table>",
        f'<p style="margin:.4em 0;max-width:55em;font-size:90%">{notes}</p>' if notes else "",
        "</div>",
    ]
    return "\n".join(filter(None, lines))


def _head(table: TableContents) -> Iterator[str]:
    yield "<thead>"
    if spans := groups(table):
        cells = (
            f'<th colspan="{count}" style="{_CELL}center">'
            + (f'<div style="border-bottom:1px solid">{escape(text)}</div>' if text else "")
            + "</th>"
            for text, count in spans
        )
        yield f"<tr><td></td>{''.join(cells)}</tr>"
    names = (f'<th scope="col" style="{_CELL}center">{escape(c)}</th>' for c in table.columns)
    yield f'<tr><th style="{_CELL}left">{escape(table.stub)}</th>{"".join(names)}</tr>'
    yield "</thead>"


def _body(table: TableContents) -> Iterator[str]:
    body = panels(table)
    columns = [iter(_cells(entries)) for entries in by_column(body, len(table.columns))]
    for panel in body:
        yield f'<tbody style="{_RULE}">'
        if panel.title:
            style = f"{_CELL}left;font-style:italic"
            yield (
                f'<tr><th colspan="{len(columns) + 1}" style="{style}">'
                f"{escape(panel.title)}</th></tr>"
            )
        for line in panel.lines:
            label = f'<th scope="row" style="{_CELL}left;font-weight:normal">{escape(line.label)}'
            yield f'<tr style="background:none">{label}</th>{"".join(map(next, columns))}</tr>'
        yield "</tbody>"


def _cells(entries: Sequence[Entry]) -> list[str]:
    """Each number is two boxes of a fixed width, which meet at the decimal point."""
    numbers = [entry for entry in entries if entry.whole and not entry.is_word]
    before = max((len(entry.whole) for entry in numbers), default=0)
    after = max((len(e.tail) + 2 * len(e.mark) for e in numbers), default=0)
    cells = []
    for entry in entries:
        marks = (f"<sup>{'*' * entry.stars}</sup>" if entry.stars else "") + escape(entry.suffix)
        if entry.mark:
            marks += f'<sup style="margin-left:.35em">{entry.mark}</sup>'
        if entry.is_word or not entry.whole:
            text, style = escape(entry.whole) + marks, "center" if numbers else "left"
        else:
            text = _box(escape(entry.whole), before, "right")
            text += _box(entry.rest + marks, after, "left")
            style = "center;white-space:nowrap"
        cells.append(f'<td style="{_CELL}{style}">{f"<b>{text}</b>" if entry.bold else text}</td>')
    return cells


def _box(text: str, width: int, side: str) -> str:
    # In em, since a bold digit is wider than a plain one.
    style = f"display:inline-block;width:{0.6 * width:.1f}em;text-align:{side}"
    return f'<span style="{style}">{text}</span>'


def escape(text: object) -> str:
    pieces = []
    for run in runs_of(plain(text)):
        piece = f"<i>{html.escape(run.text)}</i>" if run.is_italic else html.escape(run.text)
        tag = {"^": "sup", "_": "sub"}.get(run.script)
        pieces.append(f"<{tag}>{piece}</{tag}>" if tag else piece)
    return "".join(pieces)


def unstyled(text: object) -> str:
    """For attributes and the page's title, which take no tags."""
    return html.escape(plain(text))

"""A document as one HTML file, with its styles and charts inside."""

from __future__ import annotations

import base64
from collections.abc import Iterator, Sequence
from dataclasses import replace

from tailreg.report import _parts
from tailreg.report._contents import TableContents
from tailreg.report._parts import Caution, Chart, Heading, Headline, Part, numbered
from tailreg.report.formats import _blocks, _html
from tailreg.report.formats._html import escape, unstyled
from tailreg.report.formats._layout import paragraphs

# In points.
_WIDTH, _TALLEST = 552, 640
_STYLE = f"""
body {{ max-width: {_WIDTH}pt; margin: 3em auto; padding: 0 1.2em; color: #1a1a1a; background: #fff;
  font: 11.5pt/1.5 Helvetica, Arial, sans-serif; overflow-wrap: break-word }}
header {{ border-bottom: 2px solid {_parts.NAVY}; margin-bottom: 1.4em; padding-bottom: .7em }}
header p {{ color: {_parts.SLATE}; margin: .3em 0 0 }}
h1, h2, figcaption, .headline b {{ color: {_parts.NAVY} }}
h1 {{ font-size: 1.9em; line-height: 1.2; margin: 0 }}
h2 {{ font-size: 1.2em; margin: 1.7em 0 .4em; break-after: avoid }}
aside {{ margin: 1.2em 0; padding: .8em 1.1em; print-color-adjust: exact }}
.headline {{ background: {_parts.PALE_NAVY} }}
.headline ul {{ margin: .3em 0 0; padding-left: 1.2em }}
.headline li + li {{ margin-top: .3em }}
.caution {{ background: {_parts.PALE_RUST}; border-left: 4px solid {_parts.RUST} }}
.caution b {{ color: {_parts.RUST} }}
figure {{ margin: 1.5em 0 }}
figure, aside {{ break-inside: avoid }}
figcaption {{ font-size: .92em; font-weight: bold; margin-bottom: .4em }}
figure img {{ display: block; max-width: 100%; margin: auto }}
figure table {{ width: 100%; font-size: .85em; line-height: 1.3 }}
figure div + div {{ margin-top: .8em }}
figure > p {{ color: {_parts.SLATE}; font-size: .78em; line-height: 1.35; margin: .4em 0 0 }}
@media print {{ body {{ margin: 0 auto; font-size: 10pt }} }}
"""


def render(title: str, subtitle: str, parts: Sequence[Part]) -> str:
    beneath = f"<p>{escape(subtitle)}</p>" if subtitle else ""
    lines = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{unstyled(title)}</title>\n<style>{_STYLE}</style>\n</head>\n<body>",
        f"<header><h1>{escape(title)}</h1>{beneath}</header>",
        *(line for part in numbered(parts) for line in _lines(part)),
        "</body>\n</html>\n",
    ]
    return "\n".join(lines)


def _lines(part: Part) -> Iterator[str]:
    if isinstance(part, Heading):
        yield f"<h2>{escape(part.text)}</h2>"
    elif isinstance(part, Headline):
        yield f'<aside class="headline"><b>{escape(part.title)}</b><ul>'
        yield from (f"<li>{escape(point)}</li>" for point in part.points)
        yield "</ul></aside>"
    elif isinstance(part, Caution):
        yield f'<aside class="caution"><b>{escape(part.title)}</b><br>{escape(part.text)}</aside>'
    elif isinstance(part, Chart):
        source = f"data:image/svg+xml;base64,{base64.b64encode(part.image('svg')).decode()}"
        style = f"width:{part.width(_WIDTH, _TALLEST):.0f}pt"
        image = f'<img alt="{unstyled(part.caption)}" style="{style}" src="{source}">'
        yield from _figure(part.caption, image, [[part.note]] if part.note else [])
    elif isinstance(part, TableContents):
        first, *rest = _blocks.blocks(replace(part, title="", header=(), notes=()))
        grids = map(_html.render, [first, *(replace(block, label=None) for block in rest)])
        yield from _figure(part.title, "\n".join(grids), paragraphs(part))
    else:
        yield f"<p>{escape(part)}</p>"


def _figure(caption: str, body: str, notes: list[list[str]]) -> Iterator[str]:
    yield from (f"<figure><figcaption>{escape(caption)}</figcaption>", body)
    yield from (f"<p>{' '.join(map(escape, texts))}</p>" for texts in notes)
    yield "</figure>"

"""A document in Word, set in named styles so that a house style can replace them."""

from __future__ import annotations

import io
from collections.abc import Sequence
from typing import Any

from tailreg.report import _parts
from tailreg.report._contents import TableContents
from tailreg.report._parts import Caution, Chart, Heading, Headline, Part, numbered
from tailreg.report.formats import _word
from tailreg.report.formats._layout import plain
from tailreg.report.formats._word import NOTE, element, restyle, write

_FONT = "Arial"
# In points.
_TALLEST = 560
_AFTER_BORDERS = ("w:tabs", "w:spacing", "w:ind", "w:contextualSpacing", "w:jc")


def render(title: str, subtitle: str, parts: Sequence[Part]) -> bytes:
    document = _word.new_document(title, _FONT)
    _set_styles(document)
    write(document.add_paragraph(style="Title"), title)
    write(document.add_paragraph(style="Subtitle"), subtitle)
    for part in numbered(parts):
        if isinstance(part, Heading):
            write(document.add_paragraph(style="Heading 1"), part.text)
        elif isinstance(part, Headline):
            _add_box(document, part.title, part.points, "List Bullet", _parts.PALE_NAVY)
        elif isinstance(part, Caution):
            _add_box(document, part.title, [part.text], "Normal", _parts.PALE_RUST, _parts.RUST)
        elif isinstance(part, Chart):
            _add_chart(document, part)
        elif isinstance(part, TableContents):
            _word.add_table(document, part)
            _leave_room(document.paragraphs[-1])
        else:
            write(document.add_paragraph(), part)
    footer = document.sections[0].footer.paragraphs[0]
    footer.add_run("\t")
    footer.paragraph_format.element.append(element("fldSimple", element("r"), instr="PAGE"))
    return _word.content(document)


def _set_styles(document: Any) -> None:
    restyle(document, "Normal", _FONT, 10, after=7)
    restyle(document, "Title", _FONT, 20, _parts.NAVY, after=4)
    restyle(document, "Subtitle", _FONT, 10.5, _parts.SLATE, after=12)
    restyle(document, "Heading 1", _FONT, 12.5, _parts.NAVY, before=16, after=5)
    restyle(document, "Caption", _FONT, 9.5, _parts.NAVY, before=10, after=4)
    restyle(document, NOTE, _FONT, 8, _parts.SLATE, before=3)
    title, subtitle = document.styles["Title"], document.styles["Subtitle"]
    title.font.bold, subtitle.font.italic = True, False
    # The template has its rule under the title.
    title.element.pPr.remove_all("w:pBdr")
    rule = element("bottom", val="single", sz=12, space=6, color=_parts.NAVY[1:])
    subtitle.element.pPr.insert_element_before(element("pBdr", rule), *_AFTER_BORDERS)


def _add_box(
    document: Any,
    title: str,
    texts: Sequence[str],
    style: str,
    fill: str,
    colour: str = _parts.NAVY,
) -> None:
    from docx.shared import Pt, RGBColor

    box = document.add_table(1, 1)
    box.autofit = False
    row = _word.last_table(document).tr_lst[0]
    row.get_or_add_trPr().append(element("cantSplit"))
    sides = (element(side, w=150, type="dxa") for side in ("top", "left", "right"))
    shade = element("shd", val="clear", fill=fill[1:])
    row.tc_lst[0].get_or_add_tcPr().extend([shade, element("tcMar", *sides)])
    cell = box.cell(0, 0)
    heading = write(cell.paragraphs[0], title, bold=True)
    heading.paragraph_format.space_after = Pt(3)
    for run in heading.runs:
        run.font.color.rgb = RGBColor.from_string(colour[1:].upper())
    for text in texts:
        write(cell.add_paragraph(style=style), text)
    document.add_paragraph(style=NOTE)


def _add_chart(document: Any, chart: Chart) -> None:
    from docx.enum.text import WD_ALIGN_PARAGRAPH
    from docx.shared import Pt

    write(document.add_paragraph(style="Caption"), chart.caption)
    paragraph = document.add_paragraph(style=NOTE)
    paragraph.alignment = WD_ALIGN_PARAGRAPH.CENTER
    run = paragraph.add_run()
    run.add_picture(io.BytesIO(chart.image("png")), Pt(chart.width(_word.TEXT_WIDTH, _TALLEST)))
    # Without these, LibreOffice sets the picture off from the margin.
    run.element.xpath(".//wp:inline")[0].attrib.update({"distL": "0", "distR": "0"})
    run.element.xpath(".//wp:docPr")[0].set("descr", plain(chart.caption))
    if chart.note:
        paragraph.paragraph_format.keep_with_next = True
        paragraph = write(document.add_paragraph(style=NOTE), chart.note)
    _leave_room(paragraph)


def _leave_room(paragraph: Any) -> None:
    from docx.shared import Pt

    paragraph.paragraph_format.space_after = Pt(10)

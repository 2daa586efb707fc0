"""Word tables with three rules, whose numbers line up on a decimal tab."""

from __future__ import annotations

import io
from collections.abc import Sequence
from typing import Any

from tailreg.errors import NotAvailableError
from tailreg.report._contents import TableContents
from tailreg.report._math import runs_of
from tailreg.report.formats import _blocks
from tailreg.report.formats._layout import Entry, by_column, groups, panels, paragraphs, plain

# In points: the text's width on A4 and on letter paper, and the sizes of a table's type.
TEXT_WIDTH = 450
_LARGEST, _SMALLEST = 10, 7
# A digit's width, in ems.
_DIGIT = 0.5
_TABLE_TEXT, NOTE = "Table Text", "Table Note"
# Longer tables may break across pages.
_LINES_KEPT_TOGETHER = 36


def as_docx(table: TableContents) -> bytes:
    document = new_document(table.title, "Times New Roman")
    add_table(document, table)
    return content(document)


def new_document(title: str, font: str) -> Any:
    try:
        import docx
    except ImportError:
        raise NotAvailableError(
            'Word files need python-docx. In tailreg\'s folder, run: pip install ".[word]"'
        ) from None
    from docx.enum.style import WD_STYLE_TYPE
    from docx.shared import Mm, Pt

    document = docx.Document()
    page, about = document.sections[0], document.core_properties
    page.page_width, page.page_height = Mm(210), Mm(297)
    page.left_margin = page.right_margin = Pt((Mm(210).pt - TEXT_WIDTH) / 2)
    # Word allows a property 255 characters.
    about.title, about.author, about.comments = plain(title)[:255], "", ""
    for name in (_TABLE_TEXT, NOTE):
        style = document.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH)
        style.base_style, style.paragraph_format.line_spacing = document.styles["Normal"], 1
    restyle(document, "Normal", font, 10.5, after=7)
    restyle(document, "Caption", font, 10, before=10, after=4)
    restyle(document, _TABLE_TEXT, font, _LARGEST, before=1, after=1)
    restyle(document, NOTE, font, 8.5, before=3)
    document.styles["Caption"].paragraph_format.keep_with_next = True
    return document


def restyle(
    document: Any,
    name: str,
    font: str,
    size: float,
    colour: str = "#000000",
    before: float = 0,
    after: float = 0,
) -> None:
    from docx.shared import Pt, RGBColor

    style = document.styles[name]
    # The template's theme fonts would win over a named one.
    style.element.get_or_add_rPr().get_or_add_rFonts().attrib.clear()
    style.font.name, style.font.size = font, Pt(size)
    style.font.color.rgb = RGBColor.from_string(colour[1:].upper())
    style.paragraph_format.space_before, style.paragraph_format.space_after = Pt(before), Pt(after)


def content(document: Any) -> bytes:
    buffer = io.BytesIO()
    document.save(buffer)
    return buffer.getvalue()


def element(tag: str, *children: Any, **attributes: Any) -> Any:
    """For what python-docx has no name for, such as borders."""
    from docx.oxml import OxmlElement
    from docx.oxml.ns import qn

    made = OxmlElement(f"w:{tag}", {qn(f"w:{key}"): str(x) for key, x in attributes.items()})
    made.extend(children)
    return made


def last_table(document: Any) -> Any:
    return document.element.body.tbl_lst[-1]


def write(paragraph: Any, text: Any, size: float | None = None, **font: bool) -> Any:
    from docx.shared import Pt

    for part in runs_of(plain(text)):
        if not part.text:
            continue
        run = paragraph.add_run(part.text)
        if size:
            run.font.size = Pt(size)
        own = {"italic": part.is_italic, "superscript": part.script == "^"}
        for style in (font, own, {"subscript": part.script == "_"}):
            for name in filter(style.get, style):
                setattr(run.font, name, True)
    return paragraph


def add_table(document: Any, table: TableContents) -> None:
    if table.title:
        write(document.add_paragraph(style="Caption"), table.title)
    blocks = _blocks.blocks(table)
    # One size serves every block. Word knows half points.
    fitting = TEXT_WIDTH / (_DIGIT * max(map(_characters, blocks)))
    size = min(max(int(2 * fitting) / 2, _SMALLEST), _LARGEST)
    for i, block in enumerate(blocks):
        if i:
            document.add_paragraph(style=NOTE)
        _add_block(document, block, size)
    # Word would join two tables that no paragraph parts.
    for texts in paragraphs(table) or [[]]:
        paragraph = document.add_paragraph(style=NOTE)
        for i, text in enumerate(texts):
            write(write(paragraph, " " if i else ""), text)


def _stub(block: TableContents) -> int:
    return min(max(_blocks.stub_width(block), len(block.stub)), _blocks.LONGEST_LABEL) + 2


def _characters(block: TableContents) -> int:
    return _stub(block) + sum(_blocks.widths(block))


def _add_block(document: Any, block: TableContents, size: float) -> None:
    from docx.enum.text import WD_ALIGN_PARAGRAPH
    from docx.shared import Pt

    body, counts = panels(block), [_stub(block), *_blocks.widths(block)]
    widths = [TEXT_WIDTH * count / sum(counts) for count in counts]
    grid = document.add_table(0, len(widths))
    grid.autofit, xml = False, last_table(document)
    sides = (element(side, w=0, type="dxa") for side in ("left", "right"))
    xml.tblPr.insert_element_before(element("tblCellMar", *sides), "w:tblLook")
    for column, width in zip(grid.columns, widths, strict=True):
        column.width = Pt(width)
    style = document.styles[_TABLE_TEXT].style_id
    is_short = sum(len(panel.lines) for panel in body) <= _LINES_KEPT_TOGETHER

    def add_row(spans: Sequence[int], is_head: bool = False, stays: bool = True) -> list[Any]:
        row, cells, first = grid.add_row(), [], 0
        own = row.cells
        for count in spans:
            cells.append(own[first].merge(own[first + count - 1]) if count > 1 else own[first])
            first += count
        for j, cell in enumerate(cells):
            paragraph = cell.paragraphs[0]
            # By its id, since a style's name is looked up anew for each cell.
            paragraph.paragraph_format.element.style = style
            paragraph.paragraph_format.keep_with_next = stays or is_short
            if j:
                paragraph.alignment = WD_ALIGN_PARAGRAPH.CENTER
        settings = xml.tr_lst[-1].get_or_add_trPr()
        settings.extend(map(element, ["cantSplit", "tblHeader"] if is_head else ["cantSplit"]))
        return cells

    singly = [1] * len(widths)
    rules: dict[tuple[int, int], dict[str, int]] = {}

    def rule(side: str, weight: int, row: int, columns: Sequence[int] | None = None) -> None:
        for j in range(len(xml.tr_lst[row].tc_lst)) if columns is None else columns:
            rules.setdefault((row, j), {})[side] = weight

    if any(text for text, _ in groups(block)):
        spans = [("", 1), *groups(block)]
        for cell, (text, _) in zip(add_row([n for _, n in spans], True), spans, strict=True):
            write(cell.paragraphs[0], text, size)
        rule("bottom", 4, 0, [j for j, (text, _) in enumerate(spans) if text])
    for cell, text in zip(add_row(singly, True), [block.stub, *block.columns], strict=True):
        write(cell.paragraphs[0], text, size)
    columns = by_column(body, len(block.columns))
    points = [_point(own, width, size) for own, width in zip(columns, widths[1:], strict=True)]
    for panel in body:
        rule("bottom", 4, len(grid.rows) - 1)
        if panel.title:
            write(add_row([len(widths)])[0].paragraphs[0], panel.title, size, italic=True)
        for line, following in zip(panel.lines, [*panel.lines[1:], None], strict=True):
            label, *cells = add_row(singly, stays=bool(following and following.is_below))
            write(label.paragraphs[0], line.label, size)
            for cell, entry, point in zip(cells, line.entries, points, strict=True):
                _fill(cell.paragraphs[0], entry, point, size)
    rule("top", 8, 0)
    rule("bottom", 8, len(grid.rows) - 1)
    rows = xml.tr_lst
    for (i, j), weights in rules.items():
        # The schema wants the top before the bottom.
        lines = (element(s, val="single", sz=weights[s]) for s in sorted(weights, reverse=True))
        rows[i].tc_lst[j].get_or_add_tcPr().append(element("tcBorders", *lines))


def _point(entries: Sequence[Entry], width: float, size: float) -> float:
    """Where decimal points stand if the column's numbers are centred."""
    numbers = [entry for entry in entries if not entry.is_word]
    before = max((len(entry.whole) for entry in numbers), default=0)
    after = max((len(entry.tail + entry.mark) for entry in numbers), default=0)
    return (width + _DIGIT * size * (before - 0.7 * after)) / 2


def _fill(paragraph: Any, entry: Entry, point: float, size: float) -> None:
    from docx.enum.text import WD_TAB_ALIGNMENT
    from docx.shared import Pt

    text = entry.whole
    if not entry.is_word or entry.is_interval:
        text = (entry.whole + entry.rest).replace("-", "−")
    if entry.whole and not entry.is_word:
        paragraph.alignment = None
        paragraph.paragraph_format.tab_stops.add_tab_stop(Pt(point), WD_TAB_ALIGNMENT.DECIMAL)
    write(paragraph, text, size, bold=entry.bold)
    write(paragraph, "*" * entry.stars, size)
    write(paragraph, entry.suffix, size)
    write(paragraph, entry.mark and f"\u00a0{entry.mark}", size, superscript=True)

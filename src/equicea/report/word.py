"""`report.docx`: the report as a document to edit, with Word's own headings, captions and tables."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import docx
import numpy as np
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Cm, Pt, RGBColor

from equicea.report import notices
from equicea.report.answer import short_answer
from equicea.report.answer.chosen import stated_values
from equicea.report.blocks import Block, Picture, Points, Prose, Table, TableCell, Text
from equicea.report.cheers import checklist
from equicea.report.facts import Facts
from equicea.report.sections import FURTHER, methods, sections
from equicea.report.summary import brief, overview
from equicea.report.xml_text import valid_in_xml

_PAGE, _MARGIN = (Cm(21), Cm(29.7)), Cm(2)  # A4
_WIDTH, _TALLEST, _TALLEST_FIRST = _PAGE[0] - 2 * _MARGIN, Cm(21), Cm(9.5)
_LEGIBLE = 0.75  # the least scale of a figure that the page has room for
_FONT = "Arial"  # as in the figures
_KEPT_TOGETHER = 15  # rows
_TABLE_TYPE = {"": 9.0, "Small ": 7.0}  # points, by the start of the style's name
_LETTER, _PADDING = 0.58, Pt(11)  # the width of a digit, in points of type; and a cell's margins
_LONGEST_WORD, _ROW_HEADING = 18, 20  # letters that are kept on one line
_ACCENT, _SOFT, _ALARM = RGBColor(0x14, 0x50, 0x7F), RGBColor(0x50, 0x5B, 0x69), RGBColor(0xA3, 0x13, 0x0C)


def write_word(facts: Facts, pictures: Sequence[Picture], figures: Path, path: Path) -> None:
    """The folder `figures` holds a PNG of each picture."""
    answer, writer = short_answer(facts), _Writer(figures)
    figure, others = answer.divided(pictures)
    annex = [section for section in sections(facts, others) if section.anchor != FURTHER.anchor]
    annex.sort(key=lambda section: section.title != methods.TITLE)
    annex.append(checklist(facts, {"The brief", *(section.title for section in annex)}))

    writer.paragraph(facts.settings.title, "Title")
    for alarm in notices.alarms(facts):
        writer.paragraph(notices.with_labels(facts, alarm), "Alarm")
    warned = ["Read the warnings before using the results."] if notices.lesser_warnings(facts) else []
    writer.paragraph(" ".join([*notices.cautions(facts), *warned]), "Note")
    writer.paragraph(answer.headline, "Heading 1")
    writer.blocks([Prose("", answer.paragraphs)])
    if figure:
        writer.picture(figure, _TALLEST_FIRST)
    writer.blocks([Points(answer.question, answer.changes)] if answer.changes else [])
    writer.paragraph("The brief", "Heading 1")
    writer.blocks(brief(facts, answer.table or overview(facts)))
    for section in annex:
        writer.paragraph(section.title, "Heading 1").paragraph_format.page_break_before = section is annex[0]
        writer.blocks([*map(Text, stated_values(facts) if section is annex[0] else ()), *section.blocks])
    properties = writer.document.core_properties
    properties.title, properties.author = valid_in_xml(facts.settings.title)[:255], ""
    properties.comments = f"Made with equicea {facts.record.provenance.version}"
    writer.document.save(str(path))


class _Writer:
    def __init__(self, figures: Path) -> None:
        self.document: Any = docx.Document()
        self._figures, self._counts = figures, Counter[str]()
        _set_up(self.document)
        self._style_ids = {style.name: style.style_id for style in self.document.styles}

    def paragraph(self, text: str, style: str = "Normal") -> Any:
        """An empty text gives none."""
        return self.document.add_paragraph(valid_in_xml(text), style) if text else None

    def blocks(self, blocks: Iterable[Block]) -> None:
        for block in blocks:
            match block:
                case Text():
                    self.paragraph(block.text)
                case Prose(heading, texts) | Points(heading, texts):
                    self.paragraph(heading, "Heading 2")
                    for text in texts:
                        self.paragraph(text, "List Bullet" if isinstance(block, Points) else "Normal")
                case Table():
                    for part in _in_parts(block):
                        self.table(part)
                case Picture():
                    self.picture(block, _TALLEST)

    def _caption(self, kind: str, text: str) -> None:
        """Numbered by a field, which Word keeps in order and can refer to."""
        self._counts[kind] += 1
        paragraph = self.paragraph(f"{kind} ", "Caption")
        _add_field(paragraph, f"SEQ {kind} \\* ARABIC", str(self._counts[kind]))
        paragraph.add_run(f". {valid_in_xml(text)}")

    def picture(self, picture: Picture, tallest: int) -> None:
        self._caption("Figure", picture.title)
        paragraph = self.document.add_paragraph()
        paragraph.alignment, paragraph.paragraph_format.keep_with_next = WD_ALIGN_PARAGRAPH.CENTER, True
        shape = paragraph.add_run().add_picture(str(self._figures / f"{picture.name}.png"))
        scale = min(_WIDTH / shape.width, max(tallest / shape.height, _LEGIBLE), _TALLEST / shape.height, 1)
        shape.width, shape.height = int(scale * shape.width), int(scale * shape.height)
        shape._inline.docPr.set("descr", valid_in_xml(f"{picture.title}. {picture.how_to_read}"))
        self.paragraph(picture.how_to_read, "Note")

    def table(self, block: Table) -> None:
        self._caption("Table", block.caption)
        contents = [[TableCell(text, marked=True) for text in block.header], *block.cells]
        table = self.document.add_table(len(contents), len(block.header), "Table Grid")
        small, widths = _column_widths(block)
        table.autofit = False
        for column, width in zip(table.columns, widths, strict=True):
            column.width = width
        for at, (row, content) in enumerate(zip(table.rows, contents, strict=True)):
            for rule in ("w:cantSplit", "w:tblHeader")[: 1 + (at == 0)]:
                row._tr.get_or_add_trPr().append(OxmlElement(rule))
            cells = row.cells
            for cell, width in zip(cells, widths, strict=True):
                cell.width = width
            if len(content) < len(cells):  # a heading for the rows that follow
                cells, content = [cells[0].merge(cells[-1])], [content[0]._replace(marked=True)]
            together = at == 0 or (len(contents) <= _KEPT_TOGETHER and (at < len(contents) - 1 or bool(block.note)))
            for column, (cell, shown) in enumerate(zip(cells, content, strict=True)):
                style = f"{small}Table {'Text' if column == 0 or column in block.text_columns else 'Number'}"
                self._fill(cell.paragraphs[0], shown, style, together)
        self.document.add_paragraph(valid_in_xml(block.note), "Note")

    def _fill(self, paragraph: Any, cell: TableCell, style: str, keep_with_next: bool) -> None:
        """Styles are set by their ids: looking up a name for each cell would take most of the time."""
        paragraph._p.style = self._style_ids[style]
        paragraph.paragraph_format.keep_with_next = keep_with_next or None
        paragraph.add_run(valid_in_xml(cell.text)).bold = cell.marked or None
        if cell.below:
            paragraph.add_run(f"\n{valid_in_xml(cell.below)}")._r.style = self._style_ids["Table Detail"]


def _set_up(document: Any) -> None:
    page, styles = document.sections[0], document.styles
    page.page_width, page.page_height = _PAGE
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = _MARGIN
    page.footer.paragraphs[0].alignment = WD_ALIGN_PARAGRAPH.CENTER
    _add_field(page.footer.paragraphs[0], "PAGE", "1")
    normal = styles["Normal"]
    normal.font.name, normal.font.size = _FONT, Pt(10)
    normal.paragraph_format.space_after, normal.paragraph_format.line_spacing = Pt(6), 1
    for name, size in (("Title", 18), ("Heading 1", 14), ("Heading 2", 11.5), ("Caption", 10)):
        styles[name].font.size, styles[name].font.color.rgb = Pt(size), _ACCENT
        styles[name].paragraph_format.keep_with_next = True
        styles[name].element.rPr._remove_rFonts()  # the theme's, which would override ours
    styles["Heading 1"].paragraph_format.space_before = Pt(14)
    styles["Caption"].paragraph_format.space_before = Pt(6)

    def add(name: str, size: float, colour: RGBColor | None = None) -> Any:
        style = styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH)
        style.base_style, style.font.size, style.font.color.rgb = normal, Pt(size), colour
        return style

    add("Note", 9, _SOFT).paragraph_format.space_before = Pt(3)
    add("Alarm", 12, _ALARM).font.bold = True
    for prefix, size in _TABLE_TYPE.items():
        for kind, alignment in (("Text", WD_ALIGN_PARAGRAPH.LEFT), ("Number", WD_ALIGN_PARAGRAPH.RIGHT)):
            spacing = add(f"{prefix}Table {kind}", size).paragraph_format
            spacing.alignment, spacing.space_before, spacing.space_after = alignment, Pt(1), Pt(1)
    detail = styles.add_style("Table Detail", WD_STYLE_TYPE.CHARACTER).font
    detail.size, detail.color.rgb = Pt(7), _SOFT


def _letters(block: Table) -> tuple[np.ndarray, np.ndarray]:
    """For each column, the letters that must stay on one line, and those of its longest line."""
    rows = [[TableCell(text) for text in block.header], *(row for row in block.cells if len(row) == len(block.header))]
    columns = list(zip(*rows, strict=True))
    words = [max((len(word) for cell in x for word in f"{cell.text} {cell.below}".split()), default=1) for x in columns]
    lines = [max((max(len(cell.text), len(cell.below)) for cell in x[1:]), default=1) for x in columns]
    unbroken = np.minimum(words, _LONGEST_WORD)
    unbroken[0] = max(unbroken[0], min(lines[0], _ROW_HEADING))
    return unbroken, np.array(lines)


def _needed(letters: np.ndarray, style: str) -> np.ndarray:
    return letters * _LETTER * Pt(_TABLE_TYPE[style]) + _PADDING


def _in_parts(block: Table) -> list[Table]:
    """A table too wide for the page is cut between columns, and each part has the rows' headings."""
    needs, others = _needed(_letters(block)[0], "Small "), np.arange(1, len(block.header))
    cuts = (np.array_split(others, count) for count in range(1, len(others) + 1))
    parts = next((cut for cut in cuts if all(needs[0] + needs[x].sum() <= _WIDTH for x in cut)), [])
    if len(parts) < 2:
        return [block]
    return [
        replace(
            block,
            caption=f"{block.caption} (part {number} of {len(parts)})",
            header=[block.header[at] for at in (0, *part)],
            rows=[[row[at] for at in (0, *part) if at < len(row)] for row in block.rows],
            note=block.note * (number == len(parts)),
            text_columns=tuple(new for new, at in enumerate(part, 1) if at in block.text_columns),
        )
        for number, part in enumerate(parts, 1)
    ]


def _column_widths(block: Table) -> tuple[str, list[int]]:
    """The largest type in which no figure is broken, and the widths. Spare room goes to the columns of most text."""
    unbroken, lines = _letters(block)
    needs = {style: _needed(unbroken, style) for style in _TABLE_TYPE}
    style = next((style for style, need in needs.items() if need.sum() <= _WIDTH), "Small ")
    wish = np.clip(lines - unbroken, 2, 60)
    widths = needs[style] + max(_WIDTH - needs[style].sum(), 0) * wish / wish.sum()
    return style, (widths * _WIDTH / widths.sum()).astype(int).tolist()


def _add_field(paragraph: Any, instruction: str, shown: str) -> None:
    def mark(kind: str) -> None:
        paragraph.add_run()._r.append(OxmlElement("w:fldChar", {qn("w:fldCharType"): kind}))

    code = OxmlElement("w:instrText")
    code.text = instruction
    mark("begin")
    paragraph.add_run()._r.append(code)
    mark("separate")
    paragraph.add_run(shown)
    mark("end")

"""Reads Excel's .xlsx format.

Calamine reads the values quickly, but gives errors as empty cells, and no formulas or superscripts. Those are found
in the sheet's XML, where a cell looks like `<c r="B2" t="e"><f>1/0</f><v>#DIV/0!</v></c>`.
"""

import html
import io
import posixpath
import re
from dataclasses import replace
from functools import cache, partial
from xml.etree import ElementTree
from zipfile import ZipFile

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from equicea._core.errors import Place
from equicea.files.read.cells import Cell, Computed, Formatting, Merge, column_at, error_cell, plain_cell
from equicea.files.read.workbooks.sheet import (
    UNCALCULATED,
    Rows,
    Sheet,
    check_extent,
    fill_merged,
    put,
    shows_percent,
    with_superscripts,
)

# Patterns rather than an XML parser, which takes several times as long as calamine over a sheet of draws.
# A tag may have a namespace prefix, hence (?:\w+:)? before each.
# The column and row of a cell that is not empty.
_FILLED = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Z]+)([0-9]+)["'][^<>]*(?<!/)>(?!</)""")
# A cell with an error or a formula: its attributes, then its <f> if it has one, then its saved result.
_ERROR_OR_FORMULA = re.compile(
    rb"""<(?:\w+:)?c(?=[\s>])(?=[^<>]*\bt=["']e["']|[^<>]*>\s*<(?:\w+:)?f[\s/>])(?P<attributes>[^<>]*)>\s*"""
    rb"""(?:<(?:\w+:)?f(?P<sharing>[^<>]*?)(?:/>|>(?P<formula>[^<]*)</[\w:]+>))?\s*"""
    rb"""(?:<(?:\w+:)?v(?:\s[^<>/]*)?>(?P<saved>[^<]*))?"""
)
_ANY_ERROR_OR_FORMULA = re.compile(rb"""[<:]f[\s/>]|t=["']e["']""")
# Any cell that is not empty, with all its content.
_CELL = re.compile(rb"<(?:\w+:)?c\s(?P<attributes>[^<>]*)(?<!/)>(?P<content>(?:[^<]++|<(?!/?(?:\w+:)?c[\s>]))*+)")
# In rich text: the mark of a superscript, a run of text, or a phonetic guide, which is passed over.
_RUN = re.compile(
    rb"(?P<raised>superscript[\"'])|<(?:\w+:)?t(?:\s[^<>]*)?>(?P<text>[^<]*)|<(?:\w+:)?rPh\s.*", re.DOTALL
)
_BUILT_IN_PERCENTAGES = {"9", "10"}


def sheets(data: bytes, archive: ZipFile, place: Place) -> list[Sheet]:
    """The workbook's worksheets, without its charts."""
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    contents = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.attrib["Id"]: link.attrib["Target"] for link in links}
    members = {  # each sheet's file in the archive
        sheet.attrib["name"]: posixpath.normpath(posixpath.join("/xl", targets[link])).lstrip("/")
        for sheet in contents.iterfind("{*}sheets/{*}sheet")
        for key, link in sheet.attrib.items()
        if key.endswith("}id") and link
    }
    # Libraries that write workbooks save 0 as every formula's result, and ask Excel to calculate on opening.
    needs_calculating = any(each.get("fullCalcOnLoad") in ("1", "true") for each in contents.iterfind("{*}calcPr"))

    def part(name: str) -> bytes:
        return archive.read(name) if name in archive.namelist() else b""

    @cache
    def raised_strings() -> dict[bytes, str]:
        """The workbook's shared strings that have a superscript, by their index."""
        xml = part("xl/sharedStrings.xml")
        items = re.split(rb"<(?:\w+:)?si[\s/>]", xml)[1:] if b"superscript" in xml else []
        return {b"%d" % at: _rich_text(item) for at, item in enumerate(items) if b"superscript" in item}

    def formatting(name: str) -> Formatting:
        styles = _percent_styles(part("xl/styles.xml"))
        cells = (cell["attributes"] for cell in _CELL.finditer(archive.read(members[name]) if styles else b""))
        percentages = {_position(cell) for cell in cells if _attribute(cell, b"s") in styles}
        return Formatting(_merges(book.get_sheet_by_name(name)), percentages)

    def rows(name: str) -> Rows:
        """The sheet's cells, with their errors, formulas and superscripts, and with merged cells filled."""
        xml = archive.read(members[name])
        check_extent(*_extent(xml), replace(place, sheet=name))
        sheet = book.get_sheet_by_name(name)
        values = sheet.to_python(skip_empty_area=False)
        cells: Rows = [[value if type(value) is float else plain_cell(value) for value in row] for row in values]
        if _ANY_ERROR_OR_FORMULA.search(xml):
            _add_errors_and_formulas(cells, xml, needs_calculating)
        if raised_strings() or b"superscript" in xml:
            _add_superscripts(cells, xml, raised_strings())
        fill_merged(cells, _merges(sheet))
        return cells

    return [
        Sheet(
            sheet.name,
            sheet.visible != SheetVisibleEnum.Visible,
            partial(rows, sheet.name),
            partial(formatting, sheet.name),
        )
        for sheet in book.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet
    ]


def _merges(sheet: CalamineSheet) -> list[Merge]:
    return [(first[0], last[0], first[1], last[1]) for first, last in sheet.merged_cell_ranges or ()]


def _attribute(attributes: bytes, name: bytes) -> bytes:
    """The value of one attribute of an XML tag, or nothing if it has none."""
    found = re.search(rb"""\b%b=["'](\w+)""" % name, attributes)
    return found[1] if found else b""


def _position(attributes: bytes) -> tuple[int, int]:
    """A cell's row and column, from 0: r="B3" gives (2, 1)."""
    reference = re.fullmatch(r"([A-Z]+)([0-9]+)", _attribute(attributes, b"r").decode())
    if reference is None:
        raise ValueError("a cell that needs one has no reference")
    return int(reference[2]) - 1, column_at(reference[1])


def _percent_styles(xml: bytes) -> set[bytes]:
    """The indices of the cell styles that show a number as a percentage."""
    styles = ElementTree.fromstring(xml or b"<none/>")
    own = styles.iterfind("{*}numFmts/{*}numFmt")
    formats = _BUILT_IN_PERCENTAGES | {x.get("numFmtId") for x in own if shows_percent(x.get("formatCode", ""))}
    return {b"%d" % at for at, x in enumerate(styles.iterfind("{*}cellXfs/{*}xf")) if x.get("numFmtId") in formats}


def _rich_text(xml: bytes) -> str:
    """The text of a string that is stored in formatted runs, with its superscripts."""
    runs, raised = [], False
    for found in _RUN.finditer(xml):
        if found["text"] is not None:
            runs.append((html.unescape(found["text"].decode()), raised))
        raised = bool(found["raised"])
    return with_superscripts(runs)


def _add_superscripts(cells: Rows, xml: bytes, shared: dict[bytes, str]) -> None:
    """Rewrites the cells whose text has a superscript, be it stored in the cell or among the `shared` strings."""
    for found in _CELL.finditer(xml):
        attributes, content = found["attributes"], found["content"]
        if b"superscript" in content and _attribute(attributes, b"t") == b"inlineStr":
            put(cells, *_position(attributes), _rich_text(content))
        elif (index := re.sub(rb"<[^<>]*>|\s", b"", content)) in shared and _attribute(attributes, b"t") == b"s":
            put(cells, *_position(attributes), shared[index])


def _extent(xml: bytes) -> tuple[int, int]:
    """The last row and column with anything in them. The extent that a sheet states may count formatting, or lie."""
    columns, rows = set(), set()
    for cell in _FILLED.finditer(xml):
        columns.add(cell[1])
        rows.add(cell[2])
    return max(map(int, rows), default=0), max((column_at(each.decode()) for each in columns), default=0) + 1


def _add_errors_and_formulas(cells: Rows, xml: bytes, needs_calculating: bool) -> None:
    """Rewrites the cells that hold an error or a formula. A formula with no true result saved is `UNCALCULATED`."""
    # A formula that was filled down or across is stored once, in its first cell.
    shared: dict[bytes, tuple[str, int, int]] = {}
    for found in _ERROR_OR_FORMULA.finditer(xml):
        row, column = _position(found["attributes"])
        kind = _attribute(found["attributes"], b"t")
        saved = found["saved"] or b""
        cell: Cell = cells[row][column] if row < len(cells) and column < len(cells[row]) else ""
        has_a_result = saved or kind in (b"str", b"inlineStr")  # which may be an empty text
        if kind == b"e":
            cell = error_cell(html.unescape(saved.decode()) or "#N/A")
        elif not has_a_result or (needs_calculating and saved == b"0"):
            cell = UNCALCULATED
        has_a_formula = found["sharing"] is not None
        if has_a_formula and not isinstance(cell, Computed):
            formula, first_row, first_column = html.unescape((found["formula"] or b"").decode()), row, column
            if group := _attribute(found["sharing"], b"si"):
                formula, first_row, first_column = shared.setdefault(group, (formula, row, column))
            cell = Computed(formula, cell, shift=(row - first_row, column - first_column))
        put(cells, row, column, cell)
